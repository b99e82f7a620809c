"""Records and reports that come after the switching or the reclosing that their own fault has caused."""

from datetime import timedelta
from itertools import permutations

import pytest
from django.db import transaction
from django.utils import timezone

from feeders.services import operations as switching
from outages.models import Outage
from outages.services import lifecycle
from outages.services.steps import steps_of
from tests.demo_utility import lines, simulate, store_network

TRANSFER = {"opened": ["lake_recloser"], "closed": ["tie_north_lake"]}


@pytest.fixture
def network(db):
    return store_network()


@pytest.fixture
def start():
    return timezone.now() - timedelta(minutes=20)


@pytest.fixture
def record(network, api, run_jobs, start):
    def send(line, seconds=0):
        event, _ = simulate(line, occurred_at=start + timedelta(seconds=seconds), seed=seconds)
        assert api.post("/api/v1/fault-events/", event | {"network": "demo"}).status_code == 202
        run_jobs()

    return send


def live():
    return Outage.objects.exclude(status__in=Outage.VOID)


def first_place():
    return live().get().location.candidates[0]["branch"]


@pytest.mark.parametrize(
    ("device", "beyond"),
    [("north", set(lines("north"))), ("north_f5", {f"north_l{number}" for number in range(77, 83)})],
)
def test_crews_search_beyond_a_device_that_was_noted_as_open_before_the_report(
    network, run_jobs, device, beyond
):
    switching.switch(network, opened=[device])
    outage = lifecycle.report(network, device=device)
    run_jobs()
    assert first_place() in beyond
    assert outage.crew_orders.proposed()[0].area["likeliest"]["branch"] in beyond


def test_a_report_counts_the_customers_of_its_own_time(network, start):
    everybody = lifecycle.report(network, device="lake", is_planned=True).customers
    switching.switch(network, **TRANSFER)
    earlier = lifecycle.report(network, device="lake", started_at=start)
    assert earlier.customers == everybody
    lifecycle.close(earlier, at=start + timedelta(minutes=10))
    assert lifecycle.report(network, device="lake").customers < everybody


@pytest.mark.parametrize("noted_minutes", [-1, 5])
def test_a_record_is_located_after_its_breaker_is_noted_as_open(network, record, start, noted_minutes):
    switching.switch(network, opened=["north"], at=start + timedelta(minutes=noted_minutes))
    record("north_l10")
    assert (first_place(), live().get().customers) == ("north_l10", 2355)


def test_a_record_is_located_after_its_outages_load_has_been_moved(network, record, start):
    lifecycle.report(network, device="lake_recloser", started_at=start)
    switching.switch(network, **TRANSFER)
    record("lake_l16")
    assert first_place() == "lake_l16"


def test_a_late_record_is_located_on_the_network_of_its_own_time(network, record, start):
    switching.switch(network, **TRANSFER, at=start + timedelta(minutes=10))
    record("lake_l16")
    assert first_place() == "lake_l16"


def test_a_close_onto_the_fault_is_part_of_the_same_outage(network, record, start, api, run_jobs):
    told = [("trip", 0), ("reclose", 600), ("trip", 600.3)]
    times = ((kind, start + timedelta(seconds=seconds)) for kind, seconds in told)
    api.post(
        "/api/v1/messages/", [{"kind": kind, "device": "north", "occurred_at": at} for kind, at in times]
    )
    record("north_l10")
    record("north_l10", 600)
    assert (live().get().fault_events.count(), first_place()) == (2, "north_l10")


def test_a_record_opens_nothing_after_staff_have_closed_its_outage(network, record, start):
    lifecycle.close(lifecycle.report(network, device="north", started_at=start + timedelta(minutes=1)))
    record("north_l10")
    assert (first_place(), live().get().status) == ("north_l10", "closed")


def test_the_shots_of_a_reclosing_breaker_are_one_outage_in_any_order(record, start):
    for order in permutations((0, 3, 18)):
        with transaction.atomic():
            for seconds in order:
                record("north_l10", seconds)
            outage = live().get()
            assert (outage.started_at, outage.fault_events.count()) == (start, 3)
            assert [step.started_at for step in steps_of(outage)] == [start]
            transaction.set_rollback(True)


@pytest.mark.parametrize(("line", "seconds"), [("north_l78", 3), ("north_l2", 3), ("north_l10", 300)])
def test_a_fault_at_another_place_or_time_is_another_outage(record, line, seconds):
    record("north_l10")
    record(line, seconds)
    assert live().count() == 2
