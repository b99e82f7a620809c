"""What the map draws over a network's shapes: how its state differs from normal, and a page's overlay.

Branches and devices go by their ids, and places by their positions in Web Mercator's unit square.
"""

import math
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

import numpy as np

from feeders.engine.caching import network_cache
from feeders.engine.customers_off import lost_phases
from feeders.engine.geometry import Geometry
from feeders.engine.layout import Points
from feeders.engine.operations import Switch
from feeders.engine.phases import ALL, branch_phases, letters_of
from feeders.engine.topology import NONE
from feeders.models import Network
from feeders.services import supply
from feeders.services.maps.overlays import Marker, Overlay
from feeders.services.maps.shapes import feeder_numbers, geometry
from feeders.services.snapshots import Snapshot, Wiring, snapshot

CACHED_STATES = 8
NORMAL_STATE: dict[str, Any] = {
    key: [] for key in ("branches", "partlyOff", "open", "closed", "partlyOpen", "cuts", "jumpers")
}


def drawing(network: Network, overlay: Overlay | None = None, *, as_planned: bool = False) -> dict[str, Any]:
    """Return the switch state and the overlay. `as_planned`, every switch is in its normal state."""
    overlay = overlay or Overlay()
    shown = _as_shown(snapshot(network).as_planned if as_planned else snapshot(network), overlay)
    return {**_switched(shown), **_overlaid(shown, overlay), "switches": switches_as_text(shown)}


def present_state(network: Network, known: Overlay | None) -> dict[str, Any]:
    """Return the switch state as it is now, with what is `known` of outages beyond the log."""
    if known is None and not network.operations.exists():
        return NORMAL_STATE  # with no wait for the network to be read
    logged = snapshot(network)
    shown = _as_shown(logged, known or Overlay())
    return {
        **_switched(shown),
        "switches": switches_as_text(shown),
        "predicted": sorted(
            shown.wiring.device_ids[switch.name]
            for switch, open_phases in shown.state.items()
            if switch.kind == "device" and open_phases & ~logged.state.get(switch, 0)
        ),
        "outages": _placed(geometry(shown.normal), known.markers if known else ()),
    }


def switches_as_text(of: Snapshot) -> str:
    """Return the state in the form that `with_switches` reads, short enough for an address."""
    wiring, words = of.wiring, []
    for switch, open_phases in of.state.items():
        if switch.kind == "jumper":
            words.append(f"j{wiring.bus_ids[switch.name]}-{wiring.bus_ids[switch.other]}-{open_phases}")
        else:
            ids = wiring.device_ids if switch.kind == "device" else wiring.branch_ids
            words.append(f"{switch.kind[0]}{ids[switch.name]}-{open_phases}")
    return ".".join(words) or "normal"


def with_switches(current: Snapshot, text: str) -> Snapshot:
    """Return the network in the state of that text, less what is no longer in service."""
    state = {}
    for word in text.split(".") if text != "normal" else ():
        *ids, open_phases = map(int, word[1:].split("-"))
        columns = {"d": (ids[0], None, None, None), "c": (None, ids[0], None, None)}
        if switch := current.wiring.switch_with_ids(*columns.get(word[0], (None, None, ids[0], ids[-1]))):
            state[switch] = open_phases
    return current.with_state(state)


def _as_shown(current: Snapshot, overlay: Overlay) -> Snapshot:
    normal = current.normal
    if overlay.state is not None:
        return current.with_state({s: p for s, p in overlay.state.items() if current.wiring.has(s)})
    if overlay.open_devices is None:
        return current
    opened = {name.lower() for name in overlay.open_devices} & normal.devices.keys()
    differing = sorted(opened ^ normal.open_devices)
    return current.with_state({Switch("device", name): ALL * (name in opened) for name in differing})


def _switched(of: Snapshot) -> dict[str, Any]:
    return _differences(of.wiring, frozenset(of.state.items())) if of.state else NORMAL_STATE


