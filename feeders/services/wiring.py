"""All of a network that operations leave as it is, cached until an element or an account changes."""

import gc
import threading
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple
from uuid import UUID

from django.db.models import Count, Q

from feeders.engine.caching import clear_network_caches, network_cache
from feeders.engine.customers_off import Accounts
from feeders.engine.elements import Elements, Ied
from feeders.engine.feeders import find_feeders
from feeders.engine.operations import Switch
from feeders.engine.phasing import Reconciled, reconcile_phases
from feeders.engine.topology import Topology
from feeders.engine.tracing import Tracer
from feeders.models import Branch, Bus, Customer, Device, Load, Network
from feeders.services.records import IEDS, read_elements

CACHED_NETWORKS = 16
CACHED_TRACERS = 8
LARGE_BRANCHES = 10_000  # about 30 MB for each version that is cached
STAMP = ("version", "changed_at", "accounts_stamp")


class Stamp(NamedTuple):
    version: int
    changed_at: datetime  # tells apart two versions of one number, of which the first was rolled back
    accounts: UUID


@dataclass(frozen=True, eq=False)
class Wiring:
    """Snapshots share it, since a storm brings much switching. Its dicts are by lower-case name.

    Calculations take `elements` and `normal`, in which mismatched phases are reconciled. `registered` has the
    phases as they were given. `accounts` gives for a load, by the accounts' own phases or "", their number
    and how many have a meter.
    """

    as_given: Elements
    ieds: dict[str, Ied]
    accounts: Accounts = field(default_factory=dict)
    bus_ids: dict[str, int] = field(default_factory=dict)
    branch_ids: dict[str, int] = field(default_factory=dict)
    device_ids: dict[str, int] = field(default_factory=dict)
    load_ids: dict[str, int] = field(default_factory=dict)

    @cached_property
    def registered(self) -> Topology:
        return Topology(self.as_given)

    @cached_property
    def reconciled(self) -> Reconciled:
        return reconcile_phases(self.registered)

    @property
    def elements(self) -> Elements:
        return self.reconciled.elements

    @cached_property
    def normal(self) -> Topology:
        return self.registered if self.elements is self.as_given else Topology(self.elements)

    @cached_property
    def normal_feeder_names(self) -> list[str]:
        names = [""] * len(self.normal.parent)
        for feeder in find_feeders(self.normal):
            for vertex in feeder.vertices.tolist():
                names[vertex] = feeder.name
        return names

    def tracer(self, switches: Iterable[Switch] = ()) -> Tracer:
        """Return a tracer that knows the cuts and jumpers among those switches."""
        return _tracer(self.normal, frozenset(each for each in switches if each.kind != "device"))

    def has(self, switch: Switch) -> bool:
        if switch.kind == "jumper":
            return switch.name in self.bus_ids and switch.other in self.bus_ids
        return switch.name in (self.device_ids if switch.kind == "device" else self.branch_ids)

    def switch_with_ids(
        self, device: int | None, branch: int | None, from_bus: int | None, to_bus: int | None
    ) -> Switch | None:
        """Return what an operation's columns refer to, or None if that is no longer in service."""
        devices, branches, buses = self._names
        if from_bus in buses and to_bus in buses:
            return Switch("jumper", *sorted([buses[from_bus], buses[to_bus]]))
        if branch in branches:
            return Switch("cut", branches[branch])
        return Switch("device", devices[device]) if device in devices else None

    @cached_property
    def _names(self) -> list[dict[int | None, str]]:
        tables = self.device_ids, self.branch_ids, self.bus_ids
        return [{pk: name for name, pk in ids.items()} for ids in tables]


_tracer = network_cache(CACHED_TRACERS)(Tracer)
_wirings: dict[tuple[int, Stamp], Wiring] = {}  # the one used last comes last
_reading = threading.RLock()  # a large network takes seconds, so threads wait for one reader


def wiring_of(network_id: int) -> Wiring:
    """Costs one query if the network has not changed."""
    return wiring_at(network_id, _stamp(network_id))


def wiring_at(network_id: int, stamp: Stamp) -> Wiring:
    with _reading:
        if (wiring := _wirings.pop((network_id, stamp), None)) is None:
            _make_room(network_id)
            wiring = _read(network_id, stamp)
        _wirings[network_id, stamp] = wiring
        return wiring


def _stamp(network_id: int) -> Stamp:
    return Stamp(*Network.objects.values_list(*STAMP).get(pk=network_id))


def _make_room(network_id: int) -> None:
    """Keep one version of a large network beside the next, for readers who do not see an edit yet."""
    large = [
        key
        for key, each in _wirings.items()
        if key[0] == network_id and len(each.branch_ids) >= LARGE_BRANCHES
    ]
    for key in {*large[:-1], *list(_wirings)[: 1 - CACHED_NETWORKS]}:
        del _wirings[key]
    if len(large) > 1:
        clear_network_caches()
        gc.collect()


def _read(network_id: int, stamp: Stamp) -> Wiring:
    network = Network(pk=network_id)
    elements = read_elements(network)
    bus_ids, branch_ids, device_ids, load_ids = (
        {name.lower(): pk for name, pk in model.objects.filter(network=network).values_list("name", "pk")}
        for model in (Bus, Branch, Device, Load)
    )
    served = Load.objects.filter(network=network).beyond_given()
    ieds, accounts = {ied.name.lower(): ied for ied in IEDS.read(network)}, _accounts(network)
    if _stamp(network_id) != stamp:  # an edit between the queries gave a mixture
        return wiring_of(network_id)
    loads = tuple(
        replace(load, customers=count) if (count := served.get(load_ids[load.name.lower()])) else load
        for load in elements.loads
    )
    return Wiring(replace(elements, loads=loads), ieds, accounts, bus_ids, branch_ids, device_ids, load_ids)


def _accounts(network: Network) -> Accounts:
    groups = Customer.objects.filter(network=network).order_by().values_list("load__name", "phases")
    accounts: Accounts = defaultdict(dict)
    for load, phases, count, metered in groups.annotate(
        all=Count("pk"), metered=Count("pk", filter=~Q(meter=""))
    ):
        accounts[load.lower()][phases] = count, metered
    return dict(accounts)
