"""A basemap in a PMTiles file, read one tile at a time."""

import html
import re
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from foundation.errors import InputError

MAGIC = b"PMTiles\x03"
MEDIA_TYPES = {
    "MVT": "application/vnd.mapbox-vector-tile",
    "PNG": "image/png",
    "JPEG": "image/jpeg",
    "WEBP": "image/webp",
    "AVIF": "image/avif",
}
KNOWN_LAYERS = {"roads", "transportation"}  # of the Protomaps and the OpenMapTiles layout
DAMAGE = (OSError, EOFError, ValueError, KeyError, IndexError, TypeError, zlib.error)


@dataclass(frozen=True)
class Basemap:
    path: Path
    edition: int  # changes when the file is replaced
    media_type: str
    is_gzipped: bool
    min_zoom: int
    max_zoom: int
    bounds: tuple[float, ...]  # west, south, east, north
    attribution: str

    @property
    def is_vector(self) -> bool:
        return self.media_type == MEDIA_TYPES["MVT"]

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        """Return the tile as it is stored, or None where the file has none."""
        if not self.min_zoom <= zoom <= self.max_zoom or max(x, y) >> zoom:
            return None
        try:
            return _reader(self.path).get(zoom, x, y)
        except DAMAGE as error:
            raise InputError("the basemap's file is damaged") from error


def open_basemap(name: str) -> Basemap:
    """Read the file's header, or refuse it with what it seems to be."""
    path = Path(name)
    try:
        if not path.is_file():
            raise InputError(f"{name} is not a file on the server")
        return _read(path, path.stat().st_mtime_ns, path.stat().st_size)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}") from error


@lru_cache(4)
def _read(path: Path, changed_ns: int, size: int) -> Basemap:
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"SQLite format 3"):
        raise InputError(f"{path.name} seems to be MBTiles. Convert it first, with `pmtiles convert`")
    if not start.startswith(MAGIC):
        raise InputError(f"{path.name} is not a PMTiles file of version 3")
    try:
        header, metadata = _reader(path).header(), dict(_reader(path).metadata())
        layers = {layer["id"] for layer in metadata.get("vector_layers", ())}
    except DAMAGE as error:
        raise InputError(f"{path.name} is damaged") from error
    if header["tile_data_offset"] + header["tile_data_length"] > size:
        raise InputError(f"{path.name} is cut short. Copy it again")
    tile_type, compression = header["tile_type"].name, header["tile_compression"].name
    if tile_type not in MEDIA_TYPES or compression not in ("NONE", "UNKNOWN", "GZIP"):
        raise InputError(f"{path.name} must hold vector tiles or pictures, plain or compressed with gzip")
    if layers and not layers & KNOWN_LAYERS:
        raise InputError(f"{path.name} has no streets in the Protomaps or the OpenMapTiles layout")
    return Basemap(
        path=path,
        edition=changed_ns,
        media_type=MEDIA_TYPES[tile_type],
        is_gzipped=compression == "GZIP",
        min_zoom=header["min_zoom"],
        max_zoom=header["max_zoom"],
        bounds=tuple(header[f"{edge}_e7"] / 1e7 for edge in ("min_lon", "min_lat", "max_lon", "max_lat")),
        attribution=html.unescape(re.sub("<[^>]*>", "", str(metadata.get("attribution", "")))),
    )


def _reader(path: Path) -> Any:
    from pmtiles.reader import Reader

    def read(
        offset: int, length: int
    ) -> bytes:  # not mapped: a file overwritten meanwhile would end the process
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(min(length, path.stat().st_size))

    return Reader(read)
