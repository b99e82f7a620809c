"""Moving an outage's start, and moving or undoing its steps of restoration."""

from datetime import datetime, timedelta

from django.db.models import Q

from feeders.models import Operation
from feeders.services.operations import latest_of
from outages.models import Opening, Outage, OutageSettings
from outages.services.lifecycle import statements
from outages.services.lifecycle.editing import Edit, backwards, check_time
from outages.services.steps import Step, steps_of

Status = Outage.Status


def move_start(edit: Edit, at: datetime) -> None:
    """Let all that went off first, or before `at`, have gone off then."""
    outage, was = edit.outage, edit.outage.started_at
    if outage.status == Status.SCHEDULED:
        outage.started_at = at
        outage.openings.update(started_at=at)
        outage.affected_loads.update(started_at=at)
        return
    check_time(at)
    if first_back := outage.affected_loads.filter(ended_at__lt=at).values_list("ended_at", flat=True).first():
        raise backwards(at, first_back)
    statements.take_over(edit)
    edit.touch(min(at, was))
    for opening in outage.openings.filter(started_at__lte=max(at, was)):
        if opening.ended_at and opening.ended_at < at:
            raise backwards(at, opening.ended_at)
        if opening.basis == Opening.Basis.LOGGED:
            for entry in statements.entries_of(opening).filter(occurred_at__lte=max(at, was)):
                if entry.key == opening.operation_id:
                    edit.move(entry, at)
                elif entry.occurred_at < at:
                    edit.withdraw(entry)
    outage.openings.filter(basis=Opening.Basis.HELD, started_at__lte=max(at, was)).update(started_at=at)
    outage.resupplies.filter(occurred_at=was).update(occurred_at=at)
    statements.overrule(
        outage, Q(occurred_at__lt=at - timedelta(seconds=OutageSettings.current().same_event_seconds))
    )


def move_step(edit: Edit, step: Step, at: datetime | None) -> None:
    """Let the step's loads have come back at that time. With None they are still off."""
    outage, was, loads = edit.outage, step.ended_at, {row.load for row in step.rows}
    assert was is not None
    if at:
        check_time(at)
        if at < step.started_at:
            raise backwards(step.started_at, at)
    statements.take_over(edit)
    edit.touch(min(was, at or was))
    closes = (latest_of(key) for key in {row.ended_by for row in step.rows} if key)
    entries = {each.key: each for each in closes if each.state and each.occurred_at == was}
    is_switching = bool(entries) or outage.openings.filter(ended_at=was, load=None).exists()
    if is_switching:
        first = outage.openings.filter(started_at=outage.started_at, operation__isnull=False)
        began = first.values("operation")
        together = statements.own_entries(outage).filter(occurred_at=was)
        entries |= {each.key: each for each in together.exclude(Q(pk__in=began) | Q(original__in=began))}
    for entry in entries.values():
        if at:
            edit.move(entry, at)
        else:
            edit.withdraw(entry)
    held = outage.openings.filter(Q(load__in=loads) | Q(load=None), basis=Opening.Basis.HELD, ended_at=was)
    held.update(**{"ended_at": at} | ({} if at else {"how": ""}))
    resupplies = outage.resupplies.filter(load__in=loads, occurred_at=was)
    if at:
        resupplies.update(occurred_at=at)
    else:
        resupplies.delete()
        edit.touch(was, is_open_ended=True)
    statements.overrule_power_ups(outage, loads)


def move_end(edit: Edit, at: datetime) -> None:
    """Let the last loads have come back at this time, and so none later."""
    check_time(at)
    outage = edit.outage
    if not (steps := steps_of(outage)):
        retime_totals(outage, outage.started_at, at)
        _move_bare_end(edit, at)
        return
    for step in steps:
        if step.ended_at and step.ended_at >= min(outage.ended_at or at, at):
            move_step(edit, step, at)
    statements.overrule_after(outage, at)


def undo_end(edit: Edit) -> None:
    """Undo the last step, and the return to normal that came with it or after it."""
    outage, last = edit.outage, edit.outage.ended_at
    for step in steps_of(outage):
        if last and step.ended_at == last:
            move_step(edit, step, None)
    if last and edit.is_traced:
        by_staff = statements.own_entries(outage).filter(source=Operation.Source.STAFF)
        for entry in by_staff.filter(occurred_at__gte=last):
            edit.withdraw(entry)
    else:
        outage.ended_at = None


def retime_totals(outage: Outage, started_at: datetime, ended_at: datetime | None) -> None:
    """Set the times of an outage with no loads. Its minutes may reflect unseen steps, so they are scaled."""
    before = outage.ended_at and outage.ended_at - outage.started_at
    outage.started_at, outage.ended_at = started_at, ended_at
    if ended_at is None:
        return
    if ended_at < started_at:
        raise backwards(started_at, ended_at)
    if before:
        for name in ("customer_minutes", "kva_minutes", "energy_kwh"):
            if (value := getattr(outage, name)) is not None:
                setattr(outage, name, value * ((ended_at - started_at) / before))
    else:
        minutes = (ended_at - started_at) / timedelta(minutes=1)
        outage.customer_minutes = outage.customers * minutes
        outage.kva_minutes = None if outage.kva is None else outage.kva * minutes


def _move_bare_end(edit: Edit, at: datetime) -> None:
    """Move the close of a device that supplies no load."""
    if edit.is_traced:
        statements.take_over(edit)
        for entry in statements.own_entries(edit.outage).filter(state=Operation.State.CLOSED):
            edit.move(entry, at)
        edit.outage.openings.filter(basis=Opening.Basis.HELD).update(ended_at=at)
