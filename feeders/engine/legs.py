"""Loads and generators as legs between two nodes, whose current depends on the voltage (PSERC eq. 3.4)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from feeders.engine.elements import Generator, Load
from feeders.engine.phases import legs_on

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]

ASSUMED_POWER_FACTOR = 0.95  # of a load whose kvar is not given
INVERTER_GIVES_UP_PU = 0.2  # below it, an inverter's current falls with the voltage
LEAST_PU = 1e-6


class Attachment(NamedTuple):
    element: Load | Generator
    nodes: dict[int, int]  # of its bus: node number to circuit node
    bus_kv: float


class Leg(NamedTuple):
    first: int
    second: int
    owner: int
    share: float
    rated_va: complex
    rated_volts: float
    p_exponent: float
    q_exponent: float
    vlow_pu: float
    vmin_pu: float
    vmax_pu: float
    low_current_pu: float
    rated_at_limits: bool


@dataclass(frozen=True, eq=False)
class Legs:
    """Each array has an entry for every leg. Power is drawn, so a generator's is negative."""

    owners: list[Load | Generator]
    incidence: sparse.csr_array  # node voltages to leg voltages
    first: Indices
    second: Indices
    owner: Indices
    share: Reals  # of its owner
    rated_va: Complexes
    rated_volts: Reals
    p_exponent: Reals
    q_exponent: Reals
    vlow_pu: Reals
    vmin_pu: Reals
    vmax_pu: Reals
    low_current_pu: Reals  # at vlow_pu
    rated_at_limits: NDArray[np.bool_]

    @classmethod
    def of(cls, attachments: Iterable[Attachment], node_count: int) -> Self:
        attached = list(attachments)
        legs = [leg for owner, attachment in enumerate(attached) for leg in _legs(owner, *attachment)]
        columns = {
            name: np.array([leg[position] for leg in legs], dtype=kind)
            for position, (name, kind) in enumerate(Leg.__annotations__.items())
        }
        count = len(legs)
        ends = (np.tile(np.arange(count), 2), np.concatenate([columns["first"], columns["second"]]))
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], count), ends), shape=(count, node_count))
        return cls([attachment.element for attachment in attached], incidence, **columns)

    def across(self, node_volts: Complexes) -> Complexes:
        return node_volts[self.first] - node_volts[self.second]

    def admittances(self, leg_volts: Complexes) -> tuple[Reals, Reals]:
        """At these voltages: the conductance for each rated watt, and the susceptance for each rated var."""
        pu = np.maximum(np.abs(leg_volts) / self.rated_volts, LEAST_PU)
        held = np.clip(pu, self.vmin_pu, self.vmax_pu)
        at_limit = self.rated_at_limits & (held != pu)
        towards_low = (self.vmin_pu - pu) / np.maximum(self.vmin_pu - self.vlow_pu, LEAST_PU)

        def admittance(exponent: Reals) -> Reals:
            normal = np.where(at_limit, 1.0, held**exponent) / held**2
            sagging = (normal * held * (1 - towards_low) + self.low_current_pu * towards_low) / pu
            above_low = np.where(pu < self.vmin_pu, sagging, normal)
            return (
                np.where(pu <= self.vlow_pu, self.low_current_pu / self.vlow_pu, above_low)
                / self.rated_volts**2
            )

        return admittance(self.p_exponent), admittance(self.q_exponent)

    def amperes(self, leg_volts: Complexes, rated_va: Complexes) -> Complexes:
        per_watt, per_var = self.admittances(leg_volts)
        return (rated_va.real * per_watt - 1j * rated_va.imag * per_var) * leg_volts


def _legs(owner: int, element: Load | Generator, nodes: dict[int, int], bus_kv: float) -> Iterable[Leg]:
    """A three-phase element on a bus with fewer phases is shared among those that are there."""
    own = legs_on(element.legs, element.phases) if isinstance(element, Load) else element.legs
    pairs = [pair for pair in own if all(node == 0 or node in nodes for node in pair)]
    vmin = max(element.vmin_pu, LEAST_PU)
    if isinstance(element, Load):
        kvar = (
            element.kw * math.tan(math.acos(ASSUMED_POWER_FACTOR)) if element.kvar is None else element.kvar
        )
        kva, vlow = complex(element.kw, kvar), max(element.vlow_pu, LEAST_PU)
        kva *= element.peak_ratio if element.is_modelled_at_peak else 1.0
        law = (
            element.p_exponent,
            element.q_exponent,
            vlow,
            vmin,
            element.vmax_pu,
            vlow,
            element.rated_at_limits,
        )
    else:
        kva, vlow = -complex(element.kw, element.kvar), min(INVERTER_GIVES_UP_PU, vmin)
        low_current = 1 / vmin if element.fault_response == "inverter" else vlow / vmin**2
        law = (0.0, 0.0, vlow, vmin, element.vmax_pu, low_current, False)
    for first, second in pairs:
        between_phases = {first, second} <= {1, 2, 3}
        kv = element.leg_kv or bus_kv / (1 if between_phases else math.sqrt(3))
        share = 1 / len(pairs)
        yield Leg(
            nodes.get(first, 0), nodes.get(second, 0), owner, share, 1000 * kva * share, 1000 * kv, *law
        )
