"""A line's phase matrices, from its wires and their spacing or from its sequence values.

The method is that of Kersting, Distribution System Modeling and Analysis, chapters 4 and 5.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0, mu_0

from feeders.engine.elements import Primitive
from feeders.engine.legs import Complexes
from foundation.errors import InputError

EARTH_OHM_M = 100.0
RETURN_DEPTH_FACTOR = 658.5  # the earth return lies this many metres down, times √(resistivity / frequency)


class Screen(NamedTuple):
    """A cable's concentric neutral or tape shield, as one grounded conductor around the core."""

    ohm_per_km: float
    gmr_m: float
    radius_m: float
    farad_per_km: float  # between it and the core


class Wire(NamedTuple):
    x_m: float
    y_m: float
    ohm_per_km: float
    gmr_m: float
    radius_m: float
    screen: Screen | None = None


class LineConstants(NamedTuple):
    """The series impedance and the shunt admittance, with a row for each phase."""

    ohms: Complexes
    siemens: Complexes

    def times(self, length: float, parallel: float = 1.0) -> "LineConstants":
        return LineConstants(self.ohms * length / parallel, self.siemens * length * parallel)

    def of_conductors(self, rows: Sequence[int]) -> "LineConstants":
        return LineConstants(self.ohms[np.ix_(rows, rows)], self.siemens[np.ix_(rows, rows)])

    def with_neutrals_grounded(self, phase_count: int) -> "LineConstants":
        """Eliminate the conductors that follow the phases."""
        return LineConstants(_kron_reduced(self.ohms, phase_count), self.siemens[:phase_count, :phase_count])

    def sequence_ohms(self) -> tuple[complex, complex]:
        """Return the positive- and zero-sequence impedances that the line would have if transposed."""
        count = len(self.ohms)
        own = self.ohms.trace() / count
        mutual = (self.ohms.sum() - self.ohms.trace()) / max(count * (count - 1), 1)
        return complex(own - mutual), complex(own + 2 * mutual)

    def primitive(self, nodes: Sequence[int]) -> Primitive:
        """Return the pi section."""
        series = np.linalg.inv(self.ohms)
        own = series + self.siemens / 2
        return Primitive(tuple(nodes), tuple(nodes), np.block([[own, -series], [-series, own]]))


def phase_matrix(positive: complex, zero: complex, phase_count: int = 3) -> Complexes:
    """Return the matrix with (zero + 2 positive) / 3 on its diagonal and (zero - positive) / 3 off it."""
    return np.eye(phase_count, dtype=complex) * positive + (zero - positive) / 3


def from_sequences(z1: complex, z0: complex, y1: complex, y0: complex, phase_count: int = 3) -> LineConstants:
    return LineConstants(phase_matrix(z1, z0, phase_count), phase_matrix(y1, y0, phase_count))


def from_wires(
    phases: Sequence[Wire], neutrals: Sequence[Wire], frequency_hz: float, earth_ohm_m: float = EARTH_OHM_M
) -> LineConstants:
    """Return the constants of one kilometre, by the modified Carson's equations.

    z_ij = r_i [i = j] + ω μ0 / 8 + j ω μ0 / 2π ln(De / D_ij), where D_ii is the wire's GMR.
    """
    wires, omega = [*phases, *neutrals], 2 * math.pi * frequency_hz
    screens = [(core, wire.screen) for core, wire in enumerate(wires) if wire.screen]
    places = np.array([complex(wire.x_m, wire.y_m) for wire in [*wires, *(wires[i] for i, _ in screens)]])
    conductors: list[Wire | Screen] = [*wires, *(screen for _, screen in screens)]
    metres = np.abs(places[:, None] - places) + np.diag([each.gmr_m for each in conductors])
    for row, (core, screen) in enumerate(screens, len(wires)):
        metres[row, core] = metres[core, row] = screen.radius_m
    if metres.min() <= 0:
        raise InputError("has two wires in one place, or a wire with no GMR")
    depth_m = RETURN_DEPTH_FACTOR * math.sqrt(earth_ohm_m / frequency_hz)
    ohms = 1000 * omega * mu_0 * (1 / 8 + 1j * np.log(depth_m / metres) / (2 * math.pi))
    ohms += np.diag([each.ohm_per_km for each in conductors])
    count = len(phases)
    return LineConstants(_kron_reduced(ohms, count), 1j * omega * _farads_per_km(wires)[:count, :count])


def coaxial_farad_per_km(inner_m: float, outer_m: float, relative_permittivity: float) -> float:
    return 2000 * math.pi * epsilon_0 * relative_permittivity / math.log(outer_m / inner_m)


def _farads_per_km(wires: Sequence[Wire]) -> Complexes:
    """A screened core sees only its screen. Wires in the air see each other and their images."""
    farads = np.diag([complex(wire.screen.farad_per_km if wire.screen else 0) for wire in wires])
    if aerial := [i for i, wire in enumerate(wires) if not wire.screen and wire.y_m > wire.radius_m > 0]:
        places = np.array([complex(wires[i].x_m, wires[i].y_m) for i in aerial])
        direct = np.abs(places[:, None] - places) + np.diag([wires[i].radius_m for i in aerial])
        potentials = np.log(np.abs(places[:, None] - places.conj()) / direct)
        farads[np.ix_(aerial, aerial)] = 2000 * math.pi * epsilon_0 * np.linalg.inv(potentials)
    return farads


def _kron_reduced(ohms: Complexes, kept: int) -> Complexes:
    return ohms[:kept, :kept] - ohms[:kept, kept:] @ np.linalg.solve(ohms[kept:, kept:], ohms[kept:, :kept])
