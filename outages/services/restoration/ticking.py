"""Recording the steps of a switching order as they are done. Nothing here operates a device."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.contrib.auth.models import User
from django.utils import timezone

from feeders.engine.assumptions import Assumptions
from feeders.services.operations import switch
from foundation.errors import Conflict, InputError
from outages.engine.netting import sizes_of
from outages.engine.restoration.grid import Grid
from outages.engine.restoration.problem import Rules
from outages.engine.restoration.returning import return_order
from outages.engine.restoration.supply import Supply
from outages.formats.restoration import steps_json
from outages.models import Outage, SwitchingOrder, SwitchingStep
from outages.services.lifecycle import areas
from outages.services.lifecycle.editing import Edit, Part, clock, editing
from outages.services.lifecycle.restoring import give_back
from outages.services.restoration.orders import current_order, objection, running_generators
from outages.services.restoration.states import States, states_of


def tick(order: SwitchingOrder, number: int, at: datetime | None = None, user: User | None = None) -> None:
    """The step has been done. The switch states and the outage's restoration steps follow."""
    at = at or timezone.now()
    with _changing(order) as (edit, order, states):
        outage, step, done = edit.outage, order.next_step, order.done_steps
        if step is None or step.number != number:
            raise Conflict(f"step {step.number} of {order} is the next" if step else f"{order} is finished")
        if reason := objection(order, states):
            raise Conflict(reason)
        edit.check_time(at)
        if at < (earliest := done[-1].done_at if done and done[-1].done_at else outage.started_at):
            former = f"step {done[-1].number} was done" if done else "the outage began"
            raise InputError(
                f"step {number} cannot have been done at {clock(at)}: {former} at {clock(earliest)}"
            )
        edit.take_over()
        if not done:
            register = states.network.open_devices
            order.noted_devices = {
                "opened": sorted(states.opened - register),
                "closed": sorted(states.closed & register),
            }
            _note(order, user, **order.noted_devices)
        _operate(order, step, user, step.action == "open")
        if step.interrupts and not step.is_return:
            names = set(step.interrupts) - edit.loads_off.keys()
            edit.parts.append(
                Part(at, None, sizes_of(each for each in states.network.elements.loads if each.name in names))
            )
        edit.log("switching", str(step))
        if outage.is_open and edit.loads_off.keys() & step.restores:
            give_back(edit, set(step.restores), at, step.text)
        step.done_at, step.done_by = at, user
        step.save()


def untick(order: SwitchingOrder, number: int, user: User | None = None) -> None:
    """Take back the last tick, which was a mistake."""
    with _changing(order) as (edit, order, _):
        done = order.done_steps
        if not done or (step := done[-1]).number != number:
            raise Conflict(f"only the last step that was ticked can be undone, and that is not step {number}")
        gave_back = [
            part for part in edit.parts if part.ended_at == step.done_at and part.loads.keys() & step.restores
        ]
        if gave_back:
            edit.expect("undo a step of", *Outage.OPEN, Outage.Status.RESTORED)
        _operate(order, step, user, step.action != "open")
        if len(done) == 1:
            _note(order, user, opened=order.noted_devices["closed"], closed=order.noted_devices["opened"])
        edit.parts = [part.still_off() if part in gave_back else part for part in edit.parts]
        edit.parts = [
            part.without(step.interrupts) if part.started_at == step.done_at and not part.ended_at else part
            for part in edit.parts
        ]
        edit.log("switching undone", str(step))
        step.done_at = step.done_by = None
        step.save()


def list_return(order: SwitchingOrder) -> None:
    """The repair is over. The steps that are left give way to a return from where the switching stands."""
    with _changing(order) as (edit, order, states):
        before = states.network.topology(states.before)
        if before.loops:
            closing = before.branch_at(before.loops[0]).name
            raise Conflict(
                f"undoing this order would close a loop at {closing}; undo the later switching first"
            )
        running, done = running_generators(order), order.done_steps
        still_dead = {
            step.name for step in order.steps.all() if step.action == "energise" and not step.done_at
        }
        islands = frozenset(name for name, action in running.items() if action == "start")
        supply = Supply(Grid(before, Assumptions(), Rules()), states.now, islands, frozenset(still_dead))
        tripped = {edit.outage.device.name.lower()} if edit.outage.device else set()
        steps = steps_json(return_order(supply, tripped, sorted(running.keys() - islands)), len(done) + 1)
        order.steps.filter(done_at=None).delete()
        SwitchingStep.objects.bulk_create(SwitchingStep(order=order, **step) for step in steps)
        order.open_devices = sorted(states.now)
        edit.log("switching", "the return to normal was listed")


@contextmanager
def _changing(asked: SwitchingOrder) -> Iterator[tuple[Edit, SwitchingOrder, States]]:
    with editing(asked.outage) as edit:
        if (order := current_order(edit.outage)) is None or order.pk != asked.pk:
            raise Conflict(f"{asked} has been replaced by a newer one")
        order.outage = edit.outage
        yield edit, order, states_of(edit.outage)
        order.save()
    asked.refresh_from_db()


def _operate(order: SwitchingOrder, step: SwitchingStep, user: User | None, is_open: bool) -> None:
    if step.action not in ("open", "close"):
        return
    name = step.name.lower()
    _note(order, user, opened=[name] * is_open, closed=[name] * (not is_open))

    def after(names: set[str]) -> list[str]:
        return sorted(names | {name} if is_open else names - {name})

    order.open_devices = after(set(order.open_devices))
    order.outage.switched_devices = after(areas.left_open(order.outage))


def _note(order: SwitchingOrder, user: User | None, *, opened: list[str], closed: list[str]) -> None:
    assert order.outage.network is not None
    switch(
        order.outage.network,
        opened=opened,
        closed=closed,
        user=user,
        note=f"{order.outage}, order {order.pk}",
    )
