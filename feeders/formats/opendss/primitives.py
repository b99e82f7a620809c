"""From OpenDSS's admittance matrices, with a row for each conductor, to ours, with a row for each node."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from feeders.engine.elements import Primitive
from foundation.errors import InputError


class TooManyBuses(InputError):
    pass


def by_node(
    conductors: list[tuple[str, int]], siemens: NDArray[np.complex128], unused_buses: Collection[str] = ()
) -> tuple[list[str], Primitive]:
    """The one or two buses that an element joins, and its primitive.

    A third bus that nothing else uses, such as a buried tertiary winding's, is eliminated exactly.
    """
    if not np.isfinite(siemens).all():
        raise InputError("has no finite admittance: check its impedance, length and ratings")
    nodes: dict[str, list[int]] = {}
    for bus, node in dict.fromkeys(conductors):
        if node:
            nodes.setdefault(bus, []).append(node)
    spare = [bus for bus in list(nodes)[:0:-1] if bus in unused_buses][: max(len(nodes) - 2, 0)]
    buses = [bus for bus in nodes if bus not in spare]
    if not buses:
        raise InputError("has every conductor grounded")
    if len(buses) > 2:
        raise TooManyBuses(f"joins {len(buses)} buses ({', '.join(buses)}), and a branch has two ends")
    rows = [(bus, node) for bus in buses + spare for node in nodes[bus]]
    incidence = np.array([[row == conductor for conductor in conductors] for row in rows], dtype=float)
    merged = incidence @ siemens @ incidence.T
    if spare:
        kept = sum(len(nodes[bus]) for bus in buses)
        through_spare = np.linalg.lstsq(merged[kept:, kept:], merged[kept:, :kept], rcond=1e-13)[0]
        merged = merged[:kept, :kept] - merged[:kept, kept:] @ through_spare
    to_nodes = nodes[buses[1]] if len(buses) == 2 else []
    return buses, Primitive(tuple(nodes[buses[0]]), tuple(to_nodes), merged)


def sequence_ohms(siemens: NDArray[np.complex128], phases: int) -> dict[str, float]:
    """A series element's impedances as if it were transposed, named as a Branch names them."""
    half = len(siemens) // 2
    ohms = np.linalg.pinv(-siemens[:half, half:])[:phases, :phases]
    own = np.trace(ohms) / phases
    mutual = (ohms.sum() - np.trace(ohms)) / (phases * (phases - 1)) if phases > 1 else 0
    positive, zero = own - mutual, own + 2 * mutual
    values = {"r_ohm": positive.real, "x_ohm": positive.imag}
    if phases == 3:
        values |= {"r0_ohm": zero.real, "x0_ohm": zero.imag}
    return {name: round(float(value), 9) + 0.0 for name, value in values.items()}
