"""Two faults on one feeder, minutes apart, whose records and messages arrive in any order."""

from itertools import permutations

import pytest
from django.db import transaction

from feeders.services.snapshots import snapshot
from outages.models import Outage
from outages.services import events, lifecycle
from tests.demo_utility import simulate, store_network
from tests.town import at

FIRST, SECOND = "north_f5", "north_f2"  # fuses


def request_of(topology, kind, fuse, minutes):
    if kind == "record":
        line = "north_l78" if fuse == FIRST else topology.devices[fuse].branch
        event, _ = simulate(line, occurred_at=at(minutes), event_id=fuse)
        return "/api/v1/fault-events/", event | {"network": "demo"}
    loads = topology.loads_below(topology.beyond(fuse))
    return "/api/v1/messages/", [
        {"kind": kind, "load": load.name, "occurred_at": at(minutes).isoformat()} for load in loads
    ]


@pytest.mark.parametrize(
    ("others", "second_minutes"),
    [
        ([("last_gasp", SECOND, 10)], 10),
        ([("call", SECOND, 12), ("record", SECOND, 10)], 10),
        ([("last_gasp", FIRST, 0), ("call", SECOND, -1)], -1),
    ],
)
def test_neither_outage_is_lost(db, api, run_jobs, others, second_minutes):
    topology = snapshot(store_network()).normal
    for requests in permutations(request_of(topology, *each) for each in [("record", FIRST, 0), *others]):
        with transaction.atomic():
            for request in requests:
                assert api.post(*request).status_code == 202
                run_jobs()
            live = Outage.objects.exclude(status__in=Outage.VOID)
            assert sorted(live.values_list("device__name", "started_at")) == [
                (SECOND, at(second_minutes)),
                (FIRST, at(0)),
            ]
            assert live.get(fault_events__reference=FIRST).device.name == FIRST
            transaction.set_rollback(True)


def outcome():
    live = Outage.objects.exclude(status__in=Outage.VOID)
    columns = "device__name", "started_at", "feeder", "customers_off", "fault_events__reference"
    return sorted(live.values_list(*columns), key=str)


@pytest.mark.parametrize("gasps_minutes", [0, 10, 40])
def test_records_that_wait_in_a_backlog_give_the_same_outages(db, api, run_jobs, monkeypatch, gasps_minutes):
    topology, outcomes = snapshot(store_network()).normal, []
    records = [request_of(topology, "record", *each) for each in [(FIRST, 0), (SECOND, 10)]]
    for backlog_jobs in (100, 0):
        monkeypatch.setattr(events, "BACKLOG_JOBS", backlog_jobs)
        with transaction.atomic():
            api.post(*request_of(topology, "last_gasp", SECOND, gasps_minutes))
            run_jobs()
            assert all(api.post(*request).json()["outage"] for request in records)
            run_jobs()
            outcomes.append(outcome())
            transaction.set_rollback(True)
    assert outcomes[0] == outcomes[1]
    assert len(outcomes[0]) == 2


def test_staff_can_act_on_an_outage_whose_record_still_waits(db, api, run_jobs, monkeypatch):
    monkeypatch.setattr(events, "BACKLOG_JOBS", 0)
    request = request_of(snapshot(store_network()).normal, "record", FIRST, 0)
    outage = Outage.objects.get(pk=api.post(*request).json()["outage"])
    lifecycle.restore(outage, at=at(30))
    run_jobs()
    outage.refresh_from_db()
    assert (outage.status, outage.customer_minutes) == ("restored", 30 * outage.customers)
    assert outage.customers > 0
    assert len(outcome()) == 1
