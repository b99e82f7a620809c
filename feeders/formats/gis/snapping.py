"""Joining what is drawn as touching: end to end, and as a tap in mid-line. Lines that only cross stay apart.

A loose end joins whatever is within reach, of its own feeder if it can. Nodes that are already junctions, or
have ids, were placed with care, so they join only to give supply to what has none: two circuits on one row of
poles stay two.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import shapely

from feeders.formats.gis.features import Feature
from feeders.formats.gis.graph import Edge, Graph, Node

EXACT_M = 0.01


class Touch(NamedTuple):
    node: Node
    point: Any
    line: Edge
    distance_m: float


class DisjointSets:
    """Of nodes. SciPy has the like, but takes a second to import."""

    def __init__(self) -> None:
        self._parents: dict[Node, Node] = {}

    def find(self, node: Node) -> Node:
        parents = self._parents
        while (parent := parents.get(node)) is not None:
            grandparent = parents.get(parent, parent)
            parents[node], node = grandparent, grandparent
        return node

    def connected(self, first: Node, second: Node) -> bool:
        return self.find(first) is self.find(second)

    def merge(self, first: Node, second: Node) -> bool:
        """Return whether they were apart."""
        first, second = self.find(first), self.find(second)
        if first is not second:
            self._parents[first] = second
        return first is not second


def connected_parts(graph: Graph, sources: Sequence[Node], *, through_open: bool = True) -> DisjointSets:
    """Return the disjoint sets of nodes that edges join, with all that have a source as one."""
    parts = DisjointSets()
    for edge in graph.edges:
        if through_open or not edge.open_ends:
            parts.merge(*edge.ends)
    for line, cuts in graph.cuts.items():
        for _, node in cuts:
            parts.merge(node.root, line.ends[0])
    for source in sources:
        parts.merge(source, sources[0])
    return parts


def snap(graph: Graph, sources: Sequence[Node]) -> list[Touch]:
    """Return the joins that were made against the node ids, since those are faults of the data."""
    return _Snapper(graph, sources).snap() if graph.lines else []


def touches(graph: Graph, nodes: Iterable[Node], reach_m: float) -> Iterator[Touch]:
    """Yield the other lines within reach of each node, the nearest first."""
    placed = [node for node in nodes if node.xy]
    if not (placed and graph.lines):
        return
    points = shapely.points([node.xy for node in placed])
    pairs = graph.tree.query(points, "dwithin", max(reach_m, EXACT_M))
    pairs = pairs[:, [placed[at] not in graph.lines[line].ends for at, line in pairs.T.tolist()]]
    distances = shapely.distance(points[pairs[0]], graph.tree.geometries[pairs[1]])
    found = [
        Touch(placed[at], points[at], graph.lines[line], distance)
        for at, line, distance in zip(*pairs.tolist(), distances.tolist(), strict=True)
    ]
    yield from sorted(found, key=lambda each: (round(each.distance_m, 3), each.line.feature.name))


def gather_loose_ends(graph: Graph, shape: Any, node: Node | None) -> Node | None:
    """Join the loose ends within reach of a source or a device to its node, or to each other."""
    for at in graph.tree.query(shape, "dwithin", max(graph.snap_m, EXACT_M)).tolist():
        line = graph.lines[at]
        ends = [(shape.distance(shapely.Point(end.xy)), end) for end in line.ends if end.is_loose]
        distance_m, end = min(ends, key=lambda each: each[0], default=(0.0, None))
        is_on_line = node is not None and any(stop is node.root for _, stop in graph.stops(line))
        if end is not None and end.is_drawn and distance_m <= graph.snap_m and not is_on_line:
            node = node or end
            graph.merge(end, node)
    return node


def join_open_ties(graph: Graph) -> list[Touch]:
    """Join the loose side of each open switch to another feeder's line, where ids are numbered by feeder."""
    ties = {
        node: edge.feature.get("feeder")
        for edge in graph.edges
        if edge.open_ends and edge.shape is None and edge.feature.get("feeder")
        for node in edge.ends
        if node.is_loose
    }
    joined = []
    for touch in touches(graph, ties, graph.snap_m):
        node = touch.node
        if node.is_loose and touch.line.feature.get("feeder"):
            own = {edge.feature.get("feeder") for edge in node.edges[0].other(node).edges if edge.is_line}
            if own and touch.line.feature.get("feeder") not in own:
                graph.merge(node, graph.node_on(touch.line, touch.point))
                joined.append(touch)
    return joined


