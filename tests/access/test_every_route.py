"""Every page, form, list action and API route, as a stranger, as each role and with each scope of token.

The routes come from the URL resolver and the forms from the pages, so a new one is tried unlisted.
"""

import csv
import gc
import io
import logging
from contextlib import contextmanager, nullcontext
from fnmatch import fnmatchcase
from functools import cache
from itertools import product
from unittest import mock
from urllib.parse import urlsplit

import pytest
from django.contrib import admin
from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import User
from django.template.response import SimpleTemplateResponse
from django.test import Client
from django.urls import resolve
from rest_framework.test import APIClient

from foundation.models import Import
from foundation.services import tokens
from tests.access.routes import Page, attempt, is_refusal, routes, text_of
from tests.access.utility import MARKUP, PRIVATE, ROLES, api_of, browser_of, undone
from tests.sweeps import sweep

pytestmark = [sweep, pytest.mark.usefixtures("utility")]

METHODS = ("GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE")
PUBLIC = ("/", "/admin/login/", "/admin/logout/", "/oidc/start/", "/oidc/callback/")
# These show only what the user's permissions allow, which for staff with no role must be nothing.
FOR_ALL_STAFF = (
    *("/admin/", "/admin/search/", "/admin/jsi18n/", "/admin/password_change/*"),
    *("/admin/find/", "/admin/settings/", "/admin/terms/"),
    *("/api/docs/", "/api/schema/", "/api/v1/importers/", "/api/v1/imports/*"),
)
INGEST = {
    f"/api/v1/{route}/"
    for route in ("fault-events", "messages", "messages/cim", "recordings", "sag-reports", "readings")
}
ONLY_FOR_ADMINISTRATORS = ("auth.*", "auditlog.*", "foundation.schedule")
_STAFF = "foundation.apitoken foundation.job foundation.import "
MAY_CHANGE = {
    "viewer": "foundation.apitoken",
    "dispatcher": _STAFF
    + "outages.outage outages.message outages.faultevent outages.recording outages.sagreport "
    "outages.evidence outages.crew outages.creworder outages.switchingorder feeders.switching",
    "asset-engineer": _STAFF + "assetmgmt.*",
    "planner": _STAFF + "reliability.* outages.outage outages.causeword feeders.network feeders.bus "
    "feeders.branch feeders.source feeders.device feeders.regulator feeders.load feeders.generator "
    "feeders.shunt feeders.ied feeders.reading feeders.studysettings feeders.damagefunction",
}
# Forms that stand on the pages of another table than the one that they change.
FILED_ELSEWHERE = {"switch_over": "feeders.switching", "outages_meter_placement": "feeders.ied"}


def among(text, patterns):
    return any(fnmatchcase(text, pattern) for pattern in patterns)


def user(name):
    return User.objects.get(username=name)


@pytest.fixture(scope="module")
def api_routes(built_utility):
    return [(route, route.urls()[0]) for route in routes() if route.is_api]


def subject_of(route):
    needed = route.view.initkwargs.get("required_permission") or getattr(
        route.view.cls, "required_permission", None
    )
    if needed:
        return f"{needed.partition('.')[0]}.{needed.partition('_')[2]}"
    return route.model._meta.label_lower if route.model else ""


def call(client, method, url):
    return attempt(client.generic, method, url, "{}", "application/json")


def followed(client, method, url, **options):
    """Short of the sign-in page and the home page, which are slow to draw."""
    response = client.generic(method, url, **options)
    while response.status_code in (301, 302) and not is_refusal(response):
        if (url := response["Location"]) == "/admin/":
            break
        response = client.get(url)
    response.path = urlsplit(url).path
    return response


@contextmanager
def undrawn():
    drawn, SimpleTemplateResponse.rendered_content = SimpleTemplateResponse.rendered_content, ""
    try:
        yield
    finally:
        SimpleTemplateResponse.rendered_content = drawn


