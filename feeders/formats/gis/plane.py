"""One plane in metres for all layers, in which distances are measured, whatever their coordinate systems."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from feeders.formats.gis.layers import Cells
from foundation.errors import InputError, Origin

Points = NDArray[np.float64]  # a row of two for each

LONGITUDE_LATITUDE = "OGC:CRS84"
MAX_REACH_M = 3e6  # from the centre; further off lie such as the zeros that stand for no position
_WHOLE_DEFINITION = re.compile(
    r"\s*(\w+\s*\[|\+proj=|[A-Za-z:]+:[\w.:]+\s*$|https?://www\.opengis\.net/def/)"
)
_OTHER_FILES = re.compile(r"grids=(?!@null)|init=|file=|PARAMETERFILE", re.IGNORECASE)


class Plane:
    """Centred on the lines, if the place of their coordinates on the earth is known. Else it is theirs."""

    def __init__(self, crs: CRS | None, sample: Points) -> None:
        self.is_on_earth = crs is not None and not crs.is_engineering
        self._own = crs
        self.centre = (0.0, 0.0)
        if crs is not None and self.is_on_earth:
            degrees = _transform(crs, CRS(LONGITUDE_LATITUDE))(sample)
            degrees = degrees[np.isfinite(degrees).all(axis=1)]
            if len(degrees):
                # Whole degrees, so that the plane stays where it is while the network changes.
                self.centre = tuple(np.sort(degrees, axis=0)[len(degrees) // 2].round().tolist())
            self._crs = CRS(proj="tmerc", lon_0=self.centre[0], lat_0=self.centre[1], datum="WGS84")

    def project(self, shapes: Cells, crs: CRS | None) -> Cells:
        """Return the shapes in the plane, with None for each that is nowhere."""
        crs = self._own if crs is None or crs.is_engineering else crs
        if crs is not None and self.is_on_earth:
            shapes = shapely.transform(shapes, _transform(crs, self._crs))
        elif crs is not None:
            shapes = shapely.transform(
                shapes, lambda points: points * crs.axis_info[0].unit_conversion_factor
            )
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        reach_m = MAX_REACH_M if self.is_on_earth else np.inf
        shapes[owners[~(np.abs(points) < reach_m).all(axis=1)]] = None
        shapes[shapely.is_empty(shapes)] = None
        return shapes

    def positions(self, points: Points) -> Points:
        """Return longitude and latitude, or else x and y, to a centimetre."""
        if not self.is_on_earth:
            return points.round(2)
        return _transform(self._crs, CRS(LONGITUDE_LATITUDE))(points).round(7)

    def lengths_km(self, lines: Cells) -> list[float]:
        """Return the length of each on the ground."""
        if not self.is_on_earth:
            return (shapely.length(lines) / 1000).tolist()
        points, owners = shapely.get_coordinates(lines, return_index=True)
        degrees = _transform(self._crs, CRS(LONGITUDE_LATITUDE))(points)
        steps = Geod(ellps="WGS84").inv(*degrees[:-1].T, *degrees[1:].T)[2]
        return (np.bincount(owners[1:], steps * (owners[1:] == owners[:-1]), len(lines)) / 1000).tolist()


def parse_crs(text: str | None, where: str) -> CRS | None:
    """Return the coordinate system of that code or definition, which may not lead to other files."""
    if not text or "undefined" in text[:40].lower():  # a GeoPackage's word for none
        return None
    try:
        if _WHOLE_DEFINITION.match(text) and not _OTHER_FILES.search(text):
            crs = CRS(text)
            if not crs.is_engineering:
                _transform(crs, CRS(LONGITUDE_LATITUDE))
            return crs
    except ProjError:
        pass
    reason = f"the coordinate system {text[:60]!r} is unknown, or needs other files"
    raise InputError(f"{reason}; export the layer in one that has an EPSG code", Origin(where))


@cache
def _transform(source: CRS, target: CRS) -> Callable[[Points], Points]:
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return lambda points: np.column_stack(transformer.transform(*(each.tolist() for each in points.T)))
