"""What pages tell their reader: units, terms, templates, progress, and what to do after an error."""

import json
import re
from datetime import UTC
from pathlib import Path

import pytest
from django.contrib.staticfiles import finders
from django.core.files.uploadedfile import SimpleUploadedFile
from django.template.loader import render_to_string
from django.urls import reverse

from feeders.models import Branch, Bus, Ied
from feederwise.workspace import navigation
from foundation import wording
from foundation.models import Job
from foundation.services.imports import IMPORTERS
from outages.formats import messages
from outages.models import Outage


@pytest.mark.parametrize(
    ("currency", "amount", "text"),
    [("$", 11_982.6, "$11,983"), ("€", -0.5, "-€0.50"), ("CHF", 5.0, "5 CHF"), ("$", None, "-")],
)
def test_money_has_its_unit(monkeypatch, currency, amount, text):
    monkeypatch.setattr(wording, "CURRENCY", currency)
    assert wording.money(amount) == text


def test_whole_terms_are_explained_and_the_rest_is_escaped():
    html = wording.explained("MAIFI_E, Shape, ri and shapeless <b>")
    assert re.findall(r">([^<]+)</abbr>", html) == ["MAIFI_E", "Shape"]
    assert html.endswith("ri and shapeless &lt;b&gt;")


def test_every_import_offers_a_template_and_says_where_its_rows_show(admin_client):
    for name in IMPORTERS:
        page = admin_client.get(reverse("admin:foundation_import_upload", args=[name]))
        urls = re.findall(r'href="([^"]+)"[^>]*>\w+ template<', page.text)
        assert {admin_client.get(url).status_code for url in urls} == {200}, name
        assert navigation.pages_showing(name), name


def test_the_template_of_messages_is_read_without_a_problem():
    template = json.loads(Path(finders.find("outages/templates/messages.json")).read_text())
    kinds = ["trip", "open", "close", "call", "last_gasp"]
    assert [each.kind for each in messages.parse_all(template, UTC)] == kinds


def test_no_tick_box_has_to_be_ticked(town, admin_client):
    """A browser would refuse to send the form."""
    routes = ["reliability_assessment", "reliability_indices_changelist", "maintenance_allocation"]
    for route in routes:
        boxes = re.findall(r'<input type="checkbox"[^>]*>', admin_client.get(reverse(f"admin:{route}")).text)
        assert boxes
        assert [box for box in boxes if "required" in box] == []


@pytest.mark.parametrize(
    ("route", "asked"),
    [
        ("reliability_assessment", {"network": "Town"}),
        ("maintenance_mix", {"network": "Town", "budget": 1000}),
        ("outages_meter_placement", {"count": 1, "sigma": 0.01}),
    ],
)
def test_a_long_job_shows_its_progress_and_can_be_cancelled(town, admin_client, route, asked):
    Ied.objects.create(
        network=town,
        name="relay",
        kind="relay",
        bus=Bus.objects.named("s"),
        branch=Branch.objects.named("l1"),
        sigma=0.01,
    )
    url = admin_client.post(reverse(f"admin:{route}"), {"network": town.pk} | asked).url
    job = Job.objects.filter(pk=Job.objects.first().pk)
    job.update(status="running", progress=0.42, message="fault 21 of 50")
    assert re.search(r"42%</b>\s+fault 21 of 50", admin_client.get(url).text)
    page = admin_client.post(url, {"cancel": ""}, follow=True)
    assert (job.get().status, "was cancelled" in page.text, "<progress" in page.text) == (
        "cancelled",
        True,
        False,
    )


def test_a_cancelled_import_stores_nothing_and_can_be_tried_again(admin_client, run_jobs):
    log = SimpleUploadedFile("log.csv", b"start,duration_minutes,customers\n2024-03-14 09:00,60,5\n")
    url = admin_client.post(reverse("admin:foundation_import_upload", args=["outages"]), {"upload": log}).url
    mapping = {f"column_{name}": name for name in ("start", "duration_minutes", "customers")}
    admin_client.post(url, mapping | {"check": ""})
    run_jobs()
    assert "<progress" in admin_client.post(url, {"confirm": "all"}, follow=True).text
    page = admin_client.post(url, {"cancel": ""}, follow=True)
    run_jobs()
    assert ("nothing was imported" in page.text, "Dry run" in page.text, Outage.objects.count()) == (
        True,
        True,
        0,
    )


def test_a_job_is_retried_and_cancelled_on_its_own_page(admin_client):
    job = Job.objects.create(kind="outages.replan", queue="faults", status="failed", error="It diverged")
    url = reverse("admin:foundation_job_change", args=[job.pk])
    assert 'name="retry"' in admin_client.get(url).text
    for button, status in (("retry", "queued"), ("cancel", "cancelled")):
        admin_client.post(url, {button: ""})
        assert Job.objects.get().status == status


def test_only_those_who_may_start_a_job_can_stop_it(staff_with):
    study, replan = (Job.objects.create(kind=kind) for kind in ("reliability.run_study", "outages.replan"))
    client = staff_with("view_job", "change_job", "add_study")
    assert (
        client.post(reverse("admin:foundation_job_change", args=[replan.pk]), {"cancel": ""}).status_code
        == 403
    )
    chosen = {"action": "cancel", "_selected_action": [study.pk, replan.pk]}
    client.post(reverse("admin:foundation_job_changelist"), chosen)
    assert list(Job.objects.filter(status="cancelled")) == [study]


def test_an_error_page_says_what_to_do(staff_with):
    client = staff_with()
    assert "Ask an administrator" in client.get("/admin/outages/outage/").text
    assert "Check the address" in client.get("/nowhere/").text
    assert "the server's log" in render_to_string("500.html")
