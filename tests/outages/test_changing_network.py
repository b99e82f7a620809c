"""Outages outlast the renaming, re-importing and retiring of the elements that they are about."""

from dataclasses import replace

import pytest

from feeders.models import Branch, Customer, Device, Load
from feeders.services import register
from foundation.errors import InputError
from outages.services import lifecycle
from outages.services.restoration import orders
from outages.services.steps import steps_of
from tests.outages.cases import TIED_TOWN, counted, fresh, live, off, store_tied_town, tick, totals
from tests.outages.restoration_cases import changed
from tests.town import at


@pytest.fixture
def town(db):
    return store_tied_town()


def edit(model, known_as, **values):
    row = model.objects.get(name=known_as)
    model.objects.filter(pk=row.pk).update(**values)
    row.network.mark_changed()


def rename(model, name):
    return lambda: edit(model, name, name=f"New {name}")


def import_without(*names):
    Customer.objects.filter(load__name__in=names).delete()
    tables = ("branches", "devices", "loads")
    kept = {table: tuple(e for e in getattr(TIED_TOWN, table) if e.name not in names) for table in tables}
    register.store("Town", replace(TIED_TOWN, **kept))


def import_with_new_load():
    new = replace(TIED_TOWN.loads[1], name="new")
    register.store("Town", replace(TIED_TOWN, loads=(*TIED_TOWN.loads, new)))


CHANGES = {
    "a load renamed": rename(Load, "lb"),
    "the device renamed": rename(Device, "R"),
    "the tie renamed": rename(Device, "T"),
    "the breaker renamed": rename(Device, "B1"),
    "the branch renamed": rename(Branch, "l2"),
    "imported again": lambda: register.store("Town", changed(TIED_TOWN, l2={"length_km": 3})),
    "the device retired": lambda: import_without("R"),
    "the switch retired": lambda: import_without("S"),
    "the tie retired": lambda: import_without("T", "tie"),
}
AFTERWARDS = CHANGES | {
    "a load retired": lambda: import_without("lb"),
    "a load added": import_with_new_load,
    "a load grown": lambda: edit(Load, "lb", customers=250),
    "a load moved": lambda: register.store("Town", changed(TIED_TOWN, lb={"bus": "z"})),
}


def transferred(town):
    outage = off(town, "R")
    lifecycle.confirm_location(outage, branch="l2")
    lifecycle.restore(outage, at=at(30), opened=["S"], closed=["T"])
    return outage


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_during_an_outage(town, change, run_jobs):
    outage = transferred(town)
    CHANGES[change]()
    off(town, "F1", 40, 50)
    run_jobs()
    assert fresh(outage).customers_off == 240
    lifecycle.close(outage, at=at(100))
    assert (len(live()), totals(outage)) == (2, (540, 300 * 30 + 240 * 100))


@pytest.mark.parametrize("change", AFTERWARDS)
def test_a_change_after_an_outage(town, change):
    lifecycle.close(outage := transferred(town), at=at(100))
    AFTERWARDS[change]()
    off(town, "F1", 40, 50)
    assert counted() == (570, 300 * 30 + 240 * 100 + 30 * 10)
    lifecycle.correct(outage, ended_at=at(110))
    assert totals(outage) == (540, 300 * 30 + 240 * 110)
    lifecycle.cancel(outage)
    assert (counted(), outage.interruptions.count()) == ((30, 30 * 10), 0)


@pytest.mark.parametrize("retired", [["le"], ["ld", "le"]])
def test_a_load_that_is_retired_while_it_is_off_is_back_with_the_rest(town, retired):
    outage = off(town, "F1")
    import_without(*retired)
    lifecycle.close(outage, at=at(60))
    assert totals(outage) == (30, 30 * 60)


def test_an_open_outage_follows_a_corrected_network(town):
    outage = off(town, "R")
    import_with_new_load()
    lifecycle.close(outage, at=at(60))
    assert totals(outage) == (740, 740 * 60)


def test_a_renamed_load_is_shown_and_restored_by_its_new_name(town):
    outage = lifecycle.report(town, loads=["ld", "le"], started_at=at(0))
    rename(Load, "ld")()
    lifecycle.restore(outage, at=at(10), loads=["new LD"])
    assert [step.loads for step in steps_of(outage)] == [["New ld"], ["le"]]


def test_outages_from_before_and_after_a_breaker_was_renamed_can_be_merged(town):
    first = off(town, "F1")
    rename(Device, "B1")()
    second = off(town, "F2", 10)
    assert lifecycle.merge_candidates(first) == [second]
    lifecycle.merge(first, other=second)
    assert first.customers_off == 70


def test_an_order_that_names_a_renamed_device_is_made_again(town):
    outage = off(town, "R")
    tick(order := orders.make(outage, "l2"), 12)
    rename(Device, "T")()
    with pytest.raises(InputError, match="T is no longer in the network under that name; make a new order"):
        tick(order, 15)
    tick(orders.make(outage, "l2"), 15)
    assert fresh(outage).customers_off == 240
