"""A maintenance planner's work: an approved plan that is under way, and a study of each kind."""

from typing import Any

import numpy as np
from django.utils import timezone

from assetmgmt.models.maintenance_catalogue import Trade
from assetmgmt.models.maintenance_plans import MaintenancePlan, WorkOrder
from assetmgmt.services.maintenance import approval, asking, planning, work_orders
from assetmgmt.services.maintenance.baseline import Baseline
from assetmgmt.services.maintenance.questions import PlanQuestion
from feeders.models import Ied, Network
from feederwise.demo.faults import simulate
from feederwise.demo.model import build_utility
from feederwise.demo.simulator import Fault
from outages.models import Crew, FaultEvent, Outage
from outages.services import locating

BUDGET, CREW_HOURS = 60_000, 400  # a year
CREWS_OF_TRADE = {"Lines": slice(0, 3), "Trees": slice(3, 5), "Substations": slice(5, 6)}
COMPLETED, LOCATED = 2, 2


def load(network: Network, rng: np.random.Generator) -> None:
    baseline = Baseline(network)
    if MaintenancePlan.objects.exists() or not baseline.assets.exists():
        return
    for trade in Trade.objects.filter(name__in=CREWS_OF_TRADE):
        trade.crews.set(list(Crew.objects.all())[CREWS_OF_TRADE[trade.name]])
    today, target = timezone.localdate(), round(0.8 * baseline.total("saidi_minutes"))
    budgets = [BUDGET * max(13 - today.month, 4) // 12, *[BUDGET] * 4]  # this year's is partly gone
    asked = {"network": network.name, "first_year": today.year, "budget": budgets, "crew_hours": CREW_HOURS}
    orders = approval.approve(planning.draft(PlanQuestion.checked(asked | {"gap": 0.01})))
    _get_under_way([each for each in orders if each.job.year == today.year], rng)
    _locate_past_faults(network, rng)

    def question(kind: str, **given: Any) -> tuple[asking.Kind, Any]:
        return asking.KINDS[kind], asking.KINDS[kind].form.checked({"network": network.name, **given})

    asking.answer(*question("allocation", target_saidi=target))
    asking.answer(*question("derating", target_saidi=target, budget=BUDGET // 10))
    asking.answer(*question("benefit"))
    asking.queue(*question("mix", budget=4 * BUDGET))


def _get_under_way(orders: list[WorkOrder], rng: np.random.Generator) -> None:
    """A few are done and one has begun."""
    today = timezone.localdate()
    jobs = sorted((each for each in orders if each.job.action.kind == "maintain"), key=lambda o: -o.job.worth)
    for order in jobs[:COMPLETED]:
        share = rng.uniform(0.8, 1)
        work_orders.complete(order, today, round(share * order.cost), round(share * order.crew_hours, 1))
    for order in jobs[COMPLETED : COMPLETED + 1]:
        work_orders.start(order)


def _locate_past_faults(network: Network, rng: np.random.Generator) -> None:
    """Gives the latest closed outages a simulated record, so that location has a benefit to show."""
    closed = Outage.objects.filter(
        network=network, status=Outage.Status.CLOSED, customers__gt=0, location=None
    )
    for outage in closed.filter(failed_branch__kind="line").select_related("failed_branch")[:LOCATED]:
        line = str(outage.failed_branch)
        phase = build_utility().lines[line.partition("_")[0]][line][0]
        payload = simulate(Fault(line, 0.5, f"{phase}G", 2), timezone.now() - outage.started_at, rng)
        event = FaultEvent.objects.create(
            network=network,
            reference=payload["id"],
            occurred_at=outage.started_at,
            relay=Ied.objects.filter(network=network).named(payload["root"]["ied"]),
            record={name: payload[name] for name in ("root", "meters")},
            role=FaultEvent.Role.FIXED,
            outage=outage,
        )
        locating.locate_event(event, replan=False)
