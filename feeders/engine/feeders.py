"""Dividing a network into named feeders."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from feeders.engine.elements import PROTECTIVE_KINDS, Device
from feeders.engine.topology import Topology


@dataclass(frozen=True, slots=True)
class Feeder:
    name: str
    substation: str
    top: int  # its first vertex


_known: WeakKeyDictionary[Topology, list[Feeder]] = WeakKeyDictionary()


def find_feeders(topology: Topology) -> list[Feeder]:
    """Each branch from a source starts a feeder, named after its nearest protective device, else itself.

    Where that branch only leads to a row of breakers, as a substation transformer does, each starts one.
    """
    if topology not in _known:
        _known[topology] = _divide(topology)
    return _known[topology]


def _divide(topology: Topology) -> list[Feeder]:
    feeders = []
    for top in topology.order[np.isin(topology.parent[topology.order], topology.roots)].tolist():
        if len(topology.below(top)) == 1 and not topology.length_km[top]:
            continue  # an open tie, or one phase of a bank
        substation = topology.source_of(top)
        first = _first_protection(topology, top)
        protected_loads = sum(len(topology.loads_below(vertex)) for vertex in first)
        only_breakers = all(device.kind in ("breaker", "recloser") for device in first.values())
        if len(first) > 1 and only_breakers and protected_loads == len(topology.loads_below(top)):
            feeders += [Feeder(device.name, substation, vertex) for vertex, device in first.items()]
        elif first:
            nearest = min(
                first, key=lambda vertex: (topology.distance_km[vertex], len(list(topology.path_up(vertex))))
            )
            feeders.append(Feeder(first[nearest].name, substation, top))
        else:
            feeders.append(Feeder(topology.branch_at(top).name, substation, top))
    return feeders


def feeder_of(topology: Topology, vertex: int) -> Feeder | None:
    return next((feeder for feeder in find_feeders(topology) if topology.contains(feeder.top, vertex)), None)


def _first_protection(topology: Topology, top: int) -> dict[int, Device]:
    """The protective devices that no other stands above, by the vertex beyond each."""
    found = {}
    position = topology.enter[top]
    while position < topology.leave[top]:
        vertex = int(topology.order[position])
        protective = [device for device in topology.devices_at(vertex) if device.kind in PROTECTIVE_KINDS]
        if protective:
            found[vertex] = protective[0]
        position = topology.leave[vertex] if protective else position + 1
    return found
