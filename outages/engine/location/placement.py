"""Where the next voltage meters shorten the expected patrol most.

Faults are drawn from the prior and solved on the linear model. The relay's reactance leaves a set of rival
lines for each, and a meter is worth what it does to tell them apart. Meters are chosen greedily.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, softmax

from feeders.engine.circuit import Circuit
from feeders.engine.elements import Ied
from feeders.engine.factorisation import Factorisation
from feeders.engine.legs import Complexes, Indices, Reals
from feeders.engine.topology import NONE, Topology
from outages.engine.location.fault_types import FAULT_TYPES, FaultType
from outages.engine.location.feeder import FeederModel
from outages.engine.location.linear import LinearModel
from outages.engine.location.records import POSITIVE_SEQUENCE
from outages.engine.location.sensors import METERS, RELAY, RELAY_ROWS
from outages.engine.location.sites import Background, Sites, grid_of

FAULTS = 500
MOST_RIVALS = 128
MOST_CANDIDATES = 200
RESISTANCE_RANGE_OHM = (0.1, 10.0)  # flat in the logarithm
MODEL_ERROR = 0.02  # of a distance in ohms, and of a meter's drop from the root
RESISTANCE_LEAK = 0.004  # the share of a fault's resistance that errors turn into reactance


@dataclass(frozen=True, slots=True)
class Proposal:
    bus: str
    distance_km: float
    gain_km: float  # what it takes off the expected patrol, given the meters before it


@dataclass(frozen=True, eq=False)
class _Rivals:
    """The lines that the relay alone cannot tell from one fault's."""

    lines: Indices
    fractions: Reals
    log_weights: Reals


class Placement:
    """For one relay's feeder. `patrol_km` is the line walked until the fault is found, likeliest first."""

    def __init__(
        self, network: Topology, relay: Ied, meters: Sequence[Ied], sigma: float, seed: int = 0
    ) -> None:
        self.feeder = FeederModel(network, relay, ())
        self._buses = _candidates(self.feeder, {network.bus(meter.bus) for meter in meters})
        named = [network.elements.buses[bus].name for bus in self._buses]
        everywhere = [Ied(name=f"\0{name}", bus=name, sigma=sigma) for name in named]  # no real one's name
        metered = FeederModel(network, relay, [*everywhere, *meters])
        self._log_weights, self._length_km, misfits = _simulate(
            self.feeder, metered, np.random.default_rng(seed)
        )
        self._log_weights -= misfits[len(everywhere) :].sum(axis=0) / 2
        self._misfits = misfits[: len(everywhere)]
        self.patrol_km = self._patrol_km(self._log_weights)

    def proposals(self) -> Iterator[Proposal]:
        """Best first, for as long as a meter gains anything."""
        network = self.feeder.network
        log_weights, patrol_km, free = self._log_weights, self.patrol_km, list(range(len(self._buses)))
        while free:
            after_km, best = min((self._patrol_km(log_weights - self._misfits[n] / 2), n) for n in free)
            if after_km >= patrol_km:
                return
            bus = self._buses[best]
            yield Proposal(
                network.elements.buses[bus].name, float(network.distance_km[bus]), patrol_km - after_km
            )
            log_weights, patrol_km = log_weights - self._misfits[best] / 2, after_km
            free.remove(best)

    def _patrol_km(self, log_weights: Reals) -> float:
        order = np.argsort(np.log(self._length_km) - log_weights, axis=1)
        lengths = np.take_along_axis(self._length_km, order, axis=1)
        probabilities = np.take_along_axis(softmax(log_weights, axis=1), order, axis=1)
        return float((probabilities * (lengths.cumsum(axis=1) - lengths / 2)).sum(axis=1).mean())


def _candidates(feeder: FeederModel, taken: set[int]) -> list[int]:
    """The buses at which a set of phases ends, since a meter sees no further than its own path from the root.

    Where they are too many, those that add the most line to the paths of the others stay.
    """
    topology, circuit = feeder.circuit.topology, feeder.circuit
    buses = [bus for bus in topology.order.tolist() if bus < topology.first_branch]
    primary = np.flatnonzero(np.isin(topology.parent, feeder.lines.vertices)).tolist()
    phases = {bus: {number for number in circuit.nodes.get(bus, ()) if number <= 3} for bus in buses}
    on_a_path: set[int] = set()
    added_km = {}
    for bus in sorted(primary, key=lambda bus: (-len(phases[bus]), -topology.distance_km[bus], bus)):
        if bus in on_a_path or not phases[bus]:
            continue
        vertex = bus
        while vertex != NONE and vertex not in on_a_path:
            on_a_path.add(vertex)
            fork, vertex = vertex, int(topology.parent[vertex])
        added_km[bus] = (topology.distance_km[bus] - topology.distance_km[fork]) * len(phases[bus])
    return sorted(added_km.keys() - taken, key=lambda bus: (-added_km[bus], bus))[:MOST_CANDIDATES]


