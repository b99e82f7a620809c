"""Taking back the last thing that staff did to an outage."""

from feeders.models import Operation
from feeders.services.operations import latest_of
from foundation.errors import Conflict
from outages.models import CrewOrder, Outage, StaffAction
from outages.services import attachments, dispatch
from outages.services.lifecycle import journal, planned
from outages.services.lifecycle.editing import Edit, editing
from outages.services.status import show_crews

Status = Outage.Status


def last_action(outage: Outage) -> StaffAction | None:
    """Return the action that `undo` would take back."""
    return None if outage.merged_into_id else outage.actions.filter(is_undone=False).first()


def undo(outage: Outage, *, revision: int | None = None) -> None:
    """Take back the last action, with all that it did to the log and to what is attached."""
    with editing(outage, "undo", revision, is_journalled=False) as edit:
        if (action := last_action(outage)) is None:
            raise Conflict(f"nothing that staff have done to {outage} can be undone")
        revert(edit, action)


def revert(edit: Edit, action: StaffAction) -> None:
    """Put back all that the action changed, and have the outages tracked again."""
    outage = edit.outage
    others = list(Outage.objects.filter(pk__in=action.changes["outages"]).exclude(pk=outage.pk))
    for other in others:
        edit.include(other)
        has_later = other.actions.filter(pk__gt=action.pk, is_undone=False).exists()
        if has_later or (action.name == "split" and other.merged_into_id not in (None, outage.pk)):
            raise Conflict(
                f"outage {other.merged_into_id or other.pk} has been changed since; undo that first"
            )
    first = min(each.started_at for each in edit.outages)
    edit.touch(first, is_open_ended=True)
    edit.save()
    entries = Operation.objects.filter(pk__in=action.changes["entries"]).select_related("undoes")
    for row in entries.order_by("-pk"):
        _take_back(edit, row)
    journal.revert(action.changes)
    _keep_crews_apart(edit.outages)
    for each in edit.outages:
        each.refresh_from_db()
    if action.name == "split":
        _rejoin(outage, max(others, key=lambda each: each.pk))
    if outage.status == Status.SCHEDULED and edit.is_traced:
        planned.list_loads(edit)
    edit.touch(min(first, *(each.started_at for each in edit.outages)), is_open_ended=True)
    StaffAction.objects.filter(pk=action.pk).update(is_undone=True)
    edit.log("undone", action.name)
    edit.follow()
    for each in edit.outages:
        show_crews(each)
        attachments.relocate(each)
    dispatch.queue_replan()


def _rejoin(outage: Outage, parted: Outage) -> None:
    """The outage that a split made stays on record, as merged."""
    parted.openings.all().delete()
    attachments.absorb(outage, parted)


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
