"""Working waiting messages in: devices' go into the log, and then the outages are tracked."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q

from feeders.engine.phases import letters_of, mask_of
from feeders.engine.switch_states import carried_phases
from feeders.models import Operation
from feeders.services import operations
from feeders.services.wiring import wiring_of
from foundation.services import bulk
from outages.models import Message
from outages.services import tracking
from outages.services.messages import clocks
from outages.services.tracking.scope import register_of

Kind, Source = Message.Kind, Operation.Source
SOURCES = {Kind.OPEN: Source.SCADA, Kind.CLOSE: Source.SCADA}  # the others are named as their kind
COLUMNS = (
    "id",
    "kind",
    "occurred_at",
    "received_at",
    "alternative_at",
    "device",
    "load",
    "customer",
    "phases",
    "note",
)
WAITING = Message.objects.filter(state=Message.State.WAITING).order_by()
APART = timedelta(days=3)  # messages with a longer gap between them are tracked one group at a time


def process_waiting() -> int:
    """Return how many messages were waiting."""
    networks = list(WAITING.values_list("network", flat=True).distinct())
    return sum(_process(network_id, Q()) for network_id in networks)


def process_feeder(network_id: int, feeder: str) -> int:
    """Work in those of one feeder, or with no name those from above the feeders."""
    return _process(network_id, Q(feeder=feeder))


@transaction.atomic
def _process(network_id: int, which: Q) -> int:
    tracking.lock_network(network_id)
    messages: list[Any] = list(WAITING.filter(which, network=network_id).values_list(*COLUMNS, named=True))
    reasons = {each.id: reason for each in messages if (reason := clocks.objection(each))}
    entries = _log(network_id, [each for each in messages if each.device], reasons)
    states = (
        (each.id, Message.State.PROCESSED, each.id in reasons, reasons.get(each.id, "")) for each in messages
    )
    bulk.update(Message, "id", ("state", "is_pinned", "set_aside"), states)
    reports = [(each.load, each.occurred_at) for each in messages if each.load and each.id not in reasons]
    moved_reports, moved_entries = clocks.settle_repeated_hour(messages)
    changes = tracking.changes_by(network_id, [*entries, *moved_entries])
    tracking.track(network_id, [*changes, *_changes(network_id, [*reports, *moved_reports])])
    return len(messages)


def _log(network_id: int, messages: list[Any], reasons: dict[int, str]) -> list[Operation]:
    """Enter the devices' messages in the log, and add to `reasons` those that cannot be."""
    wiring, new = wiring_of(network_id), {}
    for message in sorted(messages, key=lambda each: (each.occurred_at, each.id)):
        if (switch := wiring.switch_with_ids(message.device, None, None, None)) is None:
            reasons[message.id] = "the device is no longer in the network"
        elif not (phases := mask_of(message.phases) & (carried := carried_phases(switch, wiring.normal))):
            reasons[message.id] = f"the device carries only phase {letters_of(carried)}"
        else:
            new[message.id] = operations.NewOperation(
                switch,
                message.kind in Message.OF_OPEN_DEVICES,
                message.occurred_at,
                letters_of(phases) if message.phases else "",
                SOURCES.get(message.kind, message.kind),
                message.note,
            )
    entries = operations.record_operations(network_id, list(new.values()), notify=False) if new else []
    bulk.update(Message, "id", ["operation_id"], zip(new, (entry.pk for entry in entries), strict=True))
    return entries


def _changes(network_id: int, reports: list[tuple[int, datetime]]) -> list[tracking.Change]:
    register = register_of(wiring_of(network_id))
    loads = {load for load, _ in reports} & register.load_names.keys()
    feeder_of = {load: register.feeder_of_load(register.load_names[load]) for load in loads}
    by_feeder, found = defaultdict(list), []
    for load, at in reports:
        if load in feeder_of:
            by_feeder[feeder_of[load]].append(at)
    for feeder, times in by_feeder.items():
        first = last = min(times)
        for at in sorted(times):
            if at - last > APART:
                found.append(tracking.Change(feeder, first, last))
                first = at
            last = at
        found.append(tracking.Change(feeder, first, last))
    return found
