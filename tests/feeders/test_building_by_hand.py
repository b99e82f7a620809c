"""Building a network through the admin's forms, filled in as they come."""

import re
import weakref
from html import unescape

import numpy as np
import pytest
from auditlog.models import LogEntry
from django.contrib.auth.models import Group

from assetmgmt.models import Asset, AssetClass
from feeders.admin.current_network import PARTS
from feeders.formats import primitives
from feeders.models import Branch, Bus, Device, Generator, Load, Network, Shunt
from feeders.services import wiring
from feeders.services.operating_point import operating_point

STEPS = [
    ("source", {"name": "Grid", "bus": "sub", "kv": 11}),
    ("branch", {"name": "L1", "from_bus": "sub", "to_bus": "p1", "length_km": 2, "failure_rate": 0.2}),
    ("load", {"name": "Farm", "bus": "p1", "customers": 10, "kw": 30}),
    ("device", {"name": "CB", "branch": "L1", "kind": "breaker"}),
]
MODEL = """New Circuit.model basekv=12.47 bus1=a
New Line.L1 bus1=a bus2=b length=500 units=m
New Load.delta bus1=b.3.1 phases=1 conn=delta kv=12.47 kw=30
New Load.wye bus1=b.2 phases=1 kv=7.2 kw=10
New Generator.G bus1=b.1 phases=1 kv=7.2 kw=5
New Capacitor.C bus1=b kv=12.47 kvar=100
New Fuse.F monitoredobj=Line.L1
"""


@pytest.fixture
def submit(admin_client):
    """Opens a form, changes the values given, and saves it with the others as the page had them."""

    def run(url, **values):
        form = admin_client.get(url).context["adminform"].form
        shown = {
            each.name: each.value() for each in form if each.value() is not None and each.value() is not False
        }
        filled = {name: value for name, value in (shown | values).items() if value is not False}
        return admin_client.post(url, filled, follow=True)

    return run


@pytest.fixture
def add(submit):
    return lambda model, **values: submit(f"/admin/feeders/{model}/add/", **values)


@pytest.fixture
def village(add):
    add("network", name="Village")
    for model, values in STEPS:
        add(model, **values)
    return Network.objects.get(name="Village")


def page_of(row):
    return f"/admin/feeders/{row._meta.model_name}/{row.pk}/change/"


def errors(page):
    return str(page.context["adminform"].form.errors)


def test_every_page_and_study_copes_at_each_step(add, admin_client, command):
    page = add("network", name="Village")
    assert "This network is empty" in page.text
    network = Network.objects.get()
    for model in PARTS:
        assert f'href="/admin/feeders/{model._meta.model_name}/add/?network={network.pk}"' in page.text
    for model, values in [(None, {}), *STEPS]:
        assert model is None or "added successfully" in add(model, **values).text
        pages = [
            f"{network.pk}/change/",
            f"{network.pk}/power-flow/",
            "data-quality/",
            "data-quality/?export=gpkg",
        ]
        assert {admin_client.get(f"/admin/feeders/network/{each}").status_code for each in pages} == {200}
        saifi = command("assess", "--network=village", "--json")["system"]["saifi"]
    assert saifi == pytest.approx(0.2)
    assert command("outage", "report", "--network=village", "--device=cb", "--json")["customers_off"] == 10


def test_the_network_goes_along_from_form_to_form(town, village, add, submit, admin_client):
    assert add("bus", name="p9").redirect_chain[-1][0] == page_of(village)
    admin_client.get(page_of(town))
    add("bus", name="p9")
    assert [each.network for each in Bus.objects.filter(name="p9")] == [village, town]

    page = submit(
        f"/admin/feeders/branch/add/?network={village.pk}",
        name="L2",
        from_bus="P1",
        to_bus="p2",
        phases="B",
        _addanother=1,
    )
    form = page.context["adminform"].form
    assert [form[each].value() for each in ("network", "from_bus", "phases")] == [village.pk, "p2", "B"]
    assert f'href="/admin/feeders/bus/?network__id__exact={village.pk}"' in page.text


