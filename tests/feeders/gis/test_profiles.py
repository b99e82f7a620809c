from datetime import date

import pytest
import shapely
import xlsxwriter

from feeders.engine.feeders import find_feeders
from feeders.engine.topology import Topology
from feeders.formats.gis import conductors
from feeders.formats.gis.profile import built_in, parse_profile, profile_text
from feeders.models import Branch
from foundation.errors import InputError
from tests.feeders.gis.drawing import (
    is_radial,
    line,
    named,
    point,
    read,
    reasons,
    row,
    street,
    supplied,
    write,
)
from tests.shared import DATA, needs_shared

KM_PER_MILE = 1.609344


def drawn(shape, **fields):
    return shape, fields


def span(code, start, end, first, second, feeder, **fields):
    given = {
        "COD_ID": code,
        "PAC_1": first,
        "PAC_2": second,
        "CTMT": feeder,
        "FAS_CON": "ABC",
        "TIP_CND": "7",
    }
    return shapely.LineString([start, end]), given | {"COMP": 500.0} | fields


def switch(code, at, first, second, kind, state="F", feeder="1"):
    fields = {
        "COD_ID": code,
        "PAC_1": first,
        "PAC_2": second,
        "TIP_UNID": kind,
        "P_N_OPE": state,
        "CTMT": feeder,
    }
    return shapely.Point(at), fields


def bdgd(is_old):
    """Two feeders from one busbar, each said to start after its breaker, and a tie that is only drawn."""
    name, node, transformer = ("NOM", "PAC", "UNI_TR_D") if is_old else ("NOME", "PAC_INI", "UNI_TR_MT")
    energy = {f"ENE_{month:02}": 730.0 for month in range(1, 13)}

    def customer(code, **fields):
        return row(
            **{"COD_ID": code, "SIT_ATIV": "AT", "CLAS_SUB": "RE1", "FAS_CON": "AN", **energy, **fields}
        )

    return {
        "CTMT": [row(COD_ID=code, TEN_NOM="49", **{name: f"Town {code}", node: f"h{code}"}) for code in "12"],
        "SSDMT": [
            span("1", (0, 0), (500, 0), "h1", "a", "1"),
            span(
                "2", (500, 400), (500, 0), "b", "c", "1", FAS_CON="B", TIP_CND="none", TIP_INST="RD_SUBT_URB"
            ),
            span("3", (0, 0), (500, 0), "h2", "d", "2"),
        ],
        "SEGCON": [row(COD_ID="7", R1=0.6, X1=0.4, CNOM=200.0)],
        "UNSEMT": [
            *(switch(f"DJ{code}", (0, 0), "bar", f"h{code}", "29") for code in "12"),
            switch("1", (500, 0), "a", "b", "22"),
            switch("tie", (500, 0), "a", "nowhere", "19", "A"),
            switch("lost", (900, 900), "x", "y", "22"),
        ],
        "UNTRD" if is_old else "UNTRMT": [
            drawn(
                shapely.Point(500, 400),
                COD_ID="1",
                PAC_1="c",
                PAC_2="a",
                FAS_CON_P="BN",
                POT_NOM=25.0,
                TEN_LIN_SE=0.44,
                CAP_ELO="2H",
                DAT_CON="03/04/1999",
            )
        ],
        "EQTRD" if is_old else "EQTRMT": [row(R=1.0, XHL=2.0, **{"UNI_TR" if is_old else transformer: "1"})],
        "UCBT" if is_old else "UCBT_tab": [
            customer("u1", **{transformer: "1"}),
            customer("u2", **{transformer: "1"}),
            customer("gone", SIT_ATIV="DS", **{transformer: "1"}),
            customer("astray", PN_CON="p1", **{transformer: "99"}),
        ],
        "UCMT" if is_old else "UCMT_tab": [customer("m1", PAC="d", CLAS_SUB="IN")],
        "PONNOT": [
            drawn(shapely.Point(500, 200), COD_ID=code, TIP_PN=kind)
            for code, kind in (("p1", "POS"), ("p2", "FLT"))
        ],
    }


