"""Entries that come late, and slips, leave other outages alone. The figures are worked by hand."""

import pytest
from auditlog.models import LogEntry

from feeders.models import Bus
from feeders.services.operations import switch
from foundation.errors import InputError
from outages.models import Interruption
from outages.services import lifecycle
from outages.services.restoration import orders as switching_orders
from tests.outages.cases import counted, fresh, live, off, open_devices, store_tied_town, tick, totals
from tests.outages.control_room import receive
from tests.town import at


@pytest.fixture
def town(db):
    return store_tied_town()


def in_two_steps(town, start):
    """R opens. lb and lh are back after 20 minutes, and lc after 60."""
    outage = off(town, "R", start)
    lifecycle.restore(outage, at=at(start + 20), opened=["S"], closed=["R"])
    lifecycle.close(outage, at=at(start + 60))
    return outage


def test_an_earlier_outage_of_the_same_devices_is_entered_afterwards(town):
    later = in_two_steps(town, 200)
    earlier = off(town, "R")
    tick(switching_orders.make(earlier, "l3"), 20)
    lifecycle.close(earlier, at=at(50))
    assert (totals(earlier), totals(later)) == ((540, 540 * 50), (540, 240 * 20 + 300 * 60))
    assert ([each.status for each in live()], open_devices(town)) == (["closed", "closed"], {"t"})


def test_an_isolating_switch_is_known_already(town):
    outage = in_two_steps(town, 0)
    assert off(town, "S", 30) == outage
    assert (live(), counted(), fresh(outage).device.name) == ([outage], (540, 240 * 20 + 300 * 60), "R")


def test_cancelling_what_was_split_off_leaves_the_loads_behind_their_open_fuse(town):
    outage = off(town, "F1")
    lifecycle.cancel(parted := lifecycle.split(outage, loads=["le"]))
    assert fresh(outage).customers_off == 30
    lifecycle.undo(parted)
    assert [each.customers_off for each in live()] == [10, 20]
    lifecycle.cancel(parted)
    lifecycle.close(fresh(outage), at=at(60))
    assert counted() == (30, 30 * 60)


def test_a_device_of_another_feeder_cannot_be_confirmed(town):
    outage = lifecycle.report(town, loads=["ld"], started_at=at(0))
    with pytest.raises(InputError, match=r"B2 is on feeder B2, and Outage .* is on feeder B1"):
        lifecycle.confirm(outage, device="B2")


def test_calls_after_a_repair_do_not_backdate_those_who_had_supply(town):
    switch(town, cut=["f2"], at=at(0))
    switch(town, mended=["f2"], at=at(1300))
    receive([("call", "le-1", 1320), ("call", "le-2", 1321), ("call", "ld-1", 1322), ("call", "ld-2", 1323)])
    starts = Interruption.objects.filter(load__name="ld").values_list("started_at", flat=True)
    assert min(starts) >= at(1300)


def test_the_history_of_a_closed_outage_tells_of_late_word(town):
    outage = off(town, "F1", 30, until=60)
    receive([("open", "F1", 20)])
    told = [entry.changes.get("counted again") for entry in LogEntry.objects.get_for_object(outage)]
    assert [
        "",
        "30 customers and 1,200 customer minutes, in place of 30 customers and 900 customer minutes",
    ] in told


def test_a_jumper_joins_buses_of_one_voltage(town):
    Bus.objects.filter(name="e").update(kv=0.24)
    town.mark_changed()
    with pytest.raises(InputError, match=r"cannot join e at 0\.24 kV to h at 12\.47 kV"):
        switch(town, jumpers=[("e", "h")])
