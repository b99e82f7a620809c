"""An outage's page, API and command, on the town whose figures can be worked by hand."""

import html
import re
from datetime import UTC, datetime

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.services import operations
from outages.formats.messages import Incoming
from outages.models import Crew, CrewOrder, Outage
from outages.services import dispatch, lifecycle, orders
from outages.services.messages import processing, receiving
from outages.services.restoration import orders as switching_orders
from outages.services.restoration import ticking
from outages.templatetags.outages import overlay_at_start
from tests.access.routes import Page
from tests.town import at

REPORT, CALL = "/admin/outages/outage/add/", "/admin/outages/message/add/"


def url_of(outage):
    return reverse("admin:outages_outage_change", args=[outage.pk])


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def form_on(response, action):
    """The fields of that form, as the browser would send them."""
    found = Page(response.request["PATH_INFO"], response.text).submissions
    return next(fields for _, fields in found if fields.get("action") == action)


@pytest.fixture
def read(admin_client):
    return lambda outage, query="": words(admin_client.get(url_of(outage) + query))


@pytest.fixture
def submit(admin_client):
    """Types into a form of a page that has been loaded, by default just now, and sends it."""

    def send(outage, action, page=None, **typed):
        fields = form_on(page or admin_client.get(url_of(outage)), action)
        fields |= {f"{action}-{name}": value for name, value in typed.items()}
        response = admin_client.post(url_of(outage), fields, follow=True)
        outage.refresh_from_db()
        return response

    return send


@pytest.fixture
def clock(monkeypatch):
    def set_to(hour, minute):
        monkeypatch.setattr(timezone, "now", lambda: datetime(2025, 6, 10, hour, minute, tzinfo=UTC))

    return set_to


def hear(*said):
    receiving.receive([Incoming(kind, at(minutes), sender) for kind, minutes, sender in said])
    processing.process_waiting()


def of_meters(kind, minutes, *loads):
    return [(kind, minutes, {"meter": f"m-{load}-{n}"}) for load in loads for n in (1, 2)]


def half_switched(town):
    """R is open for a fault on l2, and lc has been moved to the other feeder."""
    outage = lifecycle.report(town, device="R", started_at=at(0))
    lifecycle.restore(outage, at=at(30), opened=["S"], closed=["T"])
    return outage


def test_two_notes_from_one_stale_page_are_both_kept(town, admin_client, submit, api):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    stale = admin_client.get(url_of(outage))
    lifecycle.correct(outage, cause_text="Squirrel")
    submit(outage, "note", stale, text="Gate is locked")
    assert "admin Gate is locked" in words(submit(outage, "note", stale, text="Key at the farm"))
    shown = api.get(f"/api/v1/outages/{outage.pk}/").json()
    assert shown["notes"] == "Gate is locked\nKey at the farm"
    assert [(each["written_by"], each["text"]) for each in shown["note_entries"]] == [
        ("admin", "Gate is locked"),
        ("admin", "Key at the farm"),
    ]


@pytest.mark.parametrize("time", ["2025-06-10 13:00", "no time"])
def test_after_a_conflict_the_colleagues_change_is_shown_and_kept(town, admin_client, submit, time):
    outage = lifecycle.report(town, device="F1", started_at=at(0), cause_text="Tree")
    stale = admin_client.get(url_of(outage))
    lifecycle.correct(outage, cause_text="Squirrel")
    refused = submit(outage, "close", stale, at=time, branch="f2")
    assert outage.is_open
    assert re.search(r"since you opened the page.*Tree → Squirrel.*Record", words(refused))
    assert form_on(refused, "close")["close-cause_text"] == "Squirrel"
    submit(outage, "close", refused, at="2025-06-10 13:00")
    assert (outage.status, outage.cause_text, outage.failed_branch.name) == ("closed", "Squirrel", "f2")


def test_undo_says_what_it_takes_back(town, read, submit, api, command):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    assert "Takes back" not in read(outage)
    lifecycle.restore(outage, at=at(20))
    assert "Takes back “restore”" in read(outage)
    assert api.get(f"/api/v1/outages/{outage.pk}/").json()["last_action"]["name"] == "restore"
    assert "Undone: “restore”" in words(submit(outage, "undo"))
    assert outage.customers_off == 30
    lifecycle.cancel(outage)
    shown = command("outage", "undo", outage.pk, "--json")
    assert (shown["customers_off"], shown["last_action"]) == (30, None)


