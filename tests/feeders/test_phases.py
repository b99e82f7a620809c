"""Phases in table networks: their spellings, their checks, and the engines that honour them."""

import subprocess
import sys
from dataclasses import replace

import pytest

from feeders.engine import data_quality
from feeders.engine.elements import Bus
from feeders.engine.topology import Topology
from feeders.formats.phases import parse_phases
from feeders.models import Load, Network
from feeders.services.operating_point import operating_point
from foundation.errors import InputError
from tests.shared import DATA, SHARED, needs_shared
from tests.town import ELEMENTS


@pytest.mark.parametrize(
    ("text", "letters"),
    [("abc", "ABC"), ("A,C", "AC"), ("C-A", "AC"), ("ABCN", "ABC"), (" bn ", "B"), ("A B", "AB"), ("", "")],
)
def test_usual_spellings(text, letters):
    assert parse_phases(text) == letters


@pytest.mark.parametrize("text", ["N", "AA", "1", "2", "D", ","])
def test_what_names_no_phases_is_refused(text):
    with pytest.raises(InputError, match="names no phases"):
        parse_phases(text)


@pytest.mark.parametrize("phases", ["C", ""])
def test_a_load_on_a_phase_that_does_not_reach_it_is_imported_with_a_warning(command, tmp_path, phases):
    (tmp_path / "sources.csv").write_text("name,bus,kv\ns,1,11\n")
    (tmp_path / "branches.csv").write_text('name,from_bus,to_bus,phase\na,1,2,"A,B"\nb,2,3,\n')
    (tmp_path / "loads.csv").write_text(f"name,bus,phases\nx,3,bn\ny,3,{phases}\n")
    result = command("import_network", tmp_path, "--name=n", "--json")
    assert "Phase mismatches (1): y at loads.csv, row 3." in str(result["warnings"])
    assert Load.objects.get(name="y").phases == phases


def test_branches_side_by_side_are_no_loop():
    def problems(*phasings):
        poles = [replace(ELEMENTS.branches[0], name=p, from_bus="e", to_bus="n", phases=p) for p in phasings]
        buses, branches = (*ELEMENTS.buses, Bus(name="n")), (*ELEMENTS.branches, *poles)
        return len(list(data_quality.loops(Topology(replace(ELEMENTS, buses=buses, branches=branches)))))

    assert (problems("A", "B", "C"), problems("AB", "B")) == (0, 0)


def test_a_loads_phases_must_fit_its_legs(town, api):
    url = f"/api/v1/loads/{Load.objects.get(name='ld').pk}/"
    assert "Change the legs too" in api.patch(url, {"legs": [[1, 2]], "phases": "C"}).text
    assert api.patch(url, {"legs": [[1, 2]], "phases": "b a"}).json()["phases"] == "AB"


def solved_with_customers(command, tables, customers):
    command("import_network", tables, "--name=n")
    command("import_customers", customers, "--network=n")
    point = operating_point(Network.objects.get())
    losses = sum(each.kw for each in point.feeders) / sum(each.kw for each in Load.objects.all()) - 1
    assert 0 < losses < 0.1
    assert all(0.8 < pu < 1.05 for bus in point.buses for pu in bus.volts_pu.values())
    return point


@needs_shared
def test_a_real_utilitys_tables_import_and_solve(command):
    folder = DATA / "gis" / "mux-tables"
    solved_with_customers(command, folder / "network", folder / "customers.csv")


@needs_shared
def test_a_simulated_four_wire_utility_imports_and_solves(command, tmp_path):
    subprocess.run(
        [sys.executable, SHARED / "tools" / "make_utility.py", tmp_path, "--feeders=2"], check=True
    )
    point = solved_with_customers(command, tmp_path / "network", tmp_path / "customers.csv")
    assert {"".join(bus.volts_pu) for bus in point.buses} == {"ABC", "A", "B", "C"}
