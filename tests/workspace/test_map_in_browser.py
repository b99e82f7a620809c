"""The map and the element picker in Chromium, with no internet."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.basemaps import png, write_basemap
from tests.production.processes import feederwise, installation, python
from tests.workspace.browsing import follow, needs_browser, press, serving, signed_in

pytestmark = needs_browser
FARM, TOWN = (f"/admin/feeders/network/map/?network={pk}" for pk in (1, 2))
GRID = "/admin/feeders/network/3/change/"
# The farm's line runs 1 km east to a corner and 2 km south. The town has no coordinates. The grid is crowded.
STORE = """
from feeders.engine.elements import *
from feeders.services import register
from tests import town
places = {"a": (115.80, -31.90), "b": (115.81, -31.92), "c": (115.82, -31.92)}
register.store("Farm", Elements(
    buses=tuple(Bus(name=name, longitude=x, latitude=y) for name, (x, y) in places.items()),
    sources=(Source(name="Юг", bus="a", kv=22),),
    branches=(
        Branch(name="lane", from_bus="a", to_bus="b", length_km=3.2, bends=((115.81, -31.90),)),
        Branch(name="spur", from_bus="b", to_bus="c", length_km=1, phases="B"),
    ),
    devices=(Device(name="Süd", branch="lane", kind="breaker"),
             Device(name="F, 1", branch="spur", kind="fuse")),
    loads=(Load(name="dairy", bus="c", phases="B", customers=3),),
))
town.store()
cells = [(x, y) for x in range(100) for y in range(100)]
register.store("Grid", Elements(
    buses=tuple(Bus(name=f"{x} {y}", x=x, y=y) for x, y in cells),
    sources=(Source(name="grid", bus="0 0"),),
    branches=tuple(
        Branch(name=f"{x} {y}", from_bus=f"{x} {y - 1}" if y else f"{x - 1} 0", to_bus=f"{x} {y}")
        for x, y in cells[1:]
    ),
    devices=(Device(name="last", branch="99 99", normally_open=True),),
))
"""
RENDERED = """async (element, [layer, property]) => {
  const { map } = element.view;
  await new Promise((resolve) => (map.once("idle", resolve), map.triggerRepaint()));
  return map.queryRenderedFeatures({ layers: [layer] }).map((each) => each.properties[property] ?? null);
}"""
PIXEL = """(element, place) => {
  const { x, y } = element.view.map.project(place), { left, top } = element.canvas.getBoundingClientRect();
  return [left + x, top + y];
}"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    return installation(tmp_path_factory.mktemp("map"))


@pytest.fixture(scope="module")
def site(environment):
    with serving(environment["FEEDERWISE_HOME"]) as site:
        python(environment, STORE)
        yield site


def drawn(page):
    return page.locator(".fw-map[data-zoom]")


def rendered(page, layer, name="name"):
    return drawn(page).evaluate(RENDERED, [layer, name])


def click_at(page, longitude, latitude):
    rendered(page, "lines")  # waits for the map to come to rest
    page.mouse.click(*drawn(page).evaluate(PIXEL, [longitude, latitude]))


def test_a_line_is_clicked_where_it_runs_and_traced(browser, site):
    with signed_in(browser, site, "dispatcher") as page:
        page.goto(FARM)
        assert {"Юг", "F, 1"} <= set(rendered(page, "labels"))
        card, legend = page.get_by_role("region", name="Chosen element"), page.locator(".fw-map-legend")
        click_at(page, 115.81, -31.905)
        expect(card).to_contain_text("Line from a to b")
        press(card, "Trace downstream")
        expect(card).to_contain_text("3 customers, 1 load, 0 kW, 4.2 km")
        click_at(page, 115.805, -31.91)  # on the straight way between its buses
        expect(card).to_be_hidden()

        page.get_by_label("Colour by").select_option("phase")
        expect(legend.locator("> span")).to_contain_text(["B", "ABC"])
        assert len(set(rendered(page, "lines", "colour"))) == 2
        page.get_by_label("Search the map").fill("dai")
        page.get_by_role("option", name="dairy").click()
        press(card, "Trace upstream")
        expect(card).to_contain_text("Supplied from Юг, over 4.2 km, through F, 1, Süd.")


