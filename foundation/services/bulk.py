"""Writing more rows than there is time to make model instances of.

Each row holds the values of `key`, then those of `columns`. A JSON column's value comes as text.
"""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice
from typing import Any

from django.db import connection
from django.db.models.expressions import RawSQL

INSERTED_AT_ONCE = 20_000
ANALYZED_FROM = 2000
Rows = Iterable[Sequence[Any]]


def upsert(model: Any, key: Sequence[str], columns: Sequence[str], rows: Rows) -> None:
    names = [*key, *columns]
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns)
    insert = f"INSERT INTO {model._meta.db_table} ({', '.join(names)}) SELECT * FROM {{given}} WHERE true"
    _run(f"{insert} ON CONFLICT ({', '.join(key)}) DO UPDATE SET {changes}", model, names, rows)


def insert_new(model: Any, columns: Sequence[str], rows: Rows) -> int:
    """Return how many were inserted. A row that clashes with a stored one is left out."""
    insert = f"INSERT INTO {model._meta.db_table} ({', '.join(columns)}) SELECT * FROM {{given}} WHERE true"
    return _run(f"{insert} ON CONFLICT DO NOTHING", model, columns, rows)


def insert(model: Any, columns: Sequence[str], rows: Rows) -> list[int]:
    """Return the new rows' ids, in their order. The rows need not fit in memory."""
    table, waiting, ids = model._meta.db_table, iter(rows), list[int]()
    names = ", ".join(map(connection.ops.quote_name, columns))
    with connection.cursor() as cursor:
        while batch := list(islice(waiting, INSERTED_AT_ONCE)):
            if connection.vendor == "postgresql":
                next_ids = "SELECT nextval(%s::regclass) FROM generate_series(1, %s) ORDER BY 1"
                cursor.execute("SELECT pg_get_serial_sequence(%s, 'id')", [table])
                cursor.execute(next_ids, [cursor.fetchone()[0], len(batch)])
                new = [pk for (pk,) in cursor.fetchall()]
                with (
                    connection.wrap_database_errors,
                    cursor.copy(f"COPY {table} (id, {names}) FROM STDIN") as copy,
                ):
                    for pk, row in zip(new, batch, strict=True):
                        copy.write_row((pk, *row))
            else:
                places = ", ".join(["%s"] * len(columns))
                cursor.executemany(f"INSERT INTO {table} ({names}) VALUES ({places})", batch)
                cursor.execute("SELECT last_insert_rowid()")  # SQLite has one writer, so they follow on
                last = cursor.fetchone()[0]
                new = list(range(last - len(batch) + 1, last + 1))
            ids += new
        if connection.vendor == "postgresql" and len(ids) >= ANALYZED_FROM:
            cursor.execute(f"ANALYZE {table}")  # else it plans the next joins as for an empty table
    return ids


def among(ids: Iterable[int]) -> RawSQL:
    """Return the keys for an `__in` lookup. Django takes longer over a list than the database does."""
    return RawSQL("".join(f"{pk:d}, " for pk in ids) + "-1", ())


def moment(time: datetime) -> str:
    """As a row holds it."""
    return str(connection.ops.adapt_datetimefield_value(time))


def update(model: Any, key: str, columns: Sequence[str], rows: Rows) -> None:
    quoted = map(connection.ops.quote_name, columns)
    table, changes = model._meta.db_table, ", ".join(f"{name} = given.{name}" for name in quoted)
    _run(
        f"UPDATE {table} SET {changes} FROM {{given}} WHERE {table}.{key} = given.{key}",
        model,
        [key, *columns],
        rows,
    )


def _run(statement: str, model: Any, names: Sequence[str], rows: Rows) -> int:
    """SQLite is quick at a statement for each row. PostgreSQL is not, so it gets them all as one document."""
    if not (rows := list(rows)):
        return 0
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            types = [model._meta.get_field(name).cast_db_type(connection) for name in names]
            cells = ", ".join(f'(item ->> {at})::{types[at]} AS "{name}"' for at, name in enumerate(names))
            given = f"(SELECT {cells} FROM jsonb_array_elements(%s::jsonb) AS item) AS given"
            cursor.execute(statement.format(given=given), [json.dumps(rows)])
        else:
            cells = ", ".join(f'%s AS "{name}"' for name in names)
            cursor.executemany(statement.format(given=f"(SELECT {cells}) AS given"), rows)
        return int(cursor.rowcount)
