"""Trips, calls and meters' messages, and the outages that they amount to on the town."""

import json

import pytest
from django.db import transaction
from django.utils import timezone
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from feeders.models import Customer
from feeders.services import operations
from outages.formats.messages import OF_DEVICES, parse_all
from outages.models import EventCode, Message, Outage
from outages.services import lifecycle
from outages.services.messages import processing, receiving
from outages.services.steps import steps_of
from tests.town import CUSTOMERS, DEVICES, at

URL = "/api/v1/messages/"
property_settings = settings(
    max_examples=25,
    deadline=None,
    derandomize=True,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def message(kind, subject, minutes):
    """From a device, a whole load such as `ld`, or one account such as `ld-1`."""
    key = "device" if kind in OF_DEVICES else "account" if "-" in subject else "load"
    sender = {key: subject}
    return {"kind": kind, "occurred_at": at(minutes).isoformat(), **sender}


def send(*messages):
    receiving.receive(parse_all([message(*each) for each in messages], timezone.get_default_timezone()))
    processing.process_waiting()


def live():
    return Outage.objects.exclude(status__in=Outage.VOID).order_by("started_at", "id")


def record():
    """All that is stored of the outages, but for their numbers."""
    return sorted(
        repr(
            (
                *(o.started_at, o.ended_at, o.status, str(o.device), o.device_source),
                *(o.customers, o.customer_minutes, o.momentary_operations, o.momentary_customers),
                sorted((str(step.ended_at), step.loads) for step in steps_of(o)),
                sorted(map(str, o.interruptions.values_list("load", "customer", "started_at", "ended_at"))),
                sorted(o.messages.values_list("key", "set_aside")),
            )
        )
        for o in live()
    )


def test_a_trip_and_its_reclose_make_one_outage(town):
    send(("trip", "R", 0), ("call", "lc", 4), ("last_gasp", "lh", 0), ("reclose", "R", 45))
    [outage] = live()
    assert (outage.status, outage.device.name, outage.customer_minutes) == ("restored", "R", 540 * 45)
    assert outage.messages.count() == 4


def test_two_quick_recloses_are_two_operations_and_one_event(town, command):
    send(("trip", "R", 0), ("reclose", "R", 0.05), ("trip", "R", 0.1), ("reclose", "R", 0.3))
    found = command("indices", "--from=2025-06-10", "--to=2025-06-10", "--customers-served=1080", "--json")
    assert (found["saifi"], found["maifi"], found["maifi_e"]) == (0, 1, 0.5)


@pytest.mark.parametrize("kind", ["call", "last_gasp"])
@pytest.mark.parametrize(("sender", "customers"), [("ld-1", 1), ("ld", 10)])
def test_one_report_puts_only_its_own_sender_off(town, kind, sender, customers):
    send((kind, sender, 0))
    assert [(each.device, each.customers) for each in live()] == [(None, customers)]


def test_calls_roll_up_to_the_fuse_and_then_to_the_breaker(town):
    send(("call", "ld-1", 0), ("call", "le-1", 3))
    assert [(each.device.name, each.is_device_predicted, each.customers) for each in live()] == [
        ("F1", True, 30)
    ]
    send(("call", "lc-1", 5), ("call", "la-2", 6))
    assert [(each.device.name, each.started_at, each.customers) for each in live()] == [("B1", at(0), 670)]


def test_calls_on_two_feeders_stay_apart(town):
    send(("call", "lh", 0), ("call", "lz", 0))
    assert sorted(each.feeder for each in live()) == ["B1", "B2"]


def test_calls_follow_the_present_switch_states(town):
    operations.switch(town, opened=["S"], closed=["T"], at=at(-600))
    send(("trip", "B2", 0), ("call", "lc", 2))
    assert [(each.customers, each.messages.count()) for each in live()] == [(1300, 2)]


def test_power_ups_restore_section_by_section(town):
    send(("trip", "R", 0), ("power_up", "lc", 30), ("reclose", "R", 90))
    assert live().get().customer_minutes == 300 * 30 + 240 * 90


def test_a_meter_that_stays_dark_after_a_reclose_is_beyond_a_blown_fuse(town):
    send(
        ("trip", "R", 0),
        ("reclose", "R", 0.1),
        ("last_gasp", "lb", 0),
        ("power_up", "lb", 0.5),
        ("last_gasp", "lh", 0),
    )
    assert [each.device.name for each in live() if each.is_open] == ["F2"]


def test_calls_join_what_staff_have_reported_and_leave_its_extent(town):
    outage = lifecycle.report(town, device="F1", started_at=at(0))
    send(("call", "le", 50))
    assert (live().get(), outage.messages.count()) == (outage, 1)


def test_calls_roll_up_to_a_device_that_was_noted_as_open_before_they_came(town):
    operations.switch(town, opened=["F1"], at=at(0))
    send(("call", "ld", 3), ("call", "le", 5))
    assert [(each.device.name, each.customers) for each in live()] == [("F1", 30)]


def test_a_call_just_after_the_end_opens_nothing(town):
    send(("trip", "R", 0), ("reclose", "R", 45), ("call", "lb", 48))
    assert live().get().status == "restored"


any_message = st.tuples(
    st.sampled_from(OF_DEVICES), st.sampled_from(sorted(DEVICES.keys() - {"T"})), st.integers(0, 150)
) | st.tuples(
    st.sampled_from(["call", "last_gasp", "power_up"]),
    st.sampled_from([*CUSTOMERS, "ld-1", "le-1", "le-2", "lh-1"]),
    st.sampled_from([0, 0.1, 1, 3, 8, 20, 45, 46, 100, 150]),
)
STORM = [
    *[
        ("trip", "R", 0),
        ("reclose", "R", 0.1),
        ("trip", "R", 0.2),
        ("lockout", "R", 0.2),
        ("last_gasp", "lc", 0),
    ],
    *[
        ("call", "lh", 6),
        ("call", "ld", 12),
        ("call", "le", 15),
        ("power_up", "lc", 40),
        ("reclose", "R", 95),
    ],
    *[("power_up", "ld", 130), ("last_gasp", "lz", 300), ("power_up", "lz", 360)],
]


@property_settings
@given(st.just(STORM) | st.lists(any_message, min_size=2, max_size=9), st.data())
def test_repeats_and_the_order_of_arrival_leave_no_trace(town, messages, data):
    repeats = data.draw(st.lists(st.sampled_from(messages), max_size=3))
    records = []
    for batches in ([messages], [[each] for each in data.draw(st.permutations(messages + repeats))]):
        with transaction.atomic():
            for batch in batches:
                send(*batch)
            records.append(record())
            transaction.set_rollback(True)
    assert records[0] == records[1]


def test_the_api_stores_a_batch_once_and_a_worker_works_it_in(town, api, run_jobs):
    batch = [
        message("trip", "f1", 0),
        {"kind": "call", "meter": "m-nobody-1", "occurred_at": at(1).isoformat()},
    ]
    first, again = api.post(URL, batch), api.post(URL, batch)
    assert (first.status_code, first.json()["created"], again.json()["unchanged"]) == (202, 2, 2)
    assert [each["row"] for each in first.json()["unmatched"]] == [2]
    assert not Outage.objects.exists()
    run_jobs()
    assert api.get(f"{URL}?kind=trip").json()["results"][0]["outage"] == live().get().pk

    Customer.objects.filter(account="ld-1").update(meter="m-nobody-1")
    assert api.post(f"{URL}match-again/").json() == {"matched": 1}
    run_jobs()
    assert live().get().messages.count() == 2


@pytest.mark.parametrize(
    "bad",
    [
        {"kind": "explosion"},
        {"kind": "trip", "occurred_at": "2025-06-10T12:00Z"},
        {"kind": "call", "account": "ld-1", "occurred_at": "yesterday"},
        {"kind": "call", "account": "ld-1", "occurred_at": "2099-01-01T00:00Z"},
        {"kind": "call", "account": ["ld-1"], "occurred_at": "2025-06-10T12:00Z"},
        {"kind": "open", "device": "F1", "phases": "X", "occurred_at": "2025-06-10T12:00Z"},
        {"kind": "trip", "device": "R", "fault_amps": "a lot", "occurred_at": "2025-06-10T12:00Z"},
        7,
    ],
)
def test_a_bad_message_refuses_its_batch_by_row(town, api, bad):
    refused = api.post(URL, [message("trip", "R", 0), bad])
    assert (refused.status_code, refused.json()["problems"][0]["row"], Message.objects.count()) == (400, 2, 0)
    assert api.post(f"{URL}?skip_invalid=true", [message("trip", "R", 0), bad]).json()["created"] == 1


def cim_xml(*events):
    body = "".join(
        f"<m:EndDeviceEvent><m:createdDateTime>{at(minutes).isoformat()}</m:createdDateTime>"
        f"<m:Assets><m:Names><m:name>{meter}</m:name></m:Names></m:Assets>"
        f'<m:EndDeviceEventType ref="{code}"/></m:EndDeviceEvent>'
        for code, meter, minutes in events
    )
    declaration = '<?xml version="1.0" encoding="UTF-8"?>'
    return f'{declaration}<m:EndDeviceEvents xmlns:m="urn:cim">{body}</m:EndDeviceEvents>'


@pytest.mark.parametrize("media_type", ["application/xml", "text/xml"])
def test_cim_events_go_by_the_code_table(town, api, run_jobs, media_type):
    EventCode.objects.create(code="3.26.9.*", kind="power_up")
    document = cim_xml(("3.26.0.85", "m-lh-1", 0), ("3.12.0.257", "m-lh-1", 5), ("3.26.9.1", "m-lh-1", 30))
    receipt = api.post(f"{URL}cim/", document, content_type=media_type).json()
    assert (receipt["created"], receipt["ignored"]) == (2, 1)
    run_jobs()
    assert live().get().customer_minutes == 30


def test_cim_with_a_document_type_is_refused(town, api):
    document = '<!DOCTYPE a [<!ENTITY b "c">]><EndDeviceEvents>&b;</EndDeviceEvents>'
    assert api.post(f"{URL}cim/", document, content_type="application/xml").status_code == 400


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        cim_xml(
            *(
                (code, f"m-lh-{n}", minutes)
                for code, minutes in [("3.26.0.85", 0), ("3.26.0.216", 30)]
                for n in (1, 2)
            )
        ),
        json.dumps([message("trip", "F2", 0), message("reclose", "F2", 30)], indent=1),
        "\r\n".join(json.dumps(each) for each in [message("trip", "F2", 0), message("reclose", "F2", 30)]),
    ],
    ids=["cim", "list", "lines"],
)
def test_files_of_messages_import_once(town, command, tmp_path, text, encoding):
    path = tmp_path / "messages.txt"
    path.write_text(text, encoding)
    assert [command("import_messages", path, "--json")["created"] for _ in range(2)] == [
        4 if "<" in text else 2,
        0,
    ]
    assert live().get().customer_minutes == 40 * 30


def test_staff_take_a_call_by_phone_number(town, admin_client):
    Customer.objects.filter(account="lh-1").update(phone="(555) 010-0199")
    page = admin_client.post("/admin/outages/message/add/", {"phone": "+1 555 0100199"}, follow=True)
    assert page.redirect_chain[-1][0].endswith(f"/outage/{live().get().pk}/change/")
    assert (live().get().customers, live().get().messages.get().account) == (1, "lh-1")
