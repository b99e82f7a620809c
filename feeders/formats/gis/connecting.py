"""From the features of a GIS to a graph: by node ids where there are any, and else by position."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from feeders.formats.gis import placing, snapping, sources
from feeders.formats.gis.features import Feature
from feeders.formats.gis.graph import Edge, Graph, Node
from feeders.formats.gis.lines import add_lines, are_lines, locate_nodes
from feeders.formats.gis.report import Report
from foundation.errors import InputError

MAX_LOW_KV = 1.0
_AT_ONE_NODE = ("loads", "generators", "capacitors", "services")


class Connector:
    """After `connect`, `nodes` has the node of each source, load, generator, capacitor and service."""

    def __init__(self, features: Mapping[str, Sequence[Feature]], snap_m: float, report: Report) -> None:
        self.graph = Graph(snap_m)
        self.nodes: dict[Feature, Node] = {}
        self.sources: list[Feature] = []
        self._features, self._report = features, report
        self._on_lines: list[Feature] = []  # equipment that is known by its point or by one node

    def connect(self) -> list[tuple[Edge, Node]]:
        """Return each edge with its upstream node, parents first."""
        graph = self.graph
        self._add_edges()
        given = self._features["sources"] or sources.breakers_as_sources(graph, self._on_lines, self._report)
        self.nodes = sources.attach_sources(graph, given, self._report)
        self.sources = list(self.nodes)
        spurs = self._add_inline_transformers()
        self._snap()
        self._attach(self._on_lines)
        for device in self._on_lines:
            if device in self.nodes and device.shape is not None and graph.lines:
                snapping.gather_loose_ends(graph, device.shape, self.nodes[device])
        self._attach([*spurs, *(each for role in _AT_ONE_NODE for each in self._features[role])])
        self._name_nodes()
        graph.split_lines()
        self.nodes = {feature: node.root for feature, node in self.nodes.items()}
        self._drop_stubs()
        for transformer in spurs:
            primary = self.nodes.pop(transformer, None) or Node(xy=transformer.xy)
            graph.add(Edge(transformer, [primary, Node(xy=transformer.xy or primary.xy)]))
        self._place_equipment()
        self._move_sources_to_busbars()
        return graph.trace(self._source_nodes())

    def _source_nodes(self) -> list[Node]:
        return [self.nodes[each].root for each in self.sources]

    def _add_edges(self) -> None:
        graph, features = self.graph, self._features
        for bus in features["buses"]:
            node = graph.node(bus.name)
            node.xy, node.kv = bus.xy, bus.get("kv")
        equipment = [*features["devices"], *features["regulators"]]
        drawn = [each for each, is_line in zip(equipment, are_lines(equipment), strict=True) if is_line]
        for line in add_lines(graph, [*features["branches"], *drawn]):
            self._report.find(
                "unconnected", line, "{} has neither a geometry nor two nodes, and is left out."
            )
        if not graph.edges:
            raise InputError("no line has a geometry, or the ids of its two nodes, so there is no network")
        has_ids, is_drawn, links = any(node.id for node in graph.nodes()), set(drawn), []
        for each in equipment:
            ids = each.get("from_bus", "").lower(), each.get("to_bus", "").lower()
            if each not in is_drawn and has_ids and all(ids) and ids[0] != ids[1]:
                ends = [graph.node(each.get("from_bus")), graph.node(each.get("to_bus"))]
                links.append(graph.add(Edge(each, ends, devices=((each, 0),) * (each.role == "devices"))))
            elif each not in is_drawn:
                self._on_lines.append(each)
        heads = {graph.known(each.get("bus")) for each in features["sources"]}
        lone = [link for link in links if all(node.is_loose and node not in heads for node in link.ends)]
        for link in lone:
            nodes = " and ".join(node.id for node in link.ends)
            self._report.find("unconnected", link.feature, f"{{}} is left out: nothing else ends at {nodes}.")
        graph.remove(lone)
        locate_nodes(graph)

    def _add_inline_transformers(self) -> list[Feature]:
        """Add those that have lines on both sides. Return the others, which supply only customers."""
        graph, spurs, parts = self.graph, [], None
        for each in self._features["transformers"]:
            first, second = graph.known(each.get("from_bus")), graph.known(each.get("to_bus"))
            if first and second and first is not second:
                # Low-voltage nodes are often numbered apart, and may repeat the id of any other.
                parts = parts or snapping.connected_parts(graph, self._source_nodes())
                if parts.merge(first, second) or each.get("secondary_kv", 0) > MAX_LOW_KV:
                    graph.add(Edge(each, [first, second]))
                    continue
            spurs.append(each)
        return spurs

    def _snap(self) -> None:
        for touch in snapping.snap(self.graph, self._source_nodes()):
            reason = f"{{}} is joined to node {touch.node.id}, which is {touch.distance_m:.1f} m from it"
            reason += ": by their ids, one of them would have no supply."
            self._report.find("estimated", touch.line.feature, reason, touch.node.xy)
        if ties := snapping.join_open_ties(self.graph):
            self._report.warnings.append(
                f"Open switches that end at another feeder's line are taken as ties to it ({len(ties):,})."
            )

    def _attach(self, features: Sequence[Feature]) -> None:
        graph, by_position = self.graph, []
        lines = {edge.feature.name.lower(): edge for edge in reversed(graph.edges) if edge.is_line}
        for each in features:
            ids = [each.get(name) for name in ("bus", "from_bus", "to_bus")]
            if line := lines.get(each.get("branch", "").lower()):
                # Its point is surer than its end, since the line may be drawn either way.
                is_drawn = each.shape is not None and line.shape is not None
                is_drawn = is_drawn and (not each.get("end") or line.shape.dwithin(each.shape, graph.snap_m))
                at_end = line.ends[each.get("end") == "to"]
                self.nodes[each] = graph.node_on(line, each.point) if is_drawn else at_end
            elif node := next(filter(None, map(graph.known, ids)), None):
                self.nodes[each] = node
            else:
                by_position.append(each)
        nearest = graph.nearest_lines([each.shape for each in by_position], graph.snap_m)
        for each, near in zip(by_position, nearest, strict=True):
            if near:
                self.nodes[each] = graph.node_on(near[0], each.point)
                graph.give_id(self.nodes[each], each.get("bus"))
        stranded = [each for each in by_position if each not in self.nodes and each.role != "customers"]
        for each, why in zip(stranded, snapping.why_unconnected(graph, stranded), strict=True):
            outcome = "so has no supply" if each.role in ("transformers", "loads") else "and is left out"
            self._report.find("unconnected", each, f"{{}} {why}, {outcome}.")

    def _name_nodes(self) -> None:
        """Give nodes that geometry made the ids of the points that lie on them."""
        graph = self.graph
        buses = [each for each in self._features["buses"] if not graph.known(each.name)]
        for bus, near in zip(buses, graph.nearest_lines([b.shape for b in buses], graph.snap_m), strict=True):
            for _, node in graph.stops(near[0]) if near else ():
                if not node.id and graph.is_beside(node, bus):
                    graph.give_id(node, bus.name)
                    node.kv = bus.get("kv")
                    break

    def _drop_stubs(self) -> None:
        """Leave out the drawn lines that have no length. Longer ones from a node to itself are reported."""
        graph = self.graph
        rings = [edge for edge in graph.lines if edge.ends[0] is edge.ends[1] and not edge.devices]
        if stubs := [edge for edge in rings if edge.shape.length <= 2 * graph.snap_m + snapping.EXACT_M]:
            graph.remove(stubs)
            self._report.warnings.append(f"Lines that begin where they end are left out ({len(stubs):,}).")

    def _place_equipment(self) -> None:
        """Put each device on an edge. The open ones come first, since they decide what is downstream."""
        waiting = [each for each in self._on_lines if each in self.nodes and self.nodes[each].edges]
        waiting = self._without_bypasses(waiting)
        waiting.sort(key=lambda each: (each.get("kind") != "fuse", each.name))
        self._share_head_breakers(waiting)
        for role, is_open in (("devices", True), ("devices", False), ("regulators", False)):
            batch = [
                each for each in waiting if (each.role, bool(each.get("normally_open"))) == (role, is_open)
            ]
            if batch:
                self.graph.trace(self._source_nodes())
            for each in batch:
                node = self.nodes.pop(each)
                edge, is_guess = placing.choose_edge(each, node)
                if role == "regulators":
                    self.graph.insert(each, node, edge)
                else:
                    edge.devices += ((each, edge.ends.index(node)),)
                if is_guess:
                    reason = f"{{}} stands at a junction, and is taken to be on {edge.feature.name}"
                    self._report.find("estimated", each, f"{reason}. Draw it a little way along its line.")

    def _without_bypasses(self, equipment: list[Feature]) -> list[Feature]:
        """Leave out the open switches at regulators and capacitors, which are theirs and not the line's."""
        owners = {
            node: each for each, node in self.nodes.items() if each.role in ("regulators", "capacitors")
        }
        kept = []
        for each in equipment:
            owner = owners.get(self.nodes[each])
            if owner and each.get("normally_open") and not each.get("branch"):
                reason = f"{{}} is open where {owner.name} stands, so is taken as its switch, and left out."
                self._report.find("estimated", each, reason)
            else:
                kept.append(each)
        return kept

    def _share_head_breakers(self, waiting: list[Feature]) -> None:
        """Put a source's one breaker before all of its lines, if nothing says which of them it is on."""
        at_node = defaultdict(list)
        for each in waiting:
            at_node[self.nodes[each]].append(each)
        for source in self.sources:
            node = self.nodes[source]
            if len(at_node[node]) == 1 < len(node.edges):
                device = at_node[node][0]
                is_placed = device.get("branch") or placing.edge_under(device, node.edges)
                if device.get("kind") in sources.HEAD_DEVICES and not is_placed:
                    waiting.remove(at_node.pop(node)[0])
                    self.nodes[source] = Node(xy=node.xy)
                    self.graph.add(Edge(device, [self.nodes[source], node], devices=((device, 0),)))

    def _move_sources_to_busbars(self) -> None:
        in_use = {node for feature, node in self.nodes.items() if feature.role != "sources"}
        moved = sources.busbars(self._source_nodes(), in_use)
        self.nodes |= {each: moved[self.nodes[each]] for each in self.sources}
