"""The limits of each bus and branch. What was outside them before the fault may get no worse."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from feeders.engine.topology import NONE
from foundation.errors import InputError
from outages.engine.restoration import ac_flow
from outages.engine.restoration.ac_flow import State
from outages.engine.restoration.grid import Grid
from outages.engine.restoration.supply import Supply

LIVE_PU = 0.5  # models have conductors that nothing feeds
SLACK_PU = 0.005  # for what was outside its limit already: less than one step of a regulator
SLACK_LOADING = 1.02

Kind = Literal["low_voltage", "high_voltage", "overload", "generator", "no_solution"]


@dataclass(frozen=True, slots=True)
class Breach:
    kind: Kind
    name: str
    value: float = 0.0
    limit: float = 0.0
    vertex: int = NONE
    unit: str = ""  # of a generator's figures

    @property
    def excess(self) -> float:
        return abs(self.value - self.limit) / max(abs(self.limit), 1.0)

    def __str__(self) -> str:
        match self.kind:
            case "low_voltage" if self.value < LIVE_PU:
                return f"bus {self.name} would lose a phase, or its voltage would collapse"
            case "low_voltage" | "high_voltage":
                return f"bus {self.name} would be at {self.value:.3f} pu, and its limit is {self.limit:.3f}"
            case "overload":
                return (
                    f"{self.name} would carry {self.value:.1%} of its rating, and may carry {self.limit:.0%}"
                )
            case "generator":
                figures = f"{self.value:,.0f} {self.unit}, and its limit is {self.limit:,.0f}"
                return f"generator {self.name} would have to give {figures}"
        return f"the power flow from {self.name} would have no solution"


class Limits:
    """The state before the fault is solved for one source at a time, when a plan first needs it."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.volts_pu: dict[int, dict[int, float]] = {}  # before the fault, of the phases that were live
        self.loading: dict[int, float] = {}
        self.held_pu: dict[str, float] = {}
        self._is_solved: dict[int, bool] = {}  # by source's bus

    def prepare(self, vertices: list[int]) -> bool:
        """Whether the AC power flow can be used for these vertices."""
        grid, before = self.grid, self.grid.before
        is_usable = True
        for source in grid.elements.sources:
            root = before.bus(source.bus)
            if not before.contains(root, np.array(vertices, dtype=np.intp)).any():
                continue
            if root not in self._is_solved:
                fed = before.below(root).tolist()
                if before.loops:
                    fed = Supply(grid, before.open_devices).joined_to(root)
                outputs = {each.name: complex(each.kw, each.kvar) for each in grid.generators}
                part = ac_flow.part_of(grid, fed, before.open_devices, source, outputs)
                try:
                    state = None if grid.wires.lacks_impedance[fed].any() else ac_flow.solved(grid, part)
                except InputError:
                    state = None
                self._is_solved[root] = state is not None
                self._note(state or ac_flow.summed(grid, part))
            is_usable &= self._is_solved[root]
        return is_usable

    def lowest_pu(self, bus: int) -> float:
        usual, limit = min(self.volts_pu.get(bus, {}).values(), default=1.0), self.grid.rules.lowest_pu
        return limit if usual >= limit else usual - SLACK_PU

    def highest_pu(self, bus: int) -> float:
        usual, limit = max(self.volts_pu.get(bus, {}).values(), default=1.0), self.grid.rules.highest_pu
        return limit if usual <= limit else usual + SLACK_PU

    def most_loading(self, branch: int) -> float:
        usual, limit = self.loading.get(branch, 0.0), self.grid.rules.loading
        return limit if usual <= limit else usual * SLACK_LOADING

    def live_volts(self, bus: int, by_phase: dict[int, float]) -> list[float]:
        """Of the phases that must have supply."""
        if bus in self.volts_pu:
            return [by_phase.get(phase, 0.0) for phase in self.volts_pu[bus]]
        return [pu for pu in by_phase.values() if pu > LIVE_PU]

    def _note(self, state: State) -> None:
        for bus, by_phase in state.volts_pu.items():
            self.volts_pu[bus] = {phase: pu for phase, pu in by_phase.items() if pu > LIVE_PU}
        self.loading |= {branch: flow.loading for branch, flow in state.flows.items()}
        self.held_pu |= state.regulated_pu
