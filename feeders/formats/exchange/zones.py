"""The rated voltage and the grounding of buses, which spread along lines as far as the transformers."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet


class Evidence(IntEnum):
    """What says that a bus has a rated voltage, from the weakest."""

    PRIMARY = 1
    SECONDARY = 2
    SOURCE = 3
    STATED = 4
    CENTRE_TAP = 5  # files rate such a service at 120, 208 or 240 V, and the register needs one of them


class Rating(NamedTuple):
    evidence: Evidence
    kv: float  # √3 times the voltage of a phase to ground


class Zones:
    def __init__(
        self, joined: Iterable[tuple[str, str]], ratings: dict[str, Rating], grounded: set[str]
    ) -> None:
        self._sets, self._own = DisjointSet([*ratings, *grounded]), ratings
        for first, second in joined:
            self._sets.add(first)
            self._sets.add(second)
            self._sets.merge(first, second)
        self._best = {self._zone(bus): ratings[bus] for bus in sorted(ratings, key=ratings.__getitem__)}
        self._grounded = {self._zone(bus) for bus in grounded}

    def kv(self, bus: str) -> float | None:
        best, own = self._best.get(self._zone(bus)), self._own.get(bus)
        if best is None:
            return None
        return own.kv if own and own.evidence == best.evidence else best.kv

    def is_centre_tapped(self, bus: str) -> bool:
        best = self._best.get(self._zone(bus))
        return best is not None and best.evidence == Evidence.CENTRE_TAP

    def is_grounded(self, bus: str) -> bool:
        return self._zone(bus) in self._grounded

    def _zone(self, bus: str) -> str:
        self._sets.add(bus)
        return self._sets[bus]
