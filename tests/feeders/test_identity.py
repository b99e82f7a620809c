"""Elements and customers keep their ids through renames, retirement and imports."""

from dataclasses import replace

import pytest

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from feeders.models import Branch, Bus, Customer, Device, FormerConnection, Load, Network, Operation
from feeders.services import register
from feeders.services.operations import entries, network_state, switch
from feeders.services.snapshots import snapshot
from foundation.errors import Conflict
from tests.town import ELEMENTS, at


def without(*names):
    tables = {table: getattr(ELEMENTS, table) for table in ("buses", "branches", "devices", "loads")}
    return replace(ELEMENTS, **{t: tuple(e for e in own if e.name not in names) for t, own in tables.items()})


def edited(elements, table, name, /, **values):
    records = (replace(each, **values) if each.name == name else each for each in getattr(elements, table))
    return replace(elements, **{table: tuple(records)})


def rename(model, old, new):
    row = model.objects.get(name=old)
    row.name = new
    row.save()
    return row


def former_connections():
    return list(FormerConnection.objects.values_list("customer__account", "load__name", "phases"))


@pytest.fixture
def import_customers(command, tmp_path):
    def run(text, *flags):
        (tmp_path / "customers.csv").write_text(text)
        return command("import_customers", tmp_path / "customers.csv", "--network=town", "--json", *flags)

    return run


def test_the_log_and_the_next_import_follow_a_rename(town):
    switch(town, opened=["F1"], jumpers=[("e", "h")])
    fuse, _ = rename(Device, "F1", "Elm St"), rename(Bus, "e", "yard")
    assert network_state(town) == {Switch("device", "elm st"): ALL, Switch("jumper", "h", "yard"): 0}
    assert register.store("Town", ELEMENTS).unchanged == 31
    stored = register.store("Town", edited(ELEMENTS, "devices", "F1", control="remote"))
    assert (stored.updated, Device.objects.get(name="Elm St").control) == (1, "remote")
    stored = register.store("Town", edited(ELEMENTS, "devices", "F1", name="Elm St"))
    assert (stored.created, stored.removed, Device.objects.get(name="Elm St").pk) == (0, 0, fuse.pk)


def test_a_file_cannot_bring_a_second_element_of_a_name_that_staff_have_given(town):
    rename(Device, "F1", "F3")
    another = replace(ELEMENTS.devices[-1], name="F3", branch="f2")
    with pytest.raises(Conflict, match="device F1 has been renamed F3"):
        register.store("Town", replace(ELEMENTS, devices=(*ELEMENTS.devices, another)))


def test_what_leaves_the_file_is_retired_if_history_refers_to_it_and_comes_back(town):
    [row] = switch(town, opened=["F2"], at=at(0), notify=False).recorded
    Customer.objects.filter(load__name="lh").delete()
    fuse, line, load = (
        Device.objects.get(name="F2"),
        Branch.objects.get(name="g1"),
        Load.objects.get(name="lh"),
    )
    assert register.store("Town", without("F2", "g1", "h", "lh")).removed == 4
    retired = [model.with_retired.exclude(retired_at=None).count() for model in (Device, Branch, Bus, Load)]
    assert (retired, "g1" in snapshot(town).normal.branches, entries(town.pk)) == ([1, 1, 1, 0], False, [])
    assert Operation.objects.get(pk=row.pk).device.branch.to_bus.name == "h"
    assert register.store("Town", without("F2", "g1", "h", "lh")).removed == 0

    assert register.store("Town", ELEMENTS).created == 4
    assert (Device.objects.get(name="F2"), Branch.objects.get(name="g1")) == (fuse, line)
    assert Load.objects.get(name="lh") != load
    assert (network_state(town), len(network_state(town, at(1)))) == ({}, 1)


