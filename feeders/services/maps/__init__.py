"""The map: a network's shapes, its switch state, a page's overlay on them, and the basemap under them."""

from feeders.services.maps.drawings import drawing
from feeders.services.maps.overlays import Marker, MarkerStyle, Overlay, Scale, feeder_in_focus
from feeders.services.maps.shapes import feeder_numbers, geometry, layout_of

__all__ = [
    "Marker",
    "MarkerStyle",
    "Overlay",
    "Scale",
    "drawing",
    "feeder_in_focus",
    "feeder_numbers",
    "geometry",
    "layout_of",
]
