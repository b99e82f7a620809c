"""Risk reduced, and the mix that reduces most."""

import itertools
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from assetmgmt.engine.maintenance import benefit, mix
from assetmgmt.models.maintenance_settings import RiskWeights
from assetmgmt.services.maintenance import approval, work_orders
from feeders.models import Branch, Bus, Device, Ied, Load, Network
from outages.models import FaultEvent, Location, Outage
from reliability.engine.prediction.assessment import assess
from reliability.engine.prediction.changes import Change
from reliability.services.prediction import predict, prepare
from tests.shared import DATA, needs_shared
from tests.town import SERVED


def a_tenth_better(network):
    """Table 5.2's case: every failure rate and every duration is 10% less."""
    grid = prepare(network).grid
    devices, ties = grid.devices.copy(), grid.ties.copy()
    devices["hours"], ties["hours"] = 0.9 * devices["hours"], 0.9 * ties["hours"]
    columns = {name: 0.9 * grid.branches[name] for name in ("failure_rate", "temporary_rate", "repair_hours")}
    return assess(grid), assess(replace(grid.with_branches(**columns), devices=devices, ties=ties))


@needs_shared
def test_table_5_2(command):
    command("import_network", DATA / "networks/rbts-bus4", "--name", "bus4")
    before, after = (next(iter(each.feeders.values())) for each in a_tenth_better(Network.objects.get()))
    assert (before.saifi, before.saidi_minutes / 60) == pytest.approx((0.302, 3.47), rel=5e-3)
    assert (after.saifi, after.saidi_minutes / 60) == pytest.approx((0.2718, 2.8107), rel=5e-3)


def test_the_two_benefits_add_up_to_the_index_changes_of_table_5_2(town):
    before, after = a_tenth_better(town)
    weights, rates = benefit.Weights(1, 1, 0, 0, 1, 1), before.grid.rates
    saifi, minutes = (
        np.r_[before.by_failure_rate[i], before.by_temporary_rate[i]] for i in ("saifi", "saidi_minutes")
    )
    work = [
        benefit.maintenance_benefit(weights, benefit.Consequence(a, b / 60), 0.1 * rate)
        for a, b, rate in zip(saifi, minutes, rates, strict=True)
    ]
    hours = 0.1 * SERVED * (0.9 * rates) @ minutes / 60  # a tenth off the outages that are left
    found = benefit.location_benefit(weights, benefit.Shortening(hours, 5 * hours), SERVED, 5 * SERVED)
    saidi, by_work = before.system.saidi_minutes / 60, sum(each["saidi"] for each in work)
    assert 1 - sum(each["saifi"] for each in work) / before.system.saifi == pytest.approx(0.2718 / 0.302)
    assert 1 - (by_work + found["saidi"]) / saidi == pytest.approx(2.8107 / 3.47)
    assert 1 - (by_work + found["asidi"]) / saidi == pytest.approx(0.26175 / 0.32315, abs=1e-5)
    assert after.system.ens_kwh / before.system.ens_kwh == pytest.approx(0.81)


def test_the_equipment_priority_and_major_event_terms():
    weights = benefit.Weights(equipment=2, priority=3, major_event_hour=4)
    terms = benefit.maintenance_benefit(
        weights, benefit.Consequence(equipment_cost=1000), 0.01, (20, 22), 0.05
    )
    assert terms["equipment"] == pytest.approx(2000 * (0.01 + 1.05**-20 * (1 - 1.05**-2)))
    terms = benefit.location_benefit(weights, benefit.Shortening(50, 0, 20, 5, True), 100, 400)
    assert (terms["priority"], terms["major_events"]) == pytest.approx((3 * (20 / 400 + 5 / 100), 4 * 0.5))


@pytest.mark.parametrize(("ranked", "saved_km"), [("a", 4), ("ba", 1), ("cba", -4), ("b", -1.5), ("", 0)])
def test_a_patrol_is_measured_against_a_blind_one(ranked, saved_km):
    assert benefit.patrol_saved_km(ranked, "a", {"a": 2, "b": 3, "c": 5}) == saved_km


