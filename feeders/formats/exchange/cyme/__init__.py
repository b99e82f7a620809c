"""Reads the network, equipment and load files of a CYME ASCII export."""

from collections.abc import Sequence
from pathlib import Path

from feeders.formats.exchange.assembly import Assembly
from feeders.formats.exchange.cyme.connections import INVERTERS, MACHINES, SHUNTS, ConnectionReader
from feeders.formats.exchange.cyme.sections import IN_SERIES, SWITCHING, SectionReader
from feeders.formats.exchange.cyme.sources import read_sources
from feeders.formats.exchange.cyme.tables import Export
from feeders.formats.reading import NetworkReading
from foundation.errors import InputError, Origin

CONNECTED = frozenset({*SHUNTS, *MACHINES, *INVERTERS})


def read_cyme(paths: Sequence[Path], encoding: str | None) -> NetworkReading:
    export = Export(paths, encoding)
    is_50_hz = any(row.text("Frequency").startswith("50") for row in export.rows("CONDUCTOR", "LINE"))
    assembly = Assembly(50.0 if is_50_hz else 60.0)
    if not export.rows("SECTION"):
        raise InputError(
            "this is part of a CYME export, but it has no [SECTION]. Import the network, equipment and load "
            "files together, as a folder or a zip",
            Origin(paths[0].name),
        )
    reader = SectionReader(export, assembly)
    reader.read()
    read_sources(reader)
    assembly.require_source("export the feeders with their sources or source equivalents")
    ConnectionReader(reader).read()
    _list_what_was_not_read(reader)
    return assembly.finish()


def _list_what_was_not_read(reader: SectionReader) -> None:
    export = reader.export
    for table in filter(lambda name: name.endswith("SETTING") and name not in CONNECTED, export.tables):
        for row in filter(lambda each: each.has("SectionID"), export.rows(table)):
            with reader.assembly.reading(export.headings[table], row.tag()):
                section = reader.section_of(row)
                if table not in (*IN_SERIES, *SWITCHING):
                    reader.assembly.not_read(export.headings[table], row.tag(), section.buses[1])
