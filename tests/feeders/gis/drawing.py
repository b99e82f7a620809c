"""Small GISs for the tests. Coordinates are metres east and north of a point in UTM zone 15."""

import json
import warnings

import numpy as np
import shapely
from pyogrio import raw
from pyproj import Transformer

from feeders.engine.topology import Topology
from feeders.formats.network_files import read_network
from foundation.intake import ReadOptions

UTM, ORIGIN = "EPSG:32615", np.array([500_000.0, 4_400_000.0])
UTM_SCALE = 0.9996  # on the zone's central meridian, where the origin is
DRIVERS = {"gpkg": "GPKG", "gdb": "OpenFileGDB", "shp": "ESRI Shapefile"}


def line(name, *points, **fields):
    return shapely.LineString(points), {"name": name, **fields}


def point(name, x, y, **fields):
    return shapely.Point(x, y), {"name": name, **fields}


def row(**fields):
    return None, fields


def street():
    """A source, a main line with a breaker, a fused tap in its middle, and a load at the end of each."""
    return {
        "sources": [point("north", 0, 0, kv=11.0)],
        "branches": [line("main", (0, 0), (1000, 0)), line("tap", (400, 300), (400, 0.4))],
        "devices": [point("cb", 0, 0, kind="breaker"), point("f1", 400, 0, kind="fuse")],
        "loads": [point("mill", 1000, 0, customers=1, kw=90), point("houses", 400, 300, customers=20, kw=30)],
    }


def write(folder, layers, ending="gpkg", crs=UTM, is_stated=True):
    """Return the path to import: the one file or geodatabase, or the folder of several."""
    folder.mkdir(exist_ok=True)
    transformer = Transformer.from_crs(UTM, crs, always_xy=True)
    for name, features in layers.items():
        shapes = shapely.transform(
            np.array([shape for shape, _ in features], object),
            lambda points: np.column_stack(transformer.transform(*(points + ORIGIN).T.tolist())),
        )
        rows = [fields for _, fields in features]
        if ending == "geojson":
            _write_geojson(folder / f"{name}.geojson", shapes, rows, crs if is_stated else None)
        else:
            path = folder / (f"{name}.shp" if ending == "shp" else f"utility.{ending}")
            _write_layer(path, name, shapes, rows, crs if is_stated else None)
    return folder / f"utility.{ending}" if ending in ("gpkg", "gdb") else folder


def _write_geojson(path, shapes, rows, crs):
    features = [
        {"type": "Feature", "properties": fields, "geometry": shape and shape.__geo_interface__}
        for shape, fields in zip(shapes, rows, strict=True)
    ]
    stated = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    path.write_text(json.dumps({"type": "FeatureCollection", **stated, "features": features}))


def _write_layer(path, name, shapes, rows, crs):
    columns = {}
    for column in dict.fromkeys(column for fields in rows for column in fields):
        values = [fields.get(column) for fields in rows]
        is_number = all(type(value) in (int, float) or value is None for value in values)
        texts = [None if value is None else str(value) for value in values]
        columns[column] = np.array(values, float) if is_number else np.array(texts, object)
    kind = max((shape.geom_type for shape in shapes if shape), default=None)
    with warnings.catch_warnings(action="ignore"):  # of names cut short, and of no coordinate system
        raw.write(
            path,
            shapely.to_wkb(shapes) if kind else None,
            list(columns.values()),
            list(columns),
            layer=name,
            driver=DRIVERS[path.suffix[1:]],
            geometry_type=kind,
            crs=crs if kind else None,
        )


def read(path, **options):
    return read_network([path], ReadOptions(**options))


def named(elements):
    return {each.name: each for each in elements}


def reasons(reading, kind):
    return [each.reason for each in reading.findings if each.kind == kind]


def supplied(elements, *opened):
    """Return the loads that a source reaches with those devices open too, by plain search."""
    is_open = {each.branch for each in elements.devices if each.normally_open or each.name in opened}
    live = {each.bus for each in elements.sources}
    closed = [{each.from_bus, each.to_bus} for each in elements.branches if each.name not in is_open]
    while more := [ends for ends in closed if ends & live and ends - live]:
        live = live.union(*more)
    return {each.name for each in elements.loads if each.bus in live}


def is_radial(elements):
    topology = Topology(elements)
    return not topology.loops and not topology.parallels