def why_unconnected(graph: Graph, features: Sequence[Feature]) -> list[str]:
    """Return for each the end of a sentence that begins with its name."""
    reasons = []
    for each, near in zip(
        features, graph.nearest_lines([each.shape for each in features], None), strict=True
    ):
        node = each.get("bus") or each.get("from_bus")
        facts = [f"is at node {node}, where no line ends"] if node else []
        facts += [f"is on line {each.get('branch')}, which does not exist"] if each.get("branch") else []
        facts += [f"is {near[1]:,.1f} m from the nearest line, {near[0].feature.name}"] if near else []
        reasons.append(" and ".join(facts) or "has neither a position nor a node")
    return reasons


def _is_one_feeder(touch: Touch) -> bool:
    feeder = touch.line.feature.get("feeder")
    return feeder is None or any(
        edge.feature.get("feeder") in (None, feeder) for edge in touch.node.root.edges
    )


class _Snapper:
    def __init__(self, graph: Graph, sources: Sequence[Node]) -> None:
        self._graph, self._sources = graph, sources
        self._parts = connected_parts(graph, sources)
        # Nodes that are one place already. To join them again would make a loop a few metres round.
        self._places = DisjointSets()
        lengths_m = shapely.length(graph.tree.geometries).tolist()
        for line, length_m in zip(graph.lines, lengths_m, strict=True):
            if length_m <= 2 * graph.snap_m:
                self._places.merge(*line.ends)

    def snap(self) -> list[Touch]:
        graph, careful = self._graph, []
        nodes = graph.nodes()
        loose = {node for node in nodes if node.is_loose}
        named = [node for node in nodes if not node.is_drawn]
        drawn = list(touches(graph, (node for node in nodes if node.is_drawn), graph.snap_m))
        on_own_feeder = [_is_one_feeder(touch) for touch in drawn]
        strays = loose - {touch.node for touch, is_own in zip(drawn, on_own_feeder, strict=True) if is_own}
        for touch, is_own in zip(drawn, on_own_feeder, strict=True):
            if touch.node in strays or (is_own and (touch.node in loose or touch.distance_m <= EXACT_M)):
                self._join(touch)
            else:
                careful.append(touch)
        for touch in careful:
            if self._are_apart(touch):
                self._join(touch)
        # A switch's loose side comes first, or the join would bypass the switch.
        terminals = [node for node in named if node.is_loose and not node.edges[0].is_line]
        supplied = self._parts.find(self._sources[0])
        stranded = [node for node in named if self._parts.find(node) is not supplied]
        candidates = [*touches(graph, terminals, graph.snap_m), *touches(graph, stranded, graph.snap_m)]
        return [
            touch
            for touch in candidates
            if _is_one_feeder(touch) and self._are_apart(touch) and self._join(touch)
        ]

    def _are_apart(self, touch: Touch) -> bool:
        return not self._parts.connected(touch.node, touch.line.ends[0])

    def _join(self, touch: Touch) -> bool:
        graph, places = self._graph, self._places
        along = touch.line.shape.project(touch.point)
        close = (
            stop for at, stop in graph.stops(touch.line) if abs(at - along) <= 3 * graph.snap_m + EXACT_M
        )
        if any(places.connected(stop, touch.node) for stop in close):
            return False
        target = graph.node_on(touch.line, touch.point)
        places.merge(touch.node, target)
        self._parts.merge(touch.node, target)
        self._parts.merge(touch.line.ends[0], target)
        graph.merge(touch.node, target)
        return True
