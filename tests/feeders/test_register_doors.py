"""Editing and switching the town, from the admin, the API and the command line."""

import pytest

from feeders.models import Branch, Device, Load, Network, Switching
from feeders.services.snapshots import snapshot


def customers_by_feeder(command):
    return {
        each["name"]: each["customers"] for each in command("networks", "--json")["networks"][0]["feeders"]
    }


def device_url(name, page="change"):
    return f"/admin/feeders/device/{Device.objects.get(name=name).pk}/{page}/"


def test_the_api_builds_a_lateral_by_names(town, api, command):
    line = {"name": "n1", "from_bus": "E", "to_bus": "new", "length_km": 1}
    for route, body in [
        ("buses", {"name": "new"}),
        ("branches", line),
        ("loads", {"name": "ln", "bus": "new", "customers": 7}),
    ]:
        assert api.post(f"/api/v1/{route}/", {"network": "town", **body}).status_code == 201
    assert customers_by_feeder(command) == {"B1": 677, "B2": 1000}
    [found] = api.get("/api/v1/branches/?network=TOWN&name=N1").json()["results"]
    assert (found["from_bus"], found["network"], found["kind"]) == ("e", "Town", "line")
    assert api.delete(f"/api/v1/buses/{town.bus_set.get(name='new').pk}/").status_code == 409


@pytest.mark.parametrize(
    ("route", "body", "code", "complaint"),
    [
        ("branches", {"name": "x", "from_bus": "e", "to_bus": "h"}, 409, "closes a loop"),
        ("branches", {"name": "x", "from_bus": "e", "to_bus": "moon"}, 400, "moon"),
        ("branches", {"name": "x", "from_bus": "e", "to_bus": "e"}, 400, "two different"),
        ("buses", {"name": "A"}, 400, "already"),
        ("buses", {"name": "q", "x": "nan"}, 400, "valid number"),
        ("devices", {"name": "x", "branch": "l1", "kind": "gate"}, 400, "gate"),
        ("loads", {"name": "x", "bus": "a", "legs": [[1, 1]]}, 400, "pairs"),
        ("sources", {"name": "x", "bus": "s"}, 400, "has a source"),
        ("sources", {"name": "x", "bus": "e"}, 409, "two sources"),
        ("ieds", {"name": "x", "kind": "relay", "bus": "a", "branch": "k1"}, 400, "does not end"),
        ("customers", {"account": "x", "load": "la", "meter": "M-LA-1"}, 400, "this meter"),
    ],
)
def test_a_bad_element_is_refused_and_leaves_no_trace(town, api, route, body, code, complaint):
    answer = api.post(f"/api/v1/{route}/", {"network": "Town", **body})
    assert (answer.status_code, complaint in answer.text) == (code, True), answer.text
    assert Network.objects.get().version == town.version


def test_an_edit_reaches_the_engines(town, api):
    api.patch(f"/api/v1/loads/{Load.objects.get(name='lh').pk}/", {"bus": "z"})
    assert next(load.bus for load in snapshot(town).elements.loads if load.name == "lh") == "z"


def test_the_admin_refuses_to_close_a_loop(town, admin_client):
    form = {"name": "T", "kind": "switch", "branch": "tie", "end": "from", "control": "remote"}
    assert "closes a loop" in admin_client.post(device_url("T"), form).text
    assert "closes a loop" in admin_client.post(device_url("T", "delete"), {"post": "yes"}, follow=True).text
    assert Device.objects.get(name="T").control == "manual"
    assert admin_client.post(device_url("T"), form | {"normally_open": "on"}).status_code == 302
    assert Device.objects.get(name="T").control == "remote"


def test_the_admin_names_a_clash_and_warns_of_an_island(town, admin_client):
    form = {"name": "f1", "kind": "fuse", "branch": "g1", "end": "from", "control": "manual"}
    assert "one of this name already" in admin_client.post(device_url("F2"), form).text
    page = admin_client.post(device_url("F2"), form | {"name": "F2", "normally_open": "on"}, follow=True)
    assert "load lh is in an island" in page.text


def test_the_admin_adds_an_element_by_names(town, admin_client):
    form = {"network": town.pk, "name": "F3", "kind": "fuse", "end": "from", "control": "manual"}
    assert "no branch named" in admin_client.post("/admin/feeders/device/add/", form | {"branch": "f9"}).text
    admin_client.post("/admin/feeders/device/add/", form | {"branch": "F2"})
    assert Device.objects.get(name="F3").branch == Branch.objects.get(name="f2")


def test_switching_moves_customers_between_feeders(town, command, api, admin_client):
    moved = api.post("/api/v1/switchings/", {"network": "town", "open": ["s"], "close": ["t"]})
    assert [each["device"] for each in moved.json()["changed"]] == ["S", "T"]
    assert customers_by_feeder(command) == {"B1": 370, "B2": 1300}
    assert command("switch", "--network=town", "--json")["off_normal"] == {"S": "open", "T": "closed"}
    admin_client.post("/admin/feeders/switching/add/", {"network": town.pk, "normal": ""})
    assert customers_by_feeder(command) == {"B1": 670, "B2": 1000}
    assert Switching.objects.count() == 4


def test_the_device_list_switches_a_pair_over(town, admin_client, command):
    chosen = Device.objects.filter(name__in="ST").values_list("pk", flat=True)
    admin_client.post("/admin/feeders/device/", {"action": "switch_over", "_selected_action": list(chosen)})
    assert customers_by_feeder(command) == {"B1": 370, "B2": 1300}
    admin_client.post(f"/admin/feeders/network/{town.pk}/delete/", {"post": "yes"})
    assert not Network.objects.exists()


def test_geojson_has_every_branch_with_its_feeder(town, api):
    features = api.get(f"/api/v1/networks/{town.pk}/geojson/").json()["features"]
    assert {each["properties"]["name"]: each["properties"]["feeder"] for each in features}["k1"] == "B2"
    assert len(features) == 8
