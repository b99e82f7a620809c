"""The rows of a layer as the fields of its role, by the rules of a profile's section."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import repeat
from typing import Any

import numpy as np
import shapely

from feeders.formats.gis.layers import Cells, Contents, Layer, as_cells
from feeders.formats.gis.plane import LONGITUDE_LATITUDE
from feeders.formats.gis.profile import Profile, Rule, Section, find_layers, matches, unit_factor
from feeders.formats.gis.roles import ROLES
from foundation.errors import InputError, Origin, Problem
from foundation.intake import Field, ReadOptions
from foundation.intake.cells import ColumnReader, Context, Refusal
from foundation.intake.conventions import DateOrder, DecimalMarks
from foundation.intake.dates import DateParser
from foundation.intake.grids import Line, as_text
from foundation.intake.headers import Column, Match
from foundation.intake.tables import Table, quoted
from foundation.intake.units import Conversion

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_NULL_DATES = (date(1899, 12, 30), date(1900, 1, 1))  # as databases write "unknown"


@dataclass(slots=True, eq=False)
class Feature:
    role: str
    values: dict[str, Any]  # only those that are given
    origin: Origin
    shape: Any = None
    name: str = ""  # unique in its table, once it has been named

    def get(self, name: str, default: Any = None) -> Any:
        return self.values.get(name, default)

    @property
    def point(self) -> Any:
        """Its geometry if that is a point, and else a point on it."""
        is_point = self.shape is None or isinstance(self.shape, shapely.Point)
        return self.shape if is_point else self.shape.representative_point()

    @property
    def xy(self) -> tuple[float, float] | None:
        if self.shape is None:
            return None
        x, y = shapely.get_coordinates(self.point)[0].tolist()
        return x, y


@dataclass(eq=False)
class Features:
    """Those of one layer, held by column."""

    role: str
    label: str
    rows: list[int]
    values: dict[str, list[Any]]
    shapes: Cells
    crs: str | None
    unreadable: dict[str, list[int]] = field(default_factory=dict)  # the places of rows, by the reason
    problems: list[Problem] = field(default_factory=list)

    def __iter__(self) -> Iterator[Feature]:
        names = list(self.values)
        by_row = zip(*self.values.values(), strict=True) if names else repeat(())
        for row, cells, shape in zip(self.rows, by_row, self.shapes, strict=False):
            values = {name: cell for name, cell in zip(names, cells, strict=True) if cell is not None}
            yield Feature(self.role, values, Origin(self.label, row or None), shape)


def read_features(
    section: Section, profile: Profile, layers: Sequence[Layer], options: ReadOptions
) -> Iterator[Features]:
    if not section.layers:
        contents = Contents(np.zeros(1, np.int64), {}, None)
        single = Layer("", f"the profile's {section.role}", [], 1, "", None, lambda *_: contents)
        yield _LayerReader(section, profile, single, layers, options).features()
        return
    found = find_layers(section.layers, layers)
    is_empty = any(matches(each.name, section.layers) for each in layers)
    if not (found or is_empty or profile.lenient):
        names = quoted([each.name for each in layers])
        raise InputError(f"there is no layer {section.layers[0]!r} for the {section.role}; there are {names}")
    for layer in found:
        yield _LayerReader(section, profile, layer, layers, options).features()


def meaning_of(code: str, rule: Rule, target: Field) -> Any:
    """Return what a code of a choice or of a yes or no is read as, or None if it is not understood."""
    table = Table(_Grid("", [], []), [], (0, []), Match([]), 0)
    context = Context(ReadOptions(), DateParser(bool), DecimalMarks(table), lambda _: None, is_text=False)
    (value,) = ColumnReader(target, Column(0, ""), None, context).read([[_decoded(code, rule, target)]])
    return None if type(value) is Refusal else value


def texts_of(cells: Cells) -> list[str]:
    values = _plain(cells)
    texts = {cell: as_text(cell) for cell in set(values)}
    return [texts[cell] for cell in values]


def _plain(cells: Cells) -> list[Any]:
    return (
        [cell if cell == cell else "" for cell in cells.tolist()]
        if cells.dtype.kind == "f"
        else cells.tolist()
    )


class _LayerReader:
    def __init__(
        self, section: Section, profile: Profile, layer: Layer, layers: Sequence[Layer], options: ReadOptions
    ) -> None:
        self._section, self._profile, self._layer, self._options = section, profile, layer, options
        self._fields = ROLES[section.role].fields
        self._joined = next(iter(find_layers(section.join.layers, layers)), None) if section.join else None
        if section.join and not self._joined and not profile.lenient:
            raise InputError(f"there is no layer {section.join.layers[0]!r} to join", Origin(layer.label))
        self._sources = {name: self._columns_of(rule) for name, rule in section.rules.items()}

    def features(self) -> Features:
        rows, columns, wkb, crs = self._load()
        cells = {name: self._cells(name, columns, len(rows)) for name in self._section.rules}
        del columns
        shapes = np.full(len(rows), None) if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
        found = Features(self._section.role, self._layer.label, rows, {}, shapes, crs)
        given = {name: each for name, each in cells.items() if each is not None}
        self._parse(given, found)
        if rejected := {problem.origin.row or 0 for problem in found.problems}:
            kept = [at for at, row in enumerate(rows) if row not in rejected]
            found = replace(found, rows=[rows[at] for at in kept], shapes=shapes[kept])
            self._parse({name: [each[at] for at in kept] for name, each in given.items()}, found)
        if wkb is None:
            _place_by_columns(found)
        return found

    def _find(self, names: Sequence[str]) -> list[str]:
        layers = [self._layer, *filter(None, [self._joined])]
        found = [next(filter(None, (layer.column(name) for layer in layers)), None) for name in names]
        if names and not any(found) and not self._profile.lenient:
            reason = f"there is no column {names[0]!r}; the columns are {quoted(self._layer.columns)}"
            raise InputError(reason, Origin(self._layer.label))
        return [name for name in found if name]

    def _columns_of(self, rule: Rule) -> list[str]:
        if rule.sum:
            return [name for name in self._layer.columns if matches(name, [rule.sum])] or self._find(
                [rule.sum]
            )
        if rule.template:
            found = [self._find([name]) for name in _PLACEHOLDER.findall(rule.template)]
            return [names[0] for names in found] if all(found) else []
        return self._find(rule.columns)

    def _load(self) -> tuple[list[int], dict[str, Cells], Cells | None, str | None]:
        """Return the rows that are kept, their columns and their geometry with its coordinate system."""
        section, layer = self._section, self._layer
        tests = [
            (column, patterns, is_kept)
            for filters, is_kept in ((section.keep, True), (section.skip, False))
            for name, patterns in filters.items()
            for column in self._find([name])
        ]
        wanted = {name for names in self._sources.values() for name in names} | {test[0] for test in tests}
        keys = self._find(section.join.own)[:1] if section.join and self._joined else []
        rows, columns, wkb = layer.read([name for name in layer.columns if name in {*wanted, *keys}], None)
        wkb, crs = (wkb if layer.shape else None), layer.crs
        if self._joined:
            extra, their_wkb = self._join(
                columns[keys[0]] if keys else np.full(len(rows), ""), wanted - set(columns)
            )
            columns |= extra
            wkb, crs = (their_wkb, self._joined.crs) if wkb is None else (wkb, crs)
        is_wanted = np.ones(len(rows), bool)
        for column, patterns, is_kept in tests:
            codes = texts_of(columns[column])
            verdicts = {code: matches(code, patterns) == is_kept for code in set(codes)}
            is_wanted &= np.array([verdicts[code] for code in codes], bool)
        if is_wanted.all():
            return rows.tolist(), columns, wkb, crs
        columns = {name: cells[is_wanted] for name, cells in columns.items()}
        return rows[is_wanted].tolist(), columns, None if wkb is None else wkb[is_wanted], crs

    def _join(self, keys: Cells, wanted: set[str]) -> tuple[dict[str, Cells], Cells | None]:
        """Return, for each key, the cells and the geometry of the other layer's first row with it."""
        assert self._joined
        assert self._section.join
        other = next(filter(None, map(self._joined.column, self._section.join.other)), None)
        if other is None and not self._profile.lenient:
            raise InputError(
                f"there is no column {self._section.join.other[0]!r}", Origin(self._joined.label)
            )
        theirs = self._joined.read([*wanted, *filter(None, {other} - wanted)], None)
        their_keys = texts_of(theirs.columns[other]) if other else []
        first = {text: at for at, text in reversed(list(enumerate(their_keys))) if text}
        places = np.array([first.get(text, -1) for text in texts_of(keys)], np.intp)
        columns = {name: as_cells([*_plain(theirs.columns[name]), ""])[places] for name in wanted}
        return columns, as_cells([*theirs.wkb, None])[
            places
        ] if self._joined.shape and theirs.wkb is not None else None

    def _cells(self, name: str, columns: dict[str, Cells], count: int) -> list[Any] | None:
        """Return a field's cells with their codes decoded, or None if the layer does not have the field."""
        rule, given = self._section.rules[name], [columns[each] for each in self._sources[name]]
        if not given:
            return None if rule.value is None else [_as_cell(rule.value)] * count
        if rule.sum:
            cells = _plain(np.maximum(sum(np.nan_to_num(_numbers(each)) for each in given), 0.0))
        elif rule.template:
            pattern = _PLACEHOLDER.sub("%s", rule.template.replace("%", "%%"))
            cells = [pattern % row if all(row) else "" for row in zip(*map(texts_of, given), strict=True)]
        else:
            cells = _plain(given[0])
            for other in given[1:]:
                cells = [
                    own if as_text(own) else cell for own, cell in zip(cells, _plain(other), strict=True)
                ]
        if rule.codes or rule.value is not None:
            decoded = {cell: _decoded(cell, rule, self._fields[name]) for cell in set(cells)}
            cells = [decoded[cell] for cell in cells]
        return cells

    def _parse(self, cells: dict[str, list[Any]], found: Features) -> None:
        """Read each cell as tables' cells are read. Text in place of a number rejects its row."""
        columns = {}
        for at, name in enumerate(cells):
            unit = self._section.rules[name].unit
            factor = unit_factor(unit, name, self._fields[name].unit) if unit else 1.0
            columns[name] = Column(at, next(iter(self._sources[name]), name), Conversion(factor or 1.0))
        grid = _Grid(found.label, found.rows, list(cells.values()))
        table = Table(grid, [self._fields[name] for name in cells], (0, []), Match(list(cells), columns), 0)
        day_first = self._profile.day_first if self._options.day_first is None else self._options.day_first
        dates = DateParser(DateOrder([table], day_first).day_first)
        context = Context(self._options, dates, DecimalMarks(table), lambda _: None, is_text=False)
        unreadable = defaultdict(list)
        for name, column in columns.items():
            each = replace(self._fields[name], default=None)
            is_text = each.kind == "text" and set(map(type, cells[name])) == {str}
            values = ColumnReader(each, column, None, replace(context, is_text=is_text)).read(grid.columns)
            for at in [at for at, value in enumerate(values) if type(value) is Refusal]:
                reason, values[at] = values[at].reason, None
                is_amount = each.kind in ("number", "integer", "duration")
                if is_amount and "is not a number" in reason and not self._profile.lenient:
                    found.problems.append(Problem(reason, Origin(found.label, found.rows[at] or None)))
                elif cells[name][at] not in (0, "0"):  # which stands for "not known"
                    unreadable[reason].append(at)
            found.values[name] = (
                [None if v in _NULL_DATES else v for v in values] if each.kind == "date" else values
            )
        found.unreadable = dict(unreadable)


