"""Allocation and derating on stored networks."""

import pytest
from django.core.management import CommandError

from assetmgmt.models.maintenance_settings import ImprovementCost, MaintenanceSettings
from feeders.models import Branch, Customer, Device, Load, Network
from foundation.errors import InputError
from reliability.services.prediction import predict
from tests.assetmgmt.cases import rate, score
from tests.shared import DATA, needs_shared


def put_back(result):
    network = Network.objects.named(result["network"])
    for each in result["allocations"]:
        rates = {"failure_rate": each["failure_rate_after"], "temporary_rate": each["temporary_rate"]}
        Branch.objects.filter(network=network, name=each["branch"]).update(**rates)
    network.mark_changed()


@needs_shared
@pytest.mark.parametrize("name", ["rbts-bus4", "rbts-bus6"])
@pytest.mark.parametrize("share", [0.92, 0.57, 0.28])
def test_allocated_rates_give_the_target_as_in_table_4_7(command, name, share):
    command("import_network", DATA / "networks" / name, "--name", name)
    target = share * command("assess", "--network", name, "--json")["system"]["saidi_minutes"]
    put_back(command("plan_maintenance", "--network", name, "--target-saidi", target, "--json"))
    assessed = command("assess", "--network", name, "--json")["system"]
    assert assessed["saidi_minutes"] == pytest.approx(target, abs=1e-6)


@pytest.mark.parametrize(
    ("key", "index"), [("saidi", "saidi_minutes"), ("saifi", "saifi"), ("ens", "ens_kwh")]
)
def test_a_bare_network_reaches_a_target_and_its_cost_buys_it_back(town, command, key, index):
    target = 0.8 * getattr(predict(town).system, index)
    result = command("plan_maintenance", "--network", "TOWN", f"--target-{key}", target, "--json")
    bought = command(
        "plan_maintenance", "--network", "town", "--budget", result["cost"], "--index", key, "--json"
    )
    assert bought[f"{index}_after"] == pytest.approx(target)
    assert sum(zone["cost"] for zone in result["zones"]) == pytest.approx(result["cost"])
    assert "20,000 a km of line" in result["notes"][-1]
    put_back(result)
    assert getattr(predict(town).system, index) == pytest.approx(target, abs=1e-6)


def test_an_unreachable_target_gives_the_floors_and_their_cost(ask):
    result = ask("allocation", target_saidi=0).result
    assert result["reached"] is False
    assert [each["failure_rate_after"] for each in result["allocations"]] == pytest.approx([0.013] * 8)
    assert result["cost"] == result["best"]["cost"] == pytest.approx(8 * 2 * 20_000)


def test_a_controllable_target_leaves_the_rest_alone(ask):
    MaintenanceSettings(uncontrollable_share=0.4).save()
    result = ask("allocation", target_saidi=20, controllable=True).result
    assert result["controllable_saidi_minutes_after"] == pytest.approx(20)
    assert [each["floor"] for each in result["allocations"]] == pytest.approx([0.13 * (0.4 + 0.06)] * 8)


def test_stated_costs_floors_and_risks_take_the_place_of_defaults(ask):
    ImprovementCost.objects.create(zone=Device.objects.named("F1"), cost=1e6)
    ImprovementCost.objects.create(branch=Branch.objects.named("f1"), risk=3)
    ImprovementCost.objects.create(branch=Branch.objects.named("k1"), cost=1, floor_rate=0.1)
    found = {each["branch"]: each for each in ask("allocation", budget=5000).result["allocations"]}
    cuts = {name: 0.13 - each["failure_rate_after"] for name, each in found.items()}
    assert cuts["f1"] == pytest.approx(3 * cuts["f2"])
    assert found["f1"]["cost"] + found["f2"]["cost"] == pytest.approx(
        1e6 * (4 * cuts["f2"] / (2 * 0.117)) ** 2
    )
    assert (found["k1"]["failure_rate_after"], found["k1"]["cost"]) == pytest.approx((0.1, 1))


def test_a_branch_shares_its_reduction_among_the_modes_that_can_be_improved(fleet, ask):
    result = ask("allocation", budget=8000).result
    branch = next(each for each in result["allocations"] if each["branch"] == "l2")
    cuts = {
        (mode["asset"], mode["mode"]): mode["hazard_before"] - mode["hazard_after"]
        for mode in branch["modes"]
    }
    assert sum(cuts.values()) == pytest.approx(rate("l2") - branch["failure_rate_after"])
    assert max(cuts, key=cuts.get) == ("l2", "Vegetation")
    assert ("P1", "Decay") in cuts
    assert ("P1", "Age and site") not in cuts
    assert all(mode["hazard_after"] >= 0.0999 * mode["hazard_before"] for mode in branch["modes"])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ([], "one target, or a budget"),
        (["--budget", 1, "--target-saidi", 1], "one target, or a budget"),
        (["--budget", -1], "budget"),
        (["--target-saidi", "nan"], "target_saidi"),
        (["--budget", 1, "--network", "nowhere"], "no network named"),
    ],
)
def test_a_bad_question_is_refused(town, command, options, reason):
    with pytest.raises(CommandError, match=reason):
        command("plan_maintenance", "--network", "town", *options)


def test_no_customers_means_no_saidi_to_aim_at(town, ask):
    Load.objects.update(customers=0)
    Customer.objects.all().delete()
    town.mark_changed()
    with pytest.raises(InputError, match="no customers"):
        ask("allocation", target_saidi=5)


def test_derating_makes_up_what_the_budget_does_not_reach(town, ask):
    allocation = ask("allocation", target_saidi=0.7 * predict(town).system.saidi_minutes).result
    target = allocation["saidi_minutes_after"]
    assert ask("derating", target_saidi=target, budget=allocation["cost"] + 1).result["deratings"] == []
    advice = {each["branch"]: each for each in ask("derating", target_saidi=target).result["deratings"]}
    for each in allocation["allocations"]:
        assert advice[each["branch"]]["allocated_hazard"] == pytest.approx(each["failure_rate_after"])
    # A thousand customers of 5 kVA fill k1's 5000 kVA, so all that derating takes off must go elsewhere.
    assert advice["k1"]["transfer_kva"] == pytest.approx(5000 - advice["k1"]["limit_kva"])
    assert (advice["k1"]["verdict"], advice["k1"]["ties"]) == ("transfer_load", ["T"])
    assert (advice["f1"]["verdict"], advice["f1"]["peak_kva"]) == ("derate", pytest.approx(150))


@pytest.mark.parametrize("method", ["rule", "thermal"])
def test_one_asset_is_derated_against_its_measured_peak(fleet, ask, method):
    hazard = score(fleet["T1"]).hazard

    def advice(**more):
        return ask("derating", asset="t1", hazard=hazard / 2, method=method, **more).result["deratings"][0]

    MaintenanceSettings(critical_hazard=2 * hazard).save()
    assert advice().items() >= {"peak_source": "measured", "peak_kva": 4400, "peak_fits": False}.items()
    assert advice(peak_kva=3000)["verdict"] == "derate"
    MaintenanceSettings(critical_hazard=hazard / 2).save()
    assert advice()["verdict"] == "run_and_prepare_to_replace"
    with pytest.raises(InputError, match="P1 needs a rating"):
        ask("derating", asset="P1", hazard=0)
