"""Going through the openings in time, to find which incident keeps each point off, and until when."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from feeders.engine.assumptions import FUSES
from feeders.engine.operations import Switch
from feeders.engine.tracing import SupplyTree
from outages.engine.tracking.area import ServiceArea
from outages.engine.tracking.openings import TRIPS
from outages.engine.tracking.records import NEVER, Carried, Incident, Opening, Resupply, Span

LOOP_TRIPS_WITHIN_S = 120


class Swept(NamedTuple):
    incident_of: dict[Opening, Incident]
    trees: list[tuple[float, SupplyTree]]  # each from that time on

    @property
    def incidents(self) -> list[Incident]:
        return list(dict.fromkeys(self.incident_of.values()))


def sweep(
    area: ServiceArea,
    openings: Iterable[Opening],
    resupplies: Iterable[Resupply] = (),
    since: float = -NEVER,
    carried: Sequence[Carried] = (),
) -> Swept:
    """Return the incidents with their spans. Before `since`, only what is `carried` was off."""
    agenda: dict[float, _Instant] = defaultdict(_Instant)
    earlier: list[Opening] = []
    closed: list[Switch] = []
    for opening in sorted(openings, key=lambda each: (each.start, not each.outage, each.key)):
        if opening.end <= since or opening.end < opening.start:
            closed += filter(None, [opening.switch])
            continue
        is_earlier = opening.start < since or opening.start == -NEVER
        (earlier if is_earlier else agenda[opening.start].starting).append(opening)
        if opening.end < NEVER:
            agenda[opening.end].ending.append(opening)
    state = _Sweep(area, earlier, closed, carried)
    for resupply in resupplies:
        if resupply.at >= since:
            agenda[resupply.at].resupplies.append(resupply)
        elif incident := state.of_outage.get(resupply.outage):
            state.excused.update((incident, point) for point in resupply.points)
    for at in sorted(agenda):
        state.advance(at, agenda[at])
    return Swept(state.incident_of, state.trees)


@dataclass
class _Instant:
    starting: list[Opening] = field(default_factory=list)
    ending: list[Opening] = field(default_factory=list)
    resupplies: list[Resupply] = field(default_factory=list)


class _Hold(NamedTuple):
    span: Span
    openings: set[Opening]


class _Sweep:
    def __init__(
        self, area: ServiceArea, earlier: list[Opening], closed: list[Switch], carried: Sequence[Carried]
    ) -> None:
        """Begin with the `earlier` openings running. Ties and jumpers are open unless among the `closed`."""
        self.area = area
        self.ties = {switch for switch, open_phases in area.tracer.normal.items() if open_phases}
        self.active: dict[Opening, None] = {}
        self.state = dict.fromkeys(closed, 0)
        self.incident_of: dict[Opening, Incident] = {}
        self.of_outage: dict[int, Incident] = {}
        self.holds: dict[int, dict[Incident, _Hold]] = {}  # by point
        self.excused: set[tuple[Incident, int]] = set()  # resupplied, so that it does not take them back
        self.trees: list[tuple[float, SupplyTree]] = []
        self.cut_off: dict[Opening, frozenset[int]] = {}
        self.dead: frozenset[int] = frozenset()
        self._switch(-NEVER, earlier, [])
        for opening in (each for each in earlier if each.outage):
            opening.reach = len(self.cut_off[opening])
            self._join(opening, None)
        for outage, point, start in carried:
            if incident := self.of_outage.get(outage):
                own = [each for each in incident.openings if point in self.cut_off[each]]
                for opening in own or incident.openings:
                    self._hold(opening, [point], start)

    def advance(self, at: float, instant: _Instant) -> None:
        was_dead, was_cut_off = self.dead, dict(self.cut_off)
        lasting = [each for each in instant.ending if each.start < at]
        self._switch(at, instant.starting, lasting)
        dropped = self.dead - was_dead
        for opening in sorted(instant.starting, key=lambda each: -len(self.cut_off[each])):
            self._start(opening, at, dropped)
        if (unheld := dropped - self.holds.keys()) and (cause := self._end_of_backfeed(instant.starting)):
            self._hold(cause, unheld, at)
        if len(lasting) < len(instant.ending):  # too short for the clock to time
            was_dead, was_cut_off = was_dead | self.dead, was_cut_off | self.cut_off
            self._switch(at, [], [each for each in instant.ending if each not in lasting])
        if instant.ending:
            # A close can also bring another way of supply nearer, past an opening that stays.
            freed = {
                each: was - self.cut_off.get(each, frozenset())
                for each, was in was_cut_off.items()
                if was is not self.cut_off.get(each)
            }
            for point in (was_dead - self.dead).union(*freed.values()) & self.holds.keys():
                self._review(point, at, instant.ending, [each for each in freed if point in freed[each]])
        for resupply in instant.resupplies:
            self._resupply(resupply)

    def _switch(self, at: float, starting: list[Opening], ending: list[Opening]) -> None:
        for opening in ending:
            del self.active[opening]
            self.cut_off.pop(opening)
        self.active |= dict.fromkeys(starting)
        for switch in (each.switch for each in (*ending, *starting) if each.switch):
            self.state.pop(switch, None)  # the tracer wants the latest last
            self.state[switch] = 0
            for opening in (each for each in self.active if each.switch == switch):
                # A prediction says that those beyond are off, so no loop is taken to supply them.
                if opening.basis != "predicted" or not self.area.loops_through(switch):
                    self.state[switch] |= opening.phases
        tree = self.area.tracer.tree(self.state)
        if is_new := not self.trees or tree is not self.trees[-1][1]:
            self.trees.append((at, tree))
        for opening in self.active if is_new else starting:
            self.cut_off[opening] = self.area.cut_off_by(tree, opening)
        self.dead = frozenset().union(*self.cut_off.values())

    def _start(self, opening: Opening, at: float, dropped: frozenset[int]) -> None:
        """Switching among customers who are off joins their incident, unless staff have placed it."""
        if opening.is_passive:
            return
        points: Collection[int] = self.cut_off[opening]
        opening.reach = len(points)
        related = chain(self._on_same_switch(opening), self._on_same_loop(opening))
        host = next((self.incident_of[each] for each in related), None)
        if self._is_deliberate(opening):
            points = [point for point in points if point in dropped or point in self.holds]
            if points and not (host or opening.outage) and all(each in self.holds for each in points):
                holds = self.holds[min(points)]
                host = max(holds, key=lambda each: holds[each].span.start)
        self._join(opening, host)
        self._hold(opening, points, at)

    def _on_same_switch(self, opening: Opening) -> Iterable[Opening]:
        """Two fault records are two faults, even where they point to one device."""
        for other in self.active:
            is_alike = opening.switch and other.switch == opening.switch and other in self.incident_of
            if is_alike and not opening.source == other.source == "locator":
                yield other

    def _on_same_loop(self, opening: Opening) -> Iterable[Opening]:
        """One fault on a loop trips the protection on each side of it."""
        if (
            opening.switch
            and not self._is_deliberate(opening)
            and (own := self.area.loops_through(opening.switch))
        ):
            for other in (each for each in self.active if each in self.incident_of):
                is_trip = opening.start - other.start <= LOOP_TRIPS_WITHIN_S and not self._is_deliberate(
                    other
                )
                if is_trip and other.switch and own & self.area.loops_through(other.switch):
                    yield other

    def _is_deliberate(self, opening: Opening) -> bool:
        """Whether it is switching. A fuse that is reported open is taken to have blown."""
        if opening.basis != "logged" or opening.source in TRIPS or opening.switch is None:
            return False
        device = self.area.topology.devices.get(opening.switch.name)
        return not (opening.switch.kind == "device" and device and device.kind in FUSES)

    def _end_of_backfeed(self, starting: list[Opening]) -> Opening | None:
        """Return what dropped points that the trace puts downstream of an older opening: first a tie."""
        switched = (each for each in starting if each.switch and not each.is_passive)
        return max(switched, key=lambda each: each.switch in self.ties, default=None)

    def _join(self, opening: Opening, host: Incident | None) -> None:
        if opening.outage and (host is None or host.outage or opening.outage in self.of_outage):
            host = self.of_outage.get(opening.outage)
        incident = self.incident_of[opening] = host or Incident()
        incident.openings.append(opening)
        if opening.outage:
            incident.outage, self.of_outage[opening.outage] = opening.outage, incident
        if opening.customer and opening.load in self.area.points_of:
            own = self.area.points_of[opening.load]
            point = next((p for p in own if self.area.points[p].phases == opening.phases), own[0])
            span = Span(point, opening.start, opening.end, opening.customer, opening, opening.how)
            incident.spans.append(span)

    def _hold(self, opening: Opening, points: Iterable[int], at: float) -> None:
        incident = self.incident_of[opening]
        for point in points:
            holds = self.holds.setdefault(point, {})
            if incident not in holds:
                holds[incident] = _Hold(Span(point, at), set())
                incident.spans.append(holds[incident].span)
            holds[incident].openings.add(opening)

    def _review(self, point: int, at: float, ending: list[Opening], passed: list[Opening]) -> None:
        """Release the point from each incident that no longer keeps it off."""
        blocking = []
        if point in self.dead:
            blocking = [
                each for each, cut in self.cut_off.items() if point in cut and each in self.incident_of
            ]
        for incident, hold in list(self.holds[point].items()):
            hold.openings.difference_update(ending, passed if blocking else ())  # if another holds it
            hold.openings.update(each for each in blocking if self.incident_of[each] is incident)
            if point not in self.dead or not hold.openings:
                hold.span.ended_by = cause = self._cause(point, ending, incident)
                self._release(incident, point, at, cause.how)
        if point not in self.holds:
            for opening in blocking:
                if (self.incident_of[opening], point) not in self.excused:
                    self._hold(opening, [point], at)

    def _cause(self, point: int, ending: list[Opening], incident: Incident) -> Opening:
        if len(ending) == 1:
            return ending[0]
        upstream, load = self.area.upstream(self.trees[-1][1], point), self.area.points[point].load
        on_its_way = [each for each in ending if each.switch in upstream or each.load == load] or ending
        return max(on_its_way, key=lambda each: self.incident_of.get(each) is incident)

    def _resupply(self, resupply: Resupply) -> None:
        opening = resupply.opening
        incident = self.incident_of.get(opening) if opening else self.of_outage.get(resupply.outage)
        for point in resupply.points:
            if incident and incident in self.holds.get(point, ()):
                self.excused.add((incident, point))
                self._release(incident, point, resupply.at, resupply.how)

    def _release(self, incident: Incident, point: int, at: float, how: str) -> None:
        span = self.holds[point].pop(incident).span
        span.end, span.how = at, how
        if not self.holds[point]:
            del self.holds[point]
