"""Sets of phases as bit masks, and how a branch carries them from one end to the other."""

from collections.abc import Iterable
from functools import cache, lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from feeders.engine.elements import Branch, Legs, Load

LETTERS = "ABC"
BITS = (1, 2, 4)
ALL = 7
MIN_COUPLING = 1e-4  # of a transformer's largest mutual admittance; less is leakage
# Of a phase's largest. A delta has a half; a wye whose zero-sequence impedance differs has less.
MIN_WINDING_SHARE = 1 / 3


class Transfer(NamedTuple):
    """Two tables, each indexed by a mask."""

    energizes: tuple[int, ...]  # the phases at the far end, from those energized at the near end
    needs: tuple[int, ...]  # the phases at the near end, from those wanted at the far end


@lru_cache(64)
def mask_of(letters: str) -> int:
    """Return the mask of phases such as "AC". No letters means all three."""
    return sum(bit for letter, bit in zip(LETTERS, BITS, strict=True) if letter in letters) or ALL


def letters_of(mask: int) -> str:
    return "".join(letter for letter, bit in zip(LETTERS, BITS, strict=True) if mask & bit)


def nodes_of(mask: int) -> tuple[int, ...]:
    return tuple(node for node, bit in enumerate(BITS, 1) if mask & bit)


def legs_on(legs: Legs, letters: str) -> Legs:
    """Return the legs that touch no other phase than those."""
    return tuple(leg for leg in legs if not _of_nodes(leg) & ~mask_of(letters)) if letters else legs


def load_phases(load: Load) -> int:
    """Return the phases of its own bus that the load is connected to."""
    return mask_of(load.phases) if load.phases else _of_nodes(n for leg in load.legs for n in leg) or ALL


def branch_phases(branch: Branch, end: str = "from") -> int:
    """Return the phases that the branch is connected to at that end."""
    if branch.primitive is None:
        return mask_of(branch.phases)
    return _of_nodes(branch.primitive.from_nodes if end == "from" else branch.primitive.to_nodes)


def couplings(branch: Branch) -> frozenset[tuple[int, int]]:
    """Return each pair of a from-phase and a to-phase that a conductor or a winding joins.

    A delta winding joins two primary phases to each secondary phase, and a centre tap one to both legs.
    """
    if (primitive := branch.primitive) is None:
        return straight(mask_of(branch.phases))
    near, far = primitive.from_nodes, primitive.to_nodes
    if branch.kind != "transformer" and len(near) == len(far):
        pairs = list(zip(near, far, strict=True))
    else:
        mutual = np.abs(primitive.siemens[: len(near), len(near) :])
        least = np.maximum(MIN_COUPLING * mutual.max(initial=0), MIN_WINDING_SHARE * mutual.max(0, initial=0))
        pairs = [(near[i], far[j]) for i, j in np.argwhere(mutual > least)]
    return frozenset((BITS[a - 1], BITS[b - 1]) for a, b in pairs if 0 < a <= 3 and 0 < b <= 3)


@cache
def straight(phases: int) -> frozenset[tuple[int, int]]:
    """Return the couplings of conductors that keep their phase."""
    return frozenset((bit, bit) for bit in BITS if phases & bit)


@cache
def transfers(pairs: frozenset[tuple[int, int]]) -> tuple[Transfer, Transfer]:
    """Return how supply passes forwards and backwards. A phase needs every phase that it is coupled to."""

    def one_way(near_far: list[tuple[int, int]]) -> Transfer:
        need = {bit: sum(near for near, far in near_far if far == bit) for bit in BITS}
        return Transfer(
            tuple(sum(b for b in BITS if need[b] and not need[b] & ~mask) for mask in range(ALL + 1)),
            tuple(reduce(or_, (need[b] for b in BITS if mask & b), 0) for mask in range(ALL + 1)),
        )

    return one_way(list(pairs)), one_way([(far, near) for near, far in pairs])


def _of_nodes(nodes: Iterable[int]) -> int:
    return sum({BITS[node - 1] for node in nodes if 0 < node <= 3})
