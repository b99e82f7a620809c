from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandParser
from django.forms import model_to_dict

from feeders.models import MapSettings
from foundation.errors import InputError
from foundation.management.base import ProductCommand


class Command(ProductCommand):
    help = "Show or set the street map that is drawn under the networks."

    def add_arguments(self, parser: CommandParser) -> None:
        source = parser.add_mutually_exclusive_group()
        source.add_argument("--file", type=Path, help="a PMTiles file, which stays where it is")
        source.add_argument("--url", help="a tile address with {z}, {x} and {y}")
        source.add_argument("--none", action="store_true", help="draw no basemap")
        parser.add_argument("--attribution", metavar="TEXT", help="the credit that the basemap asks for")
        parser.add_argument("--max-zoom", type=int, metavar="N", help="the deepest zoom at that address")

    def run(self, **options: Any) -> None:
        changes = {name: options[name] for name in ("attribution", "max_zoom") if options[name] is not None}
        if options["file"] or options["url"] or options["none"]:
            file = str(Path(options["file"]).absolute()) if options["file"] else ""
            changes = {"basemap_file": file, "tile_url": options["url"] or "", "attribution": ""} | changes
        chosen = MapSettings.current()
        if changes:
            vars(chosen).update(changes)
            try:
                chosen.full_clean()
            except ValidationError as error:
                raise InputError(" ".join(error.messages)) from None
            chosen.save()
        if options["json"]:
            self.show_json(model_to_dict(chosen, exclude=["id"]))
        else:
            self.show(f"Basemap: {chosen.basemap_file or chosen.tile_url or 'none'}")
