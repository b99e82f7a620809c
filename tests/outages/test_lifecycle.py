"""An outage from its report to its closing. The expected figures are worked by hand on the town."""

from itertools import permutations

import pytest
from django.db import transaction
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from feeders.models import Operation
from feeders.services.snapshots import snapshot
from foundation.errors import Conflict, InputError
from outages.models import CauseWord, CrewOrder, Outage
from outages.services import lifecycle
from outages.services.steps import steps_of
from tests.outages.cases import off, totals
from tests.town import CUSTOMERS, SERVED, at

BEYOND = {"B1": "la lb lc ld le lh", "R": "lb lc lh", "S": "lc", "F1": "ld le", "F2": "lh"}


@pytest.fixture
def indices(command):
    return lambda: command(
        "indices", "--from=2025-01-01", "--to=2025-12-31", f"--customers-served={SERVED}", "--json"
    )


def test_customers_and_load_come_from_the_open_device(town):
    outage = off(town, "r", until=60)
    assert (outage.feeder, outage.substation, outage.device.name) == ("B1", "grid", "R")
    assert totals(outage) == (540, 540 * 60)
    assert (outage.kva, outage.energy_kwh) == (pytest.approx(540 * 5), pytest.approx(540 * 3))


def test_restoration_by_switching_counts_each_step_to_its_own_time(town, indices):
    outage = off(town, "R")
    lifecycle.restore(outage, at=at(30), opened=["S"], closed=["T"])
    assert outage.status == "restoring"
    assert indices()["customer_minutes"] == 0
    lifecycle.restore(outage, at=at(200))
    assert outage.status == "restored"
    assert totals(outage) == (540, 300 * 30 + 240 * 200)
    assert indices()["saidi_minutes"] == pytest.approx((300 * 30 + 240 * 200) / SERVED)


@pytest.mark.parametrize(("minutes", "customers"), [(5, 240), (5 + 1 / 60, 540)])
def test_a_step_of_five_minutes_is_momentary(town, minutes, customers):
    outage = off(town, "R")
    lifecycle.restore(outage, at=at(minutes), loads=["lc"])
    lifecycle.close(outage, at=at(60))
    assert totals(outage)[0] == customers


def test_a_section_ends_at_the_next_switch(town):
    outage = off(town, "B1")
    lifecycle.restore(outage, at=at(10), section="B1")
    assert {name for step in steps_of(outage) if step.ended_at == at(10) for name in step.loads} == {
        "la",
        "ld",
        "le",
    }


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        ({"at": at(-1)}, "before"),
        ({"loads": ["lz"]}, "not off"),
        ({"loads": ["nobody"]}, "nobody"),
        ({"closed": ["F1"]}, "not open"),
        ({"opened": ["S"]}, "none of the loads"),
        ({"loads": ["lc"], "section": "S"}, "one of"),
    ],
)
def test_an_impossible_step_changes_nothing(town, step, complaint):
    outage = off(town, "R")
    with pytest.raises(InputError, match=complaint):
        lifecycle.restore(outage, **{"at": at(10)} | step)
    [stored] = Outage.objects.all()
    assert (stored.status, [each.ended_at for each in steps_of(stored)]) == ("confirmed", [None])
    assert [str(entry) for entry in Operation.objects.all()] == ["R opened"]
    assert outage.revision == stored.revision


@settings(
    phases=[Phase.generate],
    derandomize=True,
    max_examples=20,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(BEYOND)), st.integers(0, 9), st.integers(1, 6)),
        min_size=2,
        max_size=4,
        unique_by=lambda span: span[0],
    )
)
def test_nested_outages_count_each_dark_minute_and_each_interruption_once(town, spans):
    dark = {
        (load, slot)
        for device, start, slots in spans
        for load in BEYOND[device].split()
        for slot in range(start, start + slots)
    }
    with transaction.atomic():
        outages = [off(town, device, 10 * start) for device, start, _ in spans]
        for outage, (_, start, slots) in reversed(list(zip(outages, spans, strict=True))):
            lifecycle.close(outage, at=at(10 * (start + slots)))
        customers, minutes = map(sum, zip(*map(totals, outages), strict=True))
        transaction.set_rollback(True)
    assert minutes == sum(10 * CUSTOMERS[load] for load, _ in dark)
    assert customers == sum(CUSTOMERS[load] for load, slot in dark if (load, slot - 1) not in dark)


@pytest.mark.parametrize("order", list(permutations([(0, 20), (20, 45), (60, 100)])))
def test_past_outages_of_one_device_can_be_entered_in_any_order(town, order):
    outages = {span: off(town, "F1", *span) for span in order}
    assert len(set(outages.values())) == 3
    # The first two leave no time with supply between them, so they are one interruption.
    assert [totals(outages[span]) for span in sorted(order)] == [(30, 30 * 45), (0, 0), (30, 30 * 40)]
    assert snapshot(town).open_devices == {"t"}


def test_cancelling_the_outer_outage_gives_the_inner_its_customers_back(town):
    outer, inner = off(town, "B1", 0, 100), off(town, "F1", 20, 50)
    assert totals(inner) == (0, 0)
    lifecycle.cancel(outer, reason="a test signal")
    assert totals(inner) == (30, 30 * 30)


