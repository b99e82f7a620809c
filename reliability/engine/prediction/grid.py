"""A network as the few arrays that prediction needs.

Buses and branches are numbered depth first, so all that a place feeds is the range from it to its `end`.
A device stands at the first place beyond it. The number after the last place is `nowhere`: it feeds nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from feeders.engine.assumptions import Assumptions, Damage
from feeders.engine.elements import Device
from feeders.engine.feeders import feeder_numbers, find_feeders
from feeders.engine.topology import NONE, Topology
from feeders.engine.zones import zone_tops
from reliability.engine.prediction.loops import backed_branches, breaking_devices

Floats = NDArray[np.float64]
Places = NDArray[np.intp]
Records = NDArray[np.void]

_NAMED = [("name", object), ("at", np.intp)]
_SWITCH = [("control", "U9"), ("hours", float), ("success", float)]
BRANCH = np.dtype(
    [
        *_NAMED,
        ("kind", "U11"),
        ("failure_rate", float),
        ("temporary_rate", float),
        ("repair_hours", float),
        ("searched", float),  # the share of the usual patrol that fault indicators leave
    ]
)
LOAD = np.dtype(
    [*_NAMED, ("bus", object), ("customers", float), ("kw", float), ("costed_kw", float), ("damage", np.intp)]
)
DEVICE = np.dtype([*_NAMED, ("kind", "U13"), *_SWITCH])
TIE = np.dtype([*_NAMED, ("far", np.intp), *_SWITCH])


@dataclass(frozen=True, eq=False)
class Grid:
    assumptions: Assumptions
    parent: Places  # a source is its own
    end: Places  # with an entry for nowhere
    branches: Records  # in the order of their places
    loads: Records
    devices: Records  # the closed ones, and one of kind "source" that stands for each substation's own
    ties: Records  # each open device twice, once from either side
    damages: tuple[Damage, ...]
    feeder_names: tuple[str, ...]
    feeder: Places  # by place; NONE above the feeders

    @property
    def nowhere(self) -> int:
        return len(self.parent)

    @property
    def momentary_hours(self) -> float:
        return self.assumptions.momentary_minutes / 60

    @cached_property
    def zone(self) -> Places:
        """For each place, the top of the part between devices in which it lies."""
        return self.nearest(self.devices["at"])

    @cached_property
    def isolating_hours(self) -> Floats:
        """By place: of the quickest device there."""
        hours = np.full(self.nowhere, np.inf)
        np.minimum.at(hours, self.devices["at"], self.devices["hours"])
        return hours

    @cached_property
    def rates(self) -> Floats:
        """By fault: each branch's permanent one, then each branch's temporary one."""
        return np.concatenate([self.branches["failure_rate"], self.branches["temporary_rate"]])

    @cached_property
    def repair_factor(self) -> Floats:
        """What fault indicators leave of each branch's repair time."""
        return 1 - self.assumptions.search_share * (1 - self.branches["searched"])

    def nearest(self, marked: Places) -> Places:
        """For each place, the first marked one on the way to its source, itself included; else the source."""
        return zone_tops(self.parent, marked)

    def contains(self, top: Places | int, places: Places | int) -> NDArray[np.bool_]:
        return (top <= places) & (places < self.end[top])

    def sum_below(self, places: Places, values: Floats) -> Floats:
        """For each place and nowhere, the total of the values at it or fed through it."""
        running = totals(places + 1, values, self.nowhere + 1).cumsum()
        return running[self.end] - running

    def sum_above(self, values: Floats) -> Floats:
        """For each place and nowhere, the total of the values at it and on the way to its source."""
        return (values - totals(self.end, values, self.nowhere + 1)).cumsum()

    def with_branches(self, **columns: Floats) -> "Grid":
        branches = self.branches.copy()
        for name, values in columns.items():
            branches[name] = values
        return replace(self, branches=branches)


