"""Where messages wait, safe on disk, while another writer has the SQLite database."""

import json
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from django.db import connection

from outages.formats.messages import Incoming

TIMES = ("occurred_at", "alternative_at")
BATCH_ROWS = 20_000


def add(items: Mapping[str, Incoming], received_at: datetime) -> int:
    """Keep the messages by their keys, and return how many it did not have."""
    rows = [(key, received_at.isoformat(), _as_text(item)) for key, item in items.items()]
    with _opened() as database:
        return database.executemany("INSERT OR IGNORE INTO waiting VALUES (?, ?, ?)", rows).rowcount


def oldest() -> dict[datetime, dict[str, Incoming]]:
    """Return a batch, by the time of receipt and the key."""
    found: dict[datetime, dict[str, Incoming]] = {}
    if connection.vendor == "sqlite" and _path().exists():
        with _opened() as database:
            for key, at, text in database.execute(
                "SELECT * FROM waiting ORDER BY rowid LIMIT ?", [BATCH_ROWS]
            ):
                found.setdefault(datetime.fromisoformat(at), {})[key] = _from_text(text)
    return found


def remove(keys: Collection[str]) -> None:
    with _opened() as database:
        database.executemany("DELETE FROM waiting WHERE key = ?", ([key] for key in keys))


def _path() -> Path:
    return Path(f"{connection.settings_dict['NAME']}-inbox")


@contextmanager
def _opened() -> Iterator[sqlite3.Connection]:
    _path().touch(mode=0o600)
    with closing(sqlite3.connect(_path())) as database, database:
        database.execute(
            "CREATE TABLE IF NOT EXISTS waiting (key TEXT PRIMARY KEY, received_at TEXT, item TEXT)"
        )
        yield database


def _as_text(item: Incoming) -> str:
    fields = {name: getattr(item, name) for name in item.__dataclass_fields__ if name != "origin"}
    return json.dumps(fields, default=datetime.isoformat)


def _from_text(text: str) -> Incoming:
    fields = json.loads(text)
    return Incoming(
        **fields | {name: fields[name] and datetime.fromisoformat(fields[name]) for name in TIMES}
    )
