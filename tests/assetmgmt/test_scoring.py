from datetime import timedelta

import pytest
from django.db.models import F, ProtectedError
from django.utils import timezone

from assetmgmt.engine.condition import State
from assetmgmt.models import Asset, AssetClass, BranchRate, Criterion, Inspection
from assetmgmt.services import fleets, inspections, register, scoring
from feeders.models import Branch, Device
from feeders.services import assumptions
from feeders.services.snapshots import snapshot
from foundation.errors import Conflict, InputError
from tests.assetmgmt.cases import ARCING_OIL, GOOD_OIL, add, ago, rate, score

pytestmark = pytest.mark.usefixtures("town")


def criterion_of(asset, name):
    """Its age, stress and state."""
    fleet = fleets.of_asset(asset)
    at = [each.name for each in fleet.template.criteria].index(name)
    return fleet.cohort.ages_years[0, at], fleet.cohort.stress[0, at], fleet.states[0, at]


def set_rate(name, value):
    branch = Branch.objects.named(name)
    branch.failure_rate = value
    branch.save()


def test_the_transformer_template_is_the_reports():
    model = fleets.of_asset(add()).cohort.model
    sizes = {mode.name: (len(mode.criteria), mode.is_parallel) for mode in model.modes}
    assert len(model.criteria) == 20
    assert sizes.items() >= {
        ("Winding", (3, True)),
        ("Insulation", (1, False)),
        ("Tap changer", (2, True)),
        ("Oil", (4, False)),
        ("Tank", (1, False)),
        ("Bushing", (1, False)),
        ("Cooling system", (2, True)),
    }
    assert not Criterion.objects.exclude(source__startswith="Starting point")


def test_a_result_sets_the_age_of_its_criterion_by_its_worst_measure():
    asset = add()
    inspections.record(
        asset, GOOD_OIL | {"hydrogen": 350}, on=ago(1)
    )  # half way to poor, on a scale of 45 years
    assert criterion_of(asset, "Gas in oil") == (pytest.approx(22.5 + 1, abs=0.01), 1, State.CURRENT)
    inspections.record(asset, {"breakdown_voltage": (45_000, "V"), "exposure_grade": 5})
    assert criterion_of(asset, "Water in oil")[0] == pytest.approx(35)
    assert criterion_of(asset, "Location")[:2] == pytest.approx((20, 4), abs=0.01)


def test_the_newest_result_counts_whatever_the_order_of_entry():
    asset = add()
    inspections.record(asset, {"tank_grade": 2})
    inspections.record(asset, {"tank_grade": 5}, on=ago(1))
    assert criterion_of(asset, "Condition of tank")[0] == pytest.approx(20)


@pytest.mark.parametrize("age", [1, 8, 50])
def test_missing_and_stale_results_never_count_as_healthy(age):
    seen, stale, unseen = (add(name, "Recloser", None, age) for name in "abc")
    as_new = {"mechanism_grade": 1, "interrupter_grade": 1, "control_grade": 1, "faults_carried": 0}
    inspections.record(seen, as_new)
    inspections.record(stale, as_new, on=ago(4))
    assert [score(each).condition for each in (seen, stale, unseen)] == ["good", "unknown", "unknown"]
    assert (score(stale).stale, score(unseen).missing) == (4, 5)
    assert score(seen).hazard < score(unseen).hazard <= score(stale).hazard


def test_a_bad_result_stays_bad_when_it_is_stale():
    asset = add()
    inspections.record(asset, ARCING_OIL, on=ago(5))
    assert (score(asset).condition, score(asset).driver) == ("poor", "Gas in oil")


def test_worse_gas_never_lowers_the_hazard():
    asset, hazards = add(), []
    for ppm in (0, 5, 9, 30, 300, 30_000):
        inspections.record(asset, {"acetylene": ppm})
        hazards.append(score(asset).hazard)
    assert hazards == sorted(set(hazards))


def test_work_does_what_the_cohort_foresaw_until_a_test_says_otherwise():
    asset = add()
    inspections.record(asset, ARCING_OIL)
    before = fleets.of_asset(asset).cohort
    inspections.record_work(asset, ["Oil", "Cooling system"], 0.8)
    assert score(asset).hazard == pytest.approx(before.renewed(["Oil", "Cooling system"], 0.8).hazard()[0])
    assert score(asset).hazard < before.hazard()[0] / 5
    inspections.record(asset, ARCING_OIL)
    assert score(asset).driver == "Gas in oil"
    with pytest.raises(InputError, match="no improvable failure mode Insulation"):
        inspections.record_work(asset, ["Insulation"])


@pytest.mark.parametrize(
    ("results", "reason"),
    [
        ({"hydrogen": -1}, "at least 0"),
        ({"hydrogen": float("nan")}, "finite"),
        ({"hydrogen": (3, "kV")}, "cannot be given in kV"),
        ({"smell": 3}, "no measure 'smell'"),
    ],
)
def test_impossible_results_are_refused(results, reason):
    with pytest.raises(InputError, match=reason):
        inspections.record(add(), GOOD_OIL | results)
    assert not Inspection.objects.exists()


