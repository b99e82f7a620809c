"""Some feeders with their customers, and who is downstream of each switch."""

import math
from collections import defaultdict
from collections.abc import Mapping
from weakref import WeakKeyDictionary

from feeders.engine.elements import Load
from feeders.engine.operations import Switch
from feeders.engine.phases import ALL, load_phases, mask_of
from feeders.engine.tracing import SupplyTree, Tracer
from outages.engine.tracking.records import Opening, Point

Accounts = Mapping[str, Mapping[str, tuple[int, int]]]  # by load and phases: accounts, and those with a meter
_Downstream = dict[Switch, dict[int, frozenset[int]]]  # by the phases of the switch that they need


def customer_phases(letters: str, of_load: int) -> int:
    """Return a customer's phases. One that names a primary phase of a centre tap has all of its load's."""
    return (mask_of(letters) & of_load) or of_load


def load_kva(load: Load) -> float:
    """Return what stands for the connected kVA, which the register lacks: the peak load's apparent power."""
    kw = load.peak_kw or load.kw
    return abs(kw) * math.hypot(1, (load.kvar or 0) / load.kw) if load.kw else math.hypot(kw, load.kvar or 0)


class ServiceArea:
    """Points are known by their position in `points`. A load's first has all of its phases."""

    def __init__(self, tracer: Tracer, loads: list[Load], accounts: Accounts) -> None:
        self.tracer, self.topology = tracer, tracer.topology
        self.points: list[Point] = []
        self.points_of: dict[str, list[int]] = {}
        self._buses: list[int] = []
        for load in loads:
            own = _points(load, accounts.get(load.name.lower(), {}))
            self.points_of[load.name.lower()] = list(range(len(self.points), len(self.points) + len(own)))
            self.points += own
            self._buses += [self.topology.bus(load.bus)] * len(own)
        self._downstream: WeakKeyDictionary[SupplyTree, _Downstream] = WeakKeyDictionary()

    def point_of(self, load: str, letters: str = "") -> int:
        """Return the point of a customer with those phases."""
        own = self.points_of[load]
        phases = customer_phases(letters, self.points[own[0]].phases)
        return next((point for point in own if self.points[point].phases == phases), own[0])

    def at_load(self, load: str, phases: int = ALL) -> frozenset[int]:
        return frozenset(p for p in self.points_of.get(load, ()) if self.points[p].phases & phases)

    def upstream(self, tree: SupplyTree, point: int) -> dict[Switch, int]:
        return tree.upstream(self._buses[point], self.points[point].phases)

    def downstream(self, tree: SupplyTree, switch: Switch, phases: int = ALL) -> frozenset[int]:
        """Return the points that are off while those phases of the switch are open."""
        if tree not in self._downstream:
            self._downstream[tree] = self._invert(tree)
        groups = [
            points for needed, points in self._downstream[tree].get(switch, {}).items() if needed & phases
        ]
        return groups[0] if len(groups) == 1 else frozenset().union(*groups)

    def loops_through(self, switch: Switch) -> set[int]:
        """Return the closing branch of each normally closed loop or parallel path that a device is on."""
        topology = self.topology
        if (
            switch.kind != "device"
            or not topology.meshed[branch := topology.branch(topology.devices[switch.name].branch)]
        ):
            return set()
        return {each for each in (*topology.loops, *topology.parallels) if branch in topology.ring(each)}

    def cut_off_by(self, tree: SupplyTree, opening: Opening) -> frozenset[int]:
        if opening.switch:
            return self.downstream(tree, opening.switch, opening.phases)
        return frozenset() if opening.customer else self.at_load(opening.load, opening.phases)

    def _invert(self, tree: SupplyTree) -> _Downstream:
        found: dict[Switch, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for point in range(len(self.points)):
            for switch, needed in self.upstream(tree, point).items():
                found[switch][needed].append(point)
        return {s: {needed: frozenset(own) for needed, own in groups.items()} for s, groups in found.items()}


def _points(load: Load, accounts: Mapping[str, tuple[int, int]]) -> list[Point]:
    whole = load_phases(load)
    counts = {whole: [0, 0]}
    for letters, (registered, metered) in sorted(accounts.items()):
        own = counts.setdefault(customer_phases(letters, whole), [0, 0])
        own[0] += registered
        own[1] += metered
    unnamed = max(load.customers - sum(own[0] for own in counts.values()), 0)
    return [
        Point(load.name.lower(), phases, registered + unnamed * (phases == whole), registered, metered)
        for phases, (registered, metered) in counts.items()
    ]
