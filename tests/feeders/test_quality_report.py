"""Dirty tables: what is imported, what the report says of it, and that the analyses cope.

s -[CB]- m1 - a - m2 - b - m3 - c - m4 - a (a loop)     b -[FU]- p1 (A) - d - p2 (B) - e
s - u1 - u (no protection)     i -[FI]- x1 - j (an island, 11 m from c)     o (a bare bus)
"""

import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import pytest
from django.contrib.auth.models import Group
from django.core.management import CommandError

from feeders.engine import elements as parts
from feeders.engine.findings import Finding
from feeders.formats.reading import CustomerRecord, NetworkReading
from feeders.models import Branch, Customer, Device, ImportFinding, Load, Network
from feeders.services import import_findings, network_checking, quality_report, register
from feeders.services.network_import import NETWORK
from foundation.intake import ReadOptions
from foundation.services.imports import Intake
from outages.models import CrewOrder, Outage
from tests.town import ELEMENTS

PLACES = {"s": 0, "a": 10, "b": 20, "c": 30, "d": 21, "e": 22, "u": -10, "i": 31, "j": 40, "o": 50}
SPANS = "m1,s,a, m2,a,b, m3,b,c, m4,c,a, p1,b,d,A p2,d,e,B u1,s,u, x1,j,i, stub,a,A,"
TABLES = {
    "sources": "name,bus,kv\ngrid,s,11\n",
    "buses": "name,longitude,latitude\n" + "".join(f"{bus},{east / 1e4},0\n" for bus, east in PLACES.items()),
    "branches": "name,from_bus,to_bus,phases,length_km,r_ohm,x_ohm,GIS id\n"
    + "".join(f"{span},1,0.3,0.4,G{number}\n" for number, span in enumerate(SPANS.split())),
    "devices": "name,branch,kind\nCB,m1,breaker\nFU,p1,fuse\nFI,x1,fuse\n",
    "loads": "name,bus,phases,customers,kw\nlc,c,,100,90\nle,e,B,20,9\nlu,u,,4,9\nlj,j,,7,9\nlo,o,,3,9\n",
}
CUSTOMERS = "account,load,phases\nK1,lc,\nK2,nowhere,\nK3,,\nK4,le,C\n"
FOUND = [
    ("island", "x1", 7),
    ("unsupplied_load", "lj", 7),
    ("unsupplied_load", "lo", 3),
    ("customer_without_transformer", "K2", 1),
    ("customer_without_transformer", "K3", 1),
    ("loop", "m4", 0),
    ("loop", "stub", 0),
    ("phase_mismatch", "p2", 20),
    ("phase_mismatch", "K4", 1),
    ("unprotected_feeder", "u1", 4),
]
PAGE = "/admin/feeders/network/data-quality/"


@pytest.fixture
def import_tables(command, tmp_path):
    def run(*flags, **changed):
        (folder := tmp_path / "net").mkdir(exist_ok=True)
        for name, text in (TABLES | changed).items():
            (folder / f"{name}.csv").write_text(text)
        return command("import_network", folder, "--name=Dirty", "--json", *flags)

    return run


@pytest.fixture
def import_customers(command, tmp_path):
    def run(text, name="customers.csv", flags=("--skip-invalid",)):
        (tmp_path / name).write_text(text)
        return command("import_customers", tmp_path / name, "--network=dirty", "--json", *flags)

    return run


@pytest.fixture
def dirty(import_tables, import_customers):
    import_tables()
    import_customers(CUSTOMERS)
    return Network.objects.get()


@pytest.fixture
def findings(command):
    return lambda *flags: command("data_quality", "--network=dirty", "--json", *flags)["findings"]


def outline(findings):
    return [(each["kind"], each["name"], each["customers"]) for each in findings]


def test_dirty_tables_are_imported_and_each_flaw_is_listed_at_its_place(
    import_tables, import_customers, findings
):
    warnings = str(import_tables()["warnings"])
    assert "Islands (1): x1 at branches.csv, row 9." in warnings
    assert "Loads with no supply (2)" in warnings
    result = import_customers(CUSTOMERS)
    assert (result["created"], [each["row"] for each in result["rejected"]]) == (2, [3, 4])
    assert outline(findings()) == FOUND
    found = {each["name"]: each for each in findings()}
    east = {name: each["longitude"] and round(each["longitude"] * 1e4, 1) for name, each in found.items()}
    assert east == {
        "x1": 31,
        "lj": 40,
        "lo": 50,
        "K2": None,
        "K3": None,
        "m4": 20,
        "stub": 10,
        "p2": 21.5,
        "K4": 22,
        "u1": -5,
    }
    assert "Bus i is 11 m from supplied bus c." in found["x1"]["reason"]  # 0.0001° of the equator
    assert (found["m4"]["branches"], found["m4"]["external_id"]) == (["m2", "m3", "m4"], "G3")
    assert (found["stub"]["file"], found["stub"]["row"]) == ("branches.csv", 10)
    assert [each["name"] for each in findings("--feeder=cb", "--kind=phase_mismatch")] == ["p2", "K4"]
    with pytest.raises(CommandError, match="no feeder named 'north'"):
        findings("--feeder=north")


