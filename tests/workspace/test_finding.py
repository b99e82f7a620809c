"""The sidebar and its tabs, the search, and the home page's panels."""

import re
from datetime import timedelta

import pytest
from django.contrib import admin
from django.urls import reverse
from django.utils import timezone

from assetmgmt.models import Asset, AssetClass
from assetmgmt.services import scoring
from feeders.services import maps, operations
from feederwise.workspace import navigation, open_outages
from outages.models import CrewOrder, Outage
from outages.services import lifecycle, short_board


def links_in(page, label):
    found = re.search(rf'<nav [^>]*aria-label="{label}">(.*?)</nav>', page.text, re.DOTALL)
    return re.findall(r">([^<>]+)</a>", found[1]) if found else []


def test_the_sidebar_is_short_and_every_list_belongs_to_a_part_of_it(admin_client):
    assert 5 < len(links_in(admin_client.get("/admin/"), "Tasks")) <= 13
    lists = [f"/admin/{model._meta.app_label}/{model._meta.model_name}/" for model in admin.site._registry]
    assert [url for url in lists if navigation.place_of(url)[0] is None] == []


@pytest.mark.parametrize(
    ("path", "section", "tab"),
    [
        ("/admin/", "Home", "Home"),
        ("/admin/outages/creworder/7/change/", "Dispatch crews", "Crew orders"),
        ("/admin/outages/creworder/board/", "Dispatch crews", "Dispatch board"),
        ("/admin/reliability/indices/outages/", "Report reliability", None),
        ("/admin/feeders/shunt/", "View the network", "Capacitors"),
        ("/admin/find/", None, None),
    ],
)
def test_a_page_knows_its_place(path, section, tab):
    assert [each and each.title for each in navigation.place_of(path)] == [section, tab]


def test_only_what_one_may_open_is_offered(staff_with):
    page = staff_with("view_crew", "view_creworder", "view_workorder").get("/admin/assetmgmt/workorder/")
    assert links_in(page, "Tasks") == ["Home", "Dispatch crews", "Plan maintenance", "Help"]
    assert links_in(page, "Plan maintenance") == ["Work orders", "Work calendar"]


def found(client, text):
    groups = client.get(reverse("search"), {"text": text}).context["groups"]
    assert {client.get(hit.url).status_code for group in groups for hit in group.hits} <= {200}
    return {group.title: [hit.name for hit in group.hits] for group in groups}


@pytest.fixture
def outage(town):
    Asset.objects.create(name="Breaker B1", serial="X-77", asset_class=AssetClass.objects.named("Breaker"))
    return lifecycle.report(town, device="F1", cause_text="Squirrel", reference="OMS-9")


def test_a_feeder_is_found_and_shown_while_its_breaker_is_open(town, admin_client):
    def focus():
        (hit,) = admin_client.get(reverse("search"), {"text": "B1"}).context["groups"][0].hits
        return hit.detail, admin_client.get(hit.url).context["overlay"].focus

    before = focus()
    operations.switch(town, opened=["B1"])
    assert (focus(), "l1" in before[1]) == (before, True)


def test_a_studys_map_does_not_show_todays_switching(town):
    normal = maps.drawing(town)
    operations.switch(town, opened=["R"])
    assert maps.drawing(town, as_planned=True) == normal != maps.drawing(town)


def test_one_search_finds_feeders_outages_devices_and_assets(outage, admin_client):
    assert found(admin_client, "b1") == {
        "Feeders": ["B1"],
        "Outages": [str(outage)],
        "Devices": ["B1"],
        "Assets": ["Breaker B1"],
    }
    assert found(admin_client, "x-77") == {"Assets": ["Breaker B1"]}
    for text in ("squirr", "OMS-9", f"outage {outage.pk}"):
        assert found(admin_client, text) == {"Outages": [str(outage)]}
    for text in ("", "%", "9" * 300, "'\"<b>"):
        assert found(admin_client, text) == {}


def test_the_search_leaves_out_what_one_may_not_see(outage, staff_with):
    assert found(staff_with("view_device"), "b1") == {"Devices": ["B1"]}


def test_the_home_page_follows_a_restoration_and_keeps_a_small_new_outage_in_sight(town, monkeypatch):
    monkeypatch.setattr(open_outages, "LARGEST_SHOWN", 1)
    monkeypatch.setattr(open_outages, "LATEST_SHOWN", 1)
    whole = lifecycle.report(town, device="B1")
    lifecycle.report(town, device="R")
    lifecycle.report(town, device="F1")
    assert [customers for _, customers in open_outages.now_out()["shown"]] == [670, 30]
    lifecycle.restore(whole, loads=["la"])
    assert open_outages.now_out()["customers"] == 570


def test_the_home_page_reads_no_loads_of_outages(town, django_assert_num_queries):
    lifecycle.report(town, device="B1")
    open_outages.now_out()
    with django_assert_num_queries(2) as queries:
        assert open_outages.now_out()["customers"] == 670
    assert "loads" not in str(queries.captured_queries)


def test_risks_are_ranked_on_the_home_page_and_the_fleets_figures_follow_a_new_asset(admin_client):
    Outage.objects.create(started_at=timezone.now())
    for count, years in enumerate((10, 60), 1):
        installed_on = timezone.localdate() - timedelta(days=365 * years)
        Asset.objects.create(
            name=f"{years}", asset_class=AssetClass.objects.named("Pole"), installed_on=installed_on
        )
        scoring.score(Asset.objects.all())
        assert admin_client.get(reverse("admin:assetmgmt_fleet")).context["fleet"]["assets"] == count
    assert [score.asset.name for score in admin_client.get("/admin/").context["top_risks"]] == ["60", "10"]


def test_the_board_of_a_storm_counts_every_order_and_reads_only_the_first(admin_client, monkeypatch):
    monkeypatch.setattr(short_board, "SHOWN", 2)
    outages = Outage.objects.bulk_create(Outage(started_at=timezone.now()) for _ in range(6))
    area = {
        "branches": ["l1"],
        "likeliest": {"branch": "l1", "along_km": 1, "from_bus": "s"},
        "probability": 1,
    }
    for urgency, outage in enumerate(outages[:5]):
        CrewOrder.objects.create(outage=outage, kind="repair", area=area, duration_hours=1, urgency=urgency)
    page = admin_client.get(reverse("admin:outages_dispatch_board"))
    assert [order.outage for order in page.context["later"]] == [outages[4], outages[3]]
    assert ("The first 2 of 5" in page.text, page.context["unplanned"]) == (True, [outages[5]])
    assert outages[0] in [order.outage for order in short_board.short_board(outages[0]).proposed]
