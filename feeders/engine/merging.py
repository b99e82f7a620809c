"""The three-way merge of records: the base as last imported, ours as staff have it, and theirs as filed now.

A record is a tuple of plain values. Its first is its name.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

Values = tuple[Any, ...]
Group = tuple[int, ...]  # positions that only make sense together, such as a branch's two buses
Key = Callable[[Values], Hashable]  # None and "" match nothing
Side = Literal["staff", "file", "overwrite"]  # the last takes theirs even where it has not changed
NOISE = 1e-9  # relative; two exports of one number may differ by this much


class Merged(NamedTuple):
    values: Values
    base: Values  # for the next merge; it lags where a conflict stands, so that the conflict is found again
    taken: list[Group]  # from the file, which alone changed them
    conflicts: list[Group]


def is_same(one: Any, other: Any) -> bool:
    if one == other:
        return True
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=NOISE)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(is_same(value, other[key]) for key, value in one.items())
    return False


def differing(one: Values, other: Values, groups: Iterable[Group]) -> list[Group]:
    return [
        group
        for group in groups
        if any(one[at] != other[at] and not is_same(one[at], other[at]) for at in group)
    ]


def with_groups(values: Values, source: Values, groups: Iterable[Group]) -> Values:
    """Return the values, with those groups as the source has them."""
    mixed = list(values)
    for group in groups:
        for at in group:
            mixed[at] = source[at]
    return tuple(mixed)


def merge(base: Values, ours: Values, theirs: Values, groups: Sequence[Group], prefer: Side | None) -> Merged:
    """Take each group from the side that changed it. Where both did, take the preferred side, or ours."""
    if prefer == "overwrite":
        base = ours
    wanted = differing(ours, theirs, differing(base, theirs, groups))
    conflicts = differing(base, ours, wanted)
    taken = [group for group in wanted if group not in conflicts]
    values = with_groups(ours, theirs, wanted if prefer == "file" else taken)
    return Merged(values, theirs if prefer else with_groups(theirs, base, conflicts), taken, conflicts)


def match(
    records: Sequence[Values], known: Sequence[Mapping[int, Values]], id_of: Key | None
) -> list[int | None]:
    """Return the key in `known` of each record, by its external id if that tells, and else by its name.

    Earlier mappings rank first. An id that several share, as the pieces of one line do, needs the name too.
    """
    keys: list[Key] = [lambda values: values[0].lower()]
    if id_of:
        keys[:0] = [lambda values: (known_as := id_of(values)) and (known_as, values[0].lower()), id_of]
    found: list[int | None] = [None] * len(records)
    waiting: Sequence[int] = range(len(records))
    taken: set[int] = set()
    for key, rows in product(keys, filter(None, known)):
        wanted = _unique((key(records[at]), at) for at in waiting)
        free = ((key(values), pk) for pk, values in rows.items() if pk not in taken) if wanted else ()
        offered = ((wanted[each], pk) for each, pk in free if each in wanted)
        # Retired rows may share a name, and then the last counts.
        for at, pk in (dict(offered) if key is keys[-1] else _unique(offered)).items():
            found[at] = pk
            taken.add(pk)
        waiting = [at for at in waiting if found[at] is None]
    return found


def _unique(pairs: Iterable[tuple[Any, int]]) -> dict[Any, int]:
    """Leave out each key that comes twice, or is missing."""
    index, unusable = {}, {None, ""}
    for key, value in pairs:
        if key in index:
            unusable.add(key)
        index[key] = value
    for key in unusable:
        index.pop(key, None)
    return index
