"""Sequences of actions that once left the record inconsistent. The figures are worked by hand on the town."""

import pytest

from feeders.models import Operation
from feeders.services.operations import switch, undo_operation
from foundation.errors import Conflict
from outages.services import lifecycle
from outages.services.restoration import orders, ticking
from tests.outages.cases import (
    counted,
    fresh,
    live,
    off,
    open_devices,
    send_crew,
    store_tied_town,
    tick,
    totals,
)
from tests.outages.control_room import DAY, receive
from tests.outages.invariants import record
from tests.town import at


@pytest.fixture
def town(db):
    return store_tied_town()


@pytest.mark.parametrize(
    "action",
    [
        lambda work: lifecycle.start(work, at=at(30)),
        lambda work: lifecycle.correct(work, started_at=at(30)),
        lambda work: lifecycle.correct(work, device="R"),
    ],
    ids=["started", "put off", "moved"],
)
def test_undo_gives_scheduled_work_its_time_and_loads_back(town, action):
    work = off(town, "F1", is_planned=True)
    before = record()
    action(work)
    lifecycle.undo(work)
    assert record() == before


def test_undo_brings_back_the_outage_that_a_confirmed_device_absorbed(town):
    receive([("last_gasp", f"{load}-{n}", 0) for load in ("ld", "le") for n in (1, 2)])
    receive([("last_gasp", f"lh-{n}", 10) for n in (1, 2)])
    first, second = live()
    crew_order = send_crew(second)
    before = record()
    lifecycle.confirm(first, device="B1")
    assert (live(), fresh(crew_order).outage) == ([first], first)
    lifecycle.undo(first)
    assert record() == before


def test_undo_gives_its_crew_back_to_an_outage_that_the_action_ended(town):
    inner, outer = off(town, "S"), off(town, "B1", 10)
    send_crew(inner)
    before = record()
    lifecycle.restore(outer, at=at(30), closed=["T"])
    assert fresh(inner).status == "restored"
    lifecycle.undo(outer)
    assert record() == before


def test_a_device_that_is_open_in_another_outage_is_not_confirmed(town):
    inner, outer = off(town, "F1"), off(town, "B1", 20, 100)
    with pytest.raises(Conflict, match=f"B1 is logged as open in outage {outer.pk}; merge"):
        lifecycle.confirm(inner, device="B1")


def test_a_reported_switch_does_not_take_over_the_outage_around_it(town):
    receive([("trip", "B1", 0)])
    [outer] = live()
    inner = off(town, "S", 20, 50)
    assert (live(), fresh(outer).customers_off) == ([outer, inner], 670)


def test_opening_a_device_confirms_a_prediction_that_is_days_old(town):
    receive([("last_gasp", f"{load}-{n}", 0) for load in ("ld", "le") for n in (1, 2)])
    [outage] = live()
    switch(town, opened=["F1"], at=at(5 * DAY))
    assert (live(), fresh(outage).status, outage.is_device_predicted) == ([outage], "confirmed", False)


def test_an_outage_of_many_days_keeps_its_device_and_feeder(town):
    outage = off(town, "B1")
    lifecycle.restore(outage, at=at(2 * DAY), opened=["S"], closed=["T"])
    lifecycle.restore(outage, at=at(6 * DAY))
    assert (outage.device.name, outage.feeder) == ("B1", "B1")
    assert totals(outage) == (670, 300 * 2 * DAY + 370 * 6 * DAY)


def test_an_old_outage_is_not_mistaken_for_an_undone_one_of_its_device(town):
    undo_operation(switch(town, opened=["R"], at=at(0)).recorded[0])
    switch(town, opened=["R"], at=at(100))
    off(town, "F1", 5 * DAY)
    assert [each.customers_off for each in live()] == [540, 30]


def test_a_device_trips_again_after_all_its_loads_were_given_back_by_name(town):
    outage = off(town, "R")
    lifecycle.restore(outage, at=at(20), loads=["lc"])
    lifecycle.restore(outage, at=at(30), section="R")
    receive([("trip", "R", 100), ("reclose", "R", 110)])
    assert counted() == (2 * 540, 300 * 20 + 240 * 30 + 540 * 10)


@pytest.mark.parametrize("later", [100, 5 * DAY])
def test_a_load_that_was_given_back_stays_back_when_a_nested_outage_ends(town, later):
    outer = off(town, "R")
    lifecycle.restore(outer, at=at(20), loads=["lh"])
    inner = off(town, "F2", later, later + 30)
    assert (totals(inner), fresh(outer).customers_off) == ((40, 40 * 30), 500)


@pytest.mark.parametrize("part", [{"device": "S"}, {"loads": ["lc"]}])
def test_merging_again_what_was_split_keeps_its_customers_off(town, part):
    outage = off(town, "R")
    lifecycle.merge(outage, other=lifecycle.split(outage, **part))
    lifecycle.close(outage, at=at(60))
    assert (totals(outage), open_devices(town)) == ((540, 540 * 60), {"t"})


def test_a_load_is_back_in_a_merged_outage_only_when_it_was_in_both(town):
    outer, inner = off(town, "R"), off(town, "F2", 10)
    lifecycle.restore(outer, at=at(20), loads=["lh"])
    lifecycle.close(inner, at=at(50))
    lifecycle.merge(outer, other=inner)
    lifecycle.close(outer, at=at(90))
    assert totals(outer) == (540, 40 * 50 + 500 * 90)


def test_an_entry_of_a_cancelled_outage_that_is_brought_back_makes_a_new_one(town):
    lifecycle.cancel(cancelled := off(town, "F1"))
    undo_operation(Operation.objects.first())
    assert ([each.customers_off for each in live()], fresh(cancelled).status) == ([30], "cancelled")


def test_a_cancelled_outage_is_reopened_with_its_crew_and_its_switching(town):
    outage = off(town, "R")
    send_crew(outage)
    tick(orders.make(outage, "l2"), 12, 15)
    before = record()
    lifecycle.cancel(outage)
    assert open_devices(town) == {"t"}
    lifecycle.reopen(outage)
    assert record() == before


def test_a_reopened_outage_does_not_show_the_crew_that_was_released(town):
    outage = off(town, "R")
    send_crew(outage)
    lifecycle.close(outage, at=at(60))
    lifecycle.reopen(outage)
    assert outage.status == "confirmed"


def test_an_order_whose_only_tick_is_taken_back_after_the_outage_is_withdrawn(town):
    outage = off(town, "R")
    tick(order := orders.make(outage, "l2"), 12)
    lifecycle.restore(outage, at=at(60))
    ticking.untick(order, 1)
    assert orders.current_order(outage) is None
