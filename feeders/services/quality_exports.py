"""The data-quality report for the GIS team: as JSON, as a table, and as layers."""

import io
import json
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.http import FileResponse
from django.utils.text import slugify

from feeders.models import Network
from feeders.services.quality_report import Entry, Report
from foundation import exports
from foundation.errors import InputError, Origin

LAYER_TYPES = {"geojson": "application/geo+json", "gpkg": "application/geopackage+sqlite3"}
ENDINGS = (*exports.CONTENT_TYPES, *LAYER_TYPES)
COLUMNS: dict[str, type] = {
    "kind": str,
    "reason": str,
    "table": str,
    "name": str,
    "external_id": str,
    "feeder": str,
    "customers": int,
    "longitude": float,
    "latitude": float,
    "x": float,
    "y": float,
    "file": str,
    "row": int,
}


def summary(report: Report) -> dict[str, Any]:
    return {"count": len(report.entries), "kinds": [total._asdict() for total in report.totals]}


def as_json(entry: Entry) -> dict[str, Any]:
    return _cells(entry) | {"branches": list(entry.finding.branches)}


def download(network: Network, report: Report, ending: str) -> FileResponse:
    filename = f"{slugify(network.name) or 'network'}-data-quality.{ending}"
    if ending not in LAYER_TYPES:
        return exports.download(filename, [_sheet(report)])
    content = io.BytesIO(_layers(report, ending))
    return FileResponse(content, as_attachment=True, filename=filename, content_type=LAYER_TYPES[ending])


def save(path: Path, report: Report) -> None:
    """The name's ending chooses the format."""
    if (ending := path.suffix.lower().removeprefix(".")) not in ENDINGS:
        raise InputError(f"the name must end in one of .{', .'.join(ENDINGS)}", Origin(str(path)))
    if ending not in LAYER_TYPES:
        return exports.save(path, [_sheet(report)])
    try:
        path.write_bytes(_layers(report, ending))
    except OSError as error:
        raise InputError(f"the file cannot be written: {error.strerror}", Origin(str(path))) from error


def _cells(entry: Entry) -> dict[str, Any]:
    finding = entry.finding
    degrees = [round(each, 7) for each in entry.degrees] if entry.degrees else (None, None)
    values = (
        *(finding.kind, finding.reason, finding.table, finding.name, finding.external_id),
        *(entry.feeder, finding.customers, *degrees, *(entry.xy or (None, None))),
        *(finding.origin.file, finding.origin.row),
    )
    return dict(zip(COLUMNS, values, strict=True))


def _sheet(report: Report) -> exports.Sheet:
    return exports.Sheet("Data quality", list(COLUMNS), ([*_cells(each).values()] for each in report.entries))


def _layers(report: Report, ending: str) -> bytes:
    return _geojson(report) if ending == "geojson" else _geopackage(report)


def _geojson(report: Report) -> bytes:
    """Write a point for each finding. GeoJSON takes only degrees, so one without them has no geometry."""
    features = [
        {
            "type": "Feature",
            "geometry": each.degrees and {"type": "Point", "coordinates": each.degrees},
            "properties": _cells(each),
        }
        for each in report.entries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _geopackage(report: Report) -> bytes:
    """Write `findings`, a point for each, and `extents`, the lines of each island, loop or gap in a phase."""
    import shapely

    entries = report.entries
    in_degrees = any(each.degrees for each in entries) or not any(each.xy for each in entries)
    points = [(point := each.degrees if in_degrees else each.xy) and shapely.Point(point) for each in entries]
    extents = [(entry, shapely.MultiLineString(lines)) for entry, lines in _extents(report, in_degrees)]
    with tempfile.TemporaryDirectory() as folder:
        path, crs = Path(folder, "report.gpkg"), "EPSG:4326" if in_degrees else None
        _write_layer(path, "findings", "Point", crs, list(zip(entries, points, strict=True)))
        _write_layer(path, "extents", "MultiLineString", crs, extents)
        return path.read_bytes()


def _extents(report: Report, in_degrees: bool) -> Iterator[tuple[Entry, list[Any]]]:
    for entry in report.entries:
        if entry.finding.kind != "estimated":  # those would repeat the whole network
            courses = (report.course_of(name, in_degrees) for name in entry.finding.branches)
            if lines := list(filter(None, courses)):
                yield entry, lines


def _write_layer(
    path: Path, name: str, shape: str, crs: str | None, features: list[tuple[Entry, Any]]
) -> None:
    import numpy as np
    import pyogrio.raw
    import shapely

    rows = [_cells(entry) for entry, _ in features]
    values: list[Any] = []
    masks = []
    for column, kind in COLUMNS.items():
        values.append(np.array([row[column] or kind() for row in rows], object if kind is str else kind))
        masks.append(np.array([row[column] is None for row in rows], bool))
    geometry = shapely.to_wkb(np.array([each for _, each in features], object))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # plain x and y have no known system
        pyogrio.raw.write(path, geometry, values, list(COLUMNS), masks, name, "GPKG", shape, crs)
