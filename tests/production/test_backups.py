"""Backup and restore, through the commands, between whole installations."""

import json
import shutil
import zipfile

import pytest

from tests.demo_installation import rows
from tests.production import servers
from tests.production.processes import feederwise, in_the_long_run, installation, needs_servers, python

pytestmark = in_the_long_run
DERIVED = ("reliability_daily", "reliability_staleday")  # made afresh after any migration
# Through the ORM and not the backup's own reader, so that a value which both mangle alike still shows.
CONTENTS = f"""
import hashlib, json, sqlalchemy
from django.apps import apps
from feeders.models.readings import READINGS
from foundation import bridge
tables = {{m._meta.db_table: list(m._base_manager.order_by("pk").values_list()) for m in apps.get_models(True)
          if m._meta.managed and not m._meta.db_table.startswith({DERIVED})}}
tables["readings"] = sorted(map(tuple, bridge.reading().execute(sqlalchemy.select(READINGS))))
def plain(rows):  # PostgreSQL's JSON has no 1.0 apart from 1, and no -0.0
    text = json.dumps(rows, default=lambda v: bytes(v).hex() if isinstance(v, memoryview | bytes) else str(v))
    return json.dumps(json.loads(text, parse_int=float, parse_float=lambda t: float(t) + 0), sort_keys=True)
print(json.dumps({{t: [len(r), hashlib.sha1(plain(r).encode()).hexdigest()] for t, r in tables.items()}}))
"""


def contents(environment):
    return json.loads(python(environment, CONTENTS))


@pytest.fixture(scope="module")
def utility(tmp_path_factory, demo_home):
    """The demo on SQLite, with an upload: its environment, its backup, and what it holds."""
    home = tmp_path_factory.mktemp("utility")
    environment = installation(home)
    shutil.copytree(demo_home, home, dirs_exist_ok=True)
    (home / "uploads/7").mkdir(parents=True, exist_ok=True)
    (home / "uploads/7/log.csv").write_text("start,customers\n")
    feederwise(environment, "backup", home / "backup.zip")
    assert rows(home, "DELETE FROM foundation_heartbeat RETURNING 1")  # a restored one must have none
    return environment, home / "backup.zip", contents(environment)


def assert_restored(utility, environment, home):
    original, _, expected = utility
    assert min(expected[table][0] for table in ("readings", "outages_outage", "reliability_study")) > 0
    assert contents(environment) == expected
    assert (home / "uploads/7/log.csv").read_text() == "start,customers\n"
    python(environment, "from outages.models import Crew; Crew.objects.create(name='With the next id')")
    ours, theirs = (
        json.loads(feederwise(each, "indices", "--json").stdout) for each in (environment, original)
    )
    assert ours["saidi_minutes"] == pytest.approx(theirs["saidi_minutes"])
    assert ours["major_event_days"] == theirs["major_event_days"]


def test_a_round_trip_and_what_is_refused(utility, tmp_path):
    environment, backup = installation(tmp_path), utility[1]
    feederwise(environment, "restore_backup", backup)
    assert_restored(utility, environment, tmp_path)
    assert backup.stat().st_mode & 0o077 == 0

    before, short = contents(environment), tmp_path / "short.zip"
    with zipfile.ZipFile(backup) as whole, zipfile.ZipFile(short, "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, b"" if name == "tables/outages_affectedload.jsonl" else whole.read(name))
    (tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:9999])
    for arguments, reason in [
        (["restore_backup", backup], "--replace"),
        (["restore_backup", short, "--replace"], "outages_affectedload has 0 rows"),
        (["restore_backup", tmp_path / "cut.zip", "--replace"], "not a whole backup"),
        (["backup", short], "overwrites nothing"),
    ]:
        done = feederwise(environment, *arguments, check=False)
        assert (done.returncode, reason in done.stderr, "Traceback" in done.stderr) == (1, True, False), (
            done.stderr
        )
    assert contents(environment) == before


def test_a_backup_of_an_earlier_schema_is_migrated(tmp_path):
    old, new = (installation(tmp_path / name) for name in ("old", "new"))
    feederwise(old, "migrate", "feeders", "0001")
    python(
        old,
        "from django.db.migrations.loader import MigrationLoader\n"
        "state = MigrationLoader(None).project_state(('feeders', '0001_initial'))\n"
        "state.apps.get_model('feeders', 'Network').objects.create(name='Kept')",
    )
    feederwise(old, "backup", tmp_path / "old.zip")
    feederwise(new, "restore_backup", tmp_path / "old.zip")
    assert python(new, "from feeders.models import Network; print(Network.objects.get())") == "Kept\n"


@needs_servers
def test_a_utility_moves_to_postgresql_and_back(utility, tmp_path):
    with servers.postgres() as server:
        environment = installation(tmp_path / "moved", DATABASE_URL=server.url())
        feederwise(environment, "migrate")
        feederwise(environment, "restore_backup", utility[1])
        feederwise(environment, "backup", tmp_path / "again.zip")
        assert_restored(utility, environment, tmp_path / "moved")
    back = installation(tmp_path / "back")
    feederwise(back, "restore_backup", tmp_path / "again.zip")
    assert contents(back) == utility[2]
