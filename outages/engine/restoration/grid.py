"""A network as it was switched before a fault, divided into zones by its devices. It serves every fault."""

from functools import cached_property

import numpy as np

from feeders.engine.assumptions import Assumptions
from feeders.engine.elements import Generator
from feeders.engine.phases import branch_phases
from feeders.engine.topology import NONE, Topology
from feeders.engine.zones import SwitchingZones
from outages.engine.restoration.problem import Rules
from outages.engine.restoration.wires import Wires


class Grid(SwitchingZones):
    """Vertices are numbered as in `before`."""

    def __init__(self, before: Topology, assumptions: Assumptions, rules: Rules) -> None:
        super().__init__(before)
        self.before, self.assumptions, self.rules = before, assumptions, rules
        self.generators = self.elements.generators if rules.generators else ()
        self.is_meshed = bool(before.loops or before.parallels)
        self.wires = Wires(before, rules.at_peak)

    @cached_property
    def is_barred(self) -> np.ndarray:
        """By vertex: it was dead only because of how the network was switched, so people may be at work."""
        return (self.before.enter == NONE) & (Topology(self.elements).enter != NONE)

    @cached_property
    def is_on_a_route(self) -> list[bool]:
        """By vertex: it is between sources, generators or ties, so a plan can add to what it carries."""
        neighbours: list[set[int]] = [set() for _ in range(self.vertex_count)]
        for branch, ends in self.ends.items():
            for bus in () if branch in self.first_of_bank else ends:
                neighbours[branch].add(bus)
                neighbours[bus].add(branch)
        roots = {*self.before.roots, *(self.before.bus(each.bus) for each in self.generators)}
        tips = [vertex for vertex, others in enumerate(neighbours) if len(others) == 1]
        for tip in tips:
            if tip not in roots and len(neighbours[tip]) == 1:
                tips.append(other := neighbours[tip].pop())
                neighbours[other].remove(tip)
        return [
            bool(neighbours[self.first_of_bank.get(vertex, vertex)]) for vertex in range(self.vertex_count)
        ]

    @cached_property
    def phase_count(self) -> list[int]:
        """By vertex: how many phases reached it before the fault."""
        counts, parents = [3] * self.vertex_count, self.before.parent.tolist()
        for vertex in self.before.order.tolist():
            if (parent := parents[vertex]) != NONE:
                bus, branch = sorted((vertex, parent))
                is_secondary = vertex == bus and self.before.branch_at(branch).kind == "transformer"
                counts[vertex] = min(self._phases_at(bus, branch), 3 if is_secondary else counts[parent])
        return counts

    def can_form(self, generator: Generator) -> bool:
        has_all_phases = len(generator.legs) == self.phase_count[self.before.bus(generator.bus)] == 3
        return generator.grid_forming and is_dispatchable(generator) and has_all_phases

    def _phases_at(self, bus: int, branch: int) -> int:
        """Of a branch with the rest of its bank."""
        phases = 0
        for member in self.bank_of(branch):
            phases |= branch_phases(
                self.before.branch_at(member), "from" if self.ends[member][0] == bus else "to"
            )
        return phases.bit_count()


def is_dispatchable(generator: Generator) -> bool:
    """One that usually runs and cannot hold a grid, such as a solar plant, is not ours to turn up."""
    return (generator.kw_max or 0.0) > 0 and (generator.grid_forming or not generator.kw)


def output_range(generator: Generator) -> tuple[complex, complex]:
    """Its least and greatest kW + j kvar. With no reactive limits, it has a power factor of 0.8."""
    most_kw = generator.kw_max or 0.0
    least_kvar = -0.75 * most_kw if generator.kvar_min is None else generator.kvar_min
    most_kvar = 0.75 * most_kw if generator.kvar_max is None else generator.kvar_max
    return complex(generator.kw_min or 0.0, least_kvar), complex(most_kw, most_kvar)
