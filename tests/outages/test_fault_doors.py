"""Fault events through the command line, the API and the admin, on the simulated utility."""

import json
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone

from feeders.services import operations as switching
from feederwise.demo.simulator import SOME_MORNING
from outages.models import Crew, CrewOrder, FaultEvent, Outage
from outages.services import lifecycle
from outages.templatetags.location import location_panel
from tests.demo_utility import lines, simulate, store_network

URL = "/api/v1/fault-events/"


@pytest.fixture
def network(db):
    return store_network()


@pytest.fixture
def locate(network, command, tmp_path):
    def run(*lines, options=()):
        path = tmp_path / "events.jsonl"
        path.write_text("\n".join(line if isinstance(line, str) else json.dumps(line) for line in lines))
        return command("locate", path, "--network=DEMO", "--json", *options)

    return run


def test_locate_keeps_to_the_documented_result_and_repeats_it(locate):
    event, _ = simulate("north_l20", 0.3, "BC")
    result = locate(event, options=["--crews=2"])
    assert (result["id"], result["status"], result["fault_type"]) == (event["id"], "located", "BC")
    assert {"resistance_ohm", "j", "ri", "rejected_ieds"} <= result.keys()
    assert {"branch", "fraction", "probability", "weighted_deviation"} <= result["candidates"][0].keys()
    assert all(result["dispatch"]["risk"] <= each["risk"] for each in result["dispatch"]["alternatives"])
    assert locate(event, options=["--crews=2"]) == result
    assert Outage.objects.count() == 1


def test_a_bad_line_is_named_and_nothing_is_stored(locate):
    event, _ = simulate("north_l20")
    with pytest.raises(CommandError, match=r"events\.jsonl, row 2: .*\n.*row 3: .*ghost"):
        locate(event, "{oops", event | {"id": "other", "root": event["root"] | {"ied": "ghost"}})
    assert not FaultEvent.objects.exists()


def test_a_record_that_fails_the_screen_still_opens_its_outage(locate):
    event, _ = simulate("north_l20")
    for meter in event["meters"].values():
        meter["pre"] = [volts and volts * 1.4 for volts in meter["pre"]]
    result = locate(event)
    assert (result["status"], result["candidates"]) == ("not_applicable", [])
    assert Outage.objects.get().customers == 2355


def test_a_fault_is_found_where_switching_has_moved_it(network, locate):
    moved = {"opened": ["lake_recloser"], "closed": ["tie_north_lake"]}
    switching.switch(network, at=SOME_MORNING - timedelta(hours=1), **moved)
    event, _ = simulate("lake_l16", relay_of="north", **moved)
    chances = {each["branch"]: each["probability"] for each in locate(event)["candidates"]}
    assert chances["lake_l16"] > 0.05  # no meter there has reported, so the laterals rival it
    assert sum(chance for name, chance in chances.items() if name.startswith("lake")) > 0.98


def test_a_search_stays_on_its_feeder_after_the_breaker_is_noted_as_open(network, run_jobs):
    outage = lifecycle.report(network, device="lake")
    switching.switch(network, opened=["lake"])
    run_jobs()
    outage.refresh_from_db()
    (tripped,) = [each for each in outage.location.influences if each["kind"] == "tripped"]
    lake = set(lines("lake"))
    lake_km = sum(network.branch_set.filter(name__in=lake).values_list("length_km", flat=True))
    assert tripped["region_km_without"] < lake_km
    focus = set(location_panel({"request": None}, outage)["overlay"].focus or ())
    assert (lake <= focus, focus.isdisjoint(lines("north"))) == (True, True)


