"""Dividing a network at its devices, for dispatch, restoration and prediction alike."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from feeders.engine.elements import PROTECTIVE_KINDS, Device
from feeders.engine.topology import NONE, Topology, Vertices


def zone_tops(parent: Vertices, tops: Vertices) -> Vertices:
    """Return for each place of a tree the first top on the way up, itself included; else its root.

    A root is its own parent.
    """
    above = parent.copy()
    above[tops] = tops
    while not np.array_equal(above, further := above[above]):
        above = further
    return above


@dataclass(frozen=True)
class ProtectiveZones:
    """A zone is known by its top: the first vertex downstream of its device, else its feeder's first."""

    top_of: list[int]  # by vertex; NONE at a source and where there is no supply
    device_at: dict[int, str]  # by top


def protective_zones(topology: Topology, kinds: Collection[str] = PROTECTIVE_KINDS) -> ProtectiveZones:
    """Divide a radial network by the device, of those kinds, that clears a fault at each place."""
    device_at = {topology.beyond(d.name): d.name for d in topology.elements.devices if d.kind in kinds}
    device_at.pop(NONE, None)
    has_parent = topology.parent != NONE
    heads = np.flatnonzero(np.isin(topology.parent, topology.roots)).tolist()
    parent = np.where(has_parent, topology.parent, np.arange(len(has_parent)))
    tops = zone_tops(parent, np.array([*heads, *device_at], np.intp))
    return ProtectiveZones(np.where(has_parent, tops, NONE).tolist(), device_at)


@dataclass(frozen=True, eq=False)
class Link:
    """The devices between a bus and a branch. Those of a bank of single-phase branches work as one."""

    bus: int
    branch: int
    poles: tuple[tuple[Device, ...], ...]  # for each branch of the bank, its devices in series

    @cached_property
    def devices(self) -> list[Device]:
        return [device for pole in self.poles for device in pole]

    def is_open(self, open_devices: frozenset[str]) -> bool:
        return any(device.name.lower() in open_devices for device in self.devices)


class SwitchingZones:
    """The parts that no device can divide, whatever is open, and the links between them."""

    def __init__(self, topology: Topology) -> None:
        self._topology, self.elements = topology, topology.elements
        self.vertex_count = len(topology.parent)
        self.ends = {
            vertex: (topology.bus(branch.from_bus), topology.bus(branch.to_bus))
            for vertex, branch in enumerate(self.elements.branches, topology.first_branch)
        }
        self.first_of_bank = self._banks()
        self.links = self._links()
        self.zone_of = self._zones()

    def bank_of(self, branch: int) -> list[int]:
        return self._bank_members.get(self.first_of_bank.get(branch, branch), [branch])

    def _banks(self) -> dict[int, int]:
        beside: dict[frozenset[int], list[int]] = defaultdict(list)
        for vertex, ends in self.ends.items():
            beside[frozenset(ends)].append(vertex)
        return {
            other: first
            for first, *others in beside.values()
            for other in others
            if self._topology.is_bank(first, other)
        }

    @cached_property
    def _bank_members(self) -> dict[int, list[int]]:
        members: dict[int, list[int]] = {}
        for other, first in self.first_of_bank.items():
            members.setdefault(first, [first]).append(other)
        return members

    def _links(self) -> list[Link]:
        poles: dict[tuple[int, int], dict[int, list[Device]]] = defaultdict(lambda: defaultdict(list))
        for device in self.elements.devices:
            branch = self._topology.branch(device.branch)
            bus = self.ends[branch][device.end == "to"]
            poles[bus, self.first_of_bank.get(branch, branch)][branch].append(device)
        return [
            Link(bus, branch, tuple(map(tuple, on.values())))
            for (bus, branch), on in poles.items()
            if len(on) == len(self.bank_of(branch))  # else one phase would stay joined
        ]

    def _zones(self) -> Vertices:
        cut = {(link.bus, link.branch) for link in self.links}
        edges = [
            (bus, branch)
            for branch, ends in self.ends.items()
            for bus in ends
            if (bus, self.first_of_bank.get(branch, branch)) not in cut
        ]
        return components(self.vertex_count, [*edges, *self.first_of_bank.items()])


def components(count: int, edges: list[tuple[int, int]]) -> Vertices:
    first, second = np.array(edges, dtype=np.intp).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(len(edges)), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.intp)
