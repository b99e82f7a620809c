"""The three formats through the command, the API and the page; files as people save them, and bad ones."""

import json
import random
import re
import shutil
import zipfile

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from feeders.engine.elements import Ied
from feeders.formats.exchange import read_exchange
from feeders.models import Branch, Customer, Device, Load, Network
from feederwise.demo.simulator import Fault, simulate_fault
from foundation.errors import InputError
from tests.feeders.exchange import samples
from tests.feeders.exchange.samples import CGMES, CYME, FORMATS

BREAKERS = {"cgmes": "CB", "cyme": "CB1", "pandapower": "CB1"}
every_format = pytest.mark.parametrize("kind", FORMATS)


def uploads(kind):
    return [SimpleUploadedFile(name, text.encode()) for name, text in FORMATS[kind].items()]


@every_format
def test_the_command_imports_once_and_the_studies_run(kind, command, tmp_path):
    samples.write(tmp_path / "net", FORMATS[kind] | {"readme.txt": "Exported on Monday"})
    first = command("import_network", tmp_path / "net", "--name", "n", "--json")
    zipped = shutil.make_archive(tmp_path / "export", "zip", tmp_path, "net")
    again = command("import_network", zipped, "--name", "n", "--json")
    assert (again["created"], again["updated"], again["unchanged"]) == (0, 0, first["created"])
    assert command("assess", "--network", "n", "--json")["system"]["saifi"] > 0
    assert all(
        0.9 < each["lowest_pu"] < 1.05
        for each in command("power_flow", "--network", "n", "--json")["feeders"]
    )


@every_format
def test_the_api(kind, api, run_jobs):
    api.post(
        "/api/v1/imports/", {"importer": "network", "name": "n", "files": uploads(kind)}, format="multipart"
    )
    run_jobs()
    assert Device.objects.get(kind="breaker").name == BREAKERS[kind]


@every_format
def test_the_page(kind, admin_client, run_jobs):
    form = {"parameter_name": "n", "upload": uploads(kind)}
    url = admin_client.post("/admin/foundation/import/add/network/", form)["Location"]
    assert admin_client.get(url, follow=True).status_code == 200
    for step in ("check", "confirm"):
        admin_client.post(url, {"parameter_name": "n", step: ""})
        run_jobs()
    assert Device.objects.get(kind="breaker").name == BREAKERS[kind]


