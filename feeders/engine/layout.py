"""A position for every bus: where it is known, by its neighbours where it is not, else as a tidy tree."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from feeders.engine.elements import Bus, Source
from feeders.engine.topology import NONE, Topology, Vertices

Points = NDArray[np.float64]
Basis = Literal["geographic", "plane", "schematic"]

KM_PER_DEGREE = 111.195
WIDTH_TO_HEIGHT = 1.8
STUB_TO_USUAL_BRANCH = 0.4


@dataclass(frozen=True, slots=True, eq=False)
class Layout:
    """`xy` has a row for each bus; y points up. On a geographic basis it is km east and north of `centre`."""

    xy: Points
    basis: Basis
    is_given: NDArray[np.bool_]
    centre: tuple[float, float] = (0.0, 0.0)  # longitude, latitude

    def coordinates(self, xy: Points | None = None) -> Points:
        """Return the buses, or those points: as longitude and latitude on a geographic basis."""
        xy = self.xy if xy is None else xy
        if self.basis != "geographic":
            return xy
        degrees = self.degrees(xy)
        degrees[:, 0] = _wrapped(degrees[:, 0])
        return degrees

    def degrees(self, xy: Points) -> Points:
        """Return longitude and latitude, which run on past the date line."""
        return xy / _km_per_degree(self.centre[1]) + self.centre

    def placed(self, coordinates: Points) -> Points:
        """Return the points that have those coordinates."""
        if self.basis != "geographic":
            return coordinates
        offsets = coordinates - self.centre
        offsets[:, 0] = _wrapped(offsets[:, 0])
        return offsets * _km_per_degree(self.centre[1])


def lay_out(topology: Topology) -> Layout:
    """Takes whichever kind of coordinates more buses have. The time is linear in a radial network's size."""
    buses = topology.elements.buses
    ends = branch_ends(topology)
    given = _given(buses)
    known = given.xy[given.is_given]
    are_apart = bool((known != known[:1]).any())
    if not buses or (given.is_given.all() and are_apart):
        return given
    tree = _tidy_tree(_with_islands_fed(topology, ends))
    if not are_apart:
        return Layout(tree, "schematic", np.zeros(len(buses), bool))
    return replace(given, xy=_filled(given, ends, tree))


def branch_ends(topology: Topology) -> Vertices:
    pairs = [(topology.bus(b.from_bus), topology.bus(b.to_bus)) for b in topology.elements.branches]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)


def _given(buses: tuple[Bus, ...]) -> Layout:
    plane = np.array([(bus.x, bus.y) for bus in buses], float).reshape(-1, 2)
    degrees = np.array([(bus.longitude, bus.latitude) for bus in buses], float).reshape(-1, 2)
    on_plane, on_globe = np.isfinite(plane).all(axis=1), np.isfinite(degrees).all(axis=1)
    if not on_globe.any() or on_plane.sum() > on_globe.sum():
        return Layout(plane, "plane", on_plane)
    centre = (float(degrees[on_globe][0, 0]), float(degrees[on_globe][:, 1].mean()))
    layout = Layout(degrees, "geographic", on_globe, centre)
    return replace(layout, xy=layout.placed(degrees))


def _km_per_degree(latitude: float) -> Points:
    return KM_PER_DEGREE * np.array([np.cos(np.radians(latitude)), 1.0])


def _wrapped(longitude: Points) -> Points:
    return (longitude + 180) % 360 - 180


def _components(count: int, ends: Vertices) -> Vertices:
    graph = sparse.coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (count, count))
    return connected_components(graph, directed=False)[1]


def _with_islands_fed(topology: Topology, ends: Vertices) -> Topology:
    """With a make-believe source in each dead part, so that every bus is in a tree."""
    dead = np.flatnonzero(topology.enter[: topology.first_branch] == NONE)
    if not len(dead):
        return topology
    closed = [
        topology.is_closed(branch, first) and topology.is_closed(branch, second)
        for branch, (first, second) in enumerate(ends.tolist(), topology.first_branch)
    ]
    part = _components(topology.first_branch, ends[np.array(closed, bool)])
    tops = dead[np.unique(part[dead], return_index=True)[1]]
    elements = topology.elements
    added = tuple(Source(name="", bus=elements.buses[top].name) for top in tops)
    return Topology(replace(elements, sources=elements.sources + added), topology.open_devices)


def _tidy_tree(topology: Topology) -> Points:
    """Depth runs to the right, each leaf has a row, and a parent is centred on its leaves."""
    count, parents = topology.first_branch, topology.parent.tolist()
    depth, is_leaf = [0] * count, np.ones(count, bool)
    for bus in topology.order[topology.order < count].tolist():
        if parents[bus] != NONE:
            above = parents[parents[bus]]
            depth[bus], is_leaf[above] = depth[above] + 1, False
    leaves_before = np.cumsum(np.bincount(topology.enter[:count][is_leaf] + 1, None, len(topology.order) + 1))
    row = (leaves_before[topology.enter[:count]] + leaves_before[topology.leave[:count]] - 1) / 2
    columns, rows = max(depth, default=0) or 1, max(int(is_leaf.sum()) - 1, 1)
    return np.column_stack([depth, -row * min(columns / WIDTH_TO_HEIGHT / rows, 2.0)])


def _filled(given: Layout, ends: Vertices, tree: Points) -> Points:
    """Least squares, in which each branch wants to be a short stub in the direction that it has in the tree.

    So buses between two known ones spread out between them, and a lateral fans out from where it is tapped.
    """
    xy, is_fixed = np.where(given.is_given[:, None], given.xy, 0.0), given.is_given.copy()
    low, span = xy[is_fixed].min(axis=0), np.ptp(xy[is_fixed], axis=0).max()

    part = _components(len(xy), ends)
    adrift = ~np.isin(part, part[is_fixed])  # nothing that they are joined to has coordinates
    if adrift.any():
        drawn = tree[adrift] - (tree[adrift, 0].min(), tree[adrift, 1].max() + 1)
        xy[adrift] = low + drawn * span / max(4 * np.abs(drawn).max(), 20)
        is_fixed |= adrift
    if is_fixed.all():
        return xy

    known_ends = ends[given.is_given[ends].all(axis=1)]
    lengths = np.hypot(*(xy[known_ends[:, 1]] - xy[known_ends[:, 0]]).T)
    usual = np.median(lengths[lengths > 0]) if lengths.any() else span / np.sqrt(len(xy))
    stubs = tree[ends[:, 1]] - tree[ends[:, 0]]
    stubs *= STUB_TO_USUAL_BRANCH * usual / np.maximum(np.hypot(*stubs.T), 1e-12)[:, None]

    rows = np.repeat(np.arange(len(ends)), 2)
    incidence = sparse.csc_array(
        (np.tile([-1.0, 1.0], len(ends)), (rows, ends.ravel())), (len(ends), len(xy))
    )
    free = incidence[:, np.flatnonzero(~is_fixed)]
    xy[~is_fixed] = splu(sparse.csc_matrix(free.T @ free)).solve(free.T @ (stubs - incidence @ xy))
    return xy
