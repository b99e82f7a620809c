"""Importing files of fault events from the pages. Workers locate them, as they do those that are posted."""

from feeders.models import Network
from feeders.services.network_import import OF_NETWORK
from foundation.errors import InputError, Problem
from foundation.intake.delimited import read_text
from foundation.services import imports
from foundation.services.imports import Counts, Importer, Intake
from outages.formats.events import read_lines
from outages.services import events


def _store(intake: Intake, *, network: str) -> Counts:
    owner, counts = Network.objects.named(network), Counts()
    for line in (line for path in intake.paths for line in read_lines(read_text(path, path.name), path)):
        try:
            if isinstance(line, Problem):
                raise InputError([line])
            _, is_new = events.receive(owner, line[1], origin=line[0])
            counts.created += is_new
            counts.unchanged += not is_new
        except InputError as error:
            for problem in error.problems:
                intake.reject(problem.reason, problem.origin)
    return counts


FAULT_EVENTS = imports.register(
    Importer(
        name="fault_events",
        title="Fault events",
        description="What relays and meters read during faults, as one JSON event a line. Each is located.",
        permission="outages.add_faultevent",
        parameters=(OF_NETWORK,),
        store=_store,
    )
)