@pytest.mark.parametrize(("ending", "is_old"), [("gdb", False), ("shp", True)])
def test_a_bdgd_of_either_layout_is_recognised(tmp_path, ending, is_old):
    reading = read(write(tmp_path / "gis", bdgd(is_old), ending, "EPSG:4674"))
    elements = reading.elements
    branches, loads = named(elements.branches), named(elements.loads)
    assert sorted(feeder.name for feeder in find_feeders(Topology(elements))) == ["Town 1", "Town 2"]
    assert [(each.bus, each.kv) for each in elements.sources] == [("bar", 13.8)]
    assert (is_radial(elements), supplied(elements, "DJ1"), supplied(elements, "1")) == (
        True,
        {"service_d"},
        {"service_d"},
    )
    assert (branches["tie"].from_bus, branches["tie"].to_bus) == ("a", "d")
    assert (branches["1"].r_ohm, branches["1"].x_ohm, branches["1"].rating_kva) == pytest.approx(
        (0.3, 0.2, 4780.5), rel=1e-4
    )
    assert (branches["2"].is_impedance_estimated, branches["2"].kind, branches["2"].phases) == (
        True,
        "cable",
        "B",
    )
    assert branches["transformer_1"].x_ohm == pytest.approx(0.02 * (13_800 / 3**0.5) ** 2 / 25_000)
    assert named(elements.devices)["1_fuse"].branch == "transformer_1"
    assert (loads["1"].customers, loads["1"].kw, loads["1"].phases, loads["service_d"].sector) == (
        2,
        2.0,
        "B",
        "industrial",
    )
    assert [(each.account, each.phases) for each in reading.customers] == [
        ("u1", None),
        ("u2", None),
        ("m1", None),
    ]
    transformer, pole = reading.assets
    assert (transformer.installed_on, transformer.branch, pole.branch) == (
        date(1999, 4, 3),
        "transformer_1",
        "2",
    )
    lost, astray = reading.findings
    assert (lost.name, lost.kind, astray.kind) == ("lost", "unconnected", "customer_without_transformer")
    assert (astray.longitude, astray.latitude) == (pole.longitude, pole.latitude)


def test_a_feeder_whose_first_node_is_unknown_starts_at_the_end_nearest_its_substation(tmp_path):
    layers = {
        "CTMT": [row(COD_ID="1", NOME="Town", PAC_INI="?", SUB="S")],
        "SUB": [drawn(shapely.box(1030, -20, 1060, 20), COD_ID="S")],
        "SSDMT": [span("1", (0, 0), (500, 0), "a", "b", "1"), span("2", (500, 0), (1000, 0), "b", "c", "1")],
    }
    reading = read(write(tmp_path, layers))
    assert reading.elements.sources[0].bus == "c"
    assert reasons(reading, "estimated") == ["Source Town is at no node of the network, so is put at 2."]


