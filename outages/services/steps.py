"""An outage's steps of restoration: its affected loads, grouped by when they went off and came back."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from outages.models import AffectedLoad, Outage
from outages.services.tracking.times import seconds

COLUMNS = (
    "load",
    "load__name",
    "phases",
    "customer",
    "started_at",
    "ended_at",
    "how",
    "ended_by",
    "customers",
    "kva",
)


@dataclass(frozen=True)
class Step:
    started_at: datetime
    ended_at: datetime | None
    how: str
    rows: list[Any]  # with COLUMNS

    @property
    def customers(self) -> int:
        return sum(row.customers for row in self.rows)

    @property
    def kva(self) -> float:
        return sum(row.kva for row in self.rows)

    @property
    def loads(self) -> list[str]:
        return sorted({row.load__name for row in self.rows})


def steps_of(outage: Outage) -> list[Step]:
    """Return them in the order of their return. An outage that has only totals has none."""
    return steps_by_outage([outage])[outage.pk]


def steps_by_outage(outages: Iterable[Outage]) -> dict[int, list[Step]]:
    """Return the steps of each, read in one query."""
    alike, found = defaultdict(list), defaultdict(list)
    rows = AffectedLoad.objects.filter(outage__in=[each.pk for each in outages if each.network_id])
    for row in rows.values_list("outage", *COLUMNS, named=True):
        alike[row.outage, row.started_at, row.ended_at, row.how].append(row)
    for (outage, started_at, ended_at, how), own in alike.items():
        found[outage].append(Step(started_at, ended_at, how, own))
    for steps in found.values():
        steps.sort(key=lambda step: (seconds(step.ended_at), step.started_at, step.how))
    return found
