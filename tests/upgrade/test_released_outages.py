"""Outages of the first release keep their figures, and those that are open can be finished."""

import json
import shutil

import pytest

from tests.production.processes import feederwise, installation, python
from tests.shared import DATA, needs_shared

PREAMBLE = """
import io, json
from datetime import timedelta
from django.core.management import call_command
from feeders.models import *
from feeders.services.snapshots import snapshot
from outages.models import *
from outages.services import lifecycle, tracking
from outages.services.restoration import orders, ticking
from tests.town import at

def command(*arguments):
    call_command(*arguments, "--json", stdout=(output := io.StringIO()), stderr=io.StringIO())
    return json.loads(output.getvalue())

def track_everything():
    for network in Network.objects.all():
        first = network.outages.earliest("started_at").started_at
        tracking.track(network.pk, [tracking.Change("", first)])

def minutes(time):
    return time and (time - at(0)).total_seconds() / 60

def off(reference):
    rows = Interruption.objects.filter(outage__reference=reference).order_by("load__name", "started_at")
    return [[row.load.name, minutes(row.started_at), minutes(row.ended_at)] for row in rows]

def named(reference):
    return Outage.objects.get(reference=reference)

def left_open(outage):
    return sorted(snapshot(outage.network_id).open_devices)

seen = {}
"""


def run(environment, code):
    return json.loads(python(environment, f"{PREAMBLE}{code}\nprint(json.dumps(seen))"))


@pytest.fixture(scope="module")
def upgraded_home(tmp_path_factory):
    environment = installation(home := tmp_path_factory.mktemp("released"))
    python(environment, "from tests.upgrade.released_records import store; store()")
    feederwise(environment, "migrate")
    return home


@pytest.fixture
def upgraded(upgraded_home, tmp_path):
    return installation(shutil.copytree(upgraded_home, tmp_path / "home"))


def test_figures_stay_and_tracking_leaves_them(upgraded):
    seen = run(
        upgraded,
        """
def look():
    figures = command("indices", "--from", "2025-06-10", "--to", "2025-06-10", "--customers-served", "1000")
    return [figures, {each.reference: [each.status, each.customers_off] for each in Outage.objects.all()}]
seen["off"] = {name: off(name) for name in ("closed", "by hand", "nested")}
seen["before"] = look()
track_everything()
seen["after"] = look()
seen["notes"] = named("closed").notes
seen["messages"] = list(Message.objects.order_by("pk").values_list(
    "device__name", "load__name", "customer__account", "is_pinned", "operation__source"))
seen["retired"] = sorted({each.load.name for each in Interruption.objects.exclude(load__retired_at=None)})
""",
    )

    # `le`, with 20 customers, was off twice in one outage, which that release counted once, for 260 minutes.
    expected = {"customer_interruptions": 335, "customer_minutes": 12100, "caifi": 1, "celid_s": 0.02}
    assert {key: seen["before"][0][key] for key in expected} == expected
    assert {key: seen["after"][0][key] for key in expected} == expected
    states = {
        "closed": ["closed", 0],
        "cancelled": ["cancelled", 0],
        "scheduled": ["scheduled", 0],
        "totals": ["reported", 7],
        "restored": ["restored", 0],
        "half": ["restoring", 500],
        "by hand": ["restoring", 245],
        "nested": ["reported", 40],
    }
    assert seen["before"][1] == seen["after"][1] == states
    assert seen["off"] == {
        "closed": [["gone", 0, 60], ["ld", 0, 60], ["le", 0, 30], ["le", 100, 330]],
        "by hand": [["gone", 10, None], ["lb", 10, None], ["lc", 10, 40]],
        "nested": [["lh", -120, None]],
    }
    assert (seen["notes"], seen["retired"]) == ("A\nB", ["gone"])
    assert seen["messages"] == [
        [None, "ld", "ld-1", True, None],
        [None, "la", None, True, None],
        ["R", None, None, False, "trip"],
        [None, "lh", None, False, None],
    ]


