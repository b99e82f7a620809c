"""Who feeds whom: the network as trees that grow from its sources, for one set of switch states.

Buses and branches are both vertices, so a device sits on the edge between a branch and one of its buses,
and a line that is open at its far end still belongs to the tree that feeds it. A closed edge that
the trees leave out is a chord: it completes a bank of single-phase units, a parallel path or a true loop.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feeders.engine.elements import PROTECTIVE_KINDS, AtBus, Branch, Device, Element, Elements, Load
from feeders.engine.loop_breaking import feeding_vertices, which_are_parallel
from feeders.engine.phases import branch_phases

Vertices = NDArray[np.intp]
NONE = -1


def index_by_name(elements: Iterable[Element], first: int = 0) -> dict[str, int]:
    return {element.name.lower(): number for number, element in enumerate(elements, first)}


class Topology:
    """Bus i is vertex i, and branch j is vertex `first_branch + j`. Names match whatever their case.

    `open_devices` defaults to the normally open ones. With `head`, a bus and a branch at it, the only
    tree is the one that the bus feeds through that branch. `normal` is the network as built, if `elements`
    has cuts or jumpers added to it.
    """

    def __init__(
        self,
        elements: Elements,
        open_devices: Iterable[str] | None = None,
        head: tuple[str, str] | None = None,
        normal: "Topology | None" = None,
    ) -> None:
        if open_devices is None:
            open_devices = (device.name for device in elements.devices if device.normally_open)
        self.elements, self._normal = elements, normal
        self.first_branch = len(elements.buses)
        self.buses = index_by_name(elements.buses)
        self.branches = index_by_name(elements.branches, self.first_branch)
        self.devices = {device.name.lower(): device for device in elements.devices}
        self._devices_on: dict[tuple[int, int], list[Device]] = defaultdict(list)
        for device in elements.devices:
            self._devices_on[self.edge_of(device)].append(device)
        self._wires = self._all_edges()
        self._grow(open_devices, head)

    def switched(self, open_devices: Iterable[str]) -> "Topology":
        """The same elements with other switch states. Much quicker than a new one, and shares its indexes."""
        other = copy(self)
        for name in ("distance_km", "meshed"):
            vars(other).pop(name, None)
        other._normal = self.normal
        other._grow(open_devices, None)
        return other

    @property
    def normal(self) -> "Topology":
        """The same network with every device in its normal state."""
        if self._normal is None and self.open_devices != {
            name for name, device in self.devices.items() if device.normally_open
        }:
            self._normal = Topology(self.elements)
        return self._normal or self

    def tree_of(self, vertex: int) -> "Topology":
        """Only what the vertex's source feeds, numbered anew, so that work on it ignores the utility's size.

        Where no single source feeds the vertex, or a loop joins two, it is the whole.
        """
        if len(self.roots) == 1 or not self.is_fed(vertex):
            return self
        *_, root = self.path_up(vertex)
        if any(
            self.contains(root, branch) != self.contains(root, bus) for branch, bus in self.chords.items()
        ):
            return self
        if root not in self._trees:
            self._trees[root] = Topology(self._elements_below(root), self.open_devices)
        return self._trees[root]

    def bus(self, name: str) -> int:
        return self.buses[name.lower()]

    def branch(self, name: str) -> int:
        return self.branches[name.lower()]

    def branch_at(self, vertex: int) -> Branch:
        return self.elements.branches[vertex - self.first_branch]

    def branches_at(self, bus: int) -> list[int]:
        """The branches that end at the bus, whatever is open."""
        return self._wires[bus]

    def neighbours(self, vertex: int) -> list[int]:
        """Return a bus's branches or a branch's two buses, whatever is open."""
        return self._wires[vertex]

    def is_fed(self, vertex: int) -> bool:
        return bool(self.enter[vertex] != NONE)

    def is_closed(self, branch: int, bus: int) -> bool:
        on_edge = self._devices_on.get((branch, bus), ())
        return not any(device.name.lower() in self.open_devices for device in on_edge)

    def runs_forward(self, branch: int) -> bool:
        """Whether the branch is fed at its from-bus."""
        return bool(self.parent[branch] == self.bus(self.branch_at(branch).from_bus))

    def beyond(self, device_name: str) -> int:
        """The first vertex that the device would cut off; NONE if it is open or carries nothing."""
        branch, bus = self.edge_of(self.devices[device_name.lower()])
        if self.parent[branch] == bus:
            return branch
        return bus if self.parent[bus] == branch else NONE

    def contains(self, top: int, vertices: Vertices | int) -> NDArray[np.bool_]:
        """Which of the vertices are `top` or are fed through it."""
        entered = self.enter[vertices]
        return (top != NONE) & (entered >= self.enter[top]) & (entered < self.leave[top])

    def below(self, top: int) -> Vertices:
        """`top` and all that it feeds, parents first."""
        return self.order[:0] if top == NONE else self.order[self.enter[top] : self.leave[top]]

    def loads_below(self, top: int) -> list[Load]:
        return [self.elements.loads[i] for i in np.flatnonzero(self.contains(top, self.load_buses))]

    def sum_below(
        self, vertices: Vertices, values: Sequence[float] | NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """For every vertex, the total of the values that stand on it or below it."""
        entered = self.enter[vertices]
        by_position = np.bincount(entered + 1, np.asarray(values, float), len(self.order) + 1)
        running = np.cumsum(by_position)  # position 0 holds what is not fed, and cancels
        return np.where(self.enter == NONE, 0.0, running[self.leave] - running[self.enter])

    def path_up(self, vertex: int) -> Iterator[int]:
        while vertex != NONE:
            yield vertex
            vertex = int(self.parent[vertex])

    def devices_at(self, vertex: int) -> list[Device]:
        """The devices between a vertex and its parent."""
        parent = int(self.parent[vertex])
        return self._devices_on.get((max(vertex, parent), min(vertex, parent)), [])

    def devices_on(self, branch: int, bus: int) -> list[Device]:
        """Return the devices that stand between a branch and one of its buses."""
        return self._devices_on.get((branch, bus), [])

    def devices_above(self, vertex: int) -> Iterator[Device]:
        """Nearest first."""
        for step in self.path_up(vertex):
            yield from self.devices_at(step)

    def protection_of(self, vertex: int) -> Device | None:
        """The device that should clear a fault there."""
        return next((d for d in self.devices_above(vertex) if d.kind in PROTECTIVE_KINDS), None)

    def source_of(self, vertex: int) -> str:
        """The name of the source, which stands for its substation; empty if the vertex is not fed."""
        above = set(self.path_up(vertex))
        return next((source.name for source in self.elements.sources if self.bus(source.bus) in above), "")

    @cached_property
    def loads(self) -> dict[str, Load]:
        return {load.name.lower(): load for load in self.elements.loads}

    @cached_property
    def load_buses(self) -> Vertices:
        return np.array([self.bus(load.bus) for load in self.elements.loads], dtype=np.intp)

    @cached_property
    def length_km(self) -> NDArray[np.float64]:
        return np.array([0.0] * self.first_branch + [b.length_km or 0.0 for b in self.elements.branches])

    @cached_property
    def distance_km(self) -> NDArray[np.float64]:
        """Along the feeder from the root to each bus, and to the near end of each branch."""
        distance, lengths, parents = [0.0] * len(self.parent), self.length_km.tolist(), self.parent.tolist()
        for vertex in self.order.tolist():
            if (parent := parents[vertex]) != NONE:
                distance[vertex] = distance[parent] + lengths[parent]
        return np.array(distance)

    def edge_of(self, device: Device) -> tuple[int, int]:
        """The branch and the bus that it stands between."""
        vertex = self.branch(device.branch)
        branch = self.branch_at(vertex)
        return vertex, self.bus(branch.from_bus if device.end == "from" else branch.to_bus)

    def _all_edges(self) -> list[list[int]]:
        neighbours: list[list[int]] = [[] for _ in range(self.first_branch + len(self.elements.branches))]
        for vertex, branch in enumerate(self.elements.branches, self.first_branch):
            for bus in (self.bus(branch.from_bus), self.bus(branch.to_bus)):
                neighbours[vertex].append(bus)
                neighbours[bus].append(vertex)
        return neighbours

    def _closed_edges(self) -> list[list[int]]:
        neighbours = list(self._wires)
        for name in self.open_devices & self.devices.keys():
            edge = self.edge_of(self.devices[name])
            for near, far in (edge, edge[::-1]):
                neighbours[near] = [other for other in neighbours[near] if other != far]
        return neighbours

    @cached_property
    def _attached(self) -> dict[int, list[tuple[str, int]]]:
        """By vertex, the table and the position of each element that stands on it."""
        attached = defaultdict(list)
        for table in ("sources", "loads", "generators", "shunts", "devices", "regulators"):
            for position, each in enumerate(getattr(self.elements, table)):
                vertex = self.bus(each.bus) if isinstance(each, AtBus) else self.branch(each.branch)
                attached[vertex].append((table, position))
        return dict(attached)

    def _elements_below(self, top: int) -> Elements:
        """In their own order, with the bare bus at the far side of each open end."""
        vertices = sorted(self.below(top).tolist())
        branches = [vertex for vertex in vertices if vertex >= self.first_branch]
        buses = sorted({top, *(bus for branch in branches for bus in self._wires[branch])})
        tables: dict[str, Any] = defaultdict(tuple)
        for table, position in sorted(each for vertex in vertices for each in self._attached.get(vertex, ())):
            tables[table] += (getattr(self.elements, table)[position],)
        return Elements(
            buses=tuple(self.elements.buses[bus] for bus in buses),
            branches=tuple(map(self.branch_at, branches)),
            **tables,
        )

    def is_bank(self, first: int, second: int) -> bool:
        """Branches between the same two buses on different phases, such as single-phase regulators."""
        a, b = self.branch_at(first), self.branch_at(second)
        if a.primitive is None or b.primitive is None:
            is_beside = set(self._wires[first]) == set(self._wires[second])
            return is_beside and not branch_phases(a) & branch_phases(b)
        ends_a = {
            a.from_bus.lower(): set(a.primitive.from_nodes),
            a.to_bus.lower(): set(a.primitive.to_nodes),
        }
        ends_b = {
            b.from_bus.lower(): set(b.primitive.from_nodes),
            b.to_bus.lower(): set(b.primitive.to_nodes),
        }
        return ends_a.keys() == ends_b.keys() and ends_a != ends_b

    def ring(self, closing: int) -> list[int]:
        """Return the vertices round the loop that a chord's branch closes, or else from source to source.

        They run from the loop's top down to that branch, and up the other side to just below the top.
        """
        down, up = [closing], [self.chords[closing]]
        while not self.contains(down[-1], up[0]) and self.parent[down[-1]] != NONE:
            down.append(int(self.parent[down[-1]]))
        while up[-1] not in (down[-1], NONE):
            up.append(int(self.parent[up[-1]]))
        return down[::-1] + up[:-1]

    def across_chords(self, top: int) -> list[int]:
        """Return the vertices outside what `top` feeds that a chord joins to it."""
        ends = np.array(list(self.chords.items()), dtype=np.intp).reshape(-1, 2)
        is_inside = self.contains(top, ends)
        return ends[~is_inside & is_inside[:, ::-1]].tolist()

    def loops_at_ties(self) -> list[int]:
        """Return those of the loops that a normally open device closes."""
        return [v for v in self.loops if any(d.normally_open for d in self.devices_on(v, self.chords[v]))]

    def may_supply(self, top: int, vertices: Vertices) -> NDArray[np.bool_]:
        """Which of the vertices draw current through `top`: those that it contains, or else its loops do."""
        found = self.contains(top, vertices)
        for closing in (*self.parallels, *self.loops) if top != NONE and self.meshed[top] else ():
            if top in (ring := self.ring(closing)):
                found |= self.contains(ring[1], vertices) | self.contains(ring[-1], vertices)
        return found

    @cached_property
    def meshed(self) -> NDArray[np.bool_]:
        """Which vertices lie on a loop or a parallel path."""
        found = np.zeros(len(self.parent), bool)
        for closing in (*self.parallels, *self.loops):
            found[self.ring(closing)] = True
        return found

    def _grow(self, open_devices: Iterable[str], head: tuple[str, str] | None) -> None:
        self.open_devices = frozenset(name.lower() for name in open_devices)
        self.roots = [self.bus(head[0])] if head else [self.bus(each.bus) for each in self.elements.sources]
        self._trees: dict[int, Topology] = {}
        neighbours = self._closed_edges()
        if head:
            first, at_root = self.branch(head[1]), neighbours[self.roots[0]]
            neighbours[self.roots[0]] = [
                each for each in at_root if each == first or self.is_bank(first, each)
            ]
        self._walk(neighbours, {})
        if self._closing_branches():
            meshed: set[int] = set()
            for end in (*self.chords, *self.chords.values()):
                meshed.update(takewhile(lambda vertex: vertex not in meshed, self.path_up(end)))
            self._walk(neighbours, feeding_vertices(self, neighbours, meshed))
        closing = self._closing_branches()
        is_parallel = which_are_parallel(self, closing)
        self.parallels = [vertex for vertex in closing if is_parallel[vertex]]  # each closes a parallel path
        self.loops = [vertex for vertex in closing if not is_parallel[vertex]]  # or a loop, or joins sources

    def _closing_branches(self) -> list[int]:
        """Return those of the chords, but for the units of banks."""
        return [
            branch
            for branch, bus in self.chords.items()
            if self.parent[bus] == NONE or not self.is_bank(branch, int(self.parent[bus]))
        ]

    def _walk(self, neighbours: list[list[int]], feeding: dict[int, int]) -> None:
        """Grow the trees depth first. A vertex in `feeding` is entered only from the one that it names."""
        count = len(neighbours)
        parent, seen, order = [NONE] * count, [False] * count, []
        self.chords: dict[int, int] = {}  # for the branch of each, its bus
        for root in self.roots:
            seen[root] = True
        waiting = list(dict.fromkeys(reversed(self.roots)))
        while waiting:
            vertex = waiting.pop()
            order.append(vertex)
            for other in reversed(neighbours[vertex]):
                if not seen[other] and (not feeding or feeding.get(other, vertex) == vertex):
                    seen[other], parent[other] = True, vertex
                    waiting.append(other)
                elif vertex >= self.first_branch and other != parent[vertex]:
                    self.chords[vertex] = other

        size = [1] * count
        for vertex in reversed(order):
            if parent[vertex] != NONE:
                size[parent[vertex]] += size[vertex]
        self.parent: Vertices = np.array(parent, dtype=np.intp)
        self.order: Vertices = np.array(order, dtype=np.intp)  # depth first: a subtree is a slice of it
        self.enter: Vertices = np.full(count, NONE, dtype=np.intp)
        self.enter[self.order] = np.arange(len(order))
        self.leave: Vertices = np.where(self.enter == NONE, NONE, self.enter + np.array(size, np.intp))
