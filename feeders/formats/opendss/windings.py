"""A transformer between three buses as three branches that meet at a star point, with the same admittance."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from opendssdirect import dss
from scipy.linalg import block_diag

from feeders.engine.elements import Primitive
from feeders.formats.opendss import circuit
from feeders.formats.opendss.primitives import by_node
from foundation.errors import InputError

MIN_LEG_PU = 1e-7  # one leg of a star often comes out at nothing
TOLERANCE = 1e-4

Matrix = NDArray[np.complex128]


def star_legs(star_bus: str, star_kv: float) -> list[tuple[list[str], Primitive]]:
    """Return the buses and the primitive of each winding of the active transformer.

    The first runs to the star point and the others from it. The star is a grounded wye of that line voltage.
    """
    element, conductors, whole = dss.CktElement, circuit.conductors(), circuit.admittance()
    if element.NumTerminals() != 3:
        raise InputError("has more than three windings at different buses: model it as several transformers")
    phases, width = element.NumPhases(), element.NumConductors()
    own = [slice(winding * width, (winding + 1) * width) for winding in range(3)]
    siemens = 1000 * circuit.numbers("kvas")[0] / phases / _leg_pu()  # on a base of one volt

    def reduced(coils: tuple[Matrix, ...]) -> Matrix:
        to_star = np.hstack([y * coil for y, coil in zip(siemens, coils, strict=True)])
        return block_diag(*(y * c.T @ c for y, c in zip(siemens, coils, strict=True))) - (
            to_star.T @ to_star / siemens.sum()
        )

    # Which way round a delta is joined depends on the other windings, so the matrix itself decides.
    coils = min(
        itertools.product(*_coils(phases, width)), key=lambda each: np.abs(reduced(each) - whole).sum()
    )
    rest = whole - reduced(coils)  # the core, and the neutrals' impedances
    apart = block_diag(*(rest[each, each] for each in own))
    if np.abs(rest - apart).max() > TOLERANCE * np.abs(whole).max():
        raise InputError("joins three buses in a way that cannot be split: model it as several transformers")

    star_nodes = [node or 1 for _, node in conductors[:phases]]
    star, star_coil = (
        [(star_bus, node) for node in star_nodes],
        np.eye(phases) * math.sqrt(3) / 1000 / star_kv,
    )
    legs = []
    for winding, (rows, coil, y) in enumerate(zip(own, coils, siemens, strict=True)):
        across = np.hstack([coil, -star_coil])
        leg, ends = y * across.T @ across, conductors[rows] + star
        leg[:width, :width] += rest[rows, rows]
        order = np.roll(np.arange(len(ends)), phases if winding else 0)
        legs.append(by_node([ends[row] for row in order], leg[np.ix_(order, order)]))
    return legs


def _leg_pu() -> Matrix:
    """Return each winding's share of the short-circuit impedances."""
    high_low, high_third, low_third = circuit.numbers("xscarray")
    reactances = np.array([[1, 1, -1], [1, -1, 1], [-1, 1, 1]]) @ [high_low, high_third, low_third] / 2
    impedances = (np.array(circuit.numbers("%rs")) + 1j * reactances) / 100
    return np.where(np.abs(impedances) < MIN_LEG_PU, 1j * MIN_LEG_PU, impedances)


def _coils(phases: int, width: int) -> list[list[Matrix]]:
    """Return, for each winding, each way in which its conductors' volts may give its coils' per unit."""
    found = []
    connections = circuit.text("conns").strip("[]").replace(",", " ").split()
    for kv, tap, connection in zip(circuit.numbers("kvs"), circuit.numbers("taps"), connections, strict=True):
        starts, is_delta = np.eye(phases, width, dtype=complex), connection == "delta" and phases > 1
        volts = 1000 * kv * tap / (1 if is_delta or phases == 1 else math.sqrt(3))
        ends = [np.roll(starts, turn, axis=0) for turn in (1, -1)] if is_delta else [np.eye(width)[-1]]
        found.append([(starts - end) / volts for end in ends])
    return found
