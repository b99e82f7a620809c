"""The accounts and assets that come with a network's files."""

from datetime import date

import pytest

from assetmgmt.models import Asset, AssetClass, BranchRate
from assetmgmt.services import register as assets
from feeders.formats.reading import AssetRecord, CustomerRecord
from feeders.models import Branch, Customer, Device, Load, Network
from feeders.services import register
from feeders.services.operations import switch
from feeders.services.snapshots import snapshot
from foundation.errors import InputError, Origin
from outages.services import customer_history
from tests.feeders.merging.cases import changed, conflicts, counts, edit, split, store
from tests.town import ELEMENTS, at

ONE, TWO = CustomerRecord("1", "ld", meter="m1", name="First"), CustomerRecord("2", "le", meter="m2")
POLE = AssetRecord("P1", "Pole", "l2", "77", 10.5, 50.5, date(1980, 1, 2))


@pytest.fixture
def network(db):
    return store(customers=[ONE, TWO], assets=[POLE]).network


def meters():
    return dict(Customer.objects.values_list("account", "meter"))


def test_an_account_keeps_its_history_when_it_moves_or_leaves(network):
    switch(network, opened=["F1"], at=at(0))
    switch(network, closed=["F1"], at=at(60))
    assert counts(store(customers=[ONE._replace(load="lz")])) == (0, 1, 1)
    assert list(snapshot(network).wiring.accounts) == ["lz"]
    assert [each.account for each in customer_history.interruptions()] == ["1", "2"]
    retired = Customer.with_retired.get(account="2")
    store(customers=[ONE, TWO])
    assert Customer.objects.get(account="2") == retired


def test_what_the_files_do_not_say_stays(network):
    edit(Customer, "1", phone="555")
    assert counts(store()) == (0, 0, 0)
    assert counts(
        store(customers=[CustomerRecord("1", "ld"), TWO], assets=[AssetRecord("P1", "pole", "l2", "77")])
    ) == (0, 0, 0)
    assert Customer.objects.values_list("name", "phone").get(account="1") == ("First", "555")


def test_the_list_of_changes_holds_no_personal_details(network):
    edit(Customer, "1", name="Secret here")
    run = store(customers=[ONE._replace(name="Secret there", address="Secret St"), TWO])
    assert [each["field"] for each in run.changes.as_json()] == ["name", "address"]
    assert "Secret" not in str(run.changes)


def test_a_meter_has_one_account(network):
    store(customers=[ONE._replace(meter="m2"), TWO._replace(meter="M1")])
    assert meters() == {"1": "m2", "2": "M1"}
    third = CustomerRecord("3", "le", meter="m1")
    assert conflicts(store(customers=[third, ONE, TWO._replace(meter="M1")])) == [
        ("kept", "3", "meter"),
        ("kept", "1", "meter"),
    ]
    store(customers=[third])
    assert meters() == {"3": "m1"}


def test_accounts_from_a_table_are_taken_over_and_others_stay(town):
    run = store(customers=[CustomerRecord("LD-1", "ld", name="Known"), CustomerRecord("ld-1", "le")])
    assert (counts(run), Customer.objects.count()) == ((0, 1, 0), 14)
    assert "1 rows repeat an account" in run.warnings[0]
    assert Customer.objects.values_list("meter", "name").get(account="ld-1") == ("m-ld-1", "Known")


def test_a_value_that_is_too_long_is_refused_with_its_row(db):
    with pytest.raises(InputError, match="points, row 7: phone has at most 50"):
        store(customers=[ONE._replace(phone="5" * 51, origin=Origin("points", 7))])


def test_an_asset_that_leaves_the_files_is_retired_with_its_records(network):
    pole = edit(Asset, "P1", make="Ours")
    pole.inspections.create(inspected_on=date(2020, 1, 1))
    store(assets=[])
    assert Asset.objects.values_list("status", flat=True).get() == "retired"
    store(assets=[POLE._replace(name="P2")])
    assert Asset.objects.values_list("pk", "name", "status", "make", "latitude").get() == (
        pole.pk,
        "P2",
        "in_service",
        "Ours",
        50.5,
    )
    assert pole.inspections.count() == 1


def test_an_asset_that_staff_have_replaced_stays_replaced(network):
    new = assets.replace(Asset.objects.get(), on=date(2020, 1, 1), failed=True)
    assert counts(store(assets=[POLE])) == (0, 0, 0)
    store(assets=[POLE._replace(installed_on=date(2020, 1, 2))], prefer="file")
    assert list(Asset.objects.in_service().values_list("pk", "latitude")) == [(new.pk, 50.5)]


def test_two_networks_and_two_classes_may_use_one_id(network):
    twins = [POLE, POLE._replace(name="5"), POLE._replace(name="5", asset_class="Mast")]
    for expected in (31 + 3, 0):
        assert register.store("Copy", ELEMENTS, assets=twins).created == expected
    assert [each.name for each in Asset.objects.all()] == ["P1", "P1 (Copy)", "Pole 5", "Mast 5"]


