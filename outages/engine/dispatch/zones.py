"""What a fault in each protective zone interrupts."""

from collections.abc import Iterable

import numpy as np

from feeders.engine.caching import network_cache
from feeders.engine.elements import Load
from feeders.engine.topology import NONE, Topology
from feeders.engine.zones import protective_zones
from outages.engine.dispatch.risk import Stake

CACHED_TOPOLOGIES = 32


class Zones:
    """A zone is known by its top: the first vertex beyond its protective device, else its feeder's first."""

    def __init__(self, topology: Topology) -> None:
        zones = protective_zones(topology)
        self.top_of, self.device_at = zones.top_of, zones.device_at
        self.total, columns = stake_of(topology.elements.loads), _columns(topology.elements.loads)
        self._below = np.column_stack([topology.sum_below(topology.load_buses, c) for c in columns.T])

    def stake_below(self, tops: list[int], shares: list[float]) -> Stake:
        """The mean over several zones, each by its share."""
        below = np.where(np.equal(tops, NONE)[:, None], 0.0, self._below[tops])
        return Stake(*np.average(below, axis=0, weights=shares if any(shares) else None).tolist())


def stake_of(loads: Iterable[Load]) -> Stake:
    return Stake(*_columns(loads).sum(axis=0).tolist())


def _columns(loads: Iterable[Load]) -> np.ndarray:
    columns = np.array([(load.customers, load.kw, load.kw * load.priority) for load in loads], float)
    return columns.reshape(-1, 3).clip(min=0)  # a negative load is generation, which nobody misses


@network_cache(CACHED_TOPOLOGIES)
def zones_of(topology: Topology) -> Zones:
    return Zones(topology)
