"""What keeps a set of elements from being stored. Each problem names the element and where it was read.

Islands, loops and the like can be stored: `data_quality` finds those.
"""

from collections.abc import Iterator
from dataclasses import fields

from feeders.engine.elements import Element, Elements
from foundation.errors import Problem


def check(elements: Elements) -> list[Problem]:
    problems = [*_repeated_names(elements), *_unknown_names(elements)]
    if not elements.sources:
        problems.append(Problem("the network has no source"))
    return problems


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


def _label(element: Element) -> str:
    return f"{type(element).__name__.lower()} {element.name}"
