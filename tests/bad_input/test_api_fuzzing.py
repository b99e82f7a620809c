"""No request gets a 500: those that Schemathesis makes from our schema, and good ones with a field spoilt."""

import json
import logging
import random
import traceback
from datetime import date
from unittest import mock

import pytest
import schemathesis
from django.contrib.auth.models import User
from django.core import signals
from django.core.handlers.wsgi import WSGIHandler
from django.db import close_old_connections
from hypothesis import given
from hypothesis import strategies as st

from outages.api.fault_schema import EXAMPLE_EVENT
from tests.access.routes import routes
from tests.access.utility import NETWORK, SENT, api_of, undone
from tests.bad_input.depth import DEPTH, examples
from tests.sweeps import sweep

pytestmark = sweep

NEVER_RIGHT = {
    "number": [float("nan"), float("inf"), 10**30, "NaN", "-1e999"],
    "text": ["a\0b", "a\ud800"],
    "time": ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "9999-12-31"],
}
SELDOM_RIGHT = [None, "", -1, 0, 2**31, 1e15, -1e15, 1e-300, True, [], [[]], {}, "x" * 300, "²", "2999-12-31"]
SELDOM_RIGHT += [[{}], "x" * 70_000]


@pytest.fixture
def api(utility):
    return api_of(User.objects.get(username="administrator"))


@pytest.fixture
def crashes(api):
    """Where each exception that reached Django came from, and an address that caused it."""
    found = {}

    def note(request, **signal):
        lines = traceback.format_exc().splitlines()
        ours = [line.strip() for line in lines if "File" in line and "site-packages" not in line]
        found.setdefault(
            f"{ours[-1:]} {lines[-1][:200]}", f"{request.method} {request.get_full_path()[:200]}"
        )

    api.raise_request_exception = False
    logging.disable(logging.ERROR)
    signals.got_request_exception.connect(note)
    yield found
    signals.got_request_exception.disconnect(note)
    logging.disable(logging.NOTSET)


@pytest.fixture
def application():
    """Within the test's transaction, which the end of a request would otherwise close."""
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield WSGIHandler()
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


def test_a_crash_would_be_seen(api, crashes):
    with mock.patch("foundation.api.jobs.JobViewSet.filter_queryset", side_effect=KeyError("planted")):
        assert api.get("/api/v1/jobs/").status_code == 500
    assert list(crashes.values()) == ["GET /api/v1/jobs/"]


def test_schemathesis(api, crashes, application):
    headers = {"Authorization": api.defaults["HTTP_AUTHORIZATION"]}
    schema = schemathesis.openapi.from_wsgi("/api/schema/?format=json", application, headers=headers)
    real = {route.template.replace("%(pk)s", "{id}"): route.urls()[0] for route in routes() if route.is_api}
    operations, statuses = [each.ok() for each in schema.get_all_operations()], set()
    if DEPTH == 1:  # PATCH and PUT take the same fields as POST, and `test_a_spoilt_field` covers them
        operations = [each for each in operations if each.method == "post" or len(each.query) > 2]

    for operation in operations:
        modes = [operation.as_strategy(mode) for mode in schemathesis.GenerationMode]

        @examples(2)
        @given(st.one_of(modes[: 1 if DEPTH == 1 else 2]), st.integers(0, 3))
        def ask(case, luck):
            if luck < 3:  # real rows, so that it gets beyond the first look-up
                _aim(case, real.get(case.path, ""))
            with undone():
                statuses.add(case.call(headers=headers).status_code)

        ask()
    assert crashes == {}
    assert {200, 201, 400} <= statuses
    assert max(statuses) < 500


def _aim(case, url):
    for part in (case.query, case.body):
        if isinstance(part, dict) and "network" in part:
            part["network"] = NETWORK
    if url and "id" in (case.path_parameters or {}):
        case.path_parameters["id"] = url.split("/")[4]


def good_requests(api):
    """Those that built the utility, and an edit of each kind of row."""
    yield from (("POST", url, body) for url, body in SENT.items())
    event = EXAMPLE_EVENT | {"network": NETWORK, "root": EXAMPLE_EVENT["root"] | {"ied": "R1"}, "meters": {}}
    yield "POST", "/api/v1/fault-events/", event
    for route in routes():
        if route.is_api and "PATCH" in route.methods and route.name != "outage-detail":
            url = route.urls()[0]
            if (row := api.get(url)).status_code == 200:
                described = api.options(url).json().get("actions", {}).get("PUT", {})
                writable = (name for name, field in described.items() if not field["read_only"])
                yield "PATCH", url, {name: row.json()[name] for name in writable if name in row.json()}


def leaves(value, path=()):
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value[:1]):
            yield from leaves(item, (*path, key))
    elif path:
        yield path, value


def spoilt(body, path, value):
    body = body.copy()
    body[path[0]] = spoilt(body[path[0]], path[1:], value) if path[1:] else value
    return body


def kind_of(value):
    if isinstance(value, str):
        try:
            date.fromisoformat(value[:10])
        except ValueError:
            return "text"
        return "time"
    return "number" if type(value) in (int, float) else None


def test_a_spoilt_field_is_refused_by_name(api, crashes):
    chance, wrong, count = random.Random(0), [], 0
    for method, url, body in list(good_requests(api)):
        for path, good in leaves(body):
            field = [key for key in path if isinstance(key, str)][-1]
            never = NEVER_RIGHT.get(kind_of(good), [])
            if (url, field) == ("/api/v1/messages/", "note"):
                never = []  # a call is too precious to refuse: what cannot be printed becomes a space
            values = [*never, *SELDOM_RIGHT]
            for value in values if DEPTH > 1 else [chance.choice(never or values)]:
                with undone():
                    answer = api.generic(
                        method, url, json.dumps(spoilt(body, path, value)), "application/json"
                    )
                is_named = answer.status_code == 400 and field in answer.text.lower()
                if answer.status_code >= 500 or (any(value is each for each in never) and not is_named):
                    wrong.append(f"{method} {url} {field}={value!r:.30}: {answer.content[:100]}")
                count += 1
    assert crashes == {}
    assert wrong == []
    assert count > 300


def test_no_route_crashes_on_a_body_that_is_no_object_or_has_empty_rows_or_a_long_name(api, crashes):
    for route in (each for each in routes() if each.is_api):
        for method in {"POST", "PATCH"} & {*route.methods}:
            url = route.urls()[0]
            good = SENT[url] if isinstance(SENT.get(url), dict) else {}
            rows = {name: [{}] for name in ("stages", "devices", "changes", "results", "readings")}
            for body in (
                None,
                7,
                [None],
                good | {"name": "x" * 70_000},
                *(good | dict([row]) for row in rows.items()),
            ):
                with undone():
                    api.generic(method, url, json.dumps(body), "application/json")
    assert crashes == {}
