"""Each change and conflict of a merge, in the user's words."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from django.utils.text import capfirst

from feeders import personal_data
from feeders.engine.merging import Group, Values, is_same
from foundation.changes import Action, Change

if TYPE_CHECKING:
    from feeders.services.merging.table import TableMerge

Pair = tuple[Any, Any]  # as stored, and as in the files
_LABELS = {"primitive": "exact admittance", "bends": "route", "legs": "connection"}  # too long to show


def change(label: str, values: Pair | None) -> str:
    return f"{label}: " + ("was {}, now {}.".format(*_told_apart(values)) if values else "changed.")


def conflict(label: str, values: Pair | None, is_taken: bool) -> str:
    sides = "{} here, {}".format(*_told_apart(values)) if values else "changed both here and"
    outcome = "The files' value is taken." if is_taken else "Staff's value stays."
    return f"{label}: {sides} in the files. {outcome}"


def stay_deleted(count: int) -> str:
    return f"Records of the files that staff have removed, and that stay out: {count:,}."


class Wording:
    def __init__(self, merge: "TableMerge") -> None:
        self._merge = merge
        self.kind = str(merge.model._meta.verbose_name)

    def say(self, action: Action, row: Values, text: str = "", **more: Any) -> None:
        merge = self._merge
        external_id = "" if merge.id_at is None else row[merge.id_at]
        seen_with = personal_data.PERMISSION if merge.PERSONAL else ""
        change = Change(
            action, merge.table, self.kind, row[0], text, external_id, seen_with=seen_with, **more
        )
        merge.run.changes.add(change)

    def added(self, row: Values, *, is_back: bool) -> None:
        self.say("added", row, "It is back, with its history." if is_back else "")

    def changed(self, before: Values, after: Values) -> None:
        for at in _differing(before, after, range(len(after))):
            text = change(self._label(at), self._values(at, before, after))
            self.say("changed", after, text, **self._field(at, before, after))

    def both_changed(self, ours: Values, theirs: Values, group: Group) -> None:
        is_taken = self._merge.run.prefer == "file"
        for at in _differing(ours, theirs, group):
            text = conflict(self._label(at), self._values(at, ours, theirs), is_taken)
            field = self._field(at, ours, theirs)
            self.say("changed" if is_taken else "kept", ours, text, is_conflict=True, **field)

    def cannot_move(self, ours: Values, theirs: Values, group: Group) -> None:
        at = next(each for each in group if each in self._merge.references and theirs[each] <= 0)
        text = f"The files move it to {self._missing(theirs, at)}. It stays where it is."
        self.say("kept", ours, text, is_conflict=True, **self._field(at, ours, theirs))

    def left_out(self, theirs: Values, at: int) -> None:
        self.say("left out", theirs, f"The files add it on {self._missing(theirs, at)}.", is_conflict=True)

    def deleted_here(self, theirs: Values, changed: Sequence[Group], is_restored: bool) -> None:
        text = f"Staff have removed it, and the files have since changed its {self._list(changed)}. "
        text += "It comes back." if is_restored else "It stays out."
        self.say("added" if is_restored else "left out", theirs, text, is_conflict=True)

    def removed(self, pk: int, edits: Sequence[Group]) -> None:
        merge, notes = self._merge, []
        if edits:
            notes.append(f"The files no longer have it, though staff had changed its {self._list(edits)}.")
        if use := merge.run.in_use[merge.table].get(pk):
            notes.append(use)
            merge.run.removed_in_use += 1
        self.say("removed", merge.row(pk), " ".join(notes), is_conflict=bool(notes))

    def name_taken(self, name: str, holder: int) -> str:
        in_files = self._merge.base.records.get(holder)
        if in_files and in_files[0].lower() != name.lower():
            return f"{self.kind} {in_files[0]} has been renamed {name}; give one of them another name"
        return f"staff have named another {self.kind} {name}; give one of them another name"

    def _missing(self, theirs: Values, at: int) -> str:
        other = self._merge.references[at]
        if not theirs[at]:
            return f"a {other.says.kind} that is itself left out"
        return f"{other.says.kind} {other.name_of(theirs[at])}, which staff have deleted"

    def _field(self, at: int, ours: Values, theirs: Values) -> dict[str, Any]:
        stored, in_file = self._values(at, ours, theirs) or (None, None)
        return {"field": self._merge.columns[at], "stored": stored, "in_file": in_file}

    def _values(self, at: int, ours: Values, theirs: Values) -> Pair | None:
        return None if self._is_unshown(at) else (self._value(at, ours[at]), self._value(at, theirs[at]))

    def _value(self, at: int, value: Any) -> Any:
        other = self._merge.references.get(at)
        return other.name_of(value) if other and value is not None else self._merge.in_words(at, value)

    def _is_unshown(self, at: int) -> bool:
        column = self._merge.columns[at]
        return column in _LABELS or column in self._merge.PERSONAL or bool(self._merge.PERSONAL and not at)

    def _noun(self, at: int) -> str:
        column = self._merge.columns[at]
        return _LABELS.get(column) or str(self._merge.model._meta.get_field(column).verbose_name)

    def _label(self, at: int) -> str:
        return capfirst(self._noun(at))

    def _list(self, groups: Sequence[Group]) -> str:
        *others, last = (" or ".join(map(self._noun, group)) for group in groups)
        return f"{', '.join(others)} and {last}" if others else last


def _differing(one: Values, other: Values, positions: Sequence[int]) -> list[int]:
    return [at for at in positions if not is_same(one[at], other[at])]


def _told_apart(values: Pair) -> list[str]:
    """Return both, with no more digits than it takes."""
    short = [_shown(each, 6) for each in values]
    return short if short[0] != short[1] else [_shown(each, 10) for each in values]


def _shown(value: Any, digits: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value == "":
        return "empty"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
