"""Every analysis on parallel paths and loops, through the commands. The figures are worked by hand."""

import json
from datetime import UTC

import numpy as np
import pytest

from feeders.engine.elements import Ied
from feeders.models import Branch
from feeders.services import register
from feeders.services.operations import switch
from feederwise.demo.simulator import Fault, simulate_fault
from outages.formats.messages import parse_all
from outages.services.messages import processing, receiving
from outages.services.restoration import orders
from tests import looped
from tests.feeders.opendss import peer
from tests.outages.cases import live, tick, totals
from tests.shared import DATA, needs_shared
from tests.town import at

A = sum(count for name, count in looped.LOADS.items() if name[0] != "b")
B = sum(looped.LOADS.values()) - A


def store(script):
    return register.store("Looped", looped.elements(script)).network


@pytest.fixture
def run(command):
    return lambda name, *arguments: command(name, "--network", "Looped", "--json", *arguments)


@pytest.mark.parametrize("script", [looped.TIE_OPEN, looped.SCRIPT], ids=["a ring", "tied feeders"])
def test_the_power_flow_of_each_feeder(script, run, tmp_path):
    store(script)
    (tmp_path / "master.dss").write_text(script)
    theirs, expected = peer.solved(tmp_path / "master.dss"), {}
    for name in ("ca", "cb"):
        theirs.Circuit.SetActiveElement(f"line.{name}")
        expected[name] = theirs.CktElement.TotalPowers()[0]
    assert {each["name"]: each["kw"] for each in run("power_flow")["feeders"]} == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    ("script", "first", "second", "customers"),
    [
        (looped.TIE_OPEN, "lv1", "lv2", A + B),
        (looped.TIE_OPEN, "s_east", "s_ring", 80 + 160 + 320),
        (looped.SCRIPT, "ca", "cb", A + B),
        (looped.SCRIPT, "cb", "s_b", 640),
        (looped.SCRIPT, "tie", "cb", B),
    ],
    ids=["transformers", "a ring", "both breakers", "backfed", "the tie first"],
)
def test_customers_are_off_only_while_both_ways_are_open(script, first, second, customers, db):
    network = store(script)
    switch(network, at=at(0), opened=[first])
    assert live() == []
    switch(network, at=at(10), opened=[second])
    assert sum(outage.customers_off for outage in live()) == customers
    switch(network, at=at(40), closed=[first])
    assert np.sum([totals(outage) for outage in live()], axis=0).tolist() == [customers, 30 * customers]


def tell(kind, key, names, minutes):
    items = [{"kind": kind, key: name, "occurred_at": at(minutes).isoformat()} for name in names]
    receiving.receive(parse_all(items, UTC))
    processing.process_waiting()


@pytest.mark.parametrize("feeders", ["ar", "arb"])
def test_meters_are_believed_where_the_register_has_a_loop(feeders, db):
    """The loop may be a tie that the data has closed by mistake."""
    store(looped.SCRIPT)
    loads = {name: count for name, count in looped.LOADS.items() if name[0] in feeders}
    tell("last_gasp", "load", loads, 0)
    tell("power_up", "load", loads, 30)
    assert [totals(outage) for outage in live()] == [(sum(loads.values()), 30 * sum(loads.values()))]


def test_both_breakers_of_a_loop_are_one_outage_with_one_order(db):
    store(looped.SCRIPT)
    tell("lockout", "device", ["ca", "cb"], 0)
    [outage] = live()
    tick(orders.make(outage, "end"), 20, 20, 30, 30, 100, 100)
    assert totals(outage) == (A + B, 30 * (A + B - 40) + 100 * 40)


def test_staff_name_a_feeder_and_its_outages_follow(api, run):
    network = store(looped.TIE_OPEN)
    switch(network, at=at(0), opened=["fuse"])
    first = Branch.objects.get(name="ca")
    assert api.patch(f"/api/v1/branches/{first.pk}/", {"feeder_name": "North"}).status_code == 200
    assert [outage.feeder for outage in live()] == ["North"]
    assert list(run("assess")["feeders"]) == ["North", "cb"]


