"""Tracing by phase: what is energized, and what lies upstream and downstream. Loops are allowed.

Buses and branches that no switch or change of phases can part are drawn together into sections, so a trace
costs in proportion to the switches, and not to the spans.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakValueDictionary

from feeders.engine import phases
from feeders.engine.operations import Switch, normally_open
from feeders.engine.phases import ALL, BITS, Transfer
from feeders.engine.switch_states import carried_phases
from feeders.engine.topology import NONE, Topology

CACHED_TREES = 64


class Link(NamedTuple):
    """A way from one section into another."""

    near: int
    far: int
    transfer: Transfer
    switches: tuple[Switch, ...]
    is_switched_near: bool  # whose phases the switches open, where a winding lies between the two


class Tracer:
    """The network with its devices, and with the cuts and jumpers among `switches`.

    With `within`, only those vertices of the topology are traced.
    """

    def __init__(
        self, topology: Topology, switches: Iterable[Switch] = (), within: Collection[int] | None = None
    ) -> None:
        self.topology = topology
        vertices = range(len(topology.parent)) if within is None else within
        edges = list(_edges(topology, {each for each in switches if each.kind != "device"}, vertices))
        buses = [topology.bus(source.bus) for source in topology.elements.sources]
        self.section_of = _sections(vertices, edges, buses)
        self.links: dict[int, list[Link]] = defaultdict(list)
        self.normal: dict[Switch, int] = {}
        self._within_sections: list[Link] = []  # they supply nothing new, but close a loop
        for edge in edges:
            inner, outer = self.section_of[edge.inner], self.section_of[edge.bus]
            self.normal |= {switch: normally_open(switch, topology) for switch in edge.switches}
            if inner != outer:
                forwards, backwards = phases.transfers(edge.couplings)
                self.links[inner].append(Link(inner, outer, forwards, edge.switches, False))
                self.links[outer].append(Link(outer, inner, backwards, edge.switches, True))
            elif edge.switches:
                forwards = phases.transfers(edge.couplings)[0]
                self._within_sections.append(Link(inner, outer, forwards, edge.switches, False))
        self.sources = [self.section_of[bus] for bus in buses if bus in self.section_of]
        self._shapes: WeakValueDictionary[Hashable, SupplyTree] = WeakValueDictionary()
        self._tree = lru_cache(CACHED_TREES)(self._grow)

    def energized(self, state: Mapping[Switch, int]) -> dict[int, int]:
        """Return the energized phases of each vertex."""
        tree = SupplyTree(self)
        tree.flood(self.sources, {**self.normal, **state})
        return {vertex: tree.reached[section] for vertex, section in self.section_of.items()}

    def tree(self, state: Mapping[Switch, int]) -> "SupplyTree":
        """Return how each place is supplied or, if it is de-energized, which switches keep it so.

        That is the way with the fewest open switches. Among equals, the switch listed last in `state` wins:
        list them as they were operated. Ties that are in their normal state come last of all.
        """
        off_normal = (item for item in state.items() if item[1] != self.normal.get(item[0], item[1]))
        return self._tree(tuple(item for item in off_normal if item[0] in self.meshed))

    def loops(self, state: Mapping[Switch, int]) -> list[Switch]:
        """Return the closed ties and jumpers that complete a loop or join two sources, on any phase."""
        now, joined = {**self.normal, **state}, _Partition()
        for section in self.sources:
            for bit in BITS:
                joined.join(section * ALL + bit, -bit)

        def ties_of(link: Link) -> list[Switch]:
            return [switch for switch in link.switches if self.normal[switch]]

        found = []
        outwards = (link for own in self.links.values() for link in own if not link.is_switched_near)
        for link in sorted([*outwards, *self._within_sections], key=lambda link: bool(ties_of(link))):
            closed = link.transfer.energizes[ALL] & ~_open_phases(link, now)
            needs = ((link.transfer.needs[bit], bit) for bit in BITS if closed & bit)
            were_apart = [joined.join(link.near * ALL + (n & -n), link.far * ALL + bit) for n, bit in needs]
            if not all(were_apart):
                found += ties_of(link)
        return found

    @cached_property
    def meshed(self) -> frozenset[Switch]:
        """The switches that can change a way of supply. One on a spur only interrupts it."""
        degree = Counter({section: len(links) for section, links in self.links.items()})
        degree.update(dict.fromkeys(self.sources, 2))
        leaves = [section for section, count in degree.items() if count == 1]
        for leaf in leaves:
            for link in self.links[leaf]:
                degree[link.far] -= 1
                if degree[link.far] == 1:
                    leaves.append(link.far)
        spurs = set(leaves)
        links = (link for own in self.links.values() for link in own)
        meshed = (link for link in links if link.near not in spurs and link.far not in spurs)
        ties = (switch for switch, open_phases in self.normal.items() if open_phases)
        return frozenset(switch for link in meshed for switch in link.switches).union(ties)

    def _grow(self, off_normal: tuple[tuple[Switch, int], ...]) -> "SupplyTree":
        now = self.normal | dict(off_normal)
        recency = {switch: rank for rank, (switch, _) in enumerate(off_normal, 1)}

        def rank(link: Link) -> int:
            return min(recency.get(switch, 0) for switch in link.switches if now[switch])

        tree = SupplyTree(self)
        blocked = tree.flood(self.sources, now)
        while blocked:
            layer = [link for link in blocked if rank(link)] or blocked
            blocked = [link for link in blocked if link not in layer]
            for link in sorted(layer, key=rank, reverse=True):
                if tree.cross(link, 0):
                    blocked += tree.flood([link.far], now)
        # Most openings leave every way of supply as it is, and then what is known of the tree still holds.
        return self._shapes.setdefault(tree.shape(), tree)


class SupplyTree:
    """For each phase of each section, the link that supplies it."""

    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer
        self.reached: dict[int, int] = defaultdict(int, dict.fromkeys(tracer.sources, ALL))
        self._feeds: dict[int, list[tuple[Link, int]]] = defaultdict(list)
        self._upstream: dict[tuple[int, int], dict[Switch, int]] = {}

    def upstream(self, vertex: int, wanted: int = ALL) -> dict[Switch, int]:
        """Return the switches that those phases of the vertex depend on, nearest first, with their phases."""
        start = (self._tracer.section_of[vertex], wanted)
        if start not in self._upstream:
            found: dict[Switch, int] = defaultdict(int)
            waiting, seen = [start], {start}
            for section, needed in waiting:
                for link, gained in self._feeds[section]:
                    if far := gained & needed:
                        near = link.transfer.needs[far]
                        for switch in link.switches:
                            found[switch] |= near if link.is_switched_near else far
                        if (link.near, near) not in seen:
                            seen.add((link.near, near))
                            waiting.append((link.near, near))
            self._upstream[start] = dict(found)
        return self._upstream[start]

    def shape(self) -> Hashable:
        """Return a value that is equal for trees which supply every phase by the same links."""
        gained: dict[int, int] = defaultdict(int)
        for link, supplied in (feed for feeds in self._feeds.values() for feed in feeds):
            gained[id(link)] |= supplied
        return frozenset(gained.items())

    def flood(self, sections: list[int], state: Mapping[Switch, int]) -> list[Link]:
        """Spread supply from those sections, and return the links at which an open switch stopped it."""
        blocked, waiting = [], list(sections)
        for section in waiting:
            for link in self._tracer.links.get(section, ()):
                if open_phases := _open_phases(link, state):
                    blocked.append(link)
                if self.cross(link, open_phases):
                    waiting.append(link.far)
        return blocked

    def cross(self, link: Link, open_phases: int) -> bool:
        """Carry supply over the link, and return whether that energized a further phase."""
        near, energizes = self.reached[link.near], link.transfer.energizes
        far = energizes[near & ~open_phases] if link.is_switched_near else energizes[near] & ~open_phases
        if gained := far & ~self.reached[link.far]:
            self.reached[link.far] |= gained
            self._feeds[link.far].append((link, gained))
        return bool(gained)


class _Edge(NamedTuple):
    inner: int  # a branch, which has the phases of its from-end; or a jumper's first bus
    bus: int
    couplings: frozenset[tuple[int, int]]
    switches: tuple[Switch, ...]


class _Partition:
    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def root(self, item: int) -> int:
        while (parent := self._parent.get(item, item)) != item:
            self._parent[item] = grandparent = self._parent.get(parent, parent)
            item = grandparent
        return item

    def join(self, first: int, second: int) -> bool:
        """Return whether they were apart."""
        first, second = self.root(first), self.root(second)
        self._parent[second] = first
        return first != second


def _edges(topology: Topology, extra: set[Switch], vertices: Collection[int]) -> Iterator[_Edge]:
    for vertex in (each for each in vertices if each >= topology.first_branch):
        branch = topology.branch_at(vertex)
        cut = tuple(extra & {Switch("cut", branch.name.lower())})
        own, onwards = phases.straight(phases.branch_phases(branch)), phases.couplings(branch)
        ends = (branch.from_bus, own, cut), (branch.to_bus, onwards, cut if onwards == own else ())
        for name, couplings, cuts in ends:
            if (bus := topology.bus(name)) in vertices:
                devices = (Switch("device", each.name.lower()) for each in topology.devices_on(vertex, bus))
                yield _Edge(vertex, bus, couplings, (*devices, *cuts))
    for jumper in sorted(each for each in extra if each.kind == "jumper"):
        first, second = (topology.buses.get(name, NONE) for name in (jumper.name, jumper.other))
        if first in vertices and second in vertices:
            yield _Edge(first, second, phases.straight(carried_phases(jumper, topology)), (jumper,))


def _sections(vertices: Collection[int], edges: list[_Edge], sources: list[int]) -> dict[int, int]:
    """Join a branch to a bus where nothing stands between them, and it carries all of the bus's phases."""
    present: dict[int, int] = defaultdict(int, dict.fromkeys(sources, ALL))
    for edge in edges:
        for near, far in edge.couplings:
            present[edge.inner] |= near
            present[edge.bus] |= far
    joined = _Partition()
    for edge in edges:
        is_straight = edge.couplings == phases.straight(present[edge.bus] | present[edge.inner])
        if is_straight and not edge.switches:
            joined.join(edge.inner, edge.bus)
    return {vertex: joined.root(vertex) for vertex in vertices}


def _open_phases(link: Link, state: Mapping[Switch, int]) -> int:
    found = 0
    for switch in link.switches:
        found |= state[switch]
    return found
