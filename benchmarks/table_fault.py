"""Simulate a fault with OpenDSS on a network that is given as tables, and write its event for `locate`.

    python benchmarks/table_fault.py NETWORK_FOLDER IEDS.csv LINE --output events.jsonl [--at TIME]

The tables give no source impedance, so a short-circuit power of 200 MVA is assumed.
"""

import argparse
import csv
import json
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from feeders.engine.elements import Ied
from feederwise.demo.simulator import Fault, simulate_fault

SOURCE_MVA = 200
ZERO_SEQUENCE_RATIO = 3  # of a line whose table gives none
MIN_OHM = 1e-4

Row = dict[str, str]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("ieds", type=Path, help="one relay, and any meters on its feeder")
    parser.add_argument("line")
    parser.add_argument("--type", default="AG")
    parser.add_argument("--ohms", type=float, default=1.0)
    parser.add_argument("--at", type=datetime.fromisoformat, default=datetime.now(UTC))
    parser.add_argument("--output", type=Path, required=True)
    options = parser.parse_args()
    ieds = [
        Ied(
            name=row["name"],
            kind="relay" if row["branch"] else "meter",
            bus=row["bus"],
            branch=row["branch"] or None,
        )
        for row in read(options.ieds)
    ]
    fault, rng = Fault(options.line.lower(), 0.5, options.type, options.ohms), np.random.default_rng(0)
    model = "\n".join(script(options.network))
    event, _ = simulate_fault(
        model, ieds, fault, rng, event_id=f"simulated-{options.line}", occurred_at=options.at
    )
    options.output.write_text(json.dumps(event) + "\n")


def read(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text().splitlines()))


def script(folder: Path) -> Iterator[str]:
    sources = read(folder / "sources.csv")
    kv = float(sources[0]["kv"])
    for number, source in enumerate(sources):
        name = f"Vsource.s{number}" if number else "Circuit.tables"
        yield f"New {name} bus1={source['bus']} basekv={kv} mvasc3={SOURCE_MVA} mvasc1={SOURCE_MVA}"
    ties = {row["branch"] for row in read(folder / "devices.csv") if row["normally_open"].lower() == "true"}
    yield from (line(row) for row in read(folder / "branches.csv") if row["name"] not in ties)
    for row in read(folder / "loads.csv"):
        phases = row["phases"] or "ABC"
        for phase in phases:
            size = f"kv={kv / 3**0.5} kw={float(row['kw']) / len(phases)} pf=0.95"
            yield f"New Load.{row['name']}_{phase} bus1={row['bus']}{nodes(phase)} phases=1 {size}"
    yield f"Set voltagebases=[{kv}]\nCalcv"


def line(row: Row) -> str:
    """A transformer is its impedance, as in a table that gives no second voltage."""
    phases, km = row["phases"] or "ABC", float(row["length_km"] or 0) or 0.001
    ratio = 1 if row["kind"] == "transformer" else ZERO_SEQUENCE_RATIO
    matrices = []
    for part in "rx":
        positive = max(float(row[f"{part}_ohm"] or 0), MIN_OHM) / km
        zero = float(row[f"{part}0_ohm"]) / km if row.get(f"{part}0_ohm") else ratio * positive
        mutual = (zero - positive) / 3
        rows = (" ".join(map(str, [*[mutual] * n, positive + mutual])) for n in range(len(phases)))
        matrices.append(f"{part}matrix=[{' | '.join(rows)}]")
    ends = f"bus1={row['from_bus']}{nodes(phases)} bus2={row['to_bus']}{nodes(phases)}"
    return f"New Line.{row['name']} {ends} phases={len(phases)} length={km} units=km {' '.join(matrices)}"


def nodes(phases: str) -> str:
    return "".join(f".{'ABC'.index(phase) + 1}" for phase in phases)


if __name__ == "__main__":
    main()
