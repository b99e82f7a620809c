"""Immutable copies of a network for the engines, cached until it changes or is operated."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from uuid import UUID

from feeders.engine import switch_states
from feeders.engine.as_operated import cuts_and_jumpers, topology_as_operated, with_cuts_and_jumpers
from feeders.engine.caching import network_cache
from feeders.engine.elements import Elements, Ied
from feeders.engine.feeders import Feeder, feeder_of, find_feeders
from feeders.engine.operations import Switch, SwitchState, normally_open
from feeders.engine.phases import ALL
from feeders.engine.topology import Topology
from feeders.engine.tracing import Tracer
from feeders.models import Network
from feeders.services.operation_log import state_before
from feeders.services.wiring import CACHED_NETWORKS, STAMP, Stamp, Wiring, wiring_at

__all__ = ["CACHED_NETWORKS", "Snapshot", "Wiring", "snapshot", "snapshot_as_read"]

CACHED_TOPOLOGIES = 32
CACHED_WITH_CUTS = 4  # each is as large as its network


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
        """With the devices as they are now, or with those open. It has no cuts or jumpers."""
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

    def with_state(self, state: SwitchState) -> "Snapshot":
        """The same wiring in another switch state, such as that of an earlier time."""
        state = switch_states.off_normal(state, self.normal)
        return self if state == self.state else replace(self, state=state)

    def with_switches_for(self, state: SwitchState) -> "Snapshot":
        """The network with switches that stand for that state's cuts and jumpers, for `topology` to set."""
        found = frozenset(cuts_and_jumpers(state).items())
        return replace(self, wiring=_with_switches(self.wiring, found)) if found else self

    @property
    def tracer(self) -> Tracer:
        return self.wiring.tracer(self.state)

    @cached_property
    def loops(self) -> list[Switch]:
        """The closed ties and jumpers that complete a loop or join two sources."""
        if not any(normally_open(switch, self.normal) for switch in self.state):
            return []
        return list(dict.fromkeys(self.tracer.loops(self.state)))

    @cached_property
    def as_operated(self) -> Topology:
        """With the cuts and jumpers too, which `topology` leaves out."""
        if all(switch.kind == "device" for switch in self.state):
            return self.topology()
        return topology_as_operated(self.normal, self.state)

    @cached_property
    def radial(self) -> Topology:
        """As operated, but with what closes a loop open, so that each place belongs to one feeder."""
        if not self.as_operated.loops:
            return self.as_operated
        # A tie that back-feeds a single phase closes no loop of conductors, but one of branches.
        ties = self.loops or [switch for switch in self.state if normally_open(switch, self.normal)]
        return (
            self.with_state({**self.state, **dict.fromkeys(ties, ALL)}).radial if ties else self.as_operated
        )

    @cached_property
    def feeders(self) -> list[Feeder]:
        """Those that are energized, as in `radial`. Vertices are numbered alike in every topology."""
        return find_feeders(self.radial)

    def feeder_of(self, vertex: int) -> Feeder | None:
        return feeder_of(self.radial, vertex)

    @property
    def normal_feeder_names(self) -> list[str]:
        """By vertex, with every switch in its normal state; empty above the feeders."""
        return self.wiring.normal_feeder_names


def snapshot(network: Network | int) -> Snapshot:
    """One query if the network has neither changed nor been operated."""
    network_id = network if isinstance(network, int) else network.pk
    operations_stamp, *stamp = Network.objects.values_list("operations_stamp", *STAMP).get(pk=network_id)
    return _read(network_id, Stamp(*stamp), operations_stamp)


def snapshot_as_read(network: Network) -> Snapshot:
    """For a row that was read just now, as in a list. It costs no query if the network is cached."""
    return _read(network.pk, Stamp(*(getattr(network, name) for name in STAMP)), network.operations_stamp)


@network_cache(CACHED_NETWORKS)
def _read(network_id: int, stamp: Stamp, operations_stamp: UUID) -> Snapshot:
    wiring = wiring_at(network_id, stamp)
    return Snapshot(stamp.version, wiring, state_before(network_id, wiring))


@network_cache(CACHED_WITH_CUTS)
def _with_switches(wiring: Wiring, state: frozenset[tuple[Switch, int]]) -> Wiring:
    return replace(wiring, as_given=with_cuts_and_jumpers(wiring.normal, dict(state)))


@network_cache(CACHED_TOPOLOGIES)
def _switched(normal: Topology, open_devices: frozenset[str]) -> Topology:
    return normal.switched(open_devices)
