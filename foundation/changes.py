"""What an import changes in rows that were stored before it, and where it clashes with staff's work."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Action = Literal["added", "changed", "moved", "removed", "kept", "left out"]
MOST_LISTED = 50_000  # of the conflicts, and again of the other changes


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
    counts: Counter[bool] = field(default_factory=Counter)  # by whether they are conflicts

    def add(self, change: Change) -> None:
        self.counts[change.is_conflict] += 1
        if self.counts[change.is_conflict] <= MOST_LISTED:
            (self.conflicts if change.is_conflict else self.others).append(change)

    def as_json(self) -> list[dict[str, Any]]:
        return [each._asdict() for each in (*self.conflicts, *self.others)]
