"""Noting the rows that a staff action changes, so that it can be undone."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import F, Max, Q

from outages.models import (
    CrewOrder,
    Evidence,
    FaultEvent,
    Message,
    Note,
    Opening,
    Outage,
    OutageOperation,
    Resupply,
    SwitchingOrder,
    SwitchingStep,
)

Json = dict[str, Any]
BATCH_ROWS = 500


class _Table(NamedTuple):
    model: Any
    columns: tuple[str, ...] = ()  # that actions change. With none listed, they add and delete whole rows
    to_outage: str = "outage"

    @property
    def name(self) -> str:
        return str(self.model._meta.model_name)

    def read(self, **lookups: Any) -> dict[int, Json]:
        """Return the rows by key, each with its outage as `owner`."""
        rows = self.model.objects.filter(**lookups).order_by()
        if self.model is CrewOrder:  # every re-plan rewrites the proposals
            rows = rows.exclude(status=CrewOrder.Status.PROPOSED)
        columns = self.columns or [field.attname for field in self.model._meta.concrete_fields]
        return {
            row["id"]: {k: v.isoformat() if isinstance(v, datetime) else v for k, v in row.items()}
            for row in rows.values(*{"id", *columns}, owner=F(self.to_outage))
        }

    def values(self, row: Json) -> Json:
        fields = {field.attname: field for field in self.model._meta.concrete_fields}
        return {key: fields[key].to_python(value) for key, value in row.items() if key in fields}


_NOT_STAFFS = {"changed_at", "revision", "location_id", "assigned_at"}
_TABLES = (
    _Table(Outage, tuple({each.attname for each in Outage._meta.concrete_fields} - _NOT_STAFFS), "pk"),
    *map(_Table, (Opening, Resupply, OutageOperation, Note, Evidence)),
    _Table(Message, ("outage_id", "is_pinned", "set_aside")),
    _Table(FaultEvent, ("outage_id", "role")),
    _Table(CrewOrder, ("outage_id", "status", "ended_at")),
    _Table(SwitchingOrder, ("outage_id", "is_current")),
    _Table(SwitchingStep, ("operation_id", "done_at", "done_by_id"), "order__outage"),
)


class Journal:
    """The rows of some outages as they were before an action."""

    def __init__(self) -> None:
        self.watched: set[int] = set()
        self.before: dict[_Table, dict[int, Json]] = {table: {} for table in _TABLES}
        self.last_ids = {
            table: table.model.objects.aggregate(last=Max("pk", default=0))["last"]
            for table in _TABLES
            if not table.columns
        }

    def watch(self, outage_ids: Iterable[int]) -> None:
        """Read the rows of those outages, which the action has not changed so far."""
        if new := set(outage_ids) - self.watched:
            self.watched |= new
            for table in _TABLES:
                self.before[table] = table.read(**{f"{table.to_outage}__in": new}) | self.before[table]

    def ended(self) -> set[int]:
        """Return the watched outages that have since been restored, merged or cancelled."""
        were_open = [pk for pk, row in self.before[_TABLES[0]].items() if row["status"] in Outage.OPEN]
        is_over = Q(status__in=Outage.VOID) | Q(status__in=Outage.COUNTED, pk__in=were_open)
        return set(Outage.objects.filter(is_over, pk__in=self.watched).values_list("pk", flat=True))

    def changes(self, outage_ids: Collection[int]) -> Json:
        """Return, by table, the rows of those outages that were added, deleted and changed, as they were."""
        found = {table.name: self._changes(table, outage_ids) for table in _TABLES}
        return {name: own for name, own in found.items() if any(own.values())}

    def _changes(self, table: _Table, outage_ids: Collection[int]) -> Json:
        before = {pk: row for pk, row in self.before[table].items() if row["owner"] in outage_ids}
        after = table.read(**{f"{table.to_outage}__in": outage_ids})
        after |= table.read(pk__in=before.keys() - after.keys())
        former = {
            pk: {key: value for key, value in before[pk].items() if after[pk][key] != value}
            for pk in before.keys() & after.keys()
        }
        return {
            "added": [] if table.columns else [pk for pk in after if pk > self.last_ids[table]],
            "deleted": [] if table.columns else [row for pk, row in before.items() if pk not in after],
            "changed": [[pk, row] for pk, row in former.items() if table.values(row)],
        }


def revert(changes: Json) -> None:
    """Put back what `Journal.changes` gave."""
    for table in (each for each in _TABLES if each.name in changes):
        own, rows = changes[table.name], table.model.objects
        rows.filter(pk__in=own["added"]).delete()
        rows.bulk_create((table.model(**table.values(row)) for row in own["deleted"]), ignore_conflicts=True)
        if table.model is SwitchingOrder:
            _revert_orders(own["changed"], table)
            continue
        alike: dict[str, tuple[Json, list[int]]] = {}
        for pk, row in own["changed"]:
            alike.setdefault(repr(row), (row, []))[1].append(pk)
        for row, ids in alike.values():
            for first in range(0, len(ids), BATCH_ROWS):
                rows.filter(pk__in=ids[first : first + BATCH_ROWS]).update(**table.values(row))


def _revert_orders(changed: list[tuple[int, Json]], table: _Table) -> None:
    """An outage has one current order, so one that has been made since keeps that place."""
    former, orders = dict(changed), SwitchingOrder.objects
    stored = list(orders.filter(pk__in=former))
    orders.filter(pk__in=former).update(is_current=False)
    for order in stored:
        vars(order).update(table.values(former[order.pk]))
        order.is_current &= not orders.filter(outage=order.outage_id, is_current=True).exists()
        order.save(update_fields=["outage", "is_current"])
