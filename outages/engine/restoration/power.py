"""The power that passes switches, sources and generators, and its balance (eqs. 14, 15, 20 and 21)."""

from dataclasses import dataclass

import numpy as np

from feeders.engine.elements import Generator
from outages.engine.restoration.check import Check
from outages.engine.restoration.grid import is_dispatchable, output_range
from outages.engine.restoration.linear import LinearZone
from outages.engine.restoration.program import Terms, times
from outages.engine.restoration.switching import OPERATION, Switching
from outages.engine.restoration.zones import Arc, Switch, Zone

MVA = 1000.0  # the variables' unit, in kVA
HIGHEST_RATED_PU = 1.2  # a line at its rated current carries no more than this of its kVA


@dataclass(frozen=True, slots=True)
class Port:
    """Where a variable power leaves a zone."""

    vertex: int
    active: Terms
    reactive: Terms

    def along(self, weight: complex) -> Terms:
        return times(self.active, weight.real) + times(self.reactive, weight.imag)


class Power:
    def __init__(self, switching: Switching, check: Check) -> None:
        self.switching, self.program, self.check = switching, switching.program, check
        self.area, self.grid, self.limits = check.area, check.grid, check.limits
        self.linear = {zone: LinearZone(self.area, zone, check.is_ac) for zone in self.area.zones}
        self.ports: dict[Zone, list[Port]] = {zone: [] for zone in self.area.zones}
        self._output_room: dict[str, Port] = {}
        self._most_drawn, self._most_given = self._extremes()
        self.through = {switch: self._through(switch) for switch in self.area.switches if switch.arcs}
        for zone in self.area.zones:
            self._balance(zone)

    @property
    def rules_out_rings(self) -> bool:
        """With nothing that generates, the balance of power leaves no load on a ring without a root."""
        loaded = (linear for zone, linear in self.linear.items() if zone.loads)
        return not self._most_given.real and all(each.beyond_kva[0].real >= 1 for each in loaded)

    def island_room(self, master: Generator, axis: complex) -> Terms:
        """What it has left of its greatest output, in MW or Mvar."""
        return self._output_room[master.name].along(axis)

    def _extremes(self) -> tuple[complex, complex]:
        """The most that can flow away from a root, and back towards it."""
        drawn = given = 0j
        for zone, linear in self.linear.items():
            own = complex(linear.beyond_kva[0])
            drawn += complex(max(own.real, 0), max(own.imag, 0))
            given += complex(max(-own.real, 0), max(-own.imag, 0))
            for generator in zone.generators:
                least, most = output_range(generator)
                drawn += complex(max(-least.real, -generator.kw, 0), max(-least.imag, -generator.kvar, 0))
                given += complex(max(most.real, generator.kw, 0), max(most.imag, generator.kvar, 0))
        return drawn / MVA, given / MVA

    def _power(self, vertex: int, ranges: list[tuple[Terms, complex, complex]]) -> Port:
        """A power that is within the range whose condition holds, and nothing if none does."""
        pair = []
        for part in (np.real, np.imag):
            pair.append(power := [(self.program.variable(-np.inf), 1.0)])
            self.program.at_least(power + [t for on, low, _ in ranges for t in times(on, -part(low))], 0)
            self.program.at_most(power + [t for on, _, high in ranges for t in times(on, -part(high))], 0)
        return Port(vertex, *pair)

    def _through(self, switch: Switch) -> Port:
        """From the link's bus into its branch."""
        branch, drawn, given = switch.link.branch, self._most_drawn, self._most_given
        if self.check.has_limits and self.check.is_held(branch):
            most = HIGHEST_RATED_PU * self.limits.most_loading(branch) * self._rating(branch)
            drawn, given = (complex(min(each.real, most), min(each.imag, most)) for each in (drawn, given))
        forward, backward = (-given, drawn), (-drawn, given)
        ranges = [
            (self.switching.any_of([arc]), *(forward if arc.child is switch.zones[1] else backward))
            for arc in switch.arcs
        ]
        port = self._power(switch.link.bus, ranges)
        self.ports[switch.zones[0]].append(port)
        self.ports[switch.zones[1]].append(Port(switch.link.branch, port.along(-1), port.along(-1j)))
        return port

    def _balance(self, zone: Zone) -> None:
        """Eqs. 14 and 15."""
        for arc in zone.arcs_in:
            if arc.source:
                anything = [(self.switching.any_of([arc]), -self._most_drawn, self._most_given)]
                self.ports[zone].append(self._power(self._root_bus(arc), anything))
        self.ports[zone] += [self._generation(zone, generator) for generator in zone.generators]
        own = self.linear[zone].beyond_kva[0] / MVA
        for axis in (1, 1j):
            leaving = [term for port in self.ports[zone] for term in port.along(axis)]
            self.program.equal([*leaving, (self.switching.served[zone], (own / axis).real)], 0)

    def _generation(self, zone: Zone, generator: Generator) -> Port:
        """Eqs. 20 and 21 if the plan sets it. Else it runs as usual, unless it has lost its supply."""
        program, switching = self.program, self.switching
        stays = [(switching.stays[zone], 1.0)] if zone in switching.stays else []
        usual, bus = -complex(generator.kw, generator.kvar) / MVA, self.grid.before.bus(generator.bus)
        if not is_dispatchable(generator):
            return Port(bus, times(stays, usual.real), times(stays, usual.imag))
        is_set, as_usual = [(program.binary(OPERATION / 2), 1.0)], [(program.variable(0, bool(stays)), 1.0)]
        forms = switching.any_of([arc for arc in zone.arcs_in if arc.generator is generator])
        program.at_most([*is_set, *forms, *as_usual, (switching.served[zone], -1)], 0)
        program.at_most(as_usual + times(stays, -1), 0)
        program.at_least(as_usual + is_set + times(stays, -1), 0)
        least, most = output_range(generator)
        port = self._power(bus, [(is_set + forms, -most / MVA, -least / MVA), (as_usual, usual, usual)])
        running = is_set + forms + as_usual
        left = (
            port.active + times(running, most.real / MVA),
            port.reactive + times(running, most.imag / MVA),
        )
        self._output_room[generator.name] = Port(bus, *left)
        return port

    def _rating(self, branch: int) -> float:
        """In MVA, with the rest of its bank. The AC check alone holds a branch on a loop to its rating."""
        if self.grid.before.meshed[branch]:
            return np.inf
        return (
            sum(self.grid.before.branch_at(each).rating_kva or np.inf for each in self.grid.bank_of(branch))
            / MVA
        )

    def _root_bus(self, arc: Arc) -> int:
        root = arc.source or arc.generator
        assert root is not None
        return self.grid.before.bus(root.bus)
