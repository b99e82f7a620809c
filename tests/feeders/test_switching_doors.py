"""The switching log from the command line, the API and the admin, and what reads the present state."""

import pytest
from django.contrib.auth.models import Permission, User
from django.core.management import CommandError

from feeders.models import Customer, Device, Operation
from feeders.services import maps, summaries
from feeders.services.operating_point import operating_point
from feeders.services.operations import back_to_normal, network_state, switch
from tests.town import at

LOG, ROUTE = "/admin/feeders/switching/", "/api/v1/switchings/"


@pytest.fixture
def switch_command(town, command):
    return lambda *arguments: command("switch", "--network=town", "--json", *arguments)


def test_the_command_counts_customers_by_their_own_phases(switch_command):
    for account, phases in {"ld-1": "A", "ld-2": "B", "le-1": "BC"}.items():
        customer = Customer.objects.get(account=account)
        customer.phases = phases
        customer.save()
    assert switch_command("--open", "f1", "--phases", "a") == {
        "changed": ["F1"],
        "recorded": [Operation.objects.get().pk],
        "off_normal": {"F1": "open"},
        "open_phases": {"F1": "A"},
        "cuts": [],
        "jumpers": [],
        "customers_off": 10 + 20 - 2,
        "warnings": [],
    }


def test_the_command_cuts_jumpers_and_reads_an_earlier_state(switch_command, settings):
    settings.TIME_ZONE = "America/Chicago"
    assert switch_command("--cut", "f2", "--at", "2025-06-10T07:10")["customers_off"] == 20
    assert Operation.objects.get().occurred_at == at(10)
    fed = switch_command("--jumper", "h", "e", "--at", at(20).isoformat())
    assert (fed["customers_off"], fed["jumpers"]) == (0, [{"buses": ["e", "h"], "phases": "ABC"}])
    assert "jumper e\N{EN DASH}h closes a loop" in switch_command("--mend", "f2")["warnings"][0]
    assert switch_command("--remove-jumper", "e", "h")["warnings"] == []
    then = switch_command("--as-of", at(15).isoformat())
    assert (then["customers_off"], then["cuts"]) == (20, [{"branch": "f2", "phases": "ABC"}])
    assert Operation.objects.count() == 4


def test_the_command_corrects_undoes_and_lists(switch_command, command):
    [first] = switch_command("--open", "S", "--at", at(30).isoformat())["recorded"]
    [second] = switch_command("--correct", first, "--at", at(5).isoformat())["recorded"]
    assert switch_command("--as-of", at(6).isoformat())["customers_off"] == 300
    assert "12:05:00  S opened (corrected)" in command("switch", "--network=town", "--log")
    assert switch_command("--undo", second)["off_normal"] == {}
    assert [row["description"] for row in switch_command("--log")["log"]] == ["entry for S undone"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("--open S --as-of 2025-01-01", "--open does not go with --as-of"),
        ("--normal --close S", "--normal does not go with --close"),
        ("--at 2025-01-01", "give --as-of"),
        ("--undo 99999999999999999999999", "has no entry"),
        ("--correct 1", "needs --at"),
        ("--log 0", "from 1 up"),
        ("--as-of 9999-12-31", "Give a year"),
        ("--open S --at 0001-01-01T00:00+05:00", "Give a year"),
    ],
)
def test_the_command_refuses(switch_command, arguments, reason):
    with pytest.raises(CommandError, match=reason):
        switch_command(*arguments.split())
    assert not Operation.objects.exists()


def test_the_api_records_corrects_and_undoes(town, api):
    step = {"network": "town", "open": ["R"], "phases": "c", "at": at(9).isoformat(), "note": "seen"}
    answer = api.post(ROUTE, step).json()
    [row] = answer["changed"]
    released = {"network": "Town", "device": "R", "is_open": True, "user": "admin", "note": "seen"}
    assert (row | released, row["switched_at"], answer["customers_off"]) == (row, "2025-06-10T12:09:00Z", 540)
    [device] = api.get("/api/v1/devices/?name=r").json()["results"]
    assert device["is_switched"]

    [corrected] = api.post(f"{ROUTE}{row['id']}/correct/", {"at": at(1).isoformat()}).json()["recorded"]
    state = api.get(f"{ROUTE}state/", {"network": "town", "as_of": at(2).isoformat()}).json()
    assert state["open_phases"] == {"R": "C"}
    assert api.post(f"{ROUTE}{row['id']}/undo/").status_code == 409
    assert [each["id"] for each in api.get(ROUTE, {"device": "r"}).json()["results"]] == [corrected["id"]]
    assert api.post(f"{ROUTE}{corrected['id']}/undo/").json()["off_normal"] == {}
    assert [len(api.get(ROUTE, asked).json()["results"]) for asked in ({}, {"history": "true"})] == [0, 3]


def test_the_api_warns_of_a_loop_and_returns_to_normal(town, api):
    assert (
        "closes a loop" in api.post(ROUTE, {"network": "town", "jumpers": [["d", "e"]]}).json()["warnings"][0]
    )
    assert api.post(ROUTE, {"network": "town", "normal": True, "open": ["S"]}).status_code == 400
    assert api.post(ROUTE, {"network": "town", "normal": True}).json()["jumpers"] == []


