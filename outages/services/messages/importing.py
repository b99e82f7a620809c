"""Importing files of messages. They are worked into outages at once."""

from django.utils import timezone

from feeders import personal_data
from feeders.models import Network
from feeders.services.network_import import network_names
from foundation.services import imports
from foundation.services.imports import Counts, Importer, Intake, Parameter
from outages.formats import message_files
from outages.services.messages import processing, receiving


def _store(intake: Intake, *, network: str | None) -> Counts:
    codes, zone = receiving.code_table(), intake.options.time_zone or timezone.get_default_timezone()
    encoding = intake.options.encoding
    items = (item for path in intake.paths for item in message_files.read(path, codes, zone, encoding))
    name = Network.objects.named(network).name if network else ""
    receipt = receiving.receive(items, skip_invalid=True, network=name)
    for problem in receipt.rejected:
        intake.reject(problem.reason, problem.origin)
    for problem in receipt.unmatched:
        intake.warn(f"{problem}; the message is kept as unmatched")
    if intake.skip_invalid or not intake.rejected:
        processing.process_waiting()
    details = {"ignored": receipt.ignored, "unmatched": len(receipt.unmatched)}
    return Counts(receipt.created, 0, receipt.unchanged, details)


MESSAGES = imports.register(
    Importer(
        name="messages",
        title="Calls and messages",
        description="Trips, switching, calls, last gasps and power-ups: our JSON, or CIM end-device events.",
        permission="outages.add_message",
        seen_with=personal_data.PERMISSION,
        parameters=(Parameter("network", "for the messages that name none", choices=network_names),),
        store=_store,
    )
)
