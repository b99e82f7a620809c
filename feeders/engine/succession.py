"""What takes the place of a line or a bus that a new file has renamed, split, or joined to the next."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property

Ends = tuple[int, int]
MAX_SEARCHED_BUSES = 1000


class Succession:
    """`before` and `after` hold the buses of each branch that leaves, comes or has other ends now."""

    def __init__(
        self,
        before: Mapping[int, Ends],
        after: Mapping[int, Ends],
        leaving_buses: Collection[int],
        new_buses: Collection[int],
    ) -> None:
        self.before, self.after = before, after
        self._leaving_buses, self._new_buses = leaving_buses, new_buses

    def pieces(self, branch: int) -> list[int]:
        """Return the branches that now run where it did, from its from-bus on."""
        if branch not in self.before:
            return []
        if branch in self._joined:
            return [self._joined[branch]]
        start, end = (self.buses.get(bus, bus) for bus in self.before[branch])
        return self._new_lines.path(start, end, self._new_buses)

    @cached_property
    def buses(self) -> dict[int, int]:
        """By leaving bus, the one at which all of its remaining branches end now."""
        votes: dict[int, set[int]] = defaultdict(set)
        for branch in self.before.keys() & self.after.keys():
            old, new = self.before[branch], self.after[branch]
            is_turned = old[0] == new[1] or old[1] == new[0]
            for was, now in zip(old, new[::-1] if is_turned else new, strict=True):
                if was in self._leaving_buses and (now in self._new_buses or branch in self._joined):
                    votes[was].add(now)
        found = {bus: min(voted) for bus, voted in votes.items() if len(voted) == 1}
        inner = (
            (bus, self.after[whole][0]) for part, whole in self._joined.items() for bus in self.before[part]
        )
        return {bus: start for bus, start in inner if bus in self._leaving_buses} | found

    @cached_property
    def _joined(self) -> dict[int, int]:
        """By branch, the one that now spans it and its neighbours."""
        old_lines = _Lines(self.before)
        paths = {whole: old_lines.path(*ends, self._leaving_buses) for whole, ends in self.after.items()}
        return {part: whole for whole, parts in paths.items() if len(parts) > 1 for part in parts}

    @cached_property
    def _new_lines(self) -> "_Lines":
        return _Lines(self.after)


class _Lines:
    def __init__(self, ends: Mapping[int, Ends]) -> None:
        self._at_bus: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for branch, (one, other) in ends.items():
            self._at_bus[one].append((branch, other))
            self._at_bus[other].append((branch, one))

    def path(self, start: int, end: int, through: Collection[int]) -> list[int]:
        """Return the fewest branches from one bus to the other by way of those buses, or none."""
        if start not in self._at_bus or end not in self._at_bus:
            return []
        reached_by: dict[int, tuple[int, int] | None] = {start: None}
        queue = [start]
        for bus in queue:
            for branch, other in self._at_bus[bus]:
                if other not in reached_by and (other == end or other in through):
                    reached_by[other] = branch, bus
                    queue.append(other)
            if end in reached_by or len(queue) > MAX_SEARCHED_BUSES:
                break
        path = []
        while step := reached_by.get(end):
            branch, end = step
            path.append(branch)
        return path[::-1]
