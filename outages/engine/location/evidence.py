"""What trips, indicators, customers, patrols and switching say about each line, as log likelihoods."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from feeders.engine.elements import PROTECTIVE_KINDS
from feeders.engine.legs import Reals
from feeders.engine.topology import NONE, Topology, Vertices

PROTECTION_FAILS = 0.1  # that a device leaves a fault to the next one up: miscoordination, fuse saving
LIVE_WITH_FAULT = 0.001  # that a line holds when switched on again, though the lasting fault is on it
BACKUPS = 3  # devices above a line that are considered to have cleared its fault
MOST_WRONG_REPORTS = 3  # reports that are wrong together have one cause, such as a fuse on one phase


@dataclass(frozen=True, slots=True)
class Evidence:
    """By name. An indicator is named by its branch."""

    tripped: tuple[str, ...] = ()
    indicated: tuple[str, ...] = ()
    not_indicated: tuple[str, ...] = ()
    dark: tuple[str, ...] = ()  # loads
    lit: tuple[str, ...] = ()
    patrolled: tuple[str, ...] = ()  # branches
    wrong_report_probability: float = 0.02
    patrol_miss_probability: float = 0.05
    energised: tuple[str, ...] = ()  # branches that went off, and have been switched on again


def weigh(evidence: Evidence, topology: Topology, lines: Vertices) -> dict[str, Reals]:
    """By kind, for the kinds that are there."""
    weights = {}
    if evidence.tripped:
        weights["tripped"] = _trips(evidence, topology, lines)
    if evidence.indicated or evidence.not_indicated:
        weights["indicators"] = _indicators(evidence, topology, lines)
    if evidence.dark or evidence.lit:
        weights["customers"] = _customers(evidence, topology, lines)
    if evidence.patrolled:
        is_patrolled = np.isin(lines, [topology.branch(name) for name in evidence.patrolled])
        weights["patrols"] = is_patrolled * np.log(evidence.patrol_miss_probability)
    if evidence.energised:
        is_live = np.isin(lines, [topology.branch(name) for name in evidence.energised])
        weights["switching"] = is_live * np.log(LIVE_WITH_FAULT)
    return weights


def _protected_tops(topology: Topology) -> Vertices:
    """The first vertex beyond each closed protective device, upstream ones first."""
    devices = topology.devices.values()
    tops = {topology.beyond(device.name) for device in devices if device.kind in PROTECTIVE_KINDS} - {NONE}
    tops = {top for top in tops if not topology.meshed[top]}  # one on a loop clears nothing by itself
    return np.array(sorted(tops, key=topology.enter.__getitem__), dtype=np.intp)


def _trips(evidence: Evidence, topology: Topology, lines: Vertices) -> Reals:
    tops, wrong = _protected_tops(topology), evidence.wrong_report_probability
    size = len(topology.order) + 1
    steps = np.bincount(topology.enter[tops], minlength=size) - np.bincount(
        topology.leave[tops], minlength=size
    )
    devices_above = np.cumsum(steps)
    # A fault elsewhere needs another device to have opened unreported, and this very one to be misreported.
    elsewhere = wrong**2 / max(len(tops), 1)
    total = np.zeros(len(lines))
    for name in evidence.tripped:
        branch = topology.branch(topology.devices[name.lower()].branch)
        top = branch if topology.meshed[branch] else topology.beyond(name)
        passed = np.maximum(devices_above[topology.enter[lines]] - devices_above[topology.enter[top]], 0)
        total += np.log(
            np.where(topology.may_supply(top, lines), np.maximum(PROTECTION_FAILS**passed, wrong), elsewhere)
        )
    return total


def _indicators(evidence: Evidence, topology: Topology, lines: Vertices) -> Reals:
    wrong, total = evidence.wrong_report_probability, np.zeros(len(lines))
    for branches, saw_fault in ((evidence.indicated, True), (evidence.not_indicated, False)):
        for branch in branches:
            agrees = topology.may_supply(topology.branch(branch), lines) == saw_fault
            total += np.log(np.where(agrees, 1 - wrong, wrong))
    return total


def _customers(evidence: Evidence, topology: Topology, lines: Vertices) -> Reals:
    """The loads beyond the open device report at a rate that is not known. Silence therefore counts too."""
    loads = {
        load.name.lower(): bus for load, bus in zip(topology.elements.loads, topology.load_buses, strict=True)
    }

    def count_below(names: tuple[str, ...]) -> Reals:
        return topology.sum_below(
            np.array([loads[name.lower()] for name in names], np.intp), np.ones(len(names))
        )

    served, dark, lit = count_below(tuple(loads)), count_below(evidence.dark), count_below(evidence.lit)
    log_wrong = np.log(evidence.wrong_report_probability)
    if_open = (
        betaln(dark + 1, np.maximum(served - dark, 0) + 1)
        + (len(evidence.dark) - dark) * (log_wrong - np.log(len(loads)))
        + np.minimum(lit, MOST_WRONG_REPORTS) * log_wrong
    )
    next_up = np.full(len(topology.parent), NONE)  # the nearest top strictly above each vertex
    for top in (*topology.roots, *_protected_tops(topology)):
        next_up[topology.below(top)[1:]] = top
    opened = np.where(np.isin(lines, _protected_tops(topology)), lines, next_up[lines])
    total = np.full(len(lines), -np.inf)
    for passed in range(BACKUPS):
        total = np.logaddexp(total, passed * np.log(PROTECTION_FAILS) + if_open[opened])
        opened = np.where(next_up[opened] == NONE, opened, next_up[opened])
    return total
