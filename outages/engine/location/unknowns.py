"""What the model does not know about the real feeder, as numbers with a normal prior around zero.

In order: the load level, each phase's active and reactive load, each load's own level or generator's output,
how active and reactive load follow the voltage, each regulator's tap, stray admittance at the root, each
shunt's state, each line's impedance, and all lines' impedance.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from feeders.engine.elements import Generator
from feeders.engine.legs import Complexes, Reals
from outages.engine.location.feeder import FeederModel
from outages.engine.location.linear import LinearModel
from outages.engine.location.sensors import Readings

LEAST_LOAD_LEVEL, MOST_LOAD_LEVEL = 0.02, 10.0
LEVEL_ERROR = 1.0  # of the level that the root's power suggests: in effect, free
PHASE_ERROR = 0.1
GENERATION_ERROR = 0.5  # of capacity
STRAY_ERROR = 0.002  # of the root's current; all of it on a phase that has no load in the model
# A tap or a switched shunt either is as the register has it, or has been moved by its control.
TAP_HELD_PU, TAP_MOVED_PU = 0.002, 0.025
SHUNT_HELD, SHUNT_MOVED = 0.03, 0.5
DEEPEST_RESPONSE_PU = 0.3


@dataclass(frozen=True, slots=True)
class ModelErrors:
    """Standard errors, as fractions."""

    common_impedance: float = 0.01
    line_impedance: float = 0.02
    load: float = 0.2
    load_exponent: float = 0.2  # of eq. 3.4; not a fraction


class Unknowns:
    """For one event: the prior is centred on loads that are scaled to the root's power."""

    def __init__(self, feeder: FeederModel, before: Readings, errors: ModelErrors) -> None:
        circuit, legs = feeder.circuit, feeder.circuit.legs
        self.feeder, self.errors = feeder, errors
        generation_va = legs.rated_va - feeder.load_va
        shares = feeder.relay_shares
        load_watts = np.vdot(before.root_amperes, before.root_volts).real - generation_va.real @ shares
        level = load_watts / (feeder.load_va.real @ shares or np.inf)
        self.load_level = float(np.clip(level, LEAST_LOAD_LEVEL, MOST_LOAD_LEVEL))
        self._central_va = self.load_level * feeder.load_va + generation_va
        self._patterns_va, load_sigmas = self._load_patterns()

        is_loaded = np.abs(feeder.load_va) @ feeder.leg_phases > 0
        root_siemens = np.abs(before.root_amperes) / feeder.sensors.root_rated_volts
        sigmas = [
            load_sigmas,
            np.full(2, errors.load_exponent),
            np.full(len(circuit.regulators), TAP_MOVED_PU),
            np.tile(root_siemens * np.where(is_loaded, STRAY_ERROR, 1.0), 2),
            np.array([SHUNT_MOVED if shunt.is_switched else SHUNT_HELD for shunt, _ in circuit.shunts]),
            np.full(len(feeder.lines.vertices), errors.line_impedance),
            np.array([errors.common_impedance]),
        ]
        self.sigmas: Reals = np.concatenate(sigmas)
        parts = [slice(*ends) for ends in pairwise(accumulate(map(len, sigmas), initial=0))]
        self.loads, _, self.taps, _, self.shunts, self._lines, _ = parts

    def rated_va(self, values: Reals) -> Complexes:
        return self._central_va + values[self.loads] @ self._patterns_va

    def amperes(
        self,
        linear: LinearModel,
        node_volts: Complexes,
        rated_va: Complexes,
        earlier_leg_volts: Complexes | None,
    ) -> list[sparse.csr_array]:
        """The currents that one unit of each unknown draws at each node, for `effects`."""
        legs = self.feeder.circuit.legs
        volts = legs.across(node_volts)
        per_watt, per_var = legs.admittances(volts)
        watt_amperes, var_amperes = per_watt * volts, -1j * per_var * volts
        by_load = self._patterns_va.copy()
        by_load.data = (
            by_load.data.real * watt_amperes[by_load.indices]
            + by_load.data.imag * var_amperes[by_load.indices]
        )
        by_exponent = np.zeros((2, len(volts)), complex)
        if earlier_leg_volts is not None:
            ratio = np.abs(volts) / np.maximum(np.abs(earlier_leg_volts), 1e-9)
            by_exponent += [rated_va.real * watt_amperes, rated_va.imag * var_amperes]
            by_exponent *= np.log(np.clip(ratio, DEEPEST_RESPONSE_PU, 1 / DEEPEST_RESPONSE_PU))
        return [
            by_load @ legs.incidence,
            sparse.csr_array(by_exponent) @ legs.incidence,
            linear.tap_changes.amperes(node_volts),
            self.feeder.fixed_changes.amperes(node_volts),
        ]

    def effects(self, amperes: list[sparse.csr_array], per_ampere: Complexes) -> Complexes:
        """A row for each unknown, of whatever `per_ampere` gives for each node."""
        effects = np.empty((len(self.sigmas), *per_ampere.shape[1:]), complex)
        np.concatenate([block @ per_ampere for block in amperes], out=effects[:-1])
        effects[-1] = effects[self._lines].sum(axis=0)
        return effects

    def _load_patterns(self) -> tuple[sparse.csr_array, Reals]:
        """The rated power that one unit of each of the loads' unknowns adds to each leg."""
        feeder, legs = self.feeder, self.feeder.circuit.legs
        load_va = self.load_level * feeder.load_va
        by_phase = feeder.leg_phases.T
        shared = np.vstack([load_va, by_phase * load_va, by_phase * 1j * np.abs(load_va)])
        capacity_kw = np.array(
            [max(o.kw, o.kw_max or 0) if isinstance(o, Generator) else 0 for o in legs.owners]
        )
        own_va = load_va * self.errors.load - 1000 * GENERATION_ERROR * capacity_kw[legs.owner] * legs.share
        own = sparse.csr_array(
            (own_va, (legs.owner, np.arange(len(own_va)))), (len(legs.owners), len(own_va))
        )
        sigmas = np.concatenate([[LEVEL_ERROR], np.full(6, PHASE_ERROR), np.ones(len(legs.owners))])
        return sparse.vstack([sparse.csr_array(shared), own], format="csr"), sigmas
