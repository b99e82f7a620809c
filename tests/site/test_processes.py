"""The real processes: the embedded server, and a Celery worker on Redis and PostgreSQL."""

import json
import os
import shutil
import subprocess
from urllib.parse import urlsplit

import pytest
from django.conf import settings
from django.db import connection

from foundation.models import Job
from outages.models import Crew, CrewOrder
from tests.demo_installation import ANNOUNCEMENT, SERVE
from tests.demo_utility import simulate, store_network
from tests.production.processes import BIN, call, feederwise, installation, running
from tests.production.servers import eventually


def test_a_command_asks_for_migrate_first(tmp_path):
    done = subprocess.run(
        [BIN / "feederwise", "networks"], env=installation(tmp_path), capture_output=True, text=True
    )
    assert (done.returncode, "migrate" in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_the_demo_server_locates_a_posted_event_by_itself(demo_home, tmp_path):
    environment = installation(shutil.copytree(demo_home, tmp_path / "home"))
    with running(*SERVE, environment=environment) as server:
        site = json.loads(server.stdout.readline())
        token = feederwise(environment, "create_token", "admin").stdout.strip()
        event = simulate("north_l20")[0] | {"network": "demo"}
        url = call(f"{site['url']}api/v1/fault-events/", event, token)[1]["url"]
        result = eventually(lambda: call(url, token=token)[1], lambda found: found["status"] != "pending")
        assert call(f"{site['url']}ready/")[0] == 200
    first = json.loads((demo_home / ANNOUNCEMENT).read_text())
    assert (site["url"].startswith("http://127.0.0.1:"), len(first["password"])) == (True, 20)
    assert site["password"] is None  # shown only once
    assert (result["candidates"][0]["branch"], server.returncode) == ("north_l20", 0)


@pytest.mark.skipif(
    not (settings.CELERY_BROKER_URL and connection.vendor == "postgresql"),
    reason="needs DATABASE_URL and REDIS_URL",
)
def test_a_celery_worker_locates_a_posted_event(transactional_db, api, tmp_path):
    store_network()
    Crew.objects.create(name="Crew 1")
    server = urlsplit(os.environ["DATABASE_URL"])
    url = f"{server.scheme}://{server.netloc}/{connection.settings_dict['NAME']}?{server.query}"
    environment = installation(tmp_path, DATABASE_URL=url, REDIS_URL=settings.CELERY_BROKER_URL)
    options = ["--concurrency=1", "--queues=faults", "--without-mingle", "--without-gossip"]
    with running(BIN / "celery", "-A", "feederwise", "worker", *options, environment=environment):
        accepted = api.post("/api/v1/fault-events/", simulate("north_l20")[0] | {"network": "demo"})
        job = eventually(Job.objects.filter(kind="outages.locate_event").get, lambda job: job.finished_at)
    assert (accepted.status_code, job.status, job.attempt) == (202, "succeeded", 1)
    assert api.get(accepted["Location"]).json()["candidates"][0]["branch"] == "north_l20"
    assert "north_l20" in CrewOrder.objects.proposed()[0].branches
