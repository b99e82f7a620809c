"""Finding elements, and the forms in which they are picked."""

from datetime import timedelta

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from assetmgmt.models.maintenance_settings import ImprovementCost
from feeders import pickers
from feeders.models import Customer, Device, Load, Operation
from feeders.services import register
from outages.admin.recording_forms import UploadForm
from outages.services import lifecycle
from outages.templatetags.outages import overlay_at_start
from tests.access.utility import add_user, browser_of
from tests.town import ELEMENTS

NAMES = st.text('ab ,"', min_size=1, max_size=6).filter(lambda name: name == name.strip())


@given(st.lists(NAMES, max_size=4))
def test_any_names_survive_being_joined(names):
    assert pickers.split(pickers.joined(names)) == names


def found(client, network, **query):
    hits = client.get(f"/api/v1/networks/{network.pk}/search/", query).json()["results"]
    return [(hit["kind"], hit["name"]) for hit in hits]


def test_a_search_gives_the_closest_names_of_its_own_network_first(town, api):
    register.store("Other", ELEMENTS)
    Device.objects.filter(network=town, name="S").update(name="old f1", external_id="{A7-50%}")
    assert found(api, town, q="f1") == [("device", "F1"), ("branch", "f1"), ("device", "old f1")]
    assert found(api, town, q="F", kind="branch") == [("branch", "f1"), ("branch", "f2")]
    assert found(api, town, q="%") == [("device", "old f1")]
    assert len(found(api, town, kind="load")) == len(ELEMENTS.loads)


def test_a_load_is_found_by_its_customers_only_by_those_who_may_see_them(town):
    Customer.objects.filter(account="le-1").update(address="12 Elm Street")
    assert found(browser_of(add_user("dispatcher")), town, q="elm st") == [("load", "le")]
    assert found(browser_of(add_user("planner")), town, q="elm st") == []


def test_a_card_leads_only_to_what_the_user_may_do(town):
    def card(role, kind, name):
        route = f"/api/v1/networks/{town.pk}/map-element/"
        return (client := browser_of(add_user(role))), client.get(route, {"kind": kind, "name": name}).json()

    assert [title for title, _ in card("viewer", "device", "R")[1]["links"]] == ["Open its page"]
    load = Load.objects.get(name="lb")
    load.name = "Mill, east"
    load.save()
    dispatcher, shown = card("dispatcher", "load", load.name)
    assert ["Customers", "200"] in shown["facts"]
    form = dispatcher.get(dict(shown["links"])["Report an outage"]).context["form"]
    dispatcher.post("/admin/outages/outage/add/", {name: form[name].value() for name in ("network", "loads")})
    assert town.outages.get().customers == 200


@pytest.mark.parametrize(
    ("address", "kinds"),
    [
        ("feeders/switching/add/", {"device", "branch", "bus"}),
        ("outages/outage/add/", {"device", "load"}),
        ("outages/message/add/", {"load"}),
        ("outages/recording/add/", {"ied"}),
        ("reliability/scenario/add/", {"branch"}),
        ("assetmgmt/asset/add/", {"branch", "device", "ied"}),
        ("assetmgmt/improvementcost/add/", {"branch", "device"}),
    ],
)
def test_a_form_has_a_picker_for_each_kind_that_it_asks_for(town, admin_client, address, kinds):
    page = admin_client.get(f"/admin/{address}").text
    assert {each.partition('"')[0] for each in page.split(' kinds="')[1:]} == kinds


def test_switching_takes_a_time_alone(town, admin_client):
    then = timezone.localtime().replace(second=0, microsecond=0) - timedelta(minutes=20)
    typed = {"network": town.pk, "opened": "F1, F2,", "at": f"{then:%H:%M}"}
    admin_client.post("/admin/feeders/switching/add/", typed)
    assert list(Operation.objects.values_list("occurred_at", flat=True)) == [then, then]
    ahead = typed | {"opened": "R", "at": f"{then + timedelta(hours=2):%H:%M}"}
    assert "give the date too" in admin_client.post("/admin/feeders/switching/add/", ahead).text


def test_an_improvement_cost_is_of_the_chosen_networks_element(town, admin_client):
    other = register.store("Other", ELEMENTS).network
    typed = {"network": other.pk, "zone": "r", "cost": 500, "risk": 1}
    admin_client.post("/admin/assetmgmt/improvementcost/add/", typed)
    cost = ImprovementCost.objects.get()
    assert (cost.zone.name, cost.zone.network) == ("R", other)
    page = f"/admin/assetmgmt/improvementcost/{cost.pk}/change/"
    assert admin_client.get(page).context["adminform"].form["network"].value() == other.pk
    assert browser_of(add_user("viewer")).get(page).status_code == 200


def test_a_records_ied_needs_its_network_only_where_the_name_repeats(town):
    other = register.store("Other", ELEMENTS).network
    for network, name in (town, "M1"), (other, "M1"), (other, "M2"):
        network.ied_set.create(name=name, bus=network.bus_set.first())

    def ied(**typed):
        form = UploadForm(typed)
        return form.errors["ied"][0] if "ied" in form.errors else form.cleaned_data["ied"].network

    assert (ied(ied="m2"), ied(ied="m1", network=town.pk)) == (other, town)
    assert ("Choose the network" in ied(ied="m1"), "no relay or meter" in ied(ied="m3")) == (True, True)


def test_an_outages_map_opens_on_what_is_off(town):
    overlay = overlay_at_start(lifecycle.report(town, device="F1"))
    assert (set(overlay.zoom_to), [marker.device for marker in overlay.markers]) == ({"f1", "f2"}, ["F1"])
