"""The feeders that are worked out together, and their elements by key."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Q

from feeders.engine.caching import network_cache
from feeders.engine.feeders import joined_feeders
from feeders.engine.operations import Switch
from feeders.engine.tracing import Tracer
from feeders.models import Network
from feeders.services.wiring import CACHED_NETWORKS, Wiring
from foundation.services import bulk
from outages.engine.tracking.area import ServiceArea

CACHED_AREAS = 256
ABOVE_FEEDERS = ""


def lock_network(network_id: int) -> None:
    """Outages of one network share customers, so they are tracked by one transaction at a time."""
    Network.objects.select_for_update(no_key=True).values_list("pk").get(pk=network_id)


class Register:
    """A network's elements by key, and the feeder of each with all switches normal."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, normal, names = wiring, wiring.normal, wiring.normal_feeder_names
        self.joined = joined_feeders(normal)  # by a loop, or since one starts in the other
        self.load_names = {pk: name for name, pk in wiring.load_ids.items()}
        self.vertices: dict[str, list[int]] = defaultdict(list)
        self.loads: dict[str, list[str]] = defaultdict(list)
        self.devices: dict[str, list[int]] = defaultdict(list)
        for vertex, feeder in enumerate(names):
            self.vertices[feeder].append(vertex)
        for name in normal.loads:
            self.loads[self.feeder_of_load(name)].append(name)
        for name in normal.devices:
            for feeder in self.feeders_of(Switch("device", name)):
                self.devices[feeder].append(wiring.device_ids[name])

    def feeder_of_load(self, name: str) -> str:
        normal = self.wiring.normal
        return self.wiring.normal_feeder_names[normal.bus(normal.loads[name].bus)]

    def feeders_of(self, switch: Switch) -> set[str]:
        """Return the switch's feeder, or the two that a tie or a jumper joins."""
        normal, names = self.wiring.normal, self.wiring.normal_feeder_names
        if switch.kind == "jumper":
            return {names[normal.bus(switch.name)], names[normal.bus(switch.other)]}
        if switch.kind == "cut":
            return {names[normal.branch(switch.name)]}
        device = normal.devices[switch.name]
        found = {names[vertex] for vertex in normal.edge_of(device)}
        if device.normally_open:
            branch = normal.branch_at(normal.branch(device.branch))
            return found | {names[normal.bus(branch.from_bus)], names[normal.bus(branch.to_bus)]}
        return found - {ABOVE_FEEDERS} or found

    @cached_property
    def joining_devices(self) -> list[int]:
        """The ties, and the devices above the feeders: those whose state can bear on several feeders."""
        devices, ids = self.wiring.normal.devices, self.wiring.device_ids
        return [
            *(ids[name] for name, each in devices.items() if each.normally_open),
            *self.devices[ABOVE_FEEDERS],
        ]


register_of = network_cache(CACHED_NETWORKS)(Register)


@dataclass(frozen=True)
class Scope:
    """Some feeders of a network. What stands above the feeders brings them all in."""

    network_id: int
    register: Register
    feeders: frozenset[str]

    def widened(self, feeders: Iterable[str]) -> "Scope":
        wider = self.feeders.union(feeders)
        while joined := [
            pair for pair in self.register.joined if pair & wider - {ABOVE_FEEDERS} and pair - wider
        ]:
            wider = wider.union(*joined)
        everything = frozenset({ABOVE_FEEDERS, *self.register.vertices})
        return Scope(self.network_id, self.register, everything if ABOVE_FEEDERS in wider else wider)

    def joined_by(self, switches: Collection[Switch]) -> "Scope":
        """Return the scope with every feeder that those switches, being off normal, tie to it."""
        groups, scope = [self.register.feeders_of(switch) for switch in switches], self
        while True:
            bearing = (own for own in groups if own & scope.feeders or own == {ABOVE_FEEDERS})
            if (wider := scope.widened(feeder for own in bearing for feeder in own)) == scope:
                return scope
            scope = wider

    def holds(self, switch: Switch) -> bool:
        return self.register.feeders_of(switch) <= self.feeders

    @cached_property
    def device_ids(self) -> list[int]:
        return [pk for feeder in self.feeders for pk in self.register.devices.get(feeder, ())]

    @cached_property
    def at_its_loads(self) -> Q:
        """A condition on rows that have a load."""
        if ABOVE_FEEDERS in self.feeders:
            return Q(load__network=self.network_id, load__retired_at=None)
        ids = self.register.wiring.load_ids
        own = (ids[name] for feeder in self.feeders for name in self.register.loads.get(feeder, ()))
        return Q(load__in=bulk.among(own))

    @cached_property
    def relay_heads(self) -> dict[str, Switch]:
        """By relay, a cut of its branch: all that it feeds."""
        relays = (each for each in self.register.wiring.ieds.values() if each.kind == "relay" and each.branch)
        heads = ((relay.name.lower(), Switch("cut", (relay.branch or "").lower())) for relay in relays)
        return {name: head for name, head in heads if self.holds(head)}

    def area(self, switches: Iterable[Switch]) -> ServiceArea:
        """Return its customers, traced with the cuts and jumpers among those switches."""
        temporary = frozenset(each for each in switches if each.kind != "device").union(
            self.relay_heads.values()
        )
        return _area(self.register, self.feeders, temporary)


@network_cache(CACHED_AREAS)
def _area(register: Register, feeders: frozenset[str], switches: frozenset[Switch]) -> ServiceArea:
    wiring, normal = register.wiring, register.wiring.normal
    within = dict.fromkeys(
        sorted(v for name in {ABOVE_FEEDERS, *feeders} for v in register.vertices.get(name, ()))
    )
    loads = [normal.loads[name] for feeder in sorted(feeders) for name in register.loads.get(feeder, ())]
    return ServiceArea(Tracer(normal, switches, within), loads, wiring.accounts)
