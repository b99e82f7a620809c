"""Making an outage's switching order."""

from dataclasses import replace
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from feeders.engine.as_operated import names_of
from feeders.engine.topology import Topology
from foundation.errors import Conflict, InputError
from outages.engine.restoration.planner import clearing_device
from outages.models import Outage, SwitchingOrder, SwitchingStep
from outages.services import tracking
from outages.services.lifecycle.editing import lock
from outages.services.restoration.plans import LONGEST_REPAIR_HOURS, Options, advise
from outages.services.restoration.states import States, changed_devices, is_back_already, states_of


def current_order(outage: Outage) -> SwitchingOrder | None:
    return outage.switching_orders.filter(is_current=True).prefetch_related("steps__done_by").first()


def likeliest_fault(outage: Outage) -> str:
    """The confirmed branch, else the locator's first. Empty if nothing tells."""
    if outage.failed_branch:
        return outage.failed_branch.name
    return next((place["branch"] for place in (outage.location.candidates if outage.location else ())), "")


def make(
    outage: Outage, fault: str = "", options: Options | None = None, user: User | None = None
) -> SwitchingOrder:
    """From the network as it is switched now. The solver runs outside the transaction."""
    outage.refresh_from_db()
    options, states, revision = options or Options(), states_of(outage), outage.revision
    assert outage.network is not None
    if not outage.is_open:
        raise Conflict(f"{outage} is {outage.get_status_display().lower()}, so nobody is waiting for supply")
    if not (fault := fault.strip() or likeliest_fault(outage)):
        raise InputError(f"the fault of {outage} has not been located; name its branch")
    if (former := current_order(outage)) and (running := running_generators(former)):
        raise Conflict(
            f"generator {min(running)} runs under {former}; follow that order to its end, or undo it"
        )
    before = states.topology(states.before)
    _check_cleared(outage, states, before, fault)
    left_hours = (
        (outage.estimated_end_at - timezone.now()) / timedelta(hours=1) if outage.estimated_end_at else 0
    )
    if options.repair_hours is None and 0 < left_hours <= LONGEST_REPAIR_HOURS:
        options = replace(options, repair_hours=left_hours)
    advice = advise(
        outage.network, states.network, before, states.now, fault, options, states.cuts_and_jumpers
    )
    plan = dict(advice.json)
    steps = [*plan.pop("steps"), *plan.pop("return_steps")]
    if outage.failed_branch and outage.failed_branch.name not in plan["faulted_branches"]:
        raise Conflict(
            f"the fault was found on {outage.failed_branch}, which a plan for {fault} would not isolate"
        )
    order = SwitchingOrder(
        outage=outage,
        made_by=user,
        plan=plan,
        open_devices=sorted(states.now),
        watched_devices=advice.plan.devices,
        branch_minutes=advice.plan.branch_minutes,
    )
    with transaction.atomic():
        tracking.lock_network(outage.network.pk)
        lock(outage)
        if outage.revision != revision or changed_devices(
            order, states_of(outage), {step["name"] for step in steps}
        ):
            raise Conflict(f"{outage} or the network changed while the plan was being made; ask again")
        outage.switching_orders.exclude(steps__done_at__isnull=False).delete()
        outage.switching_orders.update(is_current=False)
        order.save()
        SwitchingStep.objects.bulk_create(SwitchingStep(order=order, **step) for step in steps)
    return order


def make_for_found_fault(outage: Outage) -> str:
    """When a crew has found the fault. An order that isolates it already is left alone. Gives the outcome."""
    former = current_order(outage)
    if not outage.failed_branch or (former and outage.failed_branch.name in former.plan["faulted_branches"]):
        return "no new order is needed"
    options = (
        Options(generators=former.plan["rules"]["generators"], locked=former.plan["locked"])
        if former
        else None
    )
    try:
        return str(make(outage, options=options))
    except InputError as error:
        return str(error)


def objection(order: SwitchingOrder, states: States) -> str:
    """Why its next step must not be taken; empty if it may."""
    outage, step = order.outage, order.next_step
    if step is None:
        return ""
    remedy = "list the return to normal again" if step.is_return else "make a new order"
    if is_back_already(order, states):
        return ""
    named = (each.name for each in order.steps.all() if each.action in ("open", "close"))
    if gone := [name for name in named if not states.switch(name)]:
        return f"{gone[0]} is no longer in the network under that name; {remedy}"
    if changed := changed_devices(order, states):
        return f"{', '.join(changed)} changed state since this order was made; {remedy}"
    if not step.is_return and not outage.is_open:
        return f"{outage} is {outage.get_status_display().lower()}; go on to the return to normal"
    if (
        not step.is_return
        and outage.failed_branch
        and outage.failed_branch.name not in order.plan["faulted_branches"]
    ):
        return f"the fault was found on {outage.failed_branch}, which this order does not isolate; {remedy}"
    return _other_fault_in_the_way(outage, step.name, states) if step.action == "close" else ""


def running_generators(order: SwitchingOrder) -> dict[str, str]:
    """Those that its steps have started or set, and not yet given back, each with that action."""
    last = {
        step.name: step.action
        for step in order.done_steps
        if step.action in ("start", "stop", "set", "release")
    }
    return {name: action for name, action in last.items() if action in ("start", "set")}


def _other_fault_in_the_way(outage: Outage, device: str, states: States) -> str:
    """A later outage may have come to rely on a device that this one opened."""
    others = Outage.objects.filter(network=outage.network_id).exclude(pk=outage.pk)
    found = others.filter(status__in=Outage.OPEN, failed_branch__isnull=False)
    under_repair = SwitchingOrder.objects.filter(
        outage__in=others, is_current=True, steps__done_at__isnull=True
    )
    faults = dict(found.values_list("pk", "failed_branch__name")) | {
        order.outage_id: order.plan["fault"]
        for order in under_repair.distinct().prefetch_related("steps")
        if order.done_steps and not order.done_steps[-1].is_return
    }
    closing = names_of(filter(None, [states.switch(device)]))
    for number, branch in faults.items():
        now, then = (states.topology(each) for each in (states.now, states.now - closing))
        if (vertex := now.branches.get(branch.lower())) and then.is_fed(vertex) and not now.is_fed(vertex):
            return f"closing {device} would energise the fault of outage {number}, on {branch}"
    return ""


def _check_cleared(outage: Outage, states: States, before: Topology, fault: str) -> None:
    vertex = before.branches.get(fault.lower())
    if vertex is None or not before.is_fed(vertex):
        return  # the planner has the words for these
    above = {device.name.lower() for device in before.devices_above(vertex)}
    if not above & states.opened and (expected := clearing_device(before, vertex)):
        raise Conflict(
            f"no device that is open in {outage} feeds {before.branch_at(vertex).name}; "
            f"confirm the open device first (its own protection is {expected.name})"
        )
