"""The merge of a table of elements."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import MISSING, fields
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import Any

from django.db import models

from feeders.engine.elements import Elements
from feeders.engine.merging import Key, Values
from feeders.engine.succession import Ends, Succession
from feeders.formats import primitives
from feeders.models import retirement
from feeders.services.merging import released
from feeders.services.merging.bases import Base
from feeders.services.merging.run import Run
from feeders.services.merging.table import TableMerge
from feeders.services.records import REFERENCES, Table

POSITION = ("x", "y", "latitude", "longitude")


def _as_lists(pairs: Any) -> list[list[Any]]:
    return [[each.item() if hasattr(each, "item") else each for each in pair] for pair in pairs]


_PLAIN: dict[type, Callable[[Any], Any]] = {
    models.FloatField: float,
    models.BooleanField: bool,
    models.IntegerField: int,
    models.JSONField: _as_lists,
}


class ElementMerge(TableMerge):
    TOGETHER = (
        ("from_bus", "to_bus"),
        ("branch", "end"),
        ("x", "y"),
        ("latitude", "longitude"),
        ("legs", "phases"),
    )
    MARK = "import_digest"

    def __init__(self, run: Run, table: Table, files: Elements) -> None:
        given = {each.name: each.default for each in fields(table.record) if each.default is not MISSING}
        super().__init__(run, table.name, table.model, dict.fromkeys(table.columns), REFERENCES)
        self.files, self.elements = files, getattr(files, table.name)
        self.defaults = tuple(self._plain(name, [given.get(name)])[0] for name in self.columns)

    def merge_elements(self) -> None:
        columns = [self._plain(name, list(map(attrgetter(name), self.elements))) for name in self.columns]
        self.merge(list(zip(*columns, strict=True)), [each.origin for each in self.elements])

    def _plain(self, column: str, values: list[Any]) -> list[Any]:
        """Return a column's values as the database would give them back."""
        field = self.model._meta.get_field(column)
        if other := self.references.get(self.at[column]):
            return [name and other.ids[name.lower()] for name in values]
        plain = next((plain for kind, plain in _PLAIN.items() if isinstance(field, kind)), str)
        plain = primitives.to_json if column == "primitive" else plain
        return [None if value is None else plain(value) for value in values]

    def mark(self, values: Values) -> str:
        return hashlib.blake2b(repr(values).encode(), digest_size=16).hexdigest()

    def missing_base(self) -> Base:
        return Base() if self.run.is_first else released.recover_base(self)

    def remove(self, ids: list[int], edited: set[int]) -> Collection[int]:
        """One that staff have edited is retired too, so that their work comes back if it does."""
        retirement.remove(self.model, ids, keeping=edited)
        retired = self.model.with_retired.filter(network=self.run.network).exclude(retired_at=None)
        return set(retired.values_list("pk", flat=True)).intersection(ids)

    def find_successors(self) -> None:
        """One that is in use or edited lives on as the new element at its place, if there is just one."""
        new = [at for at, pk in enumerate(self.found) if pk is None]
        if not (new and self.leaving):
            return
        needed = (self.leaving & self.needed()).union(filter(self.edits_of, self.leaving))
        for pk, at in self._successors(needed, new).items():
            if self.found[at] is None:
                self.found[at] = pk
                self.leaving.remove(pk)
                text = f"It takes the place of {self.stored[pk][0]}, with its history and staff's edits."
                self.says.say("changed", self.records[at], text)

    def needed(self) -> set[int]:
        needed = set(self.run.in_use[self.table]) | self.run.attached[self.table]
        if self.table == "loads":
            accounts = self.model.objects.filter(network=self.run.network, accounts__retired_at=None)
            needed.update(accounts.filter(accounts__isnull=False).values_list("pk", flat=True).distinct())
        return needed

    def _successors(self, needed: set[int], new: list[int]) -> dict[int, int]:
        lines: BranchMerge = self.run.tables["branches"]
        if "bus" in self.at:
            bus = self.at["bus"]
            was = {
                pk: lines.succession.buses.get(self.stored[pk][bus], self.stored[pk][bus])
                for pk in self.leaving
            }
            return _one_to_one(was, {at: self.records[at][bus] for at in new}, needed)
        branch, end = self.at["branch"], self.at["end"]
        places = {pk: (self.stored[pk][branch], self.stored[pk][end]) for pk in self.leaving}
        now = {at: (self.records[at][branch], self.records[at][end]) for at in new}
        return _one_to_one({pk: lines.place_now(*each) or each for pk, each in places.items()}, now, needed)


class BusMerge(ElementMerge):
    def identity(self) -> Key | None:
        """A GIS that has no nodes has only their positions: the reader makes up their names."""
        if not any(each.external_id for each in self.files.branches):
            return super().identity()
        id_at, position = self.at["external_id"], itemgetter(*map(self.at.get, POSITION))
        return lambda values: values[id_at] or (found if any(found := position(values)) else None)

    def find_successors(self) -> None:
        """Only the branches tell which bus follows which."""


class BranchMerge(ElementMerge):
    @cached_property
    def succession(self) -> Succession:
        """Only once the rows are written."""
        return self._succession({pk: self._ends(row) for pk, row in self.written.items()})

    def place_now(self, branch: int, end: str) -> tuple[int, str] | None:
        """Return the branch and end that have taken the place of those, if it was split, joined or turned."""
        if not (pieces := self.succession.pieces(branch)):
            return None
        bus = self.succession.before[branch][end == "to"]
        piece = pieces[-1 if end == "to" else 0]
        return piece, "to" if self.succession.after[piece][1] == self.succession.buses.get(
            bus, bus
        ) else "from"

    def _successors(self, needed: set[int], new: list[int]) -> dict[int, int]:
        ends = {
            -1 - at if pk is None else pk: self._ends(self.records[at])
            for at, pk in enumerate(self.found)
            if (pk or 0) >= 0
        }
        succession = self._succession(ends)
        pieces = {pk: [-1 - each for each in succession.pieces(pk) if each < 0] for pk in sorted(needed)}
        return {pk: own[0] for pk, own in pieces.items() if own}

    def _succession(self, ends: dict[int, Ends]) -> Succession:
        buses = self.run.tables["buses"]
        after = {
            pk: now for pk, now in ends.items() if pk not in self.stored or now != self._ends(self.stored[pk])
        }
        before = {pk: self._ends(self.stored[pk]) for pk in (*self.leaving, *after) if pk in self.stored}
        return Succession(before, after, set(buses.leaving), buses.written.keys() - buses.stored.keys())

    def _ends(self, row: Values) -> Ends:
        return row[self.at["from_bus"]], row[self.at["to_bus"]]


def merge_of(run: Run, table: Table, files: Elements) -> ElementMerge:
    return {"buses": BusMerge, "branches": BranchMerge}.get(table.name, ElementMerge)(run, table, files)


def _one_to_one(old: Mapping[int, Hashable], new: Mapping[int, Hashable], wanted: set[int]) -> dict[int, int]:
    at_place: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, places in enumerate((old, new)):
        for key, place in places.items():
            at_place[place][side].append(key)
    pairs = (each for each in at_place.values() if len(each[0]) == len(each[1]) == 1)
    return {pk: at for [pk], [at] in pairs if pk in wanted}
