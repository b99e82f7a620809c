"""Scripts as people write them, scripts with mistakes, and what no script may do."""

import pytest

from feeders.formats.network_files import read_network
from feeders.formats.opendss import read_opendss
from feeders.formats.opendss.masters import find_master
from foundation.errors import InputError, Origin
from foundation.intake import ReadOptions
from tests.feeders.opendss.models import CIRCUIT, NEXT_ROW, read, read_here, write

LOAD = "New Load.shop bus1=a kv=12.47 kw=75\n"


def loads(reading):
    return [(load.name, load.peak_kw) for load in reading.elements.loads]


def refusal(read_it, *arguments, **options):
    with pytest.raises(InputError) as caught:
        read_it(*arguments, **options)
    [problem] = caught.value.problems
    return problem


@pytest.mark.parametrize(
    "script",
    [
        "Redirect loads.DSS",
        "Redirect Loads",
        r"Redirect MY PARTS\the loads.dss",
        'Redirect "my parts/The Loads.dss"',
        r"Compile (C:\Users\planner\Feeder 12\My Parts\The Loads.dss)",
        "Redirect [my parts/nested.dss]",
        'CD "My Parts"\nRedirect "the loads.dss"',
        'Set DataPath="my parts"\nRedirect "the loads.dss"',
        "Var @part=loads\nRedirect @part.dss",
    ],
)
def test_files_are_found_as_windows_finds_them(script, tmp_path):
    files = {
        "Loads.dss": LOAD,
        "My Parts/The Loads.dss": LOAD,
        "My Parts/Nested.dss": r"redirect ..\LOADS.dss",
    }
    assert loads(read(tmp_path / "Feeder 12", script, files)) == [("shop", 75)]


@pytest.mark.parametrize(
    "script",
    [
        "NEW object=LOAD.Shop Bus1 = A, kV = 12.47, kW = 75  ! a comment",
        "New Load.shop 3 a 12.47 75 // by position",
        "New Load.shop bus=a\n\n! between\n~kv=12.47\n\tmore\tkw=(150 2 /)",
        "/* New Load.old bus1=a\nNew Load.older bus1=a */\n" + LOAD,
        "New Load.shop bus1=a kv=12.47 kw=1\nEdit Load.shop kw=75",
        "New Load.shop bus1=a kv=12.47 kw=1\nNew Load.shop kw=75",
        "New Load.old bus1=a kv=12.47 kw=75\nNew Load.shop like=old bus1=a\nDisable Load.old",
        "New Load.old bus1=a\nClear\n" + CIRCUIT + LOAD,
        "New LoadShape.day npts=2 mult=(file=DAY.csv) action=normalize\n" + LOAD + "~ daily=day",
        LOAD + "Set mode=yearly number=8760\nSolve\nShow voltages\nPlot circuit",
        LOAD + "Edit Load.gone kw=1\n~ kv=4\nLoad.gone.kw=2\nDisable Load.gone",
        LOAD + "New Monitor.m element=Line.gone\nRedirect Monitors.dss\nReduce\nGuids ids.csv",
        "Redirect LoadShapes.dss\n" + LOAD + "~ yearly=gone spectrum=gone",
        "New LoadShape.day npts=2 mult=(file=gone.csv)\n~ action=normalize\n" + LOAD + "~ daily=day",
        "New LoadShape.day npts=2 mult=[one two]\n" + LOAD + "~ daily=day",
        LOAD + "New PVSystem2.roof bus1=a kv=12.47 kvarlimit=10 pctpmpp=100",
        "New Line.z bus1=a bus2=b linecode=three length=0\n" + LOAD,
        "New Line.template linecode=three\nNew Line.z like=template bus1=a bus2=b\n" + LOAD,
    ],
)
def test_the_language(script, tmp_path):
    assert loads(read(tmp_path, script, {"day.csv": "1\n2\n"})) == [("shop", 75)]


