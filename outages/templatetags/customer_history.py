"""A customer's interruptions, for its page in the register."""

from datetime import timedelta
from typing import Any

from django import template
from django.core.paginator import Paginator
from django.utils import timezone

from feeders.models import Customer
from outages.models import Outage
from outages.services import customer_history

register = template.Library()

ROWS_A_PAGE = 20
TWELVE_MONTHS = timedelta(days=365)


@register.inclusion_tag("outages/customers/history.html", takes_context=True)
def interruptions_panel(context: dict[str, Any], customer: Customer) -> dict[str, Any]:
    """List them with the latest first. One that is still going on counts until now."""
    now, request = timezone.now(), context["request"]
    history = customer_history.interruptions(customers=Customer.with_retired.filter(pk=customer.pk))
    lasting = [(each, (each.end or now) - each.start) for each in history][::-1]
    recent = [duration for each, duration in lasting if each.start >= now - TWELVE_MONTHS]
    page = Paginator(lasting, ROWS_A_PAGE).get_page(request.GET.get("page"))
    outages = Outage.objects.in_bulk(each.outage for each, _ in page)
    return {
        "page": page,
        "rows": [(each, duration, outages[each.outage]) for each, duration in page],
        "count": len(recent),
        "total": sum(recent, timedelta()) if recent else None,
        "longest": max(recent, default=None),
    }