def test_a_schematic_follows_the_switching_with_no_reload(browser, site, environment):
    with signed_in(browser, site, "dispatcher") as page:
        page.clock.install()
        page.goto(TOWN)
        expect(drawn(page)).to_contain_text("Schematic")
        assert rendered(page, "dashed") == []
        feederwise(environment, "switch", "--network=town", "--open", "F1")
        page.clock.fast_forward(11_000)
        expect(page.locator(".fw-map-legend")).to_contain_text("De-energized")
        assert (rendered(page, "dashed") != [], rendered(page, "marks", "style")) == (True, ["outage"])


def test_a_crowded_map_keeps_a_short_outage_in_view(browser, site):
    with signed_in(browser, site, "planner") as page:
        page.goto(GRID)
        expect(
            page.get_by_role("link", name="1 0", exact=True)
        ).to_be_visible()  # a feeder, listed after the map
        drawn(page).evaluate(
            "element => void element.view.map.zoomTo(element.view.map.getZoom() - 3, { duration: 0 })"
        )
        assert (rendered(page, "lines") != [], rendered(page, "dashed") != []) == (True, True)


def test_an_outage_is_reported_and_located_without_typing_a_name(browser, site):
    with signed_in(browser, site, "dispatcher") as page:
        page.goto("/admin/feeders/switching/add/?network=1")
        opened = page.get_by_label("Devices opened")
        opened.click()
        page.get_by_role("option", name="F, 1").click()
        expect(opened).to_have_value('"F, 1", ')
        press(page.locator("fw-picker", has=opened), "Map")
        rendered(page, "lines")
        press(page, "Show the whole network")
        for value in ('"F, 1", Süd', '"F, 1"'):  # the second click takes it out again
            click_at(page, 115.80, -31.90)
            expect(opened).to_have_value(value)
        press(page, "Done")
        press(page, "Record")
        expect(page.get_by_text("Customers off now: 3")).to_be_visible()

        page.goto("/admin/outages/outage/?network__id__exact=1")
        page.locator("#result_list tbody").get_by_role("link").first.click()
        follow(page, "Confirm location")
        form = page.locator("#confirm-location")
        press(form, "Map")
        dialog = page.get_by_role("dialog", name="Pick on the map")
        rendered(dialog, "lines")
        page.mouse.click(*drawn(dialog).evaluate(PIXEL, [115.8175, -31.92]))
        expect(form.get_by_label("Failed branch")).to_have_value("spur")
        assert float(form.get_by_label("Position").input_value()) == pytest.approx(0.75, abs=0.011)
        press(form, "Confirm location")
        expect(page.get_by_text("Saved. The status")).to_be_visible()


@contextmanager
def tile_server():
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(png(0, 200, 0))

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", asked
        finally:
            server.shutdown()


def test_a_basemap_comes_from_a_file_or_from_a_tile_server(browser, site, environment, tmp_path):
    with tile_server() as (url, asked), signed_in(browser, site, "planner", also=[url]) as page:
        try:
            feederwise(environment, "basemap", "--file", write_basemap(tmp_path / "sea.pmtiles"))
            page.goto(FARM)
            assert rendered(page, "water-water") != []
            expect(drawn(page)).to_contain_text("© Sea")

            address = url + "{z}/{x}/{y}.png"
            feederwise(environment, "basemap", "--url", address, "--max-zoom=10", "--attribution=<b>Ours</b>")
            page.goto(TOWN)
            rendered(page, "lines")
            assert asked == []  # a schematic has no place on the globe
            page.goto(FARM)
            rendered(page, "lines")
            assert set(asked) == {"/10/841/607.png"}
            expect(drawn(page)).to_contain_text("<b>Ours</b>")
        finally:
            feederwise(environment, "basemap", "--none")
