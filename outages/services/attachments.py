"""Keeping all that is attached to an outage true to it: crews, switching orders, notes and evidence."""

from collections.abc import Collection

from auditlog.models import LogEntry
from django.utils import timezone

from feeders.services.operations import latest_of
from outages.models import CrewOrder, Evidence, Outage, SwitchingStep
from outages.services import dispatch, evidence
from outages.services.status import show_crews

INHERITED = ("estimated_end_at", "confirmed_at", "assigned_at", "reference")


def log(outage: Outage, what: str, text: str) -> None:
    """Add to its history what no field of the outage would show."""
    LogEntry.objects.log_create(outage, action=LogEntry.Action.UPDATE, changes={what: ["", text]})


def absorb(outage: Outage, other: Outage) -> None:
    """Mark `other` as merged, and hand on all that is attached to it. The caller saves both."""
    other.status, other.merged_into, other.customers_off = Outage.Status.MERGED, outage, 0
    for name in INHERITED:
        setattr(outage, name, getattr(outage, name) or getattr(other, name))
    if outage.cause == Outage.Cause.UNKNOWN and not outage.cause_text:
        outage.cause, outage.cause_text = other.cause, other.cause_text
    if not outage.failed_branch_id:
        outage.failed_branch_id, outage.failed_fraction = other.failed_branch_id, other.failed_fraction
    for related in (
        other.messages,
        other.fault_events,
        other.note_entries,
        other.own_operations,
        other.resupplies,
    ):
        related.update(outage=outage)
    for rows in (other.affected_loads, other.interruptions):  # tracking works out all but these
        rows.filter(load__retired_at__isnull=False).update(outage=outage)
    other.affected_loads.all().delete()
    other.crew_orders.exclude(status=CrewOrder.Status.PROPOSED).update(outage=outage)
    _hand_on_switching(outage, other)
    known = other.evidence.values("kind", "subject", "recorded_at", "recorded_by_id")
    Evidence.objects.bulk_create((Evidence(outage=outage, **each) for each in known), ignore_conflicts=True)
    Outage.objects.filter(merged_into=other).update(merged_into=outage)
    dispatch.queue_replan()


def settle(outage: Outage, *, was_open: bool) -> None:
    """Free the crews of an outage that is over, and keep no order that has lost its purpose."""
    if outage.status in Outage.VOID:
        outage.interruptions.all().delete()  # tracking does not reach those of retired loads
        outage.switching_orders.update(is_current=False)
    if was_open == outage.is_open:
        return
    if was_open:
        issued = outage.crew_orders.filter(status=CrewOrder.Status.ISSUED)
        issued.update(status=CrewOrder.Status.RELEASED, ended_at=timezone.now())
        withdraw_unbegun(outage)
    show_crews(outage)
    dispatch.queue_replan()


def withdraw_unbegun(outage: Outage) -> None:
    """Once an outage is over, its switching order serves only for the way back."""
    if not outage.is_open and not outage.switching_orders.filter(steps__done_at__isnull=False).exists():
        outage.switching_orders.update(is_current=False)


def relocate(outage: Outage) -> None:
    if outage.network_id and outage.is_open and not outage.is_planned:
        evidence.queue_location(outage)


def follow_entries(keys: Collection[int]) -> None:
    """Give each ticked step the time of its entry in the log, or untick it if that has been undone."""
    for step in SwitchingStep.objects.filter(operation__in=keys):
        entry = latest_of(step.operation_id or 0)
        step.done_at = entry.occurred_at if entry.state else None
        step.save(update_fields=["done_at"])
        if not entry.state and step.order.outage.ended_at != entry.occurred_at:  # else it is open again
            withdraw_unbegun(step.order.outage)


def _hand_on_switching(outage: Outage, other: Outage) -> None:
    """An order that has been begun goes on. Of two, the kept outage's does, and its way back undoes both."""
    begun = other.switching_orders.filter(steps__done_at__isnull=False)
    ids = list(begun.values_list("pk", flat=True))
    has_own = outage.switching_orders.filter(is_current=True, steps__done_at__isnull=False).exists()
    if has_own or not ids:
        other.switching_orders.update(is_current=False)
    else:
        outage.switching_orders.update(is_current=False)
        ids += other.switching_orders.filter(is_current=True).values_list("pk", flat=True)
    other.switching_orders.filter(pk__in=ids).update(outage=outage)
