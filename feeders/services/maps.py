"""What the map draws: a network's geometry, cached by its version, and a page's overlay on it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from feeders.engine.feeders import find_feeders
from feeders.engine.layout import Layout, branch_ends, lay_out
from feeders.engine.topology import NONE, Topology
from feeders.models import Branch, Device, Ied, Network, Source
from feeders.services.snapshots import CACHED_NETWORKS, Snapshot, snapshot

GRID = 1_000_000  # positions travel as whole numbers up to this

MarkerStyle = Literal["meter_used", "meter_rejected", "meter_silent", "ranked", "confirmed", "crew", "point"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Marker:
    """At `bus`, or at `fraction` of the way along `branch` from its from-bus."""

    style: MarkerStyle
    label: str = ""  # its tooltip
    bus: str | None = None
    branch: str | None = None
    fraction: float = 0.5
    number: int | None = None  # written inside a ranked place or a crew
    url: str = ""
    legend: str = ""  # instead of the style's usual wording


@dataclass(frozen=True, slots=True, kw_only=True)
class Scale:
    """A sequential colour scale. Its ends default to the least and the greatest value.

    A log scale leaves uncoloured what is below its low end, by default a thousandth of the greatest value.
    """

    title: str = ""
    is_log: bool = False
    low: float | None = None
    high: float | None = None
    is_percent: bool = False  # the values are fractions, shown as percentages
    unit: str = ""
    digits: int = 3  # significant
    low_is_worse: bool = False  # as with voltage: the strong colour goes to the low end


@dataclass(frozen=True, slots=True, kw_only=True)
class Overlay:
    """Names match whatever their case, and those that the network no longer has are left out."""

    values: Mapping[str, float] = field(default_factory=dict)  # by branch; with none, colour is by feeder
    scale: Scale = Scale()
    bus_values: Mapping[str, float] = field(default_factory=dict)  # drawn as dots
    bus_scale: Scale = Scale()
    focus: Collection[str] | None = None  # branches; the others are faint
    zoom_to: Collection[str] | None = None  # branches; by default the focus
    open_devices: Collection[str] | None = None  # by default as they are now
    markers: Sequence[Marker] = ()


_laid_out = lru_cache(CACHED_NETWORKS)(lay_out)


def layout_of(of: Snapshot) -> Layout:
    """The same however the network is switched."""
    return _laid_out(of.normal)


def drawing(network: Network, overlay: Overlay | None = None, *, as_planned: bool = False) -> dict[str, Any]:
    """All that the map's script needs, with elements referred to by their positions in the lists.

    `as_planned`, every switch is in its normal state.
    """
    current = snapshot(network).as_planned if as_planned else snapshot(network)
    return {**_geometry(current, network.pk), **_overlaid(current, overlay or Overlay())}


def feeder_numbers(of: Snapshot) -> list[int]:
    """For each branch, the position in `of.feeders` of the one that now feeds it, or NONE."""
    topology = of.topology()
    numbers = np.full(len(topology.parent), NONE)
    for number, feeder in enumerate(of.feeders):
        numbers[topology.below(feeder.top)] = number
    return numbers[topology.first_branch :].tolist()


def feeder_in_focus(network: Network, name: str) -> Overlay:
    """As it is fed now, or normally if it is off. The whole network if it has no such feeder."""
    current = snapshot(network)
    for topology in (current.topology(), current.normal):
        tops = [feeder.top for feeder in find_feeders(topology) if feeder.name.lower() == name.lower()]
        below = sorted(vertex for top in tops for vertex in topology.below(top).tolist())
        if branches := [topology.branch_at(each).name for each in below if each >= topology.first_branch]:
            return Overlay(focus=branches)
    return Overlay()


@lru_cache(CACHED_NETWORKS)
def _geometry(of: Snapshot, network_id: int) -> dict[str, Any]:
    topology, elements, layout = of.topology(), of.elements, layout_of(of)
    xy = layout.xy - layout.xy.min(axis=0) if len(layout.xy) else layout.xy
    span = float(xy.max(initial=0.0)) or 1.0
    ids = {
        model: dict(model.objects.filter(network=network_id).values_list("name", "pk"))
        for model in (Branch, Device, Source, Ied)
    }
    branches = zip(
        elements.branches,
        branch_ends(topology).tolist(),
        feeder_numbers(of),
        (topology.enter[topology.first_branch :] != NONE).tolist(),
        strict=True,
    )
    return {
        "basis": layout.basis,
        "kmPerUnit": span / GRID if layout.basis == "geographic" else None,
        "buses": np.rint(xy * GRID / span).astype(int).tolist(),
        "feeders": [feeder.name for feeder in of.feeders],
        "branches": [
            [b.name, ids[Branch].get(b.name), *ends, b.kind, b.length_km and round(b.length_km, 4), *supply]
            for b, ends, *supply in branches
        ],
        "devices": [
            [d.name, ids[Device].get(d.name), _branch_number(topology, d.branch), d.end, d.kind]
            for d in elements.devices
        ],
        "sources": [[s.name, ids[Source].get(s.name), topology.bus(s.bus)] for s in elements.sources],
        "ieds": [[i.name, ids[Ied].get(i.name), topology.bus(i.bus), i.kind] for i in of.ieds.values()],
    }


def _overlaid(of: Snapshot, overlay: Overlay) -> dict[str, Any]:
    topology = of.topology()
    opened = of.open_devices if overlay.open_devices is None else {n.lower() for n in overlay.open_devices}

    def numbered(names: Collection[str] | None) -> list[int] | None:
        numbers = (_branch_number(topology, name) for name in names or ())
        return None if names is None else [number for number in numbers if number is not None]

    return {
        "open": [number for number, d in enumerate(of.elements.devices) if d.name.lower() in opened],
        "focus": numbered(overlay.focus),
        "zoomTo": numbered(overlay.zoom_to),
        "scale": asdict(overlay.scale),
        "values": [
            [number, float(value)]
            for name, value in overlay.values.items()
            if (number := _branch_number(topology, name)) is not None and math.isfinite(value)
        ],
        "busScale": asdict(overlay.bus_scale),
        "busValues": [
            [topology.bus(name), name, float(value)]
            for name, value in overlay.bus_values.items()
            if name.lower() in topology.buses
        ],
        "markers": [placed for marker in overlay.markers if (placed := _placed(topology, marker))],
    }


def _placed(topology: Topology, marker: Marker) -> dict[str, Any] | None:
    bus, branch = topology.buses.get((marker.bus or "").lower()), _branch_number(topology, marker.branch)
    if bus is None and branch is None:
        return None
    return {**asdict(marker), "bus": bus, "branch": branch, "fraction": float(marker.fraction)}


def _branch_number(topology: Topology, name: str | None) -> int | None:
    vertex = topology.branches.get((name or "").lower())
    return None if vertex is None else vertex - topology.first_branch
