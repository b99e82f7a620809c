"""Primitive admittances of single branches, and the voltages behind sources."""

import numpy as np
from numpy.typing import NDArray

from feeders.engine.elements import Branch, Primitive, Source
from feeders.engine.phases import mask_of, nodes_of

PHASES = (1, 2, 3)
ZERO_SEQUENCE_RATIO = 3.0  # usual for an overhead line with earth return; used where r0 and x0 are not given
LEAST_OHM = 1e-5  # stands for a branch with no impedance


def has_impedance(branch: Branch) -> bool:
    return branch.primitive is not None or branch.r_ohm is not None or branch.x_ohm is not None


def primitive_of(branch: Branch, turns_ratio: float = 1.0) -> Primitive:
    """Without an exact one: a transposed branch, then an ideal grounded-wye transformer.

    Its impedance matrix has (z0 + 2 z1) / 3 on the diagonal and (z0 - z1) / 3 off it, over its own phases.
    """
    if branch.primitive is not None:
        return branch.primitive
    positive = complex(branch.r_ohm or 0.0, branch.x_ohm or 0.0) or LEAST_OHM
    ratio = 1.0 if branch.kind == "transformer" else ZERO_SEQUENCE_RATIO
    zero = complex(
        ratio * positive.real if branch.r0_ohm is None else branch.r0_ohm,
        ratio * positive.imag if branch.x0_ohm is None else branch.x0_ohm,
    )
    nodes, zero = nodes_of(mask_of(branch.phases)), zero or positive
    count = len(nodes)
    together = zero - (3 - count) * (zero - positive) / 3  # the sum of a row of the impedance matrix
    series = np.eye(count) / positive + (1 / together - 1 / positive) / count
    ends = np.array([1.0, -turns_ratio])
    return Primitive(nodes, nodes, np.kron(np.outer(ends, ends), series))


def source_volts(source: Source, bus_kv: float) -> NDArray[np.complex128]:
    """Return the voltage behind each node of the source: its phases in turn, and none at a neutral."""
    nodes = np.array(source.primitive.from_nodes if source.primitive else PHASES)
    magnitude = source.voltage_pu * 1000 * (source.kv or bus_kv) / np.sqrt(3)
    is_phase = (nodes <= max(PHASES)) | (len(nodes) == len(PHASES))
    return is_phase * magnitude * np.exp(1j * np.radians(source.angle_deg - 120 * np.arange(len(nodes))))


def stretched(line: Primitive, ratio: float) -> Primitive:
    """The same line, `ratio` times as long."""
    count = len(line.from_nodes)
    if count != len(line.to_nodes):
        return Primitive(line.from_nodes, line.to_nodes, line.siemens / ratio)
    mutual = line.siemens[:count, count:]
    series = np.block([[-mutual, mutual], [mutual, -mutual]])
    return Primitive(line.from_nodes, line.to_nodes, series / ratio + (line.siemens - series) * ratio)
