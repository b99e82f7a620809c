"""Which accounts a row of affected loads or interruptions stands for, as they were connected at the time."""

from collections import defaultdict
from datetime import UTC, datetime
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from feeders.engine.phases import load_phases, mask_of
from feeders.models import Customer, FormerConnection, Load
from outages.engine.tracking.area import customer_phases

EARLIEST, LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


class Connection(NamedTuple):
    customer: int
    phases: str  # as registered
    since: datetime
    until: datetime


class Accounts:
    """The accounts that have ever been at some loads. With `only`, just those customers."""

    def __init__(self, loads: QuerySet[Any], only: QuerySet[Customer] | None = None) -> None:
        """`loads` selects one column, of the loads' ids."""
        moved = FormerConnection.objects.filter(load__in=loads).values("customer")
        customers = (Customer.with_retired.all() if only is None else only).order_by("pk")
        customers = customers.filter(Q(load__in=loads) | Q(pk__in=moved))
        former: dict[int, list[tuple[int, str, datetime]]] = defaultdict(list)
        rows = FormerConnection.objects.filter(customer__in=customers.values("pk"))
        for customer, load, phases, until in rows.values_list("customer", "load", "phases", "until"):
            former[customer].append((load, phases, until))
        self.names: dict[int, str] = {}
        self._connections: dict[int, list[Connection]] = defaultdict(list)
        self._changed: set[int] = set()  # the loads that an account has come to or left
        for pk, account, load_now, phases_now, retired_at in customers.values_list(
            "pk", "account", "load", "phases", "retired_at"
        ).iterator(2000):
            self.names[pk], since = account, EARLIEST
            for load, phases, until in (*former.get(pk, ()), (load_now, phases_now, LATEST)):
                self._connections[load].append(Connection(pk, phases, since, min(until, retired_at or until)))
                if retired_at or pk in former:
                    self._changed.add(load)
                since = until
        self._loads = loads
        self._load_phases: dict[int, int] = {}
        self._unchanged: dict[tuple[int, str], list[int]] = {}

    def at(self, load: int, phases: str, time: datetime) -> list[int]:
        """Return the customers then at the load: those on just these phases, or all if none are given."""
        if (found := self._unchanged.get((load, phases))) is None:
            found = [
                each.customer
                for each in self._connections.get(load, ())
                if each.since <= time < each.until
                and (not phases or customer_phases(each.phases, self.phases_of(load)) == mask_of(phases))
            ]
            if load not in self._changed:
                self._unchanged[load, phases] = found
        return found

    def phases_of(self, load: int) -> int:
        """Return the mask of a load's phases."""
        if not self._load_phases:
            rows = Load.with_retired.filter(pk__in=self._loads).values_list(
                "pk", "phases", "legs", named=True
            )
            self._load_phases = {row.pk: load_phases(row) for row in rows}  # type: ignore[arg-type]
        return self._load_phases[load]
