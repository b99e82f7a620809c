"""How near `locate` comes to simulated faults, beside the paper's plain ranking.

    python benchmarks/location_accuracy.py [CASE ...] [--seed N] [--relay-alone] [--resimulate]

With a seed, as many faults, and the meters' places, are drawn afresh.
"""

import argparse
import json
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
from harness import Case, installation, print_header, print_row, tool

from feederwise.demo.simulator import Fault, simulate_fault

CASES = [
    "ieee123-clean",
    "ieee123-field",
    "ieee123-badmeter",
    "ieee123-rough",
    "ieee34-field",
    "epri-ckt5-field",
    "ieee8500-field",
]


def redrawn(name: str, seed: int, folder: Path) -> Case:
    case = Case.named(name)
    relay, *meters = case.ieds()
    options = ["--mode", name.rpartition("-")[2], "--meters", len(meters), "--max-ohms", 10, "--seed", seed]
    tool("simulate_faults.py", case.master, relay.branch, folder, *options, "--events", len(case.events()))
    return case._replace(folder=folder)


def resimulated(case: Case, folder: Path) -> Case:
    """The same faults in field conditions, by a simulator that can also cut a line given by its geometry."""
    folder.mkdir()
    for name in ("ieds.csv", "truth.jsonl"):
        shutil.copyfile(case.folder / name, folder / name)
    truths = map(json.loads, (case.folder / "truth.jsonl").read_text().splitlines())
    rng = np.random.default_rng(0)
    with (folder / "events.jsonl").open("w") as events:
        for event, truth in zip(case.events(), truths, strict=True):
            again, _ = simulate_fault(
                case.master,
                case.ieds(),
                Fault(*(truth[key] for key in ("branch", "fraction", "fault_type", "resistance_ohm"))),
                rng,
                event_id=event["id"],
                occurred_at=datetime.fromisoformat(event["occurred_at"]),
                load_level=rng.uniform(0.5, 1.1),
                load_spread=0.3,
            )
            print(json.dumps(again), file=events)
    return case._replace(folder=folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CASE")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--relay-alone", action="store_true", help="register no meter")
    parser.add_argument("--resimulate", action="store_true", help="with the demo's simulator; field cases")
    args = parser.parse_args()

    print_header(
        "Case",
        "Median",
        "90th percentile",
        "Inside the 90% region",
        "Its mean length",
        "Type right",
        "Meters judged right",
        "Paper: median",
        "Paper: 90th",
    )
    for name in args.cases:
        with installation() as home:
            case = Case.named(name) if args.seed is None else redrawn(name, args.seed, home)
            if args.resimulate:
                case = resimulated(case, home / "resimulated")
            ieds = (case.folder / "ieds.csv").read_text().splitlines()
            (home / "registered.csv").write_text("\n".join(ieds[:2] if args.relay_alone else ieds))
            case.store(name, home / "registered.csv")
            ours = case.score(case.locate(name).output)
            paper = {} if args.relay_alone else case.score(case.locate(name, "--method", "paper").output)
        print_row(
            name,
            *(f"{ours[key]:,.0f} m" for key in ("median_m", "p90_m")),
            f"{ours['region90_holds_fault']:.0%}",
            f"{ours['region90_mean_km']:.2f} km",
            *(f"{ours[key]:.0%}" for key in ("fault_type_right", "bad_ieds_right")),
            *(f"{paper[key]:,.0f} m" if paper else "" for key in ("median_m", "p90_m")),
        )


if __name__ == "__main__":
    main()