@pytest.fixture(scope="module", autouse=True)
def sparing():
    """Thousands of requests each look up the same user and build the same sidebar. Here that is done once."""
    contexts, each_context = {}, admin.site.each_context

    def context_of(request):
        if request.user.pk not in contexts:
            contexts[request.user.pk] = each_context(request) | {"sidebar_navigation": []}
        return dict(contexts[request.user.pk])

    logging.disable(logging.WARNING)
    gc.freeze()
    with (
        mock.patch.object(admin.site, "each_context", context_of),
        mock.patch.object(ModelBackend, "get_user", staticmethod(cache(ModelBackend().get_user))),
        mock.patch.object(tokens, "find_valid", cache(tokens.find_valid)),
    ):
        yield
    gc.unfreeze()
    logging.disable(logging.NOTSET)


@pytest.fixture(scope="module")
def site(built_utility, sparing):
    """What an administrator gets at each route that is not the API's, and from each download on the way."""
    browser, found = browser_of(user("administrator")), {}
    with undone():
        for route in (each for each in routes() if not each.is_api):
            for url in route.urls():
                with undrawn() if route.name.endswith("_history") else nullcontext():
                    response = browser.get(url)
                is_for_posts = response.status_code == 405 and url not in PUBLIC
                answer = attempt(browser.post, url) if is_for_posts else response
                if answer is None or answer.status_code != 404:
                    break
            assert url.startswith(route.template.partition("%")[0]), f"no address fits {route.template}"
            found[url] = response
        more = [f"/admin/foundation/import/{each.pk}/change/" for each in Import.objects.all()]
        more += [f"/admin/find/?text={text}" for text in ("x+y", PRIVATE[1:])]
        more += [link for url, response in found.items() for link in _downloads(url, response)]
        found |= {url: browser.get(url) for url in dict.fromkeys(more) if url not in found}
    assert [url for url, response in found.items() if response.status_code >= 500] == []
    for response in found.values():
        response.context = response.templates = None  # the test client's copies, which are large
    return {url: (response, text_of(response)) for url, response in found.items()}


def _downloads(url, response):
    if response.get("Content-Type", "").startswith("text/html"):
        response.page = Page(url, response.content.decode())
        return [link for link in response.page.links if among(link, ("/*csv*", "/*xlsx*", "/*geojson*"))]
    return []


@pytest.fixture(scope="module")
def submissions(site):
    pages = [response.page for response, _ in site.values() if hasattr(response, "page")]
    each_once = {
        (url, *(item for item in fields.items() if "csrf" not in item[0])): (url, fields)
        for page in pages
        for url, fields in page.submissions
        if url not in PUBLIC
    }
    return list(each_once.values())


def test_a_stranger_gets_nothing(site, api_routes):
    stranger = Client()
    urls = [url for url in (*site, *(url for _, url in api_routes)) if url not in PUBLIC]
    assert len(urls) > 500
    assert [each for each in product(METHODS, urls) if not is_refusal(followed(stranger, *each))] == []


def test_staff_with_no_role_get_nothing(site, api_routes):
    clerk, let_in = browser_of(user("clerk")), []
    asked = [(method, url) for url in site for method in ("GET", "POST") if url not in PUBLIC]
    asked += [(method, url) for route, url in api_routes for method in (*route.methods, "HEAD", "OPTIONS")]
    for method, url in (each for each in asked if each[1] != "/api/schema/"):  # it is slow to write
        response = attempt(followed, clerk, method, url)
        if response is None:
            let_in.append((method, url, "changed something"))
        elif among(response.path, FOR_ALL_STAFF):
            if "x-x" in text_of(response):
                let_in.append((method, url, "showed a name"))
        elif response.status_code not in (403, 405) and not _is_missing(site, url, response):
            let_in.append((method, url, response.status_code))
    assert let_in == []


def _is_missing(site, url, response):
    """Django hides an app's index. Any other 404 counts only if an administrator gets it too."""
    if response.status_code != 404 or url not in site:
        return False
    return site[url][0].status_code == 404 or resolve(response.path).url_name == "app_list"


@pytest.mark.parametrize("role", ["clerk", *MAY_CHANGE])
def test_a_role_changes_only_what_is_its_job_on_the_pages(submissions, role):
    browser, changed = browser_of(user(role)), set()
    for url, fields in submissions:
        path = urlsplit(url).path
        subject = FILED_ELSEWHERE.get(fields.get("action")) or FILED_ELSEWHERE.get(resolve(path).url_name)
        with undrawn():
            if attempt(browser.post, url, fields) is None:
                changed.add((subject or ".".join(path.split("/")[2:4]), url))
    assert [each for each in changed if not among(each[0], MAY_CHANGE.get(role, "").split())] == []
    assert len(changed) > 5 or role in ("clerk", "viewer")  # so the forms were filled well enough