def test_profiles_zipped_one_by_one(command, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as whole:
        for name, text in CGMES.items():
            with zipfile.ZipFile(tmp_path / "one.zip", "w") as one:
                one.writestr(name, text)
            whole.write(tmp_path / "one.zip", f"{name}.zip")
    command("import_network", tmp_path / "all.zip", "--name", "n")
    assert (Load.objects.get(name="Mill").peak_kw, Customer.objects.get().meter) == (3000, "M-7")


def test_a_later_export_is_matched_by_mrid_and_keeps_what_staff_entered(command, tmp_path):
    samples.write(tmp_path, CGMES)
    command("import_network", tmp_path, "--name", "n")
    line = Branch.objects.get(name="L2")
    line.failure_rate = 0.3
    line.save()
    samples.write(tmp_path, CGMES, (">L2<", ">Mill Road<"), ("length>2<", "length>2.5<"))
    command("import_network", tmp_path, "--name", "n")
    line.refresh_from_db()
    assert (line.name, line.length_km, line.failure_rate) == ("Mill Road", 2.5, 0.3)


@pytest.mark.parametrize("fault", [Fault("span", 0.3, "AG", 2.0), Fault("matrix", 0.7, "AC", 1.0)])
def test_a_fault_simulated_on_the_twin_is_located(fault, command, tmp_path):
    samples.write(tmp_path / "net", CYME)
    command("import_network", tmp_path / "net", "--name", "n")
    (tmp_path / "ieds.csv").write_text("name,bus,branch,sigma\nR,sub,trunk,0.001\nM,f,,0.001\n")
    command("import_ieds", tmp_path / "ieds.csv", "--network", "n")
    ieds = [Ied(name="R", kind="relay", bus="sub", branch="trunk"), Ied(name="M", bus="f")]
    event, _ = simulate_fault(samples.CYME_TWIN, ieds, fault, np.random.default_rng(0), noise=0)
    (tmp_path / "events.jsonl").write_text(json.dumps(event))
    best = command("locate", tmp_path / "events.jsonl", "--network", "n", "--json")["candidates"][0]
    assert (best["branch"], best["fraction"]) == (fault.line, pytest.approx(fault.fraction, abs=0.03))


@every_format
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_as_windows_and_editors_save_it(kind, encoding, newline, tmp_path):
    paths = samples.write(tmp_path, FORMATS[kind])
    clean = repr(read_exchange(paths))
    for path in paths:
        path.write_text(path.read_text(), encoding, newline=newline)
    assert repr(read_exchange(paths)) == clean


def test_cyme_in_another_alphabet(command, tmp_path):
    for path in samples.write(tmp_path, CYME):
        path.write_text(path.read_text().replace("Hill", "Заречный"), "cp1251")
    with pytest.raises(CommandError, match="--encoding"):
        command("import_network", tmp_path, "--name", "n")
    command("import_network", tmp_path, "--name", "n", "--encoding", "cp1251")
    assert Branch.objects.get(name="trunk").feeder_name == "Заречный"


def test_other_files_are_left_to_other_readers(tmp_path):
    others = {
        "a.json": '{"type": "FeatureCollection"}',
        "b.xml": "<kml/>",
        "c.txt": "[general]\nx=1",
        "d.csv": "",
    }
    assert read_exchange(samples.write(tmp_path, others)) is None


@pytest.mark.parametrize(
    ("files", "edit", "message"),
    [
        (CYME, ("SEQ,800", "SEQ,8OO"), r"network.txt, row 42: overheadline span has '8OO' for Length"),
        (CYME, ("SEQ,800", "SEQ,-800"), r"row 42: .* cannot be negative"),
        (CYME, ("bank,M,PAD", "bank,M,POLE"), r"row 58: transformer bank is of the type 'POLE'"),
        (CYME, ("tie,C,B,B", "span,C,B,B"), r"row 33: section span is already at network.txt, row 28"),
        (CYME, ("A,C,B", "A,C,X"), r"row 29: section lateral has 'X' for its phases"),
        (CYME, ("0,1,1,ABC", "0,1,9,ABC"), r"load.txt, row 21: load shop has the ValueType 9"),
        (CYME, ("[SOURCE]", "[UNUSED]"), r"no source: export the feeders with their sources"),
        ({"load.txt": CYME["load.txt"]}, None, r"part of a CYME export.*together"),
        (CGMES, ("</rdf:RDF>", ""), r"SSH.xml, row \d+: the XML is damaged or cut short"),
        (CGMES, (">1.2<", ">1,2<"), r"grid_EQ.xml, row 19: ACLineSegment L1 has '1,2' for r"),
        (CGMES, ("<rdf:RDF", '<!DOCTYPE x [<!ENTITY a "b">]><rdf:RDF'), r"row 1: CIM XML has no DOCTYPE"),
        ({"SSH.xml": CGMES["SSH.xml"]}, None, r"split into profiles"),
        (
            FORMATS["pandapower"],
            ('[\\"town\\", 2,', '[\\"town\\", 9,'),
            r"table load, index 0: load town has 9 for bus",
        ),
        (
            {"net.json": FORMATS["pandapower"]["net.json"][:300]},
            None,
            r"net.json, row \d+: the JSON is damaged",
        ),
        (CYME | CGMES, None, "several formats"),
    ],
)
def test_a_refusal_names_file_row_and_cause(files, edit, message, command, tmp_path):
    samples.write(tmp_path, files, *filter(None, [edit]))
    with pytest.raises(CommandError, match=message):
        command("import_network", tmp_path, "--name", "n")
    assert not Network.objects.exists()


@pytest.mark.parametrize(
    ("files", "edit", "found"),
    [
        (CYME, ("bank,shop,SPOT,A", "gone,shop,SPOT,A"), ("unconnected", "shop")),
        (CYME, ("lateral,S,DEFAULT", "gone,S,DEFAULT"), ("unconnected", "FU1")),
        (CYME, ("tie,C,B,B", "tie,C,B,B\ntie,C,B,B"), ("duplicate", "tie")),
        (
            CGMES,
            ('ConductingEquipment rdf:resource="#_c2"', 'Other rdf:resource="#_x"'),
            ("unconnected", "Village"),
        ),
    ],
)
def test_what_joins_nothing_is_listed_and_refuses_nothing(files, edit, found, tmp_path):
    reading = read_exchange(samples.write(tmp_path, files, edit))
    assert (reading.problems, (reading.findings[0].kind, reading.findings[0].name)) == ([], found)


def test_usage_points_may_share_a_name_or_a_meter(command, tmp_path):
    more = "UsagePoint u2 name=A-7 Equipments>c2\nUsagePoint u3 name=A-8 Equipments>c2 EndDevices>meter"
    samples.write(tmp_path, CGMES | {"more.xml": samples.rdf(more)})
    command("import_network", tmp_path, "--name", "n")
    assert list(Customer.objects.values_list("account", "meter")) == [("A-7", "M-7"), ("A-8", "")]


def test_invalid_rows_can_be_skipped(command, tmp_path):
    samples.write(tmp_path, CYME, ("C,120,80", "C,lots,80"))
    result = command("import_network", tmp_path, "--name", "n", "--skip-invalid", "--json")
    assert (len(result["rejected"]), Load.objects.count()) == (1, 4)


@every_format
def test_any_value_replaced_gives_a_reading_or_a_refusal(kind, tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(150):
        name, text = rng.choice(list(FORMATS[kind].items()))
        at = rng.choice(list(re.finditer(r"(?<=[,>\[ ])[\w.-]+(?=[,<\]\n])", text)))
        value = rng.choice(["", "0", "-1", "1e308", "1e-300", "NaN", "null", "x", "99999999999"])
        try:
            reading = read_exchange(
                samples.write(tmp_path, FORMATS[kind] | {name: text[: at.start()] + value + text[at.end() :]})
            )
        except InputError:
            refused += 1
            continue
        refused += bool(reading.problems)
        stored = (*reading.elements.branches, *reading.elements.shunts, *reading.elements.sources)
        assert all(np.isfinite(each.primitive.siemens).all() for each in stored if each.primitive)
    assert 20 < refused < 140
