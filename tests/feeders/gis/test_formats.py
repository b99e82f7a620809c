import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from feeders.formats.gis import sandbox
from feeders.formats.network_files import read_network
from foundation.errors import InputError
from foundation.intake import ReadOptions, limits
from tests.feeders.gis.drawing import UTM_SCALE, line, named, point, read, reasons, street, supplied, write

KANSAS_FEET, DEGREES, WEB_MERCATOR = "EPSG:3419", "EPSG:4326", "EPSG:3857"
VRT = '<OGRVRTDataSource><OGRVRTLayer name="branches"><SrcDataSource>{}</SrcDataSource>'
VRT += "</OGRVRTLayer></OGRVRTDataSource>"


def zipped(path):
    """Zip a folder with its own name, as a file manager does."""
    return Path(shutil.make_archive(path, "zip", path.parent, path.name))


def is_the_street(reading):
    elements = reading.elements
    assert (supplied(elements), supplied(elements, "f1")) == ({"mill", "houses"}, {"mill"})
    assert named(elements.branches)["main_2"].length_km == pytest.approx(0.6 / UTM_SCALE, rel=1e-4)
    return True


@pytest.mark.parametrize(
    ("ending", "crs", "pack"),
    [
        ("gpkg", WEB_MERCATOR, None),
        ("gdb", DEGREES, None),
        ("gdb", KANSAS_FEET, zipped),
        ("shp", KANSAS_FEET, zipped),
        ("geojson", DEGREES, None),
    ],
)
def test_every_format_and_coordinate_system_gives_the_same_network(tmp_path, ending, crs, pack):
    layers = street()
    layers["devices"].append(point("spare", 1000, 0, kind="switch", normally_open=False, switch_minutes=25))
    path = write(tmp_path / "gis", layers, ending, crs)
    reading = read(pack(path) if pack else path)
    north = named(reading.elements.buses)["north"]
    assert is_the_street(reading)
    assert (north.longitude, north.latitude) == pytest.approx((-93.0, 39.74991), abs=2e-5)
    assert named(reading.elements.devices)["spare"].switch_minutes == 25  # which a shapefile cuts short
    assert not any("Guessed" in warning for warning in reading.warnings)


def test_layers_may_differ_in_format_system_and_folder(tmp_path):
    layers = street()
    write(tmp_path / "lines", {"branches": layers.pop("branches")}, "shp", KANSAS_FEET)
    for path in (tmp_path / "lines").iterdir():
        path.rename(path.with_suffix(path.suffix.upper()))
    points = write(tmp_path / "points", layers, "geojson", DEGREES, is_stated=False)
    assert is_the_street(read(tmp_path))
    (tmp_path / "accounts.csv").write_text("Account;Load;Name\n007;houses;Zoë\n", "cp1252")
    files = [zipped(tmp_path / "lines"), *points.iterdir(), tmp_path / "accounts.csv"]
    reading = read_network(files, ReadOptions())
    assert is_the_street(reading)
    assert [(each.account, each.load, each.name) for each in reading.customers] == [("007", "houses", "Zoë")]


def test_one_geojson_file_may_hold_every_layer(tmp_path):
    features = [(shape, {"layer": name, **fields}) for name, own in street().items() for shape, fields in own]
    assert is_the_street(read(write(tmp_path, {"town": features}, "geojson") / "town.geojson"))


def test_coordinates_of_no_stated_system_stay_off_the_earth_until_a_profile_names_it(tmp_path):
    path = write(tmp_path / "gis", street(), "shp", is_stated=False)
    reading = read(path)
    north = named(reading.elements.buses)["north"]
    assert (north.x, north.y, north.longitude, supplied(reading.elements, "f1")) == (
        500_000,
        4_400_000,
        None,
        {"mill"},
    )
    assert any("states no coordinate system" in warning for warning in reading.warnings)
    profile = (
        'crs = "EPSG:32615"\n[branches]\nlayer = "branches"\nname = "name"\n[sources]\nlayer = "sources"'
    )
    assert read(path, profile=profile).elements.buses[0].longitude == pytest.approx(-93, abs=0.02)


def test_a_shapefile_with_no_code_page_may_be_in_either_encoding(tmp_path):
    path = write(tmp_path / "gis", street() | {"sources": [point("São José", 0, 0)]}, "shp")
    (path / "sources.cpg").unlink()
    assert read(path).elements.sources[0].name == "São José"
    table = path / "sources.dbf"
    table.write_bytes(table.read_bytes().replace("São José".encode(), "São José  ".encode("cp1252")))
    assert read(path).elements.sources[0].name == "São José"


