"""CIM's locations, in whichever coordinate system each names."""

import math
import re
from collections.abc import Callable
from functools import cache

from feeders.formats.exchange.cim.grid import Grid
from feeders.formats.exchange.cim.rdf import NOTHING, Resource
from feeders.formats.exchange.places import Point
from foundation.errors import InputError

WGS84 = 4326
_EPSG = re.compile(r"EPSG\D+(?:[\d.]+[:/])?(\d{4,6})\b", re.IGNORECASE)


def read_locations(grid: Grid) -> None:
    places, routed = grid.assembly.places, set(grid.routes.values())
    for branch, line in grid.routes.items():
        whole = line.one("Line")  # CGMES locates the line that holds the segment
        holds_only_this = len(whole.links.get("ACLineSegment", ())) == 1
        places.of_branches[branch] = _points(grid, line) or (_points(grid, whole) if holds_only_this else [])
    for terminal, bus in grid.buses.items():
        equipment = terminal.named("ConductingEquipment") or next(
            iter(terminal.all(*terminal.links)), NOTHING
        )
        if bus in places.of_buses or equipment in routed:
            continue
        terminals = equipment.in_order("Terminal")
        points = _points(grid, equipment, keep_unset=True)
        if len(points) == len(terminals) and terminal in terminals:
            points = [points[terminals.index(terminal)]]
        node = terminal.one("ConnectivityNode", "TopologicalNode")
        substation = (node.one("VoltageLevel") or node.one("Bay").one("VoltageLevel")).one("Substation")
        points = points if len(points) == 1 else _points(grid, substation)
        if points and any(points[0]):
            places.of_buses[bus] = points[0]


def _points(grid: Grid, located: Resource, *, keep_unset: bool = False) -> list[Point]:
    """OpenDSS puts a bus that has no place at 0, 0."""
    location = located.one("Location")
    try:
        points = [
            (each.number("xPosition"), each.number("yPosition"))
            for each in location.in_order("PositionPoint")
        ]
    except InputError:
        grid.assembly.warn("Positions left out because they are not numbers", located.tag.name)
        return []
    if not keep_unset and not all(map(any, points)):
        return []
    system = location.one("CoordinateSystem").text("crsUrn", "name")
    if points and (code := _EPSG.search(system)):
        if to_degrees := _to_degrees(int(code[1])):
            grid.assembly.places.are_degrees = True
            points = [to_degrees(*point) if any(point) else point for point in points]
        else:
            grid.assembly.warn("Unknown coordinate systems, drawn as a plan with no basemap", system)
    return points if all(math.isfinite(x + y) for x, y in points) else []


@cache
def _to_degrees(epsg: int) -> Callable[[float, float], Point] | None:
    if epsg == WGS84:
        return lambda x, y: (x, y)
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(epsg, WGS84, always_xy=True).transform
    except ProjError:
        return None
