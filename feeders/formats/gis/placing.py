"""Which of the lines at a node a device is on, where a GIS gives only its point."""

import math
from collections.abc import Sequence
from itertools import combinations

import shapely

from feeders.engine.assumptions import FUSES
from feeders.formats.gis.features import Feature
from feeders.formats.gis.graph import Edge, Node

ON_LINE_M = 0.02
BESIDE_LINE_M = 0.05
MAX_STRAIGHT_RADIANS = math.radians(20)


def choose_edge(device: Feature, node: Node) -> tuple[Edge, bool]:
    """Return the edge, and whether that is a guess. The nodes must have been traced.

    What the GIS says comes first: the line that it names, or the one line that the point lies on, or the one
    that has its phases. Failing that, at a junction, a fuse is on the lateral, an open switch on the line
    that meets the main one, and any other device on the line that goes straight on. Only a fuse at
    the one lateral of a straight line is beyond doubt.
    """
    edges = sorted(node.edges, key=lambda edge: edge.feature.name)
    if named := [edge for edge in edges if edge.feature.name.lower() == device.get("branch", "").lower()]:
        return next((edge for edge in named if edge is not node.feeding), named[0]), False
    if under := edge_under(device, edges):
        return under, False
    is_fuse = device.get("kind") in FUSES and not device.get("normally_open")
    if not is_fuse:
        edges = [edge for edge in edges if edge.feature.role != "transformers"] or edges
    outgoing = [edge for edge in edges if edge is not node.feeding] or edges
    if len(outgoing) == 1:
        return outgoing[0], False
    for name in ("phases", "feeder"):
        if len(alike := [edge for edge in outgoing if edge.feature.get(name, 0) == device.get(name)]) == 1:
            return alike[0], False
    if device.get("normally_open") and len(edges) > 2:
        main = min(combinations(edges, 2), key=lambda pair: _turn(node, *pair))
        return next(edge for edge in edges if edge not in main), True
    onward = min(outgoing, key=lambda edge: _turn(node, node.feeding, edge))

    def unlikeliness(edge: Edge) -> tuple[bool, ...]:
        is_taken = any(edge.ends[end] is node for _, end in edge.devices)
        return is_taken, (edge is onward) == is_fuse, not edge.is_line

    chosen = min(outgoing, key=unlikeliness)
    is_plain_tap = len(outgoing) == 2 and _turn(node, node.feeding, onward) < MAX_STRAIGHT_RADIANS
    return chosen, not (is_fuse and is_plain_tap and chosen.is_line and chosen is not onward)


def edge_under(device: Feature, edges: Sequence[Edge]) -> Edge | None:
    """Return the one line that the device is drawn on, if it is off all the others."""
    if device.shape is None or not (drawn := [edge for edge in edges if edge.shape is not None]):
        return None
    distances_m = shapely.distance(device.shape, [edge.shape for edge in drawn]).tolist()
    close = [edge for edge, distance in zip(drawn, distances_m, strict=True) if distance < BESIDE_LINE_M]
    return close[0] if len(drawn) > 1 and len(close) == 1 and min(distances_m) < ON_LINE_M else None


def _turn(node: Node, first: Edge | None, second: Edge) -> float:
    """Return how far the way through a node bends, in radians. Pieces of one line count as straight on."""
    if first is None or (one := _bearing(node, first)) is None or (other := _bearing(node, second)) is None:
        return math.pi
    return -1.0 if first.feature is second.feature else abs((one - other) % math.tau - math.pi)


def _bearing(node: Node, edge: Edge) -> float | None:
    if edge.shape is None:
        return None
    points = shapely.get_coordinates(edge.shape)
    east, north = points[1] - points[0] if edge.ends[0] is node else points[-2] - points[-1]
    return math.atan2(north, east)
