"""Unbalanced three-phase power flow: one factorisation, and a fixed point on the loads' currents."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from feeders.engine.admittance import source_volts
from feeders.engine.circuit import GROUND, Circuit, Stamp
from feeders.engine.factorisation import Factorisation
from feeders.engine.legs import Complexes, Legs, Reals
from foundation.errors import InputError

TOLERANCE_PU = 1e-8
ROUNDING_PU = 1e-6  # tiny impedances and floating neutrals leave this much noise
DIVERGED_PU = 1e3
MAX_ITERATIONS = 300
MAX_NEWTON_STEPS = 25

Step = Callable[[Complexes], Complexes]


@dataclass(frozen=True, eq=False)
class PowerFlow:
    circuit: Circuit
    node_volts: Complexes
    taps: Reals

    def volts(self, bus: str) -> dict[int, complex]:
        """To ground, by node number. Empty if the bus is not fed."""
        nodes = self.circuit.nodes.get(self.circuit.topology.bus(bus), {})
        return {number: complex(self.node_volts[node]) for number, node in nodes.items()}

    def flow_into(self, branch_vertex: int, end: str) -> tuple[Complexes, Complexes]:
        """The volts, and the amperes into the branch, of each conductor at its `from` or `to` end."""
        stamp = self.circuit.branches[branch_vertex]
        volts = self.node_volts[stamp.nodes]
        amperes = self._tapped.get(stamp, stamp.primitive.siemens) @ volts
        return volts[stamp.end(end)], amperes[stamp.end(end)]

    @cached_property
    def _tapped(self) -> dict[Stamp, Complexes]:
        return self.circuit.tapped(self.taps)


def solve(
    circuit: Circuit, rated_va: Complexes | None = None, source_scales: Reals | None = None
) -> PowerFlow:
    """From the sources, with the stored taps and capacitor states.

    `rated_va` replaces the legs' own, and `source_scales` multiplies each source's voltage.
    """
    legs = circuit.legs
    rated_va = legs.rated_va if rated_va is None else rated_va
    imposed, injected = _sources(circuit, source_scales)
    # A generator in the matrix is a negative resistance, so it goes there only where that is needed.
    usual = (rated_va.real > 0) | circuit.is_ungrounded
    for is_in_matrix, settle in ((usual, _by_fixed_point), (True, _by_fixed_point), (usual, _by_newton)):
        as_impedances = rated_va.conj() * is_in_matrix / legs.rated_volts**2
        factors = Factorisation(circuit, circuit.stored_taps, circuit.stored_shunt_states, as_impedances)
        unloaded = factors.following(imposed) + factors.drop(injected)
        step = partial(_step, factors, unloaded, rated_va)
        with np.errstate(all="ignore"):
            if (volts := settle(step, legs, legs.across(unloaded))) is not None:
                return PowerFlow(circuit, volts, circuit.stored_taps)
    raise InputError("the power flow does not converge: the load may be more than the network can carry")


def _step(
    factors: Factorisation, linear_volts: Complexes, rated_va: Complexes, leg_volts: Complexes
) -> Complexes:
    """Return the nodes' voltages if every leg draws what its law says at those."""
    drawn = factors.circuit.legs.amperes(leg_volts, rated_va)
    return linear_volts - factors.drop(factors.surplus(leg_volts, drawn))


def _by_fixed_point(step: Step, legs: Legs, leg_volts: Complexes) -> Complexes | None:
    change_pu = np.inf
    for _ in range(MAX_ITERATIONS):
        volts = step(leg_volts)
        previous, leg_volts = leg_volts, legs.across(volts)
        before, change_pu = change_pu, (np.abs(leg_volts - previous) / legs.rated_volts).max(initial=0)
        if change_pu < TOLERANCE_PU or before <= change_pu < ROUNDING_PU:
            return volts
        if not change_pu < DIVERGED_PU:
            return None
    return volts if change_pu < ROUNDING_PU else None


def _by_newton(step: Step, legs: Legs, leg_volts: Complexes) -> Complexes | None:
    """Solve for the same fixed point where repeating the step does not reach it, as near collapse."""
    from scipy.optimize import NoConvergence, newton_krylov

    def mismatch_pu(parts: Reals) -> Reals:
        leg_pu = np.ascontiguousarray(parts).view(complex)
        return (legs.across(step(leg_pu * legs.rated_volts)) / legs.rated_volts - leg_pu).view(float)

    try:
        start = (leg_volts / legs.rated_volts).view(float)
        parts = newton_krylov(mismatch_pu, start, maxiter=MAX_NEWTON_STEPS, f_tol=ROUNDING_PU)
    except (NoConvergence, ValueError):
        return None
    return step(parts.view(complex) * legs.rated_volts)


def _sources(circuit: Circuit, scales: Reals | None) -> tuple[Complexes, Complexes]:
    """The voltages of ideal sources, and the Norton currents of the others."""
    imposed, injected = np.zeros((2, circuit.node_count), complex)
    behind_impedance = iter(circuit.sources)
    for number, source in enumerate(circuit.topology.elements.sources):
        bus = circuit.topology.bus(source.bus)
        emf = source_volts(source, circuit.kv[bus]) * (1.0 if scales is None else scales[number])
        if source.primitive is None:
            imposed[circuit.phase_nodes(bus)] = emf
        else:
            stamp = next(behind_impedance)
            injected[stamp.nodes] = stamp.primitive.siemens @ emf
    imposed[GROUND] = 0
    return imposed, injected