def test_replacement_keeps_the_history_and_the_site():
    old = add(make="Maker A")
    inspections.record(old, ARCING_OIL | {"exposure_grade": 4})
    new = register.replace(old, failed=True, serial="77")
    assert (new.name, new.branch, new.make, new.serial) == ("T1/2", old.branch, "", "77")
    assert (old.status, old.inspections.count(), old.failures.count()) == ("failed", 1, 1)
    assert criterion_of(new, "Location")[1] == pytest.approx(4**0.75)
    assert rate("l1") == pytest.approx(score(new).hazard)
    assert register.lineage(register.replace(new))[:2] == [old, new]
    with pytest.raises(Conflict, match="was retired"):
        register.replace(old)


def test_a_refused_replacement_changes_nothing():
    asset = add()
    with pytest.raises(InputError, match="this name already"):
        register.replace(asset, name="t1")
    with pytest.raises(InputError, match="in the future"):
        register.replace(Asset.objects.get(), on=timezone.localdate() + timedelta(days=2))
    assert Asset.objects.get().status == "in_service"


def test_a_branch_gets_its_own_rate_back():
    set_rate("l1", 0.3)
    asset = add()
    assert rate("l1") == pytest.approx(score(asset).hazard)
    set_rate("l1", 0.4)
    assert rate("l1") == pytest.approx(score(asset).hazard)
    asset.branch = Branch.objects.named("l2")
    register.save(asset)
    assert rate("l1") == 0.4
    register.retire(asset)
    assert rate("l2") is None
    assert not BranchRate.objects.exists()


def test_poles_add_to_a_rate_and_a_stretch_of_line_takes_its_share():
    set_rate("l1", 0.3)
    pole = add("P", "Pole")
    assert rate("l1") == pytest.approx(0.3 + score(pole).hazard)
    stretch = add("L", "Overhead line", length_km=0.5)
    assert rate("l1") == pytest.approx(0.3 * 0.75 + score(pole).hazard + score(stretch).hazard)
    assert score(add("W", "Overhead line", "l2")).hazard == pytest.approx(4 * score(stretch).hazard)


def test_calibrating_the_network_scales_the_own_rate_and_counts_no_asset_twice():
    set_rate("l1", 0.3)
    pole = add("P", "Pole")
    Branch.objects.update(failure_rate=2 * F("failure_rate"))
    scoring.score()
    assert rate("l1") == pytest.approx(0.6 + score(pole).hazard)


def test_assumed_rates_are_not_lost_to_a_pole(town):
    def rates():
        branch = next(each for each in snapshot(town).elements.branches if each.name == "l1")
        return assumptions.current().failure_rate(branch), assumptions.current().temporary_rate(branch)

    before = rates()
    pole = add("P", "Pole")
    assert rates() == pytest.approx((before[0] + score(pole).hazard, before[1]))
    register.retire(pole)
    assert Branch.objects.named("l1").temporary_rate is None


def test_scoring_leaves_a_network_alone_unless_a_rate_moves(town):
    add(on=None)
    version = snapshot(town).version
    scoring.score()
    assert snapshot(town).version == version
    add("T2")
    version = snapshot(town).version
    assert scoring.score() == scoring.Scored(assets=2, branches_changed=0)
    assert snapshot(town).version == version


def test_a_new_import_of_the_network_changes_only_the_own_rate(command, tmp_path):
    def load(failure_rate, other="x,b,c,line,0.2\n"):
        (tmp_path / "sources.csv").write_text("name,bus,kv\ng,a,11\n")
        (tmp_path / "loads.csv").write_text("name,bus,customers,kw\nd,b,5,10\n")
        header = "name,from_bus,to_bus,kind,failure_rate\n"
        (tmp_path / "branches.csv").write_text(f"{header}t,a,b,transformer,{failure_rate}\n{other}")
        command("import_network", tmp_path, "--name", "Farm")

    load(0.5)
    asset, pole = add(on="t"), add("P", "Pole", "x")
    for imported in (0.5, 0.7):
        load(imported)
        assert rate("t") == pytest.approx(score(asset).hazard)
        assert BranchRate.objects.get(branch=asset.branch).own_rate == imported
    load(0.7, other="")
    pole.refresh_from_db()
    assert (pole.branch, pole.status) == (None, Asset.Status.IN_SERVICE)


def test_an_asset_goes_with_its_device():
    device = Device.objects.named("S")
    asset = add("R", "Recloser", None, device=device)
    assert asset.branch.name == "l3"
    device.branch = Branch.objects.named("f2")
    device.save()
    assert (rate("l3"), Asset.objects.get().branch.name) == (None, "f2")
    with pytest.raises(ProtectedError):
        device.delete()


def test_a_class_without_criteria_is_not_scored():
    AssetClass.objects.create(name="Fence")
    assert not hasattr(add("F", "Fence"), "score")
    assert rate("l1") is None
