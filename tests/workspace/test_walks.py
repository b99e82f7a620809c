"""The tutorials' four walks. All that staff do is done in the browser, with the rights of their role."""

import io
import json
import re
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from feederwise.demo.model import build_utility
from tests.demo_utility import simulate
from tests.production.processes import ROOT, call
from tests.spreadsheets import write_workbook
from tests.workspace.browsing import (
    card,
    download,
    figure,
    follow,
    go,
    needs_browser,
    number,
    press,
    serving,
    signed_in,
)

pytestmark = needs_browser
CUSTOMERS_OFF = re.compile("customers? off")
BEYOND_THE_RECLOSER = 989  # the customers of north_recloser
LIVE_SCRIPT = ROOT / "foundation/static/foundation/live.js"
PHONE = {"viewport": {"width": 375, "height": 667}, "is_mobile": True, "has_touch": True}


def test_a_dispatcher_takes_a_fault_from_its_arrival_to_the_indices(browser, demo_site):
    with signed_in(browser, demo_site, "dispatcher") as page:
        saidi_before, open_before = figure(page, "SAIDI"), figure(page, "Open outages")
        outages = card(page, "Open outages").get_by_role("link", name=re.compile(r"Outage \d"))
        known = outages.all_inner_texts()
        page.evaluate("window.notReloaded = true")
        event, _ = simulate("north_l10", 0.5, occurred_at=timezone.now() - timedelta(minutes=45))
        sent = call(
            f"{demo_site.url}api/v1/fault-events/", event | {"network": "demo"}, demo_site.relay_token
        )
        assert sent[0] == 202
        expect(outages).to_have_count(len(known) + 1)
        assert (page.evaluate("window.notReloaded"), figure(page, "Open outages")) == (True, open_before + 1)
        (name,) = {*outages.all_inner_texts()} - {*known}
        follow(page, name)

        place = card(page, "Where the fault is")
        expect(place).to_contain_text("most likely on north_l10")
        expect(place.locator(".fw-map-legend")).to_contain_text("Chance of the fault")
        drawn = place.locator(".fw-map[data-zoom]")
        zoom = drawn.get_attribute("data-zoom")
        press(place, "Zoom in")
        expect(drawn).not_to_have_attribute("data-zoom", zoom)
        features = json.loads(download(page, place.get_by_role("link", name="GeoJSON")))["features"]
        likeliest = max(features, key=lambda feature: feature["properties"]["Chance of the fault"] or 0)
        assert likeliest["properties"]["name"] == "north_l10"

        orders = card(page, "Crew orders")
        press(orders, "Send")
        under_way = orders.get_by_role("row").filter(has_text="Sent").first
        instruction = under_way.get_by_role("link")
        read_on_a_phone(browser, demo_site, instruction.get_attribute("href"), instruction.inner_text())
        true_place = (
            card(page, "Ranked places").get_by_role("row").filter(has_text=re.compile(r"north_l10\s"))
        )
        chance = number(true_place.locator("b").inner_text())
        press(under_way, "Nothing found")
        expect(orders).to_contain_text("Earlier orders")
        expect(page.get_by_role("progressbar")).to_have_count(0)
        assert number(true_place.locator("b").inner_text()) < chance  # not to zero: a patrol can miss a fault
        follow(true_place, "Found here")
        press(page.locator("#confirm-location"), "Confirm location")
        expect(place).to_contain_text("The fault was found on north_l10")
        expect(place).not_to_contain_text("patrol")

        switching = card(page, re.compile(r"Switching order \d"))
        expect(switching).to_contain_text("For a fault on north_l10")
        off_at_first = figure(page, CUSTOMERS_OFF)
        while figure(page, CUSTOMERS_OFF) == off_at_first:
            with page.expect_navigation():
                press(switching, "Done")
        assert 0 < figure(page, CUSTOMERS_OFF) < off_at_first
        follow(page, "Restore")
        press(page.locator("#restore"), "Restore")
        expect(page.locator(".outage-headline")).to_contain_text("Restored")
        follow(page, "Close")
        page.locator("#close").get_by_label("Cause in your words").fill("Tree on line")
        press(page.locator("#close"), "Close")
        expect(card(page, "Record")).to_contain_text("Vegetation: Tree on line")
        customer_minutes = figure(page, "customer minutes")
        # The demo's own fault keeps those beyond the recloser off, and they count once they are back.
        expect(page.locator("#content")).to_contain_text(
            f"{BEYOND_THE_RECLOSER} are still off in another outage"
        )
        assert customer_minutes == pytest.approx(45 * (off_at_first - BEYOND_THE_RECLOSER), rel=0.1)

        go(page, "Home")
        expect(outages).to_have_count(len(known))
        served = sum(map(int, re.findall(r"numcust=(\d+)", build_utility().script, re.IGNORECASE)))
        assert figure(page, "SAIDI") - saidi_before == pytest.approx(customer_minutes / served, abs=0.02)


