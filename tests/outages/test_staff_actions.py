"""Staff's actions keep all that is attached to an outage true to it. The figures are worked by hand."""

from datetime import timedelta

import pytest
from django.utils import timezone

from feeders.models import Operation
from feeders.services.operations import switch
from foundation.errors import Conflict, InputError
from outages.models import Outage
from outages.services import lifecycle, merge_preview, orders
from outages.services.restoration import orders as switching_orders
from outages.services.restoration import ticking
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
from tests.outages.invariants import record
from tests.town import at


@pytest.fixture
def town(db):
    return store_tied_town()


def half_done(town):
    """Return an outage of R, and its order by which lc has been back since minute 15."""
    outage = off(town, "R")
    tick(order := switching_orders.make(outage, "l2"), 12, 15)
    return fresh(outage), order


def test_a_merge_moves_an_issued_crew_order(town, run_jobs):
    kept, other = off(town, "F1"), off(town, "F2", 5)
    order = send_crew(other)
    lifecycle.merge(kept, other=other)
    run_jobs()
    assert (fresh(order).outage, order.status, fresh(kept).status) == (kept, "issued", "assigned")


def test_a_merge_moves_a_half_done_switching_order(town):
    other, order = half_done(town)
    kept = off(town, "F1", 5)
    lifecycle.merge(kept, other=other)
    assert switching_orders.current_order(kept) == order
    tick(order, 100, 101, 102)
    lifecycle.close(kept, at=at(125))
    assert totals(kept) == (570, 300 * 15 + 240 * 100 + 30 * 120)
    assert open_devices(town) == {"t"}


def test_a_merge_can_be_previewed_and_undone(town):
    other, order = half_done(town)
    kept, crew_order = off(town, "F1", 5, notes="fuse hanging"), send_crew(other)
    before = record()
    assert lifecycle.merge_candidates(kept) == [other]
    assert (merge_preview.preview(kept, other).merged.customers_off, record()) == (270, before)
    lifecycle.merge(kept, other=other)
    lifecycle.undo(kept)
    assert record() == before
    assert (fresh(order).outage, fresh(crew_order).outage, kept.assigned_at) == (other, other, None)


@pytest.mark.parametrize(
    ("other", "complaint"),
    [
        ({"device": "B2", "minutes": -2_000_000, "until": -1_999_900}, "was over before"),
        ({"device": "F2", "minutes": -300, "until": -200}, "was over before"),
        ({"device": "B2", "minutes": 20}, "is on feeder B2"),
    ],
)
def test_a_merge_of_unrelated_outages_is_refused(town, other, complaint):
    outage, other = off(town, "F1"), off(town, **other)
    with pytest.raises(Conflict, match=complaint):
        lifecycle.merge(outage, other=other)
    assert lifecycle.merge_candidates(outage) == []


def test_a_fault_is_not_merged_into_planned_work(town):
    work, fault = off(town, "F2", is_planned=True), off(town, "F1")
    lifecycle.start(work, at=at(0))
    with pytest.raises(Conflict, match="planned work"):
        lifecycle.merge(work, other=fault)


def test_closing_with_a_half_done_order_leaves_nothing_logged_as_open(town):
    outage, _ = half_done(town)
    lifecycle.close(outage, at=at(100))
    assert (totals(outage), open_devices(town)) == ((540, 300 * 15 + 240 * 100), {"t"})
    assert off(town, "B1", 200).customers_off == 670


def test_closing_can_leave_the_switching_as_it_is(town):
    outage, _ = half_done(town)
    lifecycle.close(outage, at=at(100), keep_switching=True)
    assert open_devices(town) == {"s"}
    assert off(town, "B2", 200).customers_off == 1300


def test_the_way_back_can_be_ticked_after_closing_and_interrupts_nobody(town):
    outage, order = half_done(town)
    lifecycle.close(outage, at=at(100))
    tick(order, 101, 110, 120)
    assert (live(), counted(), order.next_step) == ([outage], (540, 300 * 15 + 240 * 100), None)


def test_a_corrected_step_moves_its_tick_and_can_still_be_unticked(town):
    outage, order = half_done(town)
    lifecycle.correct_step(outage, step=1, at=at(25))
    assert fresh(order).done_steps[-1].done_at == at(25)
    ticking.untick(order, 2)
    assert (fresh(outage).customers_off, open_devices(town)) == (540, {"r", "s", "t"})


