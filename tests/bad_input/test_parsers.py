"""Whatever a file holds, a reader gives its content or a refusal, and never another exception."""

import csv
import io
import json
import zipfile
from contextlib import suppress
from datetime import UTC

import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeders.formats.opendss.folder import ModelFolder
from feeders.formats.opendss.model import Findings
from feeders.formats.opendss.script import read_script
from foundation.api.parsers import nesting
from foundation.errors import InputError
from foundation.intake import archives
from foundation.services import imports
from outages.api.fault_schema import EXAMPLE_EVENT
from outages.formats import events
from tests.bad_input.depth import examples
from tests.feeders.opendss.models import CIRCUIT
from tests.spreadsheets import write_workbook

TIME = "2025-06-10T12:00:00+00:00"
GOOD_ROWS = {
    "assets": {"name": "T9", "class": "Pole", "branch": "l1", "installed_on": "2001-02-03"},
    "criteria": {"class": "Pole", "mode": "Rot", "criterion": "Age", "shape": 3, "scale_years": 50},
    "failures": {"asset": "P1", "date": "2020-01-02"},
    "inspections": {"asset": "P1", "date": "2020-01-02", "measure": "lean", "value": 2},
    "scenarios": {"scenario": "Trim", "action": "scale", "targets": "l1", "rate_factor": 0.5},
    "customers_served": {"year": 2025, "customers": 100},
    "outages": {"id": 1, "start": TIME, "duration_minutes": 30, "customers": 10},
    "customers": {"account": "A1", "load": "la"},
    "ieds": {"name": "M9", "bus": "a", "sigma": 0.01},
    "readings": {"ied": "M1", "time": TIME, "volts": 7200},
}
GOOD_NETWORK = {
    "sources": {"name": "grid", "bus": "s", "kv": 11},
    "branches": {"name": "l1", "from_bus": "s", "to_bus": "a", "kind": "line", "length_km": 1},
    "devices": {"name": "B", "branch": "l1", "end": "from", "kind": "breaker"},
    "loads": {"name": "la", "bus": "a", "customers": 1, "kw": 5},
}
EVENT = (
    f"<EndDeviceEvents><EndDeviceEvent><createdDateTime>{TIME}</createdDateTime><Assets><mRID>m-la-1</mRID>"
    '</Assets><EndDeviceEventType ref="3.26.0.85"/></EndDeviceEvent></EndDeviceEvents>'
)
EDGES = "NaN inf -1e999 1e308 1e-320 1e15 -1 0 2147483648 0001-01-01 9999-12-31T23:59:59-14:00 ² 24:00 l1 a"
CELLS = st.sampled_from([*EDGES.split(), "", "a\0b", "9" * 5000, "x" * 300]) | st.text(max_size=8)
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | CELLS | st.sampled_from(["\ud800", '\\"[']),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text('[]{}"\\a'), inner, max_size=3),
    max_leaves=6,
)


@st.composite
def damaged(draw, content, pieces=None):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        piece = draw(st.binary(max_size=4) | CELLS.map(str.encode) if pieces is None else pieces)
        content = content[:start] + piece + content[start + draw(st.integers(0, 8)) :]
    return content


@st.composite
def with_a_value_replaced(draw, value):
    if not isinstance(value, dict | list) or draw(st.integers(0, 9)) == 9:
        return draw(JSON)
    key, changed = (
        draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value)))),
        value.copy(),
    )
    changed[key] = draw(with_a_value_replaced(value[key]))
    return changed


def as_csv(row):
    csv.writer(text := io.StringIO()).writerows([row, row.values()])
    return text.getvalue().encode()


def spoilt_table(row, fields):
    changes = st.dictionaries(
        st.sampled_from([each.name for each in fields][:24]), CELLS, min_size=1, max_size=2
    )
    return changes.map(lambda changed: as_csv(row | changed)) | damaged(as_csv(row))


@pytest.fixture
def run(town, api, tmp_path):
    """Imports the files as a dry run, which writes all and then takes it back."""
    api.post("/api/v1/assets/", {"name": "P1", "asset_class": "Pole", "installed_on": "2000-01-01"})
    api.post("/api/v1/ieds/", {"network": "town", "name": "M1", "kind": "meter", "bus": "b"})

    def dry_run(name, files, /, **parameters):
        importer = imports.IMPORTERS[name]
        parameters |= {each.name: "town" for each in importer.parameters if each.name == "network"}
        for file, content in files.items():
            (tmp_path / file).write_bytes(content)
        return imports.run(importer, [tmp_path / file for file in files], parameters, dry_run=True)

    return dry_run


def test_every_importer_has_a_case_here():
    assert imports.IMPORTERS.keys() == {*GOOD_ROWS, "network", "messages", "fault_events"}


