"""What messy reports amount to. The expected figures are worked by hand.

s -[B]- m1 - a -[R]- m2 - b      a -[F1]- p (2 loads)
b -[F2]- q (2 loads)           b -[F3]- r (3 loads, by phase)
Each load has ten accounts with meters, named as p1-0 to p1-9.
"""

import json
import random
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from feeders.engine import elements as parts
from feeders.models import Customer, Load, Operation
from feeders.services import register
from outages.engine.inference.infer import infer
from outages.formats.messages import OF_DEVICES, parse_all
from outages.models import Interruption, Message, Outage
from outages.services.messages import processing, receiving
from outages.services.tracking import tracker
from tests.shared import SHARED, needs_shared
from tests.town import at

LINES = {"m1": "sa", "m2": "ab", "f1": "ap", "f2": "bq", "f3": "br"}
DEVICES = {"B": ("m1", "breaker"), "R": ("m2", "recloser"), **{f"F{n}": (f"f{n}", "fuse") for n in (1, 2, 3)}}
LOADS = {"p1": "", "p2": "", "q1": "", "q2": "", "r1": "A", "r2": "A", "r3": "B"}
Q, R = ["q1", "q2"], ["r1", "r2", "r3"]


@pytest.fixture
def feeder(db):
    elements = parts.Elements(
        buses=tuple(parts.Bus(name=name, kv=12.47) for name in "sabpqr"),
        sources=(parts.Source(name="grid", bus="s", kv=12.47),),
        branches=tuple(
            parts.Branch(name=n, from_bus=a, to_bus=b, length_km=1) for n, (a, b) in LINES.items()
        ),
        devices=tuple(
            parts.Device(name=n, branch=branch, kind=kind) for n, (branch, kind) in DEVICES.items()
        ),
        loads=tuple(
            parts.Load(name=name, bus=name[0], phases=phases, kw=10) for name, phases in LOADS.items()
        ),
    )
    network = register.store("Feeder", elements).network
    Customer.objects.bulk_create(
        Customer(network=network, load=load, account=f"{load}-{n}", meter=f"{load}-{n}")
        for load in Load.objects.all()
        for n in range(10)
    )
    network.mark_changed()
    return network


def say(kind, sender, minutes, **more):
    key = (
        "device"
        if kind in OF_DEVICES
        else "load"
        if "-" not in sender
        else "account"
        if kind == "call"
        else "meter"
    )
    when = minutes if isinstance(minutes, str) else at(minutes).isoformat()
    return [{"kind": kind, key: sender, "occurred_at": when, **more}]


def meters(kind, loads, minutes, count=10):
    return [each for load in loads for n in range(count) for each in say(kind, f"{load}-{n}", minutes)]


def send(messages):
    receiving.receive(parse_all(messages, timezone.get_default_timezone()))
    processing.process_waiting()


def live():
    return Outage.objects.exclude(status__in=Outage.VOID)


def still_off():
    return sorted((str(each.device), each.customers_off) for each in live() if each.is_open)


def totals():
    """Customer interruptions and customer minutes, once nobody is off."""
    assert still_off() == []
    return sum(each.customers for each in live()), round(sum(each.customer_minutes for each in live()))


def set_aside():
    return sorted(Message.objects.exclude(set_aside="").values_list("kind", "account"))


