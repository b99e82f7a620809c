"""What the map is given: geometry, the file of shapes, overlays, the live state and the basemap."""

import gzip
import json
import math
import struct
from dataclasses import replace

import numpy as np
import pytest
from django.core.management import CommandError
from pyproj import Transformer

from feeders.engine import elements as parts
from feeders.engine.geometry import geometry_of
from feeders.engine.topology import Topology
from feeders.models import Device, Network
from feeders.services import maps, register, summaries
from feeders.services.maps import shapes
from feeders.services.operations import switch
from foundation.models import Job
from outages.services import lifecycle
from tests.access.utility import add_user, browser_of
from tests.basemaps import WATER_TILE, write_basemap
from tests.outages.control_room import receive
from tests.shared import DATA, needs_shared

CORNER = (115.81, -31.90)


def bent(start=(115.80, -31.90), end=(115.81, -31.92), bends=(CORNER,), axes=("longitude", "latitude")):
    places = {"a": start, "b": end}
    return parts.Elements(
        buses=tuple(parts.Bus(name=n, **dict(zip(axes, at, strict=True))) for n, at in places.items()),
        sources=(parts.Source(name="grid", bus="a", kv=22),),
        branches=(parts.Branch(name="Ñandú", from_bus="a", to_bus="b", phases="AC", bends=bends),),
        devices=(parts.Device(name="end", branch="Ñandú", end="to"),),
        loads=(parts.Load(name="farm", bus="b", phases="A"),),
    )


def mercator(*places):
    """By PROJ, as shares of the world's width from its north-west corner."""
    metres = np.array([Transformer.from_crs(4326, 3857, always_xy=True).transform(*at) for at in places])
    return 0.5 + metres * (1, -1) / (2 * math.pi * 6_378_137)


def unpacked(content):
    (length,) = struct.unpack_from("<Q", content)
    found, offset = json.loads(content[8 : 8 + length]), 8 + length
    for name, dtype, size, stride in found.pop("arrays"):
        found[name] = np.frombuffer(content, dtype, size, offset := offset + -offset % 8)
        offset += found[name].nbytes
        found[name] = found[name].reshape(-1, stride).cumsum(axis=0) if stride else found[name]
    return found


def test_a_line_is_drawn_and_exported_through_its_bends(db, api):
    network = register.store("Farm", bent()).network
    found = unpacked(api.get(f"/api/v1/networks/{network.pk}/map-shapes/").content)
    path = [(115.80, -31.90), CORNER, (115.81, -31.92)]
    assert found["lineXy"] * found["unit"] + found["origin"] == pytest.approx(mercator(*path), abs=5e-10)
    assert (found["lineNames"].tobytes().decode(), found["linePhases"].tolist()) == ("Ñandú", [0b101])
    (feature,) = summaries.geojson(network)["features"]
    assert feature["geometry"]["coordinates"] == [list(at) for at in path]


def test_a_place_along_a_line_follows_its_bends():
    drawn = geometry_of(Topology(bent((0, 0), (30, 70), ((30, 0),), "xy")))
    assert drawn.along([0] * 4, [0, 0.1, 0.5, 1]) == pytest.approx(
        np.array([[0, 0], [10, 0], [30, 20], [30, 70]])
    )


def test_a_device_on_a_long_line_stands_by_its_bus():
    elements = bent()
    drawn = geometry_of(Topology(elements))
    assert np.hypot(*(drawn.device_places(elements.devices)[0] - drawn.layout.xy[1])) == pytest.approx(0.015)


def test_a_network_across_the_date_line_stays_in_one_piece():
    drawn = geometry_of(Topology(bent((179.99, -16.8), (-179.99, -16.8), ((-180.0, -16.81),))))
    assert np.ptp(drawn.on_web_map(drawn.xy)[:, 0]) == pytest.approx(0.02 / 360)


def test_bends_are_left_out_where_a_bus_has_no_coordinates():
    elements = bent()
    drawn = geometry_of(Topology(replace(elements, buses=(elements.buses[0], parts.Bus(name="b")))))
    assert (drawn.layout.basis, len(drawn.xy)) == ("schematic", 2)


def test_a_marker_takes_the_first_place_that_the_map_has(db):
    places = [
        {"longitude": 115.9, "latitude": -32.0, "bus": "a"},
        {"device": "gone", "load": "FARM"},
        {"branch": "ñandú", "fraction": 0},
        {"bus": "gone"},
    ]
    overlay = maps.Overlay(markers=[maps.Marker(style="problem", **place) for place in places])
    markers = maps.drawing(register.store("Farm", bent()).network, overlay)["markers"]
    expected = mercator((115.9, -32.0), (115.81, -31.92), (115.80, -31.90))
    assert np.array([each["at"] for each in markers]) == pytest.approx(expected, abs=1e-10)


def test_the_shapes_are_kept_until_the_network_changes(
    town, api, settings, tmp_path, django_assert_num_queries
):
    settings.HOME, route = tmp_path, f"/api/v1/networks/{town.pk}/map-shapes/"
    first = api.get(route, HTTP_ACCEPT_ENCODING="gzip")
    switch(town, opened=["R"])
    assert api.get(route, HTTP_IF_NONE_MATCH=first["ETag"]).status_code == 304
    town.refresh_from_db()
    with django_assert_num_queries(0):
        assert shapes.packed(town) == first.content
    assert b"Renamed" not in gzip.decompress(first.content)

    device = Device.objects.get(name="R")
    device.name = "Renamed"
    device.save()
    assert b"Renamed" in api.get(route, HTTP_IF_NONE_MATCH=first["ETag"]).content
    assert len(list(tmp_path.glob("maps/*"))) == 1