def test_the_admin_records_corrects_undoes_and_brings_back(town, admin_client):
    def post(url, **form):
        return admin_client.post(url, form, follow=True).text

    def page():
        return f"{LOG}{Operation.objects.first().pk}/change/"

    assert "Name a device" in post(f"{LOG}add/", network=town.pk)
    assert "Give two buses" in post(f"{LOG}add/", network=town.pk, jumpers="e")
    told = post(f"{LOG}add/", network=town.pk, opened="f1", phases="B", at="2025-06-10T12:30")
    assert "Recorded: F1 opened on phase B. Customers off now: 30." in told
    first, form = page(), {"at": "2025-06-10T12:30", "phases": "B"}
    assert "Nothing was changed" in post(first, element="F1", **form)
    assert "no device named" in post(first, element="F9", **form)
    assert "F2 open on phase B" in post(first, element="F2", **form)
    assert "has been corrected since" in post(first, undo="")
    assert "Undone" in post(page(), undo="")
    assert "Customers off now: 40." in post(page(), undo="")
    assert "Tie T closes a loop" in post(f"{LOG}add/", network=town.pk, closed="T")
    assert (
        "F2 open on phase B; T closed" in admin_client.get(f"/admin/feeders/network/{town.pk}/change/").text
    )
    listed = admin_client.get("/admin/feeders/device/?is_switched__exact=1").context["cl"].result_list
    assert sorted(map(str, listed)) == ["F2", "T"]


def test_somebody_who_may_only_view_the_log_cannot_change_it(town, client):
    [row] = switch(town, opened=["S"]).recorded
    viewer = User.objects.create(username="viewer", is_staff=True)
    viewer.user_permissions.add(Permission.objects.get(codename="view_switching"))
    client.force_login(viewer, "django.contrib.auth.backends.ModelBackend")
    assert "Correct" not in client.get(f"{LOG}{row.pk}/change/").text
    assert client.post(f"{LOG}{row.pk}/change/", {"undo": ""}).status_code == 403


def customers_by_feeder(town):
    return {each.name: each.customers for each in summaries.feeders(town)}


def test_feeders_are_listed_through_a_trip_a_loop_a_cut_and_a_jumper(town):
    for step, expected in [
        ({"opened": ["B1"]}, {"B1": 0, "B2": 1000}),
        ({"closed": ["T"]}, {"B1": 670, "B2": 1000}),
        ({"opened": ["S"], "closed": ["T"], "phases": "A"}, {"B1": 670, "B2": 1000}),
        ({"cut": ["f2"]}, {"B1": 650, "B2": 1000}),
        ({"cut": ["f2"], "jumpers": [("e", "z")]}, {"B1": 650, "B2": 1020}),
    ]:
        switch(town, **step)
        assert customers_by_feeder(town) == expected
        back_to_normal(town)


def test_the_power_flow_follows_cuts_jumpers_and_loops_and_says_what_it_assumes(town):
    def kw():
        return {each.name: each.kw for each in operating_point(town).feeders}

    switch(town, cut=["f2"], jumpers=[("e", "z")])
    assert kw() == pytest.approx({"B1": 3 * 650, "B2": 3 * 1020}, rel=0.03)  # with the losses
    back_to_normal(town)
    switch(town, closed=["T"])
    assert kw()["B1"] < 3 * 670  # the loop lets the short feeder carry some of its load
    assert sum(kw().values()) == pytest.approx(3 * 1670, rel=0.03)
    assert "tie T closes a loop" in operating_point(town).warnings[0]
    back_to_normal(town)
    switch(town, opened=["F1"], phases="A")
    assert operating_point(town).warnings[0].startswith("F1 open on phase A, but")
    switch(town, opened=["B1", "B2"])
    assert (kw(), operating_point(town).warnings[-1][:15]) == ({}, "1,670 customers")


def de_energized(drawing):
    return {name for name, *_, is_energized in drawing["branches"] if not is_energized}


def test_a_map_dashes_what_is_de_energized_in_the_state_that_it_shows(town):
    switch(town, cut=["l3"], jumpers=[("c", "z")])
    switch(town, opened=["F1"], phases="B")
    now = maps.drawing(town)
    assert (de_energized(now), [now["branches"][n][0] for n, _ in now["partlyOff"]]) == ({"l3"}, ["f1", "f2"])
    assert [len(now[key]) for key in ("cuts", "jumpers", "partlyOpen")] == [1, 1, 1]
    then = maps.drawing(town, maps.Overlay(open_devices=["T", "F2", "gone"]))
    assert (de_energized(then), then["cuts"], then["partlyOff"]) == ({"g1"}, [], [])


def test_an_edit_is_accepted_while_a_loop_is_closed_unless_it_closes_another(town, api):
    switch(town, closed=["T"], cut=["f2"], jumpers=[("e", "h")])
    assert (
        api.patch(f"/api/v1/devices/{Device.objects.get(name='S').pk}/", {"control": "remote"}).status_code
        == 200
    )
    moved = api.patch(f"/api/v1/branches/{town.branch_set.get(name='f1').pk}/", {"to_bus": "e"})
    assert (moved.status_code, "jumper e\N{EN DASH}h closes a loop" in moved.json()["detail"]) == (409, True)


def test_a_device_in_its_normal_state_follows_a_new_one_and_one_off_normal_stays(town, api):
    switch(town, opened=["S"], at=at(0))
    switch(town, closed=["S"], at=at(1))
    switch(town, opened=["F2"], at=at(2))
    for name in ("S", "F2"):
        api.patch(f"/api/v1/devices/{Device.objects.get(name=name).pk}/", {"normally_open": True})
    assert (network_state(town), Operation.objects.count()) == ({}, 4)
