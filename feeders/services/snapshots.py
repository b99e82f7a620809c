"""Immutable copies of a network for the engines, cached until the network changes."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache
from typing import NamedTuple

from django.db import transaction
from django.db.models import F

from feeders.engine.elements import Elements, Ied
from feeders.engine.feeders import Feeder, feeder_of, find_feeders
from feeders.engine.topology import Topology
from feeders.models import Device, Network, Switching
from feeders.services.records import IEDS, read_elements

CACHED_NETWORKS = 16
CACHED_TOPOLOGIES = 32


@dataclass(frozen=True, eq=False)
class Wiring:
    """All that switching leaves as it is. Snapshots share it, since a storm brings much switching."""

    elements: Elements
    ieds: dict[str, Ied]

    @cached_property
    def normal(self) -> Topology:
        return Topology(self.elements)

    @cached_property
    def normal_feeder_names(self) -> list[str]:
        names = [""] * len(self.normal.parent)
        for feeder in find_feeders(self.normal):
            for vertex in self.normal.below(feeder.top).tolist():
                names[vertex] = feeder.name
        return names


@dataclass(frozen=True, eq=False)
class Snapshot:
    version: int
    wiring: Wiring
    open_devices: frozenset[str]  # as operators have them now, in lower case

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
        return replace(self, open_devices=self.normal.open_devices)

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


class _Committed(NamedTuple):
    version: int
    switchings: int
    wiring: Wiring


_committed: dict[int, _Committed] = {}  # by network
_reading = threading.RLock()  # a large network takes seconds, so threads wait for one reader


def snapshot(network: Network | int) -> Snapshot:
    """One query if the network has not changed."""
    network_id = network if isinstance(network, int) else network.pk
    stamp = _stamp(network_id)
    with _reading:
        return _read(network_id, *stamp)


def _stamp(network_id: int) -> tuple[int, datetime]:
    # The time tells apart two versions of one number, of which the first was rolled back.
    return Network.objects.values_list("version", "changed_at").get(pk=network_id)


@lru_cache(CACHED_NETWORKS)
def _read(network_id: int, version: int, changed_at: datetime) -> Snapshot:
    network = Network(pk=network_id)
    switchings, last = Switching.objects.filter(network=network).count(), _committed.get(network_id)
    if last and 0 < version - last.version == switchings - last.switchings:  # each raises the version by one
        wiring = last.wiring
    else:
        wiring = Wiring(read_elements(network), {ied.name.lower(): ied for ied in IEDS.read(network)})
    opened = Device.objects.filter(network=network).exclude(normally_open=F("is_switched"))
    read = Snapshot(
        version, wiring, frozenset(name.lower() for name in opened.values_list("name", flat=True))
    )
    if _stamp(network_id) != (version, changed_at):  # an edit between the queries gave a mixture
        return snapshot(network_id)
    transaction.on_commit(lambda: _committed.update({network_id: _Committed(version, switchings, wiring)}))
    return read


@lru_cache(CACHED_TOPOLOGIES)
def _switched(normal: Topology, open_devices: frozenset[str]) -> Topology:
    return normal.switched(open_devices)
