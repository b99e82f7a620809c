"""The demo as a new user gets it, on SQLite. It is slow to build, so tests share one."""

import sqlite3
from contextlib import closing

from django.contrib.contenttypes.models import ContentType
from django.db import connection

from tests.production.processes import BIN, installation, running
from tests.production.servers import eventually

SERVE = (BIN / "feederwise", "serve", "--demo", "--port=0", "--json")
ANNOUNCEMENT = "announcement.json"  # what the first server printed


def rows(home, query):
    with closing(sqlite3.connect(home / "feederwise.sqlite3", timeout=60)) as database, database:
        return database.execute(query).fetchall()


def build(home):
    with running(*SERVE, environment=installation(home)) as server:
        (home / ANNOUNCEMENT).write_text(server.stdout.readline())
        eventually(lambda: not rows(home, "SELECT 1 FROM foundation_job WHERE finished_at IS NULL"))
    assert rows(home, "SELECT kind, error FROM foundation_job WHERE status != 'succeeded'") == []


def copy_rows(home):
    """Into the test's transaction, in place of what is there."""
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"DELETE FROM {table}")
            if found := rows(home, f"SELECT * FROM {table}"):
                cursor.executemany(f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(found[0]))})", found)
    ContentType.objects.clear_cache()
