"""Tracing by phase, against a search of every single conductor."""

from hypothesis import given, settings
from hypothesis import strategies as st

from feeders.engine.as_operated import topology_as_operated
from feeders.engine.assumptions import Assumptions
from feeders.engine.elements import Branch, Bus, Device, Elements, Source
from feeders.engine.operations import Switch, normally_open
from feeders.engine.phases import ALL, BITS, letters_of, mask_of
from feeders.engine.switch_states import off_normal
from feeders.engine.topology import Topology
from feeders.engine.tracing import Tracer
from feeders.engine.zones import SwitchingZones, protective_zones
from reliability.engine.prediction.grid import build_grid

masks = st.sampled_from([ALL, ALL, ALL, 1, 2, 3, 4, 5, 6])
open_masks = st.sampled_from([0, 0, ALL, ALL, 1, 2, 3, 4, 5, 6])
ends = st.sampled_from(["from", "to"])
quickly = settings(max_examples=300, deadline=None, derandomize=True)


@st.composite
def operated_networks(draw, phases=masks, open_phases=open_masks):
    """A forest with ties, and any state of its devices, of some cuts and of some jumpers."""
    names = [f"b{n}" for n in range(draw(st.integers(3, 8)))]
    sources = draw(st.integers(1, 2))
    pairs = st.lists(st.sampled_from(names), min_size=2, max_size=2, unique=True)
    spans = [(draw(st.sampled_from(names[:n])), names[n]) for n in range(sources, len(names))]
    ties = draw(st.lists(pairs, max_size=2))
    branches, devices = [], []
    for n, buses in enumerate([*spans, *ties]):
        first, second = draw(st.permutations(buses))
        branches.append(Branch(name=f"l{n}", from_bus=first, to_bus=second, phases=letters_of(draw(phases))))
        if n >= len(spans):
            devices.append(Device(name=f"t{n}", branch=f"l{n}", end=draw(ends), normally_open=True))
        devices += [Device(name=f"d{n}{end}", branch=f"l{n}", end=end) for end in draw(st.sets(ends))]
    elements = Elements(
        buses=tuple(Bus(name=name) for name in names),
        sources=tuple(Source(name=name, bus=name) for name in names[:sources]),
        branches=tuple(branches),
        devices=tuple(sorted(devices, key=lambda device: device.name)),
    )
    switches = [Switch("device", device.name) for device in elements.devices]
    switches += [Switch("cut", b.name) for b in draw(st.lists(st.sampled_from(branches), max_size=2))]
    switches += [Switch("jumper", *sorted(buses)) for buses in draw(st.lists(pairs, max_size=2))]
    return Topology(elements), {switch: draw(open_phases) for switch in switches}


def conductors(topology, state, bit):
    """The closed pieces of one phase: from a branch's middle to each of its buses, and the jumpers."""
    found, has_phase = [], {source.bus for source in topology.elements.sources}
    for vertex, branch in enumerate(topology.elements.branches, topology.first_branch):
        for end, bus in (("from", branch.from_bus), ("to", branch.to_bus)):
            on_it = [d for d in topology.elements.devices if (d.branch, d.end) == (branch.name, end)]
            switches = [Switch("cut", branch.name), *(Switch("device", d.name) for d in on_it)]
            if mask_of(branch.phases) & bit:
                has_phase.add(bus)
                if not any(state.get(each, normally_open(each, topology)) & bit for each in switches):
                    found.append((vertex, topology.bus(bus)))
    for switch, open_phases in state.items():
        if switch.kind == "jumper" and not open_phases & bit and {switch.name, switch.other} <= has_phase:
            found.append((topology.bus(switch.name), topology.bus(switch.other)))
    return found


def reached(starts, pieces):
    found = set(starts)
    while further := {far for piece in pieces for near, far in (piece, piece[::-1]) if near in found} - found:
        found |= further
    return found


def has_loop(topology, state):
    for bit in BITS:
        pieces = [*conductors(topology, state, bit), *((-1, root) for root in topology.roots)]
        if any(b in reached([a], pieces[:n] + pieces[n + 1 :]) for n, (a, b) in enumerate(pieces)):
            return True
    return False


@quickly
@given(operated_networks())
def test_the_energized_phases_are_those_that_a_conductor_joins_to_a_source(case):
    topology, state = case
    expected = dict.fromkeys(range(len(topology.parent)), 0)
    for bit in BITS:
        for vertex in reached(topology.roots, conductors(topology, state, bit)):
            expected[vertex] |= bit
    assert Tracer(topology, state).energized(state) == expected
    assert Tracer(topology, state).energized(off_normal(state, topology)) == expected


@quickly
@given(operated_networks())
def test_a_loop_is_found_if_there_is_one_and_opening_what_closes_it_leaves_none(case):
    topology, state = case
    closing = Tracer(topology, state).loops(state)
    assert bool(closing) == has_loop(topology, state)
    assert not has_loop(topology, state | dict.fromkeys(closing, ALL))


@quickly
@given(operated_networks())
def test_in_a_radial_state_a_phase_depends_on_the_switches_whose_opening_drops_it(case):
    topology, state = case
    tracer = Tracer(topology, state)
    if tracer.loops(state):
        return
    energized, tree = tracer.energized(state), tracer.tree(state)
    without = {switch: tracer.energized(state | {switch: ALL}) for switch in state}
    for bus in range(topology.first_branch):
        for bit in (bit for bit in BITS if energized[bus] & bit):
            assert set(tree.upstream(bus, bit)) == {s for s in state if not without[s][bus] & bit}


@quickly
@given(operated_networks(st.just(ALL), st.sampled_from([0, ALL])))
def test_cuts_and_jumpers_made_into_elements_energize_the_same_places(case):
    topology, state = case
    operated = topology_as_operated(topology, off_normal(state, topology))
    energized = Tracer(topology, state).energized(state)
    assert {vertex: operated.is_fed(vertex) for vertex in energized} == {
        v: bool(p) for v, p in energized.items()
    }


@quickly
@given(operated_networks(phases=st.just(ALL)))
def test_the_zones_of_dispatch_restoration_and_prediction_are_those_of_the_trace(case):
    topology, _ = case
    tree, grid = Tracer(topology).tree({}), build_grid(topology, Assumptions())
    fed = topology.order.tolist()
    traced = [(topology.source_of(vertex), frozenset(tree.upstream(vertex))) for vertex in fed]
    for zones in (SwitchingZones(topology).zone_of[fed].tolist(), grid.zone.tolist()):
        assert len({*zip(zones, traced, strict=True)}) == len({*zones}) == len({*traced})
    protective = protective_zones(topology, kinds=["switch"])
    for vertex in fed:
        device = protective.device_at.get(protective.top_of[vertex])
        assert device == next((switch.name for switch in tree.upstream(vertex)), None)
