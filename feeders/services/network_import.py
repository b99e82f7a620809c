"""Importing a network from an OpenDSS model or from tables."""

from pathlib import Path
from typing import cast, get_args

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


def network_names() -> list[str]:
    return list(Network.objects.values_list("name", flat=True))


OF_NETWORK = Parameter("network", "the network that they belong to", required=True, choices=network_names)
PREFER = Parameter(
    "prefer",
    "for a re-import, who wins where both sides have changed a value: staff or file. "
    "With neither, staff's value stays and the conflict is listed again. Overwrite undoes staff's edits",
    choices=lambda: get_args(Side),
    is_asked_later=True,
)


def side_named(prefer: str | None) -> Side | None:
    if prefer and prefer.lower() not in get_args(Side):
        raise InputError(f"prefer staff, file or overwrite, not {prefer!r}")
    return cast(Side, prefer.lower()) if prefer else None


def _read(intake: Intake, *, name: str, master: str | None, prefer: str | None) -> NetworkReading:
    side_named(prefer)
    intake.progress(0, "Reading the network")
    is_upload = intake.paths[0].resolve().is_relative_to(Path(settings.MEDIA_ROOT).resolve())
    reading = read_network(intake.paths, intake.options, master=master, is_upload=is_upload)
    for warning in reading.warnings:
        intake.warn(warning)
    return safe_part(intake, reading)


def _store(intake: Intake, *, name: str, master: str | None, prefer: str | None) -> Counts:
    return store_reading(intake, name, intake.prepared, side_named(prefer))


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
            PREFER,
        ),
        sheets=TABLES,
        prepare=_read,
        store=_store,
    )
)
