"""A restoration plan as the JSON that `restore` prints and the API returns."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from feeders.engine.elements import Elements
from feeders.engine.findings import first_few
from outages.engine.restoration.order import Step
from outages.engine.restoration.planner import Loss, Plan
from outages.models import SwitchingOrder

Json = dict[str, Any]
STEP_FIELDS = ("number", "action", "name", "text", "minutes", "kw", "kvar", "restores", "interrupts")


def plan_json(plan: Plan, elements: Elements, seconds: float) -> Json:
    differing = [d for d in elements.devices if d.normally_open != (d.name.lower() in plan.open_devices)]
    customers = {load.name: load.customers for load in elements.loads}
    by_waiting, loss = _totals(plan.loss_by_waiting), _totals(plan.loss)
    return {
        "open": [device.name for device in differing if not device.normally_open],
        "close": [device.name for device in differing if device.normally_open],
        "steps": steps_json(plan.steps),
        "return_steps": steps_json(plan.return_steps, len(plan.steps) + 1),
        "outage_minutes": dict.fromkeys(customers, 0.0) | plan.loss.outage_minutes,
        **loss,
        "optimal": not plan.gap,
        "gap": plan.gap,
        "isolate_and_wait": by_waiting,
        "saving": {name: by_waiting[name] - loss[name] for name in loss},
        "waiting": [
            asdict(group) | {"customers": sum(customers[name] for name in group.loads)}
            for group in plan.waiting
        ],
        "islands": [step.name for step in plan.steps if step.action == "start"],
        "check": {
            "method": "ac_power_flow" if plan.is_ac_checked else "capacity_only",
            **asdict(plan.margins),
        },
        "notes": _notes(plan),
        "faulted_branches": plan.faulted_branches,
        "solver": {"zones": plan.zones, "rounds": plan.rounds, "seconds": round(seconds, 3)},
    }


def steps_json(steps: Iterable[Step], first: int = 1) -> list[Json]:
    return [{"number": number, **asdict(step)} for number, step in enumerate(steps, first)]


def order_json(order: SwitchingOrder) -> Json:
    steps = [
        {name: getattr(step, name) for name in STEP_FIELDS}
        | {"done_at": step.done_at, "done_by": step.done_by and step.done_by.get_username()}
        for step in order.steps.all()
    ]
    return {
        "id": order.pk,
        "outage": order.outage_id,
        "is_current": order.is_current,
        "made_at": order.made_at,
        **order.plan,
        "steps": [step for step in steps if step["minutes"] is not None],
        "return_steps": [step for step in steps if step["minutes"] is None],
    }


def _totals(loss: Loss) -> dict[str, float]:
    return {name: float(getattr(loss, name)) for name in ("ens_kwh", "cost", "customer_minutes")}


def _notes(plan: Plan) -> list[str]:
    notes = []
    if not plan.is_ac_checked:
        notes.append(
            "Solved on capacity alone, with no voltage checked: the network has no impedances, "
            "lacks some, or has no power flow."
        )
    if plan.kept_closed:
        notes.append(
            "Loops and parallel paths that the fault leaves whole are kept closed, so the plan does not try "
            f"the switches on them: {first_few(plan.kept_closed)}."
        )
    if plan.gap:
        notes.append(
            f"This is the best safe plan found in time. A better one could save {plan.gap:.1%} at most."
        )
    return notes