def test_an_unknown_layout_is_guessed_and_the_guess_is_told(tmp_path):
    layers = {
        "Substation": [drawn(shapely.Point(0, 0), NAME="Oak", VOLTAGE=12470)],
        "PriOHConductor": [
            drawn(
                shapely.LineString([(0, 0), (900, 0)]),
                FACILITYID="L1",
                PHASEDESIGNATION=7,
                WIRE_SZ="336 ACSR",
                FEEDERID="OAK1",
                LENGTH=2953,
            )
        ],
        "PriUGConductor": [
            drawn(
                shapely.LineString([(300, 0), (300, 200)]), FACILITYID="L2", PHASEDESIGNATION=2, LENGTH_FT=700
            )
        ],
        "SecOHConductor": [line("S1", (300, 200), (330, 200))],
        "Fuse": [drawn(shapely.Point(300, 0), FACILITYID="F1", TYPE="Expulsion")],
        "DynamicProtectiveDevice": [drawn(shapely.Point(0, 0), FACILITYID="B1", SUBTYPE="BKR")],
        "Switch": [drawn(shapely.Point(900, 0), STATUS="Normally Open")],
        "Transformer": [drawn(shapely.Point(300, 200), FACILITYID="T1", RATEDKVA=50, YEAR_INSTALLED=1988)],
        "ServicePoint": [drawn(shapely.Point(x, 200), ACCOUNT=f"A{x}") for x in (330, 3000)],
    }
    reading = read(write(tmp_path, layers))
    elements, told = reading.elements, " ".join(reading.warnings)
    first, cable = named(elements.branches)["L1"], named(elements.branches)["L2"]
    assert (first.feeder_name, first.conductor, first.length_km) == (
        "OAK1",
        "336 ACSR",
        pytest.approx(0.3, rel=1e-3),
    )
    assert (cable.kind, cable.phases, cable.length_km, elements.sources[0].kv) == (
        "cable",
        "B",
        0.21336,
        12.47,
    )
    assert {each.name: (each.kind, each.normally_open) for each in elements.devices} == {
        "B1": ("breaker", False),
        "F1": ("fuse", False),
        "switch_1": ("switch", True),
    }
    assert [(each.account, each.load) for each in reading.customers] == [("A330", "T1")]
    assert (elements.loads[0].phases, reading.assets[0].installed_on.year) == ("B", 1988)
    for words in (
        "PriUGConductor holds lines",
        "not read: SecOHConductor",
        "put on the nearest",
        "conductor's name",
    ):
        assert words in told


PROFILE = """
[[sources]]
name = { value = "Mill" }
bus = { value = "10" }
kv = 22

[[branches]]
layer = "Spans"
skip = { State = ["planned", "removed*"] }
name = { template = "S{Here}-{There}" }
from_bus = "Here"
to_bus = "There"
length_km = { column = "Long", unit = "mi" }
r_ohm_per_km = { column = "Ohms", unit = "ohm/mi" }
x_ohm_per_km = 0.5
phases = { column = "Wires", codes = { rwb = "ABC", w = "B" } }

[[loads]]
layer = "Points"
name = "Here"
bus = "Here"
kwh_per_year = { sum = "Q?", unit = "MWh" }
"""


@pytest.fixture
def workbook(tmp_path):
    sheets = {
        "Spans": [
            ["As built"],
            [],
            ["Here", "There", "Long", "Ohms", "Wires", "State"],
            [10, 11, 2, 0.3, "RWB", ""],
            [11, 12, "0,5", 1, "W", ""],
            [12, 10, 1, 1, "W", "Removed 2020"],
        ],
        "Points": [["Here", "Q1", "Q2"], ["-", "MWh", "MWh"], [12, 4.38, 13.14], ["Total", 4.38, 13.14]],
    }
    with xlsxwriter.Workbook(tmp_path / "town.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)
    (tmp_path / "town.toml").write_text(PROFILE)
    return tmp_path / "town.xlsx"


def test_a_profile_maps_sheets_codes_and_units(workbook):
    reading = read(workbook.parent)  # in which it lies
    first, second = reading.elements.branches
    assert (first.name, first.phases, second.phases, second.origin.row) == ("S10-11", "ABC", "B", 5)
    assert (first.length_km, first.r_ohm, second.x_ohm) == pytest.approx(
        (2 * KM_PER_MILE, 0.6, KM_PER_MILE / 4)
    )
    assert ([each.kw for each in reading.elements.loads], supplied(reading.elements)) == ([2.0], {"12"})


def test_the_command_takes_a_profile_and_can_save_it(workbook, command):
    profile = workbook.with_suffix(".toml")
    first = command(
        "import_network", workbook, "--name=town", "--profile", profile, "--save-mapping=ours", "--json"
    )
    profile.unlink()
    again = command("import_network", workbook, "--name=town", "--mapping=ours", "--json")
    assert (first["branches"], again["unchanged"], again["created"]) == (2, first["created"], 0)


def test_map_names_a_column(tmp_path):
    layers = street() | {"loads": [point("mill", 1000, 0, Abonados=7)]}
    assert (
        read(write(tmp_path, layers, "geojson"), mapping={"loads.customers": "abonados"})
        .elements.loads[0]
        .customers
        == 7
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Spans"', '"Span"', "no layer 'Span' for the branches; there are 'Spans', 'Points'"),
        ('to_bus = "There"', 'to_bus = "Where"', r"\[Spans\]: there is no column 'Where'; the columns are"),
        ("to_bus =", "too_bus =", "branches has no 'too_bus'; it takes layer"),
        ('unit = "mi"', 'unit = "kW"', "branches.length_km cannot be in 'kW'"),
        ("[[loads]]", "[[lodes]]", "the profile has no 'lodes'"),
        ("kv = 22", "kv = ", r"written in TOML.*line 5"),
        (PROFILE, "/etc/town.toml", "there is no profile '/etc/town.toml'; ausnet and bdgd are built in"),
    ],
)
def test_a_faulty_profile_is_refused(workbook, old, new, message):
    with pytest.raises(InputError, match=message):
        read(workbook, profile=PROFILE.replace(old, new))


