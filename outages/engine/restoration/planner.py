"""Plans for the faults of one network, as it was switched before them."""

import time
from collections.abc import Collection
from dataclasses import dataclass

from feeders.engine.assumptions import Assumptions
from feeders.engine.elements import PROTECTIVE_KINDS, Device
from feeders.engine.topology import Topology
from outages.engine.restoration.area import Area
from outages.engine.restoration.check import Check
from outages.engine.restoration.grid import Grid
from outages.engine.restoration.limits import Limits
from outages.engine.restoration.order import Step, switching_order
from outages.engine.restoration.problem import Incident, Rules
from outages.engine.restoration.reasons import Waiting, explain
from outages.engine.restoration.returning import return_order
from outages.engine.restoration.search import Found, search
from outages.engine.restoration.supply import Supply
from outages.engine.restoration.timing import Costs, Timing
from outages.engine.restoration.verification import Safe, isolate_and_wait


@dataclass(frozen=True, kw_only=True)
class Loss:
    outage_minutes: dict[str, float]  # of each load that is interrupted
    ens_kwh: float
    cost: float
    customer_minutes: float


@dataclass(frozen=True, kw_only=True)
class Margins:
    """Over every stage of the feeders that the plan changes. None where nothing was calculated."""

    lowest_pu: float | None = None
    lowest_bus: str | None = None
    highest_pu: float | None = None
    highest_loading: float | None = None
    most_loaded: str | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    steps: list[Step]
    return_steps: list[Step]
    open_devices: frozenset[str]  # while the repair goes on
    loss: Loss
    loss_by_waiting: Loss  # with the fault isolated, and no tie or generator used
    waiting: list[Waiting]
    gap: float
    is_ac_checked: bool  # else on capacity alone
    margins: Margins
    faulted_branches: list[str]  # the plan holds for a fault on any of them
    branch_minutes: dict[str, float]  # until each branch that is interrupted is back
    devices: list[str]  # those whose states the plan rests on
    kept_closed: list[str]  # devices that it leaves alone, since they lie on loops
    zones: int
    rounds: int


def clearing_device(before: Topology, fault: int) -> Device | None:
    """What a permanent fault leaves open: its protection, or an automatic sectionalizer below a recloser."""
    above = list(before.devices_above(fault))
    for position, device in enumerate(above):
        is_counting = device.kind == "sectionalizer" and device.control == "automatic"
        if device.kind in PROTECTIVE_KINDS or (
            is_counting and any(d.kind == "recloser" for d in above[position:])
        ):
            return device
    return None


def with_backfeeds_tripped(before: Topology, fault: int, tripped: Collection[str]) -> frozenset[str]:
    """Return the open devices once each loop that still feeds the fault has tripped too, in lower case."""
    opened = before.open_devices.union(tripped)
    while tripped and before.meshed[list(before.path_up(fault))].any():
        if not (device := clearing_device(before.switched(opened), fault)):
            break
        opened |= {device.name.lower()}
    return opened


class Planner:
    def __init__(self, before: Topology, assumptions: Assumptions, rules: Rules) -> None:
        self.grid = Grid(before, assumptions, rules)
        self._limits = Limits(self.grid)

    def incident(
        self, branch: str, repair_minutes: float | None = None, locked: frozenset[str] = frozenset()
    ) -> Incident:
        """A permanent fault that its own protection has cleared."""
        before = self.grid.before
        vertex = before.branch(branch)
        if repair_minutes is None:
            repair_minutes = 60 * self.grid.assumptions.repair_hours(before.branch_at(vertex))
        tripped = {device.name.lower()} if (device := clearing_device(before, vertex)) else set()
        return Incident(
            branch=branch,
            repair_minutes=repair_minutes,
            open_devices=with_backfeeds_tripped(before, vertex, tripped),
            locked=locked,
        )

    def plan(self, incident: Incident) -> Plan:
        check, waiting, found = self.solve(incident)
        area, timing, before = check.area, found.safe.timing, self.grid.before
        steps = switching_order(found.safe)
        supply = Supply(self.grid, incident.open_devices, dead_sources=area.dead_sources)
        for step in steps:
            supply = supply.after(step.action, step.name)
        names = {v: before.branch_at(v).name for v in area.zone_of if v >= before.first_branch}
        minutes = timing.minutes_off
        last_actions = {step.name: step.action for step in steps if step.action in ("set", "release")}
        still_set = [name for name, action in last_actions.items() if action == "set"]
        return Plan(
            steps=steps,
            return_steps=return_order(supply, incident.open_devices - before.open_devices, still_set),
            open_devices=supply.open_devices,
            loss=self._loss(timing),
            loss_by_waiting=self._loss(waiting.timing),
            waiting=explain(check, timing.feeds, not found.gap),
            gap=found.gap,
            is_ac_checked=check.is_ac,
            margins=self._margins(found.safe),
            faulted_branches=[name for v, name in names.items() if area.zone_of[v].is_faulted],
            branch_minutes={
                name: minutes[area.zone_of[v]] for v, name in names.items() if area.zone_of[v] in minutes
            },
            devices=[
                device.name
                for link in self.grid.links
                if link.bus in area.zone_of or link.branch in area.zone_of
                for device in link.devices
            ],
            kept_closed=[
                device.name
                for link in self.grid.links
                if link in area.kept_closed and link.bus in area.zone_of
                for device in link.devices
            ],
            zones=len(area.zones),
            rounds=found.rounds,
        )

    def solve(self, incident: Incident) -> tuple[Check, Safe, Found]:
        """Only the configurations, as a study needs them: that of isolating and waiting, and the best."""
        deadline = time.monotonic() + self.grid.rules.seconds
        area = Area(self.grid, incident)
        check = Check(area, self._limits)
        waiting = isolate_and_wait(check)
        return check, waiting, search(check, Costs(area), waiting, deadline)

    def _loss(self, timing: Timing) -> Loss:
        by_position = {load: minutes for zone, minutes in timing.minutes_off.items() for load in zone.loads}
        off = [
            (self.grid.elements.loads[position], minutes) for position, minutes in sorted(by_position.items())
        ]
        return Loss(
            outage_minutes={load.name: minutes for load, minutes in off},
            ens_kwh=sum(load.kw * minutes / 60 for load, minutes in off),
            cost=sum(self.grid.assumptions.cost(load, minutes / 60) for load, minutes in off),
            customer_minutes=sum(load.customers * minutes for load, minutes in off),
        )

    def _margins(self, safe: Safe) -> Margins:
        states = [verdict.state for stages in safe.stages for verdict in stages.values() if verdict.state]
        volts = [
            (pu, bus)
            for state in states
            for bus, by_phase in state.volts_pu.items()
            for pu in self._limits.live_volts(bus, by_phase)
        ]
        loading, branch = max(
            ((f.loading, v) for state in states for v, f in state.flows.items()), default=(None, None)
        )
        lowest, bus = min(volts, default=(None, None))
        return Margins(
            lowest_pu=lowest,
            lowest_bus=None if bus is None else self.grid.elements.buses[bus].name,
            highest_pu=max(volts)[0] if volts else None,
            highest_loading=loading,
            most_loaded=None if branch is None else self.grid.before.branch_at(branch).name,
        )