def test_an_elements_page_leads_to_its_neighbours_and_to_adding_more(village, admin_client, submit):
    page = admin_client.get(page_of(Bus.objects.get(name="p1"))).text
    assert page_of(Branch.objects.get()) in page
    submit(unescape(re.search(r'href="([^"]+)">Add load here', page)[1]), name="Barn")
    assert Load.objects.get(name="Barn").bus.name == "p1"


def test_a_refused_branch_leaves_no_bus_behind(village, add):
    line = {"name": "L2", "from_bus": "p1", "to_bus": "new"}
    assert "no bus named" in errors(add("branch", **line, add_buses=False))
    assert "two different buses" in errors(add("branch", **line | {"from_bus": "NEW"}))
    assert "of this name already" in errors(add("branch", **line, device_kind="fuse", device_name="cb"))
    assert "of this name already" in errors(add("branch", **line | {"name": "l1"}))
    assert "required" in errors(add("branch", **line, network=""))
    assert Bus.objects.count() == 2


def test_a_tie_comes_with_its_open_switch_and_a_real_loop_must_be_confirmed(village, add, api):
    add("branch", name="L2", from_bus="p1", to_bus="p2")
    add("load", name="Mill", bus="p2")
    tie = {"from_bus": "p2", "to_bus": "sub"}
    page = add("branch", name="T", **tie)
    assert ("closes a loop" in errors(page), 'name="allow_loop"' in page.text) == (True, True)
    add("branch", name="T", **tie, device_kind="switch", device_is_open=True)
    assert Device.objects.get(name="T").normally_open
    assert "Saved, but branch R closes a loop" in add("branch", name="R", **tie, allow_loop="on").text
    assert "Saved, but" not in add("bus", name="spare").text  # the loop is no news

    url = f"/api/v1/devices/{Device.objects.get(name='T').pk}/"
    api.delete(f"/api/v1/branches/{Branch.objects.get(name='R').pk}/")
    assert [
        api.patch(url + query, {"normally_open": False}).status_code for query in ("", "?allow_loop=true")
    ] == [409, 200]


@pytest.mark.parametrize(
    ("phases", "connection", "legs"),
    [("B", "wye", [[2, 0]]), ("AC", "delta", [[1, 3]]), ("", "delta", [[1, 2], [2, 3], [3, 1]])],
)
def test_a_connection_is_chosen_in_words(village, add, admin_client, phases, connection, legs):
    for model in (Load, Generator):
        add(model._meta.model_name, name="new", bus="p1", phases=phases, connection=connection)
        row = model.objects.get(name="new")
        assert row.legs == legs
        form = admin_client.get(page_of(row)).context["adminform"].form
        assert (form["phases"].value(), form["connection"].value(), "legs" in form.fields) == (
            phases,
            connection,
            False,
        )
    assert "two or three phases" in errors(add("load", name="x", bus="p1", phases="A", connection="delta"))


def test_an_imported_connection_outlives_other_edits(village, submit, admin_client):
    Load.objects.update(legs=[[1, 4], [2, 4]], leg_kv=0.12)
    url = page_of(Load.objects.get())
    assert "A to neutral, B to neutral" in admin_client.get(url).text
    submit(url, kw=31)
    assert Load.objects.values_list("kw", "phases", "legs", "leg_kv").get() == (
        31,
        "",
        [[1, 4], [2, 4]],
        0.12,
    )
    assert "choose its connection too" in errors(submit(url, phases="C"))
    submit(url, connection="delta")
    assert Load.objects.values_list("phases", "legs", "leg_kv").get() == ("AB", [[1, 2]], None)