def test_a_period_counts_completed_work_and_located_faults_and_sets_the_record_beside_the_plan(
    town, fleet, ask
):
    today, began = timezone.localdate(), timezone.localtime().replace(hour=0, minute=0)
    plan = ask("plan", first_year=today.year, years=1, budget=30_000)
    order = next(each for each in approval.approve(plan) if each.job.action.name == "Trim")
    before = predict(town).system
    work_orders.complete(order)
    relay = Ied.objects.create(
        network=town, name="R1", kind="relay", bus=Bus.objects.named("s"), branch=Branch.objects.named("l1")
    )
    event = FaultEvent.objects.create(network=town, reference="E", occurred_at=began, relay=relay, record={})
    location = Location.objects.create(
        event=event, network=town, network_version=1, status="located", candidates=[{"branch": "f2"}]
    )
    span = {"started_at": began, "ended_at": began + timedelta(hours=2)}
    outage = Outage.objects.create(
        network=town,
        status="restored",
        customers=30,
        location=location,
        failed_branch=Branch.objects.named("f2"),
        **span,
    )
    for name, count in {"ld": 10, "le": 20}.items():
        outage.interruptions.create(
            load=Load.objects.named(name), customers=count, kw=3 * count, kva=5 * count, **span
        )
    RiskWeights(per_interruption=0, per_customer_hour=0, per_kwh=2, equipment=0).save()

    result = ask("benefit", first_day=today).result
    assert result["maintenance"] == pytest.approx(2 * (before.ens_kwh - predict(town).system.ens_kwh))
    # The fuse guards 4 km. A blind patrol walks 2, a guided one 1, and a crew walks 2 km in an hour.
    assert result["fault_location"] == pytest.approx(0.5 * (30 * 10 + 150 * 5))
    (year,) = result["years"]
    assert year["recorded_saidi_minutes"] == pytest.approx(30 * 120 / SERVED)
    assert year["planned_saidi_minutes"] == pytest.approx(
        plan.result["years"][0]["saidi_minutes"] / 365, rel=0.01
    )
    assert ask("benefit", last_day=today - timedelta(days=1)).result["risk_reduced"] == 0


def random_mix(seed, count):
    """Each purchase takes a share off what is left of some components' consequence, so they overlap."""
    rng = np.random.default_rng(seed)
    keeps = np.where(rng.random((count, 4)) < 0.5, rng.uniform(0.3, 0.9, (count, 4)), 1)
    purchases = [mix.Purchase(rng.uniform(20, 90), frozenset({str(n % (count - 1))})) for n in range(count)]
    work = mix.Work(np.repeat(np.arange(4), 2), rng.uniform(5, 50, 8), rng.uniform(0.1, 0.6, 8))
    consequence = rng.uniform(50, 200, 4)

    def assessed(bought):
        left = consequence * keeps[list(bought)].prod(axis=0)
        return (consequence - left).sum(), left

    best = 0
    for size in range(count + 1):
        for bought in itertools.combinations(range(count), size):
            spare = 150 - sum(purchases[n].cost for n in bought)
            if spare >= 0 and not {0, count - 1} <= set(bought):
                reduced, left = assessed(bought)
                for picks in itertools.product(*([[], [2 * n], [2 * n + 1]] for n in range(4))):
                    jobs = list(itertools.chain(*picks))
                    if work.cost[jobs].sum() <= spare:
                        best = max(best, reduced + work.failures_avoided[jobs] @ left[work.component[jobs]])
    found = mix.best_mix(purchases, work, assessed, 150)
    assert sum(purchases[n].cost for n in found.bought) + work.cost[found.jobs].sum() <= 150
    return found, best


@pytest.mark.parametrize("seed", range(8))
def test_a_small_mix_equals_exhaustive_search_and_a_larger_one_comes_close(seed):
    found, best = random_mix(seed, 5)
    assert found.risk_reduced == pytest.approx(best)
    found, best = random_mix(seed, 11)
    assert 0.95 * best <= found.risk_reduced <= best + 1e-9


def test_a_mix_is_worth_what_the_network_with_all_of_it_predicts(town, ask):
    Device.objects.filter(kind="fuse").delete()
    town.mark_changed()
    RiskWeights(per_interruption=0, per_customer_hour=0, per_kwh=1).save()
    result = ask("mix", budget=150_000, years=1).result
    changes = []
    for each in result["ranking"]:
        words = each["name"].split()
        if each["chosen"] and each["kind"] == "device":
            control = "remote" if words[0] == "Recloser" else "manual"
            changes.append(
                Change(action="add_device", targets=words[-1], kind=words[0].lower(), control=control)
            )
        elif each["chosen"] and each["kind"] == "automation":
            changes.append(
                Change(
                    action="set_control", targets="S, T" if "every" in words else words[-1], control="remote"
                )
            )
    grid = prepare(town, changes).grid
    rates = grid.branches["failure_rate"].copy()
    for each in result["ranking"]:
        if each["chosen"] and each["kind"] == "maintenance":
            rates[grid.branches["name"] == each["name"].split()[4]] *= (
                1 - 0.9 * (each["cost"] / 40_000) ** 0.5
            )
    after = assess(grid.with_branches(failure_rate=rates)).system
    assert changes
    assert result["risk_reduced"] == pytest.approx(predict(town).system.ens_kwh - after.ens_kwh)
    assert result["saidi_minutes_after"] == pytest.approx(after.saidi_minutes)
    assert result["maintenance_only"] < result["risk_reduced"] < result["sum_of_parts"]
    assert result["cost"] <= 150_000
