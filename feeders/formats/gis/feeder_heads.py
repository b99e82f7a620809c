"""Where each feeder starts, from the feeder ids of the lines."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from feeders.formats.gis.features import Feature
from feeders.formats.gis.graph import Edge, Node


def feeder_heads(
    order: Sequence[tuple[Edge, Node]], sources: Mapping[Node, Sequence[Feature]]
) -> dict[Edge, str]:
    """Return the edges nearest the sources that lead to only one feeder's first lines, with its name.

    Ids further out do not count: they go stale whenever an open point is moved.
    """
    before_lines, approach = set(sources), []
    for edge, upstream in order:
        if upstream in before_lines and not edge.open_ends:
            approach.append((edge, upstream))
            if not (edge.is_line and edge.feature.get("feeder")) and edge.other(upstream).feeding is edge:
                before_lines.add(edge.other(upstream))
    beyond: dict[Edge | Node, set[str]] = defaultdict(set)
    for edge, upstream in reversed(approach):
        own = edge.feature.get("feeder") if edge.is_line else None
        beyond[edge] = {own} if own else beyond[edge.other(upstream)]
        beyond[upstream] |= beyond[edge]
    titles = {each.get("feeder"): each.name for group in sources.values() for each in group}
    heads = {}
    for edge, upstream in approach:
        feeders, at_source = beyond[edge], sources.get(upstream, ())
        if len(at_source) == 1 == len(upstream.edges) and len(feeders) <= 1 and at_source[0].get("feeder"):
            heads[edge] = at_source[0].name
        elif len(feeders) == 1 and (at_source or len(beyond[upstream]) > 1):
            (feeder,) = feeders
            heads[edge] = titles.get(feeder, feeder)
    return heads
