import json
import threading
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from feeders.models import Branch, Device
from feeders.services.register import store
from foundation.errors import Conflict, InputError
from foundation.models import Job
from outages.models import Crew, CrewOrder, DispatchSettings, Outage
from outages.services import dispatch, lifecycle, orders
from tests.outages.dispatch_cases import TOWN, located_outage, network_of

Status = CrewOrder.Status


@pytest.fixture
def town(db):
    return store("town", TOWN).network


def hire(count):
    return [Crew.objects.create(name=f"Crew {number}") for number in range(1, count + 1)]


def proposals():
    return list(CrewOrder.objects.filter(status=Status.PROPOSED))


def planned():
    dispatch.replan()
    return proposals()


def test_a_fault_alone_is_planned_by_the_papers_risk(town, django_assert_max_num_queries):
    location = located_outage(town, {"a-d": 0.7, "b-h": 0.3}).location
    plan = dispatch.plan_alone(location, 1)
    homes, hospital = 0.7 * (0.25 * 0.399 + 0.3), 0.3 * (0.25 * 0.001 + 0.1 + 2 * 0.1)
    assert plan["risk"] == pytest.approx(homes * 0.75 + hospital * 1.55)
    assert [other["risk"] for other in plan["alternatives"]] == pytest.approx([hospital * 0.8 + homes * 1.55])
    assert [(a["area"], a["crews"], a["end_hours"]) for a in plan["assignments"]] == [
        (1, ["Crew 1"], 0.75),
        (2, ["Crew 1"], 1.55),
    ]
    assert plan["description"] == "Crew 1: area 1, then 2."
    assert json.loads(json.dumps(plan, allow_nan=False)) == plan
    with django_assert_max_num_queries(3):
        dispatch.plan_alone(location)
    assert not CrewOrder.objects.exists()


def test_how_many_crews_a_fault_alone_has(town):
    location = located_outage(town, {"a-d": 1.0, "gone": 0.0}).location
    assert len(dispatch.plan_alone(location)["assignments"][0]["crews"]) == 4
    Crew.objects.create(name="North", is_on_duty=False)
    nobody = dispatch.plan_alone(location)
    assert (nobody["risk"], nobody["assignments"], len(nobody["areas"])) == (None, [], 1)
    Crew.objects.create(name="South")
    assert dispatch.plan_alone(location)["assignments"][0]["crews"] == ["South"]
    assert dispatch.plan_alone(location, 7)["crews"] == 7
    with pytest.raises(InputError, match="number of crews"):
        dispatch.plan_alone(location, -1)


def test_the_weights_decide_who_comes_first(town):
    hire(1)
    located_outage(town, {"a-d": 0.5, "b-h": 0.5})
    assert [order.branches for order in planned()] == [["a-d"], ["b-h"]]
    DispatchSettings(priority_weight=10, patrol_speed_kmh=6, fixed_hours=0.1).save()
    assert [order.branches for order in planned()] == [["b-h"], ["a-d"]]
    assert proposals()[0].duration_hours == pytest.approx(0.2)


def test_a_customer_counts_the_same_on_every_network(town):
    hamlet = store("hamlet", network_of([("s", "a", 0.5)], loads=[("a", 5, 10.0, False)])).network
    hire(1)
    whole_hamlet, part_of_town = located_outage(hamlet, {"s-a": 1.0}), located_outage(town, {"a-d": 1.0})
    assert [(order.outage, order.start_hours) for order in planned()] == [
        (part_of_town, 0),
        (whole_hamlet, 0.75),
    ]


def test_a_breaker_seen_open_raises_the_stake_of_a_fused_lateral(town):
    located_outage(town, {"a-d": 1.0}, device=Device.objects.get(name="CB"))
    assert planned()[0].area["customers"] == 1000
    Outage.objects.update(is_device_predicted=True)
    assert planned()[0].area["customers"] == 399


def test_a_partly_restored_outage_counts_only_those_who_are_still_off(town, run_jobs):
    hire(1)
    trunk = located_outage(town, {"b-c": 1.0})
    lifecycle.confirm(trunk, device="CB")
    hamlet = store("hamlet", network_of([("s", "a", 0.4)], loads=[("a", 500, 500.0, False)])).network
    other = located_outage(hamlet, {"s-a": 1.0})
    assert [(order.outage, order.area["customers"]) for order in planned()] == [(trunk, 1000), (other, 500)]

    lifecycle.restore(trunk, loads=["at c", "at h"])
    run_jobs()
    stakes = [
        (order.outage, order.area["customers"], order.area["priority_load_kw"]) for order in proposals()
    ]
    assert (stakes[0], set(stakes[1:])) == ((other, 500, 0), {(trunk, 399, 0)})  # the trunk is located afresh


def test_a_short_patrol_leaves_crews_free(town):
    hire(4)
    located_outage(town, {"s-a": 1.0})
    assert planned()[0].crews.count() == 2
    DispatchSettings(least_km_per_crew=0).save()
    assert planned()[0].crews.count() == 4


def test_an_issued_order_keeps_its_crew_until_its_outage_is_over(town, admin_user):
    (crew,) = hire(1)
    small = located_outage(town, {"a-d": 1.0})
    sent = orders.send(planned()[0].pk, user=admin_user)
    assert (sent.status, sent.issued_by) == (Status.ISSUED, admin_user)
    assert Outage.objects.get(pk=small.pk).status == Outage.Status.ASSIGNED
    assert orders.send(sent.pk).issued_at == sent.issued_at

    large = located_outage(town, {"s-a": 1.0})
    (waiting,) = planned()
    assert (waiting.outage, waiting.start_hours) == (large, pytest.approx(0.75, abs=0.01))
    assert crew.orders.get(status=Status.ISSUED) == sent
    with pytest.raises(Conflict, match=f"Crew 1 is still on order {sent.pk}"):
        orders.send(waiting.pk)
    CrewOrder.objects.filter(pk=sent.pk).update(issued_at=timezone.now() - timedelta(hours=9))
    assert planned()[0].start_hours == dispatch.OVERDUE_HOURS

    Outage.objects.filter(pk=small.pk).update(status=Outage.Status.RESTORED)
    assert [(order.pk, order.start_hours) for order in planned()] == [(waiting.pk, 0)]
    assert CrewOrder.objects.get(pk=sent.pk).status == Status.RELEASED


