"""From an empty installation to an assessment and an outage, by links and forms alone."""

import re

import pytest
from playwright.sync_api import expect

from tests.workspace.browsing import card, figure, follow, needs_browser, press, serving, signed_in

pytestmark = needs_browser


def fill(page, **values):
    for name, value in values.items():
        field = page.locator(f"[name={name}]")
        (field.select_option if field.evaluate("field => !!field.options") else field.fill)(str(value))


def pick(page, name, typed, chosen):
    page.locator(f"[name={name}]").press_sequentially(typed)
    page.get_by_role("option", name=re.compile(f"^{chosen}")).click()
    expect(page.locator(f"[name={name}]")).to_have_value(chosen)


def test_a_planner_builds_a_feeder_assesses_it_and_reports_an_outage(browser, tmp_path):
    with serving(tmp_path) as site, signed_in(browser, site, "planner") as page:
        follow(page, "built by hand")
        fill(page, name="Village")
        press(page, "Save")
        follow(page, "Add a source")
        fill(page, name="Grid", bus="Substation", kv=11)
        press(page, "Save")
        follow(page, "Add a branch")
        pick(page, "from_bus", "sub", "Substation")
        fill(page, name="Main", to_bus="Green", length_km=2, failure_rate=0.2, device_kind="breaker")
        fill(page, conductor="Raven", estimate_hertz=50)
        press(page, "Save and add another")
        expect(page.locator("[name=from_bus]")).to_have_value("Green")
        fill(page, name="Lane", to_bus="Farmyard", length_km=1, failure_rate=0.1, phases="B")
        fill(page, device_kind="fuse", device_name="Lane fuse")
        press(page, "Save")
        follow(page, "Add a load")
        fill(page, name="Houses", bus="Green", customers=30, kw=60)
        press(page, "Save and add another")
        expect(page.get_by_text("You may add another")).to_be_visible()
        pick(page, "bus", "farm", "Farmyard")
        fill(page, name="Farm", phases="B", customers=10, kw=20)
        press(page, "Save")
        expect(card(page, "Feeders, as now switched")).to_contain_text(
            re.compile(r"Main\s*Grid\s*3.0\s*40\s*80")
        )

        follow(page, "Voltages and loadings")
        expect(card(page, "Feeders")).to_contain_text("Farmyard")
        follow(page, "Village")
        follow(page, "Predict its reliability")
        press(page, "Calculate")
        assert figure(page, "SAIFI") == pytest.approx(0.2 + 0.1 * 10 / 40, abs=1e-3)

        follow(page, "View the network")
        follow(page, "Village")
        follow(page, "Report an outage")
        pick(page, "device", "lane", "Lane fuse")
        press(page, "Save")
        assert figure(page, re.compile("customers? off")) == 10
