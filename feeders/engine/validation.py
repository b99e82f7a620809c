"""Whether a set of elements makes a radial network. Each problem names the element and where it was read."""

from collections.abc import Iterator
from dataclasses import fields

from feeders.engine.elements import Element, Elements
from feeders.engine.phases import letters_of, load_phases
from feeders.engine.topology import Topology
from feeders.engine.tracing import Tracer
from foundation.errors import Problem

NAMES_SHOWN = 8


def check(elements: Elements) -> list[Problem]:
    """Loops and islands are looked for once every name is unique and known."""
    problems = [*_repeated_names(elements), *_unknown_names(elements)]
    if not elements.sources:
        problems.append(Problem("the network has no source"))
    if problems:
        return problems
    normal = Topology(elements)
    return [*loops(normal), *islands(normal)]


def islands(normal: Topology) -> list[Problem]:
    return [
        *_dead_branches(Topology(normal.elements, open_devices=())),
        *_unsupplied_loads(normal),
        *_unsupplied_phases(normal),
    ]


def loops(topology: Topology) -> Iterator[Problem]:
    for closing in topology.loops:
        branch = topology.branch_at(closing)
        first, second = (
            list(topology.path_up(topology.bus(bus))) for bus in (branch.from_bus, branch.to_bus)
        )
        ring = [closing, *(vertex for vertex in set(first) ^ set(second) if vertex >= topology.first_branch)]
        members = [topology.branch_at(vertex) for vertex in sorted(ring)]
        what = "closes a loop" if first[-1] == second[-1] else "joins two sources"
        # The branch written last is the likeliest culprit.
        reason = f"branch {members[-1].name} {what} ({_listed(members)}); make a device on it normally open"
        yield Problem(reason, members[-1].origin)


def _repeated_names(elements: Elements) -> Iterator[Problem]:
    for table in fields(elements):
        first_seen: dict[str, Element] = {}
        for element in getattr(elements, table.name):
            earlier = first_seen.setdefault(element.name.lower(), element)
            if earlier is not element:
                where = f" at {earlier.origin}" if earlier.origin.file else ""
                yield Problem(f"the name of {_label(element)} is already used{where}", element.origin)
    first_at_bus: dict[str, Element] = {}
    for source in elements.sources:
        if (earlier := first_at_bus.setdefault(source.bus.lower(), source)) is not source:
            yield Problem(f"bus {source.bus} already has source {earlier.name}", source.origin)


def _unknown_names(elements: Elements) -> Iterator[Problem]:
    buses = {bus.name.lower() for bus in elements.buses}
    branches = {branch.name.lower() for branch in elements.branches}
    for branch in elements.branches:
        if branch.from_bus.lower() == branch.to_bus.lower():
            yield Problem(f"branch {branch.name} is a loop from bus {branch.to_bus} to itself", branch.origin)
        for bus in (branch.from_bus, branch.to_bus):
            if bus.lower() not in buses:
                yield Problem(f"branch {branch.name} ends at unknown bus {bus}", branch.origin)
    for at_bus in (*elements.sources, *elements.loads, *elements.generators, *elements.shunts):
        if at_bus.bus.lower() not in buses:
            yield Problem(f"{_label(at_bus)} is at unknown bus {at_bus.bus}", at_bus.origin)
    for on_branch in (*elements.devices, *elements.regulators):
        if on_branch.branch.lower() not in branches:
            yield Problem(f"{_label(on_branch)} is on unknown branch {on_branch.branch}", on_branch.origin)


def _dead_branches(all_closed: Topology) -> Iterator[Problem]:
    for vertex, branch in enumerate(all_closed.elements.branches, all_closed.first_branch):
        if not all_closed.is_fed(vertex):
            reason = f"no source reaches bus {branch.from_bus} or {branch.to_bus}"
            yield Problem(f"branch {branch.name} is in an island: {reason}", branch.origin)


def _unsupplied_loads(normal: Topology) -> Iterator[Problem]:
    for load, bus in zip(normal.elements.loads, normal.load_buses, strict=True):
        if not normal.is_fed(bus):
            reason = f"no source reaches bus {load.bus} with the devices in their normal states"
            yield Problem(f"load {load.name} is in an island: {reason}", load.origin)


def _unsupplied_phases(normal: Topology) -> Iterator[Problem]:
    """An OpenDSS model gives no `phases`, and may leave a leg of a load unsupplied."""
    elements = normal.elements
    has_phased_branches = any(branch.phases for branch in elements.branches)
    loads = [load for load in elements.loads if load.phases or (has_phased_branches and not load.leg_kv)]
    energized = Tracer(normal).energized({}) if loads else {}
    for load in loads:
        bus, wanted = normal.bus(load.bus), load_phases(load)
        if normal.is_fed(bus) and wanted & ~energized[bus]:
            reaching = f"only {letters_of(energized[bus])}" if energized[bus] else "no phase"
            assumed = "" if load.phases else ", since it is given no phases"
            reason = f"is on {letters_of(wanted)}{assumed}, but the lines bring {reaching} to bus {load.bus}"
            yield Problem(f"load {load.name} {reason}", load.origin)


def _label(element: Element) -> str:
    return f"{type(element).__name__.lower()} {element.name}"


def _listed(elements: list) -> str:
    names = ", ".join(element.name for element in elements[-NAMES_SHOWN:])
    return names if len(elements) <= NAMES_SHOWN else f"{names} and {len(elements) - NAMES_SHOWN} more"
