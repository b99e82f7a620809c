"""Imports, studies, and people who do the same thing at the same moment, on PostgreSQL, Redis and Celery."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import requests

from tests.demo_utility import simulate
from tests.production.compose import deployment
from tests.production.processes import feederwise, needs_servers, python
from tests.production.servers import eventually

pytestmark = needs_servers

SET_UP = """
from django.contrib.auth.models import User
from django.test import Client
import numpy as np
from feederwise.demo import assets
from feederwise.demo.network import store_network
assets.load(store_network(), np.random.default_rng(0))
(browser := Client()).force_login(User.objects.get())
print(browser.cookies["sessionid"].value)
"""
LOG = "id,start,duration_minutes,customers\n1,2025-03-01 10:00,60,100\n2,2025-04-01 10:00,30,50\n"
GASPS = [
    {"kind": "last_gasp", "meter": f"unknown-{n}", "occurred_at": "2025-06-10T12:00Z"} for n in range(50)
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with deployment(tmp_path_factory.mktemp("site"), FEEDERWISE_HTTPS="0", PLANNING_WORKERS="2") as site:
        site.migrate()
        site.add_administrator()
        site.web = requests.Session()
        site.web.trust_env = False
        site.web.cookies["sessionid"] = python(site.environment, SET_UP).strip()
        site.start("web", "faults", "planning", "beat")
        site.wait_until_ready()
        yield site


def at_once(site, table, *steps):
    """Lets none of them write to the table until all have got that far, or wait for one who has."""
    waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
    with ThreadPoolExecutor(len(steps)) as pool:
        with site.connect() as database:
            database.execute(f"LOCK TABLE {table} IN SHARE MODE")
            answers = [pool.submit(step) for step in steps]
            eventually(lambda: site.rows(waiting)[0][0] >= len(steps) or any(each.done() for each in answers))
            assert [answer.result() for answer in answers if answer.done()] == []
        return [answer.result() for answer in answers]


def twice(site, table, route, body):
    return sorted(at_once(site, table, *[lambda: site.api(route, body)] * 2), key=lambda answer: answer[0])


def finish_jobs(site):
    unfinished = "SELECT count(*) FROM foundation_job WHERE status IN ('queued', 'running')"
    assert eventually(lambda: site.rows(unfinished) == [(0,)])
    assert site.rows("SELECT kind, error FROM foundation_job WHERE error <> ''") == []


@pytest.mark.parametrize(
    ("table", "route", "body"),
    [
        ("assetmgmt_asset", "assets/", {"name": "pole 1", "asset_class": "Pole"}),
        ("feeders_load", "loads/", {"network": "demo", "name": "new", "bus": "westgate", "kw": 1}),
        ("feeders_customer", "customers/", {"network": "demo", "account": "new", "load": "new"}),
        ("outages_crew", "crews/", {"name": "Blue"}),
        ("reliability_customersserved", "customers-served/", {"year": 2025, "customers": 1000}),
    ],
)
def test_of_two_identical_creations_one_is_refused(site, table, route, body):
    before = site.rows(f"SELECT count(*) FROM {table}")[0][0]
    first, second = twice(site, table, route, body)
    assert (first[0], second[0] in (400, 409)) == (201, True), (first, second)
    assert site.rows(f"SELECT count(*) FROM {table}") == [(before + 1,)]


def test_a_double_click_on_save_is_told_that_the_row_exists(site):
    url = f"{site.url}/admin/outages/crew/add/"
    form = {
        "name": "Red",
        "csrfmiddlewaretoken": re.search(r'token" value="(\w+)', site.web.get(url).text)[1],
    }
    pages = at_once(site, "outages_crew", *[lambda: site.web.post(url, form, allow_redirects=False)] * 2)
    assert sorted(page.status_code for page in pages) == [200, 302]


def test_of_two_copies_of_a_batch_one_creates_it(site):
    answers = twice(site, "outages_message", "messages/", GASPS)
    assert sorted((each["created"], each["unchanged"]) for _, each in answers) == [(0, 50), (50, 0)]


def test_a_file_that_is_uploaded_twice_is_imported_once(site):
    for _ in range(2):
        answer = site.web.post(
            f"{site.url}/api/v1/imports/",
            {"importer": "outages"},
            files={"files": ("log.csv", LOG)},
            headers={"Authorization": f"Bearer {site.token}"},
        )
        assert answer.status_code == 202, answer.text
    finish_jobs(site)
    assert sorted(each["created"] for each in site.api("imports/")[1]["results"]) == [0, 2]
    _, indices = site.api("indices/?from=2025-01-01&to=2025-05-31")
    assert indices["customer_minutes"] == 60 * 100 + 30 * 50


def test_a_worker_does_a_study_as_the_command_does(site):
    _, study = site.api("studies/assessment/", {"network": "demo"})
    finish_jobs(site)
    _, done = site.api(f"studies/{study['id']}/")
    direct = json.loads(feederwise(site.environment, "assess", "--network=demo", "--json").stdout)
    assert done["result"]["system"]["saifi"] == pytest.approx(direct["system"]["saifi"])


def test_of_two_dispatchers_who_send_their_crews_to_one_order_one_is_told(site):
    crews = ["Green", "Grey"]
    for name in crews:
        site.api("crews/", {"name": name})
    site.api("fault-events/", simulate("north_l20")[0] | {"network": "demo"})
    finish_jobs(site)
    order = site.api("dispatch/")[1]["proposed"][0]["id"]
    sendings = (partial(site.api, f"crew-orders/{order}/send/", {"crews": [name]}) for name in crews)
    assert sorted(status for status, _ in at_once(site, "outages_creworder", *sendings)) == [200, 409]
    assert site.rows("SELECT id FROM outages_creworder WHERE status = 'issued'") == [(order,)]


def test_of_two_drafts_for_one_budget_that_are_approved_at_once_one_is_refused(site):
    site.api("assets/score/", {})
    finish_jobs(site)
    for name in ("one", "other"):
        site.api("maintenance/plan/", {"network": "demo", "name": name, "years": 1, "budget": 90_000})
    finish_jobs(site)
    routes = [
        f"maintenance-plans/{each['id']}/approve/" for each in site.api("maintenance-plans/")[1]["results"]
    ]
    answers = at_once(site, "assetmgmt_workorder", *(partial(site.api, route, {}) for route in routes))
    assert sorted(status < 300 or status for status, _ in answers) == [True, 409]
    assert site.rows("SELECT count(DISTINCT status), count(*) FROM assetmgmt_maintenanceplan") == [(2, 2)]