@dataclass
class _Grid:
    """The cells of a layer, as the intake wants them to settle the order of dates and the decimal mark."""

    name: str
    rows: list[int]
    columns: list[list[Any]]
    sheet: str = ""
    delimiter: str = ""
    has_quotes: bool = False
    warnings: Sequence[str] = ()

    @property
    def height(self) -> int:
        return len(self.rows)

    def lines(self) -> Iterator[Line]:
        return zip(self.rows, map(list, zip(*self.columns, strict=True)), strict=True)


def _as_cell(value: Any) -> Any:
    return str(value) if isinstance(value, bool) else value


def _decoded(cell: Any, rule: Rule, target: Field) -> Any:
    code = as_text(cell)
    meaning = rule.decode(code) if code or "" in rule.codes else None
    if meaning is None and code:
        # A code that is not listed must not pass for a quantity.
        return f"code {code}" if rule.codes and target.kind == "number" else cell
    if meaning in (None, ""):
        meaning = "" if rule.value is None else rule.value
    return _as_cell(meaning)


def _numbers(cells: Cells) -> Cells:
    """Return cells as numbers to be added up, with NaN for what is none."""
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    texts = [text.replace(",", ".") for text in texts_of(cells)]
    return np.array(
        [text if re.fullmatch(r"-?\d*\.?\d+([eE][-+]?\d+)?", text) else "nan" for text in texts], float
    )


def _place_by_columns(found: Features) -> None:
    for names, crs in ((("longitude", "latitude"), LONGITUDE_LATITUDE), (("x", "y"), None)):
        if all(name in found.values for name in names):
            points = np.array([found.values[name] for name in names], float).T
            if (is_placed := np.isfinite(points).all(axis=1)).any():
                found.shapes[is_placed], found.crs = shapely.points(points[is_placed]), crs
                return
