"""Recording the steps of a switching order as they are done. Nothing here operates a device."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.contrib.auth.models import User
from django.utils import timezone

from feeders.engine.as_operated import names_of
from feeders.engine.assumptions import Assumptions
from feeders.engine.operations import Switch
from feeders.models import Operation
from feeders.services.operations import NewOperation, latest_of
from foundation.errors import Conflict, InputError
from outages.engine.restoration.field_work import with_field_work
from outages.engine.restoration.grid import Grid
from outages.engine.restoration.problem import Rules
from outages.engine.restoration.returning import return_order
from outages.engine.restoration.supply import Supply
from outages.formats.restoration import steps_json
from outages.models import Outage, SwitchingOrder, SwitchingStep
from outages.services.lifecycle import statements
from outages.services.lifecycle.editing import Edit, check_time, clock, editing
from outages.services.restoration.orders import current_order, objection, running_generators
from outages.services.restoration.states import States, is_back_already, states_of


def tick(order: SwitchingOrder, number: int, at: datetime | None = None, user: User | None = None) -> None:
    """Enter the step in the log as done at that time. The outage follows."""
    at = at or timezone.now()
    with _changing(order, f"tick step {number}", user) as (edit, order, states):
        outage, step, done = edit.outage, order.next_step, order.done_steps
        if step is None or step.number != number:
            raise Conflict(f"step {step.number} of {order} is the next" if step else f"{order} is finished")
        if reason := objection(order, states):
            raise Conflict(reason)
        check_time(at)
        if at < (earliest := done[-1].done_at if done and done[-1].done_at else outage.started_at):
            former = f"step {done[-1].number} was done" if done else "the outage began"
            raise InputError(
                f"step {number} cannot have been done at {clock(at)}: {former} at {clock(earliest)}"
            )
        needs_logging = not is_back_already(order, states)
        step.operation, step.done_at, step.done_by = None, at, user
        step.save()  # first, or an outage that this step ends would withdraw its order as never begun
        if needs_logging:
            _operate(edit, step, states.switch(step.name), at)
            step.save()
        edit.log("switching", str(step))


def untick(order: SwitchingOrder, number: int, user: User | None = None) -> None:
    """Take back the last tick, which was a mistake."""
    with _changing(order, f"untick step {number}", user) as (edit, order, _):
        outage, done = edit.outage, order.done_steps
        if not done or (step := done[-1]).number != number:
            raise Conflict(f"only the last step that was ticked can be undone, and that is not step {number}")
        assert step.done_at is not None
        if outage.affected_loads.filter(ended_at=step.done_at).exists():
            edit.expect("undo a step of", *Outage.OPEN, Outage.Status.RESTORED)
        if step.operation_id and (entry := latest_of(step.operation_id)).state:
            edit.withdraw(entry)
        outage.resupplies.filter(how=step.text).delete()
        outage.openings.filter(load__isnull=False, how=step.text).update(ended_at=None, how="")
        edit.touch(step.done_at, is_open_ended=True)
        edit.log("switching undone", str(step))
        step.done_at = step.done_by = None
        step.save()


def list_return(order: SwitchingOrder) -> None:
    """The repair is over. The steps that are left give way to a return from where the switching stands."""
    with _changing(order, "list the return to normal", None, is_journalled=False) as (edit, order, states):
        before = states.topology(states.before)
        if loops := before.loops_at_ties():
            closing = before.branch_at(loops[0]).name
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
        steps = steps_json(
            with_field_work(
                return_order(supply, tripped, sorted(running.keys() - islands)),
                states.cuts_and_jumpers,
                before,
            ),
            done[-1].number + 1 if done else 1,
        )
        order.steps.filter(done_at=None).delete()
        SwitchingStep.objects.bulk_create(SwitchingStep(order=order, **step) for step in steps)
        order.open_devices, order.listed_after = sorted(states.now), done[-1].number if done else 0
        order.watched_devices = list(
            dict.fromkeys([*order.watched_devices, *names_of(states.cuts_and_jumpers)])
        )
        order.save(update_fields=["open_devices", "listed_after", "watched_devices"])
        edit.log("switching", "the return to normal was listed")


@contextmanager
def _changing(
    asked: SwitchingOrder, name: str, user: User | None, *, is_journalled: bool = True
) -> Iterator[tuple[Edit, SwitchingOrder, States]]:
    outage = Outage.objects.filter(switching_orders=asked.pk).first() or asked.outage  # a merge moves it
    with editing(outage, name, is_journalled=is_journalled) as edit:
        if (order := current_order(outage)) is None or order.pk != asked.pk:
            raise Conflict(f"{asked} has been withdrawn, or replaced by a newer one")
        order.outage, edit.user = outage, user
        yield edit, order, states_of(outage)
    asked.refresh_from_db()


def _operate(edit: Edit, step: SwitchingStep, switch: Switch | None, at: datetime) -> None:
    outage = edit.outage
    if outage.is_open:
        statements.take_over(edit)
        statements.log_predictions(edit)
    if switch and step.action in ("open", "close"):
        new = NewOperation(switch, step.action == "open", at, source=Operation.Source.ORDER, note=step.text)
        # Once the outage is over, a break on the way back is an outage of its own.
        (step.operation,) = edit.record([new], is_its_own=outage.is_open or not new.is_open)
    edit.follow()
    # The log does not show a generator, or a source that is back.
    if left := statements.loads_off(outage).keys() & {name.lower() for name in step.restores}:
        statements.give_back(edit, left, at, step.text)
