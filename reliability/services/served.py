"""Customers and load served: the denominators, and where each came from."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from feeders.engine.caching import network_cache
from feeders.engine.elements import Load
from feeders.engine.feeders import loads_by_feeder
from feeders.engine.topology import Topology
from feeders.models import Network
from feeders.services.snapshots import snapshot
from outages.engine.tracking.area import load_kva
from reliability.engine.indices import Served
from reliability.models import CustomersServed

Part = tuple[str, str]  # "feeder" or "substation", and its name in folded case
SYSTEM: Part = ("system", "")


def part_named(kind: str, name: str) -> Part:
    return kind, name.casefold()


@dataclass(frozen=True, slots=True)
class Denominator:
    served: Served
    source: str | None  # "given", "table", "table for YEAR" or "register"; None if unknown


class Denominators:
    """In order: the number given, the table's row for the year, its nearest row, the register's loads."""

    def __init__(self, is_simulated: bool, system_customers: int | None = None) -> None:
        self._is_simulated = is_simulated
        self._given = system_customers
        self._table: dict[Part, dict[int, Served]] = defaultdict(dict)
        rows = CustomersServed.objects.filter(is_simulated=is_simulated).order_by()
        for year, feeder, substation, customers, kva in rows.values_list(
            "year", "feeder", "substation", "customers", "kva"
        ):
            self._table[part_of(feeder, substation)][year] = Served(customers, kva)

    def of(self, year: int, part: Part = SYSTEM) -> Denominator:
        given = self._given if part == SYSTEM else None
        if years := self._table.get(part):
            nearest = max((other for other in years if other <= year), default=min(years))
            served, source = years[nearest], "table" if nearest == year else f"table for {nearest}"
        elif given:  # the register may be only a corner of that system, so its load is not borrowed
            served, source = Served(), "given"
        elif part in self._register:
            served, source = self._register[part], "register"
        else:
            return Denominator(Served(), None)
        return Denominator(Served(given, served.kva), "given") if given else Denominator(served, source)

    @cached_property
    def _register(self) -> dict[Part, Served]:
        """Today's loads, with every switch in its normal state."""
        networks = Network.objects.filter(is_simulated=self._is_simulated)
        return _served_by(tuple(snapshot(network).normal for network in networks))


@network_cache(2)  # the real networks, and the simulated
def _served_by(topologies: tuple[Topology, ...]) -> dict[Part, Served]:
    loads: dict[Part, list[Load]] = defaultdict(list)
    for topology in topologies:
        loads[SYSTEM] += topology.elements.loads
        for feeder, own in loads_by_feeder(topology).items():
            loads[part_named("feeder", feeder)] += own
        for source in topology.elements.sources:
            loads[part_named("substation", source.name)] += topology.loads_below(topology.bus(source.bus))
    return {
        part: Served(customers, sum(map(load_kva, its_loads)) or None)
        for part, its_loads in loads.items()
        if (customers := sum(load.customers for load in its_loads))
    }


def part_of(feeder: str, substation: str) -> Part:
    if feeder:
        return part_named("feeder", feeder)
    return part_named("substation", substation) if substation else SYSTEM
