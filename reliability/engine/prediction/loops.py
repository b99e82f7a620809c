"""What prediction, which works on trees, makes of parallel paths and loops."""

import numpy as np

from feeders.engine.elements import PROTECTIVE_KINDS, Device
from feeders.engine.topology import NONE, Topology
from feeders.engine.zones import components, zone_tops


def breaking_devices(topology: Topology) -> list[Device]:
    """Return the closed devices at which the trees break a loop. Each stands for a tie."""
    edges = ((branch, topology.chords[branch]) for branch in (*topology.parallels, *topology.loops))
    return [device for edge in edges for device in topology.devices_on(*edge)]


def fails_as_one(topology: Topology, closing: int) -> bool:
    """Whether the loop that the branch closes has one source and no device."""
    ring = topology.ring(closing)
    has_device = topology.devices_on(closing, topology.chords[closing]) or any(
        map(topology.devices_at, ring[1:])
    )
    return not has_device and len(ring) % 2 == 0  # from source to source, it has a bus at both ends


def backed_branches(topology: Topology) -> set[int]:
    """Return those whose faults interrupt nobody: their own protection parts them from another path."""
    if not (meshed := topology.meshed).any():
        return set()
    protective = [device for device in topology.elements.devices if device.kind in PROTECTIVE_KINDS]
    tops = np.array(sorted({topology.beyond(device.name) for device in protective} - {NONE}), np.intp)
    count, guarded = len(topology.parent), set(map(topology.edge_of, protective))
    part = zone_tops(np.where(topology.parent == NONE, np.arange(count), topology.parent), tops)
    zone = components(
        count, [(part[a], part[b]) for a, b in topology.chords.items() if (a, b) not in guarded]
    )[part]
    sides = [*zip(tops, topology.parent[tops], strict=True), *topology.chords.items()]
    links = [(zone[a], zone[b]) for a, b in sides]
    loaded = zone[topology.load_buses[topology.enter[topology.load_buses] != NONE]]
    found: set[int] = set()
    for lost in np.setdiff1d(zone[meshed], np.concatenate([loaded, zone[topology.roots]])):
        joined = components(count, [link for link in links if lost not in link])
        if np.isin(joined[loaded], joined[zone[topology.roots]]).all():
            found.update(
                vertex for vertex in np.flatnonzero(zone == lost).tolist() if vertex >= topology.first_branch
            )
    return found
