"""What a re-import does to staff's work on elements, and to what stands on them."""

from dataclasses import replace

import pytest

from feeders.engine import elements as parts
from feeders.models import Branch, Bus, Customer, Device, Ied, Load, Source
from feeders.services.operations import switch
from feeders.services.records import read_elements
from feeders.services.snapshots import snapshot
from foundation.errors import Conflict
from outages.models import Outage
from outages.services import customer_history, lifecycle
from outages.services.restoration import orders
from tests.feeders.merging.cases import added, changed, conflicts, counts, edit, split, store, with_ids
from tests.town import ELEMENTS, at


def place(name):
    return Device.objects.values_list("branch__name", "end").get(name=name)


def test_staffs_work_survives_changes_to_other_fields(town):
    edit(Device, "F1", name="Elm St")
    edit(Load, "la", customers=120, sector="hospital", priority=True)
    edit(Branch, "l2", failure_rate=0.4)
    Device.objects.get(name="S").delete()
    assert counts(store()) == (0, 0, 0)
    run = store(changed(la={"kw": 350.0}, l2={"length_km": 2.5}))
    assert (counts(run), conflicts(run)) == ((0, 2, 0), [])
    assert Load.objects.values_list("kw", "customers", "sector", "priority").get(name="la") == (
        350,
        120,
        "hospital",
        True,
    )
    assert Branch.objects.values_list("length_km", "failure_rate").get(name="l2") == (2.5, 0.4)
    assert {each.name for each in Device.objects.all()} == {"B1", "B2", "R", "T", "Elm St", "F2"}


@pytest.mark.parametrize(
    ("prefer", "kw", "stands"), [(None, 1, True), ("staff", 1, False), ("file", 2, False)]
)
def test_a_conflict_stands_until_it_is_settled(town, prefer, kw, stands):
    edit(Load, "la", kw=1)
    files = changed(la={"kw": 2.0})
    assert [each[1:] for each in conflicts(store(files, prefer=prefer))] == [("la", "kw")]
    assert (bool(conflicts(store(files))), Load.objects.get(name="la").kw) == (stands, kw)


def test_an_element_is_known_by_its_id_before_its_name(town):
    ids = dict(Device.objects.values_list("name", "pk"))
    assert counts(store(with_ids())) == (0, 30, 0)
    store(changed(with_ids(), F1={"name": "F2"}, F2={"name": "F1"}))
    assert (Device.objects.get(name="F1").pk, place("F1")) == (ids["F2"], ("g1", "from"))
    renumbered = changed(with_ids(), R={"external_id": "new"})
    assert (counts(store(renumbered)), Device.objects.get(name="R").pk) == ((0, 3, 0), ids["R"])


def test_a_name_passes_from_an_element_that_leaves_to_another(town):
    store(with_ids())
    switch(town, opened=["F2"], notify=False)
    switch(town, closed=["F2"], notify=False)
    store(changed(with_ids(), F1={"name": "F2"}, F2=None))
    assert (place("F2"), str(town.operations.first())) == (("f1", "from"), "F2 (former) closed")


def test_a_bus_that_is_only_drawn_is_known_by_its_position(db):
    drawn = changed(
        with_ids(), **{b.name: {"external_id": "", "x": n, "y": 1} for n, b in enumerate(ELEMENTS.buses)}
    )
    network = store(drawn).network
    Load.objects.create(network=network, name="pump", bus=Bus.objects.get(name="h"))
    renamed = changed(drawn, h={"name": "far"}, lh={"bus": "far"}, g1={"to_bus": "h"})
    rest = parts.Branch(name="g2", external_id="#g2", from_bus="h", to_bus="far")
    store(added(renamed, buses=[parts.Bus(name="h", x=0.5, y=0.5)], branches=[rest]))
    assert Load.objects.get(name="pump").bus.name == "far"


def test_a_branchs_two_ends_are_merged_as_one(town):
    edit(Branch, "tie", to_bus=Bus.objects.get(name="h"))
    run = store(changed(tie={"from_bus": "h"}))
    assert Branch.objects.values_list("from_bus__name", "to_bus__name").get(name="tie") == ("c", "h")
    assert [each[2] for each in conflicts(run)] == ["from_bus", "to_bus"]


def test_what_staff_added_becomes_the_files_once_they_have_it(town):
    ours = Device.objects.create(
        network=town, name="new", branch=Branch.objects.get(name="f2"), switch_minutes=5
    )
    files = added(devices=[parts.Device(name="NEW", branch="f2", kind="fuse")])
    assert (counts(run := store(files)), conflicts(run)) == ((0, 1, 0), [])
    assert Device.objects.values_list("kind", "switch_minutes").get(pk=ours.pk) == ("fuse", 5)


def test_a_deletion_holds_against_all_but_a_preferred_change(town):
    Device.objects.get(name="F1").delete()
    files = changed(F1={"control": "remote"})
    assert conflicts(store(files)) == [("left out", "F1", "")]
    assert not Device.objects.filter(name="F1").exists()
    assert (counts(store(files, prefer="file")), Device.objects.get(name="F1").control) == (
        (1, 0, 0),
        "remote",
    )
    assert counts(store(files)) == (0, 0, 0)


def test_nothing_is_put_on_what_staff_have_deleted(town):
    Device.objects.get(name="T").delete()
    Branch.objects.get(name="tie").delete()
    files = added(changed(S={"branch": "tie"}), devices=[parts.Device(name="X", branch="tie")])
    assert conflicts(store(files, prefer="staff")) == [("kept", "S", "branch"), ("left out", "X", "")]
    assert (conflicts(store(files)), place("S"), Device.objects.count()) == ([], ("l3", "from"), 6)


