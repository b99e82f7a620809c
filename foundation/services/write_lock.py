"""SQLite has one writer at a time, and a long import holds up all the others."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import OperationalError, connection


@contextmanager
def waiting_at_most(seconds: float) -> Iterator[None]:
    """Let a write give up that soon. PostgreSQL has no such wait."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.cursor() as cursor:
        milliseconds = cursor.execute("PRAGMA busy_timeout").fetchone()[0]
        cursor.execute(f"PRAGMA busy_timeout = {round(seconds * 1000):d}")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {milliseconds:d}")


def is_busy(error: BaseException) -> bool:
    """Return whether the error means that another writer had the database."""
    name = getattr(error.__cause__, "sqlite_errorname", "")
    return isinstance(error, OperationalError) and name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
