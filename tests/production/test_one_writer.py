"""SQLite while a long import has the database, and PostgreSQL behind a pooler."""

import sqlite3
from contextlib import closing, contextmanager

import pytest
from django.db import connection, transaction

from foundation.models import Job
from foundation.services import clock, write_lock
from outages.models import Message, Outage
from outages.services.messages import inbox
from tests import town

on_sqlite = pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL takes several writers")
MESSAGES = "/api/v1/messages/"


def gasps(*meters):
    return [{"kind": "last_gasp", "meter": meter, "occurred_at": town.at(0).isoformat()} for meter in meters]


@contextmanager
def another_writer():
    with closing(sqlite3.connect(connection.settings_dict["NAME"])) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


@on_sqlite
def test_messages_are_taken_meanwhile_and_worked_in_afterwards(transactional_db, api, run_jobs):
    town.store()

    def receipt(*meters):
        answer = api.post(MESSAGES, gasps(*meters))
        assert answer.status_code == 202
        return answer.json()["created"], answer.json()["unchanged"], len(answer.json()["unmatched"])

    assert receipt("m-ld-1") == (1, 0, 0)
    with another_writer():
        assert receipt("m-ld-1", "m-ld-2", "m-le-1", "unknown") == (3, 1, 1)
        assert receipt("m-le-1", "m-le-2") == (1, 1, 0)
        assert api.post(MESSAGES, [*gasps("m-la-1"), {"kind": "nonsense"}]).status_code == 400
    assert Message.objects.count() == 1
    clock.tick()
    run_jobs()
    assert (Message.objects.count(), inbox.oldest()) == (5, {})
    assert list(Outage.objects.values_list("device__name", "customers_off")) == [("F1", 30)]


@on_sqlite
def test_any_other_write_is_asked_to_try_again(transactional_db, api):
    with another_writer(), write_lock.waiting_at_most(0):
        answer = api.post("/api/v1/crews/", {"name": "Blue"})
    assert (answer.status_code, answer["Retry-After"], "busy" in answer.text) == (503, "5", True)


@pytest.mark.skipif(connection.vendor != "postgresql", reason="only PostgreSQL has cursors on the server")
def test_no_cursor_outlives_a_transaction(transactional_db):
    def cursors_while_reading():
        next(rows := Job.objects.iterator(1))
        with connection.cursor() as cursor:
            cursor.execute("SELECT count(*) FROM pg_cursors WHERE name LIKE '_django%%'")
            rows.close()
            return cursor.fetchone()[0]

    Job.objects.bulk_create(Job(kind="any") for _ in range(3))
    assert cursors_while_reading() == 0
    with transaction.atomic():
        assert cursors_while_reading() == 1
