"""An outage's switching order, from its making to the return to normal, through every door."""

from dataclasses import replace

import numpy as np
import pytest
from django.contrib.auth.models import Permission
from django.core.management.base import CommandError
from django.urls import reverse

from feeders.engine import elements as parts
from feeders.services import register
from feeders.services.operations import switch
from feederwise.demo import restoration as demo
from foundation.errors import Conflict, InputError
from outages.models import Outage, RestorationSettings, SwitchingOrder
from outages.services import lifecycle
from outages.services.restoration import orders, ticking
from outages.services.steps import steps_of
from tests import demo_utility
from tests.outages.cases import TIED_TOWN, open_devices, tick
from tests.outages.restoration_cases import changed
from tests.town import at


@pytest.fixture
def town(db):
    return register.store("Town", TIED_TOWN).network


@pytest.fixture
def outage(town):
    """Its order: open S, close T; then close R, open T, close S."""
    return lifecycle.report(town, device="R", started_at=at(0))


def back(outage):
    return {name: step.ended_at for step in steps_of(outage) for name in step.loads}


def test_switch_states_and_restoration_steps_follow_the_ticks(town, outage):
    order = orders.make(outage, "l2")
    tick(order, 12)
    assert (open_devices(town), set(back(outage).values())) == ({"r", "s", "t"}, {None})
    tick(order, 15)
    assert (open_devices(town), back(outage)) == ({"r", "s"}, {"lc": at(15), "lb": None, "lh": None})
    tick(order, 200, 210, 211)
    outage.refresh_from_db()
    assert (outage.status, outage.customer_minutes) == ("restored", 300 * 15 + 240 * 200)
    assert (open_devices(town), order.next_step) == ({"t"}, None)


def test_steps_are_ticked_in_order_and_in_time(outage):
    order = orders.make(outage, "l2")
    with pytest.raises(Conflict, match=r"step 1 of .* is the next"):
        ticking.tick(order, 2)
    tick(order, 12)
    with pytest.raises(InputError, match="step 1 was done at"):
        tick(order, 11)
    with pytest.raises(Conflict, match="only the last"):
        ticking.untick(order, 2)


def test_undoing_every_tick_leaves_no_trace(town, outage):
    order = orders.make(outage, "l2")
    tick(order, 12, 15, 200)
    for number in (3, 2, 1):
        ticking.untick(order, number)
    outage.refresh_from_db()
    assert (outage.is_open, set(back(outage).values()), open_devices(town)) == (True, {None}, {"r", "t"})
    tick(order, 20, 25)
    assert back(outage)["lc"] == at(25)


def test_an_order_stops_when_the_network_or_the_fault_is_not_as_it_thought(town, outage, run_jobs):
    order = orders.make(outage, "l2")
    switch(town, opened=["B2"])
    with pytest.raises(Conflict, match="B2 changed state"):
        tick(order, 12)
    switch(town, closed=["B2"])
    tick(order, 12)
    lifecycle.confirm_location(outage, branch="l3")
    with pytest.raises(Conflict, match="found on l3, which this order does not isolate"):
        tick(order, 15)
    run_jobs()
    newer = orders.current_order(outage)
    assert [step.text for step in newer.steps.all()] == ["Close recloser R", "Close switch S"]
    with pytest.raises(Conflict, match="replaced"):
        ticking.untick(order, 1)


def test_another_outage_on_the_helping_feeder_is_respected(town, outage):
    lifecycle.report(town, device="B2", started_at=at(1))
    assert orders.make(outage, "l2").plan["close"] == []


def test_the_way_back_never_closes_onto_a_later_fault(town, outage):
    first = orders.make(outage, "l2")
    tick(first, 12, 15)
    later = lifecycle.report(town, device="B2", started_at=at(30))
    tick(second := orders.make(later, "l3"), 40, 41)
    assert [step.name for step in second.done_steps] == ["T", "B2"]
    ticking.list_return(first)
    tick(first, 200)
    with pytest.raises(Conflict, match=f"closing S would energise the fault of outage {later.pk}, on l3"):
        tick(first, 201)


def test_switching_recorded_by_hand_is_known_to_an_order_that_is_under_way(town, outage):
    order = orders.make(outage, "l2")
    tick(order, 12)
    lifecycle.restore(outage, at=at(14), closed=["T"])
    with pytest.raises(Conflict, match="T changed state"):
        tick(order, 15)
    assert [step.name for step in orders.make(outage, "l2").steps.all()] == ["R", "T", "S"]


def test_an_early_repair_returns_from_where_the_switching_stands(town, outage):
    order = orders.make(outage, "l2")
    tick(order, 12)
    ticking.list_return(order)
    assert [(step.action, step.name) for step in order.steps.all()] == [
        ("open", "S"),
        ("close", "R"),
        ("close", "S"),
    ]
    tick(order, 30, 35)
    assert (back(outage), open_devices(town)) == ({"lb": at(30), "lh": at(30), "lc": at(35)}, {"t"})


def test_an_outage_closed_by_hand_still_has_its_way_back(town, outage):
    order = orders.make(outage, "l2")
    tick(order, 12, 15)
    lifecycle.close(outage, at=at(100))
    tick(order, 101, 102, 103)
    assert (Outage.objects.get().status, open_devices(town)) == ("closed", {"t"})