@pytest.fixture
def pair(town, run_jobs):
    """Two blown fuses, of 30 and 40 customers, with a crew on the second; and one on another feeder."""
    Crew.objects.create(name="Alder")
    first = lifecycle.report(town, device="F1", started_at=at(5))
    second = lifecycle.report(town, device="F2", started_at=at(0))
    run_jobs()
    orders.send(CrewOrder.objects.filter(outage=second).first().pk, [Crew.objects.get()])
    dispatch.replan()
    return first, second, lifecycle.report(town, device="B2", started_at=at(15))


def test_the_page_merges_only_what_it_has_previewed(pair, read, submit):
    first, second, far = pair
    offered = re.search(r"attached to it\.(.*)Number of the other", read(first, "?merge"))[1]
    assert re.findall(r"Outage (\d+)", offered) == [str(second.pk)]
    assert "is on feeder B2" in words(submit(first, "merge", other=far.pk))

    preview = submit(first, "merge", other=second.pk)
    assert "Customers off now 30 40 70" in words(preview)
    assert "Start 2025-06-10 12:05 2025-06-10 12:00 2025-06-10 12:00" in words(preview)
    assert "with their orders: Alder" in words(preview)
    assert first.customers_off == 30
    submit(first, "merge", preview)
    assert (first.customers_off, first.crew_orders.filter(status="issued").count()) == (70, 1)


def test_the_api_and_the_command_preview_a_merge_and_change_nothing(pair, api, command):
    first, second, far = pair
    url, before = f"/api/v1/outages/{first.pk}/", list(Outage.objects.values())
    assert [each["id"] for each in api.get(f"{url}merge-candidates/").json()["results"]] == [second.pk]
    assert [each["id"] for each in command("outage", "candidates", first.pk, "--json")["outages"]] == [
        second.pk
    ]
    preview = api.post(f"{url}merge-preview/", {"other": second.pk}).json()
    assert (preview["merged"]["customers_off"], preview["crews"]) == (70, ["Alder"])
    assert command("outage", "merge", first.pk, "--other", second.pk, "--dry-run", "--json") == preview
    assert "Crews that move: Alder" in command("outage", "merge", first.pk, "--other", second.pk, "--dry-run")
    assert api.post(f"{url}merge-preview/", {"other": far.pk}).status_code == 409
    assert list(Outage.objects.values()) == before


def test_a_preview_names_the_switching_order_that_moves(town, api):
    fuse = lifecycle.report(town, device="F1", started_at=at(0))
    trunk = lifecycle.report(town, device="R", started_at=at(0))
    ticking.tick(order := switching_orders.make(trunk, "l3"), 1, at(10))
    preview = api.post(f"/api/v1/outages/{fuse.pk}/merge-preview/", {"other": trunk.pk}).json()
    assert (preview["moved_orders"], preview["withdrawn_orders"]) == ([order.pk], [])


def test_closing_says_what_goes_back_to_normal(town, read, submit):
    outage = half_switched(town)
    assert "back to normal: close R, close S, open T." in read(outage)
    assert "Still to be logged" not in words(submit(outage, "close", at="2025-06-10 14:00"))
    assert operations.network_state(town) == {}


def test_closing_can_leave_the_switching_in_place(town, submit):
    lifecycle.restore(outage := half_switched(town), at=at(120), closed=["R"])
    closed = submit(outage, "close", keep_switching="on")
    assert "Still to be logged, once it is done: close S, open T." in words(closed)
    assert {each.name for each in operations.network_state(town)} == {"s", "t"}


def test_closing_takes_back_the_jumper_that_restored_a_cut(town, read, submit):
    operations.switch(town, cut=["f2"], at=at(0))
    operations.switch(town, jumpers=[("e", "h")], at=at(40))
    outage = Outage.objects.get()
    assert "Beyond a cut in f2" in read(outage)
    assert "back to normal: mend f2, remove the jumper e\N{EN DASH}h." in read(outage)
    submit(outage, "close")
    assert (outage.customer_minutes, operations.network_state(town)) == (20 * 40, {})


