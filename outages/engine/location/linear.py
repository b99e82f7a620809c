"""A feeder with its loads as admittances, factorised once.

By reciprocity, one solution for each reading gives the effect on it of a current drawn at every node.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from feeders.engine.factorisation import Factorisation
from feeders.engine.legs import Complexes, Reals
from outages.engine.location.perturbations import Perturbations, tap_changes
from outages.engine.location.sensors import METERS, RELAY

if TYPE_CHECKING:
    from outages.engine.location.feeder import FeederModel


class LinearModel:
    def __init__(self, feeder: "FeederModel", taps: Reals, leg_siemens: Complexes) -> None:
        circuit, sensors = feeder.circuit, feeder.sensors
        self.feeder, self.taps = feeder, taps
        self.factors = Factorisation(circuit, taps, circuit.stored_shunt_states, leg_siemens)
        self.tap_changes = Perturbations(tap_changes(circuit, taps), circuit.node_count)
        is_present = sensors.root_nodes > 0
        self._root_rows = self.factors.matrix[sensors.root_nodes].multiply(is_present[:, None]).tocsr()

        at_root = np.zeros((circuit.node_count, 3), complex)
        at_root[sensors.root_nodes, range(3)] = is_present
        # The share of a drawn current that passes the relay is, by reciprocity, that voltage ratio.
        self.through_relay = self.per_root_volt = self.factors.following(at_root)  # every node's voltage
        if circuit.far_root in circuit.nodes:
            far_nodes = np.array(circuit.phase_nodes(circuit.far_root))
            at_root[far_nodes, range(3)] = far_nodes > 0
            self.per_root_volt = self.factors.following(at_root)
        self.per_ampere = np.hstack([self.through_relay, -self.factors.impedances(sensors.meter_nodes)])

    def observe(self, node_volts: Complexes) -> Complexes:
        """The IEDs' complex vector; for several columns of voltages, a row each."""
        observed = np.empty((self.per_ampere.shape[1], *node_volts.shape[1:]), complex)
        observed[RELAY] = self._root_rows @ node_volts
        observed[METERS] = node_volts[self.feeder.sensors.meter_nodes]
        return observed.T

    @cached_property
    def observed_per_root_volt(self) -> Complexes:
        return self.observe(self.per_root_volt)

    @cached_property
    def line_impedances(self) -> tuple[Complexes, Complexes, Complexes]:
        """Seen into each line's from-end, into its to-end, and the sum of the two ways between them."""
        spans, points = self.feeder.spans, self.feeder.driving_points
        own, mutual = points.solve(self.factors)
        forward = spans.runs_forward[:, None]
        fed = np.where(forward, spans.to_nodes, spans.from_nodes)
        feeding = np.where(forward, spans.from_nodes, spans.to_nodes)
        between = points.pick(mutual, fed, feeding)
        for line in np.flatnonzero(spans.is_chord):
            between[line] = self.factors.impedances(feeding[line])[fed[line]]
        return (
            points.pick(own, spans.from_nodes, spans.from_nodes),
            points.pick(own, spans.to_nodes, spans.to_nodes),
            between + between.mT,
        )
