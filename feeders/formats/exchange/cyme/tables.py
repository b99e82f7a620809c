"""The tables of a CYME export: each `[HEADING]` has FORMAT lines that name the columns of its rows."""

import csv
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from feeders.formats.exchange.values import Record, Tag
from foundation.errors import InputError, Origin
from foundation.intake.delimited import read_text


class Units(NamedTuple):
    """The size of the export's units."""

    length_km: float
    impedance_length_km: float  # what impedances and failure rates are given for
    diameter_m: float
    spacing_m: float


SI = Units(1e-3, 1.0, 0.01, 1.0)
IMPERIAL = Units(0.3048e-3, 1.609344, 0.0254, 0.3048)
_HEADING = re.compile(r'"?\[([^\],]+)\][\s",]*')
_ASSIGNMENT = re.compile(r'"?(\w+)\s*=(.*)')


class Row(Record):
    __slots__ = ("_cells", "_columns", "network", "origin", "table", "units")

    def __init__(
        self, table: str, columns: dict[str, int], cells: list[str], origin: Origin, units: Units
    ) -> None:
        self.table, self._columns, self._cells, self.origin, self.units = table, columns, cells, origin, units
        self.network: Row | None = None  # the FEEDER or SUBSTATION line above a section

    def raw(self, name: str) -> str | None:
        at = self._columns.get(name, len(self._cells))
        return self._cells[at].strip() if at < len(self._cells) else None

    def key(self, *names: str) -> str:
        """CYME's ids match whatever their letter case."""
        return self.text(*names).upper()

    def has(self, name: str) -> bool:
        return name.lower() in self._columns

    def tag(self, *names: str) -> Tag:
        name = self.text(*names or ("DeviceNumber", "EqNumber", "SectionID"))
        return Tag(name, f"{self.table.removesuffix('SETTING').lower()}/{name.upper()}", self.origin)

    def __bool__(self) -> bool:
        return bool(self._cells)


NO_ROW = Row("", {}, [], Origin(), SI)


class Export:
    """The network, equipment and load files together. Tables are named without spaces, as `SWITCHSETTING`."""

    def __init__(self, paths: Iterable[Path], encoding: str | None) -> None:
        self.tables: dict[str, list[Row]] = {}
        self.headings: dict[str, str] = {}
        self._indexes: dict[tuple[str, str], dict[str, list[Row]]] = {}
        for path in sorted(paths):
            self._read(path.name, read_text(path, path.name, encoding))

    def rows(self, *tables: str) -> list[Row]:
        return [row for table in tables for row in self.tables.get(table, ())]

    def having(self, table: str, column: str, key: str) -> list[Row]:
        if (table, column) not in self._indexes:
            index = self._indexes[table, column] = {}
            for row in self.rows(table):
                index.setdefault(row.key(column), []).append(row)
        return self._indexes[table, column].get(key, [])

    def equipment(self, key: str, *tables: str) -> Row:
        """Return the catalogue's entry, or else `NO_ROW`."""
        return next((row for table in tables for row in self.having(table, "ID", key)), NO_ROW)

    def _read(self, file: str, text: str) -> None:
        table, units, network = "", SI, None
        formats: dict[str, dict[str, int]] = {}
        for number, line in enumerate(text.split("\n"), 1):
            line, origin = line.strip(), Origin(file, number)
            if not line.strip(",\x1a") or line.startswith(("//", "#", "!")):
                continue
            if heading := _HEADING.fullmatch(line):
                table, formats, network = _table_name(heading[1]), {}, None
                self.headings[table] = heading[1].strip().lower().removesuffix("s").removesuffix(" setting")
                units = {"SI": SI, "IMPERIAL": IMPERIAL}.get(table, units)
            elif table in ("", "GENERAL", "SI", "IMPERIAL"):
                continue
            elif (assigned := _ASSIGNMENT.match(line)) and assigned[1].upper().startswith("FORMAT_"):
                kind = assigned[1].upper().removeprefix("FORMAT_")
                columns = {name.strip(' "').lower(): at for at, name in enumerate(assigned[2].split(","))}
                formats[kind if table == "SECTION" and kind != table else ""] = columns
            elif assigned and table == "SECTION":
                kind = assigned[1].upper()
                network = Row(
                    kind,
                    formats.get(kind, {"networkid": 0, "headnodeid": 1}),
                    _cells(assigned[2]),
                    origin,
                    units,
                )
                self.tables.setdefault("NETWORKS", []).append(network)
            elif "" in formats:
                row = Row(table, formats[""], _cells(line), origin, units)
                row.network = network
                self.tables.setdefault(table, []).append(row)
            elif table.endswith(("SETTING", "SECTION", "LOADS", "NODE")):
                raise InputError("no FORMAT line above this row names its columns", origin)


@cache
def _table_name(heading: str) -> str:
    return re.sub(r"[\s_]", "", heading.upper()).replace("SETTINGS", "SETTING").replace("SERIES", "SERIE")


def _cells(line: str) -> list[str]:
    # An inch mark in a name is not a quotation, so only a line with a quoted cell is read as CSV.
    is_quoted = (line.startswith('"') or ',"' in line) and len(line) < csv.field_size_limit()
    return next(csv.reader([line], skipinitialspace=True)) if is_quoted else line.split(",")


def nodes_in(code: str) -> list[int]:
    """Return the nodes of phases given as letters or as CYME's numbers, in which 4 is AB and 7 is ABC."""
    letters = {"0": "", "1": "A", "2": "B", "3": "C", "4": "AB", "5": "AC", "6": "BC", "7": "ABC", "NONE": ""}
    given = letters.get(code.upper(), code.upper())
    if given.strip("ABCN"):
        raise InputError(f"has {code!r} for its phases; write letters such as B, AC or ABC")
    return [node for node, letter in enumerate("ABC", 1) if letter in given]


def is_disconnected(row: Row) -> bool:
    return row.key("ConnectionStatus") in ("1", "DISCONNECTED")


def failure_fields(equipment: Row, length_km: float | None = None) -> dict[str, float]:
    """A line's rates are for each unit of length. CYME writes zero for a rate that nobody has entered."""
    scale = 1 if length_km is None else length_km / equipment.units.impedance_length_km
    given = {
        "failure_rate": equipment.size("FailRate") * scale,
        "temporary_rate": equipment.size("TmpFailRate") * scale,
        "repair_hours": equipment.size("MajorRepairTime", "RepairTime"),
    }
    return {name: value for name, value in given.items() if value}
