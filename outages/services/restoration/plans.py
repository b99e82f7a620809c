"""Planning the restoration after a fault."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from feeders.engine.topology import Topology
from feeders.models import Network
from feeders.services import assumptions
from feeders.services.snapshots import Snapshot, snapshot
from foundation.errors import Conflict, InputError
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
    before, vertex = current.topology(), current.normal.branches.get(fault.strip().lower())
    if vertex is not None and not before.is_fed(vertex):  # an outage has it off just now
        upstream = {device.name.lower() for device in current.normal.devices_above(vertex)}
        before = current.topology(current.open_devices - upstream)
    return advise(network, current, before, None, fault, options)


def advise(
    network: Network,
    current: Snapshot,
    before: Topology,
    open_now: frozenset[str] | None,
    fault: str,
    options: Options,
) -> Advice:
    """Without `open_now`, the fault's own protection is taken to have tripped."""
    if (vertex := before.branches.get(fault.strip().lower())) is None:
        raise InputError(f"network {network} has no branch named {fault!r}")
    branch = before.branch_at(vertex).name
    if before.loops:
        raise Conflict(
            f"as it is switched, network {network} has a loop at {before.branch_at(before.loops[0]).name}"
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
    plan = planner.plan(incident)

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
    result: Json = inputs | plan_json(plan, current.elements, time.monotonic() - started)
    return Advice(plan, result | {"notes": [*_unseen_by_the_plan(current), *result["notes"]]})


def _unseen_by_the_plan(current: Snapshot) -> list[str]:
    kinds = Counter(switch.kind for switch in current.state if switch.kind != "device")
    found = " and ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in sorted(kinds.items()))
    return [
        f"The network has {found} in place, which this plan does not see. Check its steps against them."
    ] * bool(kinds)