def test_undo_takes_back_a_corrected_step_and_then_the_step(town):
    outage = off(town, "R")
    lifecycle.restore(outage, at=at(30), opened=["S"], closed=["T"])
    stepped = record()
    lifecycle.correct_step(outage, step=1, at=at(20))
    lifecycle.undo(outage)
    assert record() == stepped
    lifecycle.undo(outage)
    assert (outage.status, outage.customers_off, open_devices(town)) == ("confirmed", 540, {"r", "t"})


def test_a_step_is_logged_at_the_time_that_it_was_ticked_for(town):
    half_done(town)
    logged = Operation.objects.filter(source="order").order_by("pk")
    assert [(str(each), each.occurred_at) for each in logged] == [("S opened", at(12)), ("T closed", at(15))]


def test_a_fuse_that_an_order_does_not_touch_stops_nothing(town):
    outage = off(town, "B2")
    order = switching_orders.make(outage, "k1")
    switch(town, opened=["F1"], at=at(5))
    tick(order, 12)
    assert len(order.done_steps) == 1


def test_a_crew_is_assigned_only_until_it_is_recalled(town):
    outage = off(town, "R")
    order = send_crew(outage)
    assert fresh(outage).status == "assigned"
    orders.recall(order.pk)
    assert (fresh(outage).status, outage.assigned_at) == ("confirmed", None)


@pytest.mark.parametrize(
    "end",
    [
        lambda outage: lifecycle.close(outage, at=at(60)),
        lifecycle.cancel,
        lambda outage: switch(outage.network, closed=["R"], at=at(60)),
    ],
    ids=["closed", "cancelled", "switched in"],
)
def test_an_order_that_was_never_begun_ends_with_its_outage(town, end):
    outage = off(town, "R")
    order = switching_orders.make(outage, "l2")
    end(outage)
    assert switching_orders.current_order(outage) is None
    with pytest.raises(Conflict, match="withdrawn"):
        tick(order, 70)


def test_a_fault_is_not_confirmed_on_another_feeder(town):
    outage = off(town, "R")
    for action in (lifecycle.confirm_location, lifecycle.correct, lifecycle.close):
        with pytest.raises(InputError, match="k1 is on feeder B2"):
            action(outage, branch="k1")
    assert (outage.failed_branch, outage.is_open) == (None, True)


@pytest.mark.parametrize(
    "what", [{"device": "R"}, {"loads": ["ld", "le"]}, {"customers": 5}, {"device": "R", "is_planned": True}]
)
def test_a_double_click_makes_one_outage(town, what):
    first, second = (lifecycle.report(town, notes="pole down", **what) for _ in range(2))
    assert (second, Outage.objects.count(), second.notes) == (first, 1, "pole down")


def test_a_second_report_of_an_open_device_adds_to_its_outage(town):
    first = off(town, "R", 10)
    assert off(town, "R", 200, cause="wildlife") == off(town, "R", 0) == first
    lifecycle.close(first, at=at(300))
    assert (first.cause, totals(first)) == ("wildlife", (540, 540 * 300))


def test_notes_are_added_and_overwrite_nothing(town):
    outage = off(town, "R", notes="first")
    seen = outage.revision
    lifecycle.confirm_location(outage, branch="l2")
    lifecycle.note(outage, text="a colleague's")
    lifecycle.note(outage, text="mine", revision=seen)
    lifecycle.undo(outage)
    assert outage.notes == "first\na colleague's\nmine"
    lifecycle.correct(outage, notes="all new")
    assert (outage.notes, outage.note_entries.count()) == ("all new", 4)


def test_times_in_the_future_are_refused(town):
    ahead = timezone.now() + timedelta(hours=20)
    outage, over, work = off(town, "R"), off(town, "F1", 0, 60), off(town, "B2", is_planned=True)
    order, before = switching_orders.make(outage, "l2"), record()
    for action in (
        lambda: lifecycle.report(town, device="F2", started_at=ahead),
        lambda: lifecycle.report(customers=5, started_at=ahead),
        lambda: lifecycle.start(work, at=ahead),
        lambda: lifecycle.restore(outage, at=ahead),
        lambda: lifecycle.close(outage, at=ahead),
        lambda: lifecycle.correct(outage, started_at=ahead),
        lambda: lifecycle.correct(over, ended_at=ahead),
        lambda: lifecycle.correct_step(over, step=1, at=ahead),
        lambda: ticking.tick(order, 1, ahead),
    ):
        with pytest.raises(InputError, match="in the future"):
            action()
    assert record() == before


def test_reopening_cancelled_planned_work_schedules_it_again(town):
    work = off(town, "F1", is_planned=True)
    lifecycle.cancel(work)
    lifecycle.reopen(work)
    assert (work.status, work.customers, work.customers_off) == ("scheduled", 30, 0)
    assert open_devices(town) == {"t"}
