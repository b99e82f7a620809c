"""`{% restoration_panel outage %}` holds forms of its own, so it must stand outside any other."""

from collections.abc import Collection
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django import template

from feeders.models import Network
from feeders.pickers import pick_from
from feeders.services.maps import Marker, Overlay, Scale
from feeders.services.snapshots import snapshot
from outages.formats.restoration import Json, order_json
from outages.forms import OrderForm
from outages.models import Outage
from outages.services import operated
from outages.services.restoration import orders
from outages.services.restoration.states import is_back_already, states_of

register = template.Library()


@register.inclusion_tag("outages/restoration/panel.html", takes_context=True)
def restoration_panel(context: template.Context, outage: Outage) -> Json:
    request = context["request"]
    if not outage.network or not request.user.has_perm("outages.view_switchingorder"):
        return {}
    order = orders.current_order(outage)
    begun = list(outage.switching_orders.filter(steps__done_at__isnull=False).distinct())
    panel = {"request": request, "perms": context.get("perms"), "outage": outage}
    if (
        outage.is_open
        and (outage.device or outage.failed_branch)
        and request.user.has_perm("outages.add_switchingorder")
    ):
        initial: Json = {"fault": orders.likeliest_fault(outage) or (order and order.plan["fault"])}
        if order:
            initial |= {
                "locked": order.plan["locked"],
                "no_generators": not order.plan["rules"]["generators"],
            }
        panel["form"] = OrderForm(initial=initial, label_suffix="", auto_id="order_%s")
        pick_from(panel["form"], outage.network_id)
        panel["form"].fields[
            "repair_hours"
        ].help_text = "Empty for the outage's estimate, else the usual time."
    if order is None or not (outage.is_open or begun):
        return panel | {"withdrawn": None if outage.is_open else outage.switching_orders.first()}
    states, plan, done = states_of(outage), order_json(order), order.done_steps
    for step in plan["steps"]:
        step["due_at"] = order.made_at + timedelta(minutes=step["minutes"])
    places = outage.location.candidates if outage.location and not outage.failed_branch else []
    isolated = sum(place["probability"] for place in places if place["branch"] in plan["faulted_branches"])
    is_finished_by_closing = bool(order.next_step) and is_back_already(order, states)
    next_step = None if is_finished_by_closing else order.next_step
    # Once the order is over, its map shows the network as its restoration left it, and not as it is today.
    restoring = [step.done_at for step in done if not step.is_return]
    as_of = None if outage.is_open or next_step else (restoring[-1] if restoring else outage.started_at)
    shown = plan_context(outage.network, plan, order.branch_minutes)
    return (
        panel
        | shown
        | {
            "overlay": replace(shown["overlay"], state=operated.operated_state(outage.network.pk, as_of)),
            "order": order,
            "objection": orders.objection(order, states),
            "is_finished_by_closing": is_finished_by_closing,
            "next_step": next_step,
            "last_done": done[-1] if done and not is_finished_by_closing else None,
            "is_unconfirmed": not outage.failed_branch and outage.is_open,
            "chance_isolated": isolated if places else None,
            "earlier_steps": [step for each in reversed(begun) if each != order for step in each.done_steps],
        }
    )


def plan_context(
    network: Network,
    plan: Json,
    branch_minutes: dict[str, float],
    open_devices: Collection[str] | None = None,
) -> Json:
    """What the templates of a plan need."""
    topology = snapshot(network).normal
    customers = {load.name: load.customers for load in topology.elements.loads}
    priority = {load.name for load in topology.elements.loads if load.priority}

    def group(loads: list[str]) -> dict[str, Any]:
        count = sum(customers.get(name, 0) for name in loads)
        return {"loads": loads, "customers": count, "priority": sorted(priority.intersection(loads))}

    markers = [
        Marker(style="confirmed", branch=plan["fault"], label=f"Fault on {plan['fault']}", legend="Fault")
    ]
    buses = {each.name: each.bus for each in (*topology.elements.generators, *topology.elements.sources)}
    for step in reversed(plan["steps"]):
        shown = {"style": "ranked", "number": step["number"], "label": step["text"], "legend": "Step"}
        if step["action"] not in ("open", "close"):
            markers.append(Marker(bus=buses.get(step["name"]), **shown))
        else:
            markers.append(Marker(device=step["name"], **shown))
    switched = [topology.devices.get(marker.device.lower()) for marker in markers if marker.device]
    rows = {
        name: [
            step | {"back": group(step["restores"]), "off": group(step["interrupts"])} for step in plan[name]
        ]
        for name in ("steps", "return_steps")
    }
    return rows | {
        "network": network,
        "plan": plan,
        "waiting": [each | group(each["loads"]) for each in plan["waiting"]],
        "customers_back": group([name for step in plan["steps"] for name in step["restores"]])["customers"]
        - group([name for step in plan["steps"] for name in step["interrupts"]])["customers"],
        "customers_waiting": sum(each["customers"] for each in plan["waiting"]),
        "overlay": Overlay(
            values=branch_minutes,
            scale=Scale(title="Back after", unit="min", low=0, high=plan["repair_minutes"] or None),
            zoom_to=[*branch_minutes, plan["fault"], *(device.branch for device in switched if device)],
            open_devices=open_devices,
            markers=markers,
        ),
    }


@register.filter
def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