def build_grid(
    topology: Topology, assumptions: Assumptions, searched: Mapping[str, float] | None = None
) -> Grid:
    """`searched` is by lower-case branch name. What no source feeds is left out."""
    elements, place, searched = topology.elements, topology.enter.tolist(), searched or {}
    parents = topology.parent[topology.order]
    fed = topology.order[topology.order >= topology.first_branch].tolist()
    backed = backed_branches(topology)
    branches = [
        (
            b.name,
            place[vertex],
            b.kind,
            assumptions.failure_rate(b) * (vertex not in backed),
            assumptions.temporary_rate(b) * (vertex not in backed),
            assumptions.repair_hours(b),
            searched.get(b.name.lower(), 1.0),
        )
        for vertex, b in zip(fed, map(topology.branch_at, fed), strict=True)
    ]
    by_sector = {load.sector: load for load in elements.loads}
    damages = tuple(dict.fromkeys(map(assumptions.damage, by_sector.values())))
    damage_of = {sector: damages.index(assumptions.damage(load)) for sector, load in by_sector.items()}
    loads = [
        (
            load.name,
            place[bus],
            load.bus,
            load.customers,
            load.kw,
            assumptions.costed_kw(load),
            damage_of[load.sector],
        )
        for load, bus in zip(elements.loads, topology.load_buses.tolist(), strict=True)
        if place[bus] != NONE
    ]
    return Grid(
        assumptions=assumptions,
        parent=np.where(parents == NONE, np.arange(len(parents)), topology.enter[parents]),
        end=np.append(topology.leave[topology.order], len(parents)),
        branches=np.array(branches, BRANCH),
        loads=np.array(loads, LOAD),
        devices=np.array(_closed_devices(topology, assumptions), DEVICE),
        ties=np.array(_ties(topology, assumptions), TIE),
        damages=damages,
        feeder_names=tuple(each.name for each in find_feeders(topology)),
        feeder=feeder_numbers(topology)[topology.order],
    )


def totals(numbers: Places, values: Floats, count: int) -> Floats:
    """For each number below `count`, the sum of the values that stand beside it."""
    return np.bincount(numbers, values, count).astype(float, copy=False)


def spread(starts: Places, counts: Places) -> tuple[Places, Places]:
    """Every number of several ranges, beside the position of its range."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts + counts - counts.cumsum())[owner]


def join(keys: Places, sorted_keys: Places) -> tuple[Places, Places]:
    """The positions of every pair of equal keys."""
    starts = sorted_keys.searchsorted(keys)
    return spread(starts, sorted_keys.searchsorted(keys, "right") - starts)


def _closed_devices(topology: Topology, assumptions: Assumptions) -> list[tuple]:
    manual_hours = assumptions.minutes_by_control["manual"] / 60
    sources = [
        (source.name, topology.enter[topology.bus(source.bus)], "source", "manual", manual_hours, 1.0)
        for source in topology.elements.sources
    ]
    return sources + [
        (device.name, topology.enter[top], _kind(device, assumptions), *_switching(device, assumptions))
        for device in topology.elements.devices
        if (top := topology.beyond(device.name)) != NONE
    ]


def _ties(topology: Topology, assumptions: Assumptions) -> list[tuple]:
    by_sides = {}  # of two open devices at one end of a branch, the later counts
    breaking = {device.name for device in breaking_devices(topology)}
    for device in topology.elements.devices:
        if device.name.lower() in topology.open_devices or device.name in breaking:
            sides = tuple(topology.enter[list(topology.edge_of(device))].tolist())
            if NONE not in sides:
                by_sides[sides] = device
    return [
        (device.name, *ordered, *_switching(device, assumptions))
        for sides, device in by_sides.items()
        for ordered in (sides, sides[::-1])
    ]


def _kind(device: Device, assumptions: Assumptions) -> str:
    """A sectionalizer that somebody has to work, and that takes its time, is only a switch."""
    is_slow = device.control != "automatic" and (device.switch_minutes or 0) > assumptions.momentary_minutes
    return "switch" if device.kind == "sectionalizer" and is_slow else device.kind


def _switching(device: Device, assumptions: Assumptions) -> tuple[str, float, float]:
    success = 1.0 if device.success_probability is None else device.success_probability
    return device.control, assumptions.switch_minutes(device) / 60, success