def test_a_dry_run_warns_and_keeps_nothing(import_tables):
    assert "Loops (2)" in str(import_tables("--dry-run")["warnings"])
    assert not ImportFinding.objects.exists()


def test_a_table_of_customers_is_all_or_nothing_unless_told_otherwise(dirty, import_customers):
    with pytest.raises(CommandError, match=r"customers\.csv, row 2: account Z is at unknown load T9"):
        import_customers("account,load\nZ,T9\nY,lc\n", flags=())


def test_a_skipped_row_is_listed_until_it_is_added(import_tables, findings, api):
    loads = TABLES["loads"] + "lost,moon,,5,9\nbad,c,,many,9\n"
    with pytest.raises(CommandError, match=r"loads\.csv, row 8: customers: 'many'"):
        import_tables(loads=loads)
    import_tables("--skip-invalid", loads=loads)
    skipped = [(each["name"], each["row"]) for each in findings("--kind=skipped_row")]
    assert skipped == [("lost", 7), ("", 8)]
    api.post("/api/v1/loads/", {"network": "dirty", "name": "LOST", "bus": "c"})
    assert [each["row"] for each in findings("--kind=skipped_row")] == [8]


def test_a_repeated_row_is_taken_once_unless_it_differs(import_tables, findings):
    with pytest.raises(CommandError, match=r"loads\.csv, row 7: the name of load lc is already used"):
        import_tables(loads=TABLES["loads"] + "lc,c,,100,91\n")
    import_tables(loads=TABLES["loads"] + "lc,c,,100,90\n")
    assert [(each["name"], each["row"]) for each in findings("--kind=duplicate")] == [("lc", 7)]


def test_the_report_follows_edits(dirty, api, findings):
    def change(route, row, **values):
        assert api.patch(f"/api/v1/{route}/{row.pk}/", values).status_code == 200

    def add(route, **values):
        assert api.post(f"/api/v1/{route}/", {"network": "dirty", **values}).status_code == 201

    add("branches", name="gap", from_bus="c", to_bus="i")
    add("devices", name="tie", branch="m4", normally_open=True)
    add("devices", name="CB2", branch="u1", kind="breaker")
    add("customers", account="k2", load="lc")
    change("loads", Load.objects.get(name="lo"), name="renamed")
    change("branches", Branch.objects.get(name="p1"), phases="B")
    api.delete(f"/api/v1/customers/{Customer.objects.get(account='K4').pk}/")
    assert [each["name"] for each in findings()] == ["renamed", "K3", "stub"]
    api.delete(f"/api/v1/devices/{Device.objects.get(name='CB2').pk}/")
    assert findings()[-1]["kind"] == "unprotected_feeder"


def test_the_report_follows_imports(dirty, import_tables, import_customers, findings):
    kept = list(ImportFinding.objects.filter(importer="network").values_list("pk"))
    import_tables()
    import_customers(CUSTOMERS)
    assert outline(findings()) == FOUND
    assert list(ImportFinding.objects.filter(importer="network").values_list("pk")) == kept

    import_customers("account,load\nK3,lc\nK5,lost\n", "new.csv")
    assert [each["name"] for each in findings("--kind=customer_without_transformer")] == ["K2", "K5"]
    import_customers("account,load\nK1,lc\n")
    import_tables(branches=TABLES["branches"].replace("stub,a,A", "stub,c,i").replace("d,e,B", "d,e,A"))
    assert [each["name"] for each in findings()] == ["lo", "K5", "m4", "le", "u1"]


def test_a_readers_finding_follows_its_element(db, api):
    guess = Finding(kind="estimated", reason="Its rating is a guess.", table="loads", name="LA")
    accounts = [CustomerRecord("1", "la"), CustomerRecord("2", "gone")]
    reading = NetworkReading(ELEMENTS, findings=[guess], customers=accounts)
    reading = network_checking.safe_part(Intake(NETWORK, [Path()], ReadOptions(), False), reading)
    town = register.store("Town", reading.elements, customers=reading.customers).network
    import_findings.keep_for_network(town, reading)

    def listed():
        return [
            (each.finding.name, each.feeder, each.finding.reason[-8:])
            for each in quality_report.report(town).entries
        ]

    assert listed() == [("2", "", "network."), ("la", "B1", "a guess.")]
    api.patch(f"/api/v1/loads/{Load.objects.get(name='la').pk}/", {"name": "mill"})
    assert listed()[1] == ("mill", "B1", import_findings.EDITED[-8:])
    Customer.objects.get().delete()
    api.delete(f"/api/v1/loads/{Load.objects.get(name='mill').pk}/")
    assert len(listed()) == 1


def test_a_stray_load_is_left_to_the_register_to_report():
    stray = Finding(kind="unconnected", reason="It is far from any line.", table="loads", name="far")
    buses, loads = (*ELEMENTS.buses, parts.Bus(name="o")), (parts.Load(name="far", bus="o"),)
    intake, elements = (
        Intake(NETWORK, [Path()], ReadOptions(), False),
        replace(ELEMENTS, buses=buses, loads=loads),
    )
    assert network_checking.safe_part(intake, NetworkReading(elements, findings=[stray])).findings == []
    assert [each.partition(":")[0] for each in intake.warnings] == ["Loads with no supply (1)"]