def test_no_crew_is_sent_first_to_lines_that_are_live_again(town, run_jobs, admin_client):
    """The breaker's own zone is l1. With R open and the breaker closed, all that is left is beyond R."""
    Crew.objects.create(name="Crew 1")
    outage = lifecycle.report(town, device="B1")
    run_jobs()
    assert CrewOrder.objects.proposed()[0].branches == ["l1"]

    lifecycle.restore(outage, opened=["R"], closed=["B1"])
    run_jobs()
    outage.refresh_from_db()
    chances = {each["branch"]: each["probability"] for each in outage.location.candidates}
    # A fault passes R with 0.1, and R and a fuse with the least chance of 0.02. A live line keeps 0.001.
    assert chances["l2"] == pytest.approx(0.1 / (0.1 + 0.1 + 0.02 + 0.001), abs=0.001)
    assert sum(chances.get(live, 0) for live in ("l1", "f1", "f2")) < 0.01
    first = CrewOrder.objects.proposed()[0]
    assert (set(first.branches) <= {"l2", "l3"}, first.area["customers"]) == (True, 200 + 300 + 40)
    assert "Lines that are live again" in admin_client.get(f"/admin/outages/outage/{outage.pk}/change/").text


def test_an_outage_stays_on_the_feeder_that_fed_it_when_it_began(network):
    outage = lifecycle.report(network, device="lake")
    switching.switch(network, opened=["lake_recloser"], closed=["tie_north_lake"])
    lifecycle.confirm(outage, device="lake_recloser")
    assert Outage.objects.get().feeder == "lake"


def test_the_api_stores_first_and_is_idempotent(network, api, run_jobs):
    event = simulate("mill_l35")[0] | {"network": "demo"}
    accepted = api.post(URL, event)
    assert (accepted.status_code, accepted.json()["status"]) == (202, "pending")
    run_jobs()
    assert api.get(accepted["Location"]).json()["candidates"][0]["branch"] == "mill_l35"
    assert api.post(URL, event).status_code == 200
    assert (
        api.post(URL, simulate("mill_l3", event_id=event["id"])[0] | {"network": "demo"}).status_code == 409
    )
    assert (FaultEvent.objects.count(), Outage.objects.count()) == (1, 1)


def test_closing_the_outage_on_its_page_moves_the_dashboard(network, locate, admin_client, command):
    Crew.objects.create(name="Crew 1")
    start = timezone.now().replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    event, _ = simulate("north_l20", occurred_at=start)
    event["meters"]["north_m2"]["pre"] = [1.0, 1.0, 1.0]
    url = f"/admin/outages/outage/{locate(event)['outage']}/change/"
    page = admin_client.get(url).text
    assert all(text in page for text in ("Ranked places", "north_l20", "Rejected", "Crew 1", "fw-map"))

    outage = Outage.objects.get()
    form = {"action": "close", "revision": outage.revision, "close-branch": "north_l20"}
    admin_client.post(url, form | {"close-at": f"{start:%Y-%m-%d} 01:00"})
    saifi = 989 / 7960  # the customers beyond the recloser, and all
    dashboard = admin_client.get("/admin/").text
    assert f"{saifi:.4f}" in dashboard
    assert f"{60 * saifi:.2f}" in dashboard


def test_meter_placement_gives_one_answer_at_every_door(network, command, api, admin_client, run_jobs):
    study = command("place_meters", "--network=demo", "--count=2", "--relay=mill_relay", "--json")
    gains = [meter["gain_km"] for meter in study["meters"]]
    assert sum(gains) == pytest.approx(study["patrol_km_before"] - study["patrol_km_after"], abs=1e-5)
    job = api.post("/api/v1/meter-placements/", {"network": "demo", "count": 2, "relay": "mill_relay"}).json()
    run_jobs()
    assert api.get(f"/api/v1/jobs/{job['id']}/").json()["result"] == study
    url = "/admin/outages/faultevent/next-meters/"
    assert study["meters"][1]["bus"] in admin_client.get(url).text
    assert (
        "no relay named"
        in admin_client.post(url, {"network": network.pk, "count": 1, "relay": "x", "sigma": 0.01}).text
    )
