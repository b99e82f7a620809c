"""GeoJSON, read without GDAL, which would fetch a coordinate system that the file gives as a link."""

import json
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from feeders.formats.gis.layers import Contents, as_cells
from feeders.formats.tables import table_named
from foundation.errors import InputError, Origin

MAX_LAYERS = 20
_LAYER_PROPERTIES = ("layer", "table", "class", "element", "power", "feature_type", "type", "kind")


class _Feature(NamedTuple):
    properties: dict[str, Any]
    wkb: bytes | None


def read_geojson(path: Path, name: str, legacy_encoding: str) -> tuple[dict[str, Contents], str | None]:
    """Return the layers by name, and the name of their coordinate system if the file gives one."""
    data = path.read_bytes()
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeError:
        text = data.decode(legacy_encoding, "replace")
    del data
    try:
        document = json.loads(text, object_hook=_compact)
    except json.JSONDecodeError as error:
        reason = f"this is not valid GeoJSON: {error.msg.lower()}, column {error.colno}; export it again"
        raise InputError(reason, Origin(name, error.lineno)) from error
    features = document.get("features") if isinstance(document, dict) else [document]
    if not isinstance(features, list) or not all(isinstance(each, _Feature) for each in features):
        raise InputError("this is JSON, but not a GeoJSON collection of features", Origin(name))
    is_table = table_named(Path(name).stem) is not None
    layers = {layer: _contents(features, places) for layer, places in _layers(features, is_table).items()}
    return layers, _crs(document, name) if isinstance(document, dict) else None


def _layers(features: list[_Feature], is_one_layer: bool) -> dict[str, list[int]]:
    """Return the places of each layer's features. A file of both points and lines holds several layers."""
    dimensions = shapely.get_dimensions(
        shapely.from_wkb([each.wkb for each in features], on_invalid="ignore")
    )
    if is_one_layer or len(set(dimensions.tolist()) - {-1}) < 2:
        return {"": list(range(len(features)))}
    names = [("points", "lines", "polygons", "rows")[each] for each in dimensions]
    for column in features[0].properties:
        values = [str(each.properties.get(column) or "") for each in features]
        if column.lower() in _LAYER_PROPERTIES and all(values) and 1 < len(set(values)) <= MAX_LAYERS:
            names = values
            break
    layers = defaultdict(list)
    for at, layer in enumerate(names):
        layers[layer].append(at)
    return layers


def _contents(features: list[_Feature], places: list[int]) -> Contents:
    own = [features[at] for at in places]
    names = dict.fromkeys(column for each in own for column in each.properties)
    columns = {column: as_cells([_cell(each.properties.get(column)) for each in own]) for column in names}
    return Contents(np.array(places, np.int64) + 1, columns, as_cells([each.wkb for each in own]))


def _compact(member: dict[str, Any]) -> Any:
    """Shrink each feature as soon as it is parsed, since nested lists take ten times the memory."""
    if member.get("type") != "Feature" or not member.keys() & {"geometry", "properties"}:
        return member
    properties = member["properties"] if isinstance(member.get("properties"), dict) else {}
    if "id" in member:
        properties.setdefault("id", member["id"])
    return _Feature(properties, _wkb(member.get("geometry")))


def _wkb(geometry: Any) -> bytes | None:
    try:
        if geometry["type"] == "Point":
            return struct.pack("<BIdd", 1, 1, *geometry["coordinates"][:2])
        return shape({"type": geometry["type"], "coordinates": _flat(geometry["coordinates"])}).wkb
    except (ShapelyError, LookupError, TypeError, ValueError, AttributeError, struct.error):
        return None


def _flat(coordinates: list[Any]) -> list[Any]:
    return [_flat(each) for each in coordinates] if isinstance(coordinates[0], list) else coordinates[:2]


def _cell(value: Any) -> Any:
    if isinstance(value, bool | list | dict):
        return json.dumps(value)
    return "" if value is None or value != value else value


def _crs(document: dict[str, Any], name: str) -> str | None:
    match document.get("crs"):
        case None:
            return None
        case {"properties": {"name": str(stated)}} | str(stated):
            return stated
        case {"type": "EPSG", "properties": {"code": code}}:
            return f"EPSG:{code}"
    reason = "its coordinate system is a link, which is not followed; name it, as in EPSG:4326"
    raise InputError(reason, Origin(name))
