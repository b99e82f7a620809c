"""Putting the record right: its fields, its steps, and an end or a cancelling that was a mistake."""

from datetime import datetime
from typing import Any

from foundation.errors import Conflict, InputError
from outages.models import Outage
from outages.services import operated
from outages.services.lifecycle import planned, times
from outages.services.lifecycle.editing import Edit, check_time, clock, editing
from outages.services.lifecycle.progress import add_note, set_cause, set_device, set_location
from outages.services.lifecycle.undoing import last_action, revert
from outages.services.steps import steps_of

Status = Outage.Status
PLAIN_FIELDS = ("estimated_end_at", "reference", "is_planned", "cause_text", "feeder", "substation")
TOTALS = ("customers", "customer_minutes", "kva", "kva_minutes", "energy_kwh")
MOMENTARY = ("momentary_operations", "momentary_customers")
OTHER_FIELDS = ("started_at", "ended_at", "cause", "device", "branch", "fraction", "notes")


def correct(outage: Outage, *, revision: int | None = None, **changes: Any) -> None:
    """Change only the fields given. Totals can be set only where no loads give them."""
    if unknown := changes.keys() - {*PLAIN_FIELDS, *TOTALS, *MOMENTARY, *OTHER_FIELDS}:
        raise InputError(f"{min(unknown)} cannot be corrected")
    name = "estimate restoration" if changes.keys() == {"estimated_end_at"} else "correct"
    with editing(outage, name, revision) as edit:
        edit.expect("correct", Status.SCHEDULED, *Outage.LIVE)
        if changes.keys() & TOTALS and edit.is_traced:
            raise Conflict(f"the totals of {outage} follow from its loads; correct its device or its steps")
        if changes.get("device"):  # first, so that the loads it adds get the new times too
            _set_device(edit, changes["device"])
        _retime(edit, changes.get("started_at"), changes.get("ended_at"))
        if changes.keys() & {"branch", "fraction"}:
            _relocate(edit, changes)
        edit.follow()
        if "customers" in changes and outage.customers and outage.customer_minutes:
            outage.customer_minutes *= changes["customers"] / outage.customers
        for field in changes.keys() & {*PLAIN_FIELDS, *TOTALS, *MOMENTARY}:
            setattr(outage, field, changes[field])
        set_cause(outage, changes.get("cause", ""), changes.get("cause_text", ""))
        if "notes" in changes:
            _set_notes(edit, changes["notes"].strip())
        if (estimate := changes.get("estimated_end_at")) and estimate < outage.started_at:
            raise InputError("the estimated restoration is before the start")


def correct_step(
    outage: Outage, *, step: int, at: datetime | None = None, revision: int | None = None
) -> None:
    """Move the step of that number, counted from 1, to another time; with none, its loads are still off."""
    with editing(outage, "correct a step", revision) as edit:
        edit.expect("correct", *Outage.LIVE)
        steps = steps_of(outage)
        if not 1 <= step <= len(steps) or not (was := steps[step - 1].ended_at):
            raise InputError(f"{outage} has no finished step {step}")
        times.move_step(edit, steps[step - 1], at)
        edit.log(f"step {step}", f"moved from {clock(was)} to {clock(at)}" if at else "undone")


def reopen(outage: Outage, *, revision: int | None = None) -> None:
    """Undo the last step of restoration, or the cancelling."""
    with editing(outage, "reopen", revision) as edit:
        edit.expect("reopen", *Outage.COUNTED, Status.CANCELLED)
        if outage.status != Status.CANCELLED:
            times.undo_end(edit)
            outage.status = Status.REPORTED
        elif (action := last_action(outage)) and action.name == "cancel":
            revert(edit, action)
        else:
            _uncancel(edit)


def _uncancel(edit: Edit) -> None:
    outage = edit.outage
    if outage.network_id and outage.device_source and not outage.affected_loads.exists():
        raise Conflict(
            f"nothing shows {outage} any more; bring back its entry in the switching log, or report it"
        )
    was_begun = outage.ended_at or (outage.confirmed_at and outage.confirmed_at >= outage.started_at)
    outage.status = Status.SCHEDULED if outage.is_planned and not was_begun else Status.REPORTED
    if outage.status != Status.SCHEDULED:
        edit.touch(outage.started_at)


def _set_device(edit: Edit, name: str) -> None:
    outage = edit.outage
    if outage.status == Status.SCHEDULED:
        switch = operated.device_switch(edit.network, name)
        outage.device_id = edit.network.wiring.device_ids[switch.name]
        outage.device_source = Outage.DeviceSource.STAFF
        planned.schedule(edit, switch, [])
    else:
        set_device(edit, name)
        edit.follow()


def _retime(edit: Edit, started_at: datetime | None, ended_at: datetime | None) -> None:
    outage = edit.outage
    if ended_at:
        edit.expect("correct the end of", *Outage.COUNTED)
    if not edit.is_traced:
        if outage.status != Status.SCHEDULED:
            for given in filter(None, (started_at, ended_at)):
                check_time(given)
        if started_at or ended_at:
            times.retime_totals(outage, started_at or outage.started_at, ended_at or outage.ended_at)
        return
    moves = [(times.move_start, started_at), (times.move_end, ended_at)]
    is_later = started_at and started_at > outage.started_at  # then the end must make room first
    for move, at in reversed(moves) if is_later else moves:
        if at:
            move(edit, at)
            edit.follow()


def _relocate(edit: Edit, changes: dict[str, Any]) -> None:
    outage = edit.outage
    if branch := changes.get("branch", outage.failed_branch and outage.failed_branch.name):
        set_location(edit, branch, changes.get("fraction", outage.failed_fraction))
    else:
        outage.failed_branch = outage.failed_fraction = None


def _set_notes(edit: Edit, text: str) -> None:
    """Make the notes read so. An entry that the text leaves out stays, marked as replaced."""
    if text == (present := edit.outage.notes) or (present and text.startswith(f"{present}\n")):
        text = text.removeprefix(present)
    else:
        edit.outage.note_entries.update(is_replaced=True)
    add_note(edit, text)
