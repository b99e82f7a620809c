"""Storing readings. One is known by its IED, time and phase, so a replay adds nothing."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import sqlalchemy as sa
from django.db import IntegrityError, connection, transaction
from django.utils import timezone
from sqlalchemy.dialects import postgresql, sqlite

from feeders.formats.readings import QUANTITIES, Reading, from_json
from feeders.models import Ied, Network
from feeders.models.readings import READINGS
from feeders.services.readings import partitions
from foundation import bridge
from foundation.errors import InputError, Origin, Problem

BATCH_ROWS = 20_000
MOST_PROBLEMS = 100

_KEY = READINGS.primary_key.columns.keys()
_COLUMNS = READINGS.columns.keys()
_NO_VALUES = (None,) * len(QUANTITIES)
_STAGED = sa.table("staged_readings", *map(sa.column, _COLUMNS))


@dataclass
class Stored:
    created: int = 0
    updated: int = 0
    unchanged: int = 0  # with those that have no value, and those that come again in the same batch
    contradicted: Reading | None = None  # the first that came again with another value


def ied_ids(network: Network) -> dict[str, int]:
    return {name.lower(): pk for name, pk in Ied.objects.filter(network=network).values_list("name", "pk")}


def store(readings: Iterable[Reading]) -> Stored:
    """All or none, in constant memory. A later value replaces an earlier one; a missing value does not.

    The caller answers for the IEDs' ids, which `ied_ids` gives.
    """
    stored, waiting = Stored(), iter(readings)
    with bridge.writing() as database:
        on_postgresql = database.dialect.name == "postgresql"
        while batch := list(islice(waiting, BATCH_ROWS)):
            rows = _merged(batch, stored)
            created, updated = len(rows), 0
            if on_postgresql:
                partitions.provide(database, (row.time for row in rows))
            if rows and not (on_postgresql and _copy_if_all_new(rows)):
                insert, run = (_load_postgresql if on_postgresql else _load_sqlite)(database, rows)
                created = run(insert.on_conflict_do_nothing())
                updated = run(_correcting(insert)) if created < len(rows) else 0
            stored.created += created
            stored.updated += updated
            stored.unchanged += len(batch) - created - updated
    return stored


def store_json(network: Network, items: Sequence[Any]) -> Stored:
    """A refusal numbers the items from 1, as rows."""
    ids, zone = ied_ids(network), timezone.get_default_timezone()
    readings, problems = [], []
    for row, item in enumerate(items, 1):
        try:
            readings.append(from_json(item, ids, zone))
        except InputError as error:
            problems.append(Problem(str(error), Origin(row=row)))
            if len(problems) == MOST_PROBLEMS:
                break
    if problems:
        raise InputError(problems)
    return store(readings)


def forget(ied_id: int | None) -> None:
    """Delete the readings of one IED, or with None of all."""
    with bridge.writing() as database:
        database.execute(
            READINGS.delete().where(sa.true() if ied_id is None else READINGS.c.ied_id == ied_id)
        )


def _merged(batch: list[Reading], stored: Stored) -> list[Reading]:
    by_key: dict[tuple[Any, ...], Reading] = {}
    for reading in batch:
        if reading[3:] == _NO_VALUES:
            continue
        if (earlier := by_key.setdefault(reading[:3], reading)) is not reading:
            pairs: list[tuple[Any, Any]] = list(zip(earlier, reading, strict=True))
            by_key[reading[:3]] = Reading(*(old if new is None else new for old, new in pairs))
            if any(old != new and None not in (old, new) for old, new in pairs):
                stored.contradicted = stored.contradicted or reading
    return list(by_key.values())


def _correcting(insert: Any) -> Any:
    merged = {name: sa.func.coalesce(insert.excluded[name], READINGS.c[name]) for name in QUANTITIES}
    differs = sa.or_(*(value.is_distinct_from(READINGS.c[name]) for name, value in merged.items()))
    return insert.on_conflict_do_update(index_elements=_KEY, set_=merged, where=differs)


def _copy_if_all_new(rows: list[Reading]) -> bool:
    """The usual case, which needs no staging."""
    try:
        with transaction.atomic():
            _copy(READINGS.name, sorted(rows))  # so that two writers of the same readings cannot deadlock
    except IntegrityError:
        return False
    return True


def _copy(table: str, rows: list[Reading]) -> None:
    with (
        connection.wrap_database_errors,
        connection.cursor() as cursor,
        cursor.copy(f"COPY {table} FROM STDIN (FORMAT BINARY)") as copy,
    ):
        copy.set_types(["int8", "timestamptz", "varchar", *["float8"] * len(QUANTITIES)])
        for row in rows:
            copy.write_row(row)


def _load_postgresql(database: sa.Connection, rows: list[Reading]) -> tuple[Any, Callable[[Any], int]]:
    """The statement that inserts the rows, and what runs it. COPY cannot skip repeats, so it is staged."""
    database.exec_driver_sql(f"CREATE TEMPORARY TABLE IF NOT EXISTS {_STAGED.name} (LIKE {READINGS.name})")
    database.exec_driver_sql(f"TRUNCATE {_STAGED.name}")
    _copy(_STAGED.name, rows)
    # In the order of the key, so that two writers of the same readings cannot deadlock.
    staged = sa.select(_STAGED).order_by(*(_STAGED.c[name] for name in _KEY))
    insert = postgresql.insert(READINGS).from_select(_COLUMNS, staged)
    return insert, lambda each: database.execute(each.execution_options(preserve_rowcount=True)).rowcount


def _load_sqlite(database: sa.Connection, rows: list[Reading]) -> tuple[Any, Callable[[Any], int]]:
    """Plain tuples go in several times faster than through SQLAlchemy's own binding."""
    bind = bridge.UtcDateTime().process_bind_param
    times = {time: bind(time, database.dialect) for time in {row.time for row in rows}}
    bound = sorted((row[0], times[row[1]], *row[2:]) for row in rows)
    insert = sqlite.insert(READINGS)
    return insert, lambda each: database.exec_driver_sql(str(each.compile(database)), bound).rowcount
