"""Supply that came back with nothing in the log to show it, as the meters' power-ups tell."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping

from feeders.engine.elements import SECTION_ENDS
from feeders.engine.operations import Switch
from feeders.engine.tracing import SupplyTree
from outages.engine.inference.evidence import (
    CUSTOMER,
    GASP,
    LOAD,
    POWER_UP,
    Evidence,
    Sender,
    Wave,
    shows_return,
    waves,
)
from outages.engine.tracking.records import BY_METERS, Opening, Resupply

ENOUGH_METERS = 5  # that power up together, however many more there are


def unseen_returns(
    evidence: Evidence, opening: Opening, off_until: Mapping[int, float], tree: SupplyTree
) -> tuple[float | None, list[Resupply]]:
    """Return when the opening was closed, if the meters show that, and the sections that were back sooner.

    `off_until` gives for each of its points when it was back by the log.
    """
    slack, waiting = evidence.windows.same_event_s, dict(off_until)
    resupplies: list[Resupply] = []
    for wave in _lasting_power_ups(evidence, opening, off_until):
        waiting = {point: until for point, until in waiting.items() if until - slack > wave.at}
        sections = defaultdict(set)
        for point in waiting:
            sections[_section(evidence, tree, point)].add(point)
        back = [own for own in sections.values() if _is_back(evidence, opening, own, wave)]
        others = waiting.keys() - set().union(*back)
        heard = {burst.point for burst in wave.bursts}
        if _is_back(evidence, opening, waiting, wave) and not any(
            own.isdisjoint(heard) and _reported(evidence, opening, own, wave.at) for own in sections.values()
        ):
            return wave.at, resupplies
        resupplies += [Resupply(wave.at, frozenset(own), BY_METERS, opening=opening) for own in back]
        waiting = {point: waiting[point] for point in others}
    return None, resupplies


def _lasting_power_ups(
    evidence: Evidence, opening: Opening, off_until: Mapping[int, float]
) -> Iterator[Wave]:
    """Yield the waves that no reclose or close onto the fault accounts for."""
    slack = evidence.windows.same_event_s
    bursts = sorted(
        (b for p in sorted(off_until) for b in evidence.bursts.get(p, ())), key=lambda each: each.at
    )
    trips = [opening.start, *(each.at for each in opening.repeats)] if opening.basis == "logged" else []
    own = [b for b in bursts if b.kind == POWER_UP and opening.start < b.at < off_until[b.point] - slack]
    for wave in waves(own, evidence.windows):
        gasps = sum(len(b.senders) for b in bursts if b.kind == GASP and 0 < b.at - wave.at <= slack)
        if 4 * gasps < wave.senders(CUSTOMER) + wave.senders(LOAD) and all(
            abs(wave.at - at) > slack for at in trips
        ):
            yield wave


def _is_back(evidence: Evidence, opening: Opening, points: Collection[int], wave: Wave) -> bool:
    """One sender never speaks for its neighbours, and most who said that they were off must agree."""
    own = Wave(wave.at, [burst for burst in wave.bursts if burst.point in points])
    if not own.bursts:
        return False
    area, of_meters, of_loads = evidence.area, own.senders(CUSTOMER), own.senders(LOAD)
    loads = {area.points[point].load for point in points}
    if len(loads) == 1 and (of_loads or sum(area.points[point].customers for point in points) == 1):
        return True
    meters = sum(area.points[point].meters for point in points)
    if of_loads < 2 and of_meters < min(ENOUGH_METERS, max(2, meters / 5)):
        return False
    reported = _reported(evidence, opening, points, wave.at)
    gasps = reported.total() if not of_loads else 0
    return shows_return(own, reported or Counter(area.points_of[load][0] for load in loads), gasps, meters)


def _reported(evidence: Evidence, opening: Opening, points: Collection[int], until: float) -> Counter[int]:
    since = opening.start - evidence.windows.same_event_s
    senders: set[Sender] = set()
    for burst in (burst for point in points for burst in evidence.bursts.get(point, ())):
        if burst.kind != POWER_UP and since <= burst.at < until:
            senders |= burst.senders
    return Counter(point for point, _ in senders)


def _section(evidence: Evidence, tree: SupplyTree, point: int) -> Switch | None:
    """Return the nearest switch upstream by which the point could be given another supply."""
    devices, upstream = evidence.area.topology.devices, evidence.area.upstream(tree, point)
    return next((s for s in upstream if s.kind != "device" or devices[s.name].kind in SECTION_ENDS), None)
