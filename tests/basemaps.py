"""Small PMTiles files, in which the whole world is water."""

import gzip
import struct
import zlib

from pmtiles.tile import Compression, TileType
from pmtiles.writer import write

# A Mapbox vector tile with a layer `water`, which one square fills.
_SQUARE = bytes([9, 0, 0, 26, 0x80, 0x40, 0, 0, 0x80, 0x40, 0xFF, 0x3F, 0, 15])
_FEATURE = bytes([0x18, 3, 0x22, len(_SQUARE)]) + _SQUARE
_LAYER = b"\x78\x02\x0a\x05water\x28\x80\x20\x12" + bytes([len(_FEATURE)]) + _FEATURE
WATER_TILE = bytes([0x1A, len(_LAYER)]) + _LAYER


def png(red, green, blue):
    """A picture of one pixel."""

    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0)
    pixels = b"IDAT" + zlib.compress(bytes([0, red, green, blue]))
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (header, pixels, b"IEND")))


def write_basemap(path, layers=("water", "roads"), max_zoom=0):
    edges = {"min_lon_e7": -180, "min_lat_e7": -85, "max_lon_e7": 180, "max_lat_e7": 85}
    header = {"tile_type": TileType.MVT, "tile_compression": Compression.GZIP, "center_zoom": 0}
    header |= {"center_lon_e7": 0, "center_lat_e7": 0} | {key: each * 10**7 for key, each in edges.items()}
    metadata = {"vector_layers": [{"id": each} for each in layers], "attribution": "<a>&copy; Sea</a>"}
    with write(path) as writer:
        for zoom in sorted({0, max_zoom}):
            writer.write_tile((4**zoom - 1) // 3 + bool(zoom), gzip.compress(WATER_TILE))
        writer.finalize(header, metadata)
    return path
