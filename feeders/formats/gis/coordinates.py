"""The coordinate system of each layer: as stated, or else as its numbers and the other layers suggest."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS

from feeders.formats.gis.features import Features
from feeders.formats.gis.plane import LONGITUDE_LATITUDE, Plane, parse_crs
from feeders.formats.gis.profile import Profile

MAX_LINE_DEGREES = 0.5  # a typical line that is longer than this is not drawn in degrees
MAX_EXTENT_DEGREES = 20  # of one utility


def common_plane(layers: Sequence[Features], profile: Profile) -> tuple[Plane, list[str]]:
    """Bring every layer's shapes into one plane, and say what had to be assumed about them."""
    drawn = [layer for layer in layers if shapely.is_geometry(layer.shapes).any()]
    drawn.sort(key=lambda layer: layer.role != "branches")
    if not drawn:
        return Plane(None, np.empty((0, 2))), []
    fallback, warnings = parse_crs(profile.crs, "the profile"), []
    systems = {layer: _stated(layer) or fallback for layer in drawn}
    projected = next((crs for crs in systems.values() if crs is not None and not crs.is_geographic), None)
    for layer in [layer for layer in drawn if systems[layer] is None]:
        is_local = layer is not drawn[0] and systems[drawn[0]] is None
        systems[layer] = crs = CRS(LONGITUDE_LATITUDE) if not is_local and _are_degrees(layer) else projected
        if crs is not None and not (crs.is_geographic and "json" in layer.label.lower()):
            name = "longitude and latitude" if crs.is_geographic else crs.name
            warnings.append(f"{layer.label} states no coordinate system that fits, so is read as {name}.")
    if systems[drawn[0]] is None:
        warnings.append(
            f"{drawn[0].label} states no coordinate system that fits, so is read in metres and drawn without "
            "a basemap. To place it on the earth, name the system in a profile."
        )
    plane = Plane(systems[drawn[0]], shapely.get_coordinates(drawn[0].shapes)[::10])
    for layer in drawn:
        layer.shapes = plane.project(layer.shapes, systems[layer])
    return plane, warnings


def _stated(layer: Features) -> CRS | None:
    """Return the layer's own system, unless that is in degrees and its numbers cannot be."""
    crs = parse_crs(layer.crs, layer.label)
    return None if crs is not None and crs.is_geographic and not _are_within_degrees(layer) else crs


def _are_within_degrees(layer: Features) -> bool:
    return bool(np.mean((np.abs(shapely.get_coordinates(layer.shapes)) <= (360, 90)).all(axis=1)) > 0.9)


def _are_degrees(layer: Features) -> bool:
    if not _are_within_degrees(layer):
        return False
    low, high = np.percentile(shapely.get_coordinates(layer.shapes)[:, 1], [5, 95])
    is_short = layer.role != "branches" or np.nanmedian(shapely.length(layer.shapes)) < MAX_LINE_DEGREES
    return bool(is_short and high - low < MAX_EXTENT_DEGREES)