def test_the_api_pages_and_filters(dirty, api):
    url = f"/api/v1/networks/{dirty.pk}/data-quality/"
    first = api.get(url, {"limit": 6}).json()
    assert (first["count"], outline(first["findings"] + api.get(first["next"]).json()["findings"])) == (
        10,
        FOUND,
    )
    assert {"kind": "unsupplied_load", "findings": 2, "customers": 10}.items() <= first["kinds"][1].items()
    assert outline(api.get(url, {"search": "g7"}).json()["findings"]) == FOUND[:1]
    assert [api.get(url, {each: "x"}).status_code for each in ("kind", "feeder", "export")] == [400] * 3


def test_the_page_lists_marks_and_links_them(dirty, admin_client):
    page = admin_client.get(PAGE, {"kind": "unsupplied_load", "page": "9", "feeder": "gone"})
    assert [marker.bus for marker in page.context["overlay"].markers] == ["j", "o"]
    assert f"/admin/feeders/load/{Load.objects.get(name='lo').pk}/change/" in page.text
    assert (
        "loads with no supply</a> (2)" in admin_client.get(f"/admin/feeders/network/{dirty.pk}/change/").text
    )


def test_only_those_who_may_see_customers_get_their_accounts(dirty, client, django_user_model):
    user = django_user_model.objects.create_user("viewer", is_staff=True)
    user.groups.add(Group.objects.get(name__istartswith="viewer"))
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    ImportFinding.objects.filter(name="K3").update(
        reason="Customer K3 is far from any line.", longitude=1.25, latitude=1
    )
    for url in (f"{PAGE}?export=csv", f"{PAGE}?export=geojson", f"/api/v1/networks/{dirty.pk}/data-quality/"):
        text = client.get(url).getvalue().decode()
        assert ("Customer is far" in text, [each for each in ("K2", "K3", "K4", "1.25") if each in text]) == (
            True,
            [],
        )
    assert client.get(PAGE, {"search": "K2"}).context["rows"] == []


def test_the_downloads_open_as_a_table_and_as_layers(dirty, command, admin_client, tmp_path):
    import pyogrio
    import shapely

    table = admin_client.get(PAGE, {"export": "csv"}).getvalue().decode("utf-8-sig")
    assert [
        (row["kind"], row["name"], int(row["customers"])) for row in csv.DictReader(io.StringIO(table))
    ] == FOUND
    for name in ("report.geojson", "report.gpkg", "report.gpkg"):
        command("data_quality", "--network=dirty", "--export", tmp_path / name)
        about, _, points, columns = pyogrio.raw.read(tmp_path / name, layer=0)
        assert (about["crs"], list(columns[3])) == ("EPSG:4326", [name for _, name, _ in FOUND])
        assert (shapely.from_wkb(points[0]).coords[0], points[3]) == ((0.0031, 0), None)
    _, _, lines, columns = pyogrio.raw.read(tmp_path / "report.gpkg", layer="extents")
    assert dict(zip(columns[3], shapely.length(shapely.from_wkb(lines)) * 1e4, strict=True)) == pytest.approx(
        {"x1": 9, "m4": 40}
    )
    with pytest.raises(CommandError, match="must end in one of"):
        command("data_quality", "--network=dirty", "--export", tmp_path / "report.shp")


def test_studies_say_what_they_leave_out_and_guess(dirty, command):
    assessment = command("assess", "--network=dirty", "--json")
    flow = command("power_flow", "--network=dirty", "--json")
    assert assessment["load_points"].keys() == {"lc", "le", "lu"}
    assert sum(each["kw"] for each in flow["feeders"]) == pytest.approx(90 + 9 + 9, rel=0.01)
    for said in (str(assessment["notes"]), str(flow["warnings"])):
        assert "no supply are left out (2, with 10 customers)" in said
        assert "phases do not agree, they are guessed" in said


def test_customers_on_a_mismatched_phase_are_counted_when_their_fuse_blows(dirty, command):
    assert command("switch", "--network=dirty", "--open=FU", "--json")["customers_off"] == 20
    assert Outage.objects.get().customers_off == 20
    assert Load.objects.get(name="le").phases == "B"


def test_a_call_from_an_island_opens_an_outage_and_sends_no_crew_astray(
    dirty, command, run_jobs, admin_client, tmp_path
):
    call = {"kind": "last_gasp", "load": "lj", "occurred_at": "2025-06-10T10:00:00"}
    (tmp_path / "calls.jsonl").write_text(json.dumps(call))
    command("import_messages", tmp_path / "calls.jsonl")
    run_jobs()
    outage = Outage.objects.get()
    assert (outage.customers_off, CrewOrder.objects.count()) == (7, 0)
    assert "joins it to a source" in admin_client.get(f"/admin/outages/outage/{outage.pk}/change/").text