def read_on_a_phone(browser, site, url, instruction):
    with signed_in(browser, site, "dispatcher", **PHONE) as phone:
        phone.goto(url)
        expect(phone.get_by_role("heading", name=instruction)).to_be_in_viewport(ratio=1)
        button = phone.get_by_role("button", name="Nothing found")
        expect(button).to_be_in_viewport(ratio=1)
        assert button.bounding_box()["height"] >= 44
        expect(phone.locator(".fw-map[data-zoom]")).to_be_visible()
        too_wide = "[...document.querySelectorAll('html, .fw-card')].some(e => e.scrollWidth > e.clientWidth)"
        assert not phone.evaluate(too_wide)


def outage_log(year):
    """Two years with an hour's outage to 10 or 20 customers every fourth day, a storm, and two bad rows."""
    days = [datetime.combine(date(year - 1, 1, 2), time(9)) + timedelta(days=4 * n) for n in range(180)]
    rows = [[f"T{n}", day, 60, 10 + 10 * (n % 2), "Tree", "north"] for n, day in enumerate(days)]
    rows.append(["Storm", datetime.combine(date(year, 7, 14), time(16)), 300, 800, "Wind", "mill"])
    bad = [["B1", "last Tuesday", 60, 5, "Tree", "north"], ["B2", days[0], 60, -5, "Tree", "north"]]
    return [["Ticket", "Start", "Duration (min)", "Dark premises", "Cause", "Feeder"], *bad, *rows], rows


def test_a_reliability_engineer_goes_from_a_spreadsheet_to_the_annual_report(browser, tmp_path):
    year, served = timezone.localdate().year - 1, 1000
    sheet, good = outage_log(year)
    minutes = [row[2] * row[3] for row in good if row[1].year == year]
    with serving(tmp_path / "home") as site, signed_in(browser, site, "planner") as page:
        follow(card(page, "What to do first"), "Import: Outage history")
        template = download(page, page.get_by_role("link", name="CSV template"))
        assert b"start" in template
        page.get_by_label("Files").set_input_files(write_workbook(tmp_path / "log.xlsx", {"Log": sheet}))
        press(page, "Upload and preview")
        expect(page.locator(".fw-bad").first).to_contain_text("choose its column below")
        page.get_by_label("Customers *").select_option("Dark premises")
        press(page, "Dry run")
        rejected = card(page, "Rejected rows").get_by_role("row")
        expect(rejected).to_contain_text(["Reason", "last Tuesday", "-5"])
        press(page, "Import without the 2 rejected rows")
        expect(card(page, "Result")).to_contain_text(f"Created {len(good)}")

        follow(page, "Year to date")
        follow(page, "Enter customers served")
        page.get_by_label("Year").fill(str(year - 1))
        page.get_by_label("Customers").fill(str(served))
        press(page, "Save")
        go(page, "Report reliability")
        expect(page.locator(".fw-figure").first).to_contain_text(str(year))
        assert figure(page, "SAIDI") == pytest.approx(sum(minutes) / served)
        ordinary = (sum(minutes) - 300 * 800) / served
        expect(page.locator(".fw-figure").first).to_contain_text(f"{ordinary:.2f} without major event days")
        expect(card(page, re.compile("^Major event days")).get_by_role("row")).to_contain_text(
            ["", f"{year}-07-14"]
        )

        page.locator(".fw-figure b a").first.click()
        expect(page.get_by_role("heading", name="Outages behind the figure")).to_be_visible()
        assert (figure(page, "outages"), figure(page, "customer minutes")) == (len(minutes), sum(minutes))
        expect(page.get_by_role("row").nth(1)).to_contain_text(
            re.compile("Storm.*Major event day", re.DOTALL)
        )

        go(page, "Report reliability", "Annual report")
        report = download(page, page.get_by_role("link", name="Download as XLSX"))
    book = CalamineWorkbook.from_filelike(io.BytesIO(report))
    rows = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()]
    saidi = next(row for row in rows if "SAIDI" in str(row[0]) and isinstance(row[1], float))
    assert saidi[1:3] == pytest.approx([sum(minutes) / served, ordinary])