def test_what_was_going_on_can_be_finished(upgraded):
    seen = run(
        upgraded,
        """
def tick(outage, *times):
    for minute in times:
        order = orders.current_order(outage)
        ticking.tick(order, order.next_step.number, at(minute))

half = named("half")
seen["log"] = [[str(each), minutes(each.occurred_at)]
               for each in Operation.objects.live().filter(network=half.network).order_by("occurred_at")]
ticking.untick(orders.current_order(half), 1)
seen["unticked"] = left_open(half)
tick(half, 40, 50, 120, 121, 122)
tick(named("restored"), 200, 201)
lifecycle.close(named("nested"), at=at(80))
lifecycle.restore(named("by hand"), at=at(90), closed=["R"])
lifecycle.close(named("by hand"))
lifecycle.start(named("scheduled"), at=at(700))
lifecycle.close(named("scheduled"), at=at(760))
lifecycle.reopen(named("cancelled"))
lifecycle.close(named("cancelled"), at=at(610))
lifecycle.close(named("totals"), at=at(10))
seen["off"] = {name: off(name) for name in ("half", "restored", "nested", "scheduled", "cancelled")}
seen["by hand"] = off("by hand")
seen["open"] = [left_open(each) for each in Outage.objects.exclude(network=None)]
seen["statuses"] = sorted(set(Outage.objects.values_list("status", flat=True)))
""",
    )

    assert (seen["log"], seen["unticked"]) == ([["R opened", 0], ["S opened", 20]], ["r", "t"])
    assert seen["off"] == {
        "half": [["lc", 0, 50], ["lh", 0, 15], ["renamed", 0, 120]],
        "restored": [["lc", 0, 20]],
        "nested": [["lh", -120, 90]],  # its fuse was back at 80, but the recloser only then
        "scheduled": [["lh", 700, 760]],
        "cancelled": [["lh", 600, 610]],
    }
    assert seen["by hand"] == [["gone", 10, 90], ["lb", 10, 90], ["lc", 10, 40]]
    assert (seen["open"], seen["statuses"]) == ([["t"]] * 7, ["closed", "restored"])


@needs_shared
def test_the_released_demo(tmp_path):
    environment = installation(tmp_path)
    feederwise(environment, "restore_backup", DATA / "released/37c739f-backup.zip")
    seen = run(
        environment,
        """
def figures():
    return command("indices", "--from", "2021-01-01", "--to", "2026-12-23")
seen["before"] = figures()
track_everything()
seen["after"] = figures()
outage = Outage.objects.get(pk=882)
while step := (order := orders.current_order(outage)).next_step:
    ticking.tick(order, step.number, order.done_steps[-1].done_at + timedelta(minutes=10))
lifecycle.close(outage)
seen["finished"] = [outage.status, [name for name in left_open(outage) if "mill" in name]]
""",
    )

    # As the released code gives them from the same backup.
    whole = {
        "customer_interruptions": 79738,
        "customer_minutes": 20204857.433333334,
        "ens_kwh": 633547.3398611111,
        "maifi": 41.05577889447236,
        "maifi_e": 27.774497487437188,
        "t_med": 16.739785371326374,
    }
    ordinary_days = {
        "saidi_minutes": 930.7872403685092,
        "ctaidi_minutes": 937.2633059245204,
        "caifi": 5.057685009487666,
        "cemi": 0.8954773869346734,
        "celid_s": 0.8164572864321608,
        "celid_t": 0.8839195979899498,
        "cemsmi": 1.0,
    }
    assert seen["before"] == seen["after"]
    assert {key: seen["before"][key] for key in whole} == pytest.approx(whole, rel=1e-12)
    without = seen["before"]["excluding_major_events"]
    assert {key: without[key] for key in ordinary_days} == pytest.approx(ordinary_days, rel=1e-12)
    assert seen["finished"] == ["closed", ["tie_mill_orchard", "tie_north_mill"]]
