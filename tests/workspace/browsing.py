"""A member of staff at a real server, in Chromium."""

import json
import re
import shutil
from contextlib import contextmanager
from typing import NamedTuple

import pytest
from playwright.sync_api import expect

from tests.production.processes import BIN, installation, python, running

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")

PASSWORD = "a walk in the park"
PATIENCE_MS = 60_000
ADD_STAFF = f"""
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group, User
from foundation.models import ApiToken
from foundation.services import tokens
password = make_password({PASSWORD!r})
for role in ("dispatcher", "asset engineer", "planner", "sender"):
    user = User.objects.create(username=role.replace(" ", "-"), password=password, is_staff=role != "sender")
    user.groups.add(Group.objects.get(name__istartswith=role))
print(tokens.issue(ApiToken(name="relays", user=user)))
"""

expect.set_options(timeout=PATIENCE_MS)


class Site(NamedTuple):
    url: str
    relay_token: str


@contextmanager
def serving(home):
    environment = installation(home)
    with running(BIN / "feederwise", "serve", "--port=0", "--json", environment=environment) as server:
        url = json.loads(server.stdout.readline())["url"]
        yield Site(url, python(environment, ADD_STAFF).strip())


@contextmanager
def signed_in(browser, site, username, *, also=(), **device):
    """The page. A console error, or a request to anywhere but the site and `also`, fails the test."""
    context = browser.new_context(base_url=site.url, **{"viewport": {"width": 1400, "height": 900}} | device)
    context.set_default_timeout(PATIENCE_MS)
    troubles = []

    def check(request):
        if not request.url.removeprefix("blob:").startswith((site.url, *also)):
            troubles.append(f"left the site for {request.url}")

    context.on("request", check)
    context.on(
        "console", lambda line: line.type == "error" and troubles.append(f"{line.text} {line.location}")
    )
    context.on("weberror", lambda error: troubles.append(str(error.error)))
    with context:
        page = context.new_page()
        page.goto("/")
        page.fill("[name=username]", username)
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Home", level=1)).to_be_visible()
        yield page
    assert troubles == []


def go(page, task, tab=None):
    follow(page.get_by_role("navigation", name="Tasks"), task)
    if tab:
        follow(page.get_by_role("navigation", name=task), tab)


def follow(within, name):
    within.get_by_role("link", name=name, exact=True).first.click()


def press(within, name):
    within.get_by_role("button", name=name, exact=True).first.click()


def card(page, heading):
    return page.locator(".fw-card", has=page.get_by_role("heading", name=heading)).first


def figure(page, words):
    """The number in the first box that holds these words."""
    return number(page.locator(".fw-figure", has_text=words).first.locator("b").inner_text())


def number(text):
    return float(re.search(r"-?[\d,]+\.?\d*", text)[0].replace(",", ""))


def download(page, link):
    with page.expect_download() as started:
        link.click()
    return started.value.path().read_bytes()
