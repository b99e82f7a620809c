"""The checks on random dirty networks, against graph search and the tracing by phase."""

import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from feeders.engine import data_quality, phasing
from feeders.engine.elements import Branch, Bus, Device, Elements, Load, Source
from feeders.engine.phases import load_phases
from feeders.engine.phasing import reconcile_phases
from feeders.engine.topology import Topology
from feeders.engine.tracing import Tracer

BUSES = 30
PHASINGS = ["", "A", "B", "C", "AB", "AC", "BC", "ABC"]


def dirty(seed, flaws=0.15):
    """A tree from two sources, with spans missing, added, reversed, switched off and on wrong phases."""
    chance, branches, loads, phases = random.Random(seed), [], [], {0: "ABC", 1: "ABC"}

    def is_flawed():
        return chance.random() < flaws

    for bus in range(2, BUSES):
        near = chance.randrange(max(bus - 4, 0), bus)
        phases[bus] = phases[near] if chance.random() < 0.8 else chance.choice(phases[near])
        for other in [near] * (not is_flawed()) + [chance.randrange(bus)] * is_flawed():
            first, second = chance.sample([f"b{other}", f"b{bus}"], 2)
            own = chance.choice(PHASINGS) if is_flawed() else phases[bus]
            branches.append(Branch(name=f"l{len(branches)}", from_bus=first, to_bus=second, phases=own))
        own = chance.choice(PHASINGS) if is_flawed() else chance.choice(phases[bus])
        loads.append(Load(name=f"x{bus}", bus=f"b{bus}", phases=own, customers=bus))
    devices = [
        Device(
            name=f"d{each.name}",
            branch=each.name,
            end=chance.choice(["from", "to"]),
            normally_open=is_flawed(),
        )
        for each in branches[::3]
    ]
    return Elements(
        buses=tuple(Bus(name=f"b{bus}") for bus in range(BUSES)),
        sources=(Source(name="s0", bus="b0"), Source(name="s1", bus="b1")),
        branches=tuple(branches),
        devices=tuple(devices),
        loads=tuple(loads),
    )


def ends(branch):
    return int(branch.from_bus[1:]), int(branch.to_bus[1:])


def components(branches):
    """By bus, with both sources in one."""
    rows, columns = zip((0, 1), *map(ends, branches), strict=True)
    return connected_components(coo_array((np.ones(len(rows)), (rows, columns)), (BUSES, BUSES)), False)[1]


def of_kind(kind, elements):
    normal = Topology(elements)
    return [
        each for each in data_quality.survey(normal, reconcile_phases(normal).findings) if each.kind == kind
    ]


@pytest.mark.parametrize("seed", range(40))
def test_islands_unsupplied_loads_and_loops_are_those_that_graph_search_finds(seed):
    elements = dirty(seed)
    elements = replace(elements, branches=tuple(replace(each, phases="") for each in elements.branches))
    opened = {each.branch for each in elements.devices if each.normally_open}
    closed = [each for each in elements.branches if each.name not in opened]
    wired, supplied = components(elements.branches), components(closed)

    islands = {part: set() for part in wired}
    for branch in elements.branches:
        islands[wired[ends(branch)[0]]].add(branch.name)
    expected = [sorted(names) for part, names in islands.items() if names and part != wired[0]]
    assert sorted(sorted(each.branches) for each in of_kind("island", elements)) == sorted(expected)

    unsupplied = [each.name for each in elements.loads if supplied[int(each.bus[1:])] != supplied[0]]
    assert [each.name for each in of_kind("unsupplied_load", elements)] == unsupplied

    live = [each for each in closed if supplied[ends(each)[0]] == supplied[0]]
    rings = [*of_kind("loop", elements), *of_kind("duplicate", elements)]
    assert len(rings) == len(live) - (np.count_nonzero(supplied == supplied[0]) - 2)
    by_name = {each.name: each for each in live}
    for ring in rings:
        buses = [max(bus, 1) for name in ring.branches for bus in ends(by_name[name])]
        assert all(buses.count(bus) == 2 for bus in buses)


@pytest.mark.parametrize("seed", range(200))
def test_once_reconciled_every_supplied_load_is_on_energized_phases(seed):
    given = dirty(seed)
    elements, findings = reconcile_phases(Topology(given))
    normal = Topology(elements)
    energized = Tracer(normal).energized({})
    for load, bus in zip(elements.loads, normal.load_buses.tolist(), strict=True):
        assert not (normal.is_fed(bus) and load_phases(load) & ~energized[bus]), load.name
    assert findings or elements.loads == given.loads, "a load was moved, and nobody was told"
    assert reconcile_phases(normal).elements.loads == elements.loads


@pytest.mark.parametrize("seed", range(20))
def test_a_clean_network_is_left_as_it_is_with_or_without_the_shortcut(seed, monkeypatch):
    normal = Topology(dirty(seed, flaws=0))
    assert phasing._plainly_agree(normal)
    monkeypatch.setattr(phasing, "_plainly_agree", lambda normal: False)
    elements, findings = reconcile_phases(normal)
    assert (elements is normal.elements, findings) == (True, [])


def line_of(*phasings, load="", devices=()):
    """b0 - l1 - b1 - l2 - b2 ..., with a load at its end."""
    count = len(phasings)
    return Elements(
        buses=tuple(Bus(name=f"b{n}") for n in range(count + 1)),
        sources=(Source(name="s", bus="b0"),),
        branches=tuple(
            Branch(name=f"l{n}", from_bus=f"b{n - 1}", to_bus=f"b{n}", phases=each)
            for n, each in enumerate(phasings, 1)
        ),
        loads=(Load(name="x", bus=f"b{count}", phases=load, customers=5),),
        devices=devices,
    )


@pytest.mark.parametrize(
    ("given", "taken", "blamed"),
    [
        ("ABC A ABC ABC C", "ABC ABC ABC ABC C", "l2"),  # one span lacks what many carry
        ("A A A B B", "A A A A A", "l4"),  # the lateral and its load give way, and count once
        ("ABC B B C", "ABC B B B", "x"),
    ],
)
def test_the_smaller_change_resolves_a_mismatch(given, taken, blamed):
    *lines, load = given.split()
    elements, findings = reconcile_phases(Topology(line_of(*lines, load=load)))
    assert [each.phases for each in (*elements.branches, *elements.loads)] == taken.split()
    assert [(each.name, each.customers) for each in findings] == [(blamed, 5)]


def test_an_open_tie_keeps_its_phases():
    given = line_of(
        "A", "C", load="C", devices=(Device(name="t", branch="l2", end="to", normally_open=True),)
    )
    elements, findings = reconcile_phases(Topology(given))
    assert (elements is given, [each.name for each in findings]) == (True, ["l2"])


@pytest.mark.parametrize(
    ("kind", "on", "lacks"),
    [
        ("breaker", "l1", None),
        ("fuse", "l1", None),
        ("switch", "l1", "protects"),
        ("fuse", "l2", "at the head"),
    ],
)
def test_a_feeder_is_protected_only_if_all_of_its_loads_are(kind, on, lacks):
    elements = line_of("", "", devices=(Device(name="d", branch=on, kind=kind),))
    elements = replace(elements, loads=(*elements.loads, Load(name="near", bus="b1", customers=2)))
    found = of_kind("unprotected_feeder", elements)
    assert [(each.name, each.customers, lacks in each.reason) for each in found] == [("l1", 7, True)] * bool(
        lacks
    )
