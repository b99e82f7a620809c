"""A prediction as the JSON that commands print and studies store."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from feeders.engine.assumptions import Assumptions
from feeders.engine.elements import Elements
from feeders.engine.findings import first_few
from feeders.engine.topology import NONE, Topology
from foundation.wording import CURRENCY
from reliability.engine.prediction.assessment import (
    ADDITIVE,
    Assessment,
    LoadPoints,
    feeder_indices,
    ratio,
    system_indices,
)
from reliability.engine.prediction.grid import Floats, Grid, Places
from reliability.engine.prediction.loops import backed_branches, fails_as_one

Result = dict[str, Any]


def indices(grid: Grid, points: LoadPoints) -> Result:
    """The keys `system`, `feeders` and `load_points`."""
    loads = grid.loads
    rows = _rows(
        bus=loads["bus"],
        feeder=feeder_names(grid, loads["at"]),
        customers=loads["customers"].astype(int),
        kw=loads["kw"],
        **points._asdict(),
        ens_kwh=loads["kw"] * points.unavailability_hours,
    )
    for row in rows:
        row["duration_hours"] = ratio(row["unavailability_hours"], row["failure_rate"])
        row["iear"] = ratio(row["ecost"], row["ens_kwh"])
    return {
        "system": asdict(system_indices(grid, points)),
        "feeders": {name: asdict(each) for name, each in feeder_indices(grid, points).items()},
        "load_points": dict(zip(loads["name"], rows, strict=True)),
    }


def components(assessment: Assessment) -> Result:
    grid = assessment.grid
    contributions = {index: assessment.contributions(index) for index in ADDITIVE}
    rows = _rows(
        feeder=feeder_names(grid, grid.branches["at"]),
        **{name: grid.branches[name] for name in ("kind", "failure_rate", "temporary_rate", "repair_hours")},
        share=_rows(**{index: values / (values.sum() or 1) for index, values in contributions.items()}),
        by_failure_rate=_rows(**assessment.by_failure_rate),
        by_temporary_rate=_rows(**assessment.by_temporary_rate),
        by_repair_hours=_rows(**assessment.by_repair_hours),
    )
    return dict(zip(grid.branches["name"], rows, strict=True))


def defaults(elements: Elements, assumptions: Assumptions) -> Result:
    """Where a default stood in for a missing value that matters, by field."""
    branches = elements.branches
    unrated = [branch for branch in branches if branch.failure_rate is None and branch.kind != "link"]
    return {
        "failure_rate": [b.name for b in unrated if assumptions.failure_rate(b)],
        "temporary_rate": [
            b.name for b in unrated if b.temporary_rate is None and assumptions.temporary_rate(b)
        ],
        "repair_hours": [b.name for b in branches if b.repair_hours is None and assumptions.failure_rate(b)],
        "switch_minutes": [device.name for device in elements.devices if device.switch_minutes is None],
        "never_fail": [b.name for b in unrated if b.kind != "transformer" and b.length_km is None],
    }


def notes(elements: Elements, assumptions: Assumptions) -> list[str]:
    counts = Counter({name: len(names) for name, names in defaults(elements, assumptions).items()})
    counts["tariff"] = sum(assumptions.damage(load).is_tariff for load in elements.loads)
    wording = {
        "failure_rate": "Branches with a default failure rate: {}.",
        "temporary_rate": "Lines with a default rate of temporary faults: {}.",
        "repair_hours": "Branches with a default repair time: {}.",
        "switch_minutes": "Devices with a default switching time: {}.",
        "never_fail": "Lines and cables taken never to fail, having neither a rate nor a length: {}.",
        "tariff": f"Loads costed at the tariff of {assumptions.tariff_per_kwh:g} {CURRENCY} a kWh: {{}}.",
    }
    found = [text.format(f"{counts[name]:,}") for name, text in wording.items() if counts[name]]
    if not any(load.customers for load in elements.loads):
        found.append("No load has customers, so the indices for each customer cannot be given.")
    return found


def loop_notes(topology: Topology, *, is_optimal: bool = False) -> list[str]:
    """Say what a study, which works on trees, made of parallel paths and loops."""
    backed, found = backed_branches(topology), []
    failing = [topology.branch_at(v) for v in sorted(backed) if topology.branch_at(v).kind != "link"]
    if failing:
        found.append(
            "Faults are not counted where their own protection parts them and a parallel path carries on: "
            f"{first_few([branch.name for branch in failing])}."
        )
    others = [
        vertex
        for vertex in (*topology.parallels, *topology.loops)
        if backed.isdisjoint((vertex, topology.parent[topology.chords[vertex]]))
    ]
    bare = [vertex for vertex in others if fails_as_one(topology, vertex)]
    if bare:
        found.append(
            "No device parts these parallel branches or loops, so a fault on any part interrupts all that "
            f"they supply until it is repaired: {first_few([topology.branch_at(v).name for v in bare])}."
        )
    breaks = (
        (*topology.devices_on(v, topology.chords[v]), topology.branch_at(v)) for v in others if v not in bare
    )
    if places := [own[0].name for own in breaks]:
        how = (
            "as closed wherever a fault leaves them whole, so no plan tries the switches on them"
            if is_optimal
            else f"as open at {first_few(places)}, where a device counts as a tie. So only the protection "
            "on a fault's own side trips, and a second supply takes switching time"
        )
        found.append(f"Loops are approximated {how}.")
    return found


def feeder_names(grid: Grid, places: Places) -> list[str | None]:
    return [None if number == NONE else grid.feeder_names[number] for number in grid.feeder[places].tolist()]


def _rows(**columns: Floats | list[Any]) -> list[Result]:
    lists = [column if isinstance(column, list) else column.tolist() for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
