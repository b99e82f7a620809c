"""The town's files as its GIS team changes them."""

from dataclasses import replace

from feeders.engine.elements import Bus
from feeders.services import register
from tests.town import ELEMENTS

TABLES = ("buses", "branches", "devices", "loads")


def changed(files=ELEMENTS, /, **by_name):
    """A value of None takes the element out."""
    tables = {
        table: tuple(
            replace(each, **by_name.get(each.name, {}))
            for each in getattr(files, table)
            if by_name.get(each.name, {}) is not None
        )
        for table in TABLES
    }
    return replace(files, **tables)


def added(files=ELEMENTS, /, **tables):
    return replace(files, **{table: (*getattr(files, table), *new) for table, new in tables.items()})


def with_ids(files=ELEMENTS):
    return changed(
        files,
        **{each.name: {"external_id": f"#{each.name}"} for table in TABLES for each in getattr(files, table)},
    )


def split(name, first, second, files=ELEMENTS):
    """At a new bus, mid. The file's devices stay at its start."""
    line = next(each for each in files.branches if each.name == name)
    pieces = (
        replace(line, name=first, to_bus="mid", length_km=1),
        replace(line, name=second, from_bus="mid", length_km=1),
    )
    moved = {each.name: {"branch": first} for each in files.devices if each.branch == name}
    return added(changed(files, **{name: None}, **moved), buses=[Bus(name="mid")], branches=pieces)


def store(files=ELEMENTS, **options):
    return register.store("Town", files, **options)


def edit(model, known_as, /, **values):
    row = model.objects.get(**{getattr(model, "NAMED_BY", "name"): known_as})
    for name, value in values.items():
        setattr(row, name, value)
    row.save()
    return row


def conflicts(run):
    return [(each.action, each.name, each.field) for each in run.changes.conflicts]


def counts(run):
    return run.created, run.updated, run.removed
