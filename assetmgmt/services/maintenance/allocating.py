"""The least-cost failure rates for a target on an index, or the best for a budget."""

from collections import defaultdict
from typing import Any

import numpy as np

from assetmgmt.engine.blocks import Reals
from assetmgmt.models.maintenance_plans import MaintenanceStudy
from assetmgmt.services.maintenance.baseline import Baseline
from assetmgmt.services.maintenance.improvement import Improvement
from assetmgmt.services.maintenance.questions import INDEX_LABELS, INDICES, AllocationQuestion, TargetQuestion
from foundation.errors import InputError
from foundation.wording import money
from reliability.formats.predictions import loop_notes

CURVE_POINTS = 41
ROUNDING = 1e-9


def allocate(question: AllocationQuestion) -> MaintenanceStudy:
    asked = question.cleaned_data
    baseline = Baseline(asked["network"])
    improvement = Improvement(baseline)
    index = next(iter(question.targets), INDICES[asked["index"]])
    frontier, before = improvement.frontier(index), baseline.total(index)
    wanted = wanted_gain(question, improvement) if question.targets else None
    price = frontier.price_of_budget(asked["budget"]) if wanted is None else frontier.price_of_gain(wanted)
    reductions, best = frontier.reductions(price), before - frontier.most_gain
    result: dict[str, Any] = {
        "index": index,
        "target": question.targets.get(index),
        "budget": asked["budget"],
    }
    result["reached"] = None if wanted is None else wanted <= frontier.most_gain + ROUNDING * before
    for name in INDEX_LABELS:
        total, rest = baseline.total(name), improvement.uncontrollable(name)
        after = total - float(baseline.predicted.by_failure_rate[name] @ reductions)
        result |= {f"{name}_before": total, f"{name}_after": after}
        result |= {f"controllable_{name}_before": total - rest, f"controllable_{name}_after": after - rest}
    allocations = _allocations(improvement, reductions, index)
    result |= {
        "cost": frontier.cost(price),
        "marginal_cost": price,
        "best": {index: best, "cost": frontier.most_cost},
        "curve": [{index: before - gain, "cost": cost} for gain, cost in frontier.curve(CURVE_POINTS)],
        "zones": _zones(allocations),
        "allocations": allocations,
    }
    result["notes"] = _notes(result, improvement, wanted, bool(asked["controllable"]))
    return MaintenanceStudy(
        kind=MaintenanceStudy.Kind.ALLOCATION,
        question=question.as_json(),
        result=result,
        **baseline.stamp(improvement_costs=improvement.known),
    )


def wanted_gain(question: TargetQuestion, improvement: Improvement) -> float:
    ((index, target),) = question.targets.items()
    baseline = improvement.baseline
    if getattr(baseline.predicted.system, index) is None:
        raise InputError(f"network {baseline.network} has no customers, so it has no {INDEX_LABELS[index]}")
    left_out = improvement.uncontrollable(index) if question.cleaned_data["controllable"] else 0.0
    return baseline.total(index) - left_out - target


def _allocations(improvement: Improvement, reductions: Reals, index: str) -> list[dict[str, Any]]:
    """Of every branch that fails, greatest gain first."""
    baseline, costs = improvement.baseline, improvement.costs(reductions)
    gains = baseline.predicted.by_failure_rate[index] * reductions
    return [
        {
            "branch": baseline.names[row],
            "zone": baseline.zones[row],
            "failure_rate_before": float(baseline.rates[row]),
            "failure_rate_after": float(baseline.rates[row] - reductions[row]),
            "floor": float(baseline.rates[row] - improvement.room[row]),
            "temporary_rate": float(baseline.grid.branches["temporary_rate"][row]),
            "gain": float(gains[row]),
            "cost": float(costs[row]),
            "modes": improvement.shares(row, reductions[row]),
        }
        for row in np.argsort(-gains, kind="stable").tolist()
        if baseline.rates[row] > 0
    ]


def _zones(allocations: list[dict[str, Any]]) -> list[dict[str, Any]]:
    members = defaultdict(list)
    for each in allocations:
        members[each["zone"]].append(each)
    summed = ("failure_rate_before", "failure_rate_after", "floor", "gain", "cost")
    zones: list[dict[str, Any]] = [
        {"zone": zone, "branches": len(own), **{key: sum(each[key] for each in own) for key in summed}}
        for zone, own in members.items()
    ]
    return sorted(zones, key=lambda zone: -zone["gain"])


def _notes(
    result: dict[str, Any], improvement: Improvement, wanted: float | None, is_part: bool
) -> list[str]:
    index, settings, notes = result["index"], improvement.baseline.settings, []
    if result["reached"] is False:
        key, label = (f"controllable_{index}", "controllable ") if is_part else (index, "")
        notes.append(
            f"The target cannot be reached. With every branch at its floor, {label}{INDEX_LABELS[index]} is "
            f"{result[f'{key}_after']:,.6g}, at a cost of {money(result['cost'])}."
        )
    if wanted is not None and wanted <= 0:
        notes.append("The target is met already.")
    if wanted is None and result["budget"] > result["best"]["cost"]:
        notes.append(f"Every branch is at its floor, and {money(result['budget'] - result['cost'])} is left.")
    if any(mode.asset is None for modes in improvement.modes.values() for mode in modes):
        notes.append(
            f"Where no asset or stated cost says otherwise, a rate can fall to {settings.floor_share:.0%} "
            f"of its controllable part. That costs {money(settings.line_cost_per_km)} a km of line, "
            f"{money(settings.cable_cost_per_km)} a km of cable and {money(settings.unit_cost)} for another "
            "branch; half the way costs a quarter."
        )
    return [*notes, *loop_notes(improvement.baseline.case.topology)]
