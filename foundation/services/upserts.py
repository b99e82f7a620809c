"""Adding and updating named rows in bulk, for importers whose table fits in memory."""

from collections.abc import Mapping, Sequence
from typing import Any

from foundation.errors import Origin
from foundation.services.imports import Counts, Intake

BATCH_ROWS = 1000


class Upsert:
    """The rows of `model` within `scope`, known by their `key` in any letter case. None is ever removed.

    `rows` replaces the default manager. Where two of them have one key, the later counts.
    """

    def __init__(
        self,
        intake: Intake,
        model: Any,
        scope: Mapping[str, Any],
        key: str,
        columns: Sequence[str],
        rows: Any = None,
    ) -> None:
        self._intake = intake
        self._model = model
        self._scope = scope
        self._key = key
        self._columns = columns
        rows = (model.objects if rows is None else rows).filter(**scope).values_list(key, "pk", *columns)
        self._rows = {row[0].lower(): (row[1], row[2:]) for row in rows.iterator()}
        self._seen: dict[str, Origin] = {}
        self._pending: list[Any] = []
        self._counts = Counts()

    def stored(self, name: str) -> dict[str, Any]:
        """The row's values so far; empty if it is new."""
        _, values = self._rows.get(name.lower(), (None, ()))
        return dict(zip(self._columns, values, strict=False))

    def put(self, name: str, values: Mapping[str, Any], origin: Origin) -> bool:
        """Returns whether it changed anything. A name given twice with different values is rejected."""
        pk, old = self._rows.get(name.lower(), (None, None))
        new = tuple(values[column] for column in self._columns)
        first = self._seen.setdefault(name.lower(), origin)
        if new == old:
            self._counts.unchanged += 1
            return False
        if first is not origin:
            self._intake.reject(f"{name} is given differently at {first}", origin)
            return False
        self._rows[name.lower()] = pk, new
        self._pending.append(self._model(pk=pk, **self._scope, **{self._key: name}, **values))
        if len(self._pending) >= BATCH_ROWS:
            self._write()
        return True

    def finish(self) -> Counts:
        self._write()
        return self._counts

    def _write(self) -> None:
        """Changes first, since a new row may take a unique value that one of them gives up."""
        changed = [row for row in self._pending if row.pk]
        new = [row for row in self._pending if not row.pk]
        rows = self._model.objects
        rows.bulk_create(changed, update_conflicts=True, update_fields=self._columns, unique_fields=["pk"])
        rows.bulk_create(new)
        self._counts.updated += len(changed)
        self._counts.created += len(new)
        self._pending = []
