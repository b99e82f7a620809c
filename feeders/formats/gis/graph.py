"""The nodes and edges of a GIS while they are being connected. Distances are metres in the plane."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from feeders.formats.gis.features import Feature
from feeders.formats.gis.layers import as_cells

Point = tuple[float, float]


@dataclass(slots=True, eq=False)
class Node:
    id: str = ""  # the GIS's, if it has one
    xy: Point | None = None
    edges: list["Edge"] = field(default_factory=list)
    is_drawn: bool = False  # it was found by its position, though it may be given an id later
    is_cut: bool = False  # it lies on a line that has yet to be split there
    merged_into: "Node | None" = None
    feeding: "Edge | None" = None  # set by a trace
    name: str = ""
    kv: float | None = None

    @property
    def root(self) -> "Node":
        node = self
        while node.merged_into:
            node = node.merged_into
        return node

    @property
    def is_loose(self) -> bool:
        return len(self.edges) == 1 and not self.is_cut


@dataclass(slots=True, eq=False)
class Edge:
    """A line or a piece of one, or equipment that joins two nodes. `shape` runs from its first end."""

    feature: Feature
    ends: list[Node]
    shape: Any = None
    share: float = 1.0  # of its feature's length
    devices: tuple[tuple[Feature, int], ...] = ()  # each with the end that it is at
    name: str = ""

    @property
    def is_line(self) -> bool:
        return self.feature.role == "branches"

    @property
    def open_ends(self) -> list[int]:
        return [end for device, end in self.devices if device.get("normally_open")]

    def other(self, node: Node) -> Node:
        return self.ends[self.ends[0] is node]

    def reverse(self) -> None:
        self.ends.reverse()
        self.shape = None if self.shape is None else shapely.reverse(self.shape)
        self.devices = tuple((device, 1 - end) for device, end in self.devices)


class Graph:
    def __init__(self, snap_m: float) -> None:
        self.snap_m = snap_m
        self.edges: list[Edge] = []
        self.by_id: dict[str, Node] = {}
        self.cuts: dict[Edge, list[tuple[float, Node]]] = {}  # each with its distance along the line
        self._by_position: dict[tuple[float, float, str | None], Node] = {}

    def nodes(self) -> list[Node]:
        return list(dict.fromkeys(node for edge in self.edges for node in edge.ends))

    def node(self, node_id: str | None, xy: Point | None = None, feeder: str | None = None) -> Node:
        """Return the node of that id, or else the feeder's at that millimetre. It is made if need be."""
        if node_id:
            return (
                self.by_id.get(node_id.lower()) or self.by_id.setdefault(node_id.lower(), Node(node_id))
            ).root
        if xy is None:
            return Node()
        return self._by_position.setdefault(
            (round(xy[0], 3), round(xy[1], 3), feeder), Node(xy=xy, is_drawn=True)
        ).root

    def known(self, node_id: str | None) -> Node | None:
        """Return the node of that id, if any edge ends there."""
        node = self.by_id.get((node_id or "").lower())
        return node.root if node and (node.root.edges or node.root.is_cut) else None

    def give_id(self, node: Node, node_id: str | None) -> None:
        """Let a node that geometry made be known by an id, unless it or the id has one already."""
        if node_id and not node.id and not self.known(node_id):
            node.id, self.by_id[node_id.lower()] = node_id, node

    def is_beside(self, node: Node, feature: Feature) -> bool:
        return bool(node.xy and (xy := feature.xy) and math.dist(node.xy, xy) <= self.snap_m)

    def add(self, edge: Edge) -> Edge:
        self.edges.append(edge)
        for node in edge.ends:
            node.edges.append(edge)
        return edge

    def remove(self, edges: Iterable[Edge]) -> None:
        gone = set(edges)
        self.edges = [edge for edge in self.edges if edge not in gone]
        for edge in gone:
            for node in edge.ends:
                node.edges.remove(edge)

    def merge(self, node: Node, into: Node) -> None:
        node, into = node.root, into.root
        if node is not into:
            for edge in node.edges:
                edge.ends = [into if end is node else end for end in edge.ends]
            into.edges += node.edges
            into.id, into.xy, into.is_cut = into.id or node.id, into.xy or node.xy, into.is_cut or node.is_cut
            node.edges, node.merged_into = [], into

    def insert(self, feature: Feature, node: Node, before: Edge) -> None:
        """Put equipment between a node and one of its edges."""
        beyond = Node(xy=node.xy, edges=[before])
        node.edges.remove(before)
        before.ends[before.ends.index(node)] = beyond
        self.add(Edge(feature, [node, beyond]))

    @cached_property
    def lines(self) -> list[Edge]:
        """The edges that are drawn, as they were before any was split."""
        return [edge for edge in self.edges if edge.shape is not None]

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree([edge.shape for edge in self.lines])

    def nearest_lines(self, shapes: list[Any], within_m: float | None) -> list[tuple[Edge, float] | None]:
        """Return the line nearest to each shape, and its distance. Names settle a tie, whatever the order."""
        found: list[tuple[Edge, float] | None] = [None] * len(shapes)
        if self.lines and shapes:
            reach_m = None if within_m is None else max(within_m, 1e-3)
            pairs, distances = self.tree.query_nearest(as_cells(shapes), reach_m, return_distance=True)
            for at, line, distance in zip(*pairs.tolist(), distances.tolist(), strict=True):
                if (rival := found[at]) is None or self.lines[line].feature.name < rival[0].feature.name:
                    found[at] = self.lines[line], distance
        return found

    def stops(self, line: Edge) -> list[tuple[float, Node]]:
        """Return the nodes on a line, with their distances along it."""
        cuts = [(along, node.root) for along, node in self.cuts.get(line, ())]
        return [(0.0, line.ends[0]), *cuts, (line.shape.length, line.ends[1])]

    def node_on(self, line: Edge, point: Any) -> Node:
        """Return the line's node beside the point. If none is close, the line will be split there."""
        along = line.shape.project(point)
        distance, node = min(((abs(at - along), node) for at, node in self.stops(line)), key=lambda p: p[0])
        if distance > max(self.snap_m, 1e-3):
            node = Node(xy=line.shape.interpolate(along).coords[0][:2], is_cut=True)
            self.cuts.setdefault(line, []).append((along, node))
        return node

    def split_lines(self) -> None:
        pieces = [piece for line in self.cuts for piece in self._pieces(line)]
        self.remove(self.cuts)
        for piece in pieces:
            self.add(piece)
            piece.ends[0].is_cut = piece.ends[1].is_cut = False
        self.cuts = {}
        for name in ("lines", "tree"):
            self.__dict__.pop(name, None)

    def _pieces(self, line: Edge) -> Iterator[Edge]:
        stops = sorted(self.stops(line), key=lambda stop: stop[0])
        points = shapely.get_coordinates(line.shape)
        alongs = np.concatenate([[0.0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
        corners = np.column_stack([np.interp([at for at, _ in stops], alongs, each) for each in points.T])
        for number, ((start, first), (end, second)) in enumerate(pairwise(stops)):
            inner = points[(alongs > start + 1e-3) & (alongs < end - 1e-3)]
            shape = shapely.linestrings(np.vstack([corners[number], inner, corners[number + 1]]))
            own_ends = [0] * (number == 0) + [1] * (number == len(stops) - 2)
            devices = tuple(each for each in line.devices if each[1] in own_ends)
            yield Edge(line.feature, [first, second], shape, line.share * (end - start) / alongs[-1], devices)

    def trace(self, sources: Iterable[Node]) -> list[tuple[Edge, Node]]:
        """Return each edge with its upstream node, parents first, and give each node its feeding edge.

        What the sources supply comes first, then what lies beyond open devices, and then islands.
        """
        order: list[tuple[Edge, Node]] = []
        seen: set[Node | Edge] = set()
        queue: deque[Node] = deque()
        opened: deque[tuple[Edge, Node]] = deque()

        def reach(node: Node, feeding: Edge | None) -> None:
            if node not in seen:
                seen.add(node)
                node.feeding = feeding
                queue.append(node)

        def follow(edge: Edge, node: Node) -> None:
            if edge not in seen:
                seen.add(edge)
                order.append((edge, node))
                reach(edge.other(node), edge)

        for starts in (sources, *([edge.ends[0]] for edge in self.edges)):
            for start in starts:
                reach(start, None)
            while queue or opened:
                if not queue:
                    edge, node = opened.popleft()
                    closed_end = edge.ends[1 - edge.open_ends[0]]
                    follow(edge, closed_end if closed_end in seen else node)
                    continue
                node = queue.popleft()
                for edge in node.edges:
                    if edge.devices and edge.open_ends:
                        opened.append((edge, node))
                    else:
                        follow(edge, node)
        return order
