"""The basemap that the administrator has set, as the map's script needs it."""

from typing import Any
from urllib.parse import urlsplit

from django.urls import reverse

from feeders.formats.basemaps import open_basemap
from feeders.models import MapSettings
from foundation.errors import InputError

VECTOR_ENDINGS = (".pbf", ".mvt")


def description() -> dict[str, Any] | None:
    """Return its tiles' address and extent, or why it cannot be shown, or None if none is set."""
    chosen = MapSettings.current()
    if chosen.tile_url:
        return {
            "tiles": chosen.tile_url,
            "is_vector": urlsplit(chosen.tile_url).path.lower().endswith(VECTOR_ENDINGS),
            "min_zoom": 0,
            "max_zoom": chosen.max_zoom,
            "attribution": chosen.attribution,
        }
    if not chosen.basemap_file:
        return None
    try:
        basemap = open_basemap(chosen.basemap_file)
    except InputError:
        return {"problem": "The basemap's file cannot be read. An administrator can set it again."}
    return {
        "tiles": f"{reverse('api:basemap')}{{z}}/{{x}}/{{y}}/?edition={basemap.edition}",
        "is_vector": basemap.is_vector,
        "min_zoom": basemap.min_zoom,
        "max_zoom": basemap.max_zoom,
        "bounds": basemap.bounds,
        "attribution": chosen.attribution or basemap.attribution,
    }
