"""The shortcuts that keep a storm fast give what the long way gives."""

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from feeders.engine.topology import Topology
from feeders.services import operations as switching
from feeders.services.register import store
from foundation.models import Job
from outages.formats.messages import parse_all
from outages.models import Crew, CrewOrder, Outage
from outages.services import dispatch, lifecycle, needs, orders
from outages.services.messages import processing, receiving
from tests.demo_utility import read_elements
from tests.outages.dispatch_cases import TOWN, located_outage
from tests.town import at


def parents_by_name(topology, vertices):
    names = [each.name for each in (*topology.elements.buses, *topology.elements.branches)]
    kinds = [(vertex < topology.first_branch, name) for vertex, name in enumerate(names)] + [None]
    return [(kinds[vertex], kinds[topology.parent[vertex]]) for vertex in vertices]


@pytest.mark.parametrize("seed", range(8))
def test_a_switched_topology_and_its_trees_equal_a_new_one(seed):
    elements, rng = read_elements(), np.random.default_rng(seed)
    normal = Topology(elements)
    assert normal.distance_km.any()  # which must not be carried over
    opened = normal.open_devices | {str(name) for name in rng.choice(sorted(normal.devices), 6)}
    switched, new = normal.switched(opened), Topology(elements, opened)
    assert (switched.parent == new.parent).all()
    assert (switched.distance_km == new.distance_km).all()
    assert (normal.parent == Topology(elements).parent).all()
    for root in new.roots:
        tree = switched.tree_of(int(new.below(root)[-1]))
        assert parents_by_name(tree, tree.order) == parents_by_name(new, new.below(root))
        assert list(tree.elements.loads) == new.loads_below(root)


def receive(*loads, minutes=0):
    gasps = [{"kind": "last_gasp", "load": load, "occurred_at": at(minutes).isoformat()} for load in loads]
    receiving.receive(parse_all(gasps, timezone.get_default_timezone()))


def test_each_feeder_has_one_job_for_all_its_messages(town, run_jobs):
    receive("ld", "lz")
    receive("le")
    assert sorted(job.arguments["feeder"] for job in Job.objects.all()) == ["B1", "B2"]
    run_jobs()
    assert sorted(Outage.objects.values_list("device__name", "customers")) == [("B2", 1000), ("F1", 30)]


def test_feeders_that_a_tie_has_joined_are_worked_out_together(town):
    switching.switch(town, opened=["S"], closed=["T"], at=at(-60))
    receive("lc", "lz")
    processing.process_feeder(town.pk, "B1")
    assert list(Outage.objects.values_list("device__name", "customers")) == [("B2", 1300)]


@pytest.fixture
def faults(db):
    Crew.objects.create(name="North")
    network = store("town", TOWN).network
    return [located_outage(network, {"a-d": share, "b-h": 1 - share}) for share in (0.9, 0.6, 0.2)]


def plan():
    dispatch.replan()
    proposed = CrewOrder.objects.proposed().in_full()
    starts = [each.start_hours and round(each.start_hours, 2) for each in proposed]  # the clock runs
    return [
        (o.outage_id, o.kind, o.area, start, o.crew_names) for o, start in zip(proposed, starts, strict=True)
    ]


def test_remembered_needs_follow_every_change(faults, monkeypatch):
    def first():
        return CrewOrder.objects.proposed().first().pk

    for change in (
        lambda: orders.send(first()),
        lambda: orders.recall(CrewOrder.objects.issued().get().pk),
        lambda: orders.report_nothing_found(first()),
        lambda: lifecycle.confirm_location(faults[1], branch="a-d"),
        lambda: lifecycle.cancel(faults[2]),
    ):
        before = plan()
        change()
        remembered = plan()
        monkeypatch.setattr(needs, "_known", {})
        assert before != remembered == plan()


def test_a_plan_that_has_not_changed_writes_no_order(faults):
    plan()
    with CaptureQueriesContext(connection) as queries:
        dispatch.replan()
    writes = [each["sql"] for each in queries if each["sql"].startswith(("INSERT", "DELETE", "UPDATE"))]
    assert [sql for sql in writes if "dispatchplan" not in sql and "released" not in sql] == []


def test_beyond_the_plans_reach_orders_wait_by_urgency_and_can_still_be_sent(faults, monkeypatch):
    whole = plan()  # one crew takes them by urgency
    monkeypatch.setattr(dispatch, "PLANNED_AREAS", 1)
    assert plan() == [*whole[:3], *((*order[:3], None, "") for order in whole[3:])]
    last = CrewOrder.objects.proposed().last()
    assert orders.send(last.pk, list(Crew.objects.all())).status == "issued"
