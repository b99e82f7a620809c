"""The merge of one table of records into its rows, whatever they hold."""

import weakref
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count
from operator import itemgetter
from typing import Any, ClassVar

from feeders.engine import merging
from feeders.engine.merging import Group, Key, Values
from feeders.services.merging import bases, naming, writing
from feeders.services.merging.bases import Base
from feeders.services.merging.run import Run
from feeders.services.merging.wording import Wording
from foundation.errors import Origin

LEFT_OUT = 0  # the id of a record that could not be stored
NEVER_STORED = -(10**15)  # below this are the ids of records that staff have declined


class TableMerge:
    """Subclasses say how the rows are read and marked. Rows are values too, with references as ids."""

    TOGETHER: ClassVar[Sequence[Sequence[str]]] = ()  # columns that are merged as one
    UNIQUE: ClassVar[Sequence[str]] = ()  # besides the name
    PERSONAL: ClassVar[Collection[str]] = ()
    MARK: ClassVar[str | None] = None  # a column that is empty in rows which no import has written
    MAY_BE_UNSTATED: ClassVar[Collection[str]] = ()  # here `None` means that the files do not say

    def __init__(
        self, run: Run, table: str, model: Any, defaults: dict[str, Any], references: dict[str, str]
    ) -> None:
        self.run, self.table, self.model = run, table, model
        self.columns, self.defaults = list(defaults), tuple(defaults.values())
        self.at = {column: at for at, column in enumerate(self.columns)}
        self.references: dict[int, TableMerge] = {
            self.at[column]: run.tables[other] for column, other in references.items() if column in self.at
        }
        self.id_at = self.at.get("external_id")
        self.says = Wording(weakref.proxy(self))  # so that a large table is freed as soon as it is done with
        self.stored: dict[int, Values] = {}  # in service, as they were before this import
        self.retired: dict[int, Values] = {}
        self.written: dict[int, Values] = {}
        self.leaving: set[int] = set()
        self.new_ids: dict[int, int] = {}  # where the base of a later table has another
        self._unmarked: set[int] = set()
        self._last: Base | None = None
        self.base = Base()
        # These are by the record's position in the files.
        self.records: list[Values] = []
        self.found: list[int | None] = []
        self.pending: dict[int, Values] = {}
        self._restored_from: dict[int, int] = {}  # the id that it had as one of staff's deletions
        run.tables[table] = self

    def rows(self) -> tuple[Any, Any]:
        """Return the rows that a record may stand for: those in service, and the retired."""
        rows = self.model.with_retired.filter(network=self.run.network)
        return rows.filter(retired_at=None), rows.exclude(retired_at=None).order_by("retired_at")

    def fixed_values(self) -> dict[str, Any]:
        """Return what every new or restored row has besides its record."""
        return {"network_id": self.run.network.pk, "retired_at": None}

    def mark(self, values: Values) -> Any:
        raise NotImplementedError

    def identity(self) -> Key | None:
        """Return what a record is known by before its name."""
        return None if self.id_at is None else itemgetter(self.id_at)

    def in_words(self, at: int, value: Any) -> Any:
        return value

    def missing_base(self) -> Base:
        return Base()

    def may_restore(self, pk: int) -> bool:
        return True

    def find_successors(self) -> None:
        """Pair new records with rows that would otherwise leave."""

    def before_writing(self) -> None:
        """Amend the pending rows."""

    def remove(self, ids: list[int], edited: set[int]) -> Collection[int]:
        """Take the rows out of service. Return those that are retired and not deleted."""
        raise NotImplementedError

    def merge(self, records: list[Values], origins: Sequence[Origin]) -> None:
        """Add, restore and update the rows. Those that have left the files stay until `finish`."""
        self.records, self.run.totals[self.table] = records, len(records)
        self._read()
        base = self.base
        retired = {pk: row for pk, row in self.retired.items() if -pk not in base.records}
        self.found = merging.match(records, [base.records, self.stored, base.left, retired], self.identity())
        self.leaving = {pk for pk in base.records.keys() - set(self.found) if pk > 0}
        self.find_successors()
        for at, pk in enumerate(self.found):
            if pk is None:
                self._add(at, None)
            elif pk < 0:
                self._leave_deleted(at, pk)
            else:
                (self._update if pk in self.stored else self._add)(at, pk)
        self.before_writing()
        naming.free_names(self, origins)
        self._write()
        next_base = {pk: each for pk, each in zip(self.found, self.records, strict=True) if pk}
        left = {pk: each for pk, each in base.left.items() if pk not in next_base}
        self.base = Base(next_base | {pk: base.records[pk] for pk in self.leaving}, left)

    def finish(self) -> None:
        """Remove what is still leaving, and keep the base for the next import."""
        edits = {pk: self.edits_of(pk) for pk in sorted(self.leaving)}
        for pk, groups in edits.items():
            self.says.removed(pk, groups)
        if gone := {pk: self.base.records.pop(pk) for pk in edits}:
            retired = self.remove(list(gone), edited={pk for pk, groups in edits.items() if groups})
            self.base.left |= {pk: gone[pk] for pk in retired}
        self.run.removed += len(gone)
        if self.base != self._last:
            bases.save(self.run.network, self.table, self.columns, self.base)

    def edits_of(self, pk: int) -> list[Group]:
        """Return where staff have made a row differ from its base."""
        return merging.differing(self.base.records[pk], self.row(pk), self.groups)

    def row(self, pk: int) -> Values:
        return self.written.get(pk) or self.stored.get(pk) or self.retired[pk]

    def name_of(self, pk: int) -> str:
        if pk in self.written or pk in self.stored or pk in self.retired:
            return self.row(pk)[0]
        return self.base.records[pk][0] if pk in self.base.records else "one that is left out"

    @cached_property
    def ids(self) -> dict[str, int]:
        """By the name in the files, in lower case. Staff's deletions are below zero."""
        return {each[0].lower(): pk or LEFT_OUT for each, pk in zip(self.records, self.found, strict=True)}

    @cached_property
    def groups(self) -> list[Group]:
        together = [names for names in self.TOGETHER if self.at.keys() >= set(names)]
        alone = [(name,) for name in self.columns if not any(name in names for names in together)]
        return sorted(tuple(self.at[name] for name in names) for names in (*together, *alone))

    def read_rows(self, rows: Any) -> Iterator[tuple[int, Values]]:
        return ((row[0], row[1:]) for row in rows.values_list("pk", *self.columns).iterator(5000))

    def _read(self) -> None:
        defaults = dict(zip(self.columns, self.defaults, strict=True))
        self._last = bases.load(self.run.network, self.table, defaults)
        known, (in_service, retired) = self._last.records if self._last else {}, self.rows()
        for pk, row in self.read_rows(in_service.order_by()):
            self.stored[pk] = known[pk] if row == known.get(pk) else row  # one copy is enough
        self.retired = dict(self.read_rows(retired))
        for pk, own in self.run.own_values.get(self.table, {}).items():
            self.stored[pk] = tuple(map(own.get, self.columns, self.stored[pk]))
        if self.MARK:
            empty = self.model._meta.get_field(self.MARK).get_default()
            self._unmarked = set(in_service.filter(**{self.MARK: empty}).values_list("pk", flat=True))
        last = self._last or self.missing_base()
        left = {pk: each for pk, each in last.left.items() if pk in self.retired}
        self.base = Base(self._with_new_references(self._with_deletions(last.records)), left)

    def _with_deletions(self, records: dict[int, Values]) -> dict[int, Values]:
        """Note the rows that staff have deleted. One that they have added again by hand starts afresh."""
        kept = {pk: each for pk, each in records.items() if pk in self.stored and pk not in self._unmarked}
        if len(kept) < len(records):
            by_hand = {row[0].lower(): pk for pk, row in self.stored.items() if pk not in kept}
            for pk in records.keys() - kept.keys():
                self.new_ids[pk] = by_hand.get(records[pk][0].lower(), -abs(pk))
                if self.new_ids[pk] < 0:
                    kept[-abs(pk)] = records[pk]
        return kept

    def _with_new_references(self, records: dict[int, Values]) -> dict[int, Values]:
        for at, other in self.references.items():
            for pk, each in records.items() if other.new_ids else ():
                if each[at] in other.new_ids:
                    records[pk] = (*each[:at], other.new_ids[each[at]], *each[at + 1 :])
        return records

    def _stated(self, at: int, base: Values) -> Values:
        """Return the record, with the base's values where it states none."""
        record = self.records[at]
        if self.MAY_BE_UNSTATED and None in record:
            values = list(record)
            for each in self._unstated:
                if values[each] is None:
                    values[each] = base[each]
            self.records[at] = record = tuple(values)
        return record

    @cached_property
    def _unstated(self) -> list[int]:
        return [self.at[column] for column in self.MAY_BE_UNSTATED]

    def _update(self, at: int, pk: int) -> None:
        # A row that staff added has no base, so each side gives what the other left at its default.
        base = self.base.records.get(pk) or (self.records[at][0], *self.defaults[1:])
        theirs, ours = self._stated(at, base), self.stored[pk]
        if theirs == base and self.run.prefer != "overwrite":
            self.records[at] = base
        else:
            blocked = merging.differing(base, theirs, self._groups_of(self._missing(theirs)))
            for group in blocked:
                self.says.cannot_move(ours, theirs, group)
            values = self._merged(at, base, ours, merging.with_groups(theirs, base, blocked))
            values = merging.with_groups(values, ours, self._groups_of(self._missing(values)))
            if self.run.prefer == "staff":
                self.records[at] = theirs
            if values != ours:
                self.pending[at] = values
        if pk in self._unmarked:
            self.pending.setdefault(at, ours)

    def _merged(self, at: int, base: Values, ours: Values, theirs: Values) -> Values:
        merged = merging.merge(base, ours, theirs, self.groups, self.run.prefer)
        for group in merged.conflicts:
            self.says.both_changed(ours, theirs, group)
        self.records[at] = self._known_by(merged.base, theirs)
        return merged.values

    def _known_by(self, base: Values, theirs: Values) -> Values:
        """The next import must find the base by what the files call it."""
        return merging.with_groups(base, theirs, [(0, self.id_at or 0)])

    def _add(self, at: int, pk: int | None) -> None:
        """Add a row, or restore one that is retired with staff's edits but at its place in the files."""
        base = self.defaults if pk is None else self.base.left.get(pk) or self.retired[pk]
        values = self._stated(at, base)
        if pk is not None and not self.may_restore(pk):
            self.found[at], self.records[at] = -pk, self._impersonal(values)
            self.run.unchanged += 1
            return
        if missing := self._missing(values):
            if not all(self.model._meta.get_field(self.columns[each]).null for each in missing):
                self.says.left_out(values, missing[0])
                self.found[at] = next(self._declined_ids) if self.run.prefer == "staff" else None
                self.records[at] = self._impersonal(values)
                return
            values = merging.with_groups(values, self.defaults, [tuple(missing)])
        if pk is not None:
            place = self._groups_of(self.references)
            base, ours = (merging.with_groups(each, values, place) for each in (base, self.retired[pk]))
            values = self._merged(at, base, ours, values)
        self.pending[at] = values

    def _leave_deleted(self, at: int, pk: int) -> None:
        base = self.base.records[pk]
        theirs = self._impersonal(self.records[at])
        theirs = tuple(base[n] if v is None and n in self._unstated else v for n, v in enumerate(theirs))
        changed = merging.differing(self._impersonal(base), theirs, self.groups)
        is_wanted = self.run.prefer == "overwrite" or bool(changed and self.run.prefer == "file")
        is_possible = not self._missing(theirs) and (-pk not in self.retired or self.may_restore(-pk))
        is_restored = is_wanted and is_possible
        if changed:
            self.says.deleted_here(theirs, changed, is_restored)
        if is_restored:
            self.found[at] = -pk if -pk in self.retired else None
            self._restored_from[at] = pk
            self._add(at, self.found[at])
        else:
            self.records[at] = theirs if self.run.prefer else self._known_by(self._impersonal(base), theirs)
            self.run.unchanged += 1
            self.run.left_deleted += 1

    @cached_property
    def _declined_ids(self) -> "count[int]":
        return count(min([NEVER_STORED, *self.base.records]) - 1, -1)

    def _impersonal(self, values: Values) -> Values:
        return merging.with_groups(values, self.defaults, [tuple(self.at[each] for each in self.PERSONAL)])

    def _missing(self, values: Values) -> list[int]:
        """Return where it refers to a row that is deleted or left out."""
        return [at for at in self.references if values[at] is not None and values[at] <= LEFT_OUT]

    def _groups_of(self, positions: Iterable[int]) -> list[Group]:
        return [group for at in positions for group in self.groups if at in group]

    def name_holders(self) -> dict[int, Values]:
        """Return the rows whose names no other may have."""
        return self.stored

    def _write(self) -> None:
        added = {at: values for at, values in self.pending.items() if self.found[at] is None}
        changed: list[tuple[int, dict[str, Any]]] = []
        for at, values in self.pending.items():
            if pk := self.found[at]:
                self.written[pk] = values
                changed.append((pk, self._cells(pk, values)))
        writing.update(self.model, changed, unique=[self.columns[0], *self.UNIQUE])
        columns, rows = self.columns, added.values()
        marked = ((*each, self.mark(each)) for each in rows) if self.MARK else rows
        ids = writing.insert(self.model, [*columns, *filter(None, [self.MARK])], marked, self.fixed_values())
        for (at, values), pk in zip(added.items(), ids, strict=True):
            self.found[at], self.written[pk] = pk, values
        for at, deleted in self._restored_from.items():
            self.new_ids[deleted] = self.new_ids[-deleted] = self.found[at] or LEFT_OUT
        self._count()

    def _cells(self, pk: int, values: Values) -> dict[str, Any]:
        """Only what differs is written, so that a calculated value is not written over."""
        before = self.stored.get(pk) or self.retired[pk]
        cells = {name: new for name, old, new in zip(self.columns, before, values, strict=True) if old != new}
        if pk not in self.stored:
            cells |= self.fixed_values() | {self.columns[0]: values[0]}
        return cells | ({self.MARK: self.mark(values)} if self.MARK else {})

    def _count(self) -> None:
        created = updated = 0
        for pk, values in self.written.items():
            if pk not in self.stored:
                created += 1
                if not self.run.is_first:
                    self.says.added(values, is_back=pk in self.retired)
            elif values != self.stored[pk]:
                updated += 1
                self.says.changed(self.stored[pk], values)
        self.run.created += created
        self.run.updated += updated
        self.run.unchanged += sum(pk in self.stored for pk in self.found) - updated
