"""What of a network's files is safe to import."""

from dataclasses import fields, replace

from feeders.engine import validation
from feeders.engine.elements import Elements
from feeders.formats.reading import NetworkReading
from foundation.errors import Problem
from foundation.services.imports import Intake, RowsRejected


def safe_part(intake: Intake, reading: NetworkReading) -> NetworkReading:
    elements, problems = reading.elements, reading.problems
    if not intake.skip_invalid:
        # With rows missing, the check would blame sound rows that merely depend on them.
        if problems := problems or validation.check(elements):
            raise RowsRejected(problems)
        return reading
    elements, dropped = _sound_part(elements)
    problems = [*problems, *dropped]
    if not (elements.sources and elements.branches):
        raise RowsRejected([Problem("no sound network remains without the invalid rows"), *problems])
    for problem in problems:
        intake.reject(problem.reason, problem.origin)
    return replace(reading, elements=elements)


def _sound_part(elements: Elements) -> tuple[Elements, list[Problem]]:
    """Drops what the check blames, then what depended on that, until it passes or nothing is left to drop."""
    dropped: list[Problem] = []
    while problems := validation.check(elements):
        dropped += problems
        blamed = {problem.origin for problem in problems}
        kept = {}
        for table in fields(elements):
            records = getattr(elements, table.name)
            # A bus may share its origin with the branch that first named it, yet others need it.
            names = [record.name.lower() for record in records]
            first = {name: at for at, name in reversed(list(enumerate(names)))}
            kept[table.name] = tuple(
                record
                for at, record in enumerate(records)
                if record.origin not in blamed or (table.name == "buses" and first[names[at]] == at)
            )
        if all(len(records) == len(getattr(elements, name)) for name, records in kept.items()):
            raise RowsRejected([Problem("no sound network remains without the invalid rows"), *dropped])
        elements = Elements(**kept)
    if dropped:
        used = {bus.lower() for branch in elements.branches for bus in (branch.from_bus, branch.to_bus)}
        used |= {source.bus.lower() for source in elements.sources}
        at_buses = (*elements.generators, *elements.shunts)
        used |= {element.bus.lower() for element in at_buses}
        elements = replace(elements, buses=tuple(bus for bus in elements.buses if bus.name.lower() in used))
    return elements, dropped
