"""Holding one tree of a plan to the limits, with the AC power flow."""

from collections.abc import Iterator
from dataclasses import dataclass

from feeders.engine.elements import Generator
from foundation.errors import InputError
from outages.engine.restoration import ac_flow
from outages.engine.restoration.ac_flow import Outputs, State
from outages.engine.restoration.area import Area
from outages.engine.restoration.grid import output_range
from outages.engine.restoration.limits import Breach, Limits
from outages.engine.restoration.zones import Feeds, Zone, path_up

ROUNDING = 1e-7


@dataclass(frozen=True)
class Verdict:
    outputs: Outputs  # of the generators that the plan sets, but for an island's own
    state: State | None
    breaches: list[Breach]  # worst first


class Check:
    def __init__(self, area: Area, limits: Limits) -> None:
        self.area, self.limits, self.grid = area, limits, area.grid
        self.has_limits = self.grid.rules.network_limits
        self.is_ac = self.has_limits and limits.prepare(list(area.zone_of)) and area.has_impedances
        self._verdicts: dict[tuple[frozenset[object], ...], Verdict] = {}

    def __call__(self, tree: Feeds, outputs: Outputs) -> Verdict:
        key = (frozenset[object](tree.values()), frozenset[object](outputs.items()))
        if key not in self._verdicts:
            self._verdicts[key] = self._judge(tree, outputs)
        return self._verdicts[key]

    def usual_outputs(self, tree: Feeds) -> dict[str, complex]:
        """A generator that has lost its supply has tripped, and gives nothing when the load is picked up."""
        return {
            generator.name: complex(generator.kw, generator.kvar)
            for zone in tree
            for generator in zone.generators
            if all(arc is arc.child.present for arc in path_up(tree, zone))
        }

    def is_held(self, branch: int) -> bool:
        """To its rating. Not one that was overloaded already by a load that no plan can change."""
        return self.limits.most_loading(branch) <= self.grid.rules.loading or self.grid.is_on_a_route[branch]

    def _judge(self, tree: Feeds, outputs: Outputs) -> Verdict:
        first = next(iter(tree.values()))
        root = first.source or first.generator
        assert root is not None
        vertices = [vertex for zone in tree for vertex in zone.vertices]
        all_outputs = {**self.usual_outputs(tree), **outputs}
        dead = self.area.dead_sources
        part = ac_flow.part_of(self.grid, vertices, self._open_devices(tree), root, all_outputs, dead)
        try:
            held_pu = self.limits.held_pu
            state = (
                ac_flow.solved(self.grid, part, held_pu) if self.is_ac else ac_flow.summed(self.grid, part)
            )
        except InputError:
            return Verdict(outputs, None, [Breach("no_solution", root.name)])
        breaches = [*_beyond_its_range(first.generator, state.root_kva)] if first.generator else []
        if self.has_limits:
            breaches += [*self._voltages(tree, state, bool(outputs)), *self._loadings(state)]
        breaches = [breach for breach in breaches if breach.excess > ROUNDING]
        return Verdict(outputs, state, sorted(breaches, key=lambda breach: -breach.excess))

    def _open_devices(self, tree: Feeds) -> set[str]:
        used = {arc.switch for arc in tree.values()}
        names = set(self.area.incident.open_devices)
        for switch in self.area.switches:
            own = {device.name.lower() for device in switch.devices}
            names = names - own if switch in used else names | own
        return names

    def _voltages(self, tree: Feeds, state: State, has_set_generators: bool) -> Iterator[Breach]:
        """Nobody is kept off because the voltage on the usual path rises while the load beyond is lost."""
        as_usual: set[Zone | None] = set() if has_set_generators else {None}
        for zone, arc in tree.items():
            if arc.is_usual and arc.parent in as_usual:
                as_usual.add(zone)
        for bus, by_phase in state.volts_pu.items():
            if volts := self.limits.live_volts(bus, by_phase):
                name = self.grid.wires.buses[bus].name
                if min(volts) < (limit := self.limits.lowest_pu(bus)):
                    yield Breach("low_voltage", name, min(volts), limit, bus)
                elif (
                    max(volts) > (limit := self.limits.highest_pu(bus))
                    and self.area.zone_of[bus] not in as_usual
                ):
                    yield Breach("high_voltage", name, max(volts), limit, bus)

    def _loadings(self, state: State) -> Iterator[Breach]:
        for branch, flow in state.flows.items():
            if flow.loading > (limit := self.limits.most_loading(branch)) and self.is_held(branch):
                yield Breach("overload", self.grid.before.branch_at(branch).name, flow.loading, limit, branch)


def _beyond_its_range(generator: Generator, kva: complex) -> Iterator[Breach]:
    """Eqs. 20 and 21."""
    least, most = output_range(generator)
    for value, low, high, unit in (
        (kva.real, least.real, most.real, "kW"),
        (kva.imag, least.imag, most.imag, "kvar"),
    ):
        if not low <= value <= high:
            yield Breach("generator", generator.name, value, min(max(value, low), high), unit=unit)
