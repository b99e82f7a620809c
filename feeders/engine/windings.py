"""The primitive admittances of transformers and of capacitor banks, from their nameplates."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from feeders.engine.admittance import PHASES
from feeders.engine.elements import Primitive
from feeders.engine.legs import Complexes

Connection = Literal["wye", "delta", "zigzag"]
Leg = tuple[int, int]

MIN_IMPEDANCE_PU = 1e-5
LEAK_PU = 1e-6  # to ground, which gives a winding with no ground a definite voltage
_ROTATIONS = np.exp(-2j * math.pi / 3 * np.outer(range(3), range(3)))  # columns: zero, positive, negative


class Winding(NamedTuple):
    """One side of a three-phase transformer."""

    kv: float  # rated, line to line
    connection: Connection = "wye"
    neutral_ohm: complex | None = 0j  # None if it is not grounded
    lag_deg: float = 0.0  # 30 for each hour of its clock number
    tap_pu: float = 1.0  # a fixed one

    @property
    def is_grounded(self) -> bool:
        return self.connection != "delta" and self.neutral_ohm is not None


class Coil(NamedTuple):
    """One winding of a single-phase transformer."""

    end: int  # 0 at the from-bus and 1 at the to-bus
    leg: Leg  # its dotted node first
    kv: float
    tap_pu: float = 1.0


def three_phase(
    first: Winding, second: Winding, kva: float, z1_pu: complex, z0_pu: complex, magnetizing_pu: complex = 0j
) -> Primitive:
    """Return a two-winding transformer, put together from its three sequence networks."""
    z1_pu, z0_pu = _at_least(z1_pu), _at_least(z0_pu)
    own, across = 1 + z1_pu * magnetizing_pu / 2, z1_pu * (1 + z1_pu * magnetizing_pu / 4)  # a T section
    shift = cmath.rect(1, math.radians(second.lag_deg - first.lag_deg))
    positive = np.array([[own, -shift], [-1 / shift, own]]) / across
    sequences = (_zero_sequence(first, second, kva, z0_pu), positive, positive.T)
    per_unit = np.sum(
        [
            np.kron(each, np.outer(rotation, rotation.conj()) / 3)
            for each, rotation in zip(sequences, _ROTATIONS.T, strict=True)
        ],
        axis=0,
    )
    kv = np.repeat([side.kv * side.tap_pu for side in (first, second)], 3)
    return Primitive(PHASES, PHASES, _without_dust(per_unit) * kva / 1000 / np.outer(kv, kv))


def single_phase(
    coils: Sequence[Coil], kva: float, leakages_pu: Mapping[Leg, complex], magnetizing_pu: complex = 0j
) -> Primitive:
    """Return a transformer on one core. `leakages_pu` has each pair of coils, such as (0, 1) and (1, 2)."""
    count = len(coils)
    between = np.zeros((count, count), complex)
    for (one, other), leakage in leakages_pu.items():
        between[one, other] = between[other, one] = _at_least(leakage)
    from_first = (between[0, 1:, None] + between[0, 1:] - between[1:, 1:]) / 2
    differences = np.hstack([-np.ones((count - 1, 1)), np.eye(count - 1)])
    per_unit = differences.T @ np.linalg.inv(from_first) @ differences
    per_unit[0, 0] += magnetizing_pu
    rows = sorted({(coil.end, node) for coil in coils for node in coil.leg if node})
    turns = np.array(
        [
            [_sign(coil.leg, node) * (coil.end == end) / (coil.kv * coil.tap_pu) for end, node in rows]
            for coil in coils
        ]
    )
    siemens = turns.T @ per_unit @ turns + LEAK_PU * np.diag((turns**2).sum(axis=0))
    from_nodes, to_nodes = (tuple(node for at, node in rows if at == end) for end in (0, 1))
    return Primitive(from_nodes, to_nodes, siemens * kva / 1000)


def star_arms(first_second: complex, first_third: complex, second_third: complex) -> list[complex]:
    """Return each winding's share of a three-winding transformer's leakage impedances."""
    half = (first_second + first_third + second_third) / 2
    return [half - second_third, half - first_third, half - first_second]


def shunt(siemens_by_leg: Mapping[Leg, complex]) -> Primitive:
    nodes = sorted({node for leg in siemens_by_leg for node in leg if node})
    signs = np.array([[_sign(leg, node) for node in nodes] for leg in siemens_by_leg])
    return Primitive(tuple(nodes), (), signs.T @ np.diag(list(siemens_by_leg.values())) @ signs + 0j)


def _zero_sequence(first: Winding, second: Winding, kva: float, z0_pu: complex) -> Complexes:
    """A grounded wye passes zero-sequence current to another, or sinks it in a delta. A zigzag sinks it."""
    sides = (first, second)
    neutrals_pu = [3 * (side.neutral_ohm or 0) * kva / 1000 / side.kv**2 for side in sides]
    per_unit = np.diag(np.full(2, LEAK_PU, complex))
    if all(side.is_grounded and side.connection == "wye" for side in sides):
        polarity = -1 if round((second.lag_deg - first.lag_deg) / 30) % 4 == 2 else 1  # clocks 2, 6 and 10
        per_unit += np.array([[1, -polarity], [-polarity, 1]]) / (z0_pu + sum(neutrals_pu))
    for at, (side, other) in enumerate([sides, sides[::-1]]):
        if side.is_grounded and (side.connection == "zigzag" or other.connection == "delta"):
            per_unit[at, at] += 1 / (z0_pu + neutrals_pu[at])
    return per_unit


def _at_least(impedance_pu: complex) -> complex:
    return impedance_pu if abs(impedance_pu) >= MIN_IMPEDANCE_PU else 1j * MIN_IMPEDANCE_PU


def _sign(leg: Leg, node: int) -> int:
    return (node == leg[0]) - (node == leg[1])


def _without_dust(matrix: Complexes) -> Complexes:
    return np.where(np.abs(matrix) < 1e-14 * np.abs(matrix).max(), 0, matrix)
