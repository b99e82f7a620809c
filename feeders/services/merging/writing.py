"""Writing a merge's rows in bulk. Columns are named as the model's fields, and JSON comes as values."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from django.db import models

from foundation.services import bulk

BATCH_ROWS = 20_000


def insert(
    model: Any, columns: Sequence[str], rows: Iterable[Sequence[Any]], fixed: Mapping[str, Any]
) -> list[int]:
    """Return the new ids, in order. The other columns take the fixed values, or else their defaults."""
    given = [model._meta.get_field(name) for name in columns]
    others = [field for field in model._meta.concrete_fields if not (field.primary_key or field in given)]
    rest = tuple(fixed.get(field.attname, field.get_default()) for field in others)
    fields = [*given, *others]
    return bulk.insert(
        model, [field.column for field in fields], _cells(fields, ((*row, *rest) for row in rows))
    )


def update(model: Any, rows: Sequence[tuple[int, Mapping[str, Any]]], unique: Sequence[str] = ()) -> None:
    """Two rows may swap their values in a unique column."""
    for column in unique:
        _update(model, [column], [(pk, f"\x01{pk}") for pk, cells in rows if column in cells])
    by_columns = defaultdict(list)
    for pk, cells in rows:
        by_columns[tuple(cells)].append((pk, *cells.values()))
    for columns, alike in by_columns.items():
        _update(model, columns, alike)


def _update(model: Any, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    fields = [model._meta.pk, *map(model._meta.get_field, columns)]
    names, cells = [field.column for field in fields[1:]], _cells(fields, rows)
    while names and (batch := list(islice(cells, BATCH_ROWS))):
        bulk.update(model, "id", names, batch)


def _cells(fields: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
    as_json = [at for at, field in enumerate(fields) if isinstance(field, models.JSONField)]
    for row in rows:
        if as_json:
            row = list(row)
            for at in as_json:
                row[at] = None if row[at] is None else json.dumps(row[at])
        yield row