def test_duplicates_that_the_model_allows_are_numbered(tmp_path):
    assert loads(read(tmp_path, "Set AllowDuplicates=yes\n" + LOAD * 2)) == [("shop", 75), ("shop_2", 75)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline, tmp_path):
    script = CIRCUIT + "! 20 °C\n" + LOAD.replace("shop", "café")
    write(tmp_path, {"master.dss": script.replace("\n", newline).encode(encoding)})
    assert loads(read_here(tmp_path / "master.dss")) == [("café", 75)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("New Line.x bus1=a bus2=b linecode=nowhere", "nowhere"),
        ("New Line.x bus1=a bus2=b lenght=2", "'lenght' is not a property of Line"),
        ("New Lien.x bus1=a", "'lien' is not an OpenDSS class"),
        ("New Load.x bus1=a kw=many", "many"),
        ("New Load.x bus1=a kw=1,5", "decimal comma"),
        ("New Fuse.x Line.nowhere 1", "nowhere"),
        ("Open Line.nowhere 1", "line.nowhere is not defined"),
        ("Nwe Line.x", "'nwe' is not an OpenDSS command"),
        ("Redirect gone.dss", "gone.dss was not found"),
        ("Redirect master.dss", "redirects to itself"),
        ("New Circuit.again", "a second circuit"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_row(line, cause, tmp_path):
    problem = refusal(
        read,
        tmp_path,
        "Redirect parts/more.dss",
        {"parts/more.dss": f"! first\n\n{line.replace('master', '../master')}\n"},
    )
    assert problem.origin == Origin("parts/more.dss", 3)
    assert cause in problem.reason


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("New Vsource.x bus1=a sequence=negative", "positive sequence"),
        ("New Line.x bus1=a linecode=three", "line.x needs both Bus1 and Bus2"),
        ("New Line.x bus1=a bus2=b linecode=three faultrate=-1", "FaultRate of 0 or more"),
        ("New Line.x bus1=a bus2=b linecode=three length=-1", "length"),
        ("New Load.x bus1=a.1.1 phases=1 conn=delta", "do not fit the nodes"),
        (
            "New Transformer.x windings=4 buses=[a b c d]"
            + "".join(f"\nNew Load.{b} bus1={b}" for b in "bcd"),
            "more than three windings",
        ),
    ],
)
def test_an_element_that_cannot_be_used_is_a_problem(line, cause, tmp_path):
    [problem] = read(tmp_path, line).problems
    assert problem.origin == Origin("master.dss", NEXT_ROW)
    assert cause in problem.reason


@pytest.mark.parametrize("content", [b"", b"! nothing\n", b"New LineCode.only r1=1"])
def test_a_file_that_is_no_master(content, tmp_path):
    write(tmp_path, {"codes.dss": content})
    assert "is this the master file?" in refusal(read_here, tmp_path / "codes.dss").reason


@pytest.mark.parametrize(
    "line",
    [
        "DOScmd touch {marker}",
        "dos touch {marker}",
        "Var @verb=doscmd\n@verb touch {marker}",
        "New Generator.g bus1=a model=6 usermodel={marker}",
        "New Storage.s bus1=a dynadll={marker}",
    ],
)
def test_no_program_is_run(line, tmp_path):
    problem = refusal(read, tmp_path, line.format(marker=f'"{tmp_path / "marker"}"'))
    assert "not allowed" in problem.reason or "program library" in problem.reason
    assert not (tmp_path / "marker").exists()


def test_no_file_is_written(tmp_path, monkeypatch):
    model = tmp_path / "a model"
    script = f"""{CIRCUIT}{LOAD}Set DataPath="{model}" DemandInterval=yes Recorder=yes Log=yes Editor=none
New EnergyMeter.head Line.trunk 1 action=save
New LoadShape.day npts=2 mult=[1 2] action=dblsave
New Generator.g bus1=a kv=12.47 kw=1 debugtrace=yes
Solve
Export voltages "{tmp_path}/voltages.csv"
Save circuit dir="{tmp_path}/saved"
Show currents
Dump
"""
    write(model, {"master.dss": script})
    monkeypatch.chdir(tmp_path)
    reading = read_opendss(model / "master.dss")
    assert loads(reading) == [("shop", 75)]
    assert any(warning.startswith("Skipped") for warning in reading.warnings)
    assert sorted(tmp_path.rglob("*")) == [model, model / "master.dss"]
    assert (model / "master.dss").read_text() == script


@pytest.mark.parametrize(
    "line",
    [
        "Redirect ../private.dss",
        r"Compile ..\private.dss",
        'Redirect "{outside}/private.dss"',
        r"Redirect C:\..\..\private.dss",
        "Redirect link.dss",
        "CD ..\nRedirect private.dss",
        "New XYCurve.s npts=1 csvfile=../private.dss",
        "Set VoltageBases=(file=../private.dss)",
    ],
)
def test_nothing_outside_the_folder_is_read(line, tmp_path):
    write(tmp_path, {"private.dss": "confidential", "model/master.dss": ""})
    (tmp_path / "model/link.dss").symlink_to(tmp_path / "private.dss")
    reason = refusal(read, tmp_path / "model", line.format(outside=tmp_path)).reason
    assert reason.endswith(("is outside the model's folder", "was not found in the model's folder"))


