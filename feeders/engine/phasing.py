"""Phases that do not agree along a feeder, and the nearest network in which they do.

The register keeps the phases as they were given. Calculations work on the reconciled elements, so that no
customer hangs on a phase that is never energized, where no outage would count it.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feeders.engine import phases
from feeders.engine.elements import Branch, Elements, Legs, Load
from feeders.engine.findings import Finding, counted, finding_at
from feeders.engine.phases import ALL, BITS, letters_of, load_phases, mask_of, nodes_of
from feeders.engine.topology import Topology


class Reconciled(NamedTuple):
    elements: Elements  # the very ones that were given, if nothing had to change
    findings: list[Finding]


def reconcile_phases(normal: Topology) -> Reconciled:
    """Resolve each mismatch by the smaller change.

    Where fewer branches lack a phase than carry it beyond them, they are taken to carry it too. Otherwise
    branches and loads take the phases that reach them. What follows from one mismatch is not another.
    """
    given = normal.elements
    if _plainly_agree(normal):
        return Reconciled(given, [])
    walk = _Walk(normal)
    walk.reconcile_branches()
    loads = tuple(map(walk.reconciled_load, given.loads, normal.load_buses.tolist()))
    if not walk.changed and all(new is old for new, old in zip(loads, given.loads, strict=True)):
        return Reconciled(given, walk.findings)
    branches = tuple(walk.changed.get(v, each) for v, each in enumerate(given.branches, normal.first_branch))
    return Reconciled(replace(given, branches=branches, loads=loads), walk.findings)


def _plainly_agree(normal: Topology) -> bool:
    """Whether every branch and load keeps to the phases of the one branch that supplies it. This is quick."""
    elements, first = normal.elements, normal.first_branch
    if not any(branch.phases or branch.primitive for branch in elements.branches):
        return True
    takes = np.array([ALL] * first + [mask_of(branch.phases) for branch in elements.branches])
    gives = np.append(takes, ALL)  # the last is for NONE, the parent of a source and of an island
    for vertex, branch in enumerate(elements.branches, first):
        if branch.primitive:
            is_forward = normal.runs_forward(vertex)
            takes[vertex] = phases.branch_phases(branch, "from" if is_forward else "to")
            gives[vertex] = phases.transfers(phases.couplings(branch))[not is_forward].energizes[
                takes[vertex]
            ]
    gives[:first] = gives[normal.parent[:first]]
    wanted = np.array([load_phases(load) for load in elements.loads], int)
    return not ((takes & ~gives[normal.parent])[first:].any() or (wanted & ~gives[normal.load_buses]).any())


class _Walk:
    """From the sources outwards. Both lists are masks by bus."""

    def __init__(self, normal: Topology) -> None:
        self.normal, self.parent = normal, normal.parent.tolist()
        self.changed: dict[int, Branch] = {}
        self.findings: list[Finding] = []
        self.energized = [0] * normal.first_branch
        self.explained = [0] * normal.first_branch  # absent because of a mismatch upstream
        for root in normal.roots:
            self.energized[root] = ALL
        self._flood(list(normal.roots))

    def reconcile_branches(self) -> None:
        normal = self.normal
        for vertex in normal.order[normal.order >= normal.first_branch].tolist():
            branch, near = normal.branch_at(vertex), self.parent[vertex]
            far, is_forward = self._far_end(vertex, near)
            own = phases.branch_phases(branch, "from" if is_forward else "to")
            if own & ~self.energized[near] and self.energized[near]:
                self._reconcile(vertex, near, own)
            if self.parent[far] == vertex:
                self.explained[far] = (own | self.explained[near]) & ~self.energized[near]
                self.explained[far] *= bool(branch.phases or branch.primitive or self.explained[near])

    def reconciled_load(self, load: Load, bus: int) -> Load:
        own, there = load_phases(load), self.energized[bus]
        if not (missing := own & ~there) or not self.normal.is_fed(bus):
            return load
        if load.leg_kv and not load.phases and own & there:
            return load  # an exact model may leave one leg unsupplied, and the others place its outages
        taken = _nearest(own, there)
        if missing & ~self.explained[bus] or not taken:
            assumed = "" if load.phases or load.leg_kv else ", since it is given no phases"
            reason = (
                f"Load {load.name} is on {letters_of(own)}{assumed}, but {_brought(there)} to bus {load.bus}."
            )
            reason += f" It is taken to be on {letters_of(taken)}." if taken else " No outage can count it."
            self.findings.append(finding_at(load, "phase_mismatch", reason, load.customers))
        return _load_on(load, taken) if taken else load

    def _reconcile(self, vertex: int, near: int, own: int) -> None:
        branch = self.normal.branch_at(vertex)
        if branch.phases:
            self._bridge_gaps(vertex, own & ~self.energized[near] & ~self.explained[near])
        there = self.energized[near]
        if not (missing := own & ~there) or (branch.primitive and own & there):
            return
        taken = _nearest(own, there)
        far, is_forward = self._far_end(vertex, near)
        # An open tie supplies nothing, and its other end may need the phases that it has.
        if self.normal.is_closed(vertex, far):
            self.changed[vertex] = _branch_on(branch, own, taken, is_forward)
            self._flood([near])
        if (branch.phases or branch.primitive) and missing & ~self.explained[near]:
            bus = self.normal.elements.buses[near].name
            reason = f"Branch {branch.name} is on {letters_of(own)}, but {_brought(there)} to bus {bus}."
            if self._branch(vertex) is not branch:
                reason += f" It is taken to be on {letters_of(taken)}, with all that it supplies."
            self.findings.append(finding_at(branch, "phase_mismatch", reason, self._customers(vertex)))

    def _bridge_gaps(self, vertex: int, missing: int) -> None:
        """Give each missing phase to the few branches upstream that lack it, if many carry it from here."""
        gaps = {bit: gap for bit in BITS if missing & bit and (gap := self._gap(vertex, bit))}
        for bit, gap in gaps.items():
            for each in gap:
                branch = self._branch(each)
                self.changed[each] = replace(branch, phases=letters_of(mask_of(branch.phases) | bit))
            self._flood([self.parent[gap[-1]]])
        if gaps:
            spans = [self.normal.branch_at(each) for each in max(gaps.values(), key=len)]
            first, lacking = spans[-1], letters_of(sum(gaps))
            reason = (
                f"Branch {first.name} is on {letters_of(mask_of(first.phases))}, but the lines both upstream "
                f"and downstream have {lacking}. {lacking} is taken to pass through the gap of "
                f"{counted(len(spans), 'branch', 'branches')}."
            )
            self.findings.append(finding_at(first, "phase_mismatch", reason, self._customers(vertex), spans))

    def _gap(self, vertex: int, bit: int) -> list[int]:
        """Return the branches back to the phase, nearest first; none if the rest should give way instead."""
        gap: list[int] = []
        beyond = self._stated_below[bit][vertex]
        while not self.energized[self.parent[vertex]] & bit:
            vertex = self.parent[self.parent[vertex]]
            gap.append(vertex)
            branch = self._branch(vertex)
            if len(gap) >= beyond or branch.primitive or branch.kind == "transformer":
                return []
        return gap

    def _flood(self, buses: list[int]) -> None:
        normal, energized = self.normal, self.energized
        while buses:
            near = buses.pop()
            for vertex in normal.branches_at(near):
                far, is_forward = self._far_end(vertex, near)
                if energized[far] == ALL:
                    continue
                transfer = phases.transfers(phases.couplings(self._branch(vertex)))[not is_forward]
                gained = transfer.energizes[energized[near]] & ~energized[far]
                if gained and normal.is_closed(vertex, near) and normal.is_closed(vertex, far):
                    energized[far] |= gained
                    buses.append(far)

    def _branch(self, vertex: int) -> Branch:
        return self.changed.get(vertex) or self.normal.branch_at(vertex)

    def _far_end(self, vertex: int, near: int) -> tuple[int, bool]:
        """Return the branch's other bus, and whether that is its to-bus."""
        branch = self.normal.branch_at(vertex)
        first = self.normal.bus(branch.from_bus)
        return (self.normal.bus(branch.to_bus), True) if first == near else (first, False)

    def _customers(self, vertex: int) -> int:
        return int(self._customers_below[vertex])

    @cached_property
    def _customers_below(self) -> list[float]:
        normal = self.normal
        return normal.sum_below(
            normal.load_buses, [load.customers for load in normal.elements.loads]
        ).tolist()

    @cached_property
    def _stated_below(self) -> dict[int, list[float]]:
        """By phase and vertex, how many branches from there on are said to carry the phase."""
        normal = self.normal
        stated = np.array([mask_of(each.phases) * bool(each.phases) for each in normal.elements.branches])
        vertices = np.arange(len(stated)) + normal.first_branch
        return {bit: normal.sum_below(vertices, (stated & bit > 0).astype(float)).tolist() for bit in BITS}


