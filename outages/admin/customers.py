"""The page that lists who an outage has off."""

from datetime import datetime
from typing import Any, NamedTuple

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.template.response import TemplateResponse

from feeders.models import Customer, Load
from foundation import exports
from outages.models import Outage
from outages.services.customer_history import AccountOff, who_is_off

ROWS_A_PAGE = 100
READ_TOGETHER = 5000  # ids in one query, which databases limit
DETAILS = ("name", "address", "phone", "meter")
HEADERS = ("Account", "Name", "Address", "Phone", "Meter", "Load", "Off", "Back", "Priority")


class Row(NamedTuple):
    account: str
    name: str
    address: str
    phone: str
    meter: str
    load: str
    start: datetime
    end: datetime | None
    is_priority: bool
    link: int | None  # the customer, unless it has been retired and so has no page

    def matches(self, words: list[str]) -> bool:
        text = " ".join((self.account, self.name, self.address, self.phone, self.meter, self.load)).casefold()
        return all(word in text for word in words)


def customers_view(request: HttpRequest, pk: int) -> HttpResponseBase:
    if not request.user.has_perms(["outages.view_outage", "feeders.view_customer"]):
        raise PermissionDenied
    outage = get_object_or_404(Outage, pk=pk)
    found, words = who_is_off(outage), request.GET.get("q", "").casefold().split()
    rows = [row for row in _rows(outage, found.accounts) if row.matches(words)]
    rows.sort(key=lambda row: (row.end is not None, not row.is_priority, row.account.casefold(), row.start))
    if (ending := request.GET.get("export")) is not None:
        if ending not in exports.CONTENT_TYPES:
            raise Http404
        sheet = exports.Sheet("Customers", HEADERS, (row[: len(HEADERS)] for row in rows))
        return exports.download(f"outage-{pk}-customers.{ending}", [sheet])
    is_ahead = outage.status == Outage.Status.SCHEDULED
    context = {
        "title": f"Who {'is' if outage.is_open else 'will be' if is_ahead else 'was'} off in outage {pk}",
        "outage": outage,
        "page": Paginator(rows, ROWS_A_PAGE).get_page(request.GET.get("page")),
        "found": found,
        "accounts": len({each.customer for each in found.accounts}),
        "still_off": found.unnamed_off + sum(each.end is None for each in found.accounts),
    }
    return TemplateResponse(request, "outages/customers/off.html", admin.site.each_context(request) | context)


def _rows(outage: Outage, accounts: list[AccountOff]) -> list[Row]:
    its_loads = Load.with_retired.filter(pk__in=outage.affected_loads.values("load"))
    loads = {pk: (name, priority) for pk, name, priority in its_loads.values_list("pk", "name", "priority")}
    rows = []
    for first in range(0, len(accounts), READ_TOGETHER):
        batch = accounts[first : first + READ_TOGETHER]
        customers = Customer.with_retired.filter(pk__in=[each.customer for each in batch])
        details: dict[int, Any] = {
            row[0]: row[1:] for row in customers.values_list("pk", "retired_at", *DETAILS)
        }
        for each in batch:
            (retired_at, name, address, phone, meter), (load, is_priority) = (
                details[each.customer],
                loads[each.load],
            )
            link = None if retired_at else each.customer
            rows.append(
                Row(each.account, name, address, phone, meter, load, each.start, each.end, is_priority, link)
            )
    return rows
