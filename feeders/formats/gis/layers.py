"""A layer of a GIS or a sheet of a workbook, before anything is known of its meaning."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from foundation.intake import ReadOptions, limits, units
from foundation.intake.grids import Cell, Grid, as_text, is_blank
from foundation.intake.headers import key, label
from foundation.intake.tables import open_grids

Shape = Literal["point", "line", "polygon", ""]
Cells = NDArray[Any]  # numbers with NaN for none, or objects with "" for none

SHAPEFILE_NAME_LENGTH = 10
_NOT_DATA = re.compile(r"(grand )?totals?:?|# .*|---+|```", re.IGNORECASE)
_GEOMETRY_HEADERS = ("wkt", "geometry", "geom", "thegeom", "shape")


class Contents(NamedTuple):
    rows: NDArray[np.int64]  # as the user's editor numbers them
    columns: dict[str, Cells]
    wkb: Cells | None


@dataclass(eq=False)
class Layer:
    name: str
    label: str  # as messages give it, with its file
    columns: list[str]
    count: int
    shape: Shape
    crs: str | None
    read: Callable[[Sequence[str], int | None], Contents] = field(repr=False)  # columns, and how many rows

    def column(self, wanted: str) -> str | None:
        """Return the column of that name in any case, or as a shapefile cuts it short."""
        if wanted in self.columns:
            return wanted
        names = {key(name): name for name in reversed(self.columns)}
        return names.get(key(wanted)) or names.get(key(wanted[:SHAPEFILE_NAME_LENGTH]))


def shape_of(wkb: Cells | None) -> Shape:
    """Return what most of the first geometries are."""
    shapes = shapely.from_wkb([] if wkb is None else wkb[:1000], on_invalid="ignore")
    dimensions = shapely.get_dimensions(shapes[shapely.is_geometry(shapes) & ~shapely.is_empty(shapes)])
    kinds: tuple[Shape, ...] = ("point", "line", "polygon")
    return kinds[np.bincount(dimensions).argmax()] if len(dimensions) else ""


def as_cells(values: Sequence[Any]) -> Cells:
    return np.fromiter(values, object, len(values))


def table_layers(path: Path, options: ReadOptions) -> Iterator[Layer]:
    """Yield a text table, or each sheet of a workbook. A column of well-known text is its geometry."""
    grids = open_grids(path, options)
    if grids and not grids[0].sheet:
        grids = [max(grids, key=lambda grid: sum(map(bool, _header(grid)[1])))]
    for grid in grids:
        number, headers = _header(grid)
        if any(headers):
            yield _table_layer(grid.sheet or path.stem, grid, number, headers)


def _header(grid: Grid) -> tuple[int, list[str]]:
    """Return the first row that is more than a title: its number, and its cells."""
    top = list(islice((line for line in grid.lines() if not is_blank(line[1])), limits.HEADER_ROWS))
    widths = [sum(bool(as_text(cell)) for cell in cells) for _, cells in top]
    wide = (line for line, width in zip(top, widths, strict=True) if width > max(widths) / 2)
    number, cells = next(wide, (0, []))
    return number, label(cells)


def _is_feature(cells: list[Cell], headers: list[str], *, is_first: bool) -> bool:
    """Tell data from what reports add: units, totals, rules, comments and the header again."""
    first = as_text(cells[0])
    if _NOT_DATA.fullmatch(first) or (first == headers[0] and label(cells) == headers):
        return False
    if is_first and first.strip("()[]") in ("", "-"):
        return not all(units.dimension(text) for cell in cells if (text := as_text(cell).strip("()[]-")))
    return True


def _table_layer(name: str, grid: Grid, header_row: int, headers: list[str]) -> Layer:
    geometry = [header for header in headers if key(header) in _GEOMETRY_HEADERS][:1]

    def read(wanted: Sequence[str], max_rows: int | None) -> Contents:
        places = {header: headers.index(header) for header in (*wanted, *geometry)}
        rows: list[int] = []
        columns: dict[str, list[Any]] = {header: [] for header in places}
        lines = (line for line in grid.lines() if line[0] > header_row and not is_blank(line[1]))
        for number, cells in islice(lines, max_rows):
            if _is_feature(cells, headers, is_first=not rows):
                rows.append(number)
                for header, at in places.items():
                    columns[header].append(cells[at] if at < len(cells) else "")
        texts = as_cells([as_text(cell) for cell in columns[geometry[0]]]) if geometry else None
        wkb = None if texts is None else shapely.to_wkb(shapely.from_wkt(texts, on_invalid="ignore"))
        return Contents(np.array(rows, np.int64), {each: as_cells(columns[each]) for each in wanted}, wkb)

    shape = shape_of(read([], 100).wkb) if geometry else ""
    columns = [header for header in headers if header and not (shape and header in geometry)]
    return Layer(name, grid.name, columns, max(grid.height - header_row, 0), shape, None, read)
