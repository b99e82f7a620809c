"""What an import changes in rows that were stored before it, and where it clashes with staff's work."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal, NamedTuple, get_args

Action = Literal["left out", "kept", "removed", "added", "moved", "changed"]  # in the order of a list
Listed = dict[str, Any]  # a change as JSON
MOST_LISTED = 50_000  # of the conflicts, and again of each action among the others


class Change(NamedTuple):
    action: Action
    table: str
    kind: str  # of row, in words
    name: str
    text: str = ""  # all the rest, in words
    external_id: str = ""
    field: str = ""
    stored: Any = None
    in_file: Any = None
    is_conflict: bool = False
    seen_with: str = ""  # the permission that it takes to see its name


@dataclass
class Changes:
    """All are counted, though only so many are listed."""

    conflicts: list[Change] = field(default_factory=list)
    others: list[Change] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # by action, or "conflict"

    def add(self, change: Change) -> None:
        self.counts[key := "conflict" if change.is_conflict else change.action] += 1
        if self.counts[key] <= MOST_LISTED:
            (self.conflicts if change.is_conflict else self.others).append(change)

    @property
    def unlisted(self) -> int:
        return self.counts.total() - len(self.conflicts) - len(self.others)

    def as_json(self) -> list[Listed]:
        others = sorted(self.others, key=lambda each: get_args(Action).index(each.action))
        return [each._asdict() for each in (*self.conflicts, *others)]


def as_seen(
    listed: Iterable[Listed], may_see: Callable[[str], bool] = bool
) -> tuple[list[Listed], list[Listed]]:
    """Return the conflicts and the other changes, without the names that the reader has no permission for."""
    may_see, lists = cache(may_see), {True: list[Listed](), False: list[Listed]()}
    for each in map(dict, listed):
        if (permission := each.pop("seen_with")) and not may_see(permission):
            each["name"] = "(withheld)"
        lists[each["is_conflict"]].append(each)
    return lists[True], lists[False]


def summary(listed: Iterable[Listed]) -> str:
    """Such as "Loads: 2 added, 1 removed. Devices: 1 changed."."""
    by_table: dict[str, Counter[str]] = defaultdict(Counter)
    for each in listed:
        by_table[each["table"]][each["action"]] += 1
    return " ".join(
        f"{table.capitalize()}: {', '.join(f'{count:,} {action}' for action, count in counts.items())}."
        for table, counts in by_table.items()
    )
