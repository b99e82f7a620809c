"""The manual's commands run, its Python examples give what they show, and its links lead somewhere."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import get_commands
from django.urls import resolve

from assetmgmt.models import MaintenancePlan, WorkOrder
from feeders.models import Customer, Operation
from outages.models import Crew, CrewOrder, Outage
from tests.manual import examples
from tests.manual.examples import ROOT
from tests.shared import SHARED, needs_shared

PAGES = {
    str(path.relative_to(ROOT)): path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
COMMAND = re.compile(
    r"^    (?:\w+=\$\(|docker compose exec web )?feederwise (.*?)\)?(?: +#.*)?$", re.MULTILINE
)
REAL = "docs/tutorial-real-network.md"
OWN_PROCESS = {"serve", "migrate", "backup", "restore_backup"}  # run in tests/production and tests/site
NUMBERED = {
    "outage": Outage.objects,
    "restore": Outage.objects,
    "switch": Operation.objects,
    "maintenance_plan": MaintenancePlan.objects,
    "work_orders": WorkOrder.objects.filter(job__action__kind="maintain"),
}

TOWN = ["import_network tables --name town", "import_ieds ieds.csv --network town"]
ASSETS = ["import_assets assets.csv --network town --custom Cooling,Soil", "import_inspections oil.xlsx"]
# What a page takes to have been done before, if not only TOWN.
BEFORE = {
    "README.md": [],
    "docs/gis.md": [],
    "docs/networks.md": [],
    "docs/opendss.md": [],
    "docs/indices.md": ["import_outages logs/2025.xlsx"],
    "docs/lifetimes.md": [*TOWN, *ASSETS],
    "docs/maintenance.md": [*TOWN, *ASSETS],
    "docs/maintenance-plans.md": [*TOWN, *ASSETS],
    "docs/prediction.md": [*TOWN, "import_outages logs/2025.xlsx"],
    "docs/restoration.md": [
        *TOWN,
        "outage report --network town --device rec4",
        "outage confirm-location NUMBER --branch S4",
    ],
}


def words_of(line):
    """With its optional parts, its patterns expanded, and the latest record for a number."""
    words = shlex.split(line.replace("[", "").replace("]", ""))
    for word in words:
        if word in ("ID", "NUMBER"):
            yield NUMBERED[words[0]].latest("pk").pk
        else:
            yield from sorted(Path().glob(word)) if "*" in word else [word]


@pytest.mark.parametrize(
    "page", sorted(page for page, text in PAGES.items() if COMMAND.search(text) and page != REAL)
)
def test_the_commands_of_a_page_run_in_order(page, command, admin_user, tmp_path, monkeypatch):
    examples.write(tmp_path)
    monkeypatch.chdir(tmp_path)
    Crew.objects.create(name="North")
    for line in [*BEFORE.get(page, TOWN), *COMMAND.findall(PAGES[page])]:
        name = line.split()[0]
        assert name in get_commands()
        if name not in OWN_PROCESS:
            assert command(*words_of(line)), line


@needs_shared
def test_the_walk_on_the_real_network(command, tmp_path, monkeypatch):
    (tmp_path / "checkout").mkdir()
    (tmp_path / "shared").symlink_to(SHARED)
    (tmp_path / "checkout/benchmarks").symlink_to(ROOT / "benchmarks")
    monkeypatch.chdir(tmp_path / "checkout")
    shown = {}
    for program, line in re.findall(r"^    (feederwise|python) (.*)", PAGES[REAL], re.MULTILINE):
        if program == "python":
            subprocess.run([sys.executable, *line.split()], check=True)
        elif line != "migrate":
            first = CrewOrder.objects.proposed().first()
            if "ACCOUNT" in line:
                line = line.replace("ACCOUNT", Customer.objects.filter(load__name="2_515").first().account)
            shown[line.split()[0]] = command(*words_of(line.replace("ORDER", str(first and first.pk))))
    outage = Outage.objects.latest("pk")
    assert (outage.customers, outage.customer_minutes) == (1770, 1425 * 40 + 345 * 180)
    assert "649" in [place["branch"] for place in outage.location.candidates]
    assert outage.crew_orders.filter(status="released").exists()
    assert all(words in shown["switch"] for words in ("2CS_522", "345"))
    assert "2026-06-15" in shown["list_interruptions"]
    truth = json.loads(Path("storm/truth.json").read_text())["interruptions"]
    storm = command("list_interruptions", "--from=2026-06-10", "--to=2026-06-11", "--json")["interruptions"]
    assert len(storm) == pytest.approx(len(truth), rel=0.01)


def test_the_python_examples():
    result = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False)
    assert (result.failed, result.attempted > 10) == (0, True)


def test_the_addresses_of_the_curl_examples_exist():
    addresses = [found for text in PAGES.values() for found in re.findall(r":8000(/api/[\w/-]+)", text)]
    assert len(addresses) >= 3
    assert {resolve(address).namespace for address in addresses} == {"api"}


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_to_a_page_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
    assert page == "README.md" or f"({page})" in PAGES["README.md"]
