"""From readings, faults and outages to hazards, and from hazards to the predicted indices."""

from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from assetmgmt.engine.hot_spot import Thermal, hot_spot_c
from assetmgmt.engine.lifetimes import Lifetimes
from assetmgmt.engine.weibull_fit import fit
from assetmgmt.models import AssetClass, Failure, Inspection, Result, Score
from assetmgmt.services import (
    calibration,
    failures,
    inspections,
    lifetimes,
    monitoring,
    register,
    scoring,
    studies,
)
from feeders.formats.readings import Reading
from feeders.models import Branch, Bus, Ied
from feeders.services import readings
from foundation.errors import InputError
from foundation.models import Schedule
from foundation.services import jobs
from outages.models import FaultEvent, Location, Outage
from outages.services.lifecycle import progress, restoring
from reliability.services.prediction import predict
from tests.assetmgmt.cases import ARCING_OIL, GOOD_OIL, add, ago, rate, score
from tests.town import SERVED

pytestmark = pytest.mark.usefixtures("town")


def relay(town, branch="l1", bus="s"):
    return Ied.objects.create(
        network=town,
        name=f"r-{branch}",
        kind="relay",
        bus=Bus.objects.named(bus),
        branch=Branch.objects.named(branch),
    )


def computed(asset):
    rows = Result.objects.filter(inspection__asset=asset, inspection__kind="computed")
    return dict(rows.values_list("measure__code", "value"))


def restored_outage(town, minutes=60):
    start = timezone.now() - timedelta(days=3)
    return Outage.objects.create(
        network=town, status="restored", started_at=start, ended_at=start + timedelta(minutes=minutes)
    )


def test_a_bad_oil_test_raises_the_hazard_the_branch_rate_and_the_predicted_saidi(town):
    asset, seen = add(on="l2"), []
    for oil in (GOOD_OIL, ARCING_OIL):
        inspections.record(asset, oil)
        seen.append((score(asset).hazard, rate("l2"), predict(town).system.saidi_minutes))
    hazard_rise, rate_rise, saidi_rise = np.subtract(seen[1], seen[0])
    assert hazard_rise > 10 * seen[0][0]
    assert rate_rise == pytest.approx(hazard_rise)
    # The recloser cuts off 540 customers. 240 wait five hours for the repair, and 300 one for the tie.
    assert saidi_rise == pytest.approx(rate_rise * 60 * (240 * 5 + 300 * 1) / SERVED)


def test_risk_is_probability_times_consequence():
    found = score(add(on="f2", replacement_cost=1000))
    assert (found.customers, found.energy_kwh) == pytest.approx((30, 90 * 5))
    assert found.consequence == pytest.approx(found.interruption_cost + 1000 + 400_000)
    assert found.risk == pytest.approx(found.probability_1y * found.consequence)


def test_the_more_a_failure_costs_the_sooner_it_is_replaced():
    main, lateral = (score(add(branch, "Pole", branch, age=100)) for branch in ("k1", "f2"))
    assert main.replacement_age_years < (lateral.replacement_age_years or np.inf)
    assert score(add("old", "Pole", "k1", age=main.replacement_age_years + 1)).is_replacement_due
    AssetClass.objects.update(failure_cost=0)
    assert score(add("yard", "Pole", None)).replacement_age_years is None


def test_loading_and_hot_spot_come_from_the_relay_on_a_schedule(town, run_jobs):
    head, lateral = add(rating_kva=2000), add("T2", on="f1", rating_kva=100)
    unmetered, cool = add("T3", on="k1", rating_kva=100), score(head).hazard
    amperes, ied = np.array([80.0] * 40 + [150.0] * 8), relay(town)
    start = timezone.now().replace(minute=0) - timedelta(hours=50)
    readings.store(
        Reading(ied.pk, start + timedelta(hours=hour), phase, 7000, current)
        for hour, current in enumerate(amperes.tolist())
        for phase in "ABC"
    )
    jobs.enqueue(Schedule.objects.get(name="Asset scores").kind)
    run_jobs()
    load_pu = 21 * amperes / 2000
    assert computed(head)["peak_loading"] == pytest.approx(157.5)
    assert computed(head)["hot_spot"] == pytest.approx(
        hot_spot_c(load_pu, Thermal(20, 55, 25, 5, 3)).max(), rel=1e-3
    )
    assert computed(lateral)["peak_loading"] == pytest.approx(3150 * 30 / 670, rel=5e-3)
    assert (computed(unmetered), score(head).hazard > cool) == ({}, True)
    monitoring.refresh()
    assert Inspection.objects.count() == 2


def test_a_transformer_above_the_relays_carries_their_sum(town):
    asset, now = add(rating_kva=1000), timezone.now()
    for ied, kw in ((relay(town, "l2", "a"), 540), (relay(town, "f1", "a"), 30)):
        readings.store(Reading(ied.pk, now - timedelta(hours=hour), kw=kw) for hour in range(30))
    monitoring.refresh()
    assert computed(asset)["peak_loading"] == pytest.approx(67, rel=5e-3)  # with the 100 that no relay sees


