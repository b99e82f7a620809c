"""Where to break loops, so that the trees that remain are as close as may be to how power flows."""

import heapq
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from feeders.engine.topology import Topology

STEP_KM = 1e-6  # among ways of one length, that of fewer branches wins
TRANSFORMER_KM = 1e4  # no way down and up again through transformers is a short cut


def feeding_vertices(
    topology: "Topology", neighbours: Sequence[Sequence[int]], among: Collection[int]
) -> dict[int, int]:
    """Return, for each of those vertices, its neighbour on the shortest way to a root. A root has itself.

    What lies between devices is taken whole before any device is crossed, and ties are crossed last. So a
    loop is broken at a closed tie if it has one, else at a device if it has one, about opposite its supply.
    """
    feeding: dict[int, int] = {}
    waiting = [(0, 0.0, root, root) for root in dict.fromkeys(topology.roots)]
    heapq.heapify(waiting)
    while waiting:
        _, km, vertex, parent = heapq.heappop(waiting)
        if vertex in feeding:
            continue
        feeding[vertex] = parent
        if vertex >= topology.first_branch:
            branch = topology.branch_at(vertex)
            km += TRANSFORMER_KM if branch.kind == "transformer" else (branch.length_km or 0.0) + STEP_KM
        for other in neighbours[vertex]:
            if other in among and other not in feeding:
                devices = topology.devices_on(max(vertex, other), min(vertex, other))
                rank = max((1 + device.normally_open for device in devices), default=0)
                heapq.heappush(waiting, (rank, km, other, vertex))
    return feeding
