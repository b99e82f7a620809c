"""Noting the rows that a staff action changes, so that it can be undone."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import Max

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
_NOT_STAFFS = {"changed_at", "revision", "location_id", "assigned_at"}
# The way to the outage, and the columns that actions change. With none listed, they add and delete whole rows.
_WATCHED: dict[Any, tuple[str, tuple[str, ...]]] = {
    Outage: ("pk", tuple(f.attname for f in Outage._meta.concrete_fields if f.attname not in _NOT_STAFFS)),
    Opening: ("outage", ()),
    Resupply: ("outage", ()),
    OutageOperation: ("outage", ()),
    Note: ("outage", ()),
    Evidence: ("outage", ()),
    Message: ("outage", ("outage_id", "is_pinned", "set_aside")),
    FaultEvent: ("outage", ("outage_id", "role")),
    CrewOrder: ("outage", ("outage_id", "status", "ended_at")),
    SwitchingOrder: ("outage", ("outage_id", "is_current")),
    SwitchingStep: ("order__outage", ("operation_id", "done_at", "done_by_id")),
}
BATCH_ROWS = 500


class Journal:
    def __init__(self, outages: Sequence[Outage]) -> None:
        self.ids = [outage.pk for outage in outages]
        self.before = {model: self._rows(model) for model in _WATCHED}
        whole = (model for model, (_, columns) in _WATCHED.items() if not columns)
        self.last_ids = {model: model.objects.aggregate(last=Max("pk", default=0))["last"] for model in whole}

    def changes(self) -> Json:
        """Return, by table, the rows that were added, and the former values of those deleted and changed."""
        found = {}
        for model, before in self.before.items():
            after = self._rows(model)
            after |= _read(model, pk__in=before.keys() - after.keys())
            changed = {
                pk: {k: v for k, v in row.items() if after[pk][k] != v}
                for pk, row in before.items()
                if pk in after
            }
            own = {
                "added": [pk for pk in after if model in self.last_ids and pk > self.last_ids[model]],
                "deleted": [row for pk, row in before.items() if pk not in after and model in self.last_ids],
                "changed": [[pk, row] for pk, row in changed.items() if row],
            }
            if any(own.values()):
                found[model._meta.model_name] = own
        return found

    def _rows(self, model: Any) -> dict[int, Json]:
        rows = _read(model, **{f"{_WATCHED[model][0]}__in": self.ids})
        is_proposal = (pk for pk, row in rows.items() if model is CrewOrder and row["status"] == "proposed")
        for pk in list(is_proposal):  # every re-plan rewrites them
            del rows[pk]
        return rows


def revert(changes: Json) -> None:
    """Put back what `Journal.changes` gave."""
    for model in _WATCHED:
        if own := changes.get(model._meta.model_name):
            model.objects.filter(pk__in=own["added"]).delete()
            model.objects.bulk_create(
                (model(**_values(model, row)) for row in own["deleted"]), ignore_conflicts=True
            )
            alike: dict[str, tuple[Json, list[int]]] = {}
            for pk, row in own["changed"]:
                alike.setdefault(repr(row), (row, []))[1].append(pk)
            for row, ids in alike.values():
                for first in range(0, len(ids), BATCH_ROWS):
                    model.objects.filter(pk__in=ids[first : first + BATCH_ROWS]).update(**_values(model, row))


def _read(model: Any, **lookups: Any) -> dict[int, Json]:
    columns = dict.fromkeys(["id", *_WATCHED[model][1]]) if _WATCHED[model][1] else ()
    return {
        row["id"]: {
            key: value.isoformat() if isinstance(value, datetime) else value for key, value in row.items()
        }
        for row in model.objects.filter(**lookups).order_by().values(*columns)
    }


def _values(model: Any, row: Json) -> Json:
    fields = {field.attname: field for field in model._meta.concrete_fields}
    return {key: fields[key].to_python(value) for key, value in row.items() if key in fields}
