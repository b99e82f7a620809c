"""Who is off now."""

from datetime import timedelta
from heapq import nlargest
from typing import Any

from django.db.models import Sum
from django.utils import timezone

from outages.models import Interruption, Outage

LARGEST_SHOWN, LATEST_SHOWN = 12, 5
NEW_FOR = timedelta(minutes=10)


def now_out() -> dict[str, Any]:
    """A customer whom two outages cut off is in both, and once in the total."""
    open_now = Outage.objects.filter(status__in=Outage.OPEN).order_by()
    rows = list(open_now.values_list("pk", "customers_off", "assigned_at"))
    customers = {pk: off for pk, off, _ in rows}
    traced = Interruption.objects.filter(ended_at=None).aggregate(off=Sum("customers", default=0))
    only_counted = open_now.filter(openings=None).aggregate(off=Sum("customers", default=0))
    chosen = {
        *nlargest(LARGEST_SHOWN, customers, key=customers.__getitem__),
        *nlargest(LATEST_SHOWN, customers),
    }
    shown = Outage.objects.filter(pk__in=chosen).select_related("device", "network")
    return {
        "count": len(rows),
        "customers": traced["off"] + only_counted["off"],
        "without_crew": sum(assigned_at is None for _, _, assigned_at in rows),
        "shown": sorted(((each, customers[each.pk]) for each in shown), key=lambda pair: -pair[1]),
        "new_since": timezone.now() - NEW_FOR,
    }