@pytest.mark.parametrize("name", GOOD_ROWS)
def test_tables(run, name):
    assert run(name, {"t.csv": as_csv(GOOD_ROWS[name])}).created

    @examples(15)
    @given(spoilt_table(GOOD_ROWS[name], imports.IMPORTERS[name].fields))
    def read(content):
        with suppress(InputError):
            run(name, {"t.csv": content})

    read()


def test_the_tables_of_a_network(run):
    good = {f"{name}.csv": as_csv(row) for name, row in GOOD_NETWORK.items()}
    fields = imports.IMPORTERS["network"].sheets
    assert run("network", good, name="New").created

    @examples(25)
    @given(st.sampled_from(list(GOOD_NETWORK)), st.data())
    def read(name, data):
        with suppress(InputError):
            spoilt = data.draw(spoilt_table(GOOD_NETWORK[name], fields[name]))
            run("network", good | {f"{name}.csv": spoilt}, name="New")

    read()


def test_messages(run):
    call = {"kind": "call", "account": "la-1", "occurred_at": TIME, "note": "n", "id": 1, "network": "town"}
    assert [run("messages", {"m": each.encode()}).created for each in (EVENT, json.dumps(call))] == [1, 1]
    documents = with_a_value_replaced({"messages": [call]}).map(lambda each: json.dumps(each).encode())

    @examples(40)
    @given(documents | damaged(EVENT.encode()))
    def read(content):
        with suppress(InputError):
            run("messages", {"m": content})

    read()


def test_workbooks_and_archives(run, tmp_path):
    row = GOOD_ROWS["outages"]
    path = write_workbook(tmp_path / "good.xlsx", {"Log": [list(row), list(row.values())]})
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}

    def packed(changed):
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as book:
            for name, part in (parts | changed).items():
                book.writestr(zipfile.ZipInfo(name), part)
        return content.getvalue()

    names = st.sampled_from(["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml"])
    inside = names.flatmap(lambda name: damaged(parts[name]).map(lambda part: packed({name: part})))

    @examples(15)
    @given(inside | damaged(packed({})))
    def read(content):
        with suppress(InputError):
            run("outages", {"t.xlsx": content})
        with suppress(InputError):
            archives.is_archive(tmp_path / "t.xlsx")

    assert run("outages", {"t.xlsx": packed({})}).created == 1
    read()


@examples(100)
@given(with_a_value_replaced(EXAMPLE_EVENT | {"tripped": ["R"], "indicators": {"I": True}}))
def test_a_fault_event_that_is_accepted_can_be_stored(value):
    with suppress(InputError):
        event = events.parse_event(value, UTC)
        assert "\\u0000" not in json.dumps([event.id, event.record, event.evidence], allow_nan=False)


def test_opendss_scripts(tmp_path):
    words = (
        "new edit ~ set var redirect like= file= ( ) [ ] | \" ' ! = . @a \n line. batchedit setbusxy 1e999"
    )
    master = tmp_path / "master.dss"

    @examples(80)
    @given(damaged(CIRCUIT.encode(), st.sampled_from(words.split(" ")).map(lambda word: f"{word} ".encode())))
    def read(content):
        master.write_bytes(content)
        with suppress(InputError):
            assert read_script(master, ModelFolder(master, tmp_path), tmp_path, Findings()).commands

    read()


@examples(100)
@given(JSON)
def test_nesting_is_measured_as_a_parser_would(value):
    def depth(item):
        inner = item.values() if isinstance(item, dict) else item
        return 1 + max(map(depth, inner), default=0) if isinstance(item, dict | list) else 0

    assert nesting(json.dumps(value).encode()) == depth(value)


def test_a_file_of_fault_events_names_its_bad_lines_and_adds_nothing_twice(town, api, run_jobs, tmp_path):
    api.post("/api/v1/ieds/", {"network": "town", "name": "R1", "kind": "relay", "bus": "s", "branch": "l1"})
    volts = [[7200, 0], [7200, -120], [7200, 120]]
    calm = {"v": volts, "i": [[50, angle] for _, angle in volts]}
    event = {
        "id": "E1",
        "occurred_at": "2026-01-02T07:00:00Z",
        "root": {"ied": "R1", "pre": calm, "fault": calm},
    }
    path = tmp_path / "events.jsonl"
    path.write_text(f"{json.dumps(event)}\n{{\n{json.dumps(event)}\n")
    record = imports.run(imports.IMPORTERS["fault_events"], [path], {"network": "town"}, skip_invalid=True)
    run_jobs()
    assert (record.created, record.unchanged, [each["row"] for each in record.rejected]) == (1, 1, [2])
    assert api.get("/api/v1/fault-events/").json()["results"][0]["status"] == "no_fault"
