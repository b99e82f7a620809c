"""Two faults on one feeder, minutes apart, whose records and messages arrive in any order."""

from itertools import permutations

import pytest
from django.db import transaction

from feeders.services.snapshots import snapshot
from outages.models import Outage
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
