"""How a load, generator or capacitor is connected, in an engineer's terms and not as pairs of nodes."""

from typing import Literal

import numpy as np

from feeders.engine.elements import Legs, Primitive
from feeders.engine.phases import LETTERS, mask_of, nodes_of
from foundation.errors import InputError

Connection = Literal["wye", "delta"]


def legs_of(connection: Connection, letters: str) -> Legs:
    nodes = nodes_of(mask_of(letters))
    if connection == "wye":
        return tuple((node, 0) for node in nodes)
    if len(nodes) == 1:
        raise InputError("a connection from phase to phase needs two or three phases")
    return ((nodes[0], nodes[1]),) if len(nodes) == 2 else ((1, 2), (2, 3), (3, 1))


def connection_of(legs: Legs) -> tuple[Connection | None, str]:
    """Return the connection, or None if it is neither of the usual two, and the phases."""
    letters = "".join(letter for node, letter in enumerate(LETTERS, 1) if any(node in leg for leg in legs))
    usual: list[Connection] = ["wye", "delta"] if len(letters) > 1 else ["wye"]
    pairs = sorted(map(sorted, legs))
    return next(
        (each for each in usual if sorted(map(sorted, legs_of(each, letters))) == pairs), None
    ), letters


def in_words(legs: Legs) -> str:
    names = {0: "ground", **dict(enumerate(LETTERS, 1))}
    return ", ".join(" to ".join(names.get(node, "neutral") for node in leg) for leg in legs)


def shunt_admittance(legs: Legs, kvar: float, kv: float) -> Primitive:
    """Return a bank that delivers `kvar` at `kv`, line to line. A reactor's kvar is negative."""
    nodes = sorted({node for leg in legs for node in leg} - {0})
    siemens = np.zeros((len(nodes), len(nodes)), complex)
    for first, second in legs:
        across = np.array([(node == first) - (node == second) for node in nodes])
        leg_kv = kv if second else kv / np.sqrt(3)
        siemens += np.outer(across, across) * 1j * kvar / len(legs) / (1000 * leg_kv**2)
    return Primitive(tuple(nodes), (), siemens)
