"""Which of the files are a GIS's, told by their content, and how they are laid out for GDAL.

GDAL never sees a name or a folder of the user's. It gets links under plain names, to just the files of one
dataset, so that nothing in a name can pass for an address and no neighbouring file is opened.
"""

import re
import shutil
import sqlite3
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from foundation.errors import InputError, Origin
from foundation.intake import limits

Format = Literal["gdb", "gpkg", "shp", "geojson"]

SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"
SQLITE_SIGNATURE = b"SQLite format 3\x00"
SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_GDB_CATALOGUE = "a00000001.gdbtable"
_GDB_FILE = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]", re.IGNORECASE)
_GEOJSON = re.compile(rb'"type"\s*:\s*"Feature(Collection)?"')
_DBASE_VERSIONS = (b"\x03", b"\x04", b"\x30", b"\x83")
_HEAD_BYTES = 65_536


@dataclass(frozen=True)
class Dataset:
    format: Format
    path: Path  # the file or folder by which the user knows it
    files: tuple[Path, ...]

    def stage(self, folder: Path) -> Path:
        """Link its files into a new folder, and return what is to be opened there."""
        target = folder / f"data{self.files[0].suffix.lower() if self.format == 'shp' else '.' + self.format}"
        (target if self.format == "gdb" else folder).mkdir(parents=True)
        for file in self.files:
            limits.check_size(file.stat().st_size, limits.FILE_BYTES, file.name)
            if self.format == "gdb":
                _link(file, target / file.name.lower())
            elif self.format == "gpkg":  # copied, since SQLite writes beside the file and may change it
                shutil.copyfile(file, f"{target}{file.name.removeprefix(self.path.name)}")
            else:
                _link(file, target.with_suffix(file.suffix.lower()) if self.format == "shp" else target)
        if self.format == "gpkg":
            _check_geopackage(target, self.path.name)
        return target


def head_of(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def find_datasets(files: Sequence[Path]) -> list[Dataset]:
    by_stem: dict[tuple[Path, str], dict[str, Path]] = defaultdict(dict)
    gdb_files = defaultdict(list)
    for path in files:
        by_stem[path.parent, path.stem.lower()][path.suffix.lower()] = path
        if _GDB_FILE.fullmatch(path.name):
            gdb_files[path.parent].append(path)
    datasets = [
        Dataset("gdb", folder, tuple(tables))
        for folder, tables in gdb_files.items()
        if any(table.name.lower() == _GDB_CATALOGUE for table in tables)
    ]
    for path in files:
        suffix, family = path.suffix.lower(), by_stem[path.parent, path.stem.lower()]
        head = b"" if _GDB_FILE.fullmatch(path.name) else head_of(path)
        if suffix == ".shp" and head.startswith(SHAPEFILE_SIGNATURE):
            if missing := " and ".join(each for each in (".dbf", ".shx") if each not in family):
                reason = f"this is a shapefile without its {missing}; give its .dbf, .shx and .prj files too"
                raise InputError(f"{reason}, best in one zip with the other layers", Origin(path.name))
            datasets.append(Dataset("shp", path, (path, *(family[s] for s in SIDECARS if s in family))))
        elif suffix == ".dbf" and not {".shp", ".shx"} & family.keys() and head[:1] in _DBASE_VERSIONS:
            datasets.append(Dataset("shp", path, tuple(family[s] for s in (".dbf", ".cpg") if s in family)))
        elif head.startswith(SQLITE_SIGNATURE) and (head[68:70] == b"GP" or suffix == ".gpkg"):
            journal = path.with_name(f"{path.name}-wal")  # the latest edits, while a GIS has the file open
            datasets.append(Dataset("gpkg", path, (path, journal) if journal.is_file() else (path,)))
        elif suffix == ".geojson" or (suffix == ".json" and _GEOJSON.search(head.replace(b"\0", b""))):
            datasets.append(Dataset("geojson", path, (path,)))
    return datasets


def _link(file: Path, link: Path) -> None:
    try:
        link.symlink_to(file.resolve())
    except OSError:  # Windows wants a privilege for it
        shutil.copyfile(file, link)


def _check_geopackage(path: Path, file_name: str) -> None:
    """Refuse virtual tables, through which SQLite reads other files. A spatial index is the one exception."""
    try:
        with closing(sqlite3.connect(path)) as database:
            entries = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
    except sqlite3.Error as error:
        raise InputError(f"this GeoPackage is damaged or incomplete ({error})", Origin(file_name)) from error
    spatial_index = re.compile(
        r'create\s+virtual\s+table\s+("[^"]*"|\w+)\s+using\s+rtree\s*\([^()]*\)\s*', re.IGNORECASE
    )
    for name, kind, page, sql in entries:
        text = str(sql or "")
        is_virtual = (kind == "table" and not page) or re.match(r"\W*create\W+virtual", text, re.IGNORECASE)
        if is_virtual and not spatial_index.fullmatch(text):
            reason = f"its table {name!r} is virtual, and may stand for other files"
            raise InputError(f"{reason}; export the layers to a new GeoPackage", Origin(file_name))
