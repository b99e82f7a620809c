"""The locator's engine, against the PSERC report and against faults that OpenDSS simulates."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest

from feeders.engine.elements import Ied
from feeders.engine.topology import Topology
from feeders.formats.opendss import read_opendss
from feederwise.demo.simulator import Fault, simulate_fault
from outages.engine.location.evidence import Evidence
from outages.engine.location.feeder import FeederModel
from outages.engine.location.locator import locate
from outages.engine.location.placement import Placement
from outages.engine.location.screen import Screen, screen
from outages.engine.location.unknowns import ModelErrors
from outages.formats.events import parse_record
from tests.demo_utility import FAULT_TYPES, ieds, random_events, read_elements, simulate


@cache
def model(feeder, *, with_meters=True):
    relay, *others = ieds(feeder)
    return FeederModel(
        Topology(read_elements()), relay, [i for i in others if i.kind == "meter" and with_meters]
    )


def located(event, feeder="north", **options):
    return locate(model(feeder, with_meters=bool(event["meters"])), parse_record(event), **options)


def region(result):
    before = np.cumsum([0, *(each.probability for each in result.candidates)])
    return [each for each, held in zip(result.candidates, before, strict=False) if held < 0.9]


def chance(result, branch):
    return sum(each.probability for each in result.candidates if each.branch == branch)


def test_the_screen_reproduces_table_3_2():
    js = {"1": 0.1213, "2": 398.7, "3": 0.1374, "4": 0.1151}
    assert Screen(js, ()).ri == pytest.approx(7.027, abs=5e-4)
    after = screen(lambda rejected: {name: j for name, j in js.items() if name not in rejected})
    assert (after.rejected, after.ri, after.passes) == (("2",), pytest.approx(0.662, abs=5e-4), True)


def test_driving_points_agree_with_the_inverse_matrix():
    feeder = model("orchard")
    linear, nodes = feeder.linear(1.0, feeder.circuit.stored_taps), feeder.spans.to_nodes
    free = slice(feeder.circuit.first_free, None)
    inverse = np.zeros(linear.factors.matrix.shape, complex)
    inverse[free, free] = np.linalg.inv(linear.factors.matrix.toarray()[free, free])
    assert linear.line_impedances[1] == pytest.approx(inverse[nodes[:, :, None], nodes[:, None, :]], abs=1e-6)


@pytest.mark.parametrize("fault_type", FAULT_TYPES)
def test_exact_readings_give_the_type_the_place_and_the_resistance(fault_type):
    result = located(simulate("north_l20", 0.3, fault_type, 2.0, noise=0)[0])
    best = result.candidates[0]
    assert (result.fault_type, best.branch) == (fault_type, "north_l20")
    assert abs(best.fraction - 0.3) * best.length_km < 0.02
    assert result.resistance_ohm == pytest.approx(2.0, rel=0.02)
    assert len(result.candidates) >= 5
    assert 0.99 <= sum(each.probability for each in result.candidates) <= 1 + 1e-9


@pytest.mark.parametrize("feeder", ["north", "mill", "lake", "orchard"])
def test_the_region_is_honest_with_noise_and_unknown_loads(feeder):
    """These feeders have a regulator, capacitors and a generator among them."""
    pairs = list(random_events(feeder, 25, seed=3, load_level=0.7, load_spread=0.3))
    results = [(located(event, feeder), truth) for event, truth in pairs]
    assert sum(truth["branch"] in [each.branch for each in region(result)] for result, truth in results) >= 22
    assert all(
        result.fault_type == truth["fault_type"] and not result.screen.rejected for result, truth in results
    )
    assert np.mean([sum(each.length_km for each in region(result)) for result, _ in results]) < 1


def test_the_relay_alone_leaves_every_lateral_at_that_distance():
    event, _ = simulate("north_l78", 0.5, "BG", 0.5)
    with_meters, alone = located(event), located(event | {"meters": {}})
    assert "north_l78" in [each.branch for each in region(alone)]
    assert len(region(alone)) > len(region(with_meters))


def test_the_region_grows_when_the_data_are_poor():
    def mean_km(noise, errors=None):
        events = [event for event, _ in random_events("mill", 8, noise=noise)]
        return np.mean(
            [sum(each.length_km for each in region(located(e, "mill", errors=errors))) for e in events]
        )

    assert mean_km(3) > mean_km(1) < mean_km(1, ModelErrors(common_impedance=0.1, line_impedance=0.2))


def scaled(event, meters, pre, fault):
    for name in meters:
        for moment, gain in (("pre", pre), ("fault", fault)):
            event["meters"][name][moment] = [
                volts and volts * gain for volts in event["meters"][name][moment]
            ]
    return event


@pytest.mark.parametrize(("pre", "fault"), [(1.2, 1.15), (1, 0.7), (0, 0)])
def test_a_bad_meter_is_rejected_and_no_other(pre, fault):
    result = located(scaled(simulate("north_l20")[0], ["north_m2"], pre, fault))
    assert result.screen.rejected == ("north_m2",)
    assert "north_l20" in [each.branch for each in region(result)]


def test_too_many_bad_meters_make_it_not_applicable():
    result = located(
        scaled(simulate("north_l20")[0], ["north_m1", "north_m2", "north_m3", "north_m4"], 1.3, 1.3)
    )
    assert (result.status, "RI is" in result.reason) == ("not_applicable", True)


def test_unchanged_currents_are_no_fault():
    event, _ = simulate("north_l20")
    event["root"]["fault"] = event["root"]["pre"]
    assert located(event).status == "no_fault"


def test_the_papers_ranking_finds_a_bus_on_a_metered_path():
    result = located(simulate("north_l10", 0.999, noise=0)[0], method="paper")
    assert (result.candidates[0].branch, result.candidates[0].fraction) == ("north_l10", 1)
    first_five = [each.probability for each in result.candidates[:5]]
    assert first_five[0] / sum(first_five) == pytest.approx(0.31, abs=1e-4)  # the report ranks five


def test_the_papers_ranking_takes_tied_buses_from_the_substation_outwards():
    ranked = located(simulate("north_l78", 0.5, "BG")[0], method="paper").candidates
    tied = [each for each in ranked if each.weighted_deviation == ranked[0].weighted_deviation]
    starts_km = [round(each.distance_km - each.length_km, 9) for each in tied]
    assert len(tied) > 2
    assert starts_km == sorted(starts_km)


@pytest.mark.parametrize(
    ("evidence", "kind"),
    [
        (Evidence(tripped=("north_f5",)), "tripped"),
        (Evidence(indicated=("north_l77",)), "indicators"),
        (Evidence(dark=("north_lp82", "north_lp80")), "customers"),
    ],
)
def test_other_evidence_picks_the_lateral_and_says_so(evidence, kind):
    event = simulate("north_l78", 0.5, "BG", 0.5)[0] | {"meters": {}}
    before, after = located(event), located(event, evidence=evidence)
    lateral = [f"north_l{number}" for number in range(77, 83)]
    held_before, held_after = (sum(chance(each, line) for line in lateral) for each in (before, after))
    assert held_before < 0.9 < 0.98 < held_after
    assert chance(after, "north_l78") == pytest.approx(chance(before, "north_l78") / held_before, abs=0.01)
    [influence] = [each for each in after.influences if each.kind == kind]
    # Evidence also steers which places are tried in full, so the two are near and not equal.
    assert influence.probability_without == pytest.approx(
        chance(before, after.candidates[0].branch), abs=0.02
    )


def test_a_failure_rate_multiplies_the_odds():
    event = simulate("north_l78", 0.5, "BG", 0.5)[0] | {"meters": {}}
    first, second, *_ = located(event).candidates
    elements = read_elements()
    branches = [
        replace(b, failure_rate=b.failure_rate * 3) if b.name == second.branch else b
        for b in elements.branches
    ]
    worn = locate(
        FeederModel(Topology(replace(elements, branches=tuple(branches))), ieds("north")[0], []),
        parse_record(event),
    )
    odds = chance(worn, second.branch) / chance(worn, first.branch)
    assert odds == pytest.approx(3 * second.probability / first.probability, rel=0.05)


FORK = """
new circuit.fork basekv=12.47 bus1=s mvasc3=200 mvasc1=200
new linecode.c r1=.3 x1=.4 r0=.7 x0=1.3 units=km
new line.trunk bus1=s bus2=a linecode=c length=3 units=km
new line.left bus1=a bus2=b linecode=c length=4 units=km
new line.right bus1=a bus2=c linecode=c length=4 units=km
new line.stub bus1=a bus2=d linecode=c length=0.1 units=km
new load.b bus1=b kv=12.47 kw=1500 pf=.95
new load.c bus1=c kv=12.47 kw=1500 pf=.95
{}
set voltagebases=[12.47]
calcvoltagebases
"""
RELAY = Ied(name="R", kind="relay", bus="s", branch="trunk", sigma=0.002)


def fork(folder, extra=""):
    (folder / "fork.dss").write_text(FORK.format(extra))
    return Topology(read_opendss(folder / "fork.dss", folder).elements)


def test_a_generator_that_reverses_the_flow_is_allowed_for(tmp_path):
    topology = fork(tmp_path, "new generator.g bus1=c kv=12.47 kw=4000 pf=1")
    meter = Ied(name="M", bus="b")
    event, _ = simulate_fault(
        tmp_path / "fork.dss", [RELAY, meter], Fault("left", 0.6, "AG", 5), np.random.default_rng(1)
    )
    best = locate(FeederModel(topology, RELAY, [meter]), parse_record(event)).candidates[0]
    assert (best.branch, best.fraction) == ("left", pytest.approx(0.6, abs=0.03))


def test_a_fault_on_one_phase_is_likelier_on_a_lateral_that_has_no_other(tmp_path):
    """It has the impedance of one phase of `left`, where only 70% / 3 of the faults are AG."""
    single = "new line.single phases=1 bus1=a.1 bus2=e.1 rmatrix=[.4333] xmatrix=[.7] length=4 units=km"
    topology = fork(tmp_path, f"{single}\nedit load.b kw=15\nedit load.c kw=15")
    event, _ = simulate_fault(
        tmp_path / "fork.dss", [RELAY], Fault("left", 0.5, "AG", 1), np.random.default_rng(1), noise=0
    )
    result = locate(FeederModel(topology, RELAY, []), parse_record(event))
    assert chance(result, "single") / chance(result, "left") == pytest.approx(3 / 0.7, rel=0.05)


def test_one_meter_tells_two_equal_laterals_apart(tmp_path):
    """Blind, a fault on a lateral costs 2 km or 6 km with equal odds; with the meter, 2 km."""
    study = Placement(fork(tmp_path), RELAY, [], sigma=0.005)
    [first] = islice(study.proposals(), 1)
    assert study.patrol_km == pytest.approx((3 * 1.5 + 8 * 4) / 11, rel=0.1)
    assert (first.bus in "bc", first.gain_km) == (True, pytest.approx(8 * 2 / 11, rel=0.15))


def test_a_meter_that_is_there_counts(tmp_path):
    study = Placement(fork(tmp_path), RELAY, [Ied(name="M", bus="b")], sigma=0.005)
    assert study.patrol_km == pytest.approx((3 * 1.5 + 8 * 2) / 11, rel=0.15)
    assert "b" not in [each.bus for each in study.proposals()]
