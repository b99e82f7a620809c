"""Who has supply, for any switch states and islands."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from feeders.engine.topology import Vertices
from feeders.engine.zones import components
from outages.engine.restoration.grid import Grid


@dataclass(frozen=True)
class Supply:
    grid: Grid
    open_devices: frozenset[str]
    islands: frozenset[str] = frozenset()  # their generators
    dead_sources: frozenset[str] = frozenset()

    def after(self, action: str, name: str) -> "Supply":
        match action:
            case "open":
                return replace(self, open_devices=self.open_devices | {name.lower()})
            case "close":
                return replace(self, open_devices=self.open_devices - {name.lower()})
            case "start":
                return replace(self, islands=self.islands | {name})
            case "stop":
                return replace(self, islands=self.islands - {name})
            case "energise":
                return replace(self, dead_sources=self.dead_sources - {name})
        return self

    def are_joined(self, first: int, second: int) -> bool:
        return bool(self._parts[first] == self._parts[second])

    def joined_to(self, vertex: int) -> list[int]:
        return np.flatnonzero(self._parts == self._parts[vertex]).tolist()

    @cached_property
    def is_live(self) -> np.ndarray:
        """By vertex."""
        elements, bus = self.grid.elements, self.grid.before.bus
        roots = [bus(each.bus) for each in elements.sources if each.name not in self.dead_sources]
        roots += [bus(each.bus) for each in elements.generators if each.name in self.islands]
        return np.isin(self._parts, self._parts[roots])

    @cached_property
    def loads(self) -> set[str]:
        is_on = self.is_live[self.grid.before.load_buses]
        return {self.grid.elements.loads[position].name for position in np.flatnonzero(is_on).tolist()}

    @cached_property
    def _parts(self) -> Vertices:
        grid = self.grid
        closed = [
            (grid.zone_of[link.bus], grid.zone_of[link.branch])
            for link in grid.links
            if not link.is_open(self.open_devices)
        ]
        return components(int(grid.zone_of.max()) + 1, closed)[grid.zone_of]
