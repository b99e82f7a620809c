"""What a caller asks of a table, and what comes back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any, Literal

from foundation.errors import Origin

Kind = Literal["text", "number", "integer", "boolean", "choice", "date", "time", "datetime", "duration"]


@dataclass(frozen=True)
class Field:
    """One value of a row. Headers match its name or an alias, whatever their case and punctuation.

    A number or duration is a float in `unit`; a header or cell that names another unit is converted
    (`length_km` also matches "Length (ft)", but a bare "Length" only if that is an alias).

    A datetime is aware and in UTC. One named `start` may come in two columns, which a mapping calls
    `start_date` and `start_time`: do not declare those.
    """

    name: str
    kind: Kind = "text"
    required: bool = False  # the column must exist and, unless there is a default, no cell in it be empty
    aliases: Sequence[str] = ()  # where a file has several of them, the earliest wins
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None  # a minimum that is itself excluded
    max_length: int | None = None
    choices: Sequence[str] | Mapping[str, Sequence[str]] = ()  # or each choice with its other wordings
    default: Any = None  # for an empty cell or a missing column
    help: str = ""
    date_aliases: Sequence[str] = ()  # of a datetime's two columns, besides "<alias> date" and "<alias> time"
    time_aliases: Sequence[str] = ()
    # An earlier datetime field that this one follows. It dates a bare time of day, and settles which of the
    # two is meant in the hour that repeats when clocks go back.
    after: str = ""
    # The fields that identify a time series. In that hour, a time seen again in a series is the second one.
    series: Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    sheet: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)  # field to header; "" leaves the field out
    day_first: bool | None = None  # None: infer it
    decimal_comma: bool | None = None
    encoding: str | None = None  # of text that is not Unicode
    time_zone: tzinfo = UTC  # of times written without an offset
    profile: str | None = None  # the layout of a GIS: a built-in profile's name, or a profile's text
    snap_m: float | None = None  # what lies this close in a GIS is connected
    progress: Callable[[float, str], None] | None = None  # fraction done, message


@dataclass(slots=True)
class Row:
    values: dict[str, Any]  # has every field
    origin: Origin

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


class BadCell(ValueError):
    """Why one cell cannot be read. It completes a sentence that begins with the cell's value."""
