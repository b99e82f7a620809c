"""Where buses are and how lines run, on the globe if that can be told."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median

from feeders.engine.elements import Branch, Bus

Point = tuple[float, float]

KM_PER_DEGREE = 111.2
MAX_LENGTH_RATIO = 4  # between the lines as drawn in degrees and their stated lengths


class Places:
    def __init__(self) -> None:
        self.of_buses: dict[str, Point] = {}
        self.of_branches: dict[str, Sequence[Point]] = {}  # a route may include its ends, and run either way
        self.are_degrees = False  # unless the files say so, it is told from the lengths of the lines

    def apply(self, buses: Iterable[Bus], branches: Sequence[Branch]) -> tuple[list[Bus], list[Branch]]:
        at = self._with_ends_placed(branches)
        if len(set(at.values())) < 2:
            return list(buses), list(branches)
        axes = ("longitude", "latitude") if self._are_on_globe(at, branches) else ("x", "y")
        placed = [
            replace(bus, **dict(zip(axes, at[bus.name], strict=True))) if bus.name in at else bus  # type: ignore[arg-type]
            for bus in buses
        ]
        return placed, [self._with_bends(branch, at) for branch in branches]

    def _with_ends_placed(self, branches: Sequence[Branch]) -> dict[str, Point]:
        """A bus with no place takes the end of a route, or the place across a switch or transformer."""
        at = dict(self.of_buses)
        routed = [(b, route) for b in branches if len(route := self.of_branches.get(b.name, ())) > 1]
        ends: dict[str, list[tuple[Point, Point]]] = {}
        for branch, route in routed:
            ends.setdefault(branch.from_bus, []).append((route[0], route[-1]))
            ends.setdefault(branch.to_bus, []).append((route[-1], route[0]))
        for bus in sorted(ends.keys() - at.keys()):
            # Where routes are drawn backwards, the bus is at the end that they have in common.
            meeting = ends[bus][:4]
            choices = [pair[end] for end in (0, 1) for pair in meeting]
            at[bus] = min(choices, key=lambda point: sum(point not in pair for pair in meeting))
        for branch, route in routed:
            for bus, other in ((branch.from_bus, branch.to_bus), (branch.to_bus, branch.from_bus)):
                if len(ends[bus]) == 1 and bus not in self.of_buses and at[bus] == at[other]:
                    at[bus] = route[0] if at[other] == route[-1] else route[-1]
        beside: dict[str, list[str]] = {}
        for branch in branches:
            if not branch.length_km:
                beside.setdefault(branch.from_bus, []).append(branch.to_bus)
                beside.setdefault(branch.to_bus, []).append(branch.from_bus)
        waiting = list(at)
        for bus in waiting:
            for other in beside.get(bus, ()):
                if other not in at:
                    at[other] = at[bus]
                    waiting.append(other)
        return at

    def _are_on_globe(self, at: dict[str, Point], branches: Sequence[Branch]) -> bool:
        if any(abs(x) > 180 or abs(y) > 90 for x, y in at.values()):
            return False
        ratios = [
            _km_apart(at[branch.from_bus], at[branch.to_bus]) / branch.length_km
            for branch in branches
            if branch.length_km and branch.from_bus in at and branch.to_bus in at
        ]
        ratios = [ratio for ratio in ratios if ratio]
        is_diagram = all(round(x, 1) == x and round(y, 1) == y for x, y in at.values())
        return self.are_degrees or bool(
            ratios and not is_diagram and 1 / MAX_LENGTH_RATIO < median(ratios) < MAX_LENGTH_RATIO
        )

    def _with_bends(self, branch: Branch, at: dict[str, Point]) -> Branch:
        route = list(self.of_branches.get(branch.name, ()))
        if not route or branch.from_bus not in at or branch.to_bus not in at:
            return branch
        start, end = at[branch.from_bus], at[branch.to_bus]
        forwards = math.dist(start, route[0]) + math.dist(route[-1], end)
        if math.dist(start, route[-1]) + math.dist(route[0], end) < forwards:
            route.reverse()
        return replace(branch, bends=tuple(point for point in route if point not in (start, end)))


def _km_apart(first: Point, second: Point) -> float:
    east = (first[0] - second[0]) * math.cos(math.radians(first[1]))
    return KM_PER_DEGREE * math.hypot(east, first[1] - second[1])
