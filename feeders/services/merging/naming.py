"""Keeping the names of a merged table unique."""

from collections.abc import Collection, Sequence
from itertools import count
from typing import TYPE_CHECKING

from feeders.models.networks import NAME_LENGTH
from feeders.services.merging import writing
from foundation.errors import Conflict, Origin, Problem

if TYPE_CHECKING:
    from feeders.services.merging.table import TableMerge


def free_names(merge: "TableMerge", origins: Sequence[Origin]) -> None:
    """A row on its way out gives up its name. One that stays does not, and the import is refused."""
    held = merge.name_holders()
    if not (held or merge.retired):
        return
    new_names = {
        at: name
        for at, (name, *_) in merge.pending.items()
        if (row := held.get(merge.found[at] or 0)) is None or row[0].lower() != name.lower()
    }
    if not new_names:
        return
    renamed = {merge.found[at] for at in new_names}
    holders = {row[0].lower(): pk for pk, row in held.items() if pk not in renamed}
    problems, given = [], set[str]()
    for at, name in new_names.items():
        holder = holders.get(name.lower(), 0)
        if holder in merge.leaving or holder in merge.retired:
            writing.update(merge.model, [(holder, {merge.columns[0]: _former(name, holders)})])
        elif holder or name.lower() in given:
            problems.append(Problem(merge.says.name_taken(name, holder), origins[at]))
        given.add(name.lower())
    if problems:
        raise Conflict(problems)


def _former(name: str, taken: Collection[str]) -> str:
    names = (f"{name[: NAME_LENGTH - 20]} (former{f' {n}' * (n > 1)})" for n in count(1))
    return next(each for each in names if each.lower() not in taken)
