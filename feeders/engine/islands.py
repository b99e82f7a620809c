"""What no source reaches, why, and where the gap probably is."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from feeders.engine.elements import AtBus, Bus, Device, Load
from feeders.engine.findings import Finding, counted, finding_at, listed
from feeders.engine.topology import NONE, Topology

EARTH_RADIUS_M = 6_371_000


@dataclass
class _Part:
    """Buses and branches that are joined to each other, and that no source reaches."""

    vertices: list[int]
    open_devices: list[Device] = field(default_factory=list)  # between it and what is supplied


def without_supply(normal: Topology) -> Iterator[Finding]:
    """Yield the islands, the loads with no supply, and the other equipment at a bus where no branch ends.

    A part that is merely switched off is no island, but its loads have no supply.
    """
    elements, parts = normal.elements, list(_parts(normal))
    part_of = {vertex: part for part in parts for vertex in part.vertices}
    unsupplied = [elements.loads[i] for i in np.flatnonzero(normal.enter[normal.load_buses] == NONE)]
    loads_at = defaultdict(list)
    for load in unsupplied:
        loads_at[normal.bus(load.bus)].append(load)
    gaps = _Gaps(normal, [vertex for vertex in part_of if vertex < normal.first_branch])
    for part in parts:
        if len(part.vertices) > 1 and not part.open_devices:
            loads = [load for vertex in part.vertices for load in loads_at.get(vertex, ())]
            yield _island(normal, part, loads, gaps)
    for load in unsupplied:
        part, hint = part_of[bus := normal.bus(load.bus)], ""
        if part.open_devices:
            why = f"normally open {listed(part.open_devices)} parts its bus, {load.bus}, from every source"
        elif len(part.vertices) > 1:
            why = f"no line joins its bus, {load.bus}, to a source"
        else:
            why, hint = f"no branch ends at its bus, {load.bus}", gaps.narrowest([bus])[1]
        yield finding_at(
            load, "unsupplied_load", f"Load {load.name} is in an island: {why}.{hint}", load.customers
        )
    equipment: list[AtBus] = [*elements.sources, *elements.generators, *elements.shunts]
    for each in equipment:
        if not normal.branches_at(normal.bus(each.bus)):
            yield finding_at(each, "unconnected", f"No branch ends at bus {each.bus}, where {each.name} is.")


def _island(normal: Topology, part: _Part, loads: Sequence[Load], gaps: "_Gaps") -> Finding:
    branches = [normal.branch_at(each) for each in sorted(part.vertices) if each >= normal.first_branch]
    km = sum(branch.length_km or 0 for branch in branches)
    size = counted(len(branches), "branch", "branches") + (f", {_length(1000 * km)}" if km else "")
    size += f", {counted(len(loads), 'load')}" if loads else ""
    bus, hint = gaps.narrowest([each for each in part.vertices if each < normal.first_branch])
    at = branches[0] if bus == NONE else normal.branch_at(normal.branches_at(bus)[0])
    reason = f"Branch {at.name} is in an island ({size}): no line joins it to a source.{hint}"
    finding = finding_at(at, "island", reason, sum(load.customers for load in loads), branches)
    return finding if bus == NONE else replace(finding, bus=normal.elements.buses[bus].name)


def _parts(normal: Topology) -> Iterator[_Part]:
    starts = np.flatnonzero(normal.enter == NONE).tolist()
    unsupplied, seen = set(starts), set()
    for start in starts:
        if start in seen:
            continue
        part = _Part([start])
        seen.add(start)
        for vertex in part.vertices:
            for other in normal.neighbours(vertex):
                if other not in unsupplied:
                    on_edge = normal.devices_on(max(vertex, other), min(vertex, other))
                    part.open_devices += [
                        each for each in on_edge if each.name.lower() in normal.open_devices
                    ]
                elif other not in seen:
                    seen.add(other)
                    part.vertices.append(other)
        yield part


class _Gaps:
    """For each of those buses that has a latitude and longitude, the nearest supplied bus."""

    def __init__(self, normal: Topology, unsupplied: list[int]) -> None:
        self._buses = buses = normal.elements.buses
        self._nearest: dict[int, tuple[float, int]] = {}
        if not (unsupplied := [each for each in unsupplied if _is_placed(buses[each])]):
            return
        supplied = np.flatnonzero(normal.enter[: normal.first_branch] != NONE).tolist()
        if supplied := [each for each in supplied if _is_placed(buses[each])]:
            from scipy.spatial import KDTree

            # Thousands of buses at one point, as at (0, 0), would make one leaf that every query scans.
            points, first = np.unique(self._in_space(supplied), axis=0, return_index=True)
            metres, found = KDTree(points).query(self._in_space(unsupplied))
            nearest = zip(metres.tolist(), np.array(supplied)[first[found]].tolist(), strict=True)
            self._nearest = dict(zip(unsupplied, nearest, strict=True))

    def narrowest(self, buses: list[int]) -> tuple[int, str]:
        """Return the bus that comes nearest to the supplied network, and a sentence that says so."""
        bus = min(filter(self._nearest.__contains__, buses), key=self._nearest.__getitem__, default=NONE)
        if bus == NONE:
            return NONE, ""
        metres, other = self._nearest[bus]
        names = self._buses[bus].name, self._buses[other].name
        return bus, f" Bus {names[0]} is {_length(metres)} from supplied bus {names[1]}."

    def _in_space(self, buses: list[int]) -> NDArray[np.float64]:
        degrees = np.array(
            [(self._buses[each].longitude, self._buses[each].latitude) for each in buses], float
        )
        east, north = np.radians(degrees).T
        unit = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        return EARTH_RADIUS_M * np.column_stack(unit)


def _is_placed(bus: Bus) -> bool:
    return (
        bus.longitude is not None and bus.latitude is not None and math.isfinite(bus.longitude + bus.latitude)
    )


def _length(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.{int(metres < 10)}f} m"
