"""How right the outage record is through simulated storms, customer by customer.

    python benchmarks/storm_accuracy.py [--seeds 1 2 3 4 5] [--parts 4]

Each storm is imported in parts, in its order of arrival. After each part but the last, who is off is
compared with the truth. The reference simulator and scorer know nothing of the product.
"""

import argparse
import json
import os
import shutil
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from harness import SHARED, feederwise, installation, print_header, print_row, tool

LIMITS = {"perfect": (0.005, 0.0025), "field": (0.02, 0.01), "calls": (0.15, 0.03)}  # misplaced, count
DAYS = ("--from", "2026-06-09", "--to", "2026-06-13")
SETTLING = timedelta(minutes=5)  # for messages that are on their way

Rows = list[dict[str, Any]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--parts", type=int, default=4)
    parser.add_argument("--modes", nargs="+", choices=LIMITS, default=list(LIMITS))
    parser.add_argument("--networks", nargs="+", choices=["simulated", "real"], default=["simulated", "real"])
    options = parser.parse_args()
    print_header(
        "Network", "Messages", "Seed", "Misplaced", "Count", "Wrong meanwhile", "Import", "Within limits"
    )
    for network in options.networks:
        for seed in options.seeds:
            with installation() as home, tempfile.TemporaryDirectory() as work:
                utility = store(network, seed, Path(work))
                for mode in options.modes:
                    os.environ["FEEDERWISE_HOME"] = str(shutil.copytree(home, Path(work) / f"home-{mode}"))
                    storm = Path(work) / mode
                    tool("simulate_storm.py", utility, storm, "--mode", mode, "--seed", seed)
                    print_row(network, mode, seed, *replay(storm, options.parts, *LIMITS[mode]))


def store(network: str, seed: int, work: Path) -> Path:
    utility = SHARED / "data/gis/mux-tables" if network == "real" else work / "utility"
    if network == "simulated":
        tool("make_utility.py", utility, "--seed", seed)
    feederwise("import_network", utility / "network", "--name", network)
    feederwise("import_customers", utility / "customers.csv", "--network", network)
    return utility


def replay(storm: Path, parts: int, most_misplaced: float, most_miscounted: float) -> list[str]:
    lines = (storm / "messages.jsonl").read_text().splitlines()
    truth = json.loads((storm / "truth.json").read_text())["interruptions"]
    seconds, wrong, off = 0.0, 0, 0
    for part in range(1, parts + 1):
        own = lines[(part - 1) * len(lines) // parts : part * len(lines) // parts]
        (storm / "part.jsonl").write_text("\n".join(own))
        seconds += feederwise("import_messages", storm / "part.jsonl").seconds
        listed = feederwise("list_interruptions", *DAYS, "--json").output
        if part < parts:
            # The median passes over a meter whose clock is wrong.
            moment = sorted(datetime.fromisoformat(json.loads(line)["occurred_at"]) for line in own[-9:])[4]
            truly, recorded = (
                off_at(rows, moment - SETTLING) for rows in (truth, json.loads(listed)["interruptions"])
            )
            wrong, off = wrong + len(truly ^ recorded), off + len(truly)
    (storm / "recorded.json").write_text(listed)
    score = json.loads(tool("score_storm.py", storm, storm / "recorded.json").output)
    miscounted = score["interruptions_ratio"] - 1
    is_within = score["misplaced"] <= most_misplaced and abs(miscounted) <= most_miscounted
    meanwhile = f"{wrong / off:.2%}" if off else "-"
    return [
        f"{score['misplaced']:.4f}",
        f"{miscounted:+.2%}",
        meanwhile,
        f"{seconds:.0f} s",
        "yes" if is_within else "NO",
    ]


def off_at(rows: Rows, moment: datetime) -> set[str]:
    def is_off(row: dict[str, Any]) -> bool:
        has_ended = row["end"] and datetime.fromisoformat(row["end"]) <= moment
        return datetime.fromisoformat(row["start"]) <= moment and not has_ended

    return {str(row["account"]) for row in rows if is_off(row)}


if __name__ == "__main__":
    main()
