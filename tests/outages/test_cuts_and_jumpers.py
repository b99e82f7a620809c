"""Switching orders and fault location see the crews' cuts and jumpers. The figures are worked by hand."""

import pytest

from feeders.services import register
from feeders.services.operations import network_state, switch
from foundation.errors import Conflict
from outages.services import lifecycle, locating
from outages.services.explanation import Explanation
from outages.services.restoration import orders, plans, ticking
from tests.outages.cases import TIED_TOWN, fresh, tick, totals
from tests.town import at


@pytest.fixture
def town(db):
    return register.store("Town", TIED_TOWN).network


def texts(order):
    return [step.text for step in order.steps.all()]


def places(outage):
    return {place["branch"] for place in locating.locate_outage(outage, replan=False).candidates}


def test_an_order_restores_up_to_a_cut_and_mends_it_on_the_way_back(town):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    switch(town, cut=["f2"], at=at(10))
    order = orders.make(outage, "f2")
    assert texts(order) == ["Replace fuse F1", "Mend the cut in f2"]
    tick(order, 20, 100)
    assert (totals(outage), network_state(town)) == ((30, 10 * 20 + 20 * 100), {})


def test_the_way_back_takes_off_the_jumper_before_it_mends_the_cut(town):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    switch(town, cut=["f2"], at=at(10))
    switch(town, jumpers=[("e", "z")], at=at(30))
    order = orders.make(outage, "f1")
    assert texts(order) == ["Replace fuse F1", "Remove the jumper e\N{EN DASH}z", "Mend the cut in f2"]
    tick(order, 100, 110, 111)
    assert (totals(outage), network_state(town)) == ((30, 20 * 30 + 10 * 100), {})


def test_a_jumper_that_is_placed_later_stops_an_order(town):
    outage = lifecycle.report(town, device="R", started_at=at(0))
    order = orders.make(outage, "l2")
    switch(town, opened=["F2"], at=at(4))
    switch(town, jumpers=[("h", "c")], at=at(5))
    with pytest.raises(Conflict, match="jumper c to h changed state"):
        tick(order, 12)


def test_a_cut_on_a_lateral_stops_no_order_and_one_on_its_route_does(town):
    order = orders.make(lifecycle.report(town, device="R", started_at=at(0)), "l2")
    switch(town, cut=["f2"], at=at(5))
    tick(order, 12)
    switch(town, cut=["k1"], at=at(13))
    with pytest.raises(Conflict, match="cut in k1"):
        tick(order, 15)


def test_no_plan_feeds_through_a_cut(town):
    def back_early():
        minutes = plans.what_if(town, "l2", plans.Options()).json["outage_minutes"]
        return minutes["lc"] < minutes["lb"]

    assert back_early()
    switch(town, cut=["tie"], at=at(0))
    assert not back_early()


def test_a_cut_in_the_outage_stops_the_order_and_is_mended_while_it_is_dead(town):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    order = orders.make(outage, "f2")
    switch(town, cut=["f2"], at=at(10))
    with pytest.raises(Conflict, match="cut in f2"):
        tick(order, 20)
    ticking.list_return(order)
    assert texts(order) == ["Mend the cut in f2", "Replace fuse F1"]
    tick(order, 90, 100)
    assert (totals(outage), network_state(town)) == ((30, 30 * 100), {})


def test_a_jumper_round_a_cut_comes_off_on_the_way_back(town):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    order = orders.make(outage, "f2")
    switch(town, cut=["f2"], at=at(10))
    switch(town, jumpers=[("d", "e")], at=at(20))
    ticking.list_return(order)
    assert texts(order) == ["Mend the cut in f2", "Remove the jumper d\N{EN DASH}e", "Replace fuse F1"]
    tick(order, 80, 90, 100)
    assert (totals(outage), network_state(town)) == ((30, 30 * 100), {})


def test_closing_takes_off_a_jumper_that_was_placed_while_the_line_was_dead(town):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    switch(town, cut=["f2"], at=at(10))
    switch(town, jumpers=[("d", "e")], at=at(20))
    lifecycle.restore(outage, at=at(30), closed=["F1"])
    assert Explanation(outage).returns_to_normal == ["mend f2", "remove the jumper d\N{EN DASH}e"]
    lifecycle.close(outage)
    assert (totals(outage), network_state(town)) == ((30, 30 * 30), {})


def test_a_fault_is_sought_where_the_supply_went_then(town):
    switch(town, cut=["f1"], jumpers=[("e", "z")], at=at(-600))
    assert places(lifecycle.report(town, device="B2", started_at=at(0))) == {"k1", "tie", "f2"}
    assert places(lifecycle.report(town, device="B1", started_at=at(0))).isdisjoint({"f1", "f2"})


def test_the_line_beyond_a_cut_is_not_cleared_by_closing_the_fuse(town):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    switch(town, cut=["f2"], at=at(10))
    switch(town, closed=["F1"], at=at(20))
    assert fresh(outage).customers_off == 20
    location = locating.locate_outage(outage, replan=False)
    assert location.candidates[0]["branch"] == "f2"
