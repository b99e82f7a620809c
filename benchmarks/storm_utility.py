"""A simulated utility of 200 feeders and 500,000 customers, and a storm on it.

It is one network that holds 50 copies of the demo. Each fault is on a fused lateral of its own.
Its record comes from OpenDSS, and the meters beyond the fuse send their last gasps.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace
from datetime import datetime, timedelta
from functools import cache
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from feeders.engine.elements import Elements, Ied
from feeders.engine.topology import Topology
from feederwise.demo.model import build_utility
from feederwise.demo.simulator import Fault, simulate_fault

NAME, COPIES, CUSTOMERS_A_COPY, CREWS = "storm", 50, 10_000, 100
NAMING = ("name", "bus", "from_bus", "to_bus", "branch")


class Lateral(NamedTuple):
    copy: int
    fuse: str


def store() -> None:
    from django.db import connection

    from feeders import models
    from feeders.services import register
    from outages.models import Crew

    tables = {table.name: getattr(template().elements, table.name) for table in fields(Elements)}
    network = register.store(
        NAME, Elements(**{k: _copied(v) for k, v in tables.items()}), simulated=True
    ).network
    buses = dict(models.Bus.objects.values_list("name", "pk"))
    branches = dict(models.Branch.objects.values_list("name", "pk"))
    models.Ied.objects.bulk_create(
        models.Ied(
            network=network,
            name=ied.name,
            kind=ied.kind,
            bus_id=buses[ied.bus],
            branch_id=branches.get(ied.branch),
            sigma=ied.sigma,
        )
        for ied in ieds()
    )
    network.mark_changed()
    Crew.objects.bulk_create(Crew(name=f"Crew {number + 1}") for number in range(CREWS))
    with connection.cursor() as cursor:
        cursor.execute(
            "INSERT INTO feeders_customer "
            "(network_id, load_id, account, meter, name, phone, address, phases) "
            "SELECT network_id, id, id || '-' || n, name || '-' || n, '', '', '', '' "
            "FROM feeders_load, generate_series(1, customers) AS n"
        )
        cursor.execute("ANALYZE")


@cache
def template() -> Topology:
    """The demo, with its customers scaled."""
    from feederwise.demo.network import read_elements

    elements = read_elements()
    running = np.cumsum([0, *(load.customers for load in elements.loads)])
    counts = np.diff(np.round(running * CUSTOMERS_A_COPY / running[-1])).astype(int).tolist()
    loads = tuple(replace(load, customers=count) for load, count in zip(elements.loads, counts, strict=True))
    return Topology(replace(elements, loads=loads))


def ieds() -> tuple[Ied, ...]:
    return _copied([ied for own in build_utility().ieds.values() for ied in own])


def laterals() -> list[Lateral]:
    """In the order in which they fail: every feeder loses one before any loses two."""
    rng, fuses = np.random.default_rng(0), defaultdict(list)
    for device in template().elements.devices:
        if device.kind.startswith("fuse"):
            fuses[device.name.partition("_")[0]].append(device.name)
    feeders = [
        [Lateral(copy, str(fuse)) for fuse in rng.permutation(own)]
        for copy in range(COPIES)
        for own in fuses.values()
    ]
    return [
        each for turn in zip_longest(*feeders) for each in rng.permutation(np.fromiter(turn, object)) if each
    ]


def event(lateral: Lateral, at: datetime) -> dict[str, Any]:
    record, prefix = json.loads(_record(lateral.fuse)), _prefix(lateral.copy)
    record["root"]["ied"] = prefix + record["root"]["ied"]
    for kind in record.keys() & {"meters", "indicators"}:
        record[kind] = {prefix + name: value for name, value in record[kind].items()}
    return record | {"id": prefix + lateral.fuse, "occurred_at": at.isoformat(), "network": NAME}


def last_gasps(lateral: Lateral, at: datetime) -> Iterator[dict[str, str]]:
    for load in template().loads_below(template().beyond(lateral.fuse)):
        for number in range(1, load.customers + 1):
            yield {
                "kind": "last_gasp",
                "meter": f"{_prefix(lateral.copy)}{load.name}-{number}",
                "occurred_at": (at + timedelta(seconds=number % 5)).isoformat(),
            }


def batches(items: Iterator[Any], size: int) -> Iterator[list[Any]]:
    while batch := list(islice(items, size)):
        yield batch


@cache
def _record(fuse: str) -> str:
    utility, topology, feeder = build_utility(), template(), fuse.partition("_")[0]
    rng = np.random.default_rng(list(fuse.encode()))
    beyond = topology.below(topology.beyond(fuse))
    names = [topology.branch_at(vertex).name for vertex in beyond[beyond >= topology.first_branch]]
    line = str(rng.choice([name for name in names if name in utility.lines[feeder]]))
    fault = Fault(line, rng.uniform(0.1, 0.9), f"{utility.lines[feeder][line][0]}G", rng.uniform(0.1, 10))
    return json.dumps(simulate_fault(utility.script, utility.ieds[feeder], fault, rng)[0])


def _prefix(copy: int) -> str:
    return f"d{copy:02}_"


def _copied(records: Any) -> tuple[Any, ...]:
    return tuple(
        replace(
            record, **{key: _prefix(copy) + name for key in NAMING if (name := getattr(record, key, None))}
        )
        for copy in range(COPIES)
        for record in records
    )
