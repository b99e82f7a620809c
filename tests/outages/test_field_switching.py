"""Outages and indices follow the switching log. The figures are worked by hand."""

from dataclasses import replace

import pytest

from feeders.services import register
from feeders.services.operations import correct_operation, latest_of, switch, undo_operation
from foundation.errors import Conflict
from outages.services import lifecycle
from outages.services.explanation import Explanation
from tests.outages import village
from tests.outages.cases import counted, fresh, live, off, totals
from tests.outages.control_room import receive
from tests.town import ELEMENTS, SERVED, at

DAY = 1440


def entry(network, minutes, **what):
    return switch(network, at=at(minutes), **what).recorded[0]


@pytest.mark.parametrize("lasting", [60, 10 * DAY])
def test_an_entry_can_be_backdated_corrected_undone_and_redone(town, command, lasting):
    def customer_minutes():
        period = ("--from=2025-01-01", "--to=2025-12-31")
        return command("indices", *period, f"--customers-served={SERVED}", "--json")["customer_minutes"]

    closed = entry(town, lasting, closed=["F1"])
    opened = entry(town, 0, opened=["F1"])
    [outage] = live()
    assert customer_minutes() == 30 * lasting
    opened = correct_operation(opened, at=at(20))
    assert customer_minutes() == 30 * (lasting - 20)
    closed = undo_operation(closed)
    assert (fresh(outage).customers_off, customer_minutes()) == (30, 0)
    undo_operation(closed)
    opened = undo_operation(opened)
    assert (live(), customer_minutes()) == ([], 0)
    undo_operation(opened)
    assert (live(), customer_minutes()) == ([outage], 30 * (lasting - 20))


def test_one_phase_of_a_fuse_puts_off_only_the_customers_on_it(db):
    network = village.store()
    entry(network, 0, opened=["F1"], phases="B")
    [outage] = live()
    assert (outage.device.name, outage.customers_off) == ("F1", 3)
    entry(network, 10, opened=["F1"], phases="A")
    entry(network, 30, closed=["F1"], phases="B")
    assert fresh(outage).customers_off == 2
    entry(network, 50, closed=["F1"])
    assert (live(), totals(outage)) == ([outage], (5, 3 * 30 + 2 * 40))


def test_a_lost_phase_puts_off_the_three_phase_customers_too(db):
    entry(village.store(), 0, opened=["R"], phases="A")
    assert live()[0].customers_off == 2 + 3  # at lb and at lc


def test_a_cut_and_a_jumper_restore_in_steps(town):
    outage = off(town, "F1")
    entry(town, 20, cut=["f2"])
    entry(town, 30, jumpers=[["e", "z"]])
    assert fresh(outage).customers_off == 10
    entry(town, 90, closed=["F1"])
    entry(town, 100, mended=["f2"])
    entry(town, 110, removed_jumpers=[["e", "z"]])
    assert (live(), totals(outage)) == ([outage], (30, 20 * 30 + 10 * 90))


@pytest.mark.parametrize(
    ("opening", "closing", "customers"),
    [({"opened": ["S"]}, {"closed": ["S"]}, 300), ({"cut": ["f2"]}, {"mended": ["f2"]}, 20)],
)
def test_opening_anything_that_drops_customers_makes_an_outage(town, opening, closing, customers):
    entry(town, 0, **opening)
    assert [each.customers_off for each in live()] == [customers]
    entry(town, 40, **closing)
    assert counted() == (customers, customers * 40)


def test_closing_a_tie_before_opening_interrupts_nobody(town):
    assert switch(town, closed=["T"], at=at(0)).warnings
    entry(town, 10, opened=["S"])
    assert live() == []
    entry(town, 50, opened=["T"])
    entry(town, 70, closed=["S"])
    assert counted() == (300, 300 * 20)


def test_a_cut_that_ends_a_backfeed_makes_an_outage(town):
    entry(town, 0, opened=["B1"], closed=["T"])
    entry(town, 60, cut=["l3"])
    entry(town, 90, mended=["l3"])
    assert counted() == (370, 370 * 30)