def _nearest(own: int, there: int) -> int:
    """Return those of its phases that are there, and for each of the others a spare one while any is left."""
    spare = [bit for bit in BITS if bit & there & ~own]
    return own & there | sum(spare[: (own & ~there).bit_count()])


def _renumbering(own: int, taken: int) -> dict[int, int]:
    return dict(zip(nodes_of(own & ~taken), nodes_of(taken & ~own), strict=False))


def _branch_on(branch: Branch, own: int, taken: int, is_forward: bool) -> Branch:
    """An exact admittance can move to other phases, but cannot lose one."""
    if (primitive := branch.primitive) is None:
        return replace(branch, phases=letters_of(taken))
    if own.bit_count() != taken.bit_count():
        return branch
    new = _renumbering(own, taken)
    ends = ["from_nodes", "to_nodes"][:: 1 if is_forward else -1]
    moved = {end: tuple(new.get(node, node) for node in getattr(primitive, end)) for end in ends}
    if branch.kind == "transformer" and phases.branch_phases(branch, ends[1].removesuffix("_nodes")) != own:
        del moved[ends[1]]  # a centre tap's legs are not phases of the primary
    return replace(branch, primitive=replace(primitive, **moved))  # type: ignore[arg-type]


def _load_on(load: Load, taken: int) -> Load:
    own, letters = load_phases(load), letters_of(taken)
    new = _renumbering(own, taken)
    moved: Legs = tuple((new.get(a, a), new.get(b, b)) for a, b in phases.legs_on(load.legs, load.phases))
    if legs := phases.legs_on(moved, letters):
        return replace(load, phases=letters, legs=legs)
    return replace(load, phases=letters, legs=tuple((node, 0) for node in nodes_of(taken)), leg_kv=None)


def _brought(there: int) -> str:
    return f"the lines bring {'only ' + letters_of(there) if there else 'no phase'}"
