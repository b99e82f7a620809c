"""Who is off now."""

from datetime import timedelta
from heapq import nlargest
from typing import Any

from django.db.models import Exists, Func, OuterRef, Subquery
from django.utils import timezone

from outages.models import Interruption, Opening, Outage

LARGEST_SHOWN, LATEST_SHOWN = 12, 5
NEW_FOR = timedelta(minutes=10)


def now_out() -> dict[str, Any]:
    """A customer whom two outages cut off is in both, and once in the total."""
    open_now = Outage.objects.filter(status__in=Outage.OPEN).order_by()
    annotated = open_now.annotate(is_traced=Exists(Opening.objects.filter(outage=OuterRef("pk"))))
    rows: list[Any] = list(
        annotated.values_list("pk", "customers_off", "assigned_at", "is_traced", named=True)
    )
    customers = {row.pk: row.customers_off for row in rows}
    chosen = {
        *nlargest(LARGEST_SHOWN, customers, key=customers.__getitem__),
        *nlargest(LATEST_SHOWN, customers),
    }
    running = Interruption.objects.filter(ended_at=None).values(total=Func("customers", function="SUM"))
    shown = list(
        Outage.objects.filter(pk__in=chosen)
        .select_related("device", "network")
        .annotate(traced=Subquery(running))
    )
    traced = (shown[0].traced or 0) if shown else 0
    return {
        "count": len(rows),
        "customers": traced + sum(row.customers_off for row in rows if not row.is_traced),
        "without_crew": sum(row.assigned_at is None for row in rows),
        "shown": sorted(((each, customers[each.pk]) for each in shown), key=lambda pair: -pair[1]),
        "new_since": timezone.now() - NEW_FOR,
    }
