"""The demo utility in the register: its network, read as any OpenDSS model is, its IEDs and its customers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from feeders.engine.elements import Branch as BranchRecord
from feeders.engine.elements import Elements, Generator
from feeders.engine.findings import Finding
from feeders.formats.opendss import read_opendss
from feeders.formats.reading import NetworkReading
from feeders.models import Branch, Bus, Customer, Ied, Load, Network
from feeders.services import import_findings, register
from feederwise.demo.model import SEED, build_utility
from foundation.errors import InputError
from foundation.services import bulk

NAME = "demo"
FIRST_ACCOUNT = 100_001
BENDS_AT = np.array([0.25, 0.5, 0.75])  # along a line
MAX_SWAY = 0.08  # of its length
# What an import from a GIS might have had to leave out, for the data-quality report to show.
FLAWS = [
    Finding(
        kind="unconnected",
        reason="Fuse lake_f99 is left out: it stands 40 m from the nearest line.",
        table="devices",
        name="lake_f99",
        bus="lake_20",
    ),
    Finding(
        kind="customer_without_transformer",
        reason="The account is left out: the network has no transformer north_t404.",
        table="customers",
        name="100000",
        bus="north_40",
        customers=1,
    ),
]
# Idle until a restoration plan needs it, so the simulated fault records know nothing of it.
BATTERY: dict[str, Any] = {
    "kw_min": 0,
    "kw_max": 750,
    "kvar_min": -400,
    "kvar_max": 400,
    "grid_forming": True,
}


@cache
def read_elements() -> Elements:
    utility = build_utility()
    with TemporaryDirectory(prefix="feederwise-demo-") as folder:
        master = Path(folder) / "demo.dss"
        master.write_text(utility.script)
        reading = read_opendss(master, master.parent)
    if reading.problems:
        raise InputError(reading.problems)
    loads = tuple(
        replace(load, sector=utility.sectors[load.name], priority=load.name in utility.priority_loads)
        for load in reading.elements.loads
    )
    (solar_plant,) = reading.elements.generators
    battery = Generator(name="orchard_battery", bus=solar_plant.bus, **BATTERY)
    elements = replace(reading.elements, loads=loads, generators=(solar_plant, battery))
    return replace(elements, branches=tuple(_winding(elements)))


def _winding(elements: Elements) -> Iterator[BranchRecord]:
    """Give the lines the gentle curves of their streets, which an OpenDSS model has no words for."""
    places = {bus.name: complex(bus.x or 0, bus.y or 0) for bus in elements.buses}
    rng = np.random.default_rng(SEED)
    for branch in elements.branches:
        start, end = places[branch.from_bus], places[branch.to_bus]
        sideways = 1j * (end - start) * rng.uniform(-MAX_SWAY, MAX_SWAY)
        points = start + (end - start) * BENDS_AT + sideways * np.sin(np.pi * BENDS_AT)
        bends = tuple((round(each.real, 1), round(each.imag, 1)) for each in points.tolist())
        yield replace(branch, bends=bends) if branch.kind in ("line", "cable") else branch


def store_network() -> Network:
    network = register.store(NAME, read_elements(), simulated=True).network
    buses = dict(Bus.objects.filter(network=network).values_list("name", "pk"))
    branches = dict(Branch.objects.filter(network=network).values_list("name", "pk"))
    Ied.objects.bulk_create(
        Ied(
            network=network,
            name=ied.name,
            kind=ied.kind,
            bus_id=buses[ied.bus],
            branch_id=branches[ied.branch] if ied.branch else None,
            sigma=ied.sigma,
        )
        for ieds in build_utility().ieds.values()
        for ied in ieds
    )
    import_findings.keep_for_network(network, NetworkReading(elements=read_elements(), findings=FLAWS))
    network.mark_changed()
    return network


def store_customers(network: Network) -> None:
    """An account and a meter for each customer that a load counts."""
    counts = Load.objects.filter(network=network).values_list("pk", "customers")
    load_ids = (load_id for load_id, customers in counts for _ in range(customers))
    blank = ("name", "address", "phone", "phases")
    rows = (
        (network.pk, load_id, str(number), f"M{number}", *[""] * len(blank))
        for number, load_id in enumerate(load_ids, FIRST_ACCOUNT)
    )
    bulk.insert_new(Customer, ("network_id", "load_id", "account", "meter", *blank), rows)
