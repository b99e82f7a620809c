"""Importing a network from an OpenDSS model or from tables."""

from dataclasses import fields, replace
from pathlib import Path

from django.conf import settings

from feeders.engine import validation
from feeders.engine.elements import Elements
from feeders.formats.columns import TABLES
from feeders.formats.network_files import read_network
from feeders.models import Network
from feeders.services import register
from foundation.errors import InputError, Problem
from foundation.services import imports
from foundation.services.imports import Counts, Importer, Intake, Parameter, RowsRejected


def network_names() -> list[str]:
    return list(Network.objects.values_list("name", flat=True))


OF_NETWORK = Parameter("network", "the network that they belong to", required=True, choices=network_names)


def _read(intake: Intake, *, name: str, master: str | None) -> Elements:
    intake.progress(0, "Reading the network")
    is_upload = intake.paths[0].resolve().is_relative_to(Path(settings.MEDIA_ROOT).resolve())
    reading = read_network(intake.paths, intake.options, master=master, is_upload=is_upload)
    for warning in reading.warnings:
        intake.warn(warning)
    elements, problems = reading.elements, reading.problems
    if not intake.skip_invalid:
        # With rows missing, the check would blame sound rows that merely depend on them.
        if problems := problems or validation.check(elements):
            raise RowsRejected(problems)
        return elements
    elements, dropped = _sound_part(elements)
    problems = [*problems, *dropped]
    if not (elements.sources and elements.branches):
        raise RowsRejected([Problem("no sound network remains without the invalid rows"), *problems])
    for problem in problems:
        intake.reject(problem.reason, problem.origin)
    return elements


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


def _store(intake: Intake, *, name: str, master: str | None) -> Counts:
    intake.progress(0.9, "Storing the network")
    stored = register.store(name, intake.prepared)
    if stored.removed and intake.rejected:
        raise InputError(
            f"skipping the {len(intake.rejected)} invalid rows would remove {stored.removed} elements "
            f"from the stored network; mend the rows instead. The first: {intake.rejected[0]}"
        )
    if stored.removed:
        intake.warn(f"{stored.removed} elements that the files no longer have are removed")
    if stored.rephased:
        intake.warn(
            f"{stored.rephased} accounts were on a phase that their load no longer has, and take its phases"
        )
    totals = {table: count for table, count in stored.totals.items() if count}
    details = {"network": stored.network.name, **totals, "removed": stored.removed}
    return Counts(stored.created, stored.updated, stored.unchanged, details)


NETWORK = imports.register(
    Importer(
        name="network",
        title="Network",
        description="An OpenDSS model, or tables of sources, branches, devices and loads: "
        "as separate files, a workbook or a zip.",
        permission=("feeders.add_network", "feeders.change_network"),
        parameters=(
            Parameter("name", "the network's name; one that exists is brought up to date", required=True),
            Parameter("master", "the OpenDSS script to run, where there are several"),
        ),
        sheets=TABLES,
        prepare=_read,
        store=_store,
    )
)
