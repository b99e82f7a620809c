"""The AC power flow of a part of the network, as the figures that limits apply to."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from feeders.engine.circuit import Circuit
from feeders.engine.elements import Elements, Generator, Source
from feeders.engine.legs import Reals
from feeders.engine.powerflow import PowerFlow, solve
from feeders.engine.topology import NONE, Topology
from outages.engine.restoration.grid import Grid

MOST_TAP_ROUNDS = 6
Outputs = Mapping[str, complex]  # kW + j kvar, by generator


@dataclass(frozen=True, slots=True)
class Flow:
    kva: complex  # away from the source
    loading: float  # of its rating


@dataclass
class State:
    """Keyed by the grid's vertices."""

    topology: Topology  # of the part, with vertices of its own
    root_kva: complex = 0j
    volts_pu: dict[int, dict[int, float]] = field(default_factory=dict)  # by bus, then phase
    flows: dict[int, Flow] = field(default_factory=dict)  # of the branches that have a rating
    regulated_pu: dict[str, float] = field(default_factory=dict)  # by regulator that is fed forwards


def part_of(
    grid: Grid,
    vertices: Collection[int],
    open_devices: Collection[str],
    root: Source | Generator,
    outputs: Outputs,
    dead_sources: Collection[str] = (),
) -> Topology:
    """What one source feeds with any others that loops join to it, or one generator as an island's source."""
    whole, elements = grid.before, grid.elements
    inside = set(vertices)
    branches = sorted(vertex for vertex in inside if vertex >= whole.first_branch)
    buses = sorted({whole.bus(root.bus), *(bus for branch in branches for bus in grid.ends[branch])})
    sources = [root if isinstance(root, Source) else Source(name=root.name, bus=root.bus)]
    if whole.loops:
        others = (each for each in elements.sources if each is not root and each.name not in dead_sources)
        sources += [each for each in others if whole.bus(each.bus) in inside]
    return Topology(
        Elements(
            buses=tuple(grid.wires.buses[bus] for bus in buses),
            sources=tuple(sources),
            branches=tuple(map(grid.wires.branch, branches)),
            devices=tuple(d for d in elements.devices if whole.branch(d.branch) in inside),
            loads=tuple(
                d
                for d, bus in zip(grid.wires.demands, whole.load_buses.tolist(), strict=True)
                if bus in inside
            ),
            generators=tuple(
                replace(each, kw=outputs[each.name].real, kvar=outputs[each.name].imag)
                for each in grid.generators
                if outputs.get(each.name) and whole.bus(each.bus) in inside
            ),
            shunts=tuple(shunt for shunt in elements.shunts if whole.bus(shunt.bus) in inside),
            regulators=tuple(each for each in elements.regulators if whole.branch(each.branch) in inside),
        ),
        open_devices,
    )


def summed(grid: Grid, part: Topology) -> State:
    """For a network with no impedances: each branch carries what is beyond it."""
    loads, generators = part.elements.loads, part.elements.generators
    buses = np.array([part.bus(each.bus) for each in (*loads, *generators)], dtype=np.intp)
    drawn = np.array(
        [complex(e.kw, e.kvar or 0) for e in loads] + [-complex(e.kw, e.kvar) for e in generators]
    )
    beyond = part.sum_below(buses, drawn.real) + 1j * part.sum_below(buses, drawn.imag)
    state = State(part, complex(beyond[part.roots[0]]))
    for vertex, branch in enumerate(part.elements.branches, part.first_branch):
        if branch.rating_kva:
            kva = complex(beyond[vertex])
            state.flows[grid.before.branch(branch.name)] = Flow(kva, abs(kva) / branch.rating_kva)
    return state


def solved(grid: Grid, part: Topology, held_pu: Mapping[str, float] | None = None) -> State:
    """With `held_pu`, regulators move their taps to hold those voltages, or to neutral if fed backwards."""
    circuit = _Regulated(part)
    flow = solve(circuit) if held_pu is None else _regulate(circuit, held_pu)
    state = State(part, _root_kva(flow), regulated_pu=_regulated_pu(flow))
    magnitudes = np.abs(flow.node_volts).tolist()
    for vertex, nodes in circuit.nodes.items():
        if vertex < part.first_branch:
            rated = circuit.phase_volts(vertex)
            by_phase = {number: magnitudes[node] / rated for number, node in nodes.items() if number <= 3}
            state.volts_pu[grid.before.bus(part.elements.buses[vertex].name)] = by_phase
    for vertex in circuit.branches:
        if (branch := part.branch_at(vertex)).rating_kva:
            volts, amperes = flow.flow_into(vertex, "from" if part.runs_forward(vertex) else "to")
            kva = complex(volts @ amperes.conj()) / 1000
            as_current = min(len(volts), 3) * float(np.abs(amperes).max()) * circuit.kv[vertex] / math.sqrt(3)
            used = abs(kva) if branch.kind == "transformer" else as_current
            state.flows[grid.before.branch(branch.name)] = Flow(kva, used / branch.rating_kva)
    return state


class _Regulated(Circuit):
    def __init__(self, topology: Topology) -> None:
        super().__init__(topology)
        self.taps = super().stored_taps

    @property
    def stored_taps(self) -> Reals:
        return self.taps


def _regulate(circuit: _Regulated, held_pu: Mapping[str, float]) -> PowerFlow:
    regulators = [regulator for regulator, _ in circuit.regulators]
    for _ in range(MOST_TAP_ROUNDS):
        flow = solve(circuit)
        now_pu, taps = _regulated_pu(flow), circuit.taps.copy()
        for position, each in enumerate(regulators):
            if each.name in held_pu and each.step_pu:
                tap = taps[position]
                wanted = tap * held_pu[each.name] / now_pu[each.name] if now_pu.get(each.name) else 1.0
                stepped = tap + int((wanted - tap) / each.step_pu + 1e-9) * each.step_pu
                taps[position] = min(max(stepped, each.min_tap_pu), each.max_tap_pu)
        if np.array_equal(taps, circuit.taps):
            break
        circuit.taps = taps
    return flow


def _regulated_pu(flow: PowerFlow) -> dict[str, float]:
    circuit, part = flow.circuit, flow.circuit.topology
    found = {}
    for regulator, stamp in circuit.regulators:
        vertex = part.branch(regulator.branch)
        if part.parent[vertex] != NONE and part.runs_forward(vertex) == (regulator.end == "to"):
            volts = np.abs(flow.node_volts[stamp.nodes[stamp.end(regulator.end)]][:3])
            found[regulator.name] = float(volts.mean()) / circuit.phase_volts(vertex)
    return found


def _root_kva(flow: PowerFlow) -> complex:
    """What an ideal source gives."""
    circuit, legs, volts = flow.circuit, flow.circuit.legs, flow.node_volts
    wires = circuit.admittance(flow.taps, circuit.stored_shunt_states, np.zeros(len(legs.first), complex))
    amperes = wires @ volts + legs.incidence.T @ legs.amperes(legs.across(volts), legs.rated_va)
    nodes = circuit.phase_nodes(circuit.topology.roots[0])
    return complex(volts[nodes] @ amperes[nodes].conj()) / 1000