def test_the_page_and_the_api_say_what_is_open(town, admin_client, api, command):
    [entry] = operations.switch(town, opened=["F1"], phases="B", at=at(0)).recorded
    outage = Outage.objects.get()
    page = admin_client.get(url_of(outage))
    assert "Beyond F1, phase B" in words(page)
    assert "F1 (fuse) B 2025-06-10 12:00 Still open In the log: staff" in words(page)
    assert reverse("admin:feeders_switching_change", args=[entry.pk]) in page.text
    assert reverse("admin:outages_outage_customers", args=[outage.pk]) in page.text
    assert "A guess" not in page.text
    [opening] = api.get(f"/api/v1/outages/{outage.pk}/").json()["openings"]
    assert [opening[key] for key in ("kind", "name", "phases", "basis")] == ["device", "F1", "B", "logged"]
    assert "In the log: staff" in command("outage", "show", outage.pk)


def test_an_end_that_meters_tell_of_is_shown_as_a_guess(town, read):
    hear(*of_meters("last_gasp", 0, "ld", "le"), *of_meters("power_up", 50, "ld", "le"))
    shown = read(Outage.objects.get())
    assert "Predicted from meters" in shown
    assert "A guess Nobody has seen F1 open" in shown
    assert "A guess The return of supply at 12:50 is inferred from meters" in shown


def test_an_outage_that_stayed_off_unseen_is_shown_as_a_guess(town, read):
    hear(
        ("lockout", 0, {"device": "B1"}),
        ("close", 40, {"device": "B1"}),
        *of_meters("last_gasp", 0, "la", "lb", "lc", "ld", "le", "lh"),
        *of_meters("power_up", 40, "la", "lb", "lc", "lh"),
        ("call", 50, {"account": "ld-1"}),
        ("call", 55, {"account": "le-1"}),
    )
    larger, nested = (Outage.objects.get(device__name=name) for name in ("B1", "F1"))
    assert f"begun with outage {larger.pk}, and to have stayed off unseen" in read(nested)
    assert "A guess" not in read(larger)


def test_a_call_is_told_from_one_customer_to_a_known_outage(town, admin_client):
    alone = words(admin_client.post(CALL, {"account": "lb-1"}, follow=True))
    assert "is one customer's own outage" in alone
    assert "One customer at load lb" in alone
    assert "Its start is the time of the first call" in alone
    lifecycle.report(town, device="F1")
    known = words(admin_client.post(CALL, {"account": "le-1"}, follow=True))
    assert "known already: 30 customers off" in known


def test_a_report_that_was_set_aside_is_shown_with_its_reason(town, read, admin_client, api):
    hear(
        ("lockout", 0, {"device": "R"}),
        *of_meters("last_gasp", 0, "lb", "lc"),
        ("power_up", 20, {"meter": "m-lb-1"}),
    )
    assert "1 report was set aside : its supply was still off" in read(Outage.objects.get())
    listed = admin_client.get("/admin/outages/message/?believed=no")
    assert (listed.context["cl"].result_count, "Its supply was still off" in listed.text) == (1, True)
    [stray] = api.get("/api/v1/messages/?set_aside=true").json()["results"]
    assert (stray["kind"], "generator" in stray["set_aside"]) == ("power_up", True)


def test_the_api_gives_back_a_devices_phases_and_current(town, api):
    api.post(
        "/api/v1/messages/",
        {"kind": "open", "device": "F1", "phases": "b", "fault_amps": 900, "occurred_at": at(0)},
    )
    [message] = api.get("/api/v1/messages/").json()["results"]
    assert (message["phases"], message["fault_amps"], message["set_aside"]) == ("B", 900, "")


def test_a_second_report_leads_to_the_first_outage(town, admin_client, api):
    first, second = (
        admin_client.post(REPORT, {"network": town.pk, "device": "F1"}, follow=True) for _ in "12"
    )
    outage = Outage.objects.get()
    assert f"{outage} is recorded" in words(first)
    assert f"It is known already, as {outage}" in words(second)
    again = api.post("/api/v1/outages/", {"network": "town", "device": "f1"})
    assert (again.status_code, again.json()["id"]) == (200, outage.pk)


