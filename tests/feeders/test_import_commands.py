import csv
import io
import json
import shutil

import pytest
from auditlog.models import LogEntry
from django.core.management import CommandError, call_command

from feeders.formats.tables import read_tables
from feeders.models import Branch, Bus, Customer, Device, Ied, Load, Network
from foundation.models import Import
from tests.shared import DATA, needs_shared
from tests.spreadsheets import write_workbook

TABLES = {
    "sources": "name,bus,kv\nSP,1,11\n",
    "branches": "name,from_bus,to_bus,kind,length_km\nM1,1,2,line,2\nM2,2,3,cable,0.5\nM3,3,4,,\n",
    "devices": "name,branch,kind,normally_open,switch_minutes\nF1,m1,breaker,false,30\nFU,M3,fuse,,\n",
    "loads": "name,bus,customers,kw\nA,2,100,250\nB,4,20,40.5\n",
}
ELEMENTS = 4 + 1 + 3 + 2 + 2
MODEL = """New Circuit.small basekv=12.47 bus1=a
New Line.L1 bus1=a bus2=b length=500 units=m
New Load.house bus1=b kv=12.47 kw=30
"""


@pytest.fixture
def folder(tmp_path):
    def write(**changed):
        (tmp_path / "net").mkdir(exist_ok=True)
        for name, text in (TABLES | changed).items():
            (tmp_path / "net" / f"{name}.csv").write_text(text)
        return tmp_path / "net"

    return write


@pytest.fixture
def load(command, folder, tmp_path):
    """Imports a table into the network."""
    command("import_network", folder(), "--name", "North")

    def run(what, text, *flags):
        (tmp_path / "table.csv").write_text(text)
        return command(f"import_{what}", tmp_path / "table.csv", "--network", "north", "--json", *flags)

    return run


def counts(result):
    return result["created"], result["updated"], result["unchanged"], len(result["rejected"])


def names(model):
    return list(model.objects.values_list("name", flat=True))


def test_a_repeat_adds_nothing_and_a_change_updates(command, folder):
    arguments = ("import_network", folder(), "--name", "North", "--json")
    LogEntry.objects.all().delete()  # those of the schedules that migrating adds
    assert counts(command(*arguments)) == (ELEMENTS, 0, 0, 0)
    assert LogEntry.objects.get().object_id == Import.objects.get().pk
    assert counts(command(*arguments)) == (0, 0, ELEMENTS, 0)
    folder(loads=TABLES["loads"].replace("100", "110"))
    assert counts(command(*arguments)) == (0, 1, ELEMENTS - 1, 0)
    assert Load.objects.get(name="A").customers == 110


def test_a_dry_run_stores_nothing(command, folder):
    assert counts(command("import_network", folder(), "--name", "N", "--dry-run", "--json"))[0] == ELEMENTS
    assert not Network.objects.exists()
    assert not Import.objects.exists()


def test_a_workbook_a_zip_and_other_wordings_give_the_same_network(command, folder, tmp_path):
    command("import_network", folder(), "--name", "N")
    sheets = {
        name.title(): [
            [int(cell) if cell.isdigit() else cell for cell in row] for row in csv.reader(text.splitlines())
        ]
        for name, text in TABLES.items()
    }
    workbook = write_workbook(tmp_path / "net.xlsx", {"Read me": [["Our network"]], **sheets})
    worded = folder(
        branches="Section;From;To;Type;Length (m)\nM1;1;2;Overhead;2000\nM2;2;3;UG;500,0\nM3;3;4;;\n"
    )
    (worded / "loads.csv").rename(worded / "LOADS.CSV")
    for source in (workbook, worded, shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "net")):
        assert counts(command("import_network", source, "--name", "n", "--json")) == (0, 0, ELEMENTS, 0)


def test_a_mapping_can_name_its_table_and_be_saved(command, folder):
    path = folder(loads=TABLES["loads"].replace("customers", "Kunden"))
    command("import_network", path, "--name", "N", "--map", "loads.customers=Kunden", "--save-mapping", "GIS")
    command("import_network", path, "--name", "S", "--mapping", "gis")
    assert list(Load.objects.values_list("customers", flat=True)) == [100, 20, 100, 20]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"branches": TABLES["branches"] + "M4,4,5,line,-1\n"}, "row 5: length_km: '-1' is negative"),
        ({"loads": TABLES["loads"] + "C,9,1,1\n"}, "loads.csv, row 4: load C is at unknown bus 9"),
        ({"buses": "name,x,y\n1,5,\n"}, "buses.csv, row 2: give both x and y"),
        ({"sources": ""}, "sources.csv: the file is empty"),
        ({"loads": ""}, "loads.csv: the file is empty"),
    ],
)
def test_an_unsound_network_is_refused_whole(command, folder, changed, message):
    with pytest.raises(CommandError, match=message):
        command("import_network", folder(**changed), "--name", "N")
    assert not Network.objects.exists()


