"""The demo utility in the register: its network, read as any OpenDSS model is, its IEDs and its customers."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from feeders.engine.elements import Elements, Generator
from feeders.formats.opendss import read_opendss
from feeders.models import Branch, Bus, Customer, Ied, Load, Network
from feeders.services import register
from feederwise.demo.model import build_utility
from foundation.errors import InputError
from foundation.services import bulk

NAME = "demo"
FIRST_ACCOUNT = 100_001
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
    return replace(reading.elements, loads=loads, generators=(solar_plant, battery))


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