def _simulate(
    feeder: FeederModel, metered: FeederModel, rng: np.random.Generator
) -> tuple[Reals, Reals, Reals]:
    """By fault and rival, the log weight and the length; and for each meter, the squared misfit."""
    linear, with_meters = (each.linear(1.0, feeder.circuit.stored_taps) for each in (feeder, metered))
    source_ohms, sensors = _source_ohms(feeder), metered.sensors
    first_rows = [rows.start - RELAY_ROWS for rows in sensors.rows.values()]
    log_weights, length_km = np.full((FAULTS, MOST_RIVALS), -1e9), np.full((FAULTS, MOST_RIVALS), 1e-9)
    misfits = np.zeros((len(first_rows), FAULTS, MOST_RIVALS))
    for number, (kind, line) in enumerate(draw_faults(feeder, FAULTS, rng)):
        site = Sites(with_meters, kind, np.array([line]), rng.uniform(size=1))
        resistance_ohm = np.exp(rng.uniform(*np.log(RESISTANCE_RANGE_OHM)))
        root_volts, amperes = _short_circuit(site, feeder, source_ohms, resistance_ohm)
        change_amperes = amperes[0] @ site.transfer[0, :, RELAY]
        depth_ohms = float(feeder.spans.depth_ohms(line, site.fractions[0]))
        error_ohms = np.hypot(MODEL_ERROR * depth_ohms, RESISTANCE_LEAK * resistance_ohm)
        rivals = _rivals(linear, site, _background(linear, root_volts), change_amperes, error_ohms, rng)
        count = len(rivals.lines)
        log_weights[number, :count] = rivals.log_weights
        length_km[number, :count] = feeder.lines.length_km[rivals.lines]
        if first_rows:
            background = _background(with_meters, root_volts)
            true = site.phasors(background, amperes)[0, METERS]
            sigmas = np.hypot(
                sensors.meter_sigma_volts, MODEL_ERROR * np.abs(true - background.phasors[METERS])
            )
            sites = Sites(with_meters, kind, rivals.lines, rivals.fractions)
            expected = np.abs(sites.phasors(background, sites.amperes(change_amperes))[:, METERS])
            deviations = (expected - np.abs(true)) / sigmas + rng.normal(size=len(sigmas))
            misfits[:, number, :count] = np.add.reduceat(deviations**2, first_rows, axis=1).T
    return log_weights, length_km, misfits


def draw_faults(feeder: FeederModel, count: int, rng: np.random.Generator) -> Iterator[tuple[FaultType, int]]:
    """Types and lines, by the failure rates."""
    rates = feeder.lines.failure_rate * feeder.spans.has_phase.any(axis=1)
    evenly = (np.arange(count) + rng.uniform()) / count
    for line in np.searchsorted(np.cumsum(rates), evenly * rates.sum()).tolist():
        chances = [feeder.spans.type_chances[kind][line] for kind in FAULT_TYPES]
        yield FAULT_TYPES[rng.choice(len(chances), p=chances)], line


def _source_ohms(feeder: FeederModel) -> Complexes:
    """Seen from the relay's bus into the supply."""
    whole = Circuit(feeder.network)
    no_loads = np.zeros(len(whole.legs.rated_va), complex)
    factors = Factorisation(whole, whole.stored_taps, whole.stored_shunt_states * 0, no_loads)
    nodes = whole.phase_nodes(feeder.circuit.topology.roots[0])
    drawn = np.zeros((whole.node_count, 3), complex)
    drawn[nodes, range(3)] = 1
    return factors.drop(drawn)[nodes]


def _short_circuit(
    site: Sites, feeder: FeederModel, source_ohms: Complexes, resistance_ohm: float
) -> tuple[Complexes, Complexes]:
    """The root's voltages and the fault's currents."""
    emf, at_relay = feeder.sensors.root_rated_volts * POSITIVE_SEQUENCE, site.transfer[0, :, RELAY]
    loop_ohms = site.ohms[0] + at_relay @ source_ohms @ at_relay.T + resistance_ohm * np.eye(len(at_relay))
    amperes = np.linalg.solve(loop_ohms, at_relay @ emf)
    return emf - source_ohms @ at_relay.T @ amperes, amperes[None]


def _background(linear: LinearModel, root_volts: Complexes) -> Background:
    return Background(linear.per_root_volt @ root_volts, root_volts @ linear.observed_per_root_volt)


def _rivals(
    linear: LinearModel,
    fault: Sites,
    background: Background,
    change_amperes: Complexes,
    error_ohms: float,
    rng: np.random.Generator,
) -> _Rivals:
    feeder = linear.feeder
    zone = next(number for number, lines in enumerate(feeder.spans.zones) if fault.lines[0] in lines)
    grid = grid_of(linear, fault.kind, (zone,))
    reactance = grid.sites.fault_ohms(background, grid.sites.amperes(change_amperes)).imag / error_ohms
    start = reactance[grid.starts] + (error := rng.normal())
    rise = reactance[grid.starts + 1] + error - start
    rise = np.where(np.abs(rise) < 1e-6, 1e-6, rise)
    first, last = grid.sites.fractions[grid.starts], grid.sites.fractions[grid.starts + 1]
    weights = (ndtr(start + rise) - ndtr(start)) / rise * (last - first)
    fractions = first + (last - first) * np.clip(-start / rise, 0, 1)
    count = len(feeder.lines.vertices)
    totals = np.bincount(grid.lines, weights, count)
    rates = feeder.lines.failure_rate * feeder.spans.type_chances[fault.kind]
    likely = np.argsort(-totals * rates)[:MOST_RIVALS]
    lines = np.union1d(likely[totals[likely] > 0][: MOST_RIVALS - 1], fault.lines)
    totals = totals[lines].clip(1e-12)
    places = np.bincount(grid.lines, weights * fractions, count)[lines] / totals
    places[lines == fault.lines[0]] = fault.fractions[0]
    return _Rivals(lines, places, np.log(totals * rates[lines]))
