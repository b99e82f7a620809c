"""The feeders and the stretch of time that a change can bear on."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Q

from feeders.engine.operations import Entry, Switch
from feeders.services.operations import entries
from outages.engine.inference.hypotheses import MAX_UNSEEN_S
from outages.engine.tracking.records import Windows
from outages.models import AffectedLoad, Opening, Outage
from outages.services.tracking.scope import Register, Scope

LOOK = timedelta(seconds=MAX_UNSEEN_S)  # how far back a report can change what is inferred
# An outage that began earlier is carried over as it stands, so that its age costs nothing.
MAX_LOOK = 3 * LOOK


@dataclass
class Window:
    scope: Scope
    since: datetime
    until: datetime | None
    entries: list[Entry]
    openings: list[Opening]  # the stored ones that reach into it
    outages: dict[int, Outage]  # theirs

    def overlapping(self) -> Q:
        """Return a condition on rows that have a start and an end."""
        begun = Q(started_at__lte=self.until) if self.until else Q()
        return begun & (Q(ended_at=None) | Q(ended_at__gt=self.since))

    def during(self) -> Q:
        """Return a condition on rows that have one time."""
        return Q(occurred_at__gte=self.since) & (Q(occurred_at__lte=self.until) if self.until else Q())


def window_around(scope: Scope, first: datetime, last: datetime | None, windows: Windows) -> Window:
    """Return the window for changes from `first` to `last`. If it can, it ends while nobody is off."""
    reach = timedelta(
        seconds=windows.momentary_s + windows.same_event_s + windows.roll_up_s + windows.late_call_s
    )
    floor = first - MAX_LOOK
    joining = entries(scope.network_id, floor, scope.register.joining_devices, scope.register.wiring)
    while True:
        scope = scope.joined_by({each.switch for each in joining})
        openings, outages = _stored(scope, floor - reach)
        since, until = _quiet_moments(outages, first - LOOK, last and last + LOOK, reach, floor)
        own = [each for each in openings if _overlaps(each, since, until)]
        feeders = {feeder for each in own for feeder in feeders_of(each, scope.register)}
        if feeders <= scope.feeders:
            log = [
                each
                for each in entries(scope.network_id, since, scope.device_ids, scope.register.wiring)
                if scope.holds(each.switch)
            ]
            in_play = {each.outage_id: outages[each.outage_id] for each in own}
            return Window(scope, since, until, log, own, in_play)
        scope = scope.widened(feeders)


def switch_of(opening: Opening, register: Register) -> Switch | None:
    """Return its switch, or None if it has none that is still in the network."""
    wiring = register.wiring
    if opening.device_id or opening.branch_id:
        return wiring.switch_with_ids(opening.device_id, opening.branch_id, None, None)
    if opening.load_id is None and (jumper := opening.operation):
        return wiring.switch_with_ids(None, None, jumper.from_bus_id, jumper.to_bus_id)
    return None


def _stored(scope: Scope, since: datetime) -> tuple[list[Opening], dict[int, Outage]]:
    """Return all openings of the outages that have touched the scope since then."""
    running = Q(ended_at=None) | Q(ended_at__gt=since)
    own = Q(device__in=scope.device_ids) | scope.at_its_loads
    of_lines = Q(device=None, load=None, outage__network=scope.network_id)
    near = Opening.objects.filter(running, own | of_lines, outage__status__in=Outage.LIVE).order_by()
    ids = {each.outage_id for each in near if feeders_of(each, scope.register) & scope.feeders}
    affected = AffectedLoad.objects.filter(running, scope.at_its_loads, outage__status__in=Outage.LIVE)
    ids.update(affected.values_list("outage", flat=True).distinct())
    return list(Opening.objects.filter(outage__in=ids)), Outage.objects.in_bulk(ids)


def _quiet_moments(
    outages: dict[int, Outage], since: datetime, until: datetime | None, reach: timedelta, floor: datetime
) -> tuple[datetime, datetime | None]:
    times = sorted(
        ((each.started_at - reach, each.ended_at and each.ended_at + reach) for each in outages.values()),
        key=lambda each: each[0],
    )
    for start, end in reversed(times):
        if floor <= start < since and (end is None or since < end):
            since = start
    for start, end in times:
        if until and start <= until and (end is None or until < end):
            until = end
    return since, until


def _overlaps(opening: Opening, since: datetime, until: datetime | None) -> bool:
    return (opening.ended_at is None or opening.ended_at > since) and not (
        until and opening.started_at > until
    )


def feeders_of(opening: Opening, register: Register) -> set[str]:
    if opening.load_id in register.load_names:
        return {register.feeder_of_load(register.load_names[opening.load_id])}
    return register.feeders_of(switch) if (switch := switch_of(opening, register)) else set()
