"""What lies upstream or downstream of an element, for the map, the API and the `trace` command."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from feeders.engine.caching import network_cache
from feeders.engine.topology import NONE, Topology, Vertices
from feeders.services.snapshots import Snapshot
from foundation.errors import InputError

Direction = Literal["upstream", "downstream"]


@dataclass(frozen=True, slots=True)
class Trace:
    """Elements are named, nearest first. An upstream trace has no loads."""

    direction: Direction
    source: str = ""
    branches: Sequence[str] = ()
    devices: Sequence[str] = ()
    loads: Sequence[str] = ()
    length_km: float = 0.0
    customers: int = 0
    kw: float = 0.0
    notes: Sequence[str] = ()


def trace(of: Snapshot, kind: str, name: str, direction: Direction) -> Trace:
    """Follow the supply as it is switched. What has none is traced as it is normally supplied."""
    topology, notes = of.as_operated, []
    if (start := _start(of, topology, kind, name)) == NONE:
        topology = of.normal
        if (start := _start(of, topology, kind, name)) != NONE:
            notes.append("No power flows through it. This is how it is normally supplied.")
    if start == NONE and kind == "device":  # an open tie, or one that closes a loop
        topology = of.as_operated
        edge = topology.edge_of(topology.devices[name.lower()])
        start = next(filter(topology.is_fed, edge), NONE)
        if start != NONE and direction == "downstream":
            why = "It closes a loop" if topology.is_closed(*edge) else "It is open"
            return Trace(direction, notes=[f"{why}, so nothing depends on it."])
    if start == NONE:
        return Trace(direction, notes=["No source reaches it."])

    if direction == "upstream":
        vertices, loads = _upstream(topology, start), []
        is_shared = len(vertices) > len(list(topology.path_up(start)))
        notes += ["Its supply has more than one way. All are shown."] * is_shared
    else:
        tops, closing = _downstream_tops(topology, start, is_at_bus=kind not in ("device", "branch"))
        vertices = np.concatenate([topology.below(top) for top in tops]).tolist()
        loads = [load for top in tops for load in topology.loads_below(top)]
        notes += ["Another way shares in the supply of this, or of a part of it."] * bool(closing)
    # The cuts and jumpers of a network as operated are no elements of the register.
    branches = [topology.branch_at(v) for v in vertices if topology.first_branch <= v < len(of.normal.parent)]
    devices = (device.name for vertex in vertices for device in topology.devices_at(vertex))
    own = name.lower() if kind == "device" else None
    return Trace(
        direction=direction,
        source=topology.source_of(start),
        branches=[branch.name for branch in branches],
        devices=[each for each in devices if each.lower() in of.normal.devices and each.lower() != own],
        loads=[load.name for load in loads],
        length_km=sum(branch.length_km or 0.0 for branch in branches),
        customers=sum(load.customers for load in loads),
        kw=sum(load.kw for load in loads),
        notes=notes,
    )


def _start(of: Snapshot, topology: Topology, kind: str, name: str) -> int:
    """Return the first vertex that is supplied through the element, or NONE."""
    key, elements = name.lower(), of.elements
    try:
        if kind == "device":
            return topology.beyond(key)
        if kind in ("branch", "bus"):
            vertex = topology.branch(key) if kind == "branch" else topology.bus(key)
        else:
            records = of.ieds.values() if kind == "ied" else getattr(elements, f"{kind}s")
            vertex = topology.bus({each.name.lower(): each.bus for each in records}[key])
    except KeyError:
        raise InputError(f"there is no {kind} named {name!r}") from None
    return vertex if topology.is_fed(vertex) else NONE


def _upstream(topology: Topology, start: int) -> list[int]:
    """Return the way to the source, and then the rest of each ring that runs along a way found so far."""
    found = dict.fromkeys(topology.path_up(start))
    waiting, taken = list(found), set[int]()
    for vertex in waiting:
        for closing in _rings_through(topology, vertex) - taken:
            taken.add(closing)
            new = [each for each in topology.ring(closing) if each not in found]
            found |= dict.fromkeys(new)
            waiting += new
    return list(found)


def _downstream_tops(topology: Topology, start: int, *, is_at_bus: bool) -> tuple[list[int], set[int]]:
    """Return the vertex, and the buses that it helps to supply along a parallel path; and its rings."""
    closing = _rings_through(topology, start)
    meeting = {each: _meeting_bus(topology, each) for each in closing - set(topology.loops)}
    if is_at_bus:
        closing -= {each for each, bus in meeting.items() if bus == start}
    tops = np.array(list(dict.fromkeys([start, *meeting.values()])))
    inside = sum(topology.contains(top, tops).astype(int) for top in tops)
    return tops[inside == 1].tolist(), closing


def _meeting_bus(topology: Topology, closing: int) -> int:
    """Return where parallel paths meet again: the ring's last bus above all that the ring supplies."""
    ring = np.array(topology.ring(closing))

    def supplied(bus: int) -> tuple[int, int]:
        off_ring = len(topology.below(bus)) - topology.contains(bus, ring).sum()
        return off_ring + topology.contains(bus, topology.load_buses).sum(), topology.enter[bus]

    return max(ring[2::2].tolist(), key=supplied)


def _rings_through(topology: Topology, vertex: int) -> set[int]:
    """Return the branches that close a ring which runs between the vertex and its parent."""
    if not topology.chords:
        return set()
    ends = _chord_ends(topology)
    inside = topology.contains(vertex, ends)
    return set(ends[inside[:, 0] != inside[:, 1], 0].tolist())


@network_cache(1)
def _chord_ends(topology: Topology) -> Vertices:
    return np.array(list(topology.chords.items()), np.intp)
