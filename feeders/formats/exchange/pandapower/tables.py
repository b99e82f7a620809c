"""The tables of a file written by pandapower's `to_json`, read as plain JSON: nothing in it is run."""

import json
from pathlib import Path
from typing import Any

from feeders.formats.exchange.places import Point
from feeders.formats.exchange.values import Record, Tag
from foundation.errors import InputError, Origin
from foundation.intake.delimited import read_text

# Columns of pandapower 1, with today's name and the factor to today's unit.
_OLD_COLUMNS = {
    **{f"{name}_kw": (f"{name}_mw", 1e-3) for name in ("p", "ps", "pz")},
    **{f"{name}_kvar": (f"{name}_mvar", 1e-3) for name in ("q", "qs", "qz")},
    **{f"sn{side}_kva": (f"sn{side}_mva", 1e-3) for side in ("", "_hv", "_mv", "_lv")},
    **{
        f"vsc{part}{side}_percent": (f"vk{part}{side}_percent", 1)
        for part in ("", "r")
        for side in ("", "_hv", "_mv", "_lv")
    },
    **{f"tp_{name}": (f"tap_{name}", 1) for name in ("side", "pos", "min", "max")},
    "tp_mid": ("tap_neutral", 1),
    "tp_st_percent": ("tap_step_percent", 1),
    "tp_st_degree": ("tap_step_degree", 1),
}


class Row(Record):
    def __init__(self, file: str, table: str, index: object, cells: dict[str, Any]) -> None:
        self.table, self.index, self.cells = table, key_of(index), cells
        for old in _OLD_COLUMNS.keys() & cells.keys():
            new, factor = _OLD_COLUMNS[old]
            sign = (
                -1 if table in ("sgen", "gen") and old in ("p_kw", "q_kvar") else 1
            )  # generation was negative
            cells.setdefault(
                new, cells[old] * factor * sign if isinstance(cells[old], int | float) else cells[old]
            )
        self.tag = Tag(
            key_of(self.text("name").strip()) or f"{table} {self.index}",
            self.text("origin_id", "uuid") or f"{table}/{self.index}",
            Origin(f"{file}, table {table}, index {self.index}"),
        )

    def raw(self, name: str) -> str | None:
        value = self.cells.get(name)
        return None if value is None or value != value else str(value)  # NaN is not itself

    @property
    def is_in_service(self) -> bool:
        return self.flag("in_service", default=True)

    def points(self) -> list[Point]:
        """Return its geometry, as pandapower 3 keeps it or as the geodata tables did."""
        try:
            geometry = _decoded(self.cells.get("geo") or self.cells.get("geometry")) or {}
            given = geometry.get("coordinates") or _decoded(self.cells.get("coords"))
            if self.cells.get("x") is not None:
                given = [self.cells["x"], self.cells["y"]]
            points = [(float(x), float(y)) for x, y, *_ in (given if isinstance(given[0], list) else [given])]
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
            return []
        return points if all(abs(x) + abs(y) < 1e12 for x, y in points) else []


class Net:
    def __init__(self, path: Path) -> None:
        self.file = path.name
        try:
            self._content = _decoded(_decoded(read_text(path, path.name)))
        except json.JSONDecodeError as error:
            reason = (
                f"the JSON is damaged or cut short ({error.msg}); save it again with pandapower's to_json"
            )
            raise InputError(reason, Origin(self.file, error.lineno)) from error
        except (RecursionError, ValueError) as error:
            raise InputError("the JSON is damaged; save it again with to_json", Origin(self.file)) from error
        if not isinstance(self._content, dict) or "bus" not in self._content:
            raise InputError("this is not a pandapower network: it has no bus table", Origin(self.file))
        settings = Row(self.file, "net", 0, {"f_hz": self._content.get("f_hz")})
        self.frequency_hz = settings.size("f_hz") or 50.0

    def rows(self, table: str) -> list[Row]:
        try:
            types = _decoded(self._content.get("std_types") or {}).get(table, {})
            rows = []
            for index, cells in _records(_decoded(self._content.get(table) or {})):
                # A standard type may have zero-sequence data that the table has no column for.
                standard = types.get(cells.get("std_type"), {})
                lacking = {
                    name: standard[name] for name in standard if "0_" in name and cells.get(name) is None
                }
                rows.append(Row(self.file, table, index, cells | lacking))
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            reason = f"table {table} is damaged; save the network again with pandapower's to_json"
            raise InputError(reason, Origin(self.file)) from error
        return rows

    def indexed(self, table: str) -> dict[str, Row]:
        return {row.index: row for row in self.rows(table)}


def key_of(index: object) -> str:
    """An index may have become a float on its way through pandas."""
    text = str(index)
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


def _decoded(value: Any) -> Any:
    """Return what pandapower has wrapped with its class, and perhaps written as JSON within the JSON."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return json.loads(value) if isinstance(value, str) else value


def _records(frame: dict[str, Any]) -> list[tuple[object, dict[str, Any]]]:
    if "features" in frame:
        return [
            (each["id"], {**each["properties"], "geometry": each["geometry"]}) for each in frame["features"]
        ]
    if "columns" in frame:
        rows = (dict(zip(frame["columns"], row, strict=True)) for row in frame["data"])
        return list(zip(frame["index"], rows, strict=True))
    indexes: dict[str, Any] = next(iter(frame.values()), {})
    return [(index, {name: column.get(index) for name, column in frame.items()}) for index in indexes]