LOCKED_OUT = say("trip", "R", 0) + say("reclose", "R", 60)
HEARD = LOCKED_OUT + meters("last_gasp", Q + R, 0, 6)
CASES = {
    "a fuse blows during a reclose": (
        say("trip", "R", 0)
        + say("reclose", "R", 0.03)
        + meters("last_gasp", Q, 0, 6)
        + meters("power_up", Q, 100, 9),
        (20, 20 * 100),
    ),
    "a fuse stays blown when the feeder is back": (
        HEARD + meters("power_up", R, 60, 9) + meters("power_up", Q, 240, 9),
        (50, 30 * 60 + 20 * 240),
    ),
    "one phase of a fuse blows": (
        meters("last_gasp", ["r1", "r2"], 0, 7) + meters("power_up", ["r1", "r2"], 90, 9),
        (20, 20 * 90),
    ),
    "a generator starts": (HEARD + say("power_up", "q1-0", 10), (50, 50 * 60)),
    "a clock was reset": (
        LOCKED_OUT + say("last_gasp", "q1-0", "2000-01-01T00:00Z") + say("power_up", "q1-0", 60),
        (50, 50 * 60),
    ),
    "a clock is a year slow": (
        LOCKED_OUT + say("last_gasp", "q1-0", -365 * 1440) + say("power_up", "q1-0", 60),
        (50, 50 * 60),
    ),
    **{
        f"a clock is {shift} minutes out": (
            HEARD + say("last_gasp", "q1-9", shift) + say("power_up", "q1-9", 60 + shift),
            (50, 50 * 60),
        )
        for shift in (-60, -20, 20, 180)
    },
    "a recloser is closed onto the fault": (
        LOCKED_OUT + say("reclose", "R", 20) + say("trip", "R", 20.005),
        (50, 50 * 60),
    ),
    "a fuse is closed onto the fault": (
        [
            m
            for kind, minutes in [("last_gasp", 0), ("power_up", 30), ("last_gasp", 30.3), ("power_up", 80)]
            for m in meters(kind, Q, minutes, 4)
        ],
        (20, 20 * 80),
    ),
    "a meter is changed": (say("last_gasp", "p1-0", 0) + say("power_up", "p1-0", 2), (0, 0)),
    "one service fails": (say("last_gasp", "p1-0", 0) + say("power_up", "p1-0", 45), (1, 45)),
    "a service fails before the feeder does": (
        HEARD + say("call", "q1-9", -90) + say("power_up", "q1-9", 100),
        (50, 49 * 60 + 190),
    ),
    "with no meters, a crew replaces a fuse": (
        say("call", "r1-3", 5) + say("close", "F3", 65, phases="A"),
        (20, 20 * 60),
    ),
    "with no meters, a fuse is replaced after the feeder is back": (
        LOCKED_OUT + say("call", "r1-0", 9) + say("close", "F2", 100),
        (50, 30 * 60 + 20 * 100),
    ),
    "with no meters, customers call after the feeder is back": (
        LOCKED_OUT + say("call", "q1-0", 72) + say("call", "q2-0", 75) + say("close", "F2", 200),
        (50, 30 * 60 + 20 * 200),
    ),
    "a recloser is closed with no word of it": (
        say("trip", "R", 0)
        + meters("power_up", Q + R, 30, 6)
        + say("trip", "R", 300)
        + say("reclose", "R", 310),
        (100, 50 * 40),
    ),
    "SCADA opens one phase": (say("open", "R", 0, phases="B") + say("close", "R", 10), (30, 30 * 10)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_record_is_right_in_any_order_of_arrival(feeder, name):
    messages, expected = CASES[name]
    shuffled = random.Random(name).sample(messages, len(messages))
    size = -(-len(messages) // 6)
    for batches in ([messages], [shuffled[n : n + size] for n in range(0, len(shuffled), size)]):
        with transaction.atomic():
            for batch in batches:
                send(batch)
            assert totals() == expected
            transaction.set_rollback(True)


def test_silence_shows_the_fuse_that_stays_blown_before_anybody_calls(feeder):
    send(HEARD + meters("power_up", R, 60, 9))
    assert still_off() == [("F2", 20)]
    assert live().get(device__name="F2").messages.count() == 12


def test_power_ups_that_are_still_on_their_way_raise_nothing(feeder):
    send(HEARD)
    assert still_off() == []
    send(meters("power_up", ["r1", "r2"], 60, 1))
    assert still_off() == []


def test_lost_power_ups_after_a_blink_raise_nothing(feeder):
    send(say("trip", "R", 0) + say("reclose", "R", 0.03) + meters("last_gasp", Q + R, 0, 2))
    send(meters("power_up", [*Q, "r1"], 0.03, 2))
    assert totals() == (0, 0)


def test_a_prediction_shrinks_when_meters_beneath_it_are_live(feeder):
    send([each for sender in ("q1-0", "q2-0", "r1-0", "r2-0") for each in say("call", sender, 0)])
    assert still_off() == [("R", 50)]
    send(say("power_up", "r3", 8))
    assert still_off() == [("F2", 20), ("F3", 20)]


def test_a_prediction_grows_with_the_evidence_and_keeps_its_number(feeder):
    send(say("last_gasp", "q1-0", 0))
    number = live().get().pk
    for more, expected in [
        (meters("last_gasp", ["q1"], 0, 6), ("None", 10)),
        (meters("last_gasp", Q, 0, 6), ("F2", 20)),
    ]:
        send(more)
        assert (still_off(), live().get().pk) == ([expected], number)
    send(say("trip", "R", 0))
    assert (still_off(), live().get().pk, live().get().is_device_predicted) == ([("R", 50)], number, False)
    assert list(Operation.objects.values_list("device__name", flat=True)) == ["R"]


def test_staff_are_shown_what_was_set_aside(feeder):
    send(
        HEARD
        + say("power_up", "q1-0", 10)
        + say("last_gasp", "p1-0", "2000-01-01T00:00Z")
        + say("close", "F1", 30)
    )
    assert set_aside() == [("close", ""), ("last_gasp", "p1-0"), ("power_up", "q1-0")]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("sender", "off", "back", "customers"),
    [("R", "trip", "reclose", 50), ("p1-0", "last_gasp", "power_up", 1)],
)
def test_the_hour_that_comes_twice_is_told_by_the_order_of_events(
    feeder, settings, order, sender, off, back, customers
):
    settings.TIME_ZONE = "America/Chicago"
    for batch in [say(off, sender, "2025-11-02T01:45"), say(back, sender, "2025-11-02T01:15")][::order]:
        send(batch)
    assert totals() == (customers, customers * 30)
    assert (
        live().get().started_at.astimezone(ZoneInfo("America/Chicago")).isoformat()
        == "2025-11-02T01:45:00-05:00"
    )


def test_a_message_costs_no_more_as_a_forgotten_outage_ages(feeder, monkeypatch):
    read = []
    monkeypatch.setattr(
        tracker,
        "infer",
        lambda facts: read.append(len(facts.reports) + len(facts.openings)) or infer(facts),
    )
    send(say("call", "p1-0", 0) + say("open", "F3", 0))

    def cost(day):
        with CaptureQueriesContext(connection) as queries:
            send(meters("last_gasp", Q, 1440 * day, 5) + meters("power_up", Q, 1440 * day + 60, 5))
        return len(queries), read[-1]

    costs = [cost(day) for day in range(5, 60, 5)]
    assert len(set(costs[1:])) == 1
    assert still_off() == [("F3", 30), ("None", 1)]
    send(say("close", "F3", 1440 * 60) + say("power_up", "p1-0", 1440 * 60))
    assert totals() == (31 + 11 * 20, 31 * 1440 * 60 + 11 * 20 * 60)
    assert Interruption.objects.filter(started_at=at(0), ended_at=at(0) + timedelta(days=60)).count() == 4


@needs_shared
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("town/fuse-during-reclose.jsonl", (48, 4800)),
        ("town/stays-dark.jsonl", (240, 23_040)),
        ("town/clock-reset.jsonl", (240, 10_800)),
        ("town/stray-power-up.jsonl", (240, 28_800)),
        ("town/clocks-go-back.jsonl", (240, 4800)),
        ("town/close-onto-fault.jsonl", (240, 28_800)),
        ("one-phase/messages.json", (40, 2400)),
    ],
)
def test_the_reported_cases(command, settings, name, expected):
    settings.TIME_ZONE = "America/Chicago"
    path = SHARED / "data/reports" / name
    command("import_network", path.with_name("network" if "town" in name else "Master.dss"), "--name", "case")
    text = path.read_text()
    messages = (
        json.loads(text) if path.suffix == ".json" else [json.loads(line) for line in text.splitlines()]
    )
    for order in (messages, messages[::-1], random.Random(1).sample(messages, len(messages))):
        with transaction.atomic():
            for message in order:
                send([message])
            assert totals() == pytest.approx(expected, rel=3e-4)
            transaction.set_rollback(True)