def test_customers_who_are_moved_to_make_room_are_counted(db):
    """Feeder B2 can take lc only once a third source has taken ly off it."""
    line = {"r_ohm": 0.1, "x_ohm": 0.1}
    larger = replace(
        TIED_TOWN,
        buses=(*TIED_TOWN.buses, parts.Bus(name="y"), parts.Bus(name="x")),
        sources=(*TIED_TOWN.sources, parts.Source(name="third", bus="x", kv=12.47)),
        branches=(
            *changed(TIED_TOWN, k1={"rating_kva": 7000}).branches,
            parts.Branch(name="k2", from_bus="z", to_bus="y", **line),
            parts.Branch(name="k3", from_bus="y", to_bus="x", rating_kva=1100, **line),
        ),
        devices=(
            *TIED_TOWN.devices,
            parts.Device(name="Y", branch="k2", switch_minutes=1),
            parts.Device(name="X", branch="k3", switch_minutes=2, normally_open=True),
        ),
        loads=(*TIED_TOWN.loads, parts.Load(name="ly", bus="y", customers=7, kw=600, kvar=800)),
    )
    outage = lifecycle.report(register.store("Larger", larger).network, device="R", started_at=at(0))
    order = orders.make(outage, "l2")
    assert [step.name for step in order.steps.all()[:4]] == ["Y", "X", "S", "T"]
    tick(order, 3, 10, 12, 15, 200)
    assert Outage.objects.get().customer_minutes == 7 * 7 + 300 * 15 + 240 * 200


def test_an_order_is_refused_without_a_fault_that_the_open_device_explains(town, outage):
    for fault, words in [
        ("", "has not been located"),
        ("x", "no branch named 'x'"),
        ("k1", "own protection is B2"),
    ]:
        with pytest.raises(InputError, match=words):
            orders.make(outage, fault)


def test_the_command(town, outage, command):
    plan = command("restore", "--network", "TOWN", "--fault", "L2", "--json")
    assert (plan["open"], plan["close"], plan["optimal"]) == (["R", "S"], ["T"], True)
    assert (plan["outage_minutes"]["lc"], plan["outage_minutes"]["lz"]) == (10, 0)
    assert (plan["ens_kwh"], plan["cost"], plan["saving"]["ens_kwh"]) == (3750, 5 * 3750, 4350)
    assert command("restore", "--network", "town", "--fault", "l2", "--lock", "t", "--json")["steps"] == []
    RestorationSettings(loading_percent=20).save()
    assert "would carry" in command("restore", "--network", "town", "--fault", "l2")
    RestorationSettings().save()
    assert "Close tie T" in command("restore", "--outage", outage.pk, "--fault", "l2")
    ticked = command("restore", "--outage", outage.pk, "--tick", 1, "--at", at(5).isoformat(), "--json")
    assert ticked["steps"][0]["done_at"] == "2025-06-10T12:05:00Z"
    for arguments, words in [
        (("--network", "town"), "--fault"),
        (("--network", "town", "--fault", "l2", "--repair-hours", "nan"), "repair time"),
        (("--network", "town", "--fault", "l1", "--lock", "Q"), "no device named 'Q'"),
        (("--outage", 999), "no outage 999"),
    ]:
        with pytest.raises(CommandError, match=words):
            command("restore", *arguments)


def test_the_api(town, outage, api):
    assert api.post("/api/v1/restoration-plans/", {"network": "town", "fault": "l2"}).json()["close"] == ["T"]
    assert api.post("/api/v1/restoration-plans/", {"network": "town", "fault": "x"}).status_code == 400
    made = api.post("/api/v1/switching-orders/", {"outage": outage.pk, "fault": "l2"})
    url = f"/api/v1/switching-orders/{made.json()['id']}/"
    assert (made.status_code, api.post(f"{url}tick/", {"step": 2}).status_code) == (201, 409)
    assert api.post(f"{url}tick/", {"step": 1}).json()["steps"][0]["done_by"] == "admin"
    assert api.post(f"{url}untick/", {"step": 1}).json()["steps"][0]["done_at"] is None
    assert [step["name"] for step in api.post(f"{url}repaired/").json()["return_steps"]] == ["R"]
    assert len(api.get(f"/api/v1/switching-orders/?outage={outage.pk}").json()["results"]) == 1


def test_the_pages_and_who_may_use_them(town, outage, admin_client, client, django_user_model):
    page = reverse("admin:outages_outage_change", args=[outage.pk])
    making = reverse("admin:outages_switchingorder_make", args=[outage.pk])
    assert "no branch named" in admin_client.post(making, {"fault": "x"}, follow=True).text
    assert "Close tie T" in admin_client.post(making, {"fault": "l2"}, follow=True).text
    ticks = reverse("admin:outages_switchingorder_do", args=[SwitchingOrder.objects.get().pk, "tick"])
    trial = f"{reverse('admin:outages_restoration_trial')}?network={town.pk}&fault=l2"
    assert "Close tie T" in admin_client.get(trial).text

    viewer = django_user_model.objects.create_user("viewer", is_staff=True)
    viewer.user_permissions.set(
        Permission.objects.filter(codename__in=["view_outage", "view_switchingorder"])
    )
    client.force_login(viewer)
    shown = client.get(page).text
    assert ("Close tie T" in shown, ticks in shown) == (True, False)
    answers = (client.post(ticks, {"step": 1}), client.post(making, {"fault": "l2"}), client.get(trial))
    assert [answer.status_code for answer in answers] == [403] * 3
    assert "Step 1 is recorded as done" in admin_client.post(ticks, {"step": 1}, follow=True).text


def test_the_demo_has_an_order_that_is_half_done(db):
    demo.load(demo_utility.store_network(), np.random.default_rng(0))
    order = SwitchingOrder.objects.get()
    assert (order.outage.status, order.next_step.is_return) == ("restoring", False)
