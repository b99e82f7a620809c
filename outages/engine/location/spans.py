"""The lines of a circuit as arrays over phases A, B, C, and distances along them in ohms."""

import numpy as np

from feeders.engine.circuit import Circuit
from feeders.engine.legs import Indices, Reals
from feeders.engine.topology import NONE
from outages.engine.location.fault_types import FAULT_TYPES, type_chances
from outages.engine.location.lines import Lines

# What a fault does to the readings is taken as straight over a piece of line this long, as a share of its
# distance from the root.
PIECE_SHARE = 0.04
MOST_PIECES = 40


class Spans:
    """Each array has a row for each of `lines`. An absent phase has node 0 and no impedance."""

    def __init__(self, circuit: Circuit, lines: Lines) -> None:
        topology = self._topology = circuit.topology
        self._vertices = lines.vertices
        count = len(lines.vertices)
        self.from_nodes, self.to_nodes = np.zeros((2, count, 3), np.intp)
        self.series_ohms = np.zeros((count, 3, 3), complex)
        for line, vertex in enumerate(lines.vertices.tolist()):
            stamp = circuit.branches[vertex]
            numbers, width = stamp.primitive.from_nodes, len(stamp.primitive.from_nodes)
            if width != len(stamp.primitive.to_nodes):
                continue
            wires = np.array([wire for wire, number in enumerate(numbers) if number <= 3], np.intp)
            phases = np.array(numbers)[wires] - 1
            self.from_nodes[line, phases] = stamp.nodes[wires]
            self.to_nodes[line, phases] = stamp.nodes[wires + width]
            ohms = np.linalg.inv(-stamp.primitive.siemens[:width, width:])
            self.series_ohms[line, phases[:, None], phases] = ohms[wires[:, None], wires]
        self.has_phase = self.from_nodes > 0
        self.type_chances = dict(zip(FAULT_TYPES, type_chances(self.has_phase).T, strict=True))
        self.runs_forward = np.array([topology.runs_forward(vertex) for vertex in lines.vertices.tolist()])
        self.is_chord = np.isin(lines.vertices, list(topology.chords))
        root_kv = circuit.kv[topology.roots[0]]
        self.to_root_ohms = np.array([(root_kv / circuit.kv[v]) ** 2 for v in lines.vertices.tolist()])
        self.length_ohms = np.abs(self.series_ohms).max(axis=(1, 2)) * self.to_root_ohms
        self.start_ohms = self._sum_above(self.length_ohms)
        in_pieces = self.length_ohms / np.maximum(PIECE_SHARE * self.start_ohms, 1e-9)
        self.pieces = np.ceil(in_pieces).clip(1, MOST_PIECES).astype(np.intp)
        self.zones = self._zones(circuit)

    def depth_ohms(self, line: Indices | int, fraction: Reals | float) -> Reals:
        """From the root."""
        outward = np.where(self.runs_forward[line], fraction, 1 - np.asarray(fraction))
        return self.start_ohms[line] + outward * self.length_ohms[line]

    def ohms_between(self, line: int, fraction: float, others: Indices, fractions: Reals) -> Reals:
        """Along the feeder, from one place to many."""
        topology, vertex = self._topology, self._vertices[line]
        entered = topology.enter[vertex]
        is_above = (topology.enter[self._vertices] <= entered) & (entered < topology.leave[self._vertices])
        on_path = self.length_ohms * is_above
        depth, depths = self.depth_ohms(line, fraction), self.depth_ohms(others, fractions)
        shared = np.minimum((self._sum_above(on_path) + on_path)[others], np.minimum(depth, depths))
        return depth + depths - 2 * shared

    def _sum_above(self, values: Reals) -> Reals:
        """For each line, the total over the lines that feed it."""
        topology = self._topology
        enter, leave, size = (
            topology.enter[self._vertices],
            topology.leave[self._vertices],
            len(topology.order) + 1,
        )
        steps = np.bincount(enter + 1, values, size) - np.bincount(leave, values, size)
        return np.cumsum(steps)[enter]

    def _zones(self, circuit: Circuit) -> list[Indices]:
        """Lines with no transformer between them, so that a fault's phases look alike from the root."""
        topology = circuit.topology
        regulated = {topology.branch(regulator.branch) for regulator, _ in circuit.regulators}
        zone = {NONE: NONE}
        for vertex, parent in zip(
            topology.order.tolist(), topology.parent[topology.order].tolist(), strict=True
        ):
            is_branch = vertex >= topology.first_branch and vertex not in regulated
            starts = is_branch and topology.branch_at(vertex).kind == "transformer"
            zone[vertex] = vertex if starts else zone[parent]
        of_line = np.array([zone[vertex] for vertex in self._vertices.tolist()])
        return [np.flatnonzero(of_line == top) for top in np.unique(of_line)]
