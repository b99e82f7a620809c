"""What can open unseen: each protective device on each set of its phases, and each load's own transformer."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from feeders.engine.elements import PROTECTIVE_KINDS
from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from feeders.engine.tracing import SupplyTree
from outages.engine.tracking.area import ServiceArea
from outages.engine.tracking.sweep import FUSES

OPENING_KINDS = PROTECTIVE_KINDS | {"sectionalizer"}
FAULTS_A_KM_YEAR = 0.1  # of a line whose rate is not given
FAULTS_A_LOAD_YEAR = 0.015  # of its transformer; also the least for any device
# Of a three-phase fuse's faults, by how many phases blow: the share of each such set.
SHARE_BY_PHASES = {1: 0.2, 2: 0.03, 3: 0.3}
PHASE_SETS = (ALL, 1, 2, 4, 3, 5, 6)


@dataclass(frozen=True, slots=True)
class Zone:
    """The points that go off together when the switch opens on those phases, or else the load fails."""

    switch: Switch | None
    load: str
    phases: int
    points: frozenset[int]
    faults_a_year: float
    phase_sets: frozenset[int] = frozenset()  # all those of the switch that put just these points off
    is_nearest: bool = True  # no device further down puts just the same points off


_known: WeakKeyDictionary[SupplyTree, WeakKeyDictionary[ServiceArea, list[Zone]]] = WeakKeyDictionary()


def zones_of(area: ServiceArea, tree: SupplyTree) -> list[Zone]:
    """Return the zones, smallest first."""
    by_area = _known.setdefault(tree, WeakKeyDictionary())
    if area not in by_area:
        alike = defaultdict(list)
        for zone in (*_of_devices(area, tree), *_of_loads(area)):
            alike[zone.points].append(zone)
        zones = (zone for own in alike.values() for zone in _pooled(own))
        by_area[area] = sorted(zones, key=lambda zone: len(zone.points))
    return by_area[area]


def _pooled(zones: list[Zone]) -> Iterator[Zone]:
    """No report tells these apart, so the first stands for the faults of them all."""
    for switch in dict.fromkeys(zone.switch for zone in zones):
        own, is_nearest = [zone for zone in zones if zone.switch == switch], switch == zones[0].switch
        if switch or is_nearest:
            rate = math.fsum(zone.faults_a_year for zone in (zones if is_nearest else own))
            phase_sets = frozenset(zone.phases for zone in own)
            yield replace(own[0], faults_a_year=rate, phase_sets=phase_sets, is_nearest=is_nearest)


def _of_devices(area: ServiceArea, tree: SupplyTree) -> Iterator[Zone]:
    """Yield those of the devices furthest from the source first."""
    topology = area.topology
    faults: dict[Switch, float] = defaultdict(float)
    depth: dict[Switch, int] = {}
    for vertex in area.tracer.section_of:
        above = [switch for switch in tree.upstream(vertex) if _kind(area, switch) in OPENING_KINDS]
        if above and above[0] not in depth:
            depth[above[0]] = len(above)
        if above and vertex >= topology.first_branch:
            branch = topology.branch_at(vertex)
            by_length = FAULTS_A_KM_YEAR * (branch.length_km or 0)
            faults[above[0]] += by_length if branch.failure_rate is None else branch.failure_rate
    for switch in sorted(depth, key=lambda each: (-depth[each], each)):
        rate, is_fuse = max(faults[switch], FAULTS_A_LOAD_YEAR), _kind(area, switch) in FUSES
        for phases in PHASE_SETS if is_fuse else (ALL,):
            if points := area.downstream(tree, switch, phases):
                yield Zone(
                    switch,
                    "",
                    phases,
                    points,
                    rate * SHARE_BY_PHASES[phases.bit_count()] if is_fuse else rate,
                )


def _of_loads(area: ServiceArea) -> Iterator[Zone]:
    for load, own in area.points_of.items():
        for phases in PHASE_SETS if len(own) > 1 else (ALL,):
            share = SHARE_BY_PHASES[phases.bit_count()] if len(own) > 1 else 1
            if points := area.at_load(load, phases):
                yield Zone(None, load, phases, points, FAULTS_A_LOAD_YEAR * share)


def _kind(area: ServiceArea, switch: Switch) -> str:
    return area.topology.devices[switch.name].kind if switch.kind == "device" else ""
