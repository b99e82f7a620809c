"""All that can be worked out about a relay's feeder before a fault comes."""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache, partial
from weakref import proxy

import numpy as np

from feeders.engine.circuit import Circuit
from feeders.engine.driving_point import DrivingPoints
from feeders.engine.elements import Generator, Ied
from feeders.engine.legs import Complexes, Reals
from feeders.engine.topology import Topology
from foundation.errors import InputError
from outages.engine.location.linear import LinearModel
from outages.engine.location.lines import lines_among
from outages.engine.location.perturbations import Perturbations
from outages.engine.location.sensors import Sensors
from outages.engine.location.spans import Spans

LEVEL_STEP = 1.5  # load levels within this ratio share a factorisation
CACHED_FACTORISATIONS = 6


def fed_through(network: Topology, relay: Ied) -> Topology:
    """The tree beyond a relay. Refuses one that the relay does not feed, or that another bus feeds too."""
    if network.parent[network.branch(relay.branch or "")] != network.bus(relay.bus):
        raise InputError(
            f"with the present switch states, no power flows from {relay.name} into {relay.branch}"
        )
    topology = Topology(network.elements, network.open_devices, head=(relay.bus, relay.branch or ""))
    sources = [source for source in network.elements.sources if source.bus.lower() != relay.bus.lower()]
    if tied := [source.name for source in sources if topology.is_fed(topology.bus(source.bus))]:
        raise InputError(
            f"a loop also feeds the feeder from {tied[0]}, where {relay.name} does not measure, "
            "so the lines are ranked without the record"
        )
    return topology


class FeederModel:
    """For one relay and one set of switch states. Meters that the relay does not feed are left out."""

    def __init__(self, network: Topology, relay: Ied, meters: Iterable[Ied]) -> None:
        topology = fed_through(network, relay)
        self.network = network
        self.circuit = Circuit(topology, imposed_root=True)
        self.sensors = Sensors(self.circuit, relay, meters)
        self.lines = lines_among(topology, topology.order)
        self.spans = Spans(self.circuit, self.lines)
        self.driving_points = DrivingPoints(self.circuit)
        legs = self.circuit.legs
        self.is_generator = np.array([isinstance(owner, Generator) for owner in legs.owners], bool)[
            legs.owner
        ]
        self.load_va = legs.rated_va * ~self.is_generator
        self.machine_siemens = self._machine_siemens()
        # With no cycle, a model's factors are freed when it is dropped, and not by some later collection.
        self._factorised = lru_cache(CACHED_FACTORISATIONS)(partial(FeederModel._factorise, proxy(self)))

    def linear(self, load_level: float, taps: Reals, *, faulted: bool = False) -> LinearModel:
        """Near that level, and of use only while this model is kept.

        During a fault, a rotating machine is its subtransient reactance.
        """
        step = round(math.log(load_level, LEVEL_STEP))
        return self._factorised(step, tuple(taps), faulted and bool(self.machine_siemens.any()))

    @cached_property
    def fixed_changes(self) -> Perturbations:
        """Stray conductance, then susceptance, on each root phase; each shunt; each line's length."""
        circuit = self.circuit
        stray = [
            (np.array([node]), np.array([[unit]])) for unit in (1, 1j) for node in self.sensors.root_nodes
        ]
        shunts = [(stamp.nodes, stamp.primitive.siemens) for _, stamp in circuit.shunts]
        stamps = (circuit.branches[vertex] for vertex in self.lines.vertices.tolist())
        lines = [(stamp.nodes, -stamp.primitive.siemens) for stamp in stamps]
        return Perturbations([*stray, *shunts, *lines], circuit.node_count)

    @cached_property
    def leg_phases(self) -> Reals:
        """The share of each leg that each root phase supplies."""
        ratios = np.abs(
            self.circuit.legs.incidence @ self.linear(1.0, self.circuit.stored_taps).per_root_volt
        )
        ratios *= ratios > 0.3 * ratios.max(axis=1, keepdims=True)  # the rest is mutual coupling
        return ratios / np.maximum(ratios.sum(axis=1, keepdims=True), 1e-12)

    @cached_property
    def relay_shares(self) -> Reals:
        """How much of each leg's power passes the relay: all, unless a loop leads back to its bus."""
        linear, incidence = self.linear(1.0, self.circuit.stored_taps), self.circuit.legs.incidence
        own, whole = (
            np.abs(incidence @ each).sum(axis=1) for each in (linear.through_relay, linear.per_root_volt)
        )
        return np.divide(own, whole, out=np.ones(len(own)), where=whole > 0)

    def _factorise(self, level_step: int, taps: tuple[float, ...], with_machines: bool) -> LinearModel:
        legs = self.circuit.legs
        ungrounded_va = legs.rated_va * (self.is_generator & self.circuit.is_ungrounded)
        siemens = (LEVEL_STEP**level_step * self.load_va + ungrounded_va).conj() / legs.rated_volts**2
        return LinearModel(self, np.array(taps), siemens + with_machines * self.machine_siemens)

    def _machine_siemens(self) -> Complexes:
        legs = self.circuit.legs
        short_circuit_va = [
            1000 * (owner.rating_kva or owner.kw_max or owner.kw) / owner.subtransient_pu
            if isinstance(owner, Generator) and owner.fault_response == "machine"
            else 0.0
            for owner in legs.owners
        ]
        return -1j * np.array(short_circuit_va)[legs.owner] * legs.share / legs.rated_volts**2