def test_a_profile_survives_being_written():
    for profile in (*built_in().values(), parse_profile(PROFILE, "")):
        assert parse_profile(profile_text(profile), "") == profile


# Ohms a mile at 50 °C, from the conductor data of the IEEE radial test feeders (Kersting, 2001).
@pytest.mark.parametrize(
    ("name", "ohms"),
    [
        ("556,500 26/7 ACSR", 0.1859),
        ("336.4 kcmil ACSR", 0.306),
        ("LINNET", 0.306),
        ("1/0 AA", 0.970),
        ("#2 AA", 1.54),
        ("#2_ACSR", 1.69),
        ("1/0 Cu", 0.607),
        ("3x1000MCM AL 15kV", 0.105),
    ],
)
def test_resistance_follows_from_a_conductors_name(name, ohms):
    estimate = conductors.estimate(name, "line", 60)
    assert estimate.is_recognised
    assert estimate.r_ohm * KM_PER_MILE == pytest.approx(ohms, rel=0.1)


def test_reactance_is_that_of_a_usual_crossarm_and_a_code_is_no_size():
    # The IEEE 123-node feeder's configuration 1 has a positive-sequence reactance of 0.627 ohm a mile.
    assert conductors.estimate("336.4 ACSR", "line", 60).x_ohm * KM_PER_MILE == pytest.approx(0.627, rel=0.05)
    assert not conductors.estimate("63", "line", 60).is_recognised


@needs_shared
def test_a_whole_utility_imports_with_no_option(command):
    path = DATA / "gis/mux-energia-2024.gdb.zip"
    result = command("import_network", path, "--name=mux", "--json")
    feeders = {
        each["name"]: (each["customers"], each["length_km"])
        for each in command("networks", "--json")["networks"][0]["feeders"]
    }
    assert feeders == {"TJB15": (7662, pytest.approx(31.07067)), "TJB16": (5315, pytest.approx(56.3274))}
    assert (result["customers"], result["assets"]) == (12_977, 273 + 3849)
    assert not Branch.objects.filter(is_impedance_estimated=True)
    assert command("assess", "--network=mux", "--json")["feeders"].keys() == feeders.keys()
    again = command("import_network", path, "--name=mux", "--json")
    assert (again["created"], again["updated"]) == (0, 0)


@needs_shared
def test_the_ausnet_workbook_imports_with_no_option():
    elements = read(DATA / "exchange/ausnet-cre21.xlsx").elements
    assert sum(each.length_km or 0 for each in elements.branches) == pytest.approx(30, rel=0.02)
    assert (len(supplied(elements)), sum(each.customers for each in elements.loads)) == (79, 3383)
    assert not any(each.is_impedance_estimated for each in elements.branches)
