"""Real processes die at the worst moment. Every acknowledged event ends in one outage, with one result."""

import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count

import pytest

from feeders.engine.topology import Topology
from tests import demo_installation
from tests.demo_utility import read_elements, simulate
from tests.production.compose import PROXIED, deployment
from tests.production.processes import (
    BIN,
    call,
    feederwise,
    installation,
    kill,
    needs_servers,
    python,
    running,
)
from tests.production.servers import eventually

SET_UP = """
from feederwise.demo.network import store_customers, store_network
store_customers(store_network())
"""
WAKE_AGAIN = """
from foundation.models import Job
from foundation.services import jobs
for job in [*Job.objects.filter(queue="faults")] * 2:
    jobs.announce(job)
"""
RESULTS = """
    SELECT e.reference, e.outage_id FROM outages_faultevent e
    JOIN outages_location l ON l.event_id = e.id AND l.status = 'located'
    JOIN outages_outage o ON o.id = e.outage_id AND o.location_id = l.id AND o.status = 'reported'
"""
UNFINISHED = "SELECT count(*) FROM foundation_job WHERE status IN ('queued', 'running') AND queue = 'faults'"
# Stands in for the 30 s that a dead worker's lease would last.
LEASES_RUN_OUT = "UPDATE foundation_job SET lease_expires_at = created_at WHERE status = 'running'"

numbers = count(1)


def new_event(line="north_l20"):
    number = next(numbers)
    at = datetime(2026, 1, 2, tzinfo=UTC) + timedelta(hours=number)
    return simulate(line, event_id=f"E{number}", occurred_at=at)[0] | {"network": "demo"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with deployment(tmp_path_factory.mktemp("site"), FAULT_WORKERS="2") as site:
        site.migrate()
        python(site.environment, SET_UP)
        site.add_administrator()
        site.start("web", "faults", "planning", "beat")
        site.wait_until_ready()
        site.acknowledged = set()
        yield site


def post(site, event):
    """As a sender should: until it is acknowledged."""
    status = eventually(lambda: site.api("fault-events/", event)[0], lambda code: code in (200, 202))
    assert status in (200, 202)
    site.acknowledged.add(event["id"])
    return status


def assert_each_ends_once(site):
    assert eventually(lambda: site.rows(UNFINISHED) == [(0,)])
    results = site.rows(RESULTS)
    assert sorted(reference for reference, _ in results) == sorted(site.acknowledged)
    outages = [
        pk for (pk,) in site.rows("SELECT id FROM outages_outage WHERE status != 'merged' ORDER BY id")
    ]
    assert sorted(outage for _, outage in results) == outages
    orders = site.rows("SELECT outage_id, area->>'area' FROM outages_creworder")
    assert (sorted({outage for outage, _ in orders}), len(set(orders))) == (outages, len(orders))


@contextmanager
def stuck_at(site, table):
    """Holds up whoever writes to the table. Gives a function that waits until somebody is held."""
    waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
    with site.connect() as database:
        database.execute(f"LOCK TABLE {table} IN SHARE MODE")
        yield lambda: eventually(lambda: site.rows(waiting, table))


def execute(site, statement):
    with site.connect() as database:
        database.execute(statement)


@needs_servers
def test_a_worker_is_killed_in_the_middle_of_a_job(site):
    with stuck_at(site, "outages_location") as somebody_is_held:
        post(site, new_event())
        assert somebody_is_held()
        site.kill("faults")
    ((job,),) = site.rows("SELECT id FROM foundation_job WHERE status = 'running' AND kind LIKE '%%locate%%'")
    execute(site, LEASES_RUN_OUT)
    site.start("faults")
    assert_each_ends_once(site)
    assert site.rows("SELECT status, attempt FROM foundation_job WHERE id = %s", job) == [("succeeded", 2)]


@needs_servers
def test_the_web_process_is_killed_in_the_middle_of_a_request(site):
    event = new_event()
    with ThreadPoolExecutor() as pool, stuck_at(site, "outages_affectedload") as somebody_is_held:
        answer = pool.submit(site.api, "fault-events/", event)  # it has written the event and its outage
        assert somebody_is_held()
        site.kill("web")
    assert answer.result() == (None, None)
    assert_each_ends_once(site)
    site.start("web")
    assert post(site, event) == 202
    assert_each_ends_once(site)


@needs_servers
def test_redis_stops_and_comes_back_empty(site):
    site.kill("faults")
    execute(site, LEASES_RUN_OUT)
    post(site, new_event())  # its message is lost with Redis's memory
    site.redis.stop()
    event = new_event()
    assert site.api("fault-events/", event)[0] == 202  # and this one is never sent
    site.acknowledged.add(event["id"])
    site.redis.start()
    site.start("faults")
    assert_each_ends_once(site)

    subprocess.run(["redis-cli", "-p", str(site.redis.port), "flushall"], check=True, capture_output=True)
    post(site, new_event())
    assert_each_ends_once(site)


@needs_servers
def test_redis_hangs(site):
    events = [new_event() for _ in range(6)]  # more than the web process has threads
    with site.redis.hanging(), ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda event: site.api("fault-events/", event)[0], events)) == {202}
        assert (call(f"{site.url}/health/")[0], site.failing()) == (200, {"broker"})
    site.acknowledged |= {event["id"] for event in events}
    assert_each_ends_once(site)


