"""What the map draws: a network's geometry, cached by its version, and a page's overlay on it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from feeders.engine.customers_off import lost_phases
from feeders.engine.feeders import find_feeders
from feeders.engine.layout import Layout, branch_ends, lay_out
from feeders.engine.operations import Switch, SwitchState
from feeders.engine.phases import ALL, branch_phases, letters_of
from feeders.engine.topology import NONE, Topology
from feeders.models import Ied, Network, Source
from feeders.services import supply
from feeders.services.snapshots import CACHED_NETWORKS, Snapshot, Wiring, snapshot

GRID = 1_000_000  # positions travel as whole numbers up to this

MarkerStyle = Literal[
    "meter_used", "meter_rejected", "meter_silent", "ranked", "confirmed", "crew", "point", "problem"
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Marker:
    """It stands at the first of these that the map can place.

    `longitude` and `latitude`; `device`; `load`; `bus`; `fraction` of the way along `branch` from its
    from-bus. A link or button on the page with `data-map-focus="KEY"` takes the map to the marker of that `key`.
    """

    style: MarkerStyle
    label: str = ""  # its tooltip
    key: str = ""
    longitude: float | None = None
    latitude: float | None = None
    device: str | None = None
    load: str | None = None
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
    state: SwitchState | None = None  # instead of `open_devices`, with phases, cuts and jumpers
    markers: Sequence[Marker] = ()
    open_at: str = ""  # the key of a marker to open on


_laid_out = lru_cache(CACHED_NETWORKS)(lay_out)


def layout_of(of: Snapshot) -> Layout:
    """The same however the network is switched."""
    return _laid_out(of.normal)


def drawing(network: Network, overlay: Overlay | None = None, *, as_planned: bool = False) -> dict[str, Any]:
    """All that the map's script needs, with elements referred to by their positions in the lists.

    `as_planned`, every switch is in its normal state.
    """
    overlay = overlay or Overlay()
    shown = _as_shown(snapshot(network).as_planned if as_planned else snapshot(network), overlay)
    geometry = _geometry(shown.wiring, network.pk)
    return {**geometry, **_supply(shown, geometry["branches"]), **_overlaid(shown.normal, overlay)}


def feeder_numbers(of: Snapshot) -> list[int]:
    """For each branch, the position in `of.feeders` of the one that now feeds it, or NONE."""
    topology = of.radial
    numbers = np.full(len(topology.parent), NONE)
    for number, feeder in enumerate(of.feeders):
        numbers[topology.below(feeder.top)] = number
    return numbers[topology.first_branch : len(of.normal.parent)].tolist()


def feeder_in_focus(network: Network, name: str) -> Overlay:
    """As it is fed now, or normally if it is off. The whole network if it has no such feeder."""
    current = snapshot(network)
    for topology in (current.radial, current.normal):
        tops = [feeder.top for feeder in find_feeders(topology) if feeder.name.lower() == name.lower()]
        below = sorted(vertex for top in tops for vertex in topology.below(top).tolist())
        if branches := [topology.branch_at(each).name for each in below if each >= topology.first_branch]:
            return Overlay(focus=branches)
    return Overlay()


def _as_shown(current: Snapshot, overlay: Overlay) -> Snapshot:
    normal = current.normal
    if overlay.state is not None:
        return current.with_state({s: p for s, p in overlay.state.items() if current.wiring.has(s)})
    if overlay.open_devices is None:
        return current
    opened = {name.lower() for name in overlay.open_devices} & normal.devices.keys()
    differing = sorted(opened ^ normal.open_devices)
    return current.with_state({Switch("device", name): ALL * (name in opened) for name in differing})


@lru_cache(CACHED_NETWORKS)
def _geometry(wiring: Wiring, network_id: int) -> dict[str, Any]:
    topology, elements, layout = wiring.normal, wiring.elements, _laid_out(wiring.normal)
    xy = layout.xy - layout.xy.min(axis=0) if len(layout.xy) else layout.xy
    span = float(xy.max(initial=0.0)) or 1.0
    source_ids, ied_ids = (
        dict(model.objects.filter(network=network_id).values_list("name", "pk")) for model in (Source, Ied)
    )
    return {
        "basis": layout.basis,
        "kmPerUnit": span / GRID if layout.basis == "geographic" else None,
        "buses": np.rint(xy * GRID / span).astype(int).tolist(),
        "branches": [
            [b.name, wiring.branch_ids[b.name.lower()], *ends, b.kind, b.length_km and round(b.length_km, 4)]
            for b, ends in zip(elements.branches, branch_ends(topology).tolist(), strict=True)
        ],
        "devices": [
            [d.name, wiring.device_ids[d.name.lower()], _branch_number(topology, d.branch), d.end, d.kind]
            for d in elements.devices
        ],
        "sources": [[s.name, source_ids.get(s.name), topology.bus(s.bus)] for s in elements.sources],
        "ieds": [[i.name, ied_ids.get(i.name), topology.bus(i.bus), i.kind] for i in wiring.ieds.values()],
    }


def _supply(of: Snapshot, branches: list[list[Any]]) -> dict[str, Any]:
    """What depends on the switch state. Each branch gains its feeder, and whether any phase is energized."""
    normal, first = of.normal, of.normal.first_branch
    is_energized = (of.as_operated.enter[first : len(normal.parent)] != NONE).tolist()
    off_normal = supply.off_normal(of)
    partly_off = []
    by_phase = any(each.phases or each.switch.kind == "jumper" for each in off_normal)
    for vertex, lost in lost_phases(of.tracer, of.state).items() if by_phase else ():
        if vertex >= first and is_energized[vertex - first]:
            carried = branch_phases(normal.branch_at(vertex))
            if not carried & ~lost:
                is_energized[vertex - first] = False
            elif carried & lost:
                partly_off.append([vertex - first, letters_of(carried & lost)])
    devices = {name: number for number, name in enumerate(normal.devices)}
    supplied = zip(branches, feeder_numbers(of), is_energized, strict=True)
    return {
        "feeders": [feeder.name for feeder in of.feeders],
        "branches": [[*branch, feeder, energized] for branch, feeder, energized in supplied],
        "partlyOff": partly_off,
        "open": sorted(devices[name] for name in of.open_devices),
        "partlyOpen": [
            [devices[each.switch.name], letters_of(of.state[each.switch])]
            for each in off_normal
            if each.switch.kind == "device" and each.phases
        ],
        "cuts": [[_branch_number(normal, e.name), e.wording] for e in off_normal if e.switch.kind == "cut"],
        "jumpers": [
            [*map(normal.bus, each.switch[1:]), each.wording]
            for each in off_normal
            if each.switch.kind == "jumper"
        ],
    }


def _overlaid(topology: Topology, overlay: Overlay) -> dict[str, Any]:
    def numbered(names: Collection[str] | None) -> list[int] | None:
        numbers = (_branch_number(topology, name) for name in names or ())
        return None if names is None else [number for number in numbers if number is not None]

    return {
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
