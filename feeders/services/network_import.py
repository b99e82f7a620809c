"""Importing a network from an OpenDSS model or from tables."""

from pathlib import Path
from typing import get_args

from django.conf import settings

from feeders.engine.merging import Side
from feeders.formats.columns import TABLES
from feeders.formats.network_files import read_network
from feeders.formats.reading import NetworkReading
from feeders.models import Network
from feeders.services.network_checking import safe_part
from feeders.services.network_storing import store_reading
from foundation.errors import InputError
from foundation.services import imports
from foundation.services.imports import Counts, Importer, Intake, Parameter

SIDES = get_args(Side)


def network_names() -> list[str]:
    return list(Network.objects.values_list("name", flat=True))


OF_NETWORK = Parameter("network", "the network that they belong to", required=True, choices=network_names)


def _read(intake: Intake, *, name: str, master: str | None, prefer: Side | None) -> NetworkReading:
    if prefer and prefer not in SIDES:
        raise InputError(f"the side to prefer is {' or '.join(SIDES)}, not {prefer!r}")
    intake.progress(0, "Reading the network")
    is_upload = intake.paths[0].resolve().is_relative_to(Path(settings.MEDIA_ROOT).resolve())
    reading = read_network(intake.paths, intake.options, master=master, is_upload=is_upload)
    for warning in reading.warnings:
        intake.warn(warning)
    return safe_part(intake, reading)


def _store(intake: Intake, *, name: str, master: str | None, prefer: Side | None) -> Counts:
    return store_reading(intake, name, intake.prepared, prefer or None)


NETWORK = imports.register(
    Importer(
        name="network",
        title="Network",
        description="A GIS (GeoPackage, zipped file geodatabase, shapefiles or GeoJSON), an OpenDSS model, "
        "CIM XML, CYME's text export, pandapower JSON, or tables: as separate files, a workbook or a zip.",
        permission=("feeders.add_network", "feeders.change_network"),
        parameters=(
            Parameter("name", "the network's name; one that exists is brought up to date", required=True),
            Parameter("master", "the OpenDSS script to run, where there are several"),
            Parameter(
                "prefer",
                "the side that settles the conflicts of a re-import, staff or file; "
                "with none, staff's values stay and the conflicts are listed again next time",
                choices=lambda: SIDES,
            ),
        ),
        sheets=TABLES,
        prepare=_read,
        store=_store,
    )
)
