"""The impedance seen into every junction of a circuit, from one pass up its tree and one down."""

import numpy as np

from feeders.engine.circuit import Circuit
from feeders.engine.factorisation import Factorisation
from feeders.engine.legs import Complexes, Indices


class DrivingPoints:
    """The blocks of the inverse admittance matrix within a junction, and between it and its feeding one.

    The roots' voltages are imposed. Junctions of one depth are worked together, padded to one width.
    """

    def __init__(self, circuit: Circuit) -> None:
        number = {junction: i for i, junction in enumerate(circuit.nodes)}
        self._parent = np.arange(len(number))
        depth = np.zeros(len(number), dtype=np.intp)
        for feeding, junction in circuit.feeding_pairs():
            self._parent[number[junction]] = number[feeding]
            depth[number[junction]] = depth[number[feeding]] + 1
        by_depth = np.argsort(depth, kind="stable")
        self._levels = np.split(by_depth, np.flatnonzero(np.diff(depth[by_depth])) + 1)[1:]

        sizes = np.array([len(nodes) for nodes in circuit.nodes.values()])
        self._width = int(sizes.max())
        self._is_padding = np.arange(self._width) >= sizes[:, None]
        # Nodes are numbered junction by junction. Ground takes a root's place, where impedances are zero.
        self._junction, self._slot = (np.append(0, index) for index in np.nonzero(~self._is_padding))

    def solve(self, factors: Factorisation) -> tuple[Complexes, Complexes]:
        """By junction: its own block, and the block from it to its parent."""
        entries = factors.matrix[1:, 1:].tocoo()
        rows, columns = entries.row + 1, entries.col + 1
        junction, other = self._junction[rows], self._junction[columns]
        shape = (len(self._parent), self._width, self._width)
        own, coupling = np.zeros(shape, complex), np.zeros(shape, complex)
        for blocks, chosen in ((own, other == junction), (coupling, (other == self._parent[junction]))):
            blocks[junction[chosen], self._slot[rows[chosen]], self._slot[columns[chosen]]] = entries.data[
                chosen
            ]
        own += self._is_padding[:, :, None] * np.eye(self._width)

        impedance, follows = np.zeros(shape, complex), np.zeros(shape, complex)
        for level in reversed(self._levels):  # fold each subtree into its parent
            impedance[level] = np.linalg.inv(own[level])
            follows[level] = -impedance[level] @ coupling[level]
            np.add.at(own, self._parent[level], coupling[level].mT @ follows[level])
        mutual = np.zeros(shape, complex)
        for level in self._levels:
            mutual[level] = follows[level] @ impedance[self._parent[level]]
            impedance[level] += mutual[level] @ follows[level].mT

        is_chord = (junction != other) & (other != self._parent[junction]) & (junction != self._parent[other])
        is_chord &= np.minimum(rows, columns) >= factors.circuit.first_free
        if is_chord.any():
            towards, weighted = self._loop_terms(
                factors, rows[is_chord], columns[is_chord], entries.data[is_chord]
            )
            impedance -= weighted @ towards.mT
            mutual -= weighted @ towards[self._parent].mT
        return impedance, mutual

    def _loop_terms(
        self, factors: Factorisation, rows: Indices, columns: Indices, siemens: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Return W and W M by junction, where the tree's inverse exceeds the true one by W M W'.

        By Woodbury's identity, with E the couplings that the tree leaves out, W the true impedances to their
        nodes, and K those among them: M = (I - E K)^-1 E.
        """
        nodes, places = np.unique([rows, columns], return_inverse=True)
        left_out = np.zeros((len(nodes), len(nodes)), complex)
        left_out[*places.reshape(2, -1)] = siemens
        to_nodes = factors.impedances(nodes)
        towards = np.zeros((*self._is_padding.shape, len(nodes)), complex)
        towards[~self._is_padding] = to_nodes[1:]
        return towards, towards @ np.linalg.solve(np.eye(len(nodes)) - left_out @ to_nodes[nodes], left_out)

    def pick(self, blocks: Complexes, row_nodes: Indices, column_nodes: Indices) -> Complexes:
        """For each row of nodes, all at one junction, that part of its block. Ground gives zeros."""
        junction = self._junction[row_nodes.max(axis=1)]
        picked = blocks[
            junction[:, None, None], self._slot[row_nodes][:, :, None], self._slot[column_nodes][:, None, :]
        ]
        return picked * (row_nodes > 0)[:, :, None] * (column_nodes > 0)[:, None, :]
