"""Working waiting messages into outages.

Nothing is patched message by message. All that a feeder has said since its last quiet moment is read again,
and the outages are made to agree with it. So repeats, delays and the order of arrival leave no trace.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Min, Q, QuerySet

from feeders.engine.elements import Element
from feeders.engine.topology import Topology
from feeders.services import operations as switching
from feeders.services.snapshots import snapshot
from outages.engine.messages.inference import infer
from outages.engine.messages.records import Episode, RecordedFault, Report, Return, Windows
from outages.models import FaultEvent, Message, Outage, OutageSettings
from outages.services import evidence, interruptions
from outages.services.lifecycle.editing import parts_of
from outages.services.messages.reconciling import reconcile

BATCH_ROWS = 500
COLUMNS = ("occurred_at", "kind", "subject", "id", "outage", "state", "is_pinned")  # a Report's come first
WAITING = Message.objects.filter(state=Message.State.WAITING)


@dataclass(frozen=True)
class _Scope:
    """Some feeders, or with None the whole network."""

    network_id: int
    feeders: frozenset[str] | None

    @property
    def condition(self) -> Q:
        return Q(network=self.network_id) & (Q() if self.feeders is None else Q(feeder__in=self.feeders))

    def outages_after(self, moment: datetime) -> QuerySet[Outage]:
        running = Q(status__in=Outage.OPEN) | Q(status__in=Outage.COUNTED, steps__ended_at__gte=moment)
        return Outage.objects.filter(self.condition, running, steps__isnull=False)

    def quiet_moment(self, windows: Windows) -> datetime | None:
        """The latest, before all that is waiting, which no outage reaches across."""
        first = WAITING.filter(self.condition).aggregate(at=Min("occurred_at"))["at"]
        while first:
            earlier = self.outages_after(first - 2 * windows.reach).aggregate(at=Min("started_at"))["at"]
            if earlier is None or earlier >= first:
                return first - windows.reach
            first = earlier
        return None


def process_waiting() -> int:
    """Returns how many messages were waiting."""
    feeders = list(WAITING.order_by().values_list("network", "feeder").distinct())
    return sum(process_feeder(network_id, feeder) for network_id, feeder in feeders)


@transaction.atomic
def process_feeder(network_id: int, feeder: str) -> int:
    """With no name, what stands above the feeders."""
    interruptions.lock_network(network_id)
    return _process(_Scope(network_id, frozenset({feeder}) if feeder else None))


def current_windows() -> Windows:
    settings = OutageSettings.current()
    return Windows(
        momentary=timedelta(minutes=settings.momentary_minutes),
        same_event=timedelta(seconds=settings.same_event_seconds),
        roll_up=timedelta(minutes=settings.roll_up_minutes),
        late_call=timedelta(minutes=settings.late_call_minutes),
    )


def _process(scope: _Scope) -> int:
    windows = current_windows()
    if (since := scope.quiet_moment(windows)) is None:
        return 0
    if (wider := _widened(scope, since)) != scope:
        return _process(wider)
    stored = Message.objects.filter(scope.condition, occurred_at__gte=since)
    stored = stored.exclude(state=Message.State.UNMATCHED).order_by()
    messages: list[Any] = list(stored.values_list(*COLUMNS, named=True))
    movable = [message for message in messages if not message.is_pinned]
    running = Outage.objects.filter(pk__in=scope.outages_after(since).values("pk")).order_by("pk")
    outages = {outage.pk: outage for outage in running.select_related("device").prefetch_related("steps")}
    normal = snapshot(scope.network_id).normal
    reports = [Report(*message[:4]) for message in movable if _is_registered(message, normal)]
    held = [_held(outage, windows) for outage in outages.values() if not outage.follows_messages]
    topology_at = switching.topologies(scope.network_id, since)
    episodes = infer(topology_at, reports, windows, _recorded_faults(outages), held)

    before = {message.id: message.outage for message in movable}
    after = reconcile(scope.network_id, episodes, outages, before)
    moved = _move(before, after, {report.id for report in reports if report.kind in Message.OF_DARK_LOADS})
    waiting = [message.id for message in messages if message.state == Message.State.WAITING]
    _update([pk for pk in waiting if pk not in moved], state=Message.State.PROCESSED)
    return len(waiting)


def _widened(scope: _Scope, since: datetime) -> _Scope:
    """With the feeders that ties have joined to its own; with all, if something above them has spoken."""
    if scope.feeders is None:
        return scope
    whole, names = _Scope(scope.network_id, None), snapshot(scope.network_id).normal_feeder_names
    if Message.objects.filter(network=scope.network_id, feeder="", occurred_at__gte=since).exists():
        return whole
    if switching.was_normal(scope.network_id, since):
        return scope
    joined = switching.joined_feeders(scope.network_id, scope.feeders, since)
    # A feeder with no breaker is named after a device, and can have had another name while switched.
    is_renamed = whole.outages_after(since).exclude(feeder__in={*names} - {""}).exists()
    return whole if "" in joined or is_renamed else _Scope(scope.network_id, joined)


def _is_registered(message: Any, network: Topology) -> bool:
    """A sender may have left the register since it spoke."""
    return _is_in(network.devices if message.kind in Message.OF_DEVICES else network.loads, message.subject)


def _is_in(elements: Mapping[str, Element], name: str) -> bool:
    return (element := elements.get(name.lower())) is not None and element.name == name


def _recorded_faults(outages: dict[int, Outage]) -> list[RecordedFault]:
    following = [pk for pk, outage in outages.items() if outage.follows_messages]
    events = FaultEvent.objects.filter(outage__in=following, relay__branch__isnull=False)
    firsts = {
        pk: RecordedFault(at, pk, branch, outages[pk].located_device)
        for pk, at, branch in events.values_list("outage", "occurred_at", "relay__branch__name")
    }
    return list(firsts.values())


def _held(outage: Outage, windows: Windows) -> Episode:
    assert outage.network_id
    topology = snapshot(outage.network_id).topology(outage.open_devices)
    parts = parts_of(outage.steps.all())
    loads = frozenset(name for part in parts for name in part.loads if _is_in(topology.loads, name))
    device = outage.device.name if outage.device else ""
    episode = Episode(topology, outage.started_at, loads, "staff", device=device, outages=[outage.pk])
    for part in parts:  # in the order of their return, so a load's last part decides
        for name in loads.intersection(part.loads):
            episode.back.pop(name, None)
            if part.ended_at and not part.is_from_message:
                episode.back[name] = Return(part.ended_at, part.how)
    trips = outage.messages.filter(is_pinned=True, kind__in=[Message.Kind.TRIP, Message.Kind.LOCKOUT])
    last_start = max(part.started_at for part in parts) + windows.same_event
    episode.settled_at = max([last_start, *trips.values_list("occurred_at", flat=True)[:1]])
    return episode


def _move(before: dict[int, int | None], after: dict[int, int], of_dark_loads: set[int]) -> set[int]:
    """Returns the messages that have moved."""
    moved: dict[int | None, list[int]] = defaultdict(list)
    with_new_evidence = set()
    for pk, was in before.items():
        if (now := after.get(pk)) != was:
            moved[now].append(pk)
            with_new_evidence |= {was, now} if pk in of_dark_loads else set()
    for outage_id, ids in moved.items():
        _update(ids, outage=outage_id, state=Message.State.PROCESSED)
    for outage in Outage.objects.filter(pk__in=with_new_evidence - {None}, status__in=Outage.OPEN):
        if not outage.is_planned:
            evidence.queue_location(outage)
    return {pk for ids in moved.values() for pk in ids}


def _update(ids: list[int], **values: object) -> None:
    for first in range(0, len(ids), BATCH_ROWS):
        Message.objects.filter(pk__in=ids[first : first + BATCH_ROWS]).update(**values)
