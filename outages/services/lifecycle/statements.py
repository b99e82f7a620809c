"""What staff state of an outage's extent and times, as facts that no later report overrules."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet

from feeders.engine.operations import Switch
from feeders.models import Operation
from feeders.models.networks import NAME_LENGTH
from feeders.services.operations import NewOperation
from foundation.errors import Conflict
from outages.engine.tracking.records import BY_METERS
from outages.models import FaultEvent, Message, Opening, Outage, OutageSettings, Resupply
from outages.services import operated
from outages.services.lifecycle.editing import Edit

Basis = Opening.Basis
BY_STAFF = {"basis": Basis.HELD, "source": Operation.Source.STAFF}
OVERRULED = "staff have recorded the outage otherwise"


def split_off(outage: Outage) -> str:
    """Return how its loads left the outage that it was split from."""
    return f"split off as {outage}"


def take_over(edit: Edit, until: datetime | None = None) -> None:
    """Accept the outages as they stand, but for what the log has after `until`.

    Reports can still end what staff have left open.
    """
    for outage in edit.outages:
        openings = list(outage.openings.all())
        logged = [each for each in openings if each.basis == Basis.LOGGED]
        for opening in (each for each in logged if not until or each.started_at <= until):
            entries = entries_of(opening).filter(occurred_at__lte=until) if until else entries_of(opening)
            edit.link((entry.key for entry in entries), outage)
            if opening.is_end_inferred and opening.ended_at and (switch := edit.switch_of(opening)):
                close = NewOperation(switch, False, opening.ended_at, opening.phases, note=opening.how)
                edit.record([close], outage)
        unlogged = outage.openings.exclude(basis=Basis.LOGGED)
        unlogged.update(basis=Basis.HELD, is_end_inferred=False)
        by_meters = outage.affected_loads.filter(how=BY_METERS, customer=None)
        early = by_meters.exclude(ended_at__in={each.ended_at for each in openings if each.ended_at})
        stated = set(outage.resupplies.values_list("load", "occurred_at"))
        Resupply.objects.bulk_create(
            Resupply(outage=outage, load_id=load, occurred_at=at, how=BY_METERS)
            for load, at in set(early.values_list("load", "ended_at")) - stated
            if at
        )
        outage.fault_events.update(role=FaultEvent.Role.FIXED)


def overrule(outage: Outage, reports: Q) -> None:
    """Set aside those of its reports that say otherwise than staff, or they would raise it again."""
    outage.messages.filter(reports, load__isnull=False, is_pinned=False).update(
        is_pinned=True, set_aside=OVERRULED
    )


def overrule_after(outage: Outage, at: datetime) -> None:
    slack = timedelta(seconds=OutageSettings.current().same_event_seconds)
    overrule(outage, Q(occurred_at__gt=at + slack))


def overrule_power_ups(outage: Outage, loads: Collection[int]) -> None:
    overrule(outage, Q(kind=Message.Kind.POWER_UP, load__in=loads))


def entries_of(opening: Opening) -> QuerySet[Operation]:
    """Return the live entries of a logged opening: its first, any shots and repeats, and its close."""
    first = opening.operation
    assert first is not None
    same = {name: getattr(first, name) for name in ("from_bus_id", "to_bus_id")}
    rows = Operation.objects.live().filter(device=opening.device_id, branch=opening.branch_id, **same)
    rows = rows.filter(occurred_at__gte=opening.started_at)
    if opening.ended_at:
        rows = rows.filter(
            Q(occurred_at__lt=opening.ended_at) | Q(occurred_at=opening.ended_at, state="closed")
        )
    earlier_close = Q(occurred_at=opening.started_at, state="closed")
    return rows if opening.ended_at == opening.started_at else rows.exclude(earlier_close)


def own_entries(outage: Outage) -> QuerySet[Operation]:
    """Return the live entries that staff have made for the outage, or accepted as part of it."""
    is_own = Q(link__outage=outage) | Q(original__link__outage=outage)
    return Operation.objects.live().filter(is_own).with_names()


def hold_loads(edit: Edit, loads: Iterable[str], start: datetime) -> None:
    """State that those loads are off, with no switch to show for it."""
    ids = edit.network.wiring.load_ids
    Opening.objects.bulk_create(
        Opening(outage=edit.outage, load_id=ids[name], started_at=start, **BY_STAFF) for name in loads
    )
    edit.touch(start)


def name_feeder(edit: Edit, switch: Switch | None, loads: Sequence[str]) -> None:
    """Give the outage the feeder and the substation of the device, or else of the first load."""
    outage, normal = edit.outage, edit.network.normal
    if switch:
        vertex = normal.branch(normal.devices[switch.name].branch)
        feeder = max(edit.register.feeders_of(switch))
    else:
        vertex, feeder = normal.bus(normal.loads[loads[0]].bus), edit.register.feeder_of_load(loads[0])
    outage.feeder, outage.substation = feeder or outage.feeder, normal.source_of(vertex)


def is_logged_open(edit: Edit, device: Switch, at: datetime) -> bool:
    return bool(operated.known_state(edit.network_id, at).get(device))


def log_as_open(
    edit: Edit, device: Switch, start: datetime, end: datetime | None = None, phases: str = ""
) -> None:
    closes = [NewOperation(device, False, end, phases)] if end else []
    edit.record([NewOperation(device, True, start, phases), *closes])


def log_predictions(edit: Edit) -> None:
    """Enter in the log each device that is only taken to be open: staff are switching around it."""
    unlogged = edit.outage.openings.exclude(basis=Basis.LOGGED)
    for opening in unlogged.filter(device__isnull=False, ended_at=None):
        if switch := edit.switch_of(opening):
            log_as_open(edit, switch, opening.started_at, phases=opening.phases)
            opening.delete()


def loads_off(outage: Outage) -> dict[str, int]:
    """Return the loads of which it keeps anybody off: their keys, by lower-case name."""
    rows = outage.affected_loads.filter(ended_at=None, load__retired_at=None)
    return {name.lower(): pk for name, pk in rows.values_list("load__name", "load")}


def give_back(edit: Edit, names: Collection[str], at: datetime, how: str) -> None:
    """State that those loads are back, by some means that the log does not show."""
    outage, how = edit.outage, how[:NAME_LENGTH]
    ids = {pk for name, pk in loads_off(outage).items() if name in names}
    if not ids:
        raise Conflict(f"that gives supply to none of the loads that are off in {outage}")
    outage.openings.filter(load__in=ids, ended_at=None).update(ended_at=at, how=how)
    if outage.openings.filter(load=None).exists():
        Resupply.objects.bulk_create(
            Resupply(outage=outage, load_id=pk, occurred_at=at, how=how) for pk in ids
        )
    edit.touch(at)
