"""Planning the restoration after a fault."""

import time
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace

from feeders.engine.as_operated import cuts_and_jumpers, names_of, wholly_open
from feeders.engine.operations import Switch
from feeders.engine.topology import Topology
from feeders.models import Network
from feeders.services import assumptions
from feeders.services.snapshots import Snapshot, snapshot
from foundation.errors import Conflict, InputError
from outages.engine.restoration.field_work import with_field_work
from outages.engine.restoration.planner import Plan, Planner
from outages.engine.restoration.problem import Rules
from outages.formats.restoration import Json, plan_json
from outages.models import RestorationSettings

LONGEST_REPAIR_HOURS = 8760
LONGEST_SECONDS = 3600


@dataclass(frozen=True, kw_only=True)
class Options:
    generators: bool = True
    repair_hours: float | None = None  # by default the branch's own
    locked: Sequence[str] = ()  # devices that must not be operated
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.repair_hours is not None and not 0 < self.repair_hours <= LONGEST_REPAIR_HOURS:
            raise InputError(f"the repair time is above 0 and at most {LONGEST_REPAIR_HOURS} hours")
        if self.seconds is not None and not 0 < self.seconds <= LONGEST_SECONDS:
            raise InputError(f"the time limit is above 0 and at most {LONGEST_SECONDS} seconds")


@dataclass(frozen=True)
class Advice:
    plan: Plan
    json: Json


def rules(*, generators: bool = True) -> Rules:
    stated = RestorationSettings.current()
    same = (
        "lowest_pu",
        "highest_pu",
        "at_peak",
        "priority_weight",
        "island_minutes",
        "feeders_away",
        "seconds",
    )
    return Rules(
        loading=stated.loading_percent / 100,
        generators=generators,
        **{name: getattr(stated, name) for name in same},
    )


def what_if(network: Network, fault: str, options: Options) -> Advice:
    """For a fault that has not happened, on the network as it is switched now. Nothing is stored."""
    current = snapshot(network)
    network_now = current.with_switches_for(current.state)
    opened, normal = wholly_open(current.state, current.normal), network_now.normal
    before, vertex = network_now.topology(opened), normal.branches.get(fault.strip().lower())
    if vertex is not None and not before.is_fed(vertex):  # an outage has it off just now
        before = network_now.topology(opened - {each.name.lower() for each in normal.devices_above(vertex)})
    return advise(network, current, before, None, fault, options, cuts_and_jumpers(current.state))


def advise(
    network: Network,
    current: Snapshot,
    before: Topology,
    open_now: frozenset[str] | None,
    fault: str,
    options: Options,
    field_work: Collection[Switch] = (),
) -> Advice:
    """Without `open_now`, the fault's own protection is taken to have tripped.

    `field_work` has the cuts and jumpers that stand as switches in `before`. A plan may take a jumper off,
    but it makes no cut, and mends none before the repair is over.
    """
    if (vertex := before.branches.get(fault.strip().lower())) is None:
        raise InputError(f"network {network} has no branch named {fault!r}")
    branch = before.branch_at(vertex).name
    if loops := before.loops_at_ties():
        raise Conflict(
            f"as it is switched, network {network} has a loop at {before.branch_at(loops[0]).name}"
        )
    if not before.is_fed(vertex):
        raise Conflict(f"{branch} had no supply before the fault, so there is nothing to restore")
    if unknown := [name for name in options.locked if name.strip().lower() not in before.devices]:
        raise InputError(f"network {network} has no device named {unknown[0]!r}")

    limits = rules(generators=options.generators)
    limits = replace(limits, seconds=options.seconds or limits.seconds)
    started = time.monotonic()
    planner = Planner(before, assumptions.current(), limits)
    locked = frozenset(name.strip().lower() for name in options.locked)
    incident = planner.incident(branch, options.repair_hours and 60 * options.repair_hours, locked)
    incident = incident if open_now is None else replace(incident, open_devices=open_now)
    fixed = names_of(
        each for each in field_work if each.kind == "cut" or names_of([each]) <= incident.open_devices
    )
    plan = planner.plan(replace(incident, locked=locked | fixed))
    plan = replace(
        plan,
        steps=with_field_work(plan.steps, field_work, before),
        return_steps=with_field_work(plan.return_steps, field_work, before),
    )

    def named(devices: frozenset[str]) -> list[str]:
        return [device.name for name, device in before.devices.items() if name in devices]

    inputs = {
        "network": network.name,
        "network_version": current.version,
        "fault": branch,
        "tripped": named(incident.open_devices - before.open_devices),
        "repair_minutes": incident.repair_minutes,
        "locked": named(locked),
        "rules": asdict(limits),
    }
    return Advice(plan, inputs | plan_json(plan, before.elements, time.monotonic() - started))