def test_a_feeder_within_another_is_off_with_it(db):
    network = store(looped.TIE_OPEN)
    branch = Branch.objects.get(name="other2")
    branch.feeder_name = "Far end"
    branch.save()
    network.mark_changed()
    switch(network, at=at(0), opened=["cb"])
    assert [outage.customers_off for outage in live()] == [B]


def test_an_assessment_of_a_ring_with_switches_is_exact(run):
    """Breaker ca guards 13 km. Load a3 waits for the repair of the 4.5 km between s_west and s_ring, and is
    otherwise back in an hour: round the ring, or through the tie."""
    store(looped.TIE_OPEN)
    found = run("assess")
    point = found["load_points"]["a3"]
    assert point["failure_rate"] == pytest.approx(0.1 * 13)
    assert point["unavailability_hours"] == pytest.approx(0.1 * (4.5 * 4 + 8.5 * 1))
    notes = " ".join(found["notes"])
    assert "a parallel path carries on: t1, t2" in notes
    assert "until it is repaired: cable2" in notes
    assert "Loops are approximated as open at s_ring" in notes


@pytest.mark.parametrize("script", [looped.TIE_OPEN, looped.SCRIPT], ids=["a ring", "tied feeders"])
@pytest.mark.parametrize(
    "study",
    [
        "assess --restoration optimal",
        "protection",
        "place_devices --count 2",
        "plan_maintenance --budget 9000",
    ],
)
def test_each_study_says_what_it_approximated(script, study, run):
    store(script)
    assert any(note.startswith("Loops are approximated") for note in run(*study.split())["notes"])


def test_a_fault_in_a_loop_is_located_dispatched_and_restored(run, command, tmp_path):
    store(looped.SCRIPT)
    (tmp_path / "ieds.csv").write_text("name,bus,branch,sigma\nR,bar,ca,.002\nM1,r2,,.002\nM2,a4,,.002\n")
    run("import_ieds", tmp_path / "ieds.csv")
    ieds = [
        Ied(name="R", kind="relay", bus="bar", branch="ca"),
        Ied(name="M1", bus="r2"),
        Ied(name="M2", bus="a4"),
    ]
    event, _ = simulate_fault(
        looped.SCRIPT, ieds, Fault("west", 0.5, "AG", 1), np.random.default_rng(0), noise=0.3
    )
    (tmp_path / "events.jsonl").write_text(json.dumps(event))
    found = run("locate", tmp_path / "events.jsonl")
    assert (found["status"], found["candidates"][0]["branch"]) == ("located", "west")
    assert found["dispatch"]["assignments"]
    restored = run("restore", "--fault", "west")
    assert sorted(restored["open"]) == ["s_ab", "s_ring", "s_west"]
    assert "kept closed" in restored["notes"][0]


@needs_shared
@pytest.mark.parametrize(
    ("master", "kw", "lowest_pu"),
    [
        ("parallel-transformers/Master.dss", 16_047, 0.966),
        ("parallel-step-down-banks/Master.dss", 3_519, 0.974),
        ("load-shapes-in-sibling-folder/feeder/Master.dss", 1_003, 0.991),
        ("generator-on-delta-winding/Master.dss", 1_416, 0.978),
    ],
)
def test_models_in_the_shape_of_public_ones(master, kw, lowest_pu, command, run):
    imported = command("import_network", DATA / "reports" / master, "--name", "Looped", "--json")
    assert not any(warning.startswith("Loops") for warning in imported["warnings"])
    [feeder] = run("power_flow", "--peak")["feeders"]
    assert (feeder["kw"], feeder["lowest_pu"]) == pytest.approx((kw, lowest_pu), rel=6e-4)


@needs_shared
def test_three_feeders_behind_plain_switches(command, run):
    master = DATA / "reports/three-feeders-no-protection/Master.dss"
    imported = command("import_network", master, "--name", "Looped", "--json")
    assert any(warning.startswith("Feeders with no protection (3)") for warning in imported["warnings"])
    assert {name: each["customers"] for name, each in run("assess")["feeders"].items()} == dict.fromkeys(
        ["cb_a", "cb_b", "cb_c"], 100
    )
