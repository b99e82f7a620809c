"""GeoJSON, read without GDAL, which would fetch a coordinate system that the file gives as a link."""

import json
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from shapely.errors import ShapelyError
from shapely.geometry import shape

from feeders.formats.gis.layers import Contents, as_cells
from foundation.errors import InputError, Origin


class _Feature(NamedTuple):
    properties: dict[str, Any]
    wkb: bytes | None


def read_geojson(path: Path, name: str, legacy_encoding: str) -> tuple[Contents, str | None]:
    """Return the features, and the name of their coordinate system if the file gives one."""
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
    names = dict.fromkeys(column for each in features for column in each.properties)
    columns = {
        column: as_cells([_cell(each.properties.get(column)) for each in features]) for column in names
    }
    contents = Contents(np.arange(len(features)) + 1, columns, as_cells([each.wkb for each in features]))
    return contents, _crs(document, name) if isinstance(document, dict) else None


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
