"""Where to break loops so that the trees left are close to how power flows, and which are mere parallels."""

import heapq
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING

from feeders.engine.phases import branch_phases

if TYPE_CHECKING:
    from feeders.engine.topology import Topology

STEP_KM = 1e-6  # among ways of one length, that of fewer branches wins
DETOUR_KM = 1e4  # no way through the low voltage, or along a single-phase lateral, is a short cut
FIRST, PLAIN, DEVICE, TIE = range(4)  # the order in which edges are crossed


def feeding_vertices(
    topology: "Topology", neighbours: Sequence[Sequence[int]], among: Collection[int]
) -> dict[int, int]:
    """Return, for each of those vertices, its neighbour on the shortest way to a root. A root has itself.

    What lies between devices is taken whole before any device is crossed, and ties are crossed last. So a
    loop is broken at a closed tie if it has one, else at a device if it has one, about opposite its supply.
    But the way to the head of a named feeder comes first, so that no neighbour takes it over.
    """
    to_heads: set[tuple[int, int]] = set()

    def rank(near: int, far: int) -> int:
        if (near, far) in to_heads:
            return FIRST
        devices = topology.devices_on(max(near, far), min(near, far))
        return max((TIE if device.normally_open else DEVICE for device in devices), default=PLAIN)

    branches = (vertex for vertex in among if vertex >= topology.first_branch)
    if named := [vertex for vertex in branches if topology.branch_at(vertex).feeder_name]:
        shortest = _search(topology, neighbours, among, lambda *edge: rank(*edge) == TIE)
        heads = (v for v in named if not _continues_its_feeder(topology, v, shortest[shortest[v]]))
        for vertex in heads:
            while (edge := (shortest[vertex], vertex)) not in to_heads and rank(*edge) != TIE:
                to_heads.add(edge)
                vertex = shortest[vertex]
    return _search(topology, neighbours, among, rank)


def which_are_parallel(topology: "Topology", closing: Sequence[int]) -> dict[int, bool]:
    """Tell whether each chord closes two untapped paths, each with a transformer or one line at most."""
    loaded = set(topology.load_buses.tolist()) if closing else set()

    def is_tapped(bus: int) -> bool:
        near = {other for branch in topology.neighbours(bus) for other in topology.neighbours(branch)}
        return bus in loaded or len(near - {bus}) > 2

    def is_parallel(ring: list[int]) -> bool:
        if len(ring) % 2:
            return False  # it joins two sources
        tapped = [at for at in range(2, len(ring), 2) if is_tapped(ring[at])]
        if len(ring) == 4 or len(tapped) != 1:
            return len(ring) == 4
        sides = ring[1 : tapped[0] : 2], ring[tapped[0] + 1 :: 2]
        kinds = [[topology.branch_at(vertex).kind for vertex in side] for side in sides]
        return all("transformer" in side for side in kinds) or all(
            len(side) - side.count("link") <= 1 for side in kinds
        )

    return {vertex: is_parallel(topology.ring(vertex)) for vertex in closing}


def _continues_its_feeder(topology: "Topology", branch: int, before: int) -> bool:
    is_branch = before >= topology.first_branch
    return is_branch and topology.branch_at(before).feeder_name == topology.branch_at(branch).feeder_name


def _search(
    topology: "Topology",
    neighbours: Sequence[Sequence[int]],
    among: Collection[int],
    rank: Callable[[int, int], int],
) -> dict[int, int]:
    """Dijkstra's search, in which an edge of a lower rank is taken before any of a higher one."""
    feeding: dict[int, int] = {}
    waiting = [(FIRST - 1, 0.0, root, root) for root in sorted(set(topology.roots))]
    while waiting:
        _, km, vertex, parent = heapq.heappop(waiting)
        if vertex in feeding:
            continue
        feeding[vertex] = parent
        for other in neighbours[vertex]:
            if other in among and other not in feeding:
                heapq.heappush(
                    waiting, (rank(vertex, other), km + _weight_km(topology, other), other, vertex)
                )
    return feeding


def _weight_km(topology: "Topology", vertex: int) -> float:
    """Return a branch's length, and far more if it changes the voltage or, with its bank, lacks a phase."""
    if vertex < topology.first_branch:
        return 0.0
    branch, (near, far) = topology.branch_at(vertex), topology.neighbours(vertex)
    phases = 0
    for beside in set(topology.neighbours(near)).intersection(topology.neighbours(far)):
        phases |= branch_phases(topology.branch_at(beside))
    buses = topology.elements.buses
    is_a_step = branch.kind == "transformer" and not (buses[near].kv and buses[near].kv == buses[far].kv)
    return (branch.length_km or 0.0) + STEP_KM + DETOUR_KM * (is_a_step + 3 - phases.bit_count())
