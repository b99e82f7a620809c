"""Write a GIS as the tables that the simulators of storms and faults read.

    python benchmarks/gis_tables.py GIS FOLDER

FOLDER gets network/ and customers.csv. A customer with no meter gets an invented one.
"""

import argparse
import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from feeders.formats.network_files import read_network
from foundation.intake import ReadOptions

COLUMNS = {
    "sources": "name bus kv",
    "branches": "name from_bus to_bus kind phases length_km r_ohm x_ohm",
    "devices": "name branch end kind normally_open",
    "loads": "name bus phases customers kw",
}


def write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def cell(element: object, column: str) -> object:
    return getattr(element, column) or "ABC" if column == "phases" else getattr(element, column)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gis", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    reading = read_network([options.gis], ReadOptions())
    for table, names in COLUMNS.items():
        rows = ([cell(each, name) for name in names.split()] for each in getattr(reading.elements, table))
        write(options.folder / "network" / f"{table}.csv", names.split(), rows)
    accounts = enumerate(reading.customers or ())
    meters = ((each.account, each.load, each.meter or f"m{number}") for number, each in accounts)
    write(options.folder / "customers.csv", ["account", "load", "meter"], meters)


if __name__ == "__main__":
    main()
