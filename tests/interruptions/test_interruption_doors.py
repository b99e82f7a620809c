"""The routes and pages that tell who was off."""

import csv
import io
from datetime import timedelta

import pytest
from django.contrib.auth.models import Permission, User
from django.urls import reverse
from django.utils import timezone

from feeders.models import Customer, Load
from outages.services import lifecycle
from tests.town import at


@pytest.fixture
def outage(town):
    """Beyond F1, `ld` (10 customers) is back after an hour and `le` (20) is still off."""
    outage = lifecycle.report(town, device="F1", started_at=at(0), cause_text="Squirrel")
    lifecycle.restore(outage, at=at(60), loads=["ld"])
    return outage


def page_of(outage):
    return reverse("admin:outages_outage_customers", args=[outage.pk])


def test_interruptions_are_filtered_and_paged(outage, town, api):
    other = lifecycle.report(town, device="F2", started_at=at(1440))

    def accounts(**query):
        return [row["account"] for row in api.get("/api/v1/interruptions/", query).json()["results"]]

    assert accounts() == ["ld-1", "ld-2", "le-1", "le-2", "lh-1", "lh-2"]
    assert accounts(limit=2, offset=3) == ["le-2", "lh-1"]
    assert accounts(outage=other.pk) == accounts(**{"from": "2025-06-11"}) == ["lh-1", "lh-2"]
    assert accounts(to="2025-06-09") == []
    assert api.get("/api/v1/interruptions/", {"account": "LD-1", "network": "town"}).json() == {
        "count": 1,
        "next": None,
        "previous": None,
        "results": [
            {
                "account": "ld-1",
                "customer": Customer.objects.get(account="ld-1").pk,
                "outage": outage.pk,
                "start": "2025-06-10T12:00:00Z",
                "end": "2025-06-10T13:00:00Z",
            }
        ],
    }
    for query in ({"from": "June"}, {"account": "nobody"}, {"network": "nowhere"}, {"outage": 10**30}):
        assert api.get("/api/v1/interruptions/", query).status_code == 400


def test_an_outages_customers(outage, api):
    found = api.get(f"/api/v1/outages/{outage.pk}/customers/").json()
    totals_only = lifecycle.report(customers=7, started_at=at(0))

    back = "2025-06-10T13:00:00Z"
    ends = {row["account"]: row["end"] for row in found["results"]}
    assert ends == {"ld-1": back, "ld-2": back, "le-1": None, "le-2": None}
    assert (found["count"], found["unnamed"], found["unnamed_off"]) == (4, 8 + 18, 18)
    assert api.get(f"/api/v1/outages/{totals_only.pk}/customers/").json()["unnamed_off"] == 7
    assert api.get("/api/v1/outages/999/customers/").status_code == 404


def test_the_page_has_those_still_off_first_and_is_searched_and_exported(outage, admin_client):
    Customer.objects.filter(account="ld-2").update(name="Zoë Müller", address="4 Mill Lane")
    page = admin_client.get(page_of(outage))
    exported = admin_client.get(page_of(outage), {"q": "mill MÜLLER", "export": "csv"}).getvalue()

    assert [row.account for row in page.context["page"]] == ["le-1", "le-2", "ld-1", "ld-2"]
    assert (page.context["still_off"], page.context["accounts"]) == (20, 4)
    (row,) = csv.DictReader(io.StringIO(exported.decode("utf-8-sig")))
    assert (row["Account"], row["Name"], row["Load"]) == ("ld-2", "Zoë Müller", "ld")
    assert row["Back"].startswith("2025-06-10 13:00")
    assert admin_client.get(page_of(outage), {"export": "pdf"}).status_code == 404


def test_priority_loads_lead_the_list(town, admin_client):
    Load.objects.filter(name="le").update(priority=True)
    planned = lifecycle.report(town, device="F1", started_at=timezone.now(), is_planned=True)
    page = admin_client.get(page_of(planned))

    assert [row.account for row in page.context["page"]] == ["le-1", "le-2", "ld-1", "ld-2"]
    assert "Who will be off" in page.text
    assert "Still off" not in page.text


def test_a_customers_page_has_its_history(town, admin_client):
    for days_ago, minutes in ((400, 600), (200, 90), (100, 3), (10, 45)):
        start = timezone.now() - timedelta(days=days_ago)
        outage = lifecycle.report(town, device="F1", started_at=start, cause_text="Squirrel")
        lifecycle.restore(outage, at=start + timedelta(minutes=minutes))
    url = reverse("admin:feeders_customer_change", args=[Customer.objects.get(account="ld-1").pk])
    text = admin_client.get(url).text

    assert "<b>2</b>in the last 12 months" in text
    assert "<b>2 h 15 min</b>without supply" in text
    assert text.count("Squirrel") == 3
    assert reverse("admin:outages_outage_change", args=[outage.pk]) in text
    assert "Interruptions</h2>" not in admin_client.get(reverse("admin:feeders_customer_add")).text


@pytest.mark.parametrize("lacking", [None, "view_outage", "view_customer", "view_personal_data"])
def test_each_door_takes_the_permissions_on_outages_and_on_personal_data(outage, client, lacking):
    user = User.objects.create(username="clerk", is_staff=True)
    held = {"view_outage", "view_customer", "view_personal_data"} - {lacking}
    user.user_permissions.set(Permission.objects.filter(codename__in=held))
    client.force_login(user)
    urls = (page_of(outage), "/api/v1/interruptions/", f"/api/v1/outages/{outage.pk}/customers/")
    own_page = reverse("admin:feeders_customer_change", args=[Customer.objects.get(account="ld-1").pk])

    assert {client.get(url).status_code for url in urls} == {403 if lacking else 200}
    assert ("Squirrel" in client.get(own_page).text) == (not lacking)