@needs_servers
def test_the_clock_waits_for_no_fault_worker(site):
    ticked = "SELECT seen_at FROM foundation_heartbeat WHERE role = 'clock'"
    site.kill("faults")
    before = site.rows(ticked)
    assert eventually(lambda: site.rows(ticked) > before)
    execute(site, LEASES_RUN_OUT)
    site.start("faults")
    assert_each_ends_once(site)


@needs_servers
def test_postgresql_crashes_while_events_arrive(site):
    events = [new_event() for _ in range(12)]
    with ThreadPoolExecutor(2) as pool:
        sending = pool.map(lambda event: post(site, event), events)
        assert eventually(lambda: events[3]["id"] in site.acknowledged)
        site.postgres.stop("immediate")
        status, answer = site.api("fault-events/", events[-1])
        assert (status, "again" in answer["detail"]) == (503, True)
        site.postgres.start()
        list(sending)
    execute(site, f"{LEASES_RUN_OUT} AND started_at < pg_postmaster_start_time()")
    assert_each_ends_once(site)


@needs_servers
def test_everything_is_delivered_twice_and_two_workers_race_for_one_outage(site):
    event = new_event("mill_l10")
    demo = Topology(read_elements())
    loads = [load.name for load in demo.loads_below(demo.beyond("mill"))]
    of_loads = (
        "SELECT meter FROM feeders_customer JOIN feeders_load l ON l.id = load_id WHERE l.name = ANY(%s)"
    )
    meters = site.rows(of_loads, loads)
    gasps = [
        {"kind": "last_gasp", "meter": meter, "occurred_at": event["occurred_at"]} for (meter,) in meters
    ]
    requests = [("messages/", gasps[first::8]) for first in range(8)]
    requests.insert(4, ("fault-events/", event))
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda request: site.api(*request), [each for each in requests for _ in range(2)])
        assert sorted(status for status, _ in answers) == [200, *[202] * 17]
    site.acknowledged.add(event["id"])
    python(site.environment, WAKE_AGAIN)
    assert_each_ends_once(site)
    outage = dict(site.rows(RESULTS))[event["id"]]
    assert site.rows("SELECT outage_id, count(*) FROM outages_message GROUP BY 1") == [(outage, len(gasps))]
    assert site.api(f"outages/{outage}/")[1]["customers_off"] == len(gasps)
    assert site.rows("SELECT max(attempt) FROM foundation_job WHERE kind LIKE '%%messages'") == [(1,)]


@needs_servers
def test_a_job_that_always_fails_stops_shows_and_blocks_no_other(site):
    queueing = (
        "from foundation.services import jobs; print(jobs.enqueue('outages.locate_event', event_id=0).pk)"
    )
    route = f"jobs/{python(site.environment, queueing).strip()}/"
    post(site, new_event())
    assert eventually(lambda: len(site.rows(RESULTS)) == len(site.acknowledged))
    assert site.api(route)[1]["status"] != "failed"
    job = eventually(lambda: site.api(route)[1], lambda found: found["status"] == "failed")
    assert (job["attempt"], "DoesNotExist" in job["error"]) == (3, True)
    metrics = site.api("metrics/")[1]
    assert 'feederwise_jobs{queue="faults",status="failed"} 1.0' in metrics

    ((event_id,),) = site.rows("SELECT max(id) FROM outages_faultevent")
    mended = json.dumps({"event_id": event_id})
    execute(site, f"UPDATE foundation_job SET arguments = '{mended}' WHERE status = 'failed'")
    assert site.api(f"{route}retry/", {})[0] == 200
    assert eventually(lambda: site.api(route)[1]["status"] == "succeeded")
    assert_each_ends_once(site)


@needs_servers
def test_of_two_staff_who_edit_one_outage_the_second_is_told(site):
    post(site, event := new_event())
    assert_each_ends_once(site)
    route = f"outages/{dict(site.rows(RESULTS))[event['id']]}/"
    revision = site.api(route)[1]["revision"]

    def write(notes):
        body = {"notes": notes, "revision": revision}
        return call(f"{site.url}/api/v1/{route}", body, site.token, method="PATCH", **PROXIED)[0]

    with ThreadPoolExecutor() as pool:
        statuses = dict(zip("abcd", pool.map(write, "abcd"), strict=True))
    assert sorted(statuses.values()) == [200, 409, 409, 409]
    assert statuses[site.api(route)[1]["notes"]] == 200


def test_the_embedded_server_is_killed_with_jobs_under_way(demo_home, tmp_path):
    shutil.copytree(demo_home, tmp_path, dirs_exist_ok=True)
    environment, events = installation(tmp_path), [new_event() for _ in range(6)]
    serve = (BIN / "feederwise", "serve", "--port=0", "--json")
    rows = partial(demo_installation.rows, tmp_path)
    outages_before = rows("SELECT count(*) FROM outages_outage")[0][0]
    with running(*serve, environment=environment) as server, ThreadPoolExecutor(6) as pool:
        url = f"{json.loads(server.stdout.readline())['url']}api/v1/fault-events/"
        token = feederwise(environment, "create_token", "admin").stdout.strip()
        assert set(pool.map(lambda event: call(url, event, token)[0], events)) == {202}
        kill(server)
    assert rows(UNFINISHED) != [(0,)]
    rows(LEASES_RUN_OUT)
    with running(*serve, environment=environment):
        assert eventually(lambda: rows(UNFINISHED) == [(0,)])
    ours = [row for row in rows(RESULTS) if row[0] in {event["id"] for event in events}]
    assert (len(ours), len({outage for _, outage in ours})) == (6, 6)
    assert rows("SELECT count(*) FROM outages_outage") == [(outages_before + 6,)]