def test_staff_retire_by_deleting_and_revive_by_adding(town, api, admin_client):
    switch(town, opened=["F2"], cut=["g1"], notify=False)  # an outage would keep the network
    fuse, line = Device.objects.get(name="F2"), Branch.objects.get(name="g1")
    assert api.delete(f"/api/v1/branches/{line.pk}/").status_code == 409  # the fuse is on it
    assert "Device: F2" in admin_client.post(f"/admin/feeders/branch/{line.pk}/delete/", {"post": "yes"}).text
    assert "retired and kept" in admin_client.get(f"/admin/feeders/device/{fuse.pk}/delete/").text
    chosen = {"action": "delete_selected", "_selected_action": [fuse.pk, Device.objects.get(name="F1").pk]}
    admin_client.post("/admin/feeders/device/", chosen | {"post": "yes"})
    assert (Device.objects.count(), Device.with_retired.count()) == (5, 6)
    assert "F2 opened" in admin_client.get("/admin/feeders/switching/").text
    assert api.get(f"/api/v1/devices/{fuse.pk}/").status_code == 404
    again = api.post("/api/v1/devices/", {"network": "town", "name": "f2", "branch": "g1"}).json()
    assert (again["id"], again["is_switched"]) == (fuse.pk, False)
    assert api.delete(f"/api/v1/devices/{fuse.pk}/").status_code == 204
    admin_client.post(f"/admin/feeders/network/{town.pk}/delete/", {"post": "yes"})
    assert (Network.objects.count(), Device.with_retired.count()) == (0, 0)


def test_a_load_that_an_outage_refers_to_is_retired(town, api):
    switch(town, opened=["F2"], phases="A", at=at(0))
    switch(town, closed=["F2"], at=at(30))
    for each in Customer.objects.filter(load__name="lh"):
        assert api.delete(f"/api/v1/customers/{each.pk}/").status_code == 204
    register.store("Town", without("F2", "g1", "h", "lh"))
    assert Load.with_retired.get(name="lh").retired_at
    assert api.get("/api/v1/outages/").json()["results"][0]["customers"] == 40


def test_a_new_normal_open_point_in_the_file_leaves_the_network_normal(town):
    switch(town, opened=["S"], closed=["T"], at=at(0))
    switch(town, opened=["T"], closed=["S"], at=at(1))
    moved = edited(edited(ELEMENTS, "devices", "S", normally_open=True), "devices", "T", normally_open=False)
    register.store("Town", moved)
    assert (snapshot(town).state, snapshot(town).open_devices) == ({}, {"s"})


def test_a_customer_that_moves_leaves_its_former_connection(town, api, import_customers):
    url = f"/api/v1/customers/{Customer.objects.get(account='ld-1').pk}/"
    api.patch(url, {"phone": "555"})
    assert api.patch(url, {"phases": "c-a"}).json()["phases"] == "AC"
    import_customers("account,load,Phasing\nLD-1,le,BN\nld-2,ld,\nnew,ld,a\n")
    assert former_connections() == [("ld-1", "ld", ""), ("ld-1", "ld", "AC")]
    assert snapshot(town).wiring.accounts["le"] == {"": (2, 2), "B": (1, 1)}
    Customer.objects.filter(load__name="ld").delete()
    Load.objects.get(name="ld").delete()
    assert FormerConnection.objects.first().load.retired_at


def test_a_retired_customer_comes_back_by_its_account(town, import_customers):
    retired = Customer.objects.filter(account__in=["ld-1", "ld-2"])
    ids = sorted(retired.values_list("pk", flat=True))
    retired.update(retired_at=at(0))
    import_customers("account,load\nld-1,ld\n")
    Customer.objects.create(network=town, account="LD-2", load=Load.objects.get(name="ld"))
    assert sorted(Customer.objects.filter(load__name="ld").values_list("pk", flat=True)) == ids


def test_a_customer_is_on_phases_that_its_load_has(town, api, admin_client, import_customers):
    import_customers("account,load,phases\nld-1,ld,A\nld-2,ld,B\n")
    assert register.store("Town", edited(ELEMENTS, "loads", "ld", phases="B")).rephased == 1
    assert former_connections()[-1] == ("ld-1", "ld", "A")
    reason, new = "ld is on B, not on AB", {"account": "x", "load": "ld", "phases": "AB"}
    assert reason in api.post("/api/v1/customers/", {"network": "town", **new}).text
    assert reason in admin_client.post("/admin/feeders/customer/add/", {"network": town.pk, **new}).text
    unreadable = {"network": town.pk, **new, "phases": "Q"}
    assert "names no phases" in admin_client.post("/admin/feeders/customer/add/", unreadable).text
    assert not Customer.objects.filter(account="x").exists()
    assert reason in str(import_customers("account,load,phases\nx,ld,AB\ny,ld,B\n")["warnings"])
    assert dict(Customer.objects.filter(account__in="xy").values_list("account", "phases")) == {
        "x": "",
        "y": "B",
    }
