from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from feeders.models import Branch, Network
from feederwise.demo import history
from foundation.models import Job
from outages.models import Outage
from outages.services import lifecycle, tracking
from reliability.models import Target


def test_an_empty_installation_says_what_to_do_first(admin_client):
    response = admin_client.get("/admin/")
    assert "What to do first" in response.text
    assert [admin_client.get(step.url).status_code for step in response.context["first_steps"]] == [200] * 5


def test_customers_out_are_those_still_off_and_each_once(village, admin_client):
    whole = lifecycle.report(village, device="CB")
    lifecycle.report(village, device="F2")
    lifecycle.report(customers=7)
    lifecycle.restore(whole, loads=["at a"])
    now_out = admin_client.get("/admin/").context["now_out"]
    assert (now_out["customers"], [customers for _, customers in now_out["shown"]]) == (507, [500, 50, 7])


def test_closing_an_outage_moves_saidi_and_saifi_at_once(village, admin_client, monkeypatch):
    start = timezone.localtime().replace(hour=0, minute=0, second=0, microsecond=0)
    monkeypatch.setattr(timezone, "now", lambda: start + timedelta(hours=12))  # an end cannot lie ahead
    outage = lifecycle.report(village, device="R", started_at=start)
    assert ">0.0000</a>" in admin_client.get("/admin/").text
    lifecycle.close(outage, at=start + timedelta(minutes=90))
    text = admin_client.get("/admin/").text
    assert all(part in text for part in (">31.50</a>", ">0.3500</a>", ">90.0</a>", "No outage is open"))


def test_failed_jobs_and_outages_show_only_to_those_who_may_see_them(admin_client, client, django_user_model):
    Job.objects.create(kind="study", status="failed", error="It diverged", finished_at=timezone.now())
    lifecycle.report(customers=7)
    client.force_login(
        django_user_model.objects.create_user("clerk", is_staff=True),
        "django.contrib.auth.backends.ModelBackend",
    )
    for part in ("It diverged", "Customers out", "SAIDI</abbr> (min)"):
        assert part in admin_client.get("/admin/").text
        assert part not in client.get("/admin/").text


def test_the_demos_history_is_what_the_life_cycle_would_have_stored(village, command, monkeypatch):
    monkeypatch.setattr(history, "SERVICE_FAULTS", 4)
    monkeypatch.setattr(history, "PLANNED_JOBS", 1)
    monkeypatch.setattr(history, "FAULTS_A_STORM", 4)
    Network.objects.update(is_simulated=True)
    Branch.objects.update(failure_rate=0.3, temporary_rate=0.3)
    village.mark_changed()
    history.load(village, np.random.default_rng(1))
    totals = Outage.objects.order_by("pk").values_list("customers", "customer_minutes")
    stored = np.array(totals.all())

    history.load(village, np.random.default_rng(2))
    tracking.recount_all()
    assert np.array(totals.all()) == pytest.approx(stored)
    assert Target.objects.filter(is_simulated=True).count() == 5
    last_year = command("indices", "--year", timezone.localdate().year - 1, "--json")
    assert last_year["simulated"]
    assert None not in [last_year[key] for key in ("t_med", "saidi_minutes", "cemi", "asifi")]
