"""Where the supply enters the graph. A GIS seldom draws it: it names a node, a feeder or a substation."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from feeders.formats.gis import snapping
from feeders.formats.gis.features import Feature
from feeders.formats.gis.graph import Edge, Graph, Node
from feeders.formats.gis.report import Report
from foundation.errors import InputError

HEAD_DEVICES = ("breaker", "recloser")


def attach_sources(graph: Graph, sources: Sequence[Feature], report: Report) -> dict[Feature, Node]:
    """Return the node of each that has one: by its id, its point, its feeder or its yard, in that order."""
    nodes = {}
    yards = [each for each in sources if each.shape is not None and each.shape.area]
    points = [None if each in yards else each.point for each in sources]
    for source, point, near in zip(sources, points, graph.nearest_lines(points, None), strict=True):
        is_typed = source.origin.row is None  # into the profile, and so only roughly placed
        if node := graph.known(source.get("bus")):
            nodes[source] = node
        elif near and (near[1] <= max(graph.snap_m, snapping.EXACT_M) or is_typed):
            nodes[source] = graph.node_on(near[0], point)
            graph.give_id(nodes[source], source.get("bus"))
            snapping.gather_loose_ends(graph, source.shape, nodes[source])
    of_feeders = [each for each in sources if each not in nodes and each.get("feeder")]
    nodes |= _feeder_heads(graph, of_feeders, [node.root for node in nodes.values()], report)
    for yard in yards:
        if yard not in nodes and (node := snapping.gather_loose_ends(graph, yard.shape, None)):
            nodes[yard] = node
    stranded = [each for each in sources if each not in nodes]
    for source, why in zip(stranded, snapping.why_unconnected(graph, stranded), strict=True):
        if not nodes:
            advice = "; give a larger --snap-m, or move it onto the line" if source.shape else ""
            raise InputError(f"no source is on a line: {source.name} {why}{advice}", source.origin)
        report.find("unconnected", source, f"{{}} {why}, and is left out.")
    return {each: nodes[each] for each in sources if each in nodes}


def breakers_as_sources(graph: Graph, unplaced: Sequence[Feature], report: Report) -> list[Feature]:
    """Return a source for each closed breaker at which a line begins."""
    heads: dict[Feature, dict[str, str]] = {}
    breakers = [each for each in unplaced if each.get("kind") == "breaker"]
    nearest = graph.nearest_lines([each.shape for each in breakers], graph.snap_m)
    for breaker, near in zip(breakers, nearest, strict=True):
        is_at_end = near and any(graph.is_beside(node, breaker) for node in near[0].ends)
        if is_at_end and len(graph.tree.query(breaker.shape, "dwithin", graph.snap_m)) == 1:
            heads[breaker] = {}
    for edge in graph.edges:
        if edge.feature.get("kind") == "breaker" and (loose := [n for n in edge.ends if n.is_loose and n.id]):
            heads[edge.feature] = {"bus": loose[0].id}
    sources = [
        Feature("sources", values, each.origin, each.point, each.name)
        for each, values in heads.items()
        if not each.get("normally_open")
    ]
    if not sources:
        raise InputError(
            "this GIS has lines, but nothing says where their supply comes from; give its layer of sources "
            "or substations with them, in one folder or zip, or name the one that holds them with --profile"
        )
    report.warnings.append(
        f"No layer holds sources, so each breaker at a line's end is taken as one ({len(sources):,})."
    )
    return sources


def busbars(nodes: Sequence[Node], in_use: Collection[Node]) -> dict[Node, Node]:
    """Return, for the node of each source, the node of its switchyard that is behind the breakers.

    Feeders are often said to start after their breaker, which then would protect nothing. Those that closed
    switches join come to share one node.
    """
    found: dict[Node, Node] = {}
    for start in (node for node in nodes if node not in found):
        yard = _reached(start, lambda edge: not edge.open_ends)
        breakers_by_section: dict[Node, int] = {}
        seen: set[Node] = set()
        for node in (each for each in yard if each not in seen):
            section = _reached(node, lambda edge: not (edge.open_ends or _is_breaker(edge)))
            seen.update(section)
            edges = [edge for each in section for edge in each.edges]
            if all(edge.feature.role == "devices" for edge in edges) and not any(
                n in in_use for n in section
            ):
                breakers_by_section[node] = sum(_is_breaker(edge) and not edge.open_ends for edge in edges)
        own = [node for node in yard if node in nodes]
        is_behind = len(own) == 1 and start in breakers_by_section
        best = max(breakers_by_section, key=breakers_by_section.__getitem__, default=start)
        found |= dict.fromkeys(own, start if is_behind else best)
    return found


def _is_breaker(edge: Edge) -> bool:
    return edge.feature.get("kind") in HEAD_DEVICES


def _reached(start: Node, passes: Callable[[Edge], bool]) -> list[Node]:
    """Return the nodes that such switches join to it, with no line between."""
    reached = {start: None}
    queue = [start]
    for node in queue:
        for edge in node.edges:
            if edge.feature.role == "devices" and passes(edge) and edge.other(node) not in reached:
                reached[edge.other(node)] = None
                queue.append(edge.other(node))
    return queue


def _feeder_heads(
    graph: Graph, sources: Sequence[Feature], supplied: Sequence[Node], report: Report
) -> dict[Feature, Node]:
    """Put each at a loose end of its own feeder: at a breaker, or the nearest to the substation."""
    if not sources:
        return {}
    parts, loose_ends, heads = (
        snapping.connected_parts(graph, supplied, through_open=False),
        defaultdict(list),
        {},
    )
    for node in graph.nodes():
        if (
            node.is_loose
            and not node.edges[0].open_ends
            and not (supplied and parts.connected(node, supplied[0]))
        ):
            loose_ends[node.edges[0].feature.get("feeder")].append(node)
    for source in sources:
        ends = loose_ends.pop(source.get("feeder"), [])
        candidates = [node for node in ends if node.edges[0].feature.get("kind") == "breaker"]
        if at := source.xy:
            candidates = sorted(candidates or ends, key=lambda node: math.dist(at, node.xy or (math.inf, 0)))
        if candidates:
            heads[source] = head = candidates[0]
            reason = f"{{}} is at no node of the network, so is put at {head.edges[0].feature.name}."
            report.find("estimated", source, reason, head.xy)
    return heads