def test_an_estimated_impedance_follows_the_length_until_one_is_typed(village, submit):
    url = page_of(Branch.objects.get())
    assert "size cannot be told" in errors(submit(url, conductor="old", estimate_hertz="60"))
    submit(url, conductor="Raven", estimate_hertz="60")
    submit(url, length_km=1.609)
    line = Branch.objects.get()
    # Conductor tables give 1/0 ACSR about 0.89 ohm a mile when cold, and 1.12 at full load.
    assert (0.888 < line.r_ohm < 1.12, line.is_impedance_estimated) == (True, True)
    submit(url, r_ohm=0.5)
    assert Branch.objects.values_list("r_ohm", "is_impedance_estimated").get() == (0.5, False)


@pytest.mark.parametrize("connection", ["wye", "delta"])
def test_a_capacitor_delivers_its_rating(village, add, submit, connection):
    submit(page_of(Branch.objects.get()), r_ohm=0.01, x_ohm=0.01)
    before = operating_point(village).feeders[0].kvar
    add("shunt", name="C", bus="p1", kvar=300, kv=11, connection=connection)
    assert before - operating_point(village).feeders[0].kvar == pytest.approx(300, rel=1e-3)
    stored = primitives.from_json(Shunt.objects.get().primitive).siemens
    submit(page_of(Shunt.objects.get()), is_on=False)
    assert np.array_equal(primitives.from_json(Shunt.objects.get(is_on=False).primitive).siemens, stored)


def test_a_viewer_reads_every_element_in_words(village, add, client, django_user_model):
    add("generator", name="G", bus="p1", phases="B")
    add("shunt", name="C", bus="p1", kvar=300, kv=11)
    user = django_user_model.objects.create_user("viewer", is_staff=True)
    user.groups.add(Group.objects.get(name__istartswith="viewer"))
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    pages = {row.name: client.get(page_of(row)) for model in PARTS for row in model.objects.all()}
    assert {page.status_code for page in pages.values()} == {200}
    assert "B to ground" in pages["G"].text
    assert "/add/" not in client.get(page_of(village)).text


def test_edits_leave_no_pile_of_a_large_networks_versions_in_memory(village, add, admin_client, monkeypatch):
    monkeypatch.setattr(wiring, "LARGE_BRANCHES", 1)
    first = weakref.ref(wiring.wiring_of(village.pk).normal)
    for name in "xyz":
        add("load", name=name, bus="p1")
    assert first() is None


def test_a_network_is_deleted_in_one_entry_unless_it_has_outages(town, village, admin_client, command):
    command("outage", "report", "--network=town", "--device=F1")
    assert (
        "Outages: 1" in admin_client.post(f"/admin/feeders/network/{town.pk}/delete/", {"post": "yes"}).text
    )
    assert "Buses: 2" in admin_client.get(f"/admin/feeders/network/{village.pk}/delete/").text
    admin_client.post(f"/admin/feeders/network/{village.pk}/delete/", {"post": "yes"})
    deleted = LogEntry.objects.filter(action=LogEntry.Action.DELETE).values_list(
        "object_repr", "actor__username"
    )
    assert (list(Network.objects.all()), list(deleted)) == ([town], [("Village", "admin")])


def test_saving_an_imported_elements_form_as_it_is_changes_nothing(command, submit, tmp_path):
    (tmp_path / "Master.dss").write_text(MODEL)
    command("import_network", tmp_path / "Master.dss", "--name=model")

    def register():
        return {model: list(model.objects.values()) for model in PARTS}

    before = register()
    for row in (row for model in PARTS if model is not Bus for row in model.objects.all()):
        assert submit(page_of(row), _continue=1).redirect_chain, row
    assert register() == before


def test_an_asset_is_placed_on_a_branch_of_the_network_chosen(town, village, submit):
    pole = {"name": "P1", "asset_class": AssetClass.objects.first().pk, "branch": "l1"}
    submit("/admin/assetmgmt/asset/add/", **pole, network=village.pk)
    assert Asset.objects.get().branch == Branch.objects.get(network=village)