def test_text_for_a_number_rejects_its_row_and_other_bad_values_are_findings(tmp_path):
    layers = street()
    layers["branches"] += [
        line("x", (0, 0), (0, 50), phases="Q", length_km=-1),
        line("y", (0, 0), (0, -9), r_ohm="high"),
    ]
    reading = read(write(tmp_path, layers, "geojson"))
    assert [str(each) for each in reading.problems] == [
        "branches.geojson, row 4: r_ohm: 'high' is not a number"
    ]
    assert (len(reasons(reading, "unknown_code")), "y" in named(reading.elements.branches)) == (2, False)
    assert named(reading.elements.branches)["x"].length_km == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("lines.shp", b"\x00\x00\x27\x0a" + bytes(96), r"shapefile without its \.dbf and \.shx"),
        ("lines.shx", b"\x00\x00\x27\x0a" + bytes(96), "one part of a shapefile"),
        ("a00000009.gdbtable", bytes(40), r"zip the whole \.gdb folder"),
        ("town.kml", b'<?xml version="1.0"?><kml></kml>', "KML.*export its layers"),
        ("town.gpkg", b"<!DOCTYPE html><html>", "a web page"),
        ("town.gpkg", b"SQLite format 3\x00" + b"\xff" * 200, "GeoPackage is damaged"),
        ("town.gdb.zip", b"version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
        ("town.7z", b"7z\xbc\xaf\x27\x1c", "pack it as a zip"),
        ("town.dwg", b"AC1032\x00\x00", "CAD drawing"),
        ("town.json", b'{"geometryType": "esriGeometryPolyline"}', "Esri JSON"),
        ("town.json", b'{"towns": []}', "neither GeoJSON nor pandapower"),
        ("town.geojson", b'{"type": "FeatureCollection",\n"features": [', "row 2: this is not valid GeoJSON"),
        ("town.bin", bytes(range(256)), "nothing here is in a known format; a network is a GeoPackage"),
    ],
)
def test_a_file_that_is_not_understood_is_told_what_it_seems_to_be(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        read(tmp_path / name)


def test_one_layer_is_told_to_bring_the_others(tmp_path):
    folder = write(tmp_path, street(), "shp")
    with pytest.raises(InputError, match=r"GIS data with no lines: loads \(2 points\).*one folder or zip"):
        read(folder / "loads.shp")
    with pytest.raises(InputError, match="nothing says where their supply comes from"):
        read(folder / "branches.shp")


def test_a_truncated_layer_is_refused_by_name(tmp_path):
    folder = write(tmp_path, street(), "shp")
    for name in ("branches.dbf", "branches.shp"):
        whole = (folder / name).read_bytes()
        (folder / name).write_bytes(whole[:-40])
        with pytest.raises(InputError, match=r"branches\.shp: it is damaged or incomplete") as refusal:
            read(folder)
        assert "feederwise-gis" not in str(refusal.value)
        (folder / name).write_bytes(whole)


@pytest.mark.parametrize("name", ["branches.vrt", "branches.shp", "branches.gpkg", "branches.geojson"])
def test_a_virtual_file_is_not_followed_under_any_name(tmp_path, name):
    layers = street()
    elsewhere = write(tmp_path / "elsewhere", {"branches": layers.pop("branches")})
    folder = write(tmp_path / "upload", layers, "geojson")
    (folder / name).write_text(VRT.format(elsewhere))
    with pytest.raises(InputError, match=f"{name}: this seems to be a GDAL virtual file"):
        read(folder)


def test_the_child_has_no_driver_that_leads_elsewhere(tmp_path, monkeypatch):
    started = {}
    monkeypatch.setenv("DATABASE_URL", "secret")
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", lambda command, **options: started.update(options))
        sandbox._start(str(tmp_path))
    script = "import pyogrio; print(*pyogrio.list_drivers(), sep='|')"
    drivers = subprocess.check_output([sys.executable, "-c", script], env=started["env"], text=True).strip()
    assert {"GPKG", "OpenFileGDB", "ESRI Shapefile"} <= set(drivers.split("|"))
    assert not {"OGR_VRT", "GDALG", "HTTP", "WFS", "GeoJSON", "GML", "SQLite"} & set(drivers.split("|"))
    assert "DATABASE_URL" not in started["env"]


def test_a_geopackage_with_a_virtual_table_is_refused(tmp_path):
    path = write(tmp_path, street())
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        statement = "CREATE VIRTUAL TABLE other USING VirtualOGR('other.shp')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'other', 'other', 0, ?)", [statement])
    with pytest.raises(InputError, match="its table 'other' is virtual"):
        read(path)


@pytest.mark.parametrize(
    "crs",
    [
        {"type": "link", "properties": {"href": "own.prj", "type": "esriwkt"}},
        {"type": "name", "properties": {"name": "+proj=longlat +ellps=clrk66 +nadgrids=own.gsb"}},
        {"type": "name", "properties": {"name": "own.prj"}},
    ],
)
def test_a_coordinate_system_may_not_lead_to_another_file(tmp_path, crs):
    path = write(tmp_path, street(), "geojson") / "branches.geojson"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"crs": crs}))
    with pytest.raises(InputError, match=r"branches\.geojson: .*coordinate system"):
        read(tmp_path)


def test_names_that_gdal_would_take_for_an_address_are_only_names(tmp_path):
    path = write(tmp_path, street()).rename(tmp_path / "zip:town.zip!lines.gpkg")
    assert is_the_street(read(path))
    assert [each.name for each in tmp_path.iterdir()] == [path.name]


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("FILE_BYTES", 1000, "over the limit"),
        ("ROWS", 1, "more than 1 features"),
        ("GIS_SECONDS", 0, "more than 0 s"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, value, message):
    path = write(tmp_path, street())
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read(path)


def test_zips_within_a_zip_share_one_limit(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as outer:
        for name, features in street().items():
            outer.write(zipped(write(tmp_path / name, {name: features}, "geojson")), f"{name}.zip")
    assert is_the_street(read(tmp_path / "all.zip"))
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 6)
    with pytest.raises(InputError, match="the zips hold more than 6 files"):
        read(tmp_path / "all.zip")
