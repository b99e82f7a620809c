"""Lines as edges: their ends come from node ids, or else from where they are drawn."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from feeders.formats.gis.features import Feature
from feeders.formats.gis.graph import Edge, Graph, Node, Point
from feeders.formats.gis.layers import as_cells

MAX_WITNESSES = 8  # a busbar may have hundreds of edges, and a few tell where it is
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def are_lines(features: Sequence[Feature]) -> list[bool]:
    return np.isin(shapely.get_type_id(as_cells([each.shape for each in features])), _LINE_TYPES).tolist()


def add_lines(graph: Graph, features: Sequence[Feature]) -> list[Feature]:
    """Add an edge for each, or for each of its separate parts. Return those that have no ends."""
    shapes = as_cells([each.shape for each in features])
    shapes[~np.array(are_lines(features), bool)] = None
    is_single = shapely.get_num_geometries(shapes) == 1
    shapes[is_single] = shapely.get_geometry(shapes[is_single], 0)
    endless, edges = [], []
    for feature, shape, is_whole in zip(features, shapes, is_single.tolist(), strict=True):
        has_ids = feature.get("from_bus") and feature.get("to_bus")
        if shape is None and not has_ids:
            endless.append(feature)
        elif shape is None or is_whole:
            edges.append(Edge(feature, [], shape))
        elif has_ids:
            edges.append(Edge(feature, [], _chained(_parts(shape))))
        else:
            parts = _parts(shape)
            total_m = sum(part.length for part in parts)
            edges += [Edge(feature, [], each, each.length / total_m if total_m else 1.0) for each in parts]
    for edge, points in zip(edges, end_points(edges), strict=True):
        ids = [edge.feature.get(name) if edge.share == 1 else None for name in ("from_bus", "to_bus")]
        feeder = edge.feature.get("feeder")
        edge.ends = [graph.node(*each, feeder) for each in zip(ids, points or (None, None), strict=True)]
        if edge.feature.role == "devices":
            edge.devices = ((edge.feature, 0),)
        graph.add(edge)
    return endless


def end_points(edges: Sequence[Edge]) -> list[tuple[Point, Point] | None]:
    shapes = as_cells([edge.shape for edge in edges])
    points = shapely.get_coordinates(shapes)
    counts = shapely.get_num_coordinates(shapes)
    lasts = counts.cumsum()[counts > 0] - 1
    pairs = np.hstack([points[lasts - counts[counts > 0] + 1], points[lasts]]).tolist()
    drawn = (((x0, y0), (x1, y1)) for x0, y0, x1, y1 in pairs)
    return [next(drawn) if count else None for count in counts.tolist()]


def locate_nodes(graph: Graph) -> None:
    """Give each node that has an id its position, and turn each line that is drawn from its to-node.

    A line's ends lie where the other things at its nodes lie.
    """
    drawn = dict(zip(graph.lines, end_points(graph.lines), strict=True))
    witnesses: dict[Node, list[tuple[Edge | None, Point]]] = defaultdict(list)
    for edge in graph.edges:
        points = drawn.get(edge) or list(filter(None, [edge.feature.xy]))
        for node in edge.ends:
            if node.id and len(witnesses[node]) < MAX_WITNESSES:
                witnesses[node] += [(None, node.xy)] if node.xy else [(edge, point) for point in points]

    def gap_m(edge: Edge, node: Node, point: Point) -> float:
        return min((math.dist(point, at) for other, at in witnesses[node] if other is not edge), default=0.0)

    for edge, ends in drawn.items():
        first, second = edge.ends
        if ends and first.id and second.id:
            as_drawn = gap_m(edge, first, ends[0]) + gap_m(edge, second, ends[1])
            if as_drawn and as_drawn > gap_m(edge, first, ends[1]) + gap_m(edge, second, ends[0]):
                edge.shape, ends = shapely.reverse(edge.shape), (ends[1], ends[0])
        if ends:
            first.xy, second.xy = first.xy or ends[0], second.xy or ends[1]
    for node, seen in witnesses.items():
        node.xy = node.xy or (seen[0][1] if seen else None)


def _parts(shape: Any) -> list[Any]:
    return list(shapely.get_parts(shapely.line_merge(shape))) if shape.length else [shape.geoms[0]]


def _chained(parts: list[Any]) -> Any:
    """Return one line through parts that do not touch, going on from each to the nearest end of another."""
    runs = [shapely.get_coordinates(part).tolist() for part in parts]
    chain = runs.pop(0)
    for run in runs:
        ways = [(own, other) for own in (chain, chain[::-1]) for other in (run, run[::-1])]
        own, other = min(ways, key=lambda way: math.dist(way[0][-1], way[1][0]))
        chain = own + other
    return shapely.LineString(chain)
