"""A circuit's admittance matrix, factorised once for many solutions."""

import numpy as np
from scipy.sparse.linalg import splu

from feeders.engine.circuit import Circuit
from feeders.engine.legs import Complexes, Indices, Reals
from foundation.errors import InputError


class Factorisation:
    """Each leg is in the matrix as `leg_siemens`. What it draws beyond that is a current at its nodes."""

    def __init__(self, circuit: Circuit, taps: Reals, shunt_states: Reals, leg_siemens: Complexes) -> None:
        self.circuit = circuit
        self.leg_siemens = leg_siemens
        self.matrix = circuit.admittance(taps, shunt_states, leg_siemens)
        self._free = slice(circuit.first_free, None)
        self._to_nodes = circuit.legs.incidence.T.tocsr()
        try:
            # SuperLU's transposed solve is the faster by a third on the small blocks of a radial feeder.
            transposed = self.matrix[self._free, self._free].T.tocsc()
            order = "MMD_AT_PLUS_A" if circuit.topology.loops else "NATURAL"  # a tree's own order has no fill
            self._lu = splu(transposed, permc_spec=order, diag_pivot_thresh=0.001, relax=1, panel_size=1)
        except RuntimeError as error:
            raise InputError("the network's equations have no solution; check its impedances") from error

    def drop(self, drawn_amperes: Complexes) -> Complexes:
        """How far every node's voltage falls when these currents are drawn; a column a case."""
        volts = np.zeros(drawn_amperes.shape, complex)
        volts[self._free] = self._lu.solve(np.asarray(drawn_amperes[self._free], complex), "T")
        return volts

    def impedances(self, nodes: Indices) -> Complexes:
        """Return the columns of the inverse matrix for those nodes."""
        drawn = np.zeros((self.circuit.node_count, len(nodes)), complex)
        drawn[nodes, range(len(nodes))] = 1
        return self.drop(drawn)

    def following(self, imposed_volts: Complexes) -> Complexes:
        """Every node's voltage for these at the imposed nodes, and zeros elsewhere; a column a case."""
        return imposed_volts - self.drop(self.matrix @ imposed_volts)

    def surplus(self, leg_volts: Complexes, leg_amperes: Complexes) -> Complexes:
        """The currents at the nodes that make the legs draw `leg_amperes`."""
        return self._to_nodes @ (leg_amperes - self.leg_siemens * leg_volts)
