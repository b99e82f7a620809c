"""Where a network's lines run, through their bends, and where its equipment stands on a web map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feeders.engine.elements import Device
from feeders.engine.layout import Layout, Points, branch_ends, lay_out
from feeders.engine.topology import Topology, Vertices

MAX_LATITUDE = 85.05  # where Web Mercator ends
PLAN_SIZE = 1 / 512  # of the world's width, for a network that has no place on the globe
DEVICE_FRACTION = 0.25  # along its branch, so that the devices around a bus stand apart
DEVICE_MAX_KM = 0.015  # from its bus, where distances are real


@dataclass(frozen=True, eq=False)
class Geometry:
    """Branch j runs through `xy[starts[j] : starts[j + 1]]`, from its from-bus, in the layout's plane."""

    topology: Topology
    layout: Layout
    xy: Points
    starts: Vertices

    def along(self, branches: ArrayLike, fractions: ArrayLike) -> Points:
        """Return the places at those fractions of the drawn lengths of the branches, given by position."""
        branches = np.asarray(branches, np.intp)
        if not len(branches):
            return np.empty((0, 2))
        wanted = self._distance[self.starts[branches]] + self.lengths[branches] * np.clip(fractions, 0, 1)
        return np.column_stack([np.interp(wanted, self._distance, axis) for axis in self.xy.T])

    def device_places(self, devices: tuple[Device, ...]) -> Points:
        """Return a place for each device, on its branch and near its own end."""
        branches = [self.topology.branch(each.branch) - self.topology.first_branch for each in devices]
        fractions = np.full(len(devices), DEVICE_FRACTION)
        if self.layout.basis == "geographic":
            fractions = np.minimum(fractions, DEVICE_MAX_KM / np.maximum(self.lengths[branches], 1e-9))
        return self.along(branches, np.where([d.end == "from" for d in devices], fractions, 1 - fractions))

    def on_web_map(self, xy: Points) -> Points:
        """Return Web Mercator positions, in which the world is a unit square and y points south.

        A network across the date line stays in one piece, so x may pass 0 or 1. One with no place on the
        globe is laid at the world's centre.
        """
        if self.layout.basis != "geographic":
            middle, size = self._extent
            return 0.5 + (xy - middle) * (1, -1) * PLAN_SIZE / size
        longitude, latitude = self.layout.degrees(xy).T
        northing = np.arcsinh(np.tan(np.radians(np.clip(latitude, -MAX_LATITUDE, MAX_LATITUDE))))
        return np.column_stack([0.5 + longitude / 360, 0.5 - northing / (2 * np.pi)])

    @cached_property
    def lengths(self) -> NDArray[np.float64]:
        return self._distance[self.starts[1:] - 1] - self._distance[self.starts[:-1]]

    @cached_property
    def _distance(self) -> NDArray[np.float64]:
        """Along all the paths in turn, with a gap between two, so that no end is taken for the next start."""
        steps = np.hypot(*np.diff(self.xy, axis=0, prepend=self.xy[:1]).T)
        steps[self.starts[:-1]] = 1.0
        return np.cumsum(steps)

    @cached_property
    def _extent(self) -> tuple[Points, float]:
        buses = self.layout.xy if len(self.layout.xy) else np.zeros((1, 2))
        return (buses.min(axis=0) + buses.max(axis=0)) / 2, float(np.ptp(buses, axis=0).max()) or 1.0


def geometry_of(topology: Topology) -> Geometry:
    """Lay the network out. A line keeps its bends where both of its buses stand at their own coordinates."""
    layout, ends, elements = lay_out(topology), branch_ends(topology), topology.elements
    # Bends are in degrees wherever the buses have them, and a plane has no place for those.
    has_degrees = np.array([bus.longitude is not None for bus in elements.buses], bool)
    is_placed = layout.is_given & (has_degrees == (layout.basis == "geographic"))
    is_kept = is_placed[ends].all(axis=1).tolist()
    bends = [branch.bends if kept else () for branch, kept in zip(elements.branches, is_kept, strict=True)]
    starts = np.cumsum([0, *(len(each) + 2 for each in bends)], dtype=np.intp)
    xy, is_bend = np.empty((starts[-1], 2)), np.ones(starts[-1], bool)
    for rows, buses in (starts[:-1], ends[:, 0]), (starts[1:] - 1, ends[:, 1]):
        xy[rows], is_bend[rows] = layout.xy[buses], False
    xy[is_bend] = layout.placed(np.array([point for each in bends for point in each], float).reshape(-1, 2))
    return Geometry(topology, layout, xy, starts)
