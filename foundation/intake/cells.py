"""Turning the cells of one column into a field's values."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

from foundation.intake import numbers, shortcuts, units
from foundation.intake.conventions import DecimalMarks
from foundation.intake.dates import DAY, FIRST_YEAR, LAST_YEAR, MIDNIGHT, DateParser
from foundation.intake.fields import BadCell, Field, ReadOptions
from foundation.intake.grids import Cell, as_text
from foundation.intake.headers import Column, key
from foundation.intake.zones import LocalTime

LARGEST_INTEGER = 2**31 - 1
LARGEST_NUMBER = 1e15
NOT_GIVEN = frozenset({"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "n.a.", "null", "none", "\\n"})
_BOOLEANS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "1,0", "1.00", "1,00", "x", "wahr", "vrai"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "0,0", "0.00", "0,00", "falsch", "faux"], False),
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SPREADSHEET_ERRORS = frozenset({"#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"})
_SHORTENED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True, slots=True)
class Refusal:
    """Takes the place of a value that cannot be read."""

    reason: str


@dataclass(frozen=True)
class Context:
    """What the columns of one table share."""

    options: ReadOptions
    dates: DateParser
    marks: DecimalMarks
    warn: Callable[[str], None]
    is_text: bool  # every cell is a string


class ColumnReader:
    def __init__(self, field: Field, column: Column, clock_column: Column | None, context: Context) -> None:
        self.field = field
        self.column = column
        is_utc = column.is_utc or (clock_column is not None and clock_column.is_utc)
        self.local = LocalTime(UTC if is_utc else context.options.time_zone)
        self._moments = shortcuts.Moments(context.dates, self.local)
        self._clock_column = clock_column
        self._label = f"{column.header} and {clock_column.header}" if clock_column else column.header
        self._context = context
        self._parse: Callable[[Any], Any] = getattr(self, f"_{field.kind}")
        self._stated_mark = {None: None, True: ",", False: "."}[context.options.decimal_comma]
        self._is_unit_assumed = (
            units.dimension(field.unit) in (units.TIME, units.LENGTH)
            and column.conversion is None
            and key(column.header) != key(field.name)
        )
        wordings = field.choices if isinstance(field.choices, Mapping) else dict.fromkeys(field.choices, ())
        self._choices = {
            key(word): choice for choice, others in wordings.items() for word in (*others, choice)
        }
        self._booleans = {**_BOOLEANS, key(field.name): True, f"un{key(field.name)}": False}

    def read(self, columns: Sequence[Sequence[Cell]]) -> list[Any]:
        """A value or a Refusal for each row of a batch. Each distinct cell is parsed once."""
        cells: Sequence[Any] = columns[self.column.index]
        if self._clock_column:
            cells = list(zip(cells, columns[self._clock_column.index], strict=True))
        parse = self._date_and_time if self._clock_column else self._value
        values: dict[Any, Any] = dict.fromkeys(cells)
        quick = self._shortcut(list(values)) if self._context.is_text else {}
        for cell in [cell for cell in values if cell not in quick] if len(quick) < len(values) else ():
            try:
                quick[cell] = parse(cell)
            except BadCell as error:
                shown = " ".join(map(as_text, cell)).strip() if self._clock_column else as_text(cell)
                quick[cell] = Refusal(f"{self._label}: {shown[:_SHOWN_CHARACTERS]!r} {error}")
        return list(map(quick.__getitem__, cells))

    def _shortcut(self, cells: list[Any]) -> dict[Any, Any]:
        kind, conversion = self.field.kind, self.column.conversion
        if kind == "text":
            return shortcuts.texts(cells, self.field.max_length)
        if kind == "datetime":
            return self._moments.paired(cells) if self._clock_column else self._moments.whole(cells)
        values: dict[str, Any] = {}
        if kind == "integer" and not conversion:
            values = shortcuts.integers(cells)
        elif kind in ("number", "duration") and not self._is_unit_assumed:
            values = shortcuts.floats(cells, self._stated_mark or self._context.marks.certain)
            if conversion and conversion.times != conversion.over:
                values = {cell: conversion(number) for cell, number in values.items()}
        try:
            for extreme in (min, max) if values else ():
                self._bounded(extreme(values.values()))
        except BadCell:
            return {}
        return values

    def _value(self, cell: Cell) -> Any:
        if isinstance(cell, str):
            cell = as_text(cell)
            if not cell or (len(cell) < 5 and self._is_placeholder(cell)):
                return (
                    Refusal(f"{self.column.header} is empty")
                    if self.field.required and self.field.default is None
                    else self.field.default
                )
        return self._parse(cell)

    def _is_placeholder(self, text: str) -> bool:
        if self.field.kind == "text":  # "NA" could be a name
            return text in ("NULL", "#N/A", "\\N")
        return text.casefold() in NOT_GIVEN and key(text) not in self._choices

    def _text(self, cell: Cell) -> str:
        text = cell if isinstance(cell, str) else as_text(cell)
        if not text.isprintable() and _CONTROL_CHARACTER.search(text):
            raise BadCell("holds a control character")
        if text.endswith(".0") and text[:-2].isdecimal():  # an id that has been through a float
            return text[:-2]
        if text in _SPREADSHEET_ERRORS:
            raise BadCell("is a spreadsheet's error")
        if "E+" in text and _SHORTENED_ID.fullmatch(text):
            raise BadCell("has lost digits in a spreadsheet; export the column as text")
        if self.field.max_length and len(text) > self.field.max_length:
            raise BadCell(f"is longer than {self.field.max_length} characters")
        return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")

    def _boolean(self, cell: Cell) -> bool:
        text = as_text(cell)
        value = self._booleans.get(
            text.casefold(), self._booleans.get(key(text)) if text[0].isalpha() else None
        )
        if value is None:
            value = {"true": True, "false": False}.get(self._choices.get(key(text), ""))
        if value is None:
            raise BadCell("is neither yes nor no")
        return value

    def _choice(self, cell: Cell) -> str:
        if (choice := self._choices.get(key(as_text(cell)))) is None:
            raise BadCell(f"is not one of {', '.join(self.field.choices)}")
        return choice

    def _number(self, cell: Cell) -> float:
        unit = ""
        if isinstance(cell, str):
            if cell.isdecimal() and len(cell) < 16:
                number = float(cell)
            else:
                digits, unit = numbers.split_unit(cell)
                number = numbers.parse_number(digits, self._stated_mark, self._infer_mark)
        elif isinstance(cell, int | float):
            number = numbers.finite(float(cell))
        else:
            raise BadCell("is a date or a time, not a number")
        conversion = units.conversion(unit, self.field.unit) if unit else self.column.conversion
        if unit and conversion is None:
            raise BadCell(f"is not a number{f' in {self.field.unit}' if self.field.unit else ''}")
        if self._is_unit_assumed and not unit:
            self._is_unit_assumed = False
            self._context.warn(f"{self.column.header!r} names no known unit, so is read in {self.field.unit}")
        return self._bounded(conversion(number) if conversion else number)

    def _infer_mark(self, digits: str) -> str:
        return self._context.marks.mark(self.field, digits)

    def _integer(self, cell: Cell) -> int:
        number = self._number(cell)
        if abs(number - round(number)) > 1e-9:
            raise BadCell("is not a whole number")
        if self.field.maximum is None and abs(number) > LARGEST_INTEGER:
            raise BadCell("is too large")
        return round(number)

    def _duration(self, cell: Cell) -> float:
        seconds = None
        if not isinstance(cell, str | int | float):
            seconds = numbers.spreadsheet_seconds(cell)
        elif isinstance(cell, str) and not cell.replace(".", "").isdecimal():
            minutes_first = self.column.remark.casefold() in ("mm:ss", "m:ss")
            seconds = numbers.written_seconds(cell, minutes_first=minutes_first)
        if seconds is None:
            return self._number(cell)
        return self._bounded(seconds / units.TIME[self.field.unit or "min"])

    def _bounded(self, number: float) -> float:
        field = self.field
        if field.minimum is not None and number < field.minimum:
            raise BadCell("is negative" if field.minimum == 0 else f"is less than {field.minimum:g}")
        if field.above is not None and number <= field.above:
            raise BadCell(f"must be more than {field.above:g}")
        if field.maximum is not None and number > field.maximum:
            raise BadCell(f"is more than {field.maximum:,.15g}")
        if abs(number) > LARGEST_NUMBER:
            raise BadCell("is too large")
        return number

    def _date(self, cell: Cell) -> date:
        day, _ = self._context.dates.parts(cell)
        if day is None:
            raise BadCell("is not a date")
        return day

    def _time(self, cell: Cell) -> time:
        since_midnight = self._context.dates.time_of_day(cell).since_midnight
        return (datetime.combine(date.min, time(), UTC) + since_midnight % DAY).time()

    def _datetime(self, cell: Cell) -> Any:
        if isinstance(cell, str) and len(cell) > 19 and (stamp := _iso_with_offset(cell)):
            return stamp
        day, clock = self._context.dates.parts(cell)
        if day is None:
            if self.field.after:
                return clock  # dated once the rest of its row is known
            raise BadCell("has no date")
        if clock is None:
            self._context.warn(f"{self.column.header!r} has dates with no time of day, read as midnight")
        return self.local.instant(day, clock or MIDNIGHT)

    def _date_and_time(self, cells: tuple[Cell, Cell]) -> Any:
        day_cell, clock_cell = (as_text(cell) if isinstance(cell, str) else cell for cell in cells)
        has_day, has_clock = (
            not isinstance(cell, str) or cell.casefold() not in NOT_GIVEN for cell in (day_cell, clock_cell)
        )
        if not has_day:
            return self._value(clock_cell)
        day, clock = self._context.dates.parts(day_cell)
        if has_clock:
            clock = self._context.dates.time_of_day(clock_cell)
        elif clock in (None, MIDNIGHT):
            raise BadCell("has no time of day")
        if day is None or clock is None:
            raise BadCell("has no date")
        return self.local.instant(day, clock)


def _iso_with_offset(text: str) -> datetime | None:
    """What most systems export, and too varied for the caches of dates and times of day to help."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.astimezone(UTC) if moment.tzinfo and FIRST_YEAR <= moment.year <= LAST_YEAR else None
