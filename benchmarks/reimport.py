"""The time and memory of storing a generated network, and of merging later versions of it.

    python benchmarks/reimport.py [--customers 500000] [--database-url postgresql:///empty]

Reading a GIS is left out: gis_import.py measures the whole.
"""

import argparse
import resource
import time
from dataclasses import replace
from datetime import date
from typing import Any

import django
from harness import installation, print_header, print_row

from feeders.engine.elements import Branch, Bus, Device, Elements, Load, Source
from feeders.formats.reading import AssetRecord, CustomerRecord

CUSTOMERS_A_TRANSFORMER = 20
SPANS_A_TRANSFORMER = 3
TRANSFORMERS_A_FEEDER = 250


def generate(customers: int) -> dict[str, Any]:
    """Each span has a pole and two bends, and each transformer a fuse."""
    buses, branches, devices, loads, assets = [Bus(name="sub", kv=13.8)], [], [], [], []
    for number in range(customers // CUSTOMERS_A_TRANSFORMER):
        feeder, place = divmod(number, TRANSFORMERS_A_FEEDER)
        start = f"T{number - 1}-{SPANS_A_TRANSFORMER - 1}" if place else "sub"
        for span in range(SPANS_A_TRANSFORMER + 1):
            is_line = span < SPANS_A_TRANSFORMER
            name, east, north = f"T{number}-{span}", -52 + place / 700 + span / 2800, -28 + feeder / 300
            buses.append(Bus(name=name, external_id=name, longitude=east, latitude=north))
            bends = ((east - 1e-4, north), (east - 5e-5, north + 1e-5)) if is_line else ()
            values: dict[str, Any] = {"kind": "line" if is_line else "transformer", "bends": bends}
            values |= {"length_km": 0.04, "r_ohm": 0.02, "x_ohm": 0.015}
            branches.append(Branch(name=name, external_id=name, from_bus=start, to_bus=name, **values))
            kind = "Pole" if is_line else "Distribution transformer"
            assets.append(AssetRecord(name, kind, name, name, east, north, date(1970 + number % 50, 1, 1)))
            start = name
        devices.append(Device(name=f"F{number}", branch=start, kind="fuse"))
        loads.append(Load(name=f"L{number}", bus=start, customers=CUSTOMERS_A_TRANSFORMER, kw=20.0))
    return {
        "elements": Elements(
            buses=tuple(buses),
            sources=(Source(name="grid", bus="sub", kv=13.8),),
            branches=tuple(branches),
            devices=tuple(devices),
            loads=tuple(loads),
        ),
        "assets": assets,
        "customers": [
            CustomerRecord(
                f"A{n}",
                f"L{n // CUSTOMERS_A_TRANSFORMER}",
                "ABC"[n % 3],
                f"M{n}",
                f"Customer {n}",
                None,
                f"{n} Main Street",
            )
            for n in range(customers)
        ],
    }


def next_export(files: dict[str, Any]) -> dict[str, Any]:
    """One in a hundred lines and loads changes, fuses and assets go, and customers move or go."""
    old = files["elements"]
    elements = replace(
        old,
        branches=tuple(
            each if n % 100 else replace(each, length_km=0.05) for n, each in enumerate(old.branches)
        ),
        loads=tuple(each if n % 100 else replace(each, kw=25.0) for n, each in enumerate(old.loads)),
        devices=tuple(each for n, each in enumerate(old.devices) if n % 100),
    )
    customers = [
        each if n % 100 else each._replace(load="L1")
        for n, each in enumerate(files["customers"])
        if n % 100 != 1
    ]
    return {
        "elements": elements,
        "customers": customers,
        "assets": [each for n, each in enumerate(files["assets"]) if n % 100],
    }


def measure(title: str, files: dict[str, Any]) -> None:
    from feeders.services import register

    started, cpu = time.perf_counter(), time.process_time()
    run = register.store("generated", **files)
    seconds = f"{time.perf_counter() - started:.1f}", f"{time.process_time() - cpu:.1f}"
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print_row(title, f"{run.created:,}", f"{run.updated:,}", f"{run.removed:,}", *seconds, f"{peak_mb:,}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=500_000)
    parser.add_argument("--database-url", default="", help="of an empty PostgreSQL database")
    options = parser.parse_args()
    with installation(options.database_url):
        django.setup()
        files = generate(options.customers)
        print_header("Import", "Added", "Changed", "Removed", "Seconds", "CPU seconds", "Peak MB so far")
        measure("First", files)
        measure("The same again", files)
        measure("1% changed", next_export(files))


if __name__ == "__main__":
    main()
