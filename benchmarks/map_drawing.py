"""How soon the map of a generated utility is usable, and how it answers, in headless Chromium with no GPU.

    python benchmarks/map_drawing.py [--customers 500000]

A map is usable once its network is drawn and takes clicks. Each opening is in a browser with an empty cache,
unless it says otherwise. CPU time, of the server, the browser and its driver, is read from Linux's /proc.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

from gis_import import generate
from harness import feederwise, installation, print_header, print_row
from playwright.sync_api import Browser, Page, sync_playwright

MAP, NETWORK = "/admin/feeders/network/map/", "/admin/feeders/network/1/change/"
VIEWPORT = {"width": 1400, "height": 900}
REPEATS = 2
PATIENCE_MS = 300_000
PREPARE = """
from django.contrib.auth.models import User
from django.test import Client
client = Client()
client.force_login(User.objects.get_or_create(username="reader", is_staff=True, is_superuser=True)[0])
print(client.cookies["sessionid"].value)
"""
DUE_JOBS = """
from django.utils import timezone
from foundation.models import Job
print(Job.objects.filter(status__in=["queued", "running"], run_after__lte=timezone.now()).count())
"""
AT_REST = """() => new Promise((resolve) => {
  const { map } = document.querySelector("fw-map").view;
  map.once("idle", () => resolve());
  map.triggerRepaint();
})"""


def cpu_seconds() -> float:
    """Return the time that the processes below this one have used, their ended children's included."""
    stats = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            stats[int(path.parent.name)] = int(fields[1]), sum(map(int, fields[11:15]))
    family = [os.getpid()]
    for pid in family:
        family += [child for child, (parent, _) in stats.items() if parent == pid]
    return sum(stats[pid][1] for pid in family[1:]) / os.sysconf("SC_CLK_TCK")


def timed(action: Callable[..., object], *arguments: object) -> tuple[float, float]:
    cpu, start = cpu_seconds(), time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start, cpu_seconds() - cpu


def report(label: str, *runs: tuple[float, float]) -> None:
    print_row(label, *(f"{median(column):.1f}" for column in zip(*runs, strict=True)))


@contextmanager
def server() -> Iterator[str]:
    command = [Path(sys.executable).with_name("feederwise"), "serve", "--port=0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            yield json.loads(process.stdout.readline())["url"]
        finally:
            process.terminate()


@contextmanager
def new_page(browser: Browser, url: str, session: str) -> Iterator[Page]:
    """Yield a signed-in page that has shown the workspace, but no map."""
    with browser.new_context(base_url=url, viewport=VIEWPORT) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.add_cookies([{"name": "sessionid", "value": session, "url": url}])
        page = context.new_page()
        page.goto("/admin/terms/", wait_until="networkidle")
        yield page


def open_map(page: Page, address: str) -> None:
    page.goto(address, wait_until="commit")
    page.wait_for_selector(".fw-map[data-zoom]")


def use_map(page: Page) -> None:
    def until_at_rest(action: Callable[[], object]) -> tuple[float, float]:
        return timed(lambda: (action(), page.evaluate(AT_REST)))

    def search() -> None:
        page.get_by_label("Search the map").fill("F1-R")
        page.get_by_role("option", name="F1-R").first.wait_for()

    def trace() -> None:
        page.get_by_role("button", name="Trace downstream").click()
        page.get_by_text("Downstream:").wait_for()

    report("Colour it by phase", until_at_rest(lambda: page.get_by_label("Colour by").select_option("phase")))
    report("Search for a device", timed(search))
    report("Go to it", until_at_rest(page.get_by_role("option", name="F1-R").first.click))
    report("Trace downstream of it", until_at_rest(trace))


def measure() -> None:
    session = feederwise("shell", "--no-imports", "-c", PREPARE).output.strip()
    with server():  # it prepares the map, and scores the imported assets
        time.sleep(5)
        while int(feederwise("shell", "--no-imports", "-c", DUE_JOBS).output):
            time.sleep(5)
    print_header("Action", "Seconds", "CPU seconds")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for title, address in {"Map": MAP, "The network's page": NETWORK}.items():
            with server() as url:
                runs = []
                for _ in range(1 + REPEATS):
                    with new_page(browser, url, session) as page:
                        runs.append(timed(open_map, page, address))
                        page.wait_for_selector("progress", state="detached")  # the feeders are read
                report(f"{title}, first after the server starts", runs[0])
                report(f"{title}, later", *runs[1:])
                if address == NETWORK:
                    with new_page(browser, url, session) as page:
                        again = [timed(open_map, page, MAP) for _ in range(1 + REPEATS)]
                        report("Map, with the browser's cache", *again[1:])
                        use_map(page)
                        report("For comparison, the page of terms", timed(page.goto, "/admin/terms/"))
        shutil.rmtree(Path(os.environ["FEEDERWISE_HOME"], "maps"))
        with server() as url, new_page(browser, url, session) as page:
            report("Map, before its file is made", timed(open_map, page, MAP))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=500_000)
    options = parser.parse_args()
    with installation() as home:
        generate(home / "utility.gpkg", options.customers)
        feederwise("import_network", home / "utility.gpkg", "--name", "utility")
        measure()


if __name__ == "__main__":
    main()