def test_staffs_assets_outlast_their_branch_and_device(town):
    pole, breaker = (AssetClass.objects.get(name=name) for name in ("Pole", "Breaker"))
    assets.save(Asset(name="split", asset_class=pole, branch=Branch.objects.get(name="l2")))
    assets.save(Asset(name="gone", asset_class=breaker, device=Device.objects.get(name="T")))
    assets.save(Asset(name="moved", asset_class=breaker, device=Device.objects.get(name="F1")))
    store(changed(split("l2", "l2a", "l2b"), T=None, tie=None, F1={"branch": "f2"}))
    assert list(Asset.objects.in_service().values_list("branch__name", "device__name")) == [
        ("l2a", None),
        (None, None),
        ("f2", "F1"),
    ]
    assert {each.branch.name for each in BranchRate.objects.all()} == {"l2a", "f2"}


def test_the_rate_that_assets_give_a_branch_is_no_edit(network):
    def rate():
        return Branch.objects.get(name="l2").failure_rate

    hazard = Asset.objects.get().score.hazard
    for own in (0.5, 0.7):
        assert conflicts(store(changed(l2={"failure_rate": own}))) == []
        assert rate() == pytest.approx(own + hazard)
    edit(Branch, "l2", failure_rate=0.1)
    assert conflicts(store(changed(l2={"failure_rate": 0.9, "length_km": 3}))) == [
        ("kept", "l2", "failure_rate")
    ]
    assert rate() == pytest.approx(0.1 + hazard)


def test_more_accounts_than_a_load_states_renew_its_count(network):
    store(customers=[CustomerRecord(str(n), "ld") for n in range(12)])
    assert (snapshot(network).normal.loads["ld"].customers, Load.objects.get(name="ld").customers) == (12, 10)


@pytest.fixture
def import_list(town, command, tmp_path):
    def run(what, text, *flags):
        (tmp_path / "list.csv").write_text(text)
        result = command(f"import_{what}", tmp_path / "list.csv", "--network=town", "--json", *flags)
        return (
            result["created"],
            result["updated"],
            [(each["name"], each["field"]) for each in result["conflicts"]],
        )

    return run


def test_a_list_of_customers_is_merged_too(import_list):
    text = "account,load,meter,phone,address\n1,ld,a,555,Elm St\n2,ld,b,,\n3,ld,c,,\n"
    import_list("customers", text)
    edit(Customer, "2", meter="")
    edit(Customer, "1", phone="777", meter="b")
    Customer.objects.get(account="3").delete()
    assert import_list("customers", text) == (0, 0, [])
    later = text.replace("555,Elm", "666,Oak")
    assert import_list("customers", later) == (0, 1, [("1", "phone")])
    assert Customer.objects.values_list("phone", "address").get(account="1") == ("777", "Oak St")
    assert import_list("customers", later, "--prefer=staff") == (0, 0, [("1", "phone")])
    assert import_list("customers", later) == (0, 0, [])
    assert import_list("customers", later, "--prefer=overwrite") == (1, 2, [])


def test_a_row_that_was_rejected_is_not_taken_for_a_deletion(import_list):
    assert import_list("customers", "account,load,meter\n1,ld,m-ld-1\n2,ld,\n", "--skip-invalid")[0] == 1
    assert import_list("customers", "account,load,meter\n1,ld,free\n") == (1, 0, [])


def test_a_list_of_assets_is_merged_too(import_list):
    rows = (f"{name},Pole,in service,l1,A,1980" for name in ("P1", "P2"))
    text = "\n".join(["name,class,status,branch,make,installed_year", *rows])
    import_list("assets", text)
    edit(Asset, "P1", installed_on=date(1975, 3, 3), branch=Branch.objects.get(name="l2"))
    assets.retire(Asset.objects.get(name="P2"))
    assert import_list("assets", text) == (0, 0, [])
    assert import_list("assets", text.replace("l1,A", "l3,B")) == (0, 2, [("P1", "branch")])
    assert list(Asset.objects.values_list("status", "make", "branch__name", "installed_on__year")) == [
        ("in_service", "B", "l2", 1975),
        ("retired", "B", "l3", 1980),
    ]


def test_a_network_is_deleted_with_its_assets_unless_they_have_records(network, admin_client):
    def delete():
        admin_client.post(f"/admin/feeders/network/{network.pk}/delete/", {"post": "yes"})
        return Network.objects.count(), [each.name for each in Asset.objects.all()]

    store(assets=[POLE, AssetRecord("loose", "Pole"), AssetRecord("seen", "Pole")])
    for name in ("P1", "seen"):
        Asset.objects.get(name=name).inspections.create(inspected_on=date(2020, 1, 1))
    assert delete() == (1, ["P1", "loose", "seen"])
    Asset.objects.get(name="P1").inspections.all().delete()
    assert delete() == (0, ["seen"])
