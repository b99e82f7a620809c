"""Tracing upstream and downstream of an element, from the service, the API and the command."""

import random

import pytest
from django.core.management import CommandError

from feeders.engine import elements as parts
from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from feeders.services import maps
from feeders.services.operations import switch
from feeders.services.snapshots import Snapshot, Wiring
from feeders.services.traces import trace
from tests import looped


def test_a_trace_follows_the_switching(town, command):
    def traced(*arguments):
        return command("trace", "--network=town", "--json", *arguments)

    beyond = traced("--device=r")
    assert (beyond["customers"], beyond["kw"], beyond["length_km"]) == (540, 1620, 6)
    assert (sorted(beyond["branches"]), sorted(beyond["devices"])) == (["g1", "l2", "l3"], ["F2", "S"])
    assert traced("--load=lc", "--upstream")["devices"] == ["S", "R", "B1"]
    assert traced("--device=T")["notes"] == ["It is open, so nothing depends on it."]

    switch(town, opened=["S", "F2"], closed=["T"])
    assert traced("--load=lc", "--upstream")["devices"] == ["T", "B2"]
    assert traced("--device=R")["loads"] == ["lb"]
    off = traced("--device=F2")
    assert (off["loads"], "normally supplied" in off["notes"][0]) == (["lh"], True)
    assert "Devices: F1, B1" in command("trace", "--network=town", "--bus=e", "--upstream")
    with pytest.raises(CommandError, match="there is no branch named 'l9'"):
        traced("--branch=l9")


def test_a_map_traces_in_the_state_that_it_draws(town, api):
    def upstream_of_e(**asked):
        query = {"kind": "bus", "name": "e", "direction": "upstream", **asked}
        return api.get(f"/api/v1/networks/{town.pk}/trace/", query)

    switch(town, cut=["f2"], jumpers=[("e", "h")], opened=["S"])
    then = maps.drawing(town)["switches"]
    switch(town, mended=["f2"], removed_jumpers=[("e", "h")], closed=["S"])
    assert upstream_of_e(switches=then).json()["branches"] == ["g1", "l2", "l1"]
    assert upstream_of_e().json()["branches"] == upstream_of_e(switches="normal").json()["branches"]
    assert upstream_of_e(switches="d999999-7").json()["branches"] == ["f2", "f1", "l1"]
    assert {upstream_of_e(switches=text).status_code for text in ("d1-8", "j1-7", "d1-7.", "x")} == {400}


def test_parallel_paths_and_loops_are_traced_whole():
    network = Snapshot(0, Wiring(looped.elements(looped.TIE_OPEN), {}), {})
    up = trace(network, "load", "a5", "upstream")
    assert {"t1", "t2", "cable1", "cable2", "west", "east1", "east3", "lateral"} <= {*up.branches}
    assert ({"end", "other1"} & {*up.branches}, len(up.notes)) == (set(), 1)
    for name, customers in {"t1": 2550, "t2": 2550, "cable1": 630, "cable2": 630}.items():
        down = trace(network, "branch", name, "downstream")
        assert (down.customers, len(down.notes)) == (customers, 1), name
    for kind, name in ("branch", "head"), ("bus", "a2"):
        assert trace(network, kind, name, "downstream").notes == []


@pytest.mark.parametrize("seed", range(10))
def test_downstream_is_what_opening_the_device_would_cut_off(seed):
    rng, count = random.Random(seed), 30
    ends = {f"l{n}": rng.sample([f"b{rng.randrange(n)}", f"b{n}"], 2) for n in range(1, count)}
    elements = parts.Elements(
        buses=tuple(parts.Bus(name=f"b{n}") for n in range(count)),
        sources=(parts.Source(name="grid", bus="b0"),),
        branches=tuple(parts.Branch(name=name, from_bus=a, to_bus=b) for name, (a, b) in ends.items()),
        devices=tuple(parts.Device(name=name, branch=name, end=rng.choice(["from", "to"])) for name in ends),
        loads=tuple(parts.Load(name=f"b{n}", bus=f"b{n}") for n in range(count)),
    )

    def supplied(opened):
        found = {"b0"}
        for _ in ends:
            found.update(*(pair for name, pair in ends.items() if name not in opened and found & {*pair}))
        return found

    opened = set(rng.sample(sorted(ends), 2))
    network = Snapshot(0, Wiring(elements, {}), {Switch("device", name): ALL for name in opened})
    for name in ends:
        if lost := supplied(opened) - supplied({*opened, name}):
            assert set(trace(network, "device", name, "downstream").loads) == lost
            assert all(name in trace(network, "load", load, "upstream").devices for load in lost)
