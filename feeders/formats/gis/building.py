"""A connected graph as the elements of a network, with its customers and assets."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import shapely

from feeders.engine.elements import (
    Bends,
    Branch,
    Bus,
    Device,
    Elements,
    Generator,
    Primitive,
    Regulator,
    Shunt,
    Source,
)
from feeders.engine.phases import mask_of, nodes_of
from feeders.formats.gis.branches import Impedances
from feeders.formats.gis.connecting import MAX_LOW_KV, Connector
from feeders.formats.gis.features import Feature
from feeders.formats.gis.feeder_heads import feeder_heads
from feeders.formats.gis.graph import Edge, Node
from feeders.formats.gis.layers import as_cells
from feeders.formats.gis.loads import Supplies
from feeders.formats.gis.plane import Plane
from feeders.formats.gis.report import NOUNS, Names, Report
from feeders.formats.reading import AssetRecord

MAX_POLE_OFFSET_M = 3.0  # from a pole to the line that it carries
_ASSET_CLASSES = {"transformers": "Distribution transformer", "poles": "Pole"}
_DEVICE_FIELDS = ("kind", "control", "normally_open", "switch_minutes", "success_probability")
_GENERATOR_FIELDS = ("kw_min", "kw_max", "kvar_min", "kvar_max", "grid_forming")


class Builder:
    """Names everything, and passes voltages, phases and feeder names down from the sources."""

    def __init__(
        self, features: Mapping[str, Sequence[Feature]], connector: Connector, plane: Plane, report: Report
    ) -> None:
        self._features, self._plane, self._report = features, plane, report
        self._order = connector.connect()
        self._graph, self._nodes = connector.graph, connector.nodes
        self._sources: dict[Node, list[Feature]] = defaultdict(list)
        for source in connector.sources:
            self._sources[self._nodes[source]].append(source)
        for load in features["loads"]:
            self._nodes.setdefault(load, Node(load.get("bus", ""), load.xy))
        self._external_ids: dict[Edge, str] = {}
        self._phases: dict[Edge, str] = {}
        self._name_edges()
        self._buses = self._name_nodes()
        self._pass_down()
        self.supplies = self._supplies()

    def elements(self, impedances: Impedances) -> Elements:
        edges = self._graph.edges
        return Elements(
            buses=tuple(self._bus_records()),
            sources=tuple(self._source_records()),
            branches=tuple(self._branches(impedances)),
            devices=tuple(self._devices()),
            loads=tuple(self.supplies.loads()),
            generators=tuple(
                Generator(**_identity(each), bus=self._nodes[each].name, **_given(each, _GENERATOR_FIELDS))
                for each in self._features["generators"]
                if each in self._nodes
            ),
            shunts=tuple(self._capacitors()),
            regulators=tuple(
                Regulator(**_identity(edge.feature), branch=edge.name)
                for edge in edges
                if edge.feature.role == "regulators" and edge.share == 1
            ),
        )

    def assets(self) -> Iterator[AssetRecord]:
        poles, names = self._features["poles"], Names()
        on = {edge.feature: edge for edge in self._graph.edges if edge.feature.role == "transformers"}
        reach_m = max(self._graph.snap_m, MAX_POLE_OFFSET_M)
        nearest = self._graph.nearest_lines([each.shape for each in poles], reach_m)
        carried = {pole: near[0] for pole, near in zip(poles, nearest, strict=True) if near and near[0].name}
        features = [*on, *poles]
        points = [on[each].ends[1].xy if each.xy is None and each in on else each.xy for each in features]
        for each, at in zip(features, self._positions(points), strict=True):
            edge, year = on.get(each) or carried.get(each), each.get("installed_year")
            noun, external_id = NOUNS[each.role], each.get("external_id")
            longitude, latitude = at if at and self._plane.is_on_earth else (None, None)
            yield AssetRecord(
                names.take(each.name, noun),
                _ASSET_CLASSES[each.role],
                edge.name if edge else None,
                f"{noun}:{external_id}" if external_id else "",
                longitude=longitude,
                latitude=latitude,
                installed_on=each.get("installed_on", date(year, 7, 1) if year else None),
                origin=each.origin,
                **_given(each, ("rating_kva", "make", "model", "serial")),
            )

    def _name_edges(self) -> None:
        """A line's first piece keeps its name. Edges with no node ids are turned to run from the source."""
        pieces: dict[Feature, list[Edge]] = defaultdict(list)
        for edge, upstream in self._order:
            feature = edge.feature
            pieces[feature].append(edge)
            has_ids = feature.role in ("branches", "devices") and feature.get("from_bus")
            if edge.ends[0] is not upstream and not has_ids:
                edge.reverse()
        names, external_ids = Names(), Names()
        firsts = sorted((edges[0] for edges in pieces.values()), key=lambda edge: not edge.is_line)
        for edge in firsts:
            edge.name = names.take(edge.feature.name, NOUNS[edge.feature.role])
        later = [edge for edges in pieces.values() for edge in edges[1:]]
        for edge in later:
            edge.name = names.take(edge.feature.name)
        for edge in (*firsts, *later):
            if external_id := edge.feature.get("external_id"):
                prefix = "" if edge.is_line else f"{NOUNS[edge.feature.role]}:"
                self._external_ids[edge] = external_ids.take(prefix + external_id)

    def _name_nodes(self) -> dict[Node, Feature]:
        """Name a node with no id after its source or its feeding edge. Return where each was read."""
        read_at = {node: edge.feature for edge in reversed(self._graph.edges) for node in edge.ends}
        read_at = {node: read_at[node] for node in self._graph.nodes()}
        for feature, node in self._nodes.items():
            read_at.setdefault(node, feature)
        names = Names()
        for node in sorted(read_at, key=lambda node: not node.id):
            if node.id or node in self._sources:
                wanted = node.id or self._sources[node][0].name
            elif node.feeding:
                wanted = (
                    f"{node.feeding.name}_{'lv' if node.feeding.feature.role == 'transformers' else 'end'}"
                )
            else:
                wanted = f"{node.edges[0].name if node.edges else read_at[node].name}_start"
            node.name = names.take(wanted)
        return read_at

    def _pass_down(self) -> None:
        for node, sources in self._sources.items():
            stated = [each.get("kv") for each in (*sources, *(edge.feature for edge in node.edges))]
            node.kv = next(filter(None, stated), node.kv)
        for edge, upstream in self._order:
            feature, beyond = edge.feature, edge.other(upstream)
            inherited = "" if edge.is_line else self._phases_at(upstream)
            self._phases[edge] = feature.get("phases", inherited)
            if beyond.feeding is edge:
                beyond.kv = beyond.kv or feature.get("secondary_kv") or upstream.kv or feature.get("kv")

    def _phases_at(self, node: Node) -> str:
        return self._phases.get(node.feeding, "") if node.feeding else ""

    def _supplies(self) -> Supplies:
        supplies = Supplies(self._report)
        for load in self._features["loads"]:
            node = self._nodes[load]
            supplies.add(load, load.name, node, load.get("phases", self._phases_at(node)))
        for edge in self._graph.edges:
            is_last = edge.ends[1].is_loose or edge.feature.get("secondary_kv", 0) <= MAX_LOW_KV
            if edge.feature.role == "transformers" and is_last:
                supplies.add(edge.feature, edge.feature.name, edge.ends[1], self._phases[edge])
        for customer in self._features["services"]:
            if tap := self._nodes.get(customer):
                supplies.add_service(customer, tap, self._phases_at(tap))
        return supplies

    def _positions(self, points: Sequence[tuple[float, float] | None]) -> list[list[float] | None]:
        placed = iter(self._plane.positions(np.array([xy for xy in points if xy]).reshape(-1, 2)).tolist())
        return [next(placed) if xy else None for xy in points]

    def _bus_records(self) -> Iterator[Bus]:
        axes = ("longitude", "latitude") if self._plane.is_on_earth else ("x", "y")
        positions = self._positions([node.xy for node in self._buses])
        for (node, feature), at in zip(self._buses.items(), positions, strict=True):
            place: dict[str, Any] = dict(zip(axes, at or (), strict=False))
            external_id = node.name if node.id else ""
            yield Bus(name=node.name, external_id=external_id, kv=node.kv, origin=feature.origin, **place)

    def _source_records(self) -> Iterator[Source]:
        """Feeders that start at one busbar share a source."""
        for node, (first, *_) in self._sources.items():
            yield Source(**_identity(first), bus=node.name, kv=node.kv, **_given(first, ("voltage_pu",)))

    def _branches(self, impedances: Impedances) -> Iterator[Branch]:
        edges, heads = self._graph.edges, feeder_heads(self._order, self._sources)
        shapes = as_cells([edge.shape for edge in edges])
        for edge, km, bends in zip(edges, self._plane.lengths_km(shapes), self._bends(shapes), strict=True):
            role, phases = edge.feature.role, self._phases[edge]
            if role == "branches":
                values = impedances.of_line(edge, km, phases)
            elif role == "transformers":
                values = impedances.of_transformer(edge, phases)
            else:
                values = {"kind": "link" if role == "devices" else "transformer"}
            yield Branch(
                name=edge.name,
                external_id=self._external_ids.get(edge, ""),
                origin=edge.feature.origin,
                from_bus=edge.ends[0].name,
                to_bus=edge.ends[1].name,
                phases=phases,
                feeder_name=edge.feature.get("feeder_name") or heads.get(edge, ""),
                bends=bends,
                **values,
            )

    def _bends(self, shapes: Any) -> Iterator[Bends]:
        points = self._plane.positions(shapely.get_coordinates(shapes))
        start = 0
        for count in shapely.get_num_coordinates(shapes).tolist():
            yield (
                tuple((x, y) for x, y in points[start + 1 : start + count - 1].tolist()) if count > 2 else ()
            )
            start += count

    def _devices(self) -> Iterator[Device]:
        names, edges = Names(), self._graph.edges
        for edge in edges:
            for each, end in edge.devices:
                names.take(each.name)
                yield Device(
                    **_identity(each),
                    branch=edge.name,
                    end="to" if end else "from",
                    **_given(each, _DEVICE_FIELDS),
                )
        for edge in edges:
            if edge.feature.get("fused") and not edge.devices:
                name, external_id = names.take(f"{edge.feature.name}_fuse"), self._external_ids.get(edge, "")
                yield Device(
                    name=name,
                    external_id=external_id,
                    origin=edge.feature.origin,
                    branch=edge.name,
                    kind="fuse",
                )

    def _capacitors(self) -> Iterator[Shunt]:
        """A GIS does not say whether a bank is on, so each counts as switched."""
        for each in self._features["capacitors"]:
            node = self._nodes.get(each)
            if node and node.kv and each.get("kvar"):
                nodes = nodes_of(mask_of(each.get("phases", self._phases_at(node))))
                siemens = each.get("kvar") / len(nodes) / 1000 / (node.kv / math.sqrt(3)) ** 2
                primitive = Primitive(nodes, (), 1j * siemens * np.eye(len(nodes)))
                yield Shunt(**_identity(each), bus=node.name, primitive=primitive, is_switched=True)
            elif node:
                self._report.find("not_read", each, "{} has no rating or no voltage, and is left out.")


def _identity(feature: Feature) -> dict[str, Any]:
    return {"name": feature.name, "external_id": feature.get("external_id", ""), "origin": feature.origin}


def _given(feature: Feature, names: Sequence[str]) -> dict[str, Any]:
    return {name: feature.values[name] for name in names if name in feature.values}
