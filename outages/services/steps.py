"""An outage's steps of restoration: its affected loads, grouped by when they went off and came back."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from outages.models import Outage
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
    alike = defaultdict(list)
    if outage.network_id:
        for row in outage.affected_loads.values_list(*COLUMNS, named=True):
            alike[row.started_at, row.ended_at, row.how].append(row)
    steps = (Step(*times, rows) for times, rows in alike.items())
    return sorted(steps, key=lambda step: (seconds(step.ended_at), step.started_at, step.how))