def test_nothing_found_is_evidence_and_moves_the_crew_on(town):
    hire(1)
    outage = located_outage(town, {"a-d": 0.6, "e-d": 0.3, "b-h": 0.1})
    first = orders.send(planned()[0].pk)
    assert orders.report_nothing_found(first.pk).status == Status.NOTHING_FOUND
    assert list(outage.evidence.values_list("kind", "subject")) == [
        ("patrolled", "a-d"),
        ("patrolled", "e-d"),
    ]
    assert Job.objects.filter(kind="outages.locate_outage").count() == 1
    (second,) = proposals()
    assert (second.branches, second.start_hours) == (["b-h"], 0)
    assert second.area["probability"] == pytest.approx(1)

    orders.report_nothing_found(second.pk)
    assert [(order.kind, order.branches) for order in proposals()] == [
        ("patrol_again", ["a-d", "e-d"]),
        ("patrol_again", ["b-h"]),
    ]


def test_a_confirmed_fault_needs_one_crew_at_one_place(town):
    hire(3)
    located_outage(town, {"a-d": 0.5, "b-h": 0.5})
    stale = planned()[0]
    Outage.objects.update(failed_branch=Branch.objects.get(name="a-b"), failed_fraction=0.25)
    with pytest.raises(Conflict, match="nothing to patrol"):
        orders.send(stale.pk)
    (repair,) = planned()
    assert (repair.kind, repair.crews.count(), repair.duration_hours) == ("repair", 1, 0.5)
    assert repair.area["likeliest"]["along_km"] == 0.25
    with pytest.raises(Conflict, match="confirmed on a-b"):
        orders.report_nothing_found(repair.pk)
    orders.recall(orders.send(repair.pk).pk)
    orders.finish(orders.send(proposals()[0].pk).pk)
    assert proposals() == []


def test_the_crew_that_finds_the_fault_stays_for_the_repair(town):
    hire(1)
    outage = located_outage(town, {"a-d": 0.9, "b-h": 0.1})
    orders.send(planned()[0].pk)
    Branch.objects.update(repair_hours=4)
    Outage.objects.filter(pk=outage.pk).update(failed_branch=Branch.objects.get(name="a-d"))
    other = located_outage(town, {"b-c": 1.0})
    assert [(order.outage, order.start_hours) for order in planned()] == [(other, pytest.approx(4.75, 0.01))]


def test_with_nobody_on_duty_the_work_waits_in_order_of_urgency(town):
    (crew,) = hire(1)
    located_outage(town, {"b-h": 1.0})
    located_outage(town, {"s-a": 1.0})
    orders.set_duty(crew, False)
    assert [(o.branches, o.crew_names, o.start_hours) for o in proposals()] == [
        (["s-a"], "", None),
        (["b-h"], "", None),
    ]
    with pytest.raises(Conflict, match="at least one crew"):
        orders.send(proposals()[0].pk)
    with pytest.raises(Conflict, match="off duty"):
        orders.send(proposals()[0].pk, [crew])


def test_requests_to_replan_share_one_job(town, run_jobs):
    located_outage(town, {"s-a": 1.0})
    dispatch.queue_replan()
    dispatch.queue_replan()
    assert Job.objects.get().queue == Job.Queue.FAULTS
    run_jobs()
    assert len(proposals()) == 1
    dispatch.queue_replan()
    assert Job.objects.count() == 2


def test_replanning_takes_no_more_queries_for_more_outages(town, django_assert_max_num_queries):
    hire(3)
    for _ in range(20):
        located_outage(town, {"a-d": 0.5, "b-h": 0.5})
    dispatch.replan()
    with django_assert_max_num_queries(22):
        assert not dispatch.replan().is_exact
    assert len(proposals()) == 40


def test_a_plan_that_was_overtaken_is_worked_out_again(town, monkeypatch):
    hire(1)
    located_outage(town, {"a-d": 1.0})
    (order,), draft = planned(), dispatch._draft

    def overtaken():
        stale = draft()
        monkeypatch.undo()
        orders.send(order.pk)
        return stale

    monkeypatch.setattr(dispatch, "_draft", overtaken)
    assert planned() == []


def test_workers_and_dispatchers_at_once(transactional_db):
    town = store("town", TOWN).network
    (crew,) = hire(1)
    located_outage(town, {"a-d": 0.5, "b-h": 0.5})
    outcomes = []

    def race(*calls):
        barrier = threading.Barrier(len(calls))

        def run(call):
            barrier.wait()
            try:
                outcomes.append(call())
            except Conflict as refusal:
                outcomes.append(refusal)
            finally:
                connection.close()

        threads = [threading.Thread(target=run, args=[call]) for call in calls]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()

    race(*[dispatch.replan] * 4)
    first, second = proposals()
    race(dispatch.replan, lambda: orders.send(first.pk), lambda: orders.send(second.pk))
    assert len(outcomes) == 7
    assert sum(isinstance(outcome, Conflict) for outcome in outcomes) == 1
    assert sorted(crew.orders.values_list("status", flat=True)) == ["issued", "proposed"]
