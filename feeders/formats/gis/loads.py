"""Loads: one for each transformer and each point of load, with the customers that it supplies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import shapely

from feeders.engine.elements import Load
from feeders.formats.gis.features import Feature, Features
from feeders.formats.gis.graph import Node
from feeders.formats.gis.layers import as_cells
from feeders.formats.gis.report import Names, Report
from feeders.formats.reading import CustomerRecord

HOURS_PER_YEAR = 8760
MAX_SERVICE_M = 500  # from a customer to the transformer that is taken to be theirs
_SUMMED = ("customers", "kw", "peak_kw", "kvar")


@dataclass(eq=False)
class Supply:
    """A load in the making. What its own feature states wins over the sum of its customers."""

    feature: Feature
    name: str
    node: Node
    phases: str
    sums: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    kw_by_sector: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    priority: bool = False

    def add(self, customer: Feature, is_repeat: bool) -> None:
        demand = _demand(customer)
        demand["customers"] = 0 if is_repeat else demand.get("customers", 1)
        for name, amount in demand.items():
            self.sums[name] += amount
        if sector := customer.get("sector"):
            self.kw_by_sector[sector] += demand.get("kw") or 1e-6
        self.priority = self.priority or customer.get("priority", False)

    def load(self) -> Load:
        own = {} if self.feature.role == "customers" else self.feature.values
        amounts = {**self.sums, **(_demand(self.feature) if own else {})}
        largest = max(sorted(self.kw_by_sector), key=self.kw_by_sector.__getitem__, default="")
        prefix = {"loads": "", "transformers": "transformer:", "customers": "service:"}[self.feature.role]
        return Load(
            name=self.name,
            external_id=prefix + own.get("external_id", self.name) if self.feature.get("external_id") else "",
            origin=self.feature.origin,
            bus=self.node.name,
            phases=self.phases,
            customers=int(max(amounts.get("customers", 0), self.sums["customers"])),
            kw=round(amounts.get("kw", 0.0), 6),
            peak_kw=amounts.get("peak_kw"),
            kvar=amounts.get("kvar"),
            sector=own.get("sector", largest),
            priority=own.get("priority", self.priority),
        )


def direct_services(layers: Sequence[Features], has_supplies: bool) -> list[Feature]:
    """Return the customers who are on the lines themselves: those with a node and no transformer."""
    return [
        each
        for layer in layers
        if "bus" in layer.values or not (has_supplies or "transformer" in layer.values)
        for each in layer
        if not each.get("transformer")
    ]


class Supplies:
    def __init__(self, report: Report) -> None:
        self.accounts: list[CustomerRecord] = []
        self._report = report
        self._all: list[Supply] = []
        self._by_id: dict[str, Supply] = {}
        self._services: dict[Node, Supply] = {}
        self._by_origin: dict[object, Supply] = {}
        self._names = Names()
        self._seen_accounts: set[str] = set()
        self._seen_meters: set[str] = set()

    def add(self, feature: Feature, name: str, node: Node, phases: str) -> Supply:
        supply = Supply(feature, self._names.take(name, "transformer"), node, phases)
        self._all.append(supply)
        if feature.role != "customers":
            for each in (feature.get("name"), feature.get("external_id")):
                self._by_id.setdefault((each or "").lower(), supply)
        return supply

    def add_service(self, customer: Feature, node: Node, phases: str) -> None:
        if node not in self._services:
            self._services[node] = self.add(customer, f"service_{node.name}", node, phases)
        self._by_origin[customer.origin] = self._services[node]

    def add_customers(self, layer: Features) -> None:
        is_linked = "transformer" in layer.values or "bus" in layer.values or not self._by_id
        nearest: Sequence[Supply | None] = [None] * len(layer.rows) if is_linked else self._nearest(layer)
        for customer, supply in zip(layer, nearest, strict=True):
            customer.name = customer.get("account", "")
            if transformer := customer.get("transformer"):
                supply = self._by_id.get(transformer.lower())
            elif self._by_origin:
                supply = self._by_origin.get(customer.origin, supply)
            if supply:
                self._add_customer(customer, supply)
            elif customer.get("customers", 1):
                self._report.find("customer_without_transformer", customer, _why_unplaced(customer))

    def loads(self) -> Iterator[Load]:
        return (supply.load() for supply in self._all)

    def _nearest(self, layer: Features) -> list[Supply | None]:
        """Return the nearest supply of each customer, in a layer that does not say whose they are."""
        placed = [each for each in self._all if each.node.xy and each.feature.role != "customers"]
        found: list[Supply | None] = [None] * len(layer.rows)
        tree = shapely.STRtree(as_cells([shapely.Point(each.node.xy) for each in placed]))
        for customer, supply in tree.query_nearest(layer.shapes, MAX_SERVICE_M, all_matches=False).T.tolist():
            found[customer] = placed[supply]
        self._report.warnings.append(
            f"{layer.label} names no transformers, so each customer is put on the nearest within "
            f"{MAX_SERVICE_M} m. Counts of customers off are then approximate."
        )
        return found

    def _add_customer(self, customer: Feature, supply: Supply) -> None:
        account, meter = customer.name, customer.get("meter")
        is_repeat = account.lower() in self._seen_accounts
        supply.add(customer, is_repeat)
        if is_repeat:
            self._report.find("duplicate", customer, "The account is listed again, and counted once.")
        elif account:
            self._seen_accounts.add(account.lower())
            if meter and meter.lower() in self._seen_meters:
                self._report.find(
                    "duplicate", customer, "The account's meter is another's too, and is left out."
                )
                meter = ""
            elif meter:
                self._seen_meters.add(meter.lower())
            # Behind a transformer on fewer than three phases, the letters are those of its secondary legs.
            is_split = supply.feature.role == "transformers" and len(supply.phases) in (1, 2)
            phases = None if is_split else customer.get("phases")
            name, phone, address = map(customer.values.get, ("name", "phone", "address"))
            self.accounts.append(
                CustomerRecord(account, supply.name, phases, meter, name, phone, address, customer.origin)
            )


def has_accounts(layers: Iterable[Features]) -> bool:
    return any("account" in layer.values for layer in layers)


def _demand(feature: Feature) -> dict[str, float]:
    demand = {name: feature.values[name] for name in _SUMMED if name in feature.values}
    if "kwh_per_year" in feature.values:
        demand.setdefault("kw", feature.values["kwh_per_year"] / HOURS_PER_YEAR)
    return demand


def _why_unplaced(customer: Feature) -> str:
    if transformer := customer.get("transformer"):
        return f"The account names transformer {transformer}, which is not in the network."
    if node := customer.get("bus"):
        return f"The account is at node {node}, where no line ends."
    return "The account names no transformer."
