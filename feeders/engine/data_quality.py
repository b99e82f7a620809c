"""The faults of a network's data that follow from its elements, with every device in its normal state."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from feeders.engine.elements import PROTECTIVE_KINDS
from feeders.engine.feeders import find_feeders
from feeders.engine.findings import MEMBERS_SHOWN, Finding, counted, finding_at, listed
from feeders.engine.islands import without_supply
from feeders.engine.topology import NONE, Topology


def survey(normal: Topology, phase_mismatches: Iterable[Finding]) -> list[Finding]:
    """Return all of them. The mismatches come from `phasing`, which also says how they are resolved."""
    return [
        *without_supply(normal),
        *loops(normal),
        *phase_mismatches,
        *unprotected_feeders(normal),
        *doubled_lines(normal),
        *estimated_impedances(normal),
    ]


def loops(normal: Topology) -> Iterator[Finding]:
    """Yield each closed ring, and each closed way from one source to another. Parallel paths are no loop."""
    sources = {normal.bus(source.bus): source.name for source in normal.elements.sources}
    for closing in normal.loops:
        ring = normal.ring(closing)
        members = [normal.branch_at(vertex) for vertex in sorted(ring) if vertex >= normal.first_branch]
        joined = [sources[vertex] for vertex in ring if vertex in sources]
        what = f"joins two sources, {joined[0]} and {joined[-1]}" if len(joined) > 1 else "closes a loop"
        devices = [
            device
            for vertex in ring
            if vertex >= normal.first_branch
            for bus in normal.neighbours(vertex)
            for device in normal.devices_on(vertex, bus)
        ]
        advice = (
            f"If that is not meant, one of its devices should be normally open: {listed(devices)}."
            if devices
            else "It has no device that could be normally open."
        )
        round_it = listed(members) if len(members) <= MEMBERS_SHOWN else f"{len(members):,} branches"
        last = members[-1]  # the branch written last is the likeliest culprit
        yield finding_at(last, "loop", f"Branch {last.name} {what} ({round_it}). {advice}", over=members)


def doubled_lines(normal: Topology) -> Iterator[Finding]:
    """Yield each overhead span that is there twice. Cables, transformers and exact models often are."""
    for closing in normal.parallels:
        pair = [
            normal.branch_at(each) for each in sorted(normal.ring(closing)) if each >= normal.first_branch
        ]
        if len(pair) == 2 and all(each.kind == "line" and each.primitive is None for each in pair):
            first, second = pair
            reason = (
                f"Lines {first.name} and {second.name} both join buses {first.from_bus} and {first.to_bus}, "
                "in a loop that is taken as a parallel path. If the span is drawn twice, delete one."
            )
            yield finding_at(second, "duplicate", reason, over=pair)


def unprotected_feeders(normal: Topology) -> Iterator[Finding]:
    """Yield each feeder of which no one breaker, recloser or fuse is upstream of every load."""
    devices = (each for each in normal.elements.devices if each.kind in PROTECTIVE_KINDS)
    is_guarded = np.zeros(len(normal.parent), bool)
    is_guarded[[vertex for each in devices if (vertex := normal.beyond(each.name)) != NONE]] = True
    count = len(normal.parent)
    loads_at = np.bincount(normal.load_buses, minlength=count)
    customers_at = np.bincount(normal.load_buses, [load.customers for load in normal.elements.loads], count)
    for feeder in find_feeders(normal):
        for top in feeder.tops:
            own = feeder.vertices[normal.contains(top, feeder.vertices)]
            guards, loaded = own[is_guarded[own]], normal.enter[own[loads_at[own] > 0]]
            first, last = loaded.min(initial=count), loaded.max(initial=NONE)
            if (
                (normal.enter[guards] <= first) & (normal.leave[guards] > last)
            ).any() or normal.protection_of(top):
                continue
            lacks = "No breaker, recloser or fuse " + ("stands at the head of" if len(guards) else "protects")
            reason = f"{lacks} feeder {feeder.name}. Add the device that clears its faults."
            head = normal.branch_at(top if top >= normal.first_branch else normal.parent[top])
            yield finding_at(head, "unprotected_feeder", reason, int(customers_at[own].sum()))
            break


def estimated_impedances(normal: Topology) -> Iterator[Finding]:
    """Yield one finding for each conductor, since one line of a conductor table mends all of its spans."""
    groups = defaultdict(list)
    for branch in normal.elements.branches:
        if branch.is_impedance_estimated:
            groups[branch.kind, branch.conductor].append(branch)
    for (kind, conductor), branches in groups.items():
        of = f" of conductor {conductor}" if conductor else ""
        reason = f"The impedance is estimated for {counted(len(branches), kind)}{of} ({listed(branches)})."
        yield finding_at(branches[0], "estimated", reason, over=branches)
