"""Taking back the last thing that staff did to an outage."""

from feeders.models import Operation
from feeders.services.operations import latest_of
from foundation.errors import Conflict
from outages.models import CrewOrder, Outage, StaffAction
from outages.services import attachments, dispatch
from outages.services.lifecycle import journal
from outages.services.lifecycle.editing import Edit, editing
from outages.services.lifecycle.progress import follow_crews

Status = Outage.Status


def last_action(outage: Outage) -> StaffAction | None:
    """Return the action that `undo` would take back."""
    return None if outage.merged_into_id else outage.actions.filter(is_undone=False).first()


def undo(outage: Outage, *, revision: int | None = None) -> None:
    """Take back the last action, with all that it did to the log and to what is attached."""
    seen = last_action(outage)
    others = list(Outage.objects.filter(pk__in=seen.changes["outages"]).exclude(pk=outage.pk)) if seen else []
    with editing(outage, "undo", revision, others, is_journalled=False) as edit:
        if seen is None or last_action(outage) != seen:
            raise Conflict(f"nothing that staff have done to {outage} can be undone")
        if later := StaffAction.objects.filter(outage__in=others, pk__gt=seen.pk, is_undone=False).first():
            raise Conflict(f"outage {later.outage_id} has been changed since; undo that first")
        revert(edit, seen)
    for each in (outage, *others):
        follow_crews(each)


def revert(edit: Edit, action: StaffAction) -> None:
    outage, others = edit.outage, edit.outages[1:]
    first = min(each.started_at for each in edit.outages)
    edit.touch(first)
    edit.save()
    for row in (
        Operation.objects.filter(pk__in=action.changes["entries"]).select_related("undoes").order_by("-pk")
    ):
        _take_back(edit, row)
    journal.revert(action.changes)
    _keep_crews_apart(edit.outages)
    for each in edit.outages:
        each.refresh_from_db()
    if action.name == "split":
        for other in others:
            other.openings.all().delete()
            other.affected_loads.all().delete()
            attachments.absorb(outage, other)
    edit.touch(min(first, *(each.started_at for each in edit.outages)), is_open_ended=True)
    StaffAction.objects.filter(pk=action.pk).update(is_undone=True)
    edit.log("undone", action.name)
    for each in edit.outages:
        attachments.relocate(each)
    dispatch.queue_replan()


def _take_back(edit: Edit, row: Operation) -> None:
    latest, before = latest_of(row.key), row.undoes
    if (latest.state, latest.occurred_at) != (row.state, row.occurred_at):
        raise Conflict(f"its entry in the switching log has been changed since ({latest}); undo that first")
    if before and before.state and row.state:
        edit.move(latest, before.occurred_at)
    else:
        edit.withdraw(latest)


def _keep_crews_apart(outages: list[Outage]) -> None:
    """An order is not issued again to a crew that has gone on to another."""
    issued = CrewOrder.objects.filter(status=CrewOrder.Status.ISSUED)
    for order in issued.filter(outage__in=outages):
        if issued.filter(crews__in=order.crews.all(), issued_at__gt=order.issued_at).exists():
            order.status, order.ended_at = CrewOrder.Status.RELEASED, order.outage.changed_at
            order.save(update_fields=["status", "ended_at"])
