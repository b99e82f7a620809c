"""One import of a network: what it has done so far, and what other apps have told it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from feeders.engine.merging import Side
from feeders.models import Network
from foundation.changes import Changes


@dataclass
class Run:
    network: Network
    is_first: bool = False
    prefer: Side | None = None  # settles the conflicts; without it staff's side stays, and they stand
    is_rewired: bool = False  # an element of a network that was stored before has changed
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    removed: int = 0
    removed_in_use: int = 0
    left_deleted: int = 0  # records whose rows staff have deleted
    moved: int = 0  # rows that staff placed, and that follow what they stood on
    rephased: int = 0  # accounts that were on a phase which their load no longer has
    changes: Changes = field(default_factory=Changes)
    warnings: list[str] = field(default_factory=list)
    afterwards: list[Callable[[], None]] = field(default_factory=list)  # steps that need the finished network
    # These are by the name of a table.
    totals: dict[str, int] = field(default_factory=dict)  # the records in the files
    tables: dict[str, Any] = field(default_factory=dict)  # each `TableMerge` so far
    # Rows that the control room is working with, each with what staff should know if it goes.
    in_use: dict[str, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    attached: dict[str, set[int]] = field(
        default_factory=lambda: defaultdict(set)
    )  # other rows worth keeping
    # By row, the values that a calculation has written over. They are merged in place of the stored ones.
    own_values: dict[str, dict[int, dict[str, Any]]] = field(default_factory=dict)
