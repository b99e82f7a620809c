"""Giving customers their supply back, in steps or all at once, and closing the record."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from django.utils import timezone

from feeders.models.networks import NAME_LENGTH
from feeders.services.operations import switch
from foundation.errors import Conflict, InputError
from outages.engine.netting import affected
from outages.models import Outage
from outages.services.lifecycle import areas
from outages.services.lifecycle.editing import Edit, clock, editing
from outages.services.lifecycle.progress import set_cause, set_location

Status = Outage.Status


def restore(
    outage: Outage,
    *,
    at: datetime | None = None,
    closed: Sequence[str] = (),
    opened: Sequence[str] = (),
    section: str = "",
    loads: Sequence[str] = (),
    revision: int | None = None,
) -> None:
    """One step: by switching, the section beyond a device, or chosen loads. With none of them, everybody."""
    if bool(closed or opened) + bool(section) + bool(loads) > 1:
        raise InputError("a step is one of: devices closed and opened, a section, or chosen loads")
    at = at or timezone.now()
    with editing(outage, revision) as edit:
        edit.expect("restore", *Outage.OPEN)
        edit.take_over()
        if closed or opened:
            how = ", ".join([*(f"opened {name}" for name in opened), *(f"closed {name}" for name in closed)])
            give_back(edit, _switch(edit, closed, opened), at, how)
        elif section:
            give_back(edit, areas.Map(outage).section(section), at, f"section beyond {section}")
        elif loads:
            chosen = areas.Map(outage).of_loads(loads).loads
            if not_off := sorted(chosen.keys() - edit.loads_off.keys()):
                raise Conflict(f"{not_off[0]} is not off in {outage}")
            give_back(edit, chosen, at, "chosen loads")
        else:
            _end(edit, at)


def close(
    outage: Outage,
    *,
    at: datetime | None = None,
    cause: str = "",
    cause_text: str = "",
    branch: str = "",
    fraction: float | None = None,
    revision: int | None = None,
) -> None:
    """Whoever is still off came back `at` that time, by default now, and the record is complete."""
    with editing(outage, revision) as edit:
        edit.expect("close", *Outage.OPEN, Status.RESTORED)
        set_cause(outage, cause, cause_text)
        if branch:
            set_location(edit, branch, fraction)
        edit.take_over()
        if outage.is_open:
            _end(edit, at or timezone.now())
        elif at:
            move_end(edit, at)
        outage.status = Status.CLOSED


def reopen(outage: Outage, *, revision: int | None = None) -> None:
    """Undo the last step of restoration, or the cancelling."""
    with editing(outage, revision) as edit:
        edit.expect("reopen", *Outage.COUNTED, Status.CANCELLED)
        edit.take_over()
        if outage.status != Status.CANCELLED:
            last = outage.ended_at
            edit.parts = [part.still_off() if part.ended_at == last else part for part in edit.parts]
            outage.ended_at = None
        is_ahead = outage.is_planned and not outage.ended_at and outage.started_at > timezone.now()
        outage.status = Status.SCHEDULED if is_ahead else Status.REPORTED


def move_end(edit: Edit, at: datetime) -> None:
    """The last loads came back at this time, and so none came later."""
    edit.check_time(at)
    last = edit.outage.ended_at or at
    edit.parts = [
        replace(part, ended_at=at) if part.ended_at and part.ended_at >= min(last, at) else part
        for part in edit.parts
    ]
    if not edit.parts:
        retime_totals(edit.outage, edit.outage.started_at, at)


def retime_totals(outage: Outage, started_at: datetime, ended_at: datetime | None) -> None:
    """For an outage with no loads. Its minutes may reflect steps that we never saw, so they are scaled."""
    before = outage.ended_at and outage.ended_at - outage.started_at
    outage.started_at, outage.ended_at = started_at, ended_at
    if ended_at is None:
        return
    if before:
        for name in ("customer_minutes", "kva_minutes", "energy_kwh"):
            if (value := getattr(outage, name)) is not None:
                setattr(outage, name, value * ((ended_at - started_at) / before))
    else:
        minutes = (ended_at - started_at) / timedelta(minutes=1)
        outage.customer_minutes = outage.customers * minutes
        outage.kva_minutes = None if outage.kva is None else outage.kva * minutes


def _end(edit: Edit, at: datetime) -> None:
    edit.check_time(at)
    if later := [part.ended_at for part in edit.parts if part.ended_at and part.ended_at > at]:
        raise InputError(f"it cannot have ended at {clock(at)}: a step is recorded at {clock(max(later))}")
    edit.parts = [
        part if part.ended_at else replace(part, ended_at=at, how="all back") for part in edit.parts
    ]
    if not edit.parts:
        retime_totals(edit.outage, edit.outage.started_at, at)


def give_back(edit: Edit, names: Collection[str], at: datetime, how: str) -> None:
    edit.check_time(at)
    back = [part.only(names) for part in edit.parts if not part.ended_at]
    if not any(part.loads for part in back):
        raise Conflict(f"that gives supply to none of the loads that are off in {edit.outage}")
    edit.parts = [
        *(part if part.ended_at else part.without(names) for part in edit.parts),
        *(replace(part, ended_at=at, how=how[:NAME_LENGTH]) for part in back),
    ]
    edit.log(
        "restored", f"{affected(part.loads for part in back).customers:,} customers at {clock(at)}: {how}"
    )


def _switch(edit: Edit, closed: Sequence[str], opened: Sequence[str]) -> set[str]:
    """The loads that have supply after it."""
    outage, network = edit.outage, areas.Map(edit.outage)
    open_now = areas.left_open(outage)
    if network.fed_with(open_now) & edit.loads_off.keys():
        raise Conflict(f"no open device explains all of {outage}; confirm one first, or restore by section")
    for name in map(network.device, closed):
        if name.lower() not in open_now:
            raise Conflict(f"{name} is not open in {outage}")
        open_now.remove(name.lower())
    open_now |= {network.device(name).lower() for name in opened}
    outage.switched_devices = sorted(open_now)
    if outage.network and outage.switching_orders.filter(steps__done_at__isnull=False).exists():
        # An order has put this outage's switching in the register, which must not fall behind.
        switch(outage.network, opened=opened, closed=closed, note=str(outage))
    return network.fed_with(open_now)