def test_a_large_network_is_prepared_by_one_job_and_forgotten_with_it(
    town, settings, tmp_path, monkeypatch, run_jobs, django_capture_on_commit_callbacks
):
    settings.HOME = tmp_path
    for limit, jobs in (8, 0), (7, 1), (7, 1):  # it has eight branches
        monkeypatch.setattr(shapes, "QUICK_BRANCHES", limit)
        with django_capture_on_commit_callbacks(execute=True):
            town.mark_changed()
        assert Job.objects.filter(kind=shapes.PREPARE_JOB).count() == jobs
    run_jobs()
    assert len(list(tmp_path.glob("maps/*"))) == 1
    town.delete()
    assert list(tmp_path.glob("maps/*")) == []


def test_an_empty_network_has_a_map_page(db, admin_client):
    assert "There is no network yet" in admin_client.get("/admin/feeders/network/map/").text
    network = Network.objects.create(name="New")
    assert "Map of New" in admin_client.get("/admin/feeders/network/map/").text
    assert (
        len(unpacked(admin_client.get(f"/api/v1/networks/{network.pk}/map-shapes/").content)["pointIds"]) == 0
    )


def test_the_live_state_tells_predictions_from_the_log(town, api, run_jobs):
    route = f"/api/v1/networks/{town.pk}/map-state/"
    quiet = api.get(route)
    assert quiet.json()["branches"] == []
    assert api.get(route, HTTP_IF_NONE_MATCH=quiet["ETag"]).status_code == 304

    receive([("last_gasp", f"{load}-{n}", 0) for load in ("ld", "le") for n in (1, 2)])
    logged = lifecycle.report(town, device="F2")
    switch(town, opened=["S"], closed=["T"])
    state = api.get(route, HTTP_IF_NONE_MATCH=quiet["ETag"]).json()
    ids = dict(Device.objects.values_list("name", "pk"))
    assert {name: (feeder, is_on) for name, _, feeder, is_on in state["branches"]} == {
        **dict.fromkeys(["f1", "f2", "g1"], ("", False)),
        "l3": ("B2", True),
    }
    assert (state["open"], state["predicted"]) == (sorted(ids[n] for n in ("F1", "F2", "S")), [ids["F1"]])
    assert f"Outage {logged.pk}\nCustomers off: 40" in [each["label"] for each in state["outages"]]
    assert len(state["outages"]) == 2


def test_a_basemap_file_is_served_tile_by_tile(db, command, tmp_path, client):
    viewer = browser_of(add_user("viewer"))
    assert viewer.get("/api/v1/basemap/").json() == {"basemap": None}
    assert viewer.get("/api/v1/basemap/0/0/0/").status_code == 204
    command("basemap", "--file", path := write_basemap(tmp_path / "sea.pmtiles", max_zoom=1))
    basemap = viewer.get("/api/v1/basemap/").json()["basemap"]
    assert (basemap["attribution"], basemap["is_vector"], basemap["max_zoom"]) == ("© Sea", True, 1)
    assert viewer.get(basemap["tiles"].format(z=0, x=0, y=0)).content == WATER_TILE
    absent = [(1, 1, 1), (1, 2, 0), (2, 0, 0), (10**30, 0, 0)]
    assert {viewer.get(basemap["tiles"].format(z=z, x=x, y=y)).status_code for z, x, y in absent} == {204}
    assert client.get("/api/v1/basemap/0/0/0/").status_code == 401

    path.unlink()
    assert "cannot be read" in viewer.get("/api/v1/basemap/").json()["basemap"]["problem"]
    assert command("basemap", "--none") == "Basemap: none\n"


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda path: path.unlink(), "is not a file on the server"),
        (lambda path: path.write_bytes(b""), "not a PMTiles file"),
        (lambda path: path.write_bytes(b"SQLite format 3\0"), "seems to be MBTiles"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:140]), "damaged"),
        (lambda path: write_basemap(path, layers=["parcels"]), "has no streets"),
    ],
)
def test_a_file_that_is_no_basemap_is_refused_with_the_reason(command, tmp_path, spoil, reason):
    spoil(path := write_basemap(tmp_path / "sea.pmtiles"))
    with pytest.raises(CommandError, match=reason):
        command("basemap", "--file", path)


def test_only_an_administrator_sets_a_tile_address_and_it_is_checked(api, tmp_path):
    route, good = "/api/v1/map-settings/", "https://tiles.example.org/{z}/{x}/{y}.pbf?key=1"
    bad = [
        "tiles.example.org/{z}/{x}/{y}",
        "https://tiles.example.org/",
        "https://{s}.example.org/{z}/{x}/{y}",
    ]
    assert {api.patch(route, {"tile_url": url}).status_code for url in bad} == {400}
    planner = browser_of(add_user("planner"))
    assert planner.patch(route, {"tile_url": good}, "application/json").status_code == 403
    assert api.patch(route, {"tile_url": good}).status_code == 200
    basemap = planner.get("/api/v1/basemap/").json()["basemap"]
    assert (basemap["tiles"], basemap["is_vector"]) == (good, True)
    both = api.patch(route, {"basemap_file": str(write_basemap(tmp_path / "sea.pmtiles"))})
    assert "not both" in both.text


@needs_shared
def test_a_protomaps_extract_gives_its_streets(api, command):
    command("basemap", "--file", DATA / "maps/perth.pmtiles")
    x, y = (mercator((115.805, -31.92))[0] * 2**14).astype(int)
    assert b"roads" in api.get(f"/api/v1/basemap/14/{x}/{y}/").content
    assert api.get("/api/v1/basemap/").json()["basemap"]["attribution"] == "© OpenStreetMap"
