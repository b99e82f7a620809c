"""Files that hold no network that can be read: what each seems to be, and what to do about it."""

import re
from collections.abc import Sequence
from pathlib import Path

from feeders.formats import tables
from feeders.formats.gis.datasets import SHAPEFILE_SIGNATURE, SQLITE_SIGNATURE, Dataset, head_of
from foundation.errors import InputError, Origin
from foundation.intake import workbooks

_EXPORT = "export its layers from your GIS as a GeoPackage"
_REPACK = "unpack it, or pack it as a zip"
_WHOLE_GDB = "zip the whole .gdb folder"
_WHOLE_SHAPEFILE = "give the .shp, .dbf, .shx and .prj files of every layer, best in one zip"
_FORMATS = (
    "a network is a GeoPackage, a file geodatabase, shapefiles, GeoJSON, an OpenDSS model, CIM XML, "
    "CYME's text export, pandapower JSON, or tables"
)
_VIRTUAL = rb"(?is).{0,2000}<(OGRVRT|VRT)Data"
_PROFILE = rb"\[ *branches *\]"
_PICTURE = rb"%PDF|\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*"
# By how a file begins, and then by its name's ending.
_BY_CONTENT = (
    (_VIRTUAL, "a GDAL virtual file, which only points to other files", _EXPORT),
    (rb"(?is).{0,200}gdal_streamed_alg", "a GDAL pipeline, which only points to other files", _EXPORT),
    (rb"(?is).{0,2000}<kml", "KML, which is a drawing for Google Earth", _EXPORT),
    (rb"(?is).{0,2000}<osm", "OpenStreetMap data", _EXPORT),
    (rb"(?is).{0,2000}<qgis", "a QGIS project, which only points to its layers", _EXPORT),
    (rb"(?is).{0,2000}opengis\.net/(gml|wfs)", "GML", _EXPORT),
    (
        rb"(?is).{0,2000}<(!doctype )?html",
        "a web page, perhaps from a download that failed",
        "download it again",
    ),
    (rb'(?s)\s*\{.*"esri(Geometry|FieldType)', "Esri JSON", "ask the server for GeoJSON (f=geojson)"),
    (rb'(?s)\s*\{.{0,200}"type"\s*:\s*"Topology"', "TopoJSON", _EXPORT),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer and not the file itself",
        "fetch it with `git lfs pull`",
    ),
    (re.escape(SHAPEFILE_SIGNATURE), "one part of a shapefile", _WHOLE_SHAPEFILE),
    (re.escape(SQLITE_SIGNATURE), "an SQLite database that is no GeoPackage", _EXPORT),
    (rb"(?s).{4}Standard (Jet|ACE) DB", "an Access database", "export a GeoPackage, or CYME's text files"),
    (rb"AC10\d\d|\s*0\s+SECTION", "a CAD drawing, which has no attributes", _EXPORT),
    (_PICTURE, "a picture or a PDF", _EXPORT),
    (rb"PMTiles", "a basemap", "set it as the map's background instead"),
    (
        rb"7z\xbc\xaf|Rar!|\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|(?s:.{257})ustar",
        "an archive that is no zip",
        _REPACK,
    ),
    (rb"fgb\x03|PAR1", "FlatGeobuf or Parquet", _EXPORT),
)
_BY_SUFFIX = {
    **dict.fromkeys((".shx", ".prj", ".cpg", ".sbn", ".dbf"), ("one part of a shapefile", _WHOLE_SHAPEFILE)),
    **dict.fromkeys((".gdbtable", ".gdbtablx", ".gdbindexes"), ("one part of a geodatabase", _WHOLE_GDB)),
    **dict.fromkeys((".tab", ".mif", ".mid"), ("a MapInfo table", _EXPORT)),
    **dict.fromkeys(
        (".aprx", ".mxd", ".lyr", ".lyrx"), ("an ArcGIS project, which only points to layers", _EXPORT)
    ),
    **dict.fromkeys((".sxst", ".xst"), ("a CYME study", "export the network from CYME as text files")),
    **dict.fromkeys((".pfd", ".dgs"), ("a PowerFactory project", "export it as CIM XML")),
    **dict.fromkeys((".p", ".pkl"), ("a pickle, which is never opened", "save it with pandapower.to_json")),
    ".shp": ("a shapefile by its name, but not by its content", "export it again"),
    ".gpkg": ("a GeoPackage by its name, but not by its content", "export it again"),
    ".zip": ("a zip by its name, but not by its content", "download or pack it again"),
    ".glm": ("a GridLAB-D model", "convert it to OpenDSS or CIM XML"),
    ".json": ("JSON that is neither GeoJSON nor pandapower's", _FORMATS),
    ".xml": ("XML that is not CIM", _FORMATS),
    ".toml": ("a profile", "give the GIS's files with it"),
}


def is_profile(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and bool(re.search(_PROFILE, head_of(path).replace(b"\0", b"")))


def what_it_seems(path: Path) -> str | None:
    head = head_of(path)
    found = next(((what, advice) for start, what, advice in _BY_CONTENT if re.match(start, head)), None)
    found = found or _BY_SUFFIX.get(path.suffix.lower())
    return f"this seems to be {found[0]}; {found[1]}" if found else None


def refuse_other_layers(files: Sequence[Path], datasets: Sequence[Dataset]) -> None:
    """Refuse what is meant as a layer and is none, since a part of the network would be missing."""
    read = {file for dataset in datasets for file in dataset.files}
    for path in files:
        is_damaged = path.suffix.lower() in (".shp", ".gpkg", ".vrt") and path not in read
        is_virtual = path.suffix.lower() in (".geojson", ".json") and re.match(_VIRTUAL, head_of(path))
        if is_damaged or is_virtual:
            raise InputError(what_it_seems(path) or f"it is not read; {_EXPORT}", Origin(path.name))


def refuse_unless_tables(files: Sequence[Path], given: Sequence[Path]) -> None:
    """Say what the files seem to be, unless the table reader should have them, or has the better message."""
    given_name = given[0].name if len(given) == 1 else ""
    if not files:
        raise InputError(
            f"it is empty, or its files lie in folders within it; {_FORMATS}", Origin(given_name)
        )
    readable = [path for path in files if len(files) == 1 or path.suffix.lower() in tables.SUFFIXES]
    if tables.table_files(files) or any(head_of(path).startswith(workbooks.SIGNATURES) for path in readable):
        return
    # Among others, a picture or a PDF is only a map or a manual that came along.
    for path in (each for each in files if len(files) == 1 or not re.match(_PICTURE, head_of(each))):
        if reason := what_it_seems(path):
            raise InputError(reason, Origin(path.name))
    if not any(path.suffix.lower() in tables.SUFFIXES for path in files):
        raise InputError(f"nothing here is in a known format; {_FORMATS}", Origin(given_name))
