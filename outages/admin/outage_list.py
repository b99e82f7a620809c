"""The list of outages. No query of it may sort the whole history."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.views.main import ORDER_VAR
from django.db import connection
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from unfold.views import ChangeList

from feeders.models import Device
from foundation.admin.narrowing import by_id_if_few
from foundation.exports import Sheet
from outages.models import Outage

EXPORTED = {
    "id": "Outage",
    "reference": "Reference",
    "status": "Status",
    "started_at": "Start",
    "ended_at": "End",
    "network__name": "Network",
    "substation": "Substation",
    "feeder": "Feeder",
    "device__name": "Open device",
    "failed_branch__name": "Failed branch",
    "cause": "Category",
    "cause_text": "Cause",
    "is_planned": "Planned",
    "customers": "Customers",
    "customer_minutes": "Customer minutes",
    "kva": "Load (kVA)",
    "energy_kwh": "Energy not supplied (kWh)",
    "momentary_customers": "Momentary customers",
}
# One step along the index for each feeder, where DISTINCT would read every outage.
_FEEDERS = f"""
    WITH RECURSIVE names(name) AS (
        SELECT MIN(feeder) FROM {Outage._meta.db_table} UNION ALL
        SELECT (SELECT MIN(feeder) FROM {Outage._meta.db_table} WHERE feeder > name)
        FROM names WHERE name IS NOT NULL
    ) SELECT name FROM names WHERE name IS NOT NULL
"""


class OpenFirst(ChangeList):
    """The open outages and the others are read apart, each along an index."""

    queryset: QuerySet[Outage]

    def get_results(self, request: HttpRequest) -> None:
        if self.has_active_filters:
            self.queryset = by_id_if_few(self.queryset)
        super().get_results(request)
        if ORDER_VAR in self.params or self.show_all:
            return
        first = (self.page_num - 1) * self.list_per_page if self.multi_page else 0
        last = first + self.list_per_page
        open_now = self.queryset.filter(status__in=Outage.OPEN)
        count = open_now.count()
        others = self.queryset.exclude(status__in=Outage.OPEN)[max(first - count, 0) : max(last - count, 0)]
        self.result_list = [*open_now[first : min(last, count)], *others]


class StatusFilter(admin.SimpleListFilter):
    title = parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("open", "Open: somebody is off"), *Outage.Status.choices]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Outage]) -> QuerySet[Outage]:
        if (status := self.value()) is None:
            return queryset
        return queryset.filter(status__in=Outage.OPEN if status == "open" else [status])


def matching(outages: QuerySet[Outage], text: str) -> QuerySet[Outage]:
    """The causes take long to read, so a feeder's or a device's whole name is not looked for among them."""
    with connection.cursor() as cursor:
        cursor.execute(_FEEDERS)
        feeders = [name for (name,) in cursor.fetchall() if text.lower() in name.lower()]
    devices = list(Device.objects.filter(name__iexact=text).values_list("pk", flat=True))
    found = Q(feeder__in=feeders) | Q(device__in=devices)
    if (number := text.lower().removeprefix("outage").strip(" #")).isdecimal():
        found |= Q(pk=int(number[:30])) | Q(reference=text)
    elif not devices and text.lower() not in map(str.lower, feeders):
        found |= Q(reference=text) | Q(cause_text__icontains=text)
    return outages.filter(found)


def sheet(outages: QuerySet[Outage]) -> Sheet:
    rows = outages.prefetch_related(None).values_list(*EXPORTED)
    return Sheet("Outages", list(EXPORTED.values()), rows.iterator())
