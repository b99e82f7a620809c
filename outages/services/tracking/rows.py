"""Storing the openings, affected loads and interruptions of a window. Only what differs is written."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL, letters_of
from feeders.models.networks import NAME_LENGTH
from foundation.services import bulk
from outages.engine.inference.infer import Facts
from outages.engine.tracking import records
from outages.engine.tracking.area import load_kva
from outages.engine.tracking.interruptions import Off, interruptions
from outages.engine.tracking.records import Incident, Span
from outages.models import AffectedLoad, Interruption, Opening, Outage
from outages.services.tracking.times import end_time, seconds, start_time
from outages.services.tracking.window import Window

BATCH_ROWS = 500
TIME_OFF = (
    "outage_id",
    "load_id",
    "phases",
    "customer_id",
    "started_at",
    "ended_at",
    "customers",
    "kw",
    "kva",
)
OPENING = (
    *("outage_id", "basis", "source", "operation_id", "device_id", "branch_id", "load_id", "customer_id"),
    *("phases", "started_at", "ended_at", "how", "is_end_inferred", "momentary_operations"),
)


class Size(NamedTuple):
    customers: int
    kw: float
    kva: float


class Rows:
    def __init__(self, window: Window, facts: Facts, outage_of: Mapping[Incident, Outage]) -> None:
        self.window, self.facts, self.area = window, facts, facts.area
        self.wiring = window.scope.register.wiring
        self.outage_of = outage_of
        self.in_window = window.overlapping() & window.scope.at_its_loads
        self.changed: set[int] = set()  # the outages whose rows have
        self._sizes_then: dict[tuple[int, int], Size] = {}

    def store(self) -> set[int]:
        """Return the outages of which any row has changed."""
        ids = {outage.pk for outage in self.outage_of.values()}
        affected = AffectedLoad.objects.filter(
            self.in_window, Q(outage__status__in=Outage.LIVE) | Q(outage__in=ids)
        )
        # What is over keeps the customers that it had, whatever the register has come to say.
        whole = affected.filter(outage__status__in=Outage.COUNTED, phases="", customer=None)
        self._sizes_then = {
            (o, load): Size(*size) for o, load, *size in whole.values_list("outage", "load", *Size._fields)
        }
        self._store_openings(ids)
        spans = [
            (self.outage_of[each].pk, span)
            for each in self.outage_of
            for span in _spans(each, self.facts.since)
        ]
        gross = (
            (Off(s.start, s.end, pk, s.point, s.customer), (self._how(s), self._ended_by(s)))
            for pk, s in spans
        )
        self._replace(affected, (*TIME_OFF, "how", "ended_by_id"), self._by_load(gross))
        offs = [*(Off(s.start, s.end, pk, s.point, s.customer) for pk, s in spans), *self._begun_earlier(ids)]
        netted = ((each, ()) for each in interruptions(offs, self.facts.windows.momentary_s))
        self._replace(Interruption.objects.filter(self.in_window), TIME_OFF, self._by_load(netted))
        return self.changed

    def _store_openings(self, ids: set[int]) -> None:
        revived = Opening.objects.filter(
            self.window.overlapping(), outage__in=ids - self.window.outages.keys()
        )
        stored = {row.pk: row for row in (*self.window.openings, *revived)}
        derived = defaultdict(list)
        for row in (each for each in stored.values() if each.basis != Opening.Basis.HELD):
            derived[tuple(getattr(row, name) for name in OPENING)].append(row)
        new = []
        for incident, outage in self.outage_of.items():
            for opening in incident.openings:
                values = self._opening(outage.pk, opening)
                if opening.basis == "held":
                    self._update_end(stored[opening.row], opening)
                elif derived[values]:
                    derived[values].pop()
                else:
                    new.append(Opening(**dict(zip(OPENING, values, strict=True))))
        # An outage that has lost its entry keeps the row, by which it is found if the entry comes back.
        left = (row for rows in derived.values() for row in rows)
        gone = [row for row in left if row.outage_id in ids or row.basis != Opening.Basis.LOGGED]
        self.changed |= {each.outage_id for each in (*new, *gone)}
        _delete(Opening.objects.all(), (row.pk for row in gone))
        Opening.objects.bulk_create(new, BATCH_ROWS)

    def _opening(self, outage_id: int, opening: records.Opening) -> tuple[Any, ...]:
        wiring, switch = self.wiring, opening.switch or Switch("jumper", "")
        return (
            *(outage_id, opening.basis, opening.source, opening.key or None),
            wiring.device_ids[switch.name] if switch.kind == "device" else None,
            wiring.branch_ids[switch.name] if switch.kind == "cut" else None,
            *(wiring.load_ids.get(opening.load), opening.customer or None),
            "" if opening.phases == ALL else letters_of(opening.phases),
            *(start_time(opening.start), end_time(opening.end), opening.how[:NAME_LENGTH]),
            *(opening.is_end_inferred, opening.momentary_operations),
        )

    def _update_end(self, row: Opening, opening: records.Opening) -> None:
        end = {
            "ended_at": end_time(opening.end),
            "how": opening.how,
            "is_end_inferred": opening.is_end_inferred,
        }
        if not opening.is_end_stated and any(getattr(row, name) != value for name, value in end.items()):
            Opening.objects.filter(pk=row.pk).update(**end)
            self.changed.add(row.outage_id)

    def _how(self, span: Span) -> str:
        if span.how or not (span.ended_by and (switch := span.ended_by.switch)):
            return span.how[:NAME_LENGTH]
        topology = self.area.topology
        if switch.kind == "jumper":
            return "placed a jumper"
        if switch.kind == "cut":
            return f"mended {topology.branch_at(topology.branch(switch.name)).name}"[:NAME_LENGTH]
        return f"closed {topology.devices[switch.name].name}"[:NAME_LENGTH]

    def _ended_by(self, span: Span) -> int | None:
        return (span.ended_by and span.ended_by.end_key) or None

    def _begun_earlier(self, outage_ids: set[int]) -> Iterator[Off]:
        """Yield the part before the window of each interruption that runs into it."""
        names, since = self.window.scope.register.load_names, self.facts.since
        gone = self.window.outages.keys() - outage_ids
        rows = Interruption.objects.filter(self.in_window, started_at__lt=self.window.since).exclude(
            outage__in=gone
        )
        for outage, load, phases, customer, start in rows.values_list(*TIME_OFF[:5]):
            name = names[load]
            for point in (
                [self.area.point_of(name, phases)] if phases or customer else self.area.points_of[name]
            ):
                yield Off(seconds(start), since, outage, point, customer or 0)

    def _by_load(self, offs: Iterable[tuple[Off, tuple[Any, ...]]]) -> Iterator[tuple[Any, ...]]:
        """Yield one row for a load whose points are all alike, and else one for each."""
        alike = defaultdict(list)
        for off, more in offs:
            alike[
                self.area.points[off.point].load, off.customer, off.outage, off.start, off.end, more
            ].append(off)
        for (name, customer, outage, start, end, more), own in alike.items():
            load_id, points = self.wiring.load_ids[name], self.area.points_of[name]
            whole = self._sizes_then.get((outage, load_id)) or self._size(name)
            is_whole = not customer and len(own) == len(points)
            for group in [own] if is_whole else ([each] for each in own):
                point = self.area.points[group[0].point]
                count = 1 if customer else whole.customers if is_whole else point.customers
                count = max(count - sum(each.excepted for each in group), 0)
                share = count / whole.customers if whole.customers else float(is_whole)
                phases = "" if is_whole or len(points) == 1 else letters_of(point.phases)
                times = start_time(start), end_time(end)
                yield (
                    outage,
                    load_id,
                    phases,
                    customer or None,
                    *times,
                    count,
                    share * whole.kw,
                    share * whole.kva,
                    *more,
                )

    def _size(self, name: str) -> Size:
        load = self.area.topology.loads[name]
        return Size(load.customers, load.kw, round(load_kva(load), 6))

    def _replace(
        self, stored: QuerySet[Any], columns: tuple[str, ...], rows: Iterable[tuple[Any, ...]]
    ) -> None:
        ids = defaultdict(list)
        for pk, *values in stored.values_list("pk", *columns):
            ids[tuple(values)].append(pk)
        new = [row for row in rows if not (ids.get(row) and ids[row].pop())]
        self.changed |= {row[0] for row in new} | {row[0] for row, left in ids.items() if left}
        _delete(stored.model.objects.all(), (pk for left in ids.values() for pk in left))
        plain = ([bulk.moment(cell) if isinstance(cell, datetime) else cell for cell in row] for row in new)
        bulk.insert_new(stored.model, columns, plain)


def _spans(incident: Incident, since: float) -> Iterator[Span]:
    is_momentary = any(each.momentary_operations for each in incident.openings)
    return (each for each in incident.spans if each.end > since and (each.end > each.start or is_momentary))


def _delete(rows: QuerySet[Any], ids: Iterable[int]) -> None:
    waiting = iter(ids)
    while batch := list(islice(waiting, BATCH_ROWS)):
        # Nothing refers to these rows, and the change log's signals would have each one fetched first.
        rows.filter(pk__in=batch)._raw_delete(rows.db)
