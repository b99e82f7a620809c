import fcntl
import io
import json
import os
import shutil
from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import connection
from django.db.models.signals import post_migrate
from django.dispatch import receiver
from rest_framework.test import APIClient

from feeders.models.assumptions import DamageFunction
from feederwise.demo import loader
from foundation.models import ApiToken, Job
from foundation.services import tokens, worker
from tests import demo_installation
from tests import town as small_network

SLOW_FOLDERS = {"access", "production", "site", "workspace"}


def pytest_collection_modifyitems(items):
    """The slow ones first, so that no worker is left alone with them at the end."""
    items.sort(key=lambda item: item.path.parent.name not in SLOW_FOLDERS)


@receiver(post_migrate, sender=apps.get_app_config("feeders"))
def restore_shipped_rows(**signal):
    """A test with real transactions empties every table, and only a migration has filled this one."""
    if not DamageFunction.objects.exists():
        import_module("migrations.feeders.0002_study_assumptions").add_damage_functions(apps, None)


@pytest.fixture(autouse=True)
def leases_within_a_test(request, monkeypatch):
    """A lease is renewed on another connection, to which a job in the test's transaction looks cancelled."""
    if "transactional_db" not in request.fixturenames:
        monkeypatch.setattr(worker, "HEARTBEAT_SECONDS", 3600)


@pytest.fixture
def town(db):
    return small_network.store()


@pytest.fixture
def api(admin_user):
    """An API client that sends an administrator's token."""
    client = APIClient()
    client.default_format = "json"
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {tokens.issue(ApiToken(name='tests', user=admin_user))}")
    return client


@pytest.fixture
def command(db):
    """Runs a command. Gives its output as text, or with --json parsed: a list if it has several lines."""

    def run(*arguments):
        output = io.StringIO()
        call_command(*map(str, arguments), stdout=output)
        if "--json" not in arguments:
            return output.getvalue()
        values = [json.loads(line) for line in output.getvalue().splitlines()]
        return values[0] if len(values) == 1 else values

    return run


@pytest.fixture
def run_jobs(db):
    """Runs what is queued, as a worker would, and fails if a job does."""

    def run():
        while any(worker.run_next(queue) for queue in Job.Queue.values):
            pass
        assert list(Job.objects.exclude(error="").values_list("kind", "error")) == []

    return run


@pytest.fixture(scope="session")
def demo_home(tmp_path_factory):
    """A data folder as `make run` leaves it, with its jobs done. Built once a run: copy it."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with (shared / "demo.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (shared / "demo").exists():
            draft = tmp_path_factory.mktemp("demo")
            demo_installation.build(draft)
            draft.rename(shared / "demo")
    return shared / "demo"


@pytest.fixture
def demo(db, request, run_jobs, tmp_path):
    """The demo in the test's own database, with its jobs done."""
    if connection.vendor == "sqlite":
        # Even reading makes files come and go in the folder, which another worker may be copying.
        demo_installation.copy_rows(shutil.copytree(request.getfixturevalue("demo_home"), tmp_path / "demo"))
    else:
        loader.load()
        run_jobs()
    yield
    ContentType.objects.clear_cache()
