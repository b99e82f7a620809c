"""Time and memory to import a generated GIS, at sizes up to 500,000 customers, and to import it again.

    python benchmarks/gis_import.py [--customers 125000 250000 500000] [--database-url URL] [--keep FILE.gpkg]

The GeoPackage is in UTM and has no node ids. Half of its lines are drawn backwards, every end is up to 0.3 m
off, and the laterals tap the trunk in mid-line. A feeder has 25 fused laterals of 10 transformers, each with
a fuse and 10 customers, and a tie to its neighbour.
"""

import argparse
import json
import math
import resource
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import shapely
from harness import feederwise, installation, print_header, print_row
from pyogrio import raw

LATERALS, TRANSFORMERS, CUSTOMERS = 25, 10, 10  # of a feeder, a lateral and a transformer
PER_FEEDER = LATERALS * TRANSFORMERS * CUSTOMERS
SPAN_M, LATERAL_GAP_M, FEEDER_GAP_M = 40.0, 150.0, 1000.0
TRUNK_M = LATERAL_GAP_M * (LATERALS + 1)
TRUNK_LINES = 8
JITTER_M = 0.2  # along each axis
ORIGIN, CRS = np.array([400_000.0, 4_400_000.0]), "EPSG:32615"


class Drawing:
    def __init__(self) -> None:
        self.layers: dict[str, list[tuple[object, dict[str, object]]]] = defaultdict(list)
        self._rng = np.random.default_rng(0)

    def point(self, layer: str, at: np.ndarray, **fields: object) -> None:
        self.layers[layer].append((shapely.Point(at), fields))

    def line(self, start: np.ndarray, end: np.ndarray, **fields: object) -> None:
        ends = np.array([start, end]) + self._rng.uniform(-JITTER_M, JITTER_M, (2, 2))
        points = [ends[0], (start + end) / 2, ends[1]]
        self.layers["branches"].append((shapely.LineString(points[:: self._rng.choice([1, -1])]), fields))

    def feeder(self, name: str, head: np.ndarray, has_tie: bool) -> None:
        east, north = np.eye(2)
        self.point("sources", head, name=name, kv=12.47)
        self.point("devices", head, name=name, kind="breaker", normally_open=False)
        for number in range(TRUNK_LINES):
            start, end = (head + east * TRUNK_M * each / TRUNK_LINES for each in (number, number + 1))
            self.line(start, end, name=f"{name}-T{number}", phases="ABC", conductor="336.4 ACSR")
        middle = head + east * (TRUNK_M / 2 + 20)
        self.point("devices", middle, name=f"{name}-R", kind="recloser", normally_open=False)
        if has_tie:
            start = head + east * TRUNK_M
            self.line(
                start, start + north * FEEDER_GAP_M, name=f"{name}-tie", phases="ABC", conductor="4/0 ACSR"
            )
            self.point("devices", start + north * 500, name=f"{name}-tie", kind="switch", normally_open=True)
        for number in range(LATERALS):
            self.lateral(f"{name}-{number}", head + east * LATERAL_GAP_M * (number + 1), "ABC"[number % 3])

    def lateral(self, name: str, tap: np.ndarray, phase: str) -> None:
        span = np.array([0, SPAN_M])
        self.point("devices", tap, name=f"{name}-F", kind="fuse", normally_open=False)
        for number in range(TRANSFORMERS):
            start, own = tap + 2 * span * number, f"{name}-{number}"
            end = start + 2 * span
            self.line(start, end, name=f"{own}L", phases=phase, conductor="#2 ACSR")
            self.point("transformers", end, name=own, rating_kva=50.0, fused=True, installed_on="1998-05-01")
            for pole, at in enumerate((start + span, end)):
                self.point("poles", at, name=f"{own}P{pole}", installed_on="1985-09-01")
            for house in range(CUSTOMERS):
                account, at = f"{own}-{house}", end + np.array([20, 5 * house])
                self.point("customers", at, account=account, transformer=own, meter=f"M{account}", kw=1.2)

    def write(self, path: Path) -> None:
        for layer, features in self.layers.items():
            shapes, names = [shape for shape, _ in features], list(features[0][1])
            columns = [np.array([fields[name] for _, fields in features]) for name in names]
            columns = [each.astype(object) if each.dtype.kind == "U" else each for each in columns]
            options = {"layer": layer, "geometry_type": shapes[0].geom_type, "crs": CRS}
            raw.write(path, shapely.to_wkb(shapes), columns, names, append=path.exists(), **options)
        self.layers.clear()


def generate(path: Path, customers: int) -> int:
    """Write it ten feeders at a time, and return their number."""
    drawing, feeders = Drawing(), math.ceil(customers / PER_FEEDER)
    for number in range(feeders):
        column, row = divmod(number, 20)
        head = ORIGIN + np.array([column * (TRUNK_M + 500), row * FEEDER_GAP_M])
        drawing.feeder(f"F{number}", head, has_tie=number % 2 == 0 and number + 1 < feeders)
        if number % 10 == 9 or number + 1 == feeders:
            drawing.write(path)
    return feeders


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, nargs="+", default=[125_000, 250_000, 500_000])
    parser.add_argument("--database-url", default="", help="of an empty PostgreSQL database, for one size")
    parser.add_argument("--keep", type=Path, help="copy the last GeoPackage here")
    options = parser.parse_args()
    print_header("Customers", "Branches", "Assets", "Import", "Seconds", "CPU seconds", "Peak MB")
    for customers in options.customers:
        with tempfile.TemporaryDirectory() as folder, installation(options.database_url):
            feeders = generate(path := Path(folder, "utility.gpkg"), customers)
            if options.keep:
                shutil.copy(path, options.keep)
            for label in ("first", "again"):
                before = cpu_seconds()
                run = feederwise("import_network", path, "--name", "utility", "--json")
                result = json.loads(run.output)
                counts = (f"{result[name]:,}" for name in ("customers", "branches", "assets"))
                figures = (f"{each:,.0f}" for each in (run.seconds, cpu_seconds() - before, run.peak_mb))
                print_row(*counts, label, *figures)
            if result["created"] or result["updated"]:
                sys.exit("the second import changed the network")
            (network,) = json.loads(feederwise("networks", "--json").output)["networks"]
            found = [each["customers"] for each in network["feeders"]]
            if found != [PER_FEEDER] * feeders:
                sys.exit(f"the feeders should have {PER_FEEDER} customers each, and have {found}")


if __name__ == "__main__":
    main()