@pytest.mark.parametrize("role", MAY_CHANGE)
def test_what_each_role_sees_on_the_pages(site, role):
    browser, wrong = browser_of(user(role)), []
    for url, (response, text) in site.items():
        if response.status_code != 200:
            continue
        subject, is_personal = ".".join(urlsplit(url).path.split("/")[2:4]), PRIVATE in text.lower()
        with nullcontext() if is_personal else undrawn():
            response = browser.get(url)
        if PRIVATE in text_of(response).lower() and role != "dispatcher":
            wrong.append((url, "showed personal data"))
        if among(subject, ONLY_FOR_ADMINISTRATORS) or (
            subject == "feeders.customer" and role != "dispatcher"
        ):
            wrong += [] if is_refusal(response) else [(url, "opened")]
        elif url.endswith("/change/") and not subject.startswith("foundation.") and is_refusal(response):
            wrong.append((url, "was refused"))
    assert wrong == []


def test_personal_data_stay_where_they_belong(site):
    paths = (urlsplit(url).path for url, (_, text) in site.items() if PRIVATE in text.lower())
    shown = {path.split("/")[3] for path in paths if "quality" not in path}  # it names accounts left out
    assert {"customer", "message"} <= shown <= {"customer", "message", "outage", "import"}


@pytest.mark.parametrize("role", ROLES)
def test_what_each_role_does_in_the_api(api_routes, role):
    api, wrong = api_of(user(role)), []
    for route, url in api_routes:
        subject = subject_of(route)
        for method in route.methods if url != "/api/schema/" else ():
            response = call(api, method, url)
            is_personal = subject == "feeders.customer"
            if role == "administrator" or (method == "GET" and not is_personal):
                is_right = not is_refusal(response)
            elif method == "GET":
                is_right = is_refusal(response) == (role != "dispatcher")
            else:
                is_theirs = among(subject, MAY_CHANGE[role].split())
                is_right = is_refusal(response) or is_theirs or (among(url, FOR_ALL_STAFF) and bool(response))
            is_indiscreet = response and role not in ("dispatcher", "administrator")
            if not is_right or (is_indiscreet and PRIVATE in text_of(response).lower()):
                wrong.append((method, url, response and response.status_code))
    assert wrong == []


@pytest.mark.parametrize(
    ("name", "scope", "expected"),
    [
        ("administrator", "ingest", lambda method, url: method == "POST" and url in INGEST),
        ("administrator", "read", lambda method, url: method == "GET"),
        ("sender", "ingest", lambda method, url: method == "POST" and url in INGEST),
        ("viewer", "ingest", lambda method, url: False),
    ],
)
def test_a_scope_narrows_and_never_widens(api_routes, name, scope, expected):
    api = api_of(user(name), scope)
    asked = [(each, url) for route, url in api_routes for each in route.methods if url != "/api/schema/"]
    assert [each for each in asked if is_refusal(call(api, *each)) == expected(*each)] == []
    assert is_refusal(APIClient(**api.defaults).get("/admin/"))


def test_names_stay_text_on_every_page_and_in_every_download(site):
    wrong, named = [], set()
    for url, (response, text) in site.items():
        kind = response.get("Content-Type", "").partition(";")[0]
        named |= {kind} if "x-x" in text else set()
        if kind in ("text/html", "image/svg+xml"):
            is_wrong = "<x-x" in text or MARKUP[-4:] in text
            is_wrong |= any("x-x" in code for code in Page(url, text).scripts) if "x-x" in text else False
        elif kind == "text/csv":
            is_wrong = any(cell.startswith("=") for row in csv.reader(io.StringIO(text)) for cell in row)
        else:
            is_wrong = "spreadsheet" in kind and ("<f>" in text or "<x-x" in text)
        wrong += [url] * is_wrong
    assert wrong == []
    assert {"text/html", "text/csv"} < named
