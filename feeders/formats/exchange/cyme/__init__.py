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

READ_TABLES = frozenset({*IN_SERIES, *SWITCHING, *SHUNTS, *MACHINES, *INVERTERS})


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
    ConnectionReader(reader).read()
    for table, rows in export.tables.items():
        for row in rows if table.endswith("SETTING") or table in READ_TABLES else ():
            if table not in READ_TABLES and row.has("SectionID"):
                assembly.not_read(f"The {export.headings[table]}", row.tag())
            elif table in (*IN_SERIES, *SWITCHING) and not export.having(
                "SECTION", "SectionID", row.key("SectionID")
            ):
                assembly.warn("Equipment left out because the files lack its section", row.tag().name)
    return assembly.finish()
