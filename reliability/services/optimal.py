"""A network's predicted reliability when every fault is restored optimally."""

from contextlib import closing
from dataclasses import asdict, replace

from feeders.models import Network
from foundation.services.jobs import Progress
from outages.engine.restoration.problem import Incident, Rules
from outages.services.restoration.plans import rules as stated_rules
from reliability.engine.optimal import Outcome, Solver, find_trips, optimal_interruptions
from reliability.engine.prediction.assessment import ADDITIVE, Assessment, assess, ratio
from reliability.formats import predictions
from reliability.formats.predictions import Result
from reliability.services.optimal_workers import answers
from reliability.services.prediction import Case, prepare

LEADING_LOAD_POINTS = 15
SPLIT = {"permanent": "temporary_rate", "temporary": "failure_rate"}  # each with the rate that it leaves out


def assess_optimal(
    network: Network,
    *,
    generators: bool = True,
    progress: Progress = lambda fraction, message="": None,
    case: Case | None = None,
    workers: int | None = None,
) -> Result:
    """The keys of the textbook assessment, and `by_fault_type`, `comparisons` and each load point's `share`.

    `case` is the network with a scenario's changes. `workers` defaults to the cores, if the work is long.
    """
    case = case or prepare(network)
    grid, elements = case.grid, case.topology.elements
    asked = stated_rules(generators=generators and bool(elements.generators))
    variants = {"without_limits": replace(asked, network_limits=False)}
    if asked.generators:
        variants["without_generators"] = replace(asked, generators=False)
    trips = find_trips(grid, case.topology)
    incidents = list(dict.fromkeys(trip.incident for trip in trips))
    tasks = [(rules, incident) for incident in incidents for rules in (asked, *variants.values())]
    outcomes: dict[Rules, dict[Incident, Outcome]] = {rules: {} for rules in (asked, *variants.values())}
    with closing(answers(Solver(case.topology, grid.assumptions), tasks, workers)) as answered:
        for number, ((rules, incident), outcome) in enumerate(zip(tasks, answered, strict=True), 1):
            outcomes[rules][incident] = outcome
            progress(number / len(tasks), f"{number:,} of {len(tasks):,} plans")

    def assessed(rules: Rules) -> Assessment:
        return assess(grid, optimal_interruptions(grid, trips, outcomes[rules]))

    found = assessed(asked)
    result = predictions.indices(grid, found.load_points)
    _add_shares(result)
    comparisons = {name: _compared(result, name, assessed(rules)) for name, rules in variants.items()}
    gaps = [outcome.gap for each in outcomes.values() for outcome in each.values()]
    by_energy = sorted(result["load_points"].items(), key=lambda item: -item[1]["ens_kwh"])
    return result | {
        "restoration": "optimal",
        "generators": asked.generators,
        "by_fault_type": {name: _part(found, other_rate) for name, other_rate in SPLIT.items()},
        "comparisons": {"without_generators": None} | comparisons,
        "leading_load_points": [{"name": name} | row for name, row in by_energy[:LEADING_LOAD_POINTS]],
        "components": predictions.components(found),
        "defaults": predictions.defaults(elements, grid.assumptions),
        "rules": asdict(asked),
        "solver": {
            "faults": len({trip.fault for trip in trips}),
            "cases": len(incidents),
            "plans": len(tasks),
            "not_proved_optimal": sum(map(bool, gaps)),
            "largest_gap": max(gaps, default=0.0),
        },
        "notes": predictions.notes(elements, grid.assumptions)
        + predictions.loop_notes(case.topology, is_optimal=True)
        + _notes(list(outcomes[asked].values()), gaps),
    }


def _part(found: Assessment, other_rate: str) -> Result:
    grid = found.grid.with_branches(**{other_rate: 0 * found.grid.branches[other_rate]})
    system = asdict(assess(grid, found.interruptions).system)
    return system | {"share": {name: _share(system[name], getattr(found.system, name)) for name in ADDITIVE}}


def _add_shares(result: Result) -> None:
    """Of each index of the system (the paper's figures 4 and 6)."""
    rows = list(result["load_points"].values())
    for row in rows:
        customers = row["customers"]
        row["share"] = {
            "saifi": customers * row["failure_rate"],
            "saidi_minutes": customers * row["unavailability_hours"],
            "maifi_e": customers * row["momentary_event_rate"],
            "ens_kwh": row["ens_kwh"],
            "ecost": row["ecost"],
        }
    totals = {name: sum(row["share"][name] for row in rows) for name in (rows[0]["share"] if rows else ())}
    for row in rows:
        row["share"] = {name: _share(value, totals[name]) for name, value in row["share"].items()}


def _compared(result: Result, name: str, other: Assessment) -> Result:
    """The paper's figures 7 and 8. Each load point is given its hours in the other case."""
    hours = other.load_points.unavailability_hours.tolist()
    for row, each in zip(result["load_points"].values(), hours, strict=True):
        row[f"unavailability_hours_{name}"] = each
    system = asdict(other.system)
    shares = {index: _share(system[index], result["system"][index]) for index in (*ADDITIVE, "caidi_minutes")}
    return {
        "system": system,
        "change": {index: None if share is None else share - 1 for index, share in shares.items()},
    }


def _share(part: float | None, whole: float | None) -> float | None:
    return None if part is None or whole is None else ratio(part, whole)


def _notes(outcomes: list[Outcome], gaps: list[float]) -> list[str]:
    notes = []
    if unchecked := sum(not outcome.is_ac_checked for outcome in outcomes):
        notes.append(
            f"Cases solved on capacity alone, for want of impedances or a power flow: "
            f"{unchecked:,} of {len(outcomes):,}."
        )
    if any(gaps):
        notes.append(
            f"Safe plans that were not proved optimal in time: {sum(map(bool, gaps)):,} of {len(gaps):,}. "
            f"The largest gap is {max(gaps):.1%}."
        )
    return notes