def test_faults_count_for_what_stands_between_them_and_the_source(town):
    assets = {branch: add(branch, "Cable", branch) for branch in ("l1", "l2", "f1", "k1")}
    young, counted = add("young", "Breaker", "l1", age=0), add("counted", "Breaker", "l1")
    inspections.record(counted, {"faults_carried": 50}, on=ago(0.5))
    event = FaultEvent.objects.create(
        network=town,
        occurred_at=timezone.now() - timedelta(days=400),
        relay=relay(town),
        record={},
    )
    places = [{"branch": "l3", "probability": 0.75}, {"branch": "f2", "probability": 0.25}]
    Location.objects.create(event=event, network=town, network_version=1, status="located", candidates=places)
    restoring.close(restored_outage(town), branch="g1")
    monitoring.refresh()
    carried = {name: computed(asset)["faults_carried"] for name, asset in assets.items()}
    assert carried == {"l1": 2, "l2": 1.75, "f1": 0.25, "k1": 0}
    assert (computed(young)["faults_carried"], computed(counted)["faults_carried"]) == (0, 51)


def test_a_make_that_fails_more_has_the_greater_hazard():
    assets = [add(f"{make}{number}", "Breaker", None, make=make) for make in "ab" for number in range(3)]
    for asset in assets[:2]:
        failures.record(asset)
    monitoring.refresh()
    scoring.score()
    assert [computed(assets[at])["type_failure_ratio"] for at in (2, 3)] == [3 / 2, 1 / 2]
    assert score(assets[2]).hazard > score(assets[3]).hazard


def test_closing_an_outage_records_the_failure_and_corrections_follow(town):
    first, second, outage = add(), add("L", "Overhead line", "l2"), restored_outage(town)
    add("P", "Pole", "l2")
    restoring.close(outage, branch="l1", cause="equipment")
    assert list(Failure.objects.values_list("asset", "outage", "failed_on")) == [
        (first.pk, outage.pk, ago(3 / 365))
    ]
    progress.confirm_location(outage, branch="l2")
    assert Failure.objects.get().asset == second
    progress.cancel(outage)
    assert not Failure.objects.exists()


def test_nothing_is_guessed(town):
    add("P", "Pole"), add("Q", "Pole"), add("L", "Overhead line", "l2"), add("R", "Pole", "l3")
    restoring.close(among_several := restored_outage(town), branch="l1", cause="equipment")
    restoring.close(restored_outage(town, minutes=1), branch="l2", cause="equipment")
    restoring.close(restored_outage(town), branch="l2", cause="power_supply")
    restoring.close(restored_outage(town), branch="l3", cause="wildlife")
    assert not Failure.objects.exists()
    assert among_several in failures.unattributed()


def test_what_staff_record_wins_and_is_not_counted_twice(town):
    line, pole = add("L", "Overhead line"), add("P", "Pole")
    restoring.close(outage := restored_outage(town), branch="l1")
    failures.record(pole, outage=outage, mode="decay")
    outage.save()
    assert Failure.objects.get().asset == pole
    register.replace(line, failed=True, on=ago(2 / 365))
    restoring.close(later := restored_outage(town), branch="l1")
    assert line.failures.get().outage == later


def test_calibration_makes_the_mean_hazard_the_observed_rate():
    lines = [add(branch, "Overhead line", branch, age) for branch, age in (("l1", 30), ("l2", 2))]
    kind = AssetClass.objects.named("Overhead line")
    with pytest.raises(InputError, match="0 failures in 14 km-years"):
        calibration.calibrate(kind)
    for years in (1, 3, 9):
        failures.record(lines[0], on=ago(years))
    calibration.calibrate(kind)
    scoring.score()
    assert sum(Score.objects.values_list("hazard", flat=True)) / 4 == pytest.approx(2 / 14, rel=1e-3)


def test_the_register_gives_truncated_and_censored_lifetimes():
    AssetClass.objects.update(records_since=ago(10))
    add("lives", "Pole", None, 40, make="A")
    add("undated", "Pole", None, None)
    add("unseen", "Pole", None, 60, status="failed", retired_on=ago(20))
    add("moved", "Pole", None, 8, status="retired", retired_on=ago(3), make="a")
    add("fell", "Pole", None, 35, status="failed", retired_on=ago(4), make="A")
    failures.record(add("mended", "Pole", None, 50, make="B"), on=ago(6))
    pole = AssetClass.objects.named("Pole")
    study = studies.run(lifetimes.Method(), pole)
    by_hand = fit(
        Lifetimes(
            np.array([40.0, 5, 31, 44, 50]), np.array([0, 0, 1, 1, 0], bool), np.array([30.0, 0, 25, 40, 44])
        )
    )
    assert (study.fits["all"]["shape"], study.fits["all"]["scale"]) == pytest.approx(
        (by_hand.shape, by_hand.scale), rel=2e-3
    )
    assert study.warnings == ["1 assets are left out for want of a date, a length or a covariate"]
    assert studies.adopt(study).scale_years == study.fits["all"]["scale"]
    by_make = studies.run(lifetimes.Method(), pole, by="maker").fits
    assert {make: each["rows"] for make, each in by_make.items()} == {"A": 3, "B": 2}