@pytest.mark.parametrize(
    "data", ["csvfile=../day.csv", "mult=(file=../day.csv)", "mult=[sng=../day.csv]", "csvfile=link.csv"]
)
def test_a_shape_outside_the_folder_is_not_read(data, tmp_path):
    write(tmp_path, {"day.csv": "0.8\n1.0\n", "model/master.dss": ""})
    (tmp_path / "model/link.csv").symlink_to(tmp_path / "day.csv")
    reading = read(tmp_path / "model", f"New LoadShape.day npts=2 {data}\n{LOAD}~ yearly=day")
    assert reading.elements.loads[0].kw == 75 / 2
    assert any("is outside the model's folder" in warning for warning in reading.warnings)


def test_a_local_model_may_share_scripts_with_its_neighbours_but_no_other_file(tmp_path):
    masters = {
        "near": "Redirect ../common.dss",
        "data": "Redirect ../notes.txt",
        "far": "Redirect ../../common.dss",
    }
    write(tmp_path, {"common.dss": LOAD, "models/common.dss": LOAD, "models/notes.txt": LOAD})
    write(tmp_path / "models/one", {f"{name}.dss": CIRCUIT + line for name, line in masters.items()})
    assert loads(read_here(tmp_path / "models/one/near.dss")) == [("shop", 75)]
    for name in ("data", "far"):
        assert "outside" in refusal(read_here, tmp_path / f"models/one/{name}.dss").reason


def test_a_folder_that_holds_a_model_and_its_shapes(tmp_path):
    shaped = f"{CIRCUIT}New LoadShape.day npts=2 mult=(file=../profiles/day.csv)\n{LOAD}~ yearly=day"
    write(tmp_path, {"feeder/Master.dss": shaped, "profiles/day.csv": "0.6\n1\n"})
    assert read_network([tmp_path], ReadOptions()).elements.loads[0].kw == pytest.approx(60)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"ckt.dss": CIRCUIT, "loads.dss": LOAD}, "ckt.dss"),
        (
            {"Sub.dss": CIRCUIT, "Master.dss": "Redirect sub.dss ! first", "Run.dss": "Compile [Master.dss]"},
            "Master.dss",
        ),
        (
            {
                "parts/sub.dss": CIRCUIT,
                "feeder.dss": "Redirect parts\\Sub\nCalcV",
                "run.dss": "Redirect feeder.dss",
            },
            "feeder.dss",
        ),
        ({"Master.dss": CIRCUIT, "one/Master.dss": CIRCUIT, "two/Master.dss": CIRCUIT}, "Master.dss"),
    ],
)
def test_the_master_is_what_builds_the_whole(files, expected, tmp_path):
    write(tmp_path, files)
    assert find_master([tmp_path / name for name in files], None)[0] == tmp_path / expected


def test_a_choice_of_masters_is_left_to_the_user(tmp_path):
    files = {"sub.dss": CIRCUIT, "Master_pv.dss": "Redirect sub.dss", "Master_nopv.dss": "Redirect sub.dss"}
    write(tmp_path, files)
    reason = refusal(find_master, [tmp_path / name for name in files], None).reason
    assert "Master_pv.dss, Master_nopv.dss; choose one" in reason


def test_a_refusal_crosses_from_the_child_process(tmp_path):
    write(tmp_path, {"master.dss": CIRCUIT + "Open Line.nowhere 1"})
    problem = refusal(read_opendss, tmp_path / "master.dss")
    assert str(problem) == f"master.dss, row {NEXT_ROW}: line.nowhere is not defined"


def test_the_time_limit(tmp_path):
    doubling = {f"{n}.dss": f"Redirect {n + 1}.dss\n" * 2 for n in range(40)}
    write(tmp_path, {"master.dss": CIRCUIT + "Redirect 0.dss", **doubling, "40.dss": ""})
    assert "more than 1 s" in refusal(read_opendss, tmp_path / "master.dss", seconds=1).reason


def test_the_memory_limit(tmp_path):
    write(tmp_path, {"master.dss": CIRCUIT + "New LoadShape.huge npts=200000000 mult=[1]"})
    problem = refusal(read_opendss, tmp_path / "master.dss", memory_mb=1000)
    assert "memory" in problem.reason.lower()
    assert problem.origin == Origin("master.dss", NEXT_ROW)