def test_what_staff_add_again_by_hand_is_filled_in_from_the_files(town):
    Device.objects.get(name="T").delete()
    Branch.objects.get(name="tie").delete()
    store()
    ends = {"from_bus": Bus.objects.get(name="c"), "to_bus": Bus.objects.get(name="z")}
    Branch.objects.create(network=town, name="tie", **ends)
    assert conflicts(store()) == []
    assert (Branch.objects.get(name="tie").length_km, Device.objects.count()) == (2, 6)


def test_edits_come_back_with_an_element_that_one_export_lacked(town):
    fuse = edit(Device, "F1", name="Elm St", switch_minutes=7)
    assert conflicts(store(changed(F1=None))) == [("removed", "Elm St", "")]
    store()
    assert Device.objects.values_list("name", "switch_minutes").get(pk=fuse.pk) == ("Elm St", 7)


@pytest.mark.parametrize("first", ["l2", "l2a"])
def test_what_staff_placed_on_a_line_stays_at_its_end_when_it_is_split(town, first):
    line = Branch.objects.get(name="l2")
    Device.objects.create(network=town, name="near", branch=line)
    Device.objects.create(network=town, name="far", branch=line, end="to")
    Ied.objects.create(network=town, name="fci", kind="indicator", branch=line, bus=line.to_bus)
    assert conflicts(store(split("l2", first, "l2b"))) == []
    assert (place("near"), place("far")) == ((first, "from"), ("l2b", "to"))
    assert Ied.objects.values_list("branch__name", "bus__name").get() == ("l2b", "b")
    assert conflicts(store()) == []  # and joined again
    assert (place("near"), place("far"), Bus.objects.count()) == (("l2", "from"), ("l2", "to"), 8)


def test_staffs_device_stays_at_its_bus_when_the_line_is_drawn_the_other_way(town):
    Device.objects.create(network=town, name="ours", branch=Branch.objects.get(name="f2"))
    store(changed(f2={"from_bus": "e", "to_bus": "d"}))
    assert place("ours") == ("f2", "to")


def test_a_renamed_bus_and_load_keep_what_is_on_them(town):
    Load.objects.create(network=town, name="pump", bus=Bus.objects.get(name="e"))
    load = Load.objects.get(name="le")
    run = store(changed(e={"name": "yard"}, f2={"to_bus": "yard"}, le={"name": "farm", "bus": "yard"}))
    assert (conflicts(run), Load.objects.get(name="pump").bus.name) == ([], "yard")
    assert Customer.objects.values_list("load", "load__name").get(account="le-1") == (load.pk, "farm")


def test_an_element_stays_for_what_has_nowhere_else_to_go(town):
    files = changed(F2=None, g1=None, h=None, lh=None)
    run = store(files)
    assert (run.removed, conflicts(run)) == (2, [("kept", "lh", ""), ("kept", "h", "")])
    Customer.objects.filter(load__name="lh").delete()
    assert (counts(run := store(files)), conflicts(run)) == ((0, 0, 2), [])


def test_two_sources_at_one_bus_are_refused(town):
    Source.objects.create(network=town, name="ours", bus=Bus.objects.get(name="z"))
    with pytest.raises(Conflict, match="bus z would have two sources"):
        store(replace(ELEMENTS, sources=(*ELEMENTS.sources, parts.Source(name="theirs", bus="z"))))


def accounts_off():
    return {(each.account, each.end) for each in customer_history.interruptions()}


def test_a_cut_stays_when_its_line_is_split(town):
    switch(town, cut=["f2"], at=at(0))
    assert conflicts(store(split("f2", "f2a", "f2b"))) == []
    assert [(each.kind, each.name) for each in snapshot(town).state] == [("cut", "f2a")]
    switch(town, mended=["f2a"], at=at(60))
    assert Outage.objects.values_list("customers", "customer_minutes").get() == (20, 20 * 60)
    assert accounts_off() == {("le-1", at(60)), ("le-2", at(60))}


def test_an_outage_is_worked_on_after_its_line_is_split_and_its_device_replaced(town):
    outage = lifecycle.report(town, device="R", started_at=at(0))
    lifecycle.confirm_location(outage, branch="l2")
    store(changed(split("l2", "l2a", "l2b"), R={"name": "R-new"}))
    outage.refresh_from_db()
    assert (outage.device.name, outage.failed_branch.name) == ("R-new", "l2a")
    assert orders.make(outage, "l2a").steps.exists()
    switch(town, closed=["R-new"], at=at(30))
    assert Outage.objects.values_list("customer_minutes", flat=True).get() == 540 * 30


def test_an_outage_outlasts_the_removal_of_its_device(town, admin_client):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    [conflict] = store(changed(F1=None)).changes.conflicts
    assert f"outage {outage.pk}" in conflict.text
    assert "F1" in admin_client.get(f"/admin/outages/outage/{outage.pk}/change/").text
    assert {end for _, end in accounts_off()} == {None}
    lifecycle.close(outage, at=at(60))
    assert accounts_off() == {(f"l{bus}-{n}", at(60)) for bus in "de" for n in (1, 2)}


def test_overwriting_undoes_edits_and_deletions_but_keeps_additions(town):
    Load.objects.create(network=town, name="pump", bus=Bus.objects.get(name="e"))
    edit(Load, "la", name="Square", kw=1, bus=Bus.objects.get(name="b"))
    Device.objects.get(name="T").delete()
    Branch.objects.get(name="tie").delete()
    assert store().left_deleted == 2
    assert counts(store(prefer="overwrite")) == (2, 1, 0)
    now = read_elements(town)
    assert (set(now.devices), now.loads[:-1], now.loads[-1].name) == (
        set(ELEMENTS.devices),
        ELEMENTS.loads,
        "pump",
    )
    assert (counts(run := store()), conflicts(run)) == ((0, 0, 0), [])
