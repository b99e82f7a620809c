"""Making a draft plan, with its figures by year and its comparison with customary practice."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from django.db import transaction
from django.forms import model_to_dict

from assetmgmt.engine.blocks import Reals
from assetmgmt.engine.maintenance.schedule import policies, programmes
from assetmgmt.engine.maintenance.schedule.outcome import evaluate, pins_alone
from assetmgmt.engine.maintenance.schedule.problem import DEFER, MONEY, Jobs
from assetmgmt.engine.maintenance.schedule.search import Schedule, best_schedule
from assetmgmt.models.maintenance_plans import MaintenancePlan, PlannedJob
from assetmgmt.services.maintenance.questions import INDEX_LABELS, PlanQuestion
from assetmgmt.services.maintenance.scheduling import Group, Scheduling
from foundation.errors import InputError
from foundation.wording import money

HOURS = 1  # the second resource


def draft(
    question: PlanQuestion, progress: Callable[[], None] = lambda: None, **fields: Any
) -> MaintenancePlan:
    asked = question.cleaned_data
    scheduling = Scheduling(asked)
    if not any(group.actions for group in scheduling.groups):
        raise InputError(f"network {asked['network']} has no asset in service with an action to plan")
    pinned = scheduling.added(pins_alone(scheduling.total_cost))
    if excesses := scheduling.resources.excesses(pinned, scheduling.committed):
        raise InputError(f"the pinned jobs exceed {excesses[0]}")
    search = (asked["gap"], asked["seconds"], progress)
    schedule = best_schedule(scheduling.problem(), *search)
    is_reached = schedule is not None
    schedule = schedule or best_schedule(scheduling.nearest_to_target(), *search)
    assert schedule is not None  # only ceilings can leave none
    jobs = list(_new_jobs(scheduling, schedule.jobs))
    years, actions = scheduling.years, {each for group in scheduling.groups for each in group.actions}
    catalogue = {
        str(each): model_to_dict(each, exclude=["id"]) | {"modes": each.mode_names} for each in actions
    }
    plan = MaintenancePlan(
        name=asked["name"] or f"{asked['network'].name[:150]}, {years[0]} to {years[-1]}",
        question=question.as_json(),
        result={
            "index": scheduling.index,
            "reached": is_reached if asked["objective"] == "target" else None,
            "job_count": len(jobs),
            "cost": math.fsum(job.cost for job in jobs),
            "objective": schedule.outcome.objective,
            "bound": schedule.bound,
            "gap": schedule.gap,
            "years": _by_year(scheduling, schedule, jobs),
            "comparison": _comparison(scheduling, schedule.jobs),
            "to_review": list(_to_review(scheduling)),
            "notes": _notes(scheduling, schedule, is_reached),
        },
        last_order_seen=max((order.pk for order in scheduling.orders), default=0),
        **scheduling.baseline.stamp(catalogue=catalogue, rules=list(map(str, scheduling.rules))),
        **fields,
    )
    with transaction.atomic():
        plan.save()
        for job in jobs:
            job.plan = plan
        PlannedJob.objects.bulk_create(jobs)
    return plan


def _worth(scheduling: Scheduling, group: Group, at: int, number: int, year: int) -> tuple[float, float]:
    """The failures that one job avoids by itself, and their cost as at its year."""
    avoided = group.fleet.avoided[at, number, year, :, year:].sum(axis=0)
    discounted = avoided @ scheduling.total_cost.discount(len(avoided))
    return float(avoided.sum()), float(group.fleet.failure_cost[at] * discounted)


def _new_jobs(scheduling: Scheduling, jobs: Jobs) -> Iterator[PlannedJob]:
    for group, chosen in zip(scheduling.groups, jobs, strict=True):
        for at, year in np.argwhere(chosen != DEFER).tolist():
            asset_id, number = int(group.assets.ids[at]), chosen[at, year]
            if (asset_id, year) not in scheduling.ordered:
                avoided, worth = _worth(scheduling, group, at, number, year)
                yield PlannedJob(
                    asset_id=asset_id,
                    action=group.actions[number],
                    year=scheduling.years[year],
                    cost=float(group.fleet.usage[at, number, MONEY]),
                    crew_hours=float(group.fleet.usage[at, number, HOURS]),
                    failures_avoided=avoided,
                    worth=worth,
                    is_pinned=bool(group.fleet.pinned[at, year] != DEFER),
                )


def _indices(scheduling: Scheduling, jobs: Jobs) -> dict[str, Reals]:
    """By year, and the assets' failures with them."""
    years = len(scheduling.years)
    totals = {index: np.full(years, scheduling.other_index(index)) for index in INDEX_LABELS}
    totals["failures"] = np.zeros(years)
    for group, chosen in zip(scheduling.groups, jobs, strict=True):
        failures = programmes.failures(group.fleet, np.arange(len(chosen)), chosen)[:, :years]
        totals["failures"] += failures.sum(axis=0)
        for index in INDEX_LABELS:
            totals[index] += scheduling.baseline.per_failure(index, group.assets) @ failures
    return totals


