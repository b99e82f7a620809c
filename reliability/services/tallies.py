"""Adding up the outages of one stretch of time, by group and by whether the day was a major event day."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import groupby
from typing import Any

from django.db.models import BigIntegerField, Count, F, Q, QuerySet, Sum, Value
from django.db.models.functions import Cast, Greatest

from outages.models import Interruption, Outage
from outages.services.customer_history import COLUMNS
from reliability.engine.customers import Experience
from reliability.engine.indices import Tally
from reliability.services.cohorts import Cohorts
from reliability.services.selection import holds, is_brief, minutes_lost

Key = tuple[str, bool]  # the group's name as stored, and whether on a major event day
_LOAD_TOTALS = ("kva", "kva_minutes", "energy_kwh")


@dataclass
class Cell:
    tallies: list[Tally] = field(default_factory=list)
    experiences: list[Experience] = field(default_factory=list)
    untraced: int = 0  # outages that say how many customers were off, but not which


def add_up(
    outages: QuerySet[Outage], column: str | None, major: Q, momentary_minutes: float, cohorts: Cohorts | None
) -> dict[Key, Cell]:
    """Return the outages' totals. With `cohorts`, the customers' interruptions are read too."""
    keyed = outages.annotate(
        group=F(column) if column else Value(""), major=holds(major), brief=is_brief(momentary_minutes)
    )
    cells: dict[Key, Cell] = defaultdict(Cell)
    for row in keyed.values("group", "major", "brief").annotate(**_sums()):
        cell = cells[row["group"], row["major"]]
        cell.tallies.append(_brief_tally(row) if row["brief"] else _lasting_tally(row))
        cell.untraced += row["with_customers"]
    if cohorts and cells:
        _trace(keyed, cells, timedelta(minutes=momentary_minutes), cohorts)
    return cells


def _sums() -> dict[str, Any]:
    has_customers, blinked = Q(customers__gt=0), Greatest("customers", "momentary_customers")
    operations = Cast("momentary_operations", BigIntegerField())
    return {
        "with_customers": Count("pk", filter=has_customers),
        "sum_customers": Sum("customers"),
        "sum_minutes": Sum(minutes_lost(), filter=has_customers, default=0.0),
        **{f"sum_{name}": Sum(name, default=0.0) for name in _LOAD_TOTALS},
        **{f"no_{name}": Count("pk", filter=has_customers & Q(**{name: None})) for name in _LOAD_TOTALS},
        "with_blinked": Count("pk", filter=Q(momentary_customers__gt=F("customers"))),
        "sum_blinked": Sum(blinked),
        "sum_operated": Sum(
            operations * F("momentary_customers"), filter=Q(momentary_operations__gt=0), default=0
        ),
        "sum_uncounted": Sum(blinked, filter=Q(momentary_operations=0), default=0),
        "with_any": Count("pk", filter=has_customers | Q(momentary_customers__gt=0)),
    }


def _brief_tally(row: dict[str, Any]) -> Tally:
    """A momentary event whose operations nobody counted had one."""
    return Tally(
        momentary_events=row["with_any"],
        momentary_customer_events=row["sum_blinked"],
        momentary_customer_interruptions=int(row["sum_operated"]) + row["sum_uncounted"],
    )


def _lasting_tally(row: dict[str, Any]) -> Tally:
    """Operations before a lockout count in MAIFI; in MAIFI_E, only the customers who were then spared."""
    kva, kva_minutes, energy_kwh = (
        None if row[f"no_{name}"] else row[f"sum_{name}"] for name in _LOAD_TOTALS
    )
    return Tally(
        outages=row["with_customers"],
        customer_interruptions=row["sum_customers"],
        customer_minutes=row["sum_minutes"],
        kva=kva,
        kva_minutes=kva_minutes,
        energy_kwh=energy_kwh,
        momentary_events=row["with_blinked"],
        momentary_customer_events=row["sum_blinked"] - row["sum_customers"],
        momentary_customer_interruptions=int(row["sum_operated"]),
    )


def _trace(keyed: QuerySet[Any], cells: dict[Key, Cell], momentary: timedelta, cohorts: Cohorts) -> None:
    on_networks = keyed.filter(network__isnull=False)
    facts = {outage["pk"]: outage for outage in on_networks.values(*_TRACED_FACTS)}
    ended = Interruption.objects.filter(outage__in=on_networks.values("pk"), ended_at__isnull=False)
    rows: Iterator[Any] = ended.order_by("outage_id").values_list(*COLUMNS, named=True).iterator(2000)
    for outage_id, its_rows in groupby(rows, lambda row: row.outage):
        if (outage := facts.get(outage_id)) is None:
            continue  # restored between the two queries
        sustained: list[Experience] = []
        blinked: dict[Hashable, int] = {}
        for row in its_rows:
            if (length := row.ended_at - row.started_at) > momentary:
                minutes = length / timedelta(minutes=1)
                sustained += [Experience(cohort, count, minutes) for cohort, count in cohorts.of(row)]
            else:
                blinked.update(cohorts.of(row))
        if sum(each.customers for each in sustained) > outage["customers"]:
            sustained = _once_each(sustained)
        # An outage's blinks are one momentary event, and none for those whom it also keeps off for longer.
        for each in sustained if blinked else ():
            blinked.pop(each.cohort, None)
        cell = cells[outage["group"], outage["major"]]
        cell.untraced -= outage["customers"] > 0
        cell.experiences += [
            *sustained,
            *(Experience(cohort, count, 0.0) for cohort, count in blinked.items()),
        ]
        cell.tallies.append(_further_blinks(outage, sum(blinked.values())))


def _once_each(sustained: list[Experience]) -> list[Experience]:
    """Follow the totals of an earlier release, in which an outage interrupts each customer only once."""
    joined: dict[Hashable, Experience] = {}
    for each in sustained:
        before = joined[each.cohort].sustained_minutes if each.cohort in joined else 0.0
        joined[each.cohort] = each._replace(sustained_minutes=before + each.sustained_minutes)
    return list(joined.values())


_TRACED_FACTS = (
    "pk",
    "group",
    "major",
    "brief",
    "customers",
    "momentary_customers",
    "momentary_operations",
)


def _further_blinks(outage: dict[str, Any], blinked: int) -> Tally:
    """Customers switched back within the threshold, whom the outage's own totals leave out."""
    counted = max(outage["customers"], outage["momentary_customers"])
    counted -= 0 if outage["brief"] else outage["customers"]
    if blinked <= counted:
        return Tally()
    return Tally(
        momentary_events=int(not counted),
        momentary_customer_events=blinked - counted,
        momentary_customer_interruptions=0 if outage["momentary_operations"] else blinked - counted,
    )