def test_skipping_a_branch_drops_what_depends_on_it(command, folder):
    path = folder(branches=TABLES["branches"].replace("4,,", "4,,long"))
    result = command("import_network", path, "--name", "N", "--skip-invalid", "--json")
    assert [(each["file"], each["row"]) for each in result["rejected"]] == [
        ("branches.csv", 4),
        ("devices.csv", 3),
        ("loads.csv", 3),
    ]
    assert (names(Bus), names(Branch)) == (["1", "2", "3"], ["M1", "M2"])
    assert (names(Device), names(Load)) == (["F1"], ["A"])


def test_skipping_never_leaves_no_network_or_cuts_down_a_stored_one(command, folder):
    command("import_network", folder(), "--name", "N")
    for changed, message in (
        ({"sources": "name,bus,kv\nSP,1,high\n"}, "no sound network remains"),
        ({"loads": TABLES["loads"].replace("40.5", "?")}, "would remove 1 elements"),
    ):
        with pytest.raises(CommandError, match=message):
            command("import_network", folder(**changed), "--name", "N", "--skip-invalid")
    assert names(Load) == ["A", "B"]


def test_the_master_of_a_zipped_model_is_found_or_asked_for(command, tmp_path):
    (model := tmp_path / "my model").mkdir()
    (model / "Main.DSS").write_text(MODEL)
    (model / "Variant.dss").write_text(MODEL.replace("500", "900"))
    packed = shutil.make_archive(tmp_path / "model", "zip", tmp_path, "my model")
    with pytest.raises(CommandError, match="choose one with --master"):
        command("import_network", packed, "--name", "N")
    command("import_network", packed, "--name", "N", "--master", "main.dss")
    assert Branch.objects.get(name="l1").length_km == pytest.approx(0.5)


def test_ieds(load):
    table = "name,bus,branch,sigma,kind\nROOT,1,m1,0.002,\nV1,4,,0.5%,\nI1,3,M3,,indicator\n"
    version = Network.objects.get().version
    assert counts(load("ieds", table)) == (3, 0, 0, 0)
    assert Network.objects.get().version > version
    assert counts(load("ieds", table.replace("0.002", "0.003"))) == (0, 1, 2, 0)
    assert list(Ied.objects.values_list("kind", "bus__name", "branch__name", "sigma")) == [
        ("relay", "1", "M1", 0.003),
        ("meter", "4", None, 0.005),
        ("indicator", "3", "M3", 0.005),
    ]


def test_each_invalid_ied_is_named(load):
    table = "name,bus,branch,sigma,kind\nV1,4\nR,1,M2\nR,9\nR,1,X\nR,1,,5\nR,1,,,relay\nv1,3\nV1,4\n"
    result = load("ieds", table, "--skip-invalid")
    assert counts(result) == (1, 0, 1, 6)
    assert [each["reason"] for each in result["rejected"]] == [
        "branch M2 of IED R does not end at its bus 1",
        "IED R is at unknown bus 9",
        "IED R is on unknown branch X",
        "sigma is a fraction below 1, not 5; write 0.005 or 0.5%",
        "relay R needs a branch",
        "v1 is given differently at table.csv, row 2",
    ]


def test_a_refusal_lists_its_rows_as_json_and_stores_none(load, tmp_path):
    (tmp_path / "ieds.csv").write_text("name,bus\nV1,4\nV2,9\n")
    output = io.StringIO()
    with pytest.raises(CommandError, match=r"(?s)ieds.csv, row 3: .*unknown bus 9.*--skip-invalid"):
        call_command("import_ieds", tmp_path / "ieds.csv", "--network", "North", "--json", stdout=output)
    assert counts(json.loads(output.getvalue())) == (0, 0, 0, 1)
    assert not Ied.objects.exists()


def test_customers_keep_what_a_later_file_does_not_mention(load):
    assert counts(load("customers", "Account No.,Load,Meter #,Phone\n007,a,M-1,555\n008,B,M-2,\n")) == (
        2,
        0,
        0,
        0,
    )
    result = load("customers", "account,load,meter\n009,A,m-2\n007,B,\n010,A,M-1\n011,Z,\n", "--skip-invalid")
    assert [each["row"] for each in result["rejected"]] == [2, 5]
    assert list(Customer.objects.values_list("account", "load__name", "meter", "phone")) == [
        ("007", "B", "", "555"),
        ("008", "B", "M-2", ""),
        ("010", "A", "M-1", ""),
    ]


@needs_shared
def test_every_row_of_the_reference_networks_is_read():
    folders = [path for path in (DATA / "networks").iterdir() if path.is_dir()]
    assert folders
    for path in folders:
        reading = read_tables(path)
        assert (reading.problems, reading.warnings) == ([], [])
        for table in path.glob("*.csv"):
            written = [row["name"] for row in csv.DictReader(table.read_text().splitlines())]
            assert [element.name for element in getattr(reading.elements, table.stem)] == written
