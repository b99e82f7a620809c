"""Dividing loads into cohorts: customers who have shared every interruption of a period.

Most loads are one cohort. One that has lost only some phases has a cohort for each phasing. A customer who
has had an interruption of its own, has moved or has left is a cohort of one.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any

from django.db.models import Count, Max, Min, Q, QuerySet

from feeders.engine.phases import mask_of
from feeders.models import Customer, FormerConnection
from outages.engine.tracking.area import customer_phases
from outages.models import Interruption, Outage
from outages.services.accounts import Accounts
from outages.services.customer_history import OwnRows


class Cohorts:
    def __init__(self, outages: QuerySet[Outage]) -> None:
        rows = Interruption.objects.filter(outage__in=outages.filter(network__isnull=False).values("pk"))
        times = rows.aggregate(first=Min("started_at"), last=Max("ended_at"))
        own = Interruption.objects.none()
        if times["last"]:
            running = Q(ended_at=None) | Q(ended_at__gte=times["first"])
            own = Interruption.objects.filter(running, customer__isnull=False, started_at__lte=times["last"])
        alone = (
            Q(pk__in=own.values("customer"))
            | Q(pk__in=FormerConnection.objects.values("customer"))
            | Q(retired_at__isnull=False)
        )
        self._own = OwnRows(own)
        self._alone = Accounts(rows.values("load"), Customer.with_retired.filter(alone))
        self._part_phased: dict[int, Counter[int]] = defaultdict(Counter)  # by load and phases
        together = Customer.objects.filter(load__in=rows.exclude(phases="").values("load")).exclude(alone)
        for load, letters, count in together.order_by().values_list("load", "phases").annotate(Count("pk")):
            whole = self._alone.phases_of(load)
            if (phases := customer_phases(letters, whole)) != whole:
                self._part_phased[load][phases] += count

    def of(self, row: Any) -> list[tuple[Hashable, int]]:
        """Return the cohorts that an interruption stands for, with sizes that add up to its customers."""
        found: list[tuple[Hashable, int]] = [
            (("customer", pk), 1) for pk in self._own.customers_of(row, self._alone)[: row.customers]
        ]
        left = row.customers - len(found)
        if row.phases and mask_of(row.phases) != self._alone.phases_of(row.load):
            return [*found, ((row.load, mask_of(row.phases)), left)] if left else found
        for phases, count in () if row.phases else self._part_phased.get(row.load, Counter()).items():
            found.append(((row.load, phases), min(count, left)))
            left -= min(count, left)
        # Those without a name have all of the load's phases.
        return [*found, (row.load, left)] if left else found
