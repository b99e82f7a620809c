from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from feeders.services.network_import import NETWORK
from foundation.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import a network, or bring it up to date with its files."
    importer = NETWORK
    files_help = (
        "a GeoPackage, a file geodatabase, shapefiles, GeoJSON, an OpenDSS master file, CIM XML, CYME's text "
        "files, pandapower JSON, tables or a workbook; or a folder or zip of them"
    )

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        group = parser.add_argument_group("reading a GIS")
        group.add_argument("--profile", metavar="FILE", help="its layout: a TOML file, bdgd or ausnet")
        group.add_argument(
            "--snap-m", type=float, metavar="METRES", help="what lies this close is connected (default: 1)"
        )

    def run(self, **options: Any) -> None:
        if given := options["profile"]:
            from feeders.formats.gis.profile import built_in, profile_in, profile_text

            # The text is what is stored with the import, so that pages and schedules need no path.
            if Path(given).is_file() or given.lower() not in built_in():
                options["profile"] = profile_text(profile_in(Path(given)))
        super().run(**options)
