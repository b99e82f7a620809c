"""Planning the crews: for one fault alone, and across all open outages."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

from django.db import transaction
from django.db.models import F, Q, Sum
from django.utils import timezone

from feeders.models import Load, Network
from feeders.services.snapshots import snapshot
from foundation.errors import InputError
from foundation.services import jobs
from outages.engine.dispatch import planner
from outages.engine.dispatch.areas import form_areas
from outages.engine.dispatch.report import Json, report_area, report_choice
from outages.engine.dispatch.risk import RiskModel, Stake
from outages.engine.dispatch.zones import zones_of
from outages.models import Crew, CrewOrder, DispatchPlan, DispatchSettings, Location, Outage
from outages.services import needs, operated, patrols, proposals
from outages.services.proposals import Proposal

REPLAN_JOB = "outages.replan"
ASSUMED_CREWS = 4
MOST_CREWS = 1000
OVERDUE_HOURS = 0.25  # how long an order that is past its expected end is still taken to need
# In a storm, only the most urgent areas get crews. A plan further ahead would not outlast the next fault.
PLANNED_AREAS, PLANNED_AREAS_A_CREW = 200, 3

Status = CrewOrder.Status


def risk_model() -> RiskModel:
    settings = DispatchSettings.current()
    return RiskModel(
        customer_weight=settings.customer_weight,
        load_weight=settings.load_weight,
        priority_weight=settings.priority_weight,
        hours_per_km=1 / settings.patrol_speed_kmh,
        fixed_hours=settings.fixed_hours,
        least_km_per_crew=settings.least_km_per_crew,
    )


def plan_alone(location: Location, crews: int | None = None) -> Json:
    """The plan for this fault as if it were the only one, with every crew free and sent. Writes nothing."""
    names = _crew_names(crews)
    model = replace(risk_model(), least_km_per_crew=0.0)
    topology = operated.as_located(snapshot(location.network_id), location)
    areas = form_areas(topology, patrols.places_of(location, topology), model)
    total = zones_of(topology).total
    tasks = [model.task(area.probability, area.distance_km, area.stake, total) for area in areas]
    reported = [report_area(topology, area, number) for number, area in enumerate(areas, 1)]
    return report_choice(planner.compare(tasks, len(names)), reported, names)


def compare_plans(outage: Outage) -> Json | None:
    """As `plan_alone`, but for what is still unpatrolled, and by the rules and the scale of the orders."""
    current = patrols.open_outages().filter(pk=outage.pk).first()
    if current is None or current.network_id is None:
        return None
    own = patrols.needs_of(current, snapshot(current.network_id), risk_model(), _served(), with_taken=True)
    names = _crew_names(None)
    choice = planner.compare([need.task for need in own], len(names))
    return report_choice(choice, [need.area for need in own], names)


def queue_replan() -> None:
    """Have a worker re-plan, unless one is about to."""
    jobs.enqueue_once(REPLAN_JOB)


def replan() -> DispatchPlan:
    """Free the crews of outages that are over, and propose orders for all the others by risk.

    The plan is worked out with no lock held, and again under the lock only if somebody else got in between.
    Call it with no outage row locked: sending an order locks the plan first and the outage second.
    """
    seen = DispatchPlan.current().revision
    draft = _draft()
    with transaction.atomic():
        plan = lock_plan()
        if plan.revision != seen + 1:
            draft = _draft()
        over = CrewOrder.objects.filter(status=Status.ISSUED).exclude(outage__status__in=Outage.OPEN)
        over.update(status=Status.RELEASED, ended_at=draft.planned_at)
        proposals.store(draft.proposals)
        plan.planned_at, plan.risk, plan.is_exact = draft.planned_at, draft.risk, draft.is_exact
        plan.save()
    return plan


def lock_plan() -> DispatchPlan:
    """Until the caller's transaction ends, nobody else changes an order."""
    while not DispatchPlan.objects.update(revision=F("revision") + 1):
        DispatchPlan.objects.bulk_create([DispatchPlan(pk=1)], ignore_conflicts=True)
    return DispatchPlan.current()


@dataclass(frozen=True, slots=True)
class _Draft:
    planned_at: datetime
    proposals: list[Proposal]
    risk: float | None
    is_exact: bool


def _draft() -> _Draft:
    now, crews = timezone.now(), list(Crew.objects.filter(is_on_duty=True).values_list("pk", flat=True))
    by_urgency = sorted(needs.of_open_outages(risk_model(), _served()), key=lambda need: -need.urgency)
    reach = max(PLANNED_AREAS, PLANNED_AREAS_A_CREW * len(crews)) if crews else 0
    planned, waiting, busy = by_urgency[:reach], by_urgency[reach:], _busy_hours(now)
    choice = planner.choose([need.task for need in planned], [busy.get(crew, 0.0) for crew in crews])
    assert choice.plan
    proposed = []
    for rank, visit in enumerate(choice.plan.visits, 1):
        need, team = planned[visit.task], tuple(crews[each] for each in visit.crews)
        proposed.append(Proposal(need, team, (rank, visit.start_hours, need.task.hours(len(team)))))
    proposed += [Proposal(need, (), (len(planned) + 1, None, need.hours_alone)) for need in waiting]
    risk = choice.plan.risk if planned or not waiting else None
    return _Draft(now, proposed, risk, choice.is_exact)


def _busy_hours(now: datetime) -> dict[int, float]:
    """By crew, how long its issued order should still take. One that is at the fault stays for the repair."""
    busy: dict[int, float] = {}
    for order in CrewOrder.objects.issued().select_related("outage__failed_branch").prefetch_related("crews"):
        hours = order.duration_hours - (now - (order.issued_at or now)).total_seconds() / 3600
        if (failed := order.outage.failed_branch) and failed.name in order.branches:
            hours += failed.repair_hours or 0.0
        busy |= {crew.pk: max(hours, OVERDUE_HOURS) for crew in order.crews.all()}
    return busy


def _served() -> Stake:
    """All networks together, so that a customer counts the same on each."""
    return _totals(tuple(Network.objects.order_by("pk").values_list("pk", "version", "changed_at")))


@lru_cache(1)
def _totals(stamps: tuple[object, ...]) -> Stake:
    totals = Load.objects.with_served().aggregate(
        everybody=Sum("served", default=0), load_kw=Sum("kw", filter=Q(kw__gt=0), default=0.0)
    )
    return Stake(totals["everybody"], totals["load_kw"])


def _crew_names(count: int | None) -> list[str]:
    if count is None:
        if registered := list(Crew.objects.values_list("name", "is_on_duty")):
            return [name for name, is_on_duty in registered if is_on_duty]
        count = ASSUMED_CREWS
    if not 0 <= count <= MOST_CREWS:
        raise InputError(f"the number of crews must be from 0 to {MOST_CREWS}, not {count}")
    return [f"Crew {number}" for number in range(1, count + 1)]
