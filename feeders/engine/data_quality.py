"""The faults of a network's data that follow from its elements, with every device in its normal state."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from feeders.engine.elements import PROTECTIVE_KINDS, Branch, Element, Load
from feeders.engine.feeders import find_feeders
from feeders.engine.findings import Finding, FindingKind, counted
from feeders.engine.topology import NONE, Topology

RING_NAMES_SHOWN = 8


def survey(normal: Topology, phase_mismatches: Iterable[Finding]) -> list[Finding]:
    """Return all of them. The mismatches come from `phasing`, which also says how they are resolved."""
    return [
        *islands(normal),
        *unsupplied_loads(normal),
        *loops(normal),
        *phase_mismatches,
        *unprotected_feeders(normal),
        *estimated_impedances(normal),
    ]


def finding_at(
    element: Branch | Load, kind: FindingKind, reason: str, customers: int = 0, over: Iterable[Branch] = ()
) -> Finding:
    return Finding(
        kind=kind,
        reason=reason,
        table="loads" if isinstance(element, Load) else "branches",
        name=element.name,
        external_id=element.external_id,
        origin=element.origin,
        customers=customers,
        branches=tuple(branch.name for branch in over),
    )


def loads_without_supply(topology: Topology) -> list[Load]:
    loads = topology.elements.loads
    return [loads[i] for i in np.flatnonzero(topology.enter[topology.load_buses] == NONE)]


def islands(normal: Topology) -> Iterator[Finding]:
    """Yield each set of joined branches that no source reaches even with every device closed."""
    loads_at = defaultdict(list)
    for load in loads_without_supply(normal):
        loads_at[normal.bus(load.bus)].append(load)
    for part in _parts_without_supply(normal):
        branches = [normal.branch_at(vertex) for vertex in sorted(part) if vertex >= normal.first_branch]
        loads = [load for vertex in part for load in loads_at.get(vertex, ())]
        first, km = branches[0], sum(branch.length_km or 0 for branch in branches)
        size = counted(len(branches), "branch", "branches") + (f", {_length(km)}" if km else "")
        size += f", {counted(len(loads), 'load')}" if loads else ""
        reason = f"Branch {first.name} is in an island ({size}): no line joins it to a source."
        yield finding_at(first, "island", reason, sum(load.customers for load in loads), branches)


def unsupplied_loads(normal: Topology) -> Iterator[Finding]:
    loads = loads_without_supply(normal)
    in_islands = set().union(*_parts_without_supply(normal)) if loads else set()
    for load in loads:
        if not normal.branches_at(bus := normal.bus(load.bus)):
            why = f"no branch ends at its bus, {load.bus}"
        elif bus in in_islands:
            why = f"no line joins its bus, {load.bus}, to a source"
        else:
            why = f"a normally open device lies on every way from a source to bus {load.bus}"
        yield finding_at(load, "unsupplied_load", f"Load {load.name} is in an island: {why}.", load.customers)


def loops(normal: Topology) -> Iterator[Finding]:
    for closing in normal.loops:
        branch = normal.branch_at(closing)
        first, second = (list(normal.path_up(normal.bus(bus))) for bus in (branch.from_bus, branch.to_bus))
        ring = {closing, *(vertex for vertex in set(first) ^ set(second) if vertex >= normal.first_branch)}
        members = [normal.branch_at(vertex) for vertex in sorted(ring)]
        what = "closes a loop" if first[-1] == second[-1] else "joins two sources"
        last = members[-1]  # the branch written last is the likeliest culprit
        reason = f"Branch {last.name} {what} ({_listed(members)}). Make a device on it normally open."
        yield finding_at(last, "loop", reason, over=members)


def unprotected_feeders(normal: Topology) -> Iterator[Finding]:
    """Yield each feeder of which no one breaker, recloser or fuse is upstream of every load."""
    devices = (each for each in normal.elements.devices if each.kind in PROTECTIVE_KINDS)
    guards = np.array([v for each in devices if (v := normal.beyond(each.name)) != NONE], dtype=np.intp)
    loads = normal.sum_below(normal.load_buses, np.ones(len(normal.load_buses)))
    customers = normal.sum_below(normal.load_buses, [load.customers for load in normal.elements.loads])
    for feeder in find_feeders(normal):
        own = guards[normal.contains(feeder.top, guards)]
        if (loads[own] == loads[feeder.top]).any() or normal.protection_of(feeder.top):
            continue
        lacks = "No breaker, recloser or fuse " + ("stands at the head of" if len(own) else "protects")
        reason = f"{lacks} feeder {feeder.name}. Add the device that clears its faults."
        first = next(vertex for vertex in normal.path_up(feeder.top) if vertex >= normal.first_branch)
        yield finding_at(normal.branch_at(first), "unprotected_feeder", reason, int(customers[feeder.top]))


def estimated_impedances(normal: Topology) -> Iterator[Finding]:
    """Yield one finding for each conductor, since one line of a conductor table mends all of its spans."""
    groups = defaultdict(list)
    for branch in normal.elements.branches:
        if branch.is_impedance_estimated:
            groups[branch.kind, branch.conductor].append(branch)
    for (kind, conductor), branches in groups.items():
        of = f" of conductor {conductor}" if conductor else ""
        reason = f"The impedance is estimated for {counted(len(branches), kind)}{of} ({_listed(branches)})."
        yield finding_at(branches[0], "estimated", reason, over=branches)


def _parts_without_supply(normal: Topology) -> Iterator[set[int]]:
    """Yield the vertices of each island. A part that is merely switched off touches what is supplied."""
    unseen = set(np.flatnonzero(normal.enter == NONE).tolist())
    unsupplied = frozenset(unseen)
    for start in sorted(vertex for vertex in unsupplied if vertex >= normal.first_branch):
        if start not in unseen:
            continue
        part, is_island = [start], True
        unseen.remove(start)
        for vertex in part:
            for other in _neighbours(normal, vertex):
                is_island &= other in unsupplied
                if other in unseen:
                    unseen.remove(other)
                    part.append(other)
        if is_island:
            yield set(part)


def _neighbours(topology: Topology, vertex: int) -> Sequence[int]:
    if vertex < topology.first_branch:
        return topology.branches_at(vertex)
    branch = topology.branch_at(vertex)
    return topology.bus(branch.from_bus), topology.bus(branch.to_bus)


def _length(km: float) -> str:
    return f"{km:,.1f} km" if km >= 1 else f"{1000 * km:.3g} m"


def _listed(elements: Sequence[Element]) -> str:
    names, more = (
        ", ".join(each.name for each in elements[-RING_NAMES_SHOWN:]),
        len(elements) - RING_NAMES_SHOWN,
    )
    return f"{names} and {more:,} more" if more > 0 else names
