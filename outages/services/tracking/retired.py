"""The rows of loads that have left the network. No trace reaches them, so they go with the rest."""

from datetime import datetime

from django.db.models import F

from outages.models import Outage


def move_retired(outage: Outage, started_at: datetime, ended_at: datetime | None) -> None:
    """Give the outage's new start and end to those that shared its former ones."""
    for stored in (outage.affected_loads, outage.interruptions):
        rows = stored.filter(load__retired_at__isnull=False)
        rows.filter(started_at=outage.started_at).update(started_at=started_at)
        rows.filter(ended_at=outage.ended_at).update(ended_at=ended_at)
        if ended_at:
            rows.exclude(ended_at__lte=ended_at).update(ended_at=ended_at)
        rows.filter(ended_at__lt=F("started_at")).update(ended_at=F("started_at"))
