"""The ten kinds of short circuit, how common each is, and which one the relay's currents show."""

from dataclasses import dataclass

import numpy as np

from feeders.engine.legs import Complexes, Reals
from outages.engine.location.sensors import Mask

# Of the faults on a three-phase line, assumed: 70% on one phase, 25% on two and 5% on all three.
SHARE_BY_PHASE_COUNT = {1: 0.7 / 3, 2: 0.25 / 6, 3: 0.05}


@dataclass(frozen=True, eq=False)
class FaultType:
    name: str
    paths: Reals  # a column for each independent fault current: what it draws from phases A, B, C

    @property
    def phases(self) -> Mask:
        return np.asarray(self.paths.any(axis=1))


def _named(name: str) -> FaultType:
    to_ground = np.eye(3)[:, ["ABC".index(phase) for phase in name.removesuffix("G")]]
    is_between_two = len(name) == 2 and not name.endswith("G")
    return FaultType(name, to_ground @ [[1.0], [-1.0]] if is_between_two else to_ground)


FAULT_TYPES = [_named(name) for name in ("AG", "BG", "CG", "AB", "BC", "AC", "ABG", "BCG", "ACG", "ABC")]


def type_chances(has_phase: Mask) -> Reals:
    """That a fault is of each type, a row for each line. A line with one phase can have only one type."""
    shares = np.column_stack(
        [
            SHARE_BY_PHASE_COUNT[int(kind.phases.sum())] * has_phase[:, kind.phases].all(axis=1)
            for kind in FAULT_TYPES
        ]
    )
    return shares / shares.sum(axis=1, keepdims=True).clip(1e-12)


def classify(
    change_amperes: Complexes, transfer: Complexes, phases: Mask, tolerance_amperes: float
) -> FaultType:
    """The simplest type that explains the change: each further path must explain more than the tolerance.

    `transfer` has the relay's currents for an ampere drawn from each phase, a column each.
    """

    def cost(kind: FaultType) -> float:
        seen = transfer @ kind.paths
        unexplained = change_amperes - seen @ np.linalg.lstsq(seen, change_amperes)[0]
        return float(np.linalg.norm(unexplained) ** 2 + kind.paths.shape[1] * tolerance_amperes**2)

    return min((kind for kind in FAULT_TYPES if phases[kind.phases].all()), key=cost)
