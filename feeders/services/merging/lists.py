"""The merge of a list of customers or assets that is imported on its own.

Such a file may hold only some rows and some columns, so it removes nothing, and rows are known by name alone.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

from django.utils.text import capfirst

from feeders import personal_data
from feeders.engine.merging import Side
from feeders.models import Network
from feeders.services.merging import bases, wording
from foundation.changes import Action, Change, Changes
from foundation.services.imports import Counts, Intake


class ListMerge:
    def __init__(
        self,
        model: Any,
        network: Network | None,
        columns: Sequence[str],
        prefer: Side | None,
        personal: Collection[str] = (),
    ) -> None:
        self._model, self._network, self._prefer, self._personal = model, network, prefer, personal
        self._table, self._columns = f"{model._meta.model_name} list", list(columns)
        base = bases.load(network, self._table, dict.fromkeys(columns)) or bases.Base()
        self._last: dict[Any, tuple[Any, ...]] = base.records  # `None` where no file has given a value
        self._next: dict[Any, tuple[Any, ...]] = {}
        self._of_row: list[Change] = []
        self._names: dict[tuple[str, int], str] = {}
        self._changes, self._deleted = Changes(), 0

    def merged(self, name: str, stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any] | None:
        """Return those of the given values that are to be stored, or None for a row that stays deleted.

        `stored` is empty unless the row is in service.
        """
        self._accept()
        last = self._last.get(key := name.lower())
        base = dict(zip(self._columns, last or (None,) * len(self._columns), strict=True))
        theirs = {column: _plain(value) for column, value in given.items()}
        filed = [column for column, value in theirs.items() if value != base[column]]
        is_overwritten = self._prefer == "overwrite"
        if last and not stored and not (is_overwritten or (filed and self._prefer == "file")):
            self._deleted += 1
            if filed:
                self._say(
                    "left out",
                    name,
                    "Staff have removed it, and its row has changed since.",
                    is_conflict=True,
                )
            if self._prefer:
                self._next[key] = tuple((base | theirs).values())
            return None
        taken = dict(given)
        for column, value in given.items() if stored else ():
            if stored[column] == value:
                continue
            is_edited = base[column] not in (None, _plain(stored[column])) and not is_overwritten
            is_conflict = is_edited and column in filed
            is_taken = not is_edited or (is_conflict and self._prefer == "file")
            if is_taken or is_conflict:
                self._differs(name, column, stored[column], value, is_taken, is_conflict)
            if not is_taken:
                del taken[column]
            if is_conflict and not self._prefer:
                del theirs[column]  # so that it is found again
        if (values := tuple((base | theirs).values())) != last:
            self._next[key] = values
        if self._last and not stored:
            self._say("added", name)
        return taken

    def forget(self, name: str) -> None:
        """Take back the row that was merged last, which has been rejected."""
        self._next.pop(name.lower(), None)
        self._of_row = [each for each in self._of_row if each.name != name]

    def _accept(self) -> None:
        for change in self._of_row:
            self._changes.add(change)
        self._of_row = []

    def finish(self, intake: Intake, counts: Counts) -> Counts:
        self._accept()
        if any(self._last.get(key) != values for key, values in self._next.items()):
            bases.save(self._network, self._table, self._columns, bases.Base(self._last | self._next))
        if self._deleted:
            intake.warn(wording.stay_deleted(self._deleted))
        counts.unchanged += self._deleted
        counts.changes = self._changes
        return counts

    def _differs(
        self, name: str, column: str, ours: Any, theirs: Any, is_taken: bool, is_conflict: bool
    ) -> None:
        field = self._model._meta.get_field(column)
        values = None if column in self._personal else (self._named(field, ours), self._named(field, theirs))
        label = capfirst(field.verbose_name)
        text = wording.conflict(label, values, is_taken) if is_conflict else wording.change(label, values)
        stored, in_file = values or (None, None)
        more = {"field": field.name, "stored": stored, "in_file": in_file, "is_conflict": is_conflict}
        self._say("changed" if is_taken else "kept", name, text, **more)

    def _named(self, field: Any, value: Any) -> Any:
        if not (field.is_relation and value):
            return _plain(value)
        if (field.name, value) not in self._names:
            self._names[field.name, value] = str(field.related_model._base_manager.get(pk=value))
        return self._names[field.name, value]

    def _say(self, action: Action, name: str, text: str = "", **more: Any) -> None:
        names = self._model._meta
        seen_with = personal_data.PERMISSION if self._personal else ""
        table, kind = str(names.verbose_name_plural), str(names.verbose_name)
        self._of_row.append(Change(action, table, kind, name, text, seen_with=seen_with, **more))


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value
