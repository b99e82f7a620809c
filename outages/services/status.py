"""An outage's status, as it follows from its times, its crews and what staff have confirmed."""

from django.utils import timezone

from outages.models import CrewOrder, Outage

Status = Outage.Status


def status_of(outage: Outage, *, has_returns: bool) -> str:
    """Return the status. `has_returns` tells whether any of its customers are back."""
    if outage.status in (*Outage.VOID, Status.SCHEDULED):
        return outage.status
    if outage.ended_at:
        return Status.CLOSED if outage.status == Status.CLOSED else Status.RESTORED
    if has_returns:
        return Status.RESTORING
    if outage.assigned_at:
        return Status.ASSIGNED
    is_seen = outage.confirmed_at or (outage.device_id and not outage.is_device_predicted)
    return Status.CONFIRMED if is_seen else Status.REPORTED


def show_crews(outage: Outage) -> None:
    """Show a crew as assigned while one is on its way or has done its work. The outage must be locked."""
    if not outage.is_open:
        return
    working = outage.crew_orders.filter(status__in=[CrewOrder.Status.ISSUED, CrewOrder.Status.FINISHED])
    if (has_crew := working.exists()) != bool(outage.assigned_at):
        outage.changed_at = timezone.now()
        outage.assigned_at = outage.changed_at if has_crew else None
        outage.status = status_of(outage, has_returns=outage.status == Status.RESTORING)
        outage.save(update_fields=["assigned_at", "status", "changed_at"])
