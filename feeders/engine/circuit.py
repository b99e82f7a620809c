"""The fed part of a network as a nodal circuit.

Node 0 is ground, and stands for an absent phase too. Then come the nodes whose voltage is imposed, and then
the rest, leaves first, so that the admittance matrix of a radial network factorises with no fill.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from feeders.engine.admittance import PHASES, has_impedance, primitive_of
from feeders.engine.elements import Generator, Load, Primitive, Regulator, Shunt
from feeders.engine.legs import Attachment, Complexes, Indices, Legs, Reals
from feeders.engine.topology import NONE, Topology
from foundation.errors import InputError

GROUND = 0
FLOATING_BELOW = 1e-3  # of a winding's own admittance
LEAK_SIEMENS = 1e-12  # keeps a conductor that nothing feeds from making the matrix singular
LEAK_FRACTION = 1e-14  # does so beside the admittance of a switch, where rounding would lose the other


@dataclass(frozen=True, slots=True, eq=False)
class Stamp:
    """An element's admittance and the circuit nodes that it joins: the from-end's, then the to-end's."""

    nodes: Indices
    primitive: Primitive

    def end(self, name: str) -> slice:
        count = len(self.primitive.from_nodes)
        return slice(count) if name == "from" else slice(count, None)


class Circuit:
    """A junction is a fed bus, by its vertex, or the open end of a fed branch, by the branch's vertex.

    With `imposed_root`, the voltage of the topology's root is given, and nothing else at that bus counts.
    A loop that leads back there ends at `far_root`, a junction of the same voltage, so that what the root
    gives is what the head branch carries. Otherwise each source is a balanced voltage behind its own
    impedance.
    """

    def __init__(self, topology: Topology, *, imposed_root: bool = False) -> None:
        self.topology = topology
        elements = topology.elements
        fed = topology.order.tolist()
        self.kv = self._rated_kv(fed)
        self.far_root = len(topology.parent) if imposed_root else NONE
        primitives = {vertex: self._primitive(vertex) for vertex in fed if vertex >= topology.first_branch}
        self.ends = {vertex: self._junctions_of(vertex) for vertex in primitives}

        numbers: dict[int, set[int]] = defaultdict(set)
        for vertex, primitive in primitives.items():
            for junction, nodes in zip(
                self.ends[vertex], (primitive.from_nodes, primitive.to_nodes), strict=True
            ):
                numbers[junction].update(nodes)
        sources = [] if imposed_root else list(elements.sources)
        for source in sources:
            numbers[topology.bus(source.bus)].update(
                source.primitive.from_nodes if source.primitive else PHASES
            )
        for junction, node in self._star_points():
            if junction in numbers and junction not in topology.roots:
                numbers[junction].add(node)
        behind_impedance = {topology.bus(source.bus) for source in sources if source.primitive}
        imposed = [root for root in topology.roots if root not in behind_impedance]
        imposed += [self.far_root] * (self.far_root in numbers)
        free = [junction for junction in reversed(fed) if junction in numbers and junction not in imposed]

        self.nodes: dict[int, dict[int, int]] = {}  # by junction, then by node number
        self.node_count = 1
        self._number(imposed, numbers)
        self.first_free = self.node_count
        self._number(free, numbers)

        self.branches = {vertex: self._stamp(primitives[vertex], *ends) for vertex, ends in self.ends.items()}
        self.sources = [self._stamp(s.primitive, topology.bus(s.bus)) for s in sources if s.primitive]
        skipped = topology.roots if imposed_root else []
        live = {name: bus for name, bus in topology.buses.items() if bus in self.nodes and bus not in skipped}
        self.shunts: list[tuple[Shunt, Stamp]] = [
            (shunt, self._stamp(shunt.primitive, live[shunt.bus.lower()]))
            for shunt in elements.shunts
            if shunt.bus.lower() in live
        ]
        self.regulators: list[tuple[Regulator, Stamp]] = [
            (regulator, self.branches[vertex])
            for regulator in elements.regulators
            if (vertex := topology.branch(regulator.branch)) in self.branches
        ]
        attached: list[Load | Generator] = [*elements.loads, *elements.generators]
        attachments = (
            Attachment(element, self.nodes[bus], self.kv[bus])
            for element in attached
            if (bus := live.get(element.bus.lower())) is not None
        )
        self.legs = Legs.of(attachments, self.node_count)
        tapped = {id(stamp) for _, stamp in self.regulators}
        fixed = [stamp for stamp in (*self.branches.values(), *self.sources) if id(stamp) not in tapped]
        wires = self._assemble([(s.nodes, s.primitive.siemens) for s in fixed])
        leak = LEAK_SIEMENS + LEAK_FRACTION * np.abs(wires.diagonal())
        self._fixed_admittance = wires + sparse.diags_array(leak)

    @property
    def stored_taps(self) -> Reals:
        return np.array([regulator.tap_pu for regulator, _ in self.regulators])

    @property
    def stored_shunt_states(self) -> Reals:
        return np.array([float(shunt.is_on) for shunt, _ in self.shunts])

    @cached_property
    def is_ungrounded(self) -> NDArray[np.bool_]:
        """Which generating legs run to ground beyond a winding that has none, such as a delta.

        Nothing but such legs fixes the voltage of the neutral there, so a matrix needs them in it.
        """
        legs, topology = self.legs, self.topology
        found = (legs.rated_va.real < 0) & (legs.second == GROUND)
        if found.any():
            floats = {NONE: False}
            order = topology.order.tolist()
            for vertex, parent in zip(order, topology.parent[order].tolist(), strict=True):
                is_winding = (
                    parent >= topology.first_branch and topology.branch_at(parent).kind == "transformer"
                )
                floats[vertex] = self._floats_beyond(parent, floats[parent]) if is_winding else floats[parent]
            found &= np.array([floats[topology.bus(owner.bus)] for owner in legs.owners])[legs.owner]
        return found

    def _floats_beyond(self, transformer: int, floats_before: bool) -> bool:
        """Whether raising all the far nodes together draws no current that can return through ground."""
        stamp = self.branches[transformer]
        near, far = (
            stamp.end(end) for end in ("from", "to")[:: 1 if self.topology.runs_forward(transformer) else -1]
        )
        own, mutual = stamp.primitive.siemens[far, far], stamp.primitive.siemens[near, far].sum(axis=1)
        least = FLOATING_BELOW * np.abs(own).max()
        passes_it_on = (
            np.abs(mutual.sum()) > FLOATING_BELOW * np.abs(stamp.primitive.siemens[near, far]).max()
        )
        return bool(np.abs(own.sum()) < least or (floats_before and passes_it_on))

    def phase_nodes(self, junction: int) -> list[int]:
        return [self.nodes.get(junction, {}).get(phase, GROUND) for phase in PHASES]

    def phase_volts(self, vertex: int) -> float:
        """Rated, to ground."""
        return 1000 * self.kv[vertex] / math.sqrt(3)

    def admittance(self, taps: Reals, shunt_states: Reals, leg_siemens: Complexes) -> sparse.csr_array:
        blocks = [(stamp.nodes, siemens) for stamp, siemens in self.tapped(taps).items()]
        blocks += [
            (s.nodes, s.primitive.siemens * on) for (_, s), on in zip(self.shunts, shunt_states, strict=True)
        ]
        legs = self.legs.incidence.T @ sparse.diags_array(leg_siemens) @ self.legs.incidence
        return sparse.csr_array(self._fixed_admittance + self._assemble(blocks) + legs)

    def tapped(self, taps: Reals) -> dict[Stamp, Complexes]:
        """The admittance of each regulated branch. A tap t divides its winding's rows and columns by t."""
        siemens: dict[Stamp, Complexes] = {}
        for (regulator, stamp), tap in zip(self.regulators, taps, strict=True):
            scale = np.ones(len(stamp.nodes))
            scale[stamp.end(regulator.end)] = 1 / tap
            siemens[stamp] = siemens.get(stamp, stamp.primitive.siemens) * np.outer(scale, scale)
        return siemens

    def feeding_pairs(self) -> Iterator[tuple[int, int]]:
        """Each junction but the roots, after the junction that feeds it; parents first."""
        topology = self.topology
        for junction in topology.order.tolist():
            if junction in self.nodes and (parent := int(topology.parent[junction])) != NONE:
                yield (
                    (parent if junction >= topology.first_branch else int(topology.parent[parent])),
                    junction,
                )

    def _star_points(self) -> Iterator[tuple[int, int]]:
        """The bus and node of each neutral of a capacitor bank or load. No branch reaches one that floats."""
        elements = self.topology.elements
        used = [(shunt.bus, shunt.primitive.from_nodes) for shunt in elements.shunts]
        used += [(load.bus, leg) for load in elements.loads if len(load.legs) > 1 for leg in load.legs]
        for bus, nodes in used:
            yield from ((self.topology.bus(bus), node) for node in nodes if node > max(PHASES))

    def _number(self, junctions: list[int], numbers: dict[int, set[int]]) -> None:
        for junction in junctions:
            self.nodes[junction] = {n: i for i, n in enumerate(sorted(numbers[junction]), self.node_count)}
            self.node_count += len(numbers[junction])

    def _rated_kv(self, fed: list[int]) -> dict[int, float]:
        """A bus with no rating has that of the bus that feeds it."""
        topology, buses = self.topology, self.topology.elements.buses
        at_sources = {topology.bus(source.bus): source.kv for source in topology.elements.sources}
        kv: dict[int, float] = {}
        for vertex in fed:
            own = buses[vertex].kv if vertex < topology.first_branch else None
            rating = own or kv.get(int(topology.parent[vertex])) or at_sources.get(vertex)
            kv[vertex] = rating or self._kv_from_upstream(vertex)
        return kv

    def _kv_from_upstream(self, root: int) -> float:
        elements = self.topology.elements
        whole = Topology(elements, self.topology.open_devices)
        at_sources = {whole.bus(source.bus): source.kv for source in elements.sources}
        for vertex in whole.path_up(root):
            if vertex < whole.first_branch and (kv := elements.buses[vertex].kv or at_sources.get(vertex)):
                return kv
        raise InputError(f"neither bus {elements.buses[root].name} nor its source has a rated voltage")

    def _primitive(self, vertex: int) -> Primitive:
        branch = self.topology.branch_at(vertex)
        if branch.kind in ("line", "cable") and not has_impedance(branch):
            raise InputError(f"branch {branch.name} has no impedance")
        if branch.kind != "transformer":
            return primitive_of(branch)
        from_kv, to_kv = (
            self.kv.get(self.topology.bus(b), self.kv[vertex]) for b in (branch.from_bus, branch.to_bus)
        )
        return primitive_of(branch, from_kv / to_kv)

    def _junctions_of(self, vertex: int) -> tuple[int, int]:
        topology, branch = self.topology, self.topology.branch_at(vertex)

        def junction(bus: int) -> int:
            if self.far_root != NONE and topology.chords.get(vertex) == bus == topology.roots[0]:
                return self.far_root
            return bus if topology.is_closed(vertex, bus) else vertex

        return junction(topology.bus(branch.from_bus)), junction(topology.bus(branch.to_bus))

    def _stamp(self, primitive: Primitive, from_junction: int, to_junction: int = NONE) -> Stamp:
        nodes = [self.nodes[from_junction].get(number, GROUND) for number in primitive.from_nodes]
        nodes += [self.nodes[to_junction][number] for number in primitive.to_nodes]
        return Stamp(np.array(nodes, dtype=np.intp), primitive)

    def _assemble(self, blocks: list[tuple[Indices, Complexes]]) -> sparse.coo_array:
        blocks = [*blocks, (np.zeros(1, np.intp), np.zeros((1, 1), complex))]  # there may be no other
        rows = np.concatenate([nodes.repeat(len(nodes)) for nodes, _ in blocks])
        columns = np.concatenate([np.tile(nodes, len(nodes)) for nodes, _ in blocks])
        values = np.concatenate([siemens.ravel() for _, siemens in blocks])
        return sparse.coo_array((values, (rows, columns)), shape=(self.node_count, self.node_count))
