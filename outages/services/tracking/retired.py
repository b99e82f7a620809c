"""Outages of elements that have since left the network, which can no longer be traced."""

from datetime import timedelta

from django.db.models import F, OuterRef, Subquery
from django.db.models.functions import Greatest

from feeders.models import Load
from outages.models import AffectedLoad, Interruption, Opening, Outage, OutageSettings
from outages.services import attachments
from outages.services.tracking import summary
from outages.services.tracking.window import Window, switch_of


def outlive_retired(window: Window) -> bool:
    """Keep those outages as lists of loads. Return whether the window must be read again."""
    register = window.scope.register
    untraceable = {
        row.outage_id for row in window.openings if not row.load_id and not switch_of(row, register)
    }
    for pk in untraceable:
        hold_as_loads(window.outages[pk])
    still_open = [pk for pk, outage in window.outages.items() if outage.is_open]
    waiting = AffectedLoad.objects.filter(
        outage__in=still_open, ended_at=None, load__retired_at__isnull=False
    )
    if shrunk := set(waiting.values_list("outage", flat=True)):
        retired_at = Subquery(Load.with_retired.filter(pk=OuterRef("load")).values("retired_at"))
        for model in (AffectedLoad, Interruption, Opening):
            gone = model.objects.filter(outage__in=still_open, ended_at=None, load__retired_at__isnull=False)
            gone.update(ended_at=Greatest(retired_at, F("started_at")))
        for outage in Outage.objects.select_for_update(no_key=True).filter(pk__in=shrunk):
            summary.add_up(outage, timedelta(minutes=OutageSettings.current().momentary_minutes))
            outage.save()
            attachments.settle(outage, was_open=True)
    return bool(untraceable or shrunk)


def hold_as_loads(outage: Outage) -> None:
    """Replace the outage's openings by staff's word that its loads were off at the times that it has."""
    rows = outage.affected_loads.values("load_id", "customer_id", "phases", "started_at", "ended_at", "how")
    held = [Opening(outage=outage, basis=Opening.Basis.HELD, source="staff", **row) for row in rows]
    outage.openings.all().delete()
    outage.resupplies.all().delete()
    outage.own_operations.all().delete()
    Opening.objects.bulk_create(held)