def _no_jobs(scheduling: Scheduling) -> Jobs:
    return [np.full_like(each, DEFER) for each in pins_alone(scheduling.total_cost)]


def _by_year(scheduling: Scheduling, schedule: Schedule, jobs: list[PlannedJob]) -> list[dict[str, Any]]:
    planned, idle = _indices(scheduling, schedule.jobs), _indices(scheduling, _no_jobs(scheduling))
    added, limits = scheduling.added(schedule.jobs), scheduling.resources.limits
    columns = {
        "budget": limits[MONEY],
        "committed": scheduling.committed[MONEY],
        "cost": added[MONEY],
        "crew_hours_limit": limits[HOURS],
        "crew_hours": added[HOURS] + scheduling.committed[HOURS],
        **planned,
        **{f"{name}_with_no_work": values for name, values in idle.items()},
        "charge": schedule.outcome.charges
        if scheduling.asked["objective"] == "rate"
        else np.nan * added[MONEY],
    }
    return [
        {"year": year, "jobs": sum(job.year == year for job in jobs)}
        | {name: float(values[at]) if np.isfinite(values[at]) else None for name, values in columns.items()}
        for at, year in enumerate(scheduling.years)
    ]


def _comparison(scheduling: Scheduling, jobs: Jobs) -> list[dict[str, Any]]:
    """Under the same limits, pins and work orders. With no limit, a custom would replace everything."""
    problem, ages = scheduling.total_cost, [group.assets.ages_years for group in scheduling.groups]
    schedules = {"This plan": jobs}
    if np.isfinite(problem.limits[[MONEY, HOURS]]).any():
        schedules["Oldest first"] = policies.oldest_first(problem, ages)
        schedules["Worst condition first"] = policies.worst_condition_first(problem)
        schedules["Fixed interval"] = policies.fixed_interval(problem, ages)
    schedules["No work"] = _no_jobs(scheduling)
    outcomes = {name: evaluate(problem, each) for name, each in schedules.items()}
    return [
        {
            "policy": name,
            "spending": float(outcomes[name].usage[MONEY].sum()),
            "total_cost": outcomes[name].objective,
        }
        | {index: float(values.mean()) for index, values in _indices(scheduling, each).items()}
        for name, each in schedules.items()
    ]


def _to_review(scheduling: Scheduling) -> Iterator[dict[str, Any]]:
    """Open orders that staff may wish to cancel. No plan does so itself."""
    reasons = {
        order: "Its asset is no longer in service here."
        for order in scheduling.orders
        if order.is_live and order.job.asset_id not in scheduling.baseline.asset_names
    }
    for group in scheduling.groups:
        for at, year in np.argwhere(group.fleet.pinned != DEFER).tolist():
            order = scheduling.ordered.get((int(group.assets.ids[at]), year))
            _, worth = _worth(scheduling, group, at, group.fleet.pinned[at, year], year)
            if order and not order.job.is_pinned and worth < min(order.cost, order.job.worth / 2):
                reasons[order] = (
                    f"It is now worth {money(worth)}, not {money(order.job.worth)}, "
                    f"and costs {money(order.cost)}."
                )
    for order, reason in reasons.items():
        yield {
            "order": order.pk,
            "asset": order.job.asset.name,
            "action": order.job.action.name,
            "reason": reason,
        }


def _notes(scheduling: Scheduling, schedule: Schedule, is_reached: bool) -> list[str]:
    notes = [
        f"Work orders already exceed {each}." for each in scheduling.resources.excesses(scheduling.committed)
    ]
    if not is_reached:
        notes.append("No schedule within the limits was found that meets the target. This one comes nearest.")
    if schedule.gap > scheduling.asked["gap"] * 1.01:
        notes.append(
            f"The search ended at a gap of {schedule.gap:.2%}. Give it more time for a closer proof."
        )
    if schedule.most_jobs:
        notes.append(f"Some assets were offered at most {schedule.most_jobs} new jobs; the gap assumes that.")
    return notes