def test_switching_inside_a_de_energized_area_joins_its_outage(town):
    outage = off(town, "B1")
    entry(town, 10, opened=["R"])
    entry(town, 20, closed=["B1"])
    assert (live(), fresh(outage).customers_off) == ([outage], 540)
    entry(town, 80, closed=["R"])
    assert (live(), totals(outage)) == ([outage], (670, 130 * 20 + 540 * 80))


@pytest.mark.parametrize(
    ("transfer", "moved"),
    [({"opened": ["S"], "closed": ["T"]}, 300), ({"cut": ["f2"], "jumpers": [["e", "z"]]}, 20)],
)
def test_a_transfer_counts_however_long_ago_it_was_made(town, transfer, moved):
    entry(town, -30 * DAY, **transfer)
    assert [off(town, breaker).customers_off for breaker in ("B1", "B2")] == [670 - moved, 1000 + moved]


def test_transferred_customers_go_off_with_the_feeder_that_supplies_them(town):
    receive([("trip", "B1", 0)])
    lifecycle.restore(live()[0], at=at(20), opened=["R"], closed=["T"])
    receive([("trip", "B2", 60), ("close", "B2", 100)])
    receive([("close", "B1", 180)])
    assert [totals(each) for each in live()] == [(670, 540 * 20 + 130 * 180), (1540, 1540 * 40)]


def test_an_outage_ends_though_a_fuse_inside_it_stays_blown(town):
    switch(town, opened=["F2"], at=at(0))
    outage = lifecycle.report(town, device="R", started_at=at(10))
    lifecycle.restore(outage, at=at(30), opened=["S"], closed=["T"])
    lifecycle.restore(outage, at=at(70), closed=["R"])
    assert (outage.status, outage.customer_minutes) == ("restored", 300 * 20 + 200 * 60)


def test_a_jumper_on_one_phase_leaves_three_phase_customers_off(db):
    network = village.store()
    switch(network, opened=["B2"], at=at(0))
    switch(network, jumpers=[("e", "z")], phases="A", at=at(60))
    assert [each.customers_off for each in live()] == [2]


def test_whoever_changes_a_closed_outage_through_the_log_is_told(town, command):
    opened = entry(town, 0, opened=["F1"])
    entry(town, 60, closed=["F1"])
    lifecycle.close(outage := live()[0])
    told = command(
        "switch", "--network=Town", f"--correct={opened.pk}", f"--at={at(20).isoformat()}", "--json"
    )
    assert told["warnings"] == [
        f"{outage}, which is closed, now counts 30 customers and 1,200 customer minutes, "
        "in place of 30 customers and 1,800 customer minutes"
    ]
    assert undo_operation(latest_of(opened.key)).effects == [f"{outage} was closed, and is now cancelled"]


def test_a_second_trip_with_no_closing_between_is_shown_as_a_guess(town):
    receive([("trip", "R", 0), ("trip", "R", 300), ("close", "R", 330)])
    [outage] = live()
    assert totals(outage) == (540, 540 * 330)
    assert any("R tripping again" in guess for guess in Explanation(outage).guesses)


def test_an_outage_whose_customers_are_all_off_again_is_not_partly_restored(town):
    receive([("trip", "R", 0), ("close", "R", 20), ("trip", "R", 30)])
    first, second = live()
    lifecycle.merge(first, other=second)
    assert (first.status, first.customers_off) == ("confirmed", 540)


def test_a_restoration_step_keeps_to_the_feeders_that_are_tied_to_the_outage(db):
    untied = replace(
        ELEMENTS, devices=ELEMENTS.devices[:4] + ELEMENTS.devices[5:], branches=ELEMENTS.branches[:-1]
    )
    outage = off(register.store("Untied", untied).network, "R")
    with pytest.raises(Conflict, match="B2 is on a feeder that has no tie"):
        lifecycle.restore(outage, at=at(10), opened=["B2"], closed=["R"])
