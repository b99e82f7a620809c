"""Immutable copies of a network for the engines, cached until it changes or is operated."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from uuid import UUID

from feeders.engine import switch_states
from feeders.engine.elements import Elements, Ied
from feeders.engine.feeders import Feeder, feeder_of, find_feeders
from feeders.engine.operations import SwitchState
from feeders.engine.topology import Topology
from feeders.models import Network
from feeders.services.operation_log import state_before
from feeders.services.wiring import CACHED_NETWORKS, STAMP, Stamp, Wiring, wiring_at

__all__ = ["CACHED_NETWORKS", "Snapshot", "Wiring", "snapshot"]

CACHED_TOPOLOGIES = 32


@dataclass(frozen=True, eq=False)
class Snapshot:
    version: int
    wiring: Wiring
    state: SwitchState  # what the log leaves off normal; shared, so never change it

    @cached_property
    def open_devices(self) -> frozenset[str]:
        """Those that are open on every phase that they carry, in lower case."""
        return switch_states.open_devices(self.state, self.normal)

    @property
    def elements(self) -> Elements:
        return self.wiring.elements

    @property
    def ieds(self) -> dict[str, Ied]:
        """By lower-case name."""
        return self.wiring.ieds

    def topology(self, open_devices: Iterable[str] | None = None) -> Topology:
        """With the present switch states, or with those given."""
        names = (
            self.open_devices if open_devices is None else frozenset(name.lower() for name in open_devices)
        )
        return self.normal if names == self.normal.open_devices else _switched(self.normal, names)

    @property
    def normal(self) -> Topology:
        return self.wiring.normal

    @cached_property
    def as_planned(self) -> "Snapshot":
        """With every switch in its normal state."""
        return replace(self, state={})

    @cached_property
    def feeders(self) -> list[Feeder]:
        """As they are now fed. Vertices are numbered alike in every topology of a snapshot."""
        return find_feeders(self.topology())

    def feeder_of(self, vertex: int) -> Feeder | None:
        return feeder_of(self.topology(), vertex)

    @property
    def normal_feeder_names(self) -> list[str]:
        """By vertex, with every switch in its normal state; empty above the feeders."""
        return self.wiring.normal_feeder_names


def snapshot(network: Network | int) -> Snapshot:
    """One query if the network has neither changed nor been operated."""
    network_id = network if isinstance(network, int) else network.pk
    operations_stamp, *stamp = Network.objects.values_list("operations_stamp", *STAMP).get(pk=network_id)
    return _read(network_id, Stamp(*stamp), operations_stamp)


@lru_cache(CACHED_NETWORKS)
def _read(network_id: int, stamp: Stamp, operations_stamp: UUID) -> Snapshot:
    wiring = wiring_at(network_id, stamp)
    return Snapshot(stamp.version, wiring, state_before(network_id, wiring))


@lru_cache(CACHED_TOPOLOGIES)
def _switched(normal: Topology, open_devices: frozenset[str]) -> Topology:
    return normal.switched(open_devices)