def test_an_old_outages_map_is_of_its_own_time(town, read):
    operations.switch(town, opened=["S"], closed=["T"], at=at(-60))
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    lifecycle.close(outage, at=at(30))
    operations.back_to_normal(town, at=at(90))
    lifecycle.report(town, device="F2")
    open_phases = {"f1": 0b111, "s": 0b111, "t": 0}
    assert overlay_at_start(outage).state == {
        Switch("device", name): each for name, each in open_phases.items()
    }
    assert "as it was switched at 2025-06-10 12:00" in read(outage)


def test_an_order_never_begun_reads_as_withdrawn(town, read, admin_client, api, command):
    outage = lifecycle.report(town, device="R", started_at=at(0))
    order = switching_orders.make(outage, "l2")
    lifecycle.restore(outage, at=at(10))
    assert f"{order} was withdrawn" in read(outage)
    assert "Withdrawn" in admin_client.get("/admin/outages/switchingorder/").text
    assert api.get(f"/api/v1/switching-orders/{order.pk}/").json()["progress"] == "Withdrawn"
    with pytest.raises(CommandError, match="was withdrawn"):
        command("restore", "--outage", outage.pk)


def test_an_order_of_one_step_is_finished_by_it(town, api):
    order = switching_orders.make(lifecycle.report(town, device="R", started_at=at(0)), "l2")
    assert (
        api.post(f"/api/v1/switching-orders/{order.pk}/tick/", {"step": 1}).json()["progress"] == "Finished"
    )


def test_an_order_that_the_closing_finished_offers_no_ticks(town, admin_client, api):
    outage = lifecycle.report(town, device="R", started_at=at(0))
    ticking.tick(order := switching_orders.make(outage, "l3"), 1, at(10))
    buttons = f"/switchingorder/{order.pk}/do/"
    assert buttons in admin_client.get(url_of(outage)).text
    lifecycle.close(outage, at=at(60))
    page = admin_client.get(url_of(outage)).text
    assert ("This order is finished" in page, buttons in page) == (True, False)
    assert "Finished by closing" in admin_client.get("/admin/outages/switchingorder/").text
    assert api.get(f"/api/v1/switching-orders/{order.pk}/").json()["progress"].startswith("Finished by")


@pytest.mark.parametrize(
    ("now", "typed", "start", "said"),
    [
        ((21, 30), "21:37", None, "give the date too: 2025-06-09 21:37"),
        ((22, 0), "00:30", None, "give the date too: 2025-06-10 00:30"),
        ((21, 30), "2025-06-11 17:30", None, "2025-06-11 17:30 is in the future"),
        ((21, 30), "21:33", (10, 21, 33), "is recorded. Confirmed"),
        ((21, 30), "08:00", (10, 8, 0), "is recorded. Confirmed"),
        ((0, 10), "23:50", (9, 23, 50), "23:50 was taken as yesterday, 2025-06-09."),
    ],
)
def test_a_time_alone_never_means_another_day_unsaid(town, admin_client, clock, now, typed, start, said):
    clock(*now)
    given = {"network": town.pk, "device": "F1", "started_at": typed}
    assert said in words(admin_client.post(REPORT, given, follow=True))
    expected = [datetime(2025, 6, *start, tzinfo=UTC)] if start else []
    assert [outage.started_at for outage in Outage.objects.all()] == expected


def test_an_estimate_for_tomorrow_is_confirmed_as_such(town, submit, clock):
    clock(21, 30)
    outage = lifecycle.report(town, device="F1")
    assert "02:00 was taken as tomorrow, 2025-06-11" in words(
        submit(outage, "estimate", estimated_end_at="02:00")
    )
    assert outage.estimated_end_at == datetime(2025, 6, 11, 2, tzinfo=UTC)


@pytest.mark.parametrize("url", ["/api/v1/outages/", "/admin/outages/outage/"])
def test_a_list_makes_no_query_for_a_row(town, api, admin_client, url):
    def queries_with(*devices):
        for device in devices:
            outage = lifecycle.report(town, device=device, started_at=at(0), notes="Seen")
            lifecycle.restore(outage, at=at(20))
        client = api if "api" in url else admin_client
        client.get(url)
        with CaptureQueriesContext(connection) as queries:
            assert client.get(url).status_code == 200
        return len(queries)

    assert queries_with("F1") == queries_with("F2", "B2", "S")
