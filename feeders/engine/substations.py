"""Where feeders leave their substations, told from the wiring and the voltages alone."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from feeders.engine.elements import PROTECTIVE_KINDS, SECTION_ENDS, Device
from feeders.engine.topology import NONE, Topology

PRIMARY_ABOVE_KV = 1.0
TRANSMISSION_ABOVE_KV = 40.0
STEP_DOWN_RATIO = 1.3  # a regulator's is less
MAX_BUSWORK_KM = 0.03  # models join a substation's equipment with short lines


class Substations:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.loads_below = topology.sum_below(topology.load_buses, np.ones(len(topology.load_buses)))

    def feeder_tops(self, top: int) -> list[int]:
        """Return the first vertex of each feeder that a source's branch supplies; none if it is only one."""
        transformers = self._transformers_below(top)
        found = []
        for station in dict.fromkeys([top, *transformers]):
            beyond = [each for each in transformers if each != station]
            feeders = self._outlets(station, beyond) or self._row_of_breakers(station, beyond)
            if not feeders and station in transformers and self._own_loads(station, beyond):
                feeders = [self._with_its_breaker(station, top)]
            found += feeders
        found = list(dict.fromkeys(found))
        return found if len(found) > 1 else []

    def first_protection(self, top: int, leaving_out: set[int]) -> dict[int, Device]:
        """Return the protective devices that no other stands above, by the vertex beyond each."""
        topology, found = self._topology, {}
        guarded, enters = self._guarded
        start, stop = enters.searchsorted([topology.enter[top], topology.leave[top]])
        skipped, free_from = np.array(list(leaving_out), dtype=np.intp), 0
        for vertex in guarded[start:stop].tolist():
            if (entered := topology.enter[vertex]) >= free_from:
                if not ((topology.enter[skipped] <= entered) & (entered < topology.leave[skipped])).any():
                    found[vertex] = next(d for d in topology.devices_at(vertex) if d.kind in PROTECTIVE_KINDS)
                free_from = topology.leave[vertex]
        return found

    @cached_property
    def _guarded(self) -> tuple[np.ndarray, np.ndarray]:
        """The vertex beyond each protective device, parents first, and its place in that order."""
        topology = self._topology
        tops = {topology.beyond(d.name) for d in topology.elements.devices if d.kind in PROTECTIVE_KINDS}
        enters = np.sort(topology.enter[list(tops - {NONE})])
        return topology.order[enters], enters

    def _row_of_breakers(self, station: int, transformers: list[int]) -> list[int]:
        """Return them if every load is beyond one of several breakers or reclosers, however far they are."""
        first = self.first_protection(station, set())
        is_row = len(first) > 1 and all(device.kind in ("breaker", "recloser") for device in first.values())
        if not is_row or self.loads_below[list(first)].sum() != self.loads_below[station]:
            return []
        loaded = [each for each in first if self._own_loads(each, transformers)]
        spare = [
            each for each in first if not self.loads_below[each] and not self._topology.across_chords(each)
        ]
        return loaded + spare if len(loaded) > 1 or (loaded and spare) else []

    def _outlets(self, start: int, transformers: list[int], is_guarded: bool = False) -> list[int]:
        """Return the switched ways out of the busbar that the vertex leads to, if it has several."""
        run, ways = self._buswork_from(start, transformers)
        for vertex in run:
            is_guarded = (
                is_guarded or self._has(vertex, PROTECTIVE_KINDS)
            ) and vertex not in self._step_downs
        # Beyond a breaker, only more breakers make a busbar: switches there divide one feeder.
        switchgear, found = {"breaker"} if is_guarded else SECTION_ENDS, []
        for way in ways:
            is_switched = any(self._has(v, switchgear) for v in self._buswork_from(way, transformers)[0])
            found += self._outlets(way, transformers, is_guarded) or [way] * is_switched
        return found if len(found) > 1 else []

    def _buswork_from(self, vertex: int, transformers: list[int]) -> tuple[list[int], list[int]]:
        """Return the vertices up to the first line or fork, and at a fork the ways on that have loads."""
        run = [vertex]
        while self._is_buswork(run[-1]):
            ways = [each for each in self._children(run[-1]) if self._own_loads(each, transformers)]
            if len(ways) != 1:
                return run, ways
            run += ways
        return run, []

    def _with_its_breaker(self, transformer: int, top: int) -> int:
        """Return the vertex beyond the device that protects the transformer alone, else the transformer."""
        for vertex in self._topology.path_up(transformer):
            if vertex == top or self.loads_below[vertex] != self.loads_below[transformer]:
                break
            if self._has(vertex, PROTECTIVE_KINDS):
                return vertex
        return transformer

    def _has(self, vertex: int, kinds: Collection[str]) -> bool:
        return any(device.kind in kinds for device in self._topology.devices_at(vertex))

    def _is_buswork(self, vertex: int) -> bool:
        """Whether it may be inside a substation. A transformer is, unless it gives a low voltage."""
        if vertex < self._topology.first_branch:
            return True
        branch = self._topology.branch_at(vertex)
        if branch.kind == "transformer":
            return not 0 < self._far_kv(vertex) <= PRIMARY_ABOVE_KV
        return branch.kind == "link" or (branch.length_km is not None and branch.length_km <= MAX_BUSWORK_KM)

    def _transformers_below(self, top: int) -> list[int]:
        """Return those that step down from transmission, or from a level that has no loads of its own."""
        topology = self._topology
        steps = [each for each in self._step_downs if topology.contains(top, each)]
        found: list[int] = []
        for vertex in steps:
            level = next((each for each in reversed(steps) if self._is_above(each, vertex)), top)
            is_supplied_alone = level in (top, *found) and not self._own_loads(
                level, [s for s in steps if s != level]
            )
            if self._step_downs[vertex] > TRANSMISSION_ABOVE_KV or is_supplied_alone or vertex == top:
                found.append(vertex)
        return found

    @cached_property
    def _step_downs(self) -> dict[int, float]:
        """The voltage that each transformer between primary levels steps down from, parents first."""
        topology, found = self._topology, dict[int, float]()
        for vertex, branch in enumerate(topology.elements.branches, topology.first_branch):
            is_loaded = branch.kind == "transformer" and self.loads_below[vertex]
            if is_loaded and (far_kv := self._far_kv(vertex)) > PRIMARY_ABOVE_KV:
                near_kv = self._kv_above(vertex)
                found |= {vertex: near_kv} if near_kv > STEP_DOWN_RATIO * far_kv else {}
        return dict(sorted(found.items(), key=lambda item: topology.enter[item[0]]))

    def _far_kv(self, transformer: int) -> float:
        buses = self._topology.elements.buses
        return next((buses[bus].kv or 0.0 for bus in self._children(transformer)), 0.0)

    def _kv_above(self, vertex: int) -> float:
        topology = self._topology
        for step in topology.path_up(vertex):
            if step < topology.first_branch and (kv := topology.elements.buses[step].kv):
                return kv
        return next(
            (each.kv or 0.0 for each in topology.elements.sources if topology.bus(each.bus) == step), 0
        )

    def _own_loads(self, vertex: int, transformers: list[int]) -> float:
        """Return how many loads it supplies without passing another of those transformers."""
        count, free_from = self.loads_below[vertex], 0
        for each in transformers if count else ():
            if self._topology.contains(vertex, each) and self._topology.enter[each] >= free_from:
                count, free_from = count - self.loads_below[each], self._topology.leave[each]
        return float(count)

    def _is_above(self, upper: int, lower: int) -> bool:
        return upper != lower and bool(self._topology.contains(upper, lower))

    def _children(self, vertex: int) -> Iterator[int]:
        return (each for each in self._topology.neighbours(vertex) if self._topology.parent[each] == vertex)
