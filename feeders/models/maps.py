from pathlib import Path
from urllib.parse import urlsplit

from auditlog.registry import auditlog
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from feeders.formats.basemaps import open_basemap
from foundation.errors import InputError
from foundation.models.settings import Settings

TILE_EXAMPLE = "https://tiles.example.org/{z}/{x}/{y}.png"


class MapSettings(Settings):
    basemap_file = models.CharField(
        max_length=500,
        blank=True,
        help_text="The full path of a PMTiles file on the server. It needs no internet.",
    )
    tile_url = models.CharField(
        "or a tile address",
        max_length=500,
        blank=True,
        help_text=f"Such as {TILE_EXAMPLE}. Each user's browser fetches the tiles from there.",
    )
    max_zoom = models.PositiveSmallIntegerField(
        "deepest zoom at that address",
        default=18,
        validators=[MaxValueValidator(24)],
        help_text="Closer views enlarge the tiles of this zoom.",
    )
    attribution = models.CharField(
        max_length=300, blank=True, help_text="The credit that the basemap asks for. A file has its own."
    )

    class Meta:
        verbose_name = verbose_name_plural = "map settings"

    def clean(self) -> None:
        if self.basemap_file and self.tile_url:
            raise ValidationError("Give a file or a tile address, not both.")
        if self.tile_url and not _is_tile_address(self.tile_url):
            raise ValidationError({"tile_url": f"Give an address such as {TILE_EXAMPLE}."})
        if self.basemap_file:
            if not Path(self.basemap_file).is_absolute():
                raise ValidationError({"basemap_file": "Give the full path, from the top folder."})
            try:
                open_basemap(self.basemap_file)
            except InputError as error:
                raise ValidationError({"basemap_file": f"{error}."}) from None


def _is_tile_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    is_plain_host = bool(parts.hostname) and not {*"@{"} & {*parts.netloc}
    return parts.scheme in ("http", "https") and is_plain_host and all(f"{{{key}}}" in url for key in "zxy")


auditlog.register(MapSettings)