def test_an_asset_manager_goes_from_a_risk_to_finished_work(browser, demo_site):
    with signed_in(browser, demo_site, "asset-engineer") as page:
        follow(card(page, "Top risks"), "Fleet risk")
        rows = card(page, "The greatest risks").get_by_role("row")
        expect(rows.nth(5)).to_be_visible()
        risks = [number(text) for text in rows.locator("td:last-child").all_inner_texts()]
        assert risks == sorted(risks, reverse=True)
        asset = rows.filter(has_text="Power transformer").last.get_by_role("link").inner_text()
        follow(page, asset)
        expect(card(page, "What drives it")).to_contain_text("Gas in oil")
        risk_before = figure(page, "Risk a year")

        follow(page, "Record an inspection")
        for gas, ppm in {
            "Hydrogen": 900,
            "Methane": 300,
            "Ethane": 60,
            "Ethylene": 500,
            "Acetylene": 8,
        }.items():
            page.get_by_label(re.compile(f"^{gas}")).fill(str(ppm))
        press(page, "Record")
        expect(card(page, "What drives it").get_by_role("row").nth(1)).to_contain_text("Hydrogen 900 ppm")
        expect(page.locator(".fw-figure", has_text="Condition").first).to_contain_text("Poor")
        risk_found = figure(page, "Risk a year")
        assert risk_found > 2 * risk_before

        go(page, "Plan maintenance")
        follow(page, "Make a plan")
        page.get_by_label("Name").fill("After the oil test")
        page.get_by_label("Years").fill("1")
        page.get_by_label("Budget").fill("90000")
        press(page, "Calculate")
        expect(card(page, "Jobs")).to_contain_text(asset)
        assert 0 < figure(page, "Their cost") <= 90_000
        press(page, "Approve, and make the work orders")
        follow(page.locator("#content form"), "Work orders")
        page.get_by_role("row").filter(has_text=asset).first.get_by_role("link").first.click()
        page.get_by_label("Actual cost").fill("8500")
        press(page, "Complete")
        expect(page.locator("#content .fw-badge").first).to_have_text("Completed")
        assert figure(page, "Actual cost") == 8500
        follow(page, asset)
        assert figure(page, "Risk a year") < risk_found


def click_through_the_map(page):
    """Drags it, points along it until an element names itself, and opens that one's page from its card."""
    box, tip = page.locator(".fw-map[data-zoom] canvas").first.bounding_box(), page.locator(".fw-map-tip")
    left, middle = box["x"] + box["width"] / 4, box["y"] + box["height"] / 2
    page.mouse.move(left, middle)
    page.mouse.down()
    page.mouse.move(left + 40, middle + 20)
    page.wait_for_timeout(200)  # or the map glides on
    page.mouse.up()
    for x in range(int(left), int(left + box["width"] / 2), 12):
        page.mouse.move(x, middle)
        if tip.is_visible():
            break
    name = tip.inner_text().split()[0]
    page.mouse.click(x, middle)
    follow(page.get_by_role("region", name="Chosen element"), "Open its page")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    return name


def test_a_planner_finds_what_three_reclosers_are_worth(browser, demo_site, tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as model:
        model.writestr("town/Master.dss", "Redirect circuit/elements.dss")
        model.writestr("town/circuit/elements.dss", build_utility().script)
    with signed_in(browser, demo_site, "planner") as page:
        go(page, "View the network")
        follow(page, "Import")
        page.get_by_label("Name").fill("town")
        page.get_by_label("Files").set_input_files(tmp_path / "model.zip")
        press(page, "Upload and preview")
        press(page, "Dry run")
        press(page, "Confirm the import")
        follow(page.locator("#content"), "Networks")
        follow(page, "town")
        expect(card(page, "Feeders").locator("td:first-child a")).to_have_count(len(build_utility().lines))
        assert click_through_the_map(page) in build_utility().script
        page.go_back()

        follow(page, "Predict its reliability")
        press(page, "Calculate")
        saifi_today = figure(page, "SAIFI")
        expect(page.locator(".fw-map-legend")).to_contain_text("Share of SAIDI")
        follow(page, "Improve it with new devices")
        page.get_by_label("Count").fill("3")
        page.get_by_role("checkbox", name="Recloser").check()
        press(page, "Calculate")
        expect(card(page, "New devices").get_by_role("cell", name="recloser")).to_have_count(3)
        saifi_placed = figure(page, "SAIFI")
        assert 0 < saifi_placed < saifi_today

        page.get_by_label("Name of a new scenario").fill("Three more reclosers")
        press(page, "Save as a scenario")
        press(page, "Compare with today")
        rows = card(page, re.compile("^Indices")).get_by_role("row")
        expect(rows).to_contain_text(["SAIFI", "Today", "Three more reclosers"])
        assert [number(text) for text in rows.locator("td:nth-child(2)").all_inner_texts()] == [
            saifi_today,
            saifi_placed,
        ]


def test_a_live_page_says_when_the_server_stops_answering(browser):
    with browser.new_context() as context:
        page = context.new_page()
        page.set_content(f'<script>{LIVE_SCRIPT.read_text()}</script><p data-live-seconds="0.05">1 open</p>')
        answer = "text => { window.fetch = async () => new Response(text, { status: text ? 200 : 503 }) }"
        page.evaluate(answer, "")
        expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
        page.evaluate(answer, "<p data-live-seconds>2 open</p>")
        expect(page.get_by_text("2 open")).to_be_visible()
        expect(page.get_by_role("alert")).to_be_hidden()
