"""Feeders, parallels and loops of small networks, each worked out by hand."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from feeders.engine.elements import Branch, Bus, Device, Elements, Load, Source
from feeders.engine.feeders import find_feeders, joined_feeders, loads_by_feeder
from feeders.engine.topology import Topology

KINDS = {"t": "transformer", "k": "link"}  # by a name's first letter; the others are lines of 1 km


def network(branches, loads, devices="", kv=None, names=None, sources=("grid",)):
    """A branch is name:from-to, and a device name:kind@branch, with ! if it is normally open."""
    records = []
    for name, ends in (each.split(":") for each in branches.split()):
        kind, (near, far) = KINDS.get(name[0], "line"), ends.split("-")
        own = {"length_km": float(kind == "line"), "feeder_name": (names or {}).get(name, "")}
        records.append(Branch(name=name, from_bus=near, to_bus=far, kind=kind, **own))
    buses = dict.fromkeys(bus for each in records for bus in (each.from_bus, each.to_bus))
    return Elements(
        buses=tuple(Bus(name=bus, kv=(kv or {}).get(bus)) for bus in buses),
        sources=tuple(Source(name=bus, bus=bus) for bus in sources),
        branches=tuple(records),
        devices=tuple(
            Device(name=name, kind=kind, branch=on.rstrip("!"), normally_open=on.endswith("!"))
            for name, kind, on in (each.replace("@", ":").split(":") for each in devices.split())
        ),
        loads=tuple(Load(name=bus, bus=bus, customers=1) for bus in loads.split()),
    )


def feeders(elements, *opened):
    topology = Topology(elements)
    topology = topology.switched(opened) if opened else topology
    return {name: " ".join(each.name for each in own) for name, own in loads_by_feeder(topology).items()}


STATION = {"grid": 115, "bar": 12.47}
THREE = "t:grid-bar ka:bar-a0 la:a0-a kb:bar-b0 lb:b0-b kc:bar-c0 lc:c0-c"
SWITCHES = "ka:switch@ka kb:switch@kb kc:switch@kc"


def test_plain_switches_at_a_busbar_start_feeders():
    assert feeders(network(THREE, "a b c", SWITCHES, STATION)) == {"ka": "a", "kb": "b", "kc": "c"}


def test_loads_on_the_busbar_are_a_feeder_of_their_own():
    found = feeders(network(THREE, "bar a b c", SWITCHES, STATION))
    assert found == {"t": "bar", "ka": "a", "kb": "b", "kc": "c"}
    renamed = feeders(network(THREE, "bar a b c", SWITCHES, STATION, {"t": "Station"}))
    assert renamed == {"Station": "bar", "ka": "a", "kb": "b", "kc": "c"}


def test_switching_moves_no_start_and_no_name():
    elements = network(THREE + " lt:a-b", "a b c", SWITCHES + " tie:switch@lt!", STATION)
    assert feeders(elements, "ka", "kc") == {"kb": "a b"}


def test_switches_beyond_a_breaker_divide_one_feeder():
    elements = network("k:grid-f la:f-a lb:f-b", "a b", "cb:breaker@k sa:switch@la sb:switch@lb")
    assert feeders(elements) == {"cb": "a b"}


def test_a_row_of_breakers_beyond_the_main_one():
    devices = "main:breaker@km ca:breaker@la cb:breaker@lb"
    elements = network("t:grid-lv km:lv-bar la:bar-a lb:bar-b", "a b", devices, STATION | {"lv": 12.47})
    assert feeders(elements) == {"ca": "a", "cb": "b"}


def test_each_substation_on_a_subtransmission_line_has_its_feeder():
    branches = "t0:grid-h1 l12:h1-h2 l23:h2-h3 t1:h1-m1 t2:h2-m2 t3:h3-m3 la:m1-a lb:m2-b lc:m3-c ld:c-d"
    kv = {"grid": 115, "h1": 69} | dict.fromkeys(["m1", "m2", "m3"], 12.47)
    assert feeders(network(branches, "a b c d", "r2:recloser@ld", kv)) == {"t1": "a", "t2": "b", "r2": "c d"}


def test_step_down_banks_along_a_loaded_feeder_are_part_of_it():
    kv = {"grid": 115, "bar": 34.5, "m1": 13.2, "m2": 13.2}
    elements = network("t:grid-bar l:bar-a t1:a-m1 t2:a-m2", "a m1 m2", kv=kv)
    assert feeders(elements) == {"t": "a m1 m2"}


@pytest.mark.parametrize("branch", ["ka", "la"])
def test_staff_name_one_of_the_feeders_found(branch):
    elements = network(THREE, "a b c", SWITCHES, STATION, {branch: "North"})
    assert feeders(elements) == {"North": "a", "kb": "b", "kc": "c"}
    assert Topology(elements).branch("ka") in find_feeders(Topology(elements))[0].vertices


def test_a_feeder_may_start_within_another():
    elements = network("l1:grid-a l2:a-b l3:b-c", "a b c", names={"l1": "Town", "l2": "Town", "l3": "Farms"})
    assert feeders(elements) == {"Town": "a b", "Farms": "c"}
    assert joined_feeders(Topology(elements)) == [{"Town", "Farms"}]


def test_a_named_branch_that_is_backfed_starts_nothing():
    devices = "ca:breaker@la cb:breaker@lb tie:switch@lt!"
    elements = network("la:grid-a lb:grid-b lt:a-b", "a b", devices, names={"la": "A", "lb": "B"})
    assert feeders(elements, "ca") == {"B": "a b"}


@pytest.mark.parametrize(
    ("branches", "loads", "is_parallel"),
    [
        ("t1:grid-a t2:grid-a t3:a-grid", "a", True),
        ("l0:grid-a l1:a-b l2:b-a", "a b", True),
        ("k1:grid-h1 t1:h1-m1 k3:m1-a k2:grid-h2 t2:h2-m2 k4:m2-a", "a", True),
        ("l:grid-h1 lb:h1-h2 t1:h1-m1 t2:h2-m2 lc:m1-a ld:m2-a", "a", True),
        ("l:grid-h1 lb:h1-h2 t1:h1-m1 t2:h2-m2 lc:m1-a ld:m2-a", "a m2", False),
        ("l0:grid-a l1:a-b l2:b-c l3:c-a", "c", False),
    ],
)
def test_parallel_paths_are_no_loop_and_one_feeder(branches, loads, is_parallel):
    topology = Topology(network(branches, loads))
    assert (bool(topology.parallels), bool(topology.loops)) == (is_parallel, not is_parallel)
    [feeder] = find_feeders(topology)
    assert len(feeder.vertices) == len(topology.order) - 1


def test_a_loop_is_broken_at_a_closed_tie_or_else_at_a_device():
    ring = "l1:grid-a l2:a-b l3:b-c l4:c-d l5:d-e l6:e-grid"

    def broken_at(devices, opened=None):
        topology = Topology(network(ring, "a b c d e", devices), opened)
        [(branch, bus)] = topology.chords.items()
        return topology.branch_at(branch).name, topology.elements.buses[bus].name

    assert broken_at("") in (("l3", "c"), ("l4", "c"))
    assert broken_at("s:switch@l2") == ("l2", "a")
    assert broken_at("s:switch@l2 far:switch@l4 tie:switch@l6!", ()) == ("l6", "e")


def test_no_trunk_is_taken_to_be_fed_through_a_single_phase_tie():
    elements = network("l1:grid-a l2:a-b l3:b-c k:grid-c", "a b c", "s:switch@l1 tie:switch@k")
    elements = replace(elements, branches=(*elements.branches[:3], replace(elements.branches[3], phases="A")))
    topology = Topology(elements)
    assert topology.loops == [topology.branch("k")]


def test_named_feeders_that_touch_with_no_switch_between_keep_their_own():
    branches = "ka:grid-a0 la:a0-a lx:a-x ly:x-b kb:grid-b0 lb:b0-b"
    elements = network(branches, "a b", "ca:breaker@ka cb:breaker@kb", names={"la": "A", "lb": "B"})
    assert feeders(elements) == {"A": "a", "B": "b"}


def test_two_sources_in_one_loop_have_joined_feeders():
    elements = network("la:s1-a lt:a-b lb:s2-b", "a b", "s:switch@lt", sources=("s1", "s2"))
    assert feeders(elements) == {"la": "a", "lb": "b"}
    assert joined_feeders(Topology(elements)) == [{"la", "lb"}]


@pytest.mark.parametrize("seed", range(40))
def test_the_trees_of_any_mesh_span_what_is_joined_to_a_source(seed):
    draw = random.Random(seed)
    pairs = [(draw.randrange(bus), bus) for bus in range(1, 14)]
    pairs += [draw.sample(range(14), 2) for _ in range(5)]
    names = [f"{draw.choice('llkt')}{number}" for number in range(len(pairs))]
    devices = " ".join(f"d{name}:switch@{name}{draw.choice('!   ')}" for name in draw.sample(names, 8))
    branches = " ".join(f"{name}:b{a}-b{b}" for name, (a, b) in zip(names, pairs, strict=True))
    elements = network(branches, "b3 b7 b11 b12", devices, sources=("b0", "b9")[: 1 + seed % 2])
    elements = replace(elements, buses=tuple(Bus(name=f"b{number}") for number in range(14)))
    topology = Topology(elements)

    opened = {device.branch for device in elements.devices if device.normally_open}
    closed = [pair for name, pair in zip(names, pairs, strict=True) if name not in opened]
    _, part = connected_components(coo_array(([1] * len(closed), tuple(zip(*closed, strict=True))), (14, 14)))
    fed = [bus for bus in range(14) if part[bus] in part[topology.roots]]
    assert [bus for bus in range(14) if topology.is_fed(bus)] == fed
    assert len(topology.chords) == sum(a in fed for a, _ in closed) - len(fed) + len(topology.roots)
    for closing in topology.chords:
        ring = topology.ring(closing)
        assert all(b in topology.neighbours(a) for a, b in pairwise(ring))
    listed = [load.name for own in loads_by_feeder(topology).values() for load in own]
    assert sorted(listed) == sorted(f"b{bus}" for bus in (3, 7, 11, 12) if bus in fed)