@network_cache(CACHED_STATES)
def _differences(wiring: Wiring, state: frozenset[tuple[Switch, int]]) -> dict[str, Any]:
    of = Snapshot(0, wiring, dict(sorted(state)))
    normal, drawn, ids = of.normal, geometry(of.normal), of.wiring.device_ids
    off_normal = supply.off_normal(of)
    devices = [each for each in off_normal if each.switch.kind == "device"]
    cuts = [each for each in off_normal if each.switch.kind == "cut"]
    jumpers = [each for each in off_normal if each.switch.kind == "jumper"]
    cut_places = drawn.along([normal.branch(each.name) - normal.first_branch for each in cuts], 0.5)
    return {
        **_resupplied(of, by_phase=bool(jumpers) or any(each.phases for each in off_normal)),
        "open": sorted(ids[name] for name in of.open_devices - normal.open_devices),
        "closed": sorted(ids[name] for name in normal.open_devices - of.open_devices),
        "partlyOpen": [[ids[e.switch.name], letters_of(of.state[e.switch])] for e in devices if e.phases],
        "cuts": [
            [at, each.wording] for each, at in zip(cuts, drawn.on_web_map(cut_places).tolist(), strict=True)
        ],
        "jumpers": [
            [*drawn.on_web_map(drawn.layout.xy[[*map(normal.bus, each.switch[1:])]]).tolist(), each.wording]
            for each in jumpers
        ],
    }


def _resupplied(of: Snapshot, *, by_phase: bool) -> dict[str, Any]:
    """List each branch whose supply is not as normal: name, id, feeder, and whether it is energized."""
    normal, first, planned = of.normal, of.normal.first_branch, of.as_planned
    is_energized = of.as_operated.enter[first : len(normal.parent)] != NONE
    partly_off = {}
    for vertex, lost in lost_phases(of.tracer, of.state).items() if by_phase else ():
        if vertex >= first and is_energized[vertex - first]:
            carried = branch_phases(normal.branch_at(vertex))
            if not carried & ~lost:
                is_energized[vertex - first] = False
            elif carried & lost:
                partly_off[vertex - first] = letters_of(carried & lost)
    now, usual = (
        np.array([*(feeder.name for feeder in each.feeders), ""], object)[feeder_numbers(each)]
        for each in (of, planned)
    )
    differs = (is_energized != (normal.enter[first:] != NONE)) | (now != usual)
    differs[list(partly_off)] = True
    numbers = np.flatnonzero(differs).tolist()
    names = (normal.elements.branches[number].name for number in numbers)
    return {
        "branches": [
            [name, of.wiring.branch_ids[name.lower()], now[number], bool(is_energized[number])]
            for number, name in zip(numbers, names, strict=True)
        ],
        "partlyOff": [
            [row, partly_off[number]] for row, number in enumerate(numbers) if number in partly_off
        ],
    }


def _overlaid(of: Snapshot, overlay: Overlay) -> dict[str, Any]:
    ids, normal, drawn = of.wiring.branch_ids, of.normal, geometry(of.normal)

    def identified(names: Collection[str] | None) -> list[int] | None:
        return None if names is None else sorted(ids[key] for name in names if (key := name.lower()) in ids)

    dots = {name: value for name, value in overlay.bus_values.items() if name.lower() in normal.buses}
    dot_places = drawn.on_web_map(drawn.layout.xy[[normal.bus(name) for name in dots]]).tolist()
    return {
        "focus": identified(overlay.focus),
        "zoomTo": identified(overlay.zoom_to),
        "scale": asdict(overlay.scale),
        "values": [
            [ids[name.lower()], float(value)]
            for name, value in overlay.values.items()
            if name.lower() in ids and math.isfinite(value)
        ],
        "busScale": asdict(overlay.bus_scale),
        "busValues": [
            [at, name, float(value)] for at, (name, value) in zip(dot_places, dots.items(), strict=True)
        ],
        "markers": _placed(drawn, overlay.markers),
        "colourBy": overlay.colour_by,
        "openAt": overlay.open_at,
    }


def _placed(drawn: Geometry, markers: Collection[Marker]) -> list[dict[str, Any]]:
    return [
        {
            "at": drawn.on_web_map(place)[0].tolist(),
            **{key: getattr(marker, key) for key in ("style", "label", "key", "number", "url", "legend")},
        }
        for marker in markers
        if (place := _place(drawn, marker)) is not None
    ]


def _place(drawn: Geometry, marker: Marker) -> Points | None:
    normal, layout = drawn.topology, drawn.layout
    degrees = np.array([[marker.longitude, marker.latitude]], float)
    if layout.basis == "geographic" and np.isfinite(degrees).all():
        return layout.placed(degrees)
    if device := normal.devices.get((marker.device or "").lower()):
        return drawn.device_places((device,))
    load = normal.loads.get((marker.load or "").lower())
    if (bus := normal.buses.get((load.bus if load else marker.bus or "").lower())) is not None:
        return layout.xy[[bus]]
    if (branch := normal.branches.get((marker.branch or "").lower())) is not None:
        return drawn.along([branch - normal.first_branch], marker.fraction)
    return None
