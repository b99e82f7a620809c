"""What each fault does when supply is restored optimally (Jalilian et al., section 4)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from feeders.engine.assumptions import Assumptions
from feeders.engine.topology import NONE, Topology
from outages.engine.restoration.planner import Planner, with_backfeeds_tripped
from outages.engine.restoration.problem import Incident, Rules
from outages.engine.restoration.timing import Timing
from outages.engine.restoration.zones import path_up
from reliability.engine.prediction.clearing import Clearing
from reliability.engine.prediction.grid import Grid
from reliability.engine.prediction.interruptions import Interruptions
from reliability.engine.prediction.switching import switching_interruptions


class Trip(NamedTuple):
    """One way in which one fault is cleared and leaves a device open."""

    fault: int  # a position in the grid's rates
    chance: float
    operations: int  # before it locks out
    incident: Incident


@dataclass(frozen=True)
class Outcome:
    """Each row is a place, hours and a chance. It covers all that the place feeds, or takes a row back."""

    rows: list[tuple[int, float, float]]
    gap: float
    is_ac_checked: bool


def find_trips(grid: Grid, normal: Topology) -> list[Trip]:
    """Faults in one zone with one tripped device and one repair time share an incident."""
    clearing, at, count = Clearing(grid), grid.branches["at"], len(grid.branches)
    repair_minutes = 60 * grid.branches["repair_hours"] * grid.repair_factor
    incidents: dict[tuple[int, int, float], Incident] = {}
    trips = []
    for first, cleared in ((0, clearing.permanent(grid.zone[at])), (count, clearing.temporary(at))):
        columns = (cleared.fault.tolist(), cleared.device.tolist(), cleared.chance.tolist())
        for branch, number, chance in zip(*columns, strict=True):
            device, is_temporary = grid.devices[number], bool(first)
            if not grid.rates[first + branch] or (is_temporary and clearing.recloses[number]):
                continue
            minutes = round(float(60 * device["hours"] if is_temporary else repair_minutes[branch]), 9)
            key = (NONE if is_temporary else int(grid.zone[at[branch]]), number, minutes)
            if key not in incidents:
                tripped = set() if device["kind"] == "source" else {device["name"].lower()}
                incidents[key] = Incident(
                    branch=grid.branches["name"][branch],
                    repair_minutes=minutes,
                    open_devices=with_backfeeds_tripped(normal, int(normal.order[at[branch]]), tripped),
                    is_temporary=is_temporary,
                )
            operations = 1 if is_temporary else int(clearing.lockout_operations[number])
            trips.append(Trip(first + branch, chance, operations, incidents[key]))
    return trips


def optimal_interruptions(
    grid: Grid, trips: list[Trip], outcomes: Mapping[Incident, Outcome]
) -> Interruptions:
    """A recloser's blinks are as in the textbook model, and so is a fault that has no rate."""
    textbook = switching_interruptions(grid)
    is_kept = (textbook.is_reclosing > 0) | (grid.rates[textbook.fault] == 0)
    kept = {field.name: getattr(textbook, field.name)[is_kept] for field in fields(textbook)}
    rows = [
        (trip.fault, top, hours, trip.chance * chance, trip.operations, _slope(grid, trip, hours))
        for trip in trips
        for top, hours, chance in outcomes[trip.incident].rows
    ]
    names = ("fault", "top", "hours", "chance", "operations", "repair_slope")
    return Interruptions.gathered(
        grid, kept, dict(zip(names, np.array(rows).reshape(-1, len(names)).T, strict=True))
    )


def _slope(grid: Grid, trip: Trip, hours: float) -> float:
    is_waiting = not trip.incident.is_temporary and hours == trip.incident.repair_minutes / 60
    return grid.repair_factor[trip.fault] if is_waiting else 0.0


class Solver:
    """It is sent to worker processes, so it holds only the network until it is first used."""

    def __init__(self, normal: Topology, assumptions: Assumptions) -> None:
        self.normal, self.assumptions = normal, assumptions
        self._planners: dict[Rules, Planner] = {}

    def __reduce__(self) -> tuple[type, tuple[Topology, Assumptions]]:
        return Solver, (self.normal, self.assumptions)

    def __call__(self, task: tuple[Rules, Incident]) -> Outcome:
        rules, incident = task
        if rules not in self._planners:
            self._planners[rules] = Planner(self.normal, self.assumptions, rules)
        check, _, found = self._planners[rules].solve(incident)
        return Outcome(list(self._rows(found.safe.timing)), found.gap, check.is_ac)

    def _rows(self, timing: Timing) -> Iterator[tuple[int, float, float]]:
        """Wherever the wait differs from that of the place above, the new one replaces the old."""
        normal = self.normal
        waits: list[list[tuple[float, float]]] = [[]]
        wait_at = np.zeros(len(normal.parent) + 1, np.intp)  # the last is what stands above a source
        for zone, minutes in timing.minutes_off.items():
            is_optional = zone.present or zone not in timing.feeds  # then no tie's failure changes its wait
            ties = (
                []
                if is_optional
                else [arc.switch for arc in path_up(timing.feeds, zone) if not arc.is_closed]
            )
            chances = [d.success_probability for tie in ties if tie for d in tie.devices if d.normally_open]
            success = float(np.prod([chance for chance in chances if chance is not None]))
            wait = [(minutes / 60, success), (timing.area.incident.repair_minutes / 60, 1 - success)]
            waits += [] if wait in waits else [wait]
            wait_at[zone.vertices] = waits.index(wait)
        above = wait_at[normal.parent[normal.order]]
        for place in np.flatnonzero(wait_at[normal.order] != above).tolist():
            for sign, number in ((1, wait_at[normal.order[place]]), (-1, above[place])):
                yield from ((place, hours, sign * chance) for hours, chance in waits[number] if chance)