def test_merging_and_splitting_keep_the_customer_minutes(town, indices):
    first, second = off(town, "F1", 0, 60), off(town, "F2", 10, 100)
    lifecycle.merge(first, other=second)
    assert (second.status, second.merged_into, totals(first)) == ("merged", first, (70, 30 * 60 + 40 * 90))
    assert indices()["customer_minutes"] == 30 * 60 + 40 * 90
    parted = lifecycle.split(first, device="F2")
    assert (totals(first), totals(parted)) == ((30, 30 * 60), (40, 40 * 90))
    assert indices()["customer_minutes"] == 30 * 60 + 40 * 90


def test_a_correction_reaches_the_indices_and_the_history(town, indices, api):
    outage = off(town, "F1", 0, 60)
    assert indices()["customer_minutes"] == 30 * 60
    answer = api.patch(f"/api/v1/outages/{outage.pk}/", {"device": "R", "ended_at": at(90)})
    assert answer.json()["customers"] == 540
    assert indices()["customer_minutes"] == 540 * 90
    history = str(api.get(f"/api/v1/outages/{outage.pk}/history/").json()["results"])
    assert all(word in history for word in ("F1", "admin", "13:30"))


def test_a_step_can_be_moved_and_the_end_undone(town):
    outage = off(town, "R")
    lifecycle.restore(outage, at=at(30), loads=["lc"])
    lifecycle.close(outage, at=at(60))
    lifecycle.correct_step(outage, step=1, at=at(20))
    assert totals(outage) == (540, 300 * 20 + 240 * 60)
    lifecycle.reopen(outage)
    assert (outage.status, outage.ended_at) == ("restoring", None)


def test_planned_work_counts_from_when_it_really_starts(town, command):
    number = command(
        "outage", "report", "--network=town", "--device=F2", "--planned", f"--started-at={at(0)}", "--json"
    )["id"]
    assert [each["status"] for each in command("outage", "list", "--json")["outages"]] == ["scheduled"]
    command("outage", "start", number, f"--at={at(15)}")
    closed = command("outage", "close", number, f"--at={at(75)}", "--json")
    assert (closed["cause"], closed["customer_minutes"]) == ("planned", 40 * 60)
    assert "closed" in command("outage", "show", number)


def test_the_utilitys_words_are_kept_and_mapped(town):
    outage = off(town, "F1", cause_text="Kea on the crossarm")
    CauseWord.objects.create(words="KEA on the  crossarm", category="wildlife")
    outage.refresh_from_db()
    assert (outage.cause, outage.cause_text) == ("wildlife", "Kea on the crossarm")


def test_a_stale_page_cannot_overwrite_a_colleague(town):
    outage = off(town, "R")
    seen = outage.revision
    lifecycle.correct(outage, revision=seen, notes="first")
    with pytest.raises(Conflict):
        lifecycle.correct(outage, revision=seen, notes="second")


def test_one_dark_service_is_no_reason_to_patrol_the_feeder(town, run_jobs):
    lifecycle.report(town, loads=["la"], started_at=at(0))
    run_jobs()
    order = CrewOrder.objects.get()
    assert (order.branches, order.area["customers"]) == (["l1"], 100)


def test_the_api_runs_an_outage(town, api):
    opened = api.post("/api/v1/outages/", {"network": "town", "device": "R", "started_at": at(0)})
    assert (opened.status_code, opened.json()["customers_off"]) == (201, 540)
    url = f"/api/v1/outages/{opened.json()['id']}/"
    assert api.post(f"{url}restore/", {"load": ["lc"]}).status_code == 400
    assert api.post(f"{url}restore/", {"loads": ["lc"], "at": at(20)}).json()["customers_off"] == 240
    assert api.post(f"{url}confirm-location/", {"branch": "L2", "fraction": 0.5}).json()["branch"] == "l2"
    assert api.get("/api/v1/outages/?open=true").json()["count"] == 1
    closed = api.post(f"{url}close/", {"at": at(50), "cause_text": "tree on line"}).json()
    assert (closed["cause"], closed["customer_minutes"]) == ("vegetation", 300 * 20 + 240 * 50)
    assert api.post(f"{url}close/", {}).status_code == 409


def test_the_admin_runs_an_outage(town, admin_client):
    form = {"network": town.pk, "device": "R", "started_at": "2025-06-10 12:00"}
    url = admin_client.post("/admin/outages/outage/add/", form).url

    def act(action, **fields):
        named = {f"{action}-{name}": value for name, value in fields.items()}
        return admin_client.post(
            url, {"action": action, "revision": Outage.objects.get().revision, **named}, follow=True
        )

    assert "nowhere" in act("confirm-location", branch="nowhere").text
    act("confirm-location", branch="l2", fraction=0.25)
    act("restore", at="2025-06-10 12:30", opened="S", closed="T")
    page = act("close", at="2025-06-10 14:00", cause_text="Lightning", branch="l2")
    outage = Outage.objects.get()
    assert (outage.status, outage.cause, outage.failed_branch.name) == ("closed", "lightning", "l2")
    assert totals(outage) == (540, 300 * 30 + 240 * 120)
    assert "opened S, closed T" in page.text
