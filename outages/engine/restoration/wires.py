"""The electrical figures of a network, by vertex, as the linear model and the AC check need them."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from feeders.engine.admittance import PHASES, has_impedance, primitive_of
from feeders.engine.elements import Branch, Bus, Load, Primitive
from feeders.engine.legs import ASSUMED_POWER_FACTOR, Complexes, Reals
from feeders.engine.topology import NONE, Topology

POSITIVE_SEQUENCE = np.exp(-2j * np.pi * np.arange(3) / 3)
RATED_RATIO_WITHIN = 1e-3


class Wires:
    def __init__(self, before: Topology, at_peak: bool) -> None:
        self.before, self.elements = before, before.elements
        self.demands = [_demand(load, at_peak) for load in self.elements.loads]
        self.kv = self._rated_kv()
        self._branches: dict[int, Branch] = {}

    @cached_property
    def buses(self) -> list[Bus]:
        """Each with the rated voltage that it has now, whatever comes to feed it."""
        ratings = self.kv.tolist()
        return [
            bus if bus.kv else replace(bus, kv=ratings[i] or None)
            for i, bus in enumerate(self.elements.buses)
        ]

    def branch(self, vertex: int) -> Branch:
        """With its admittance worked out, which takes most of the time of a power flow."""
        if vertex not in self._branches:
            branch = self.before.branch_at(vertex)
            if branch.primitive is None and branch.kind != "transformer" and has_impedance(branch):
                branch = replace(branch, primitive=primitive_of(branch))
            self._branches[vertex] = branch
        return self._branches[vertex]

    @cached_property
    def lacks_impedance(self) -> np.ndarray:
        lines = [b.kind in ("line", "cable") and not has_impedance(b) for b in self.elements.branches]
        is_bare = not any(map(has_impedance, self.elements.branches))
        return np.array([is_bare] * self.before.first_branch + lines) | (self.kv == 0)

    @cached_property
    def drop_pu_per_kva(self) -> Complexes:
        """Each branch's impedance in the positive sequence. One of fewer phases carries its load on those."""
        drops = np.zeros(len(self.kv), complex)
        for vertex, branch in enumerate(self.elements.branches, self.before.first_branch):
            ohm, bus = complex(branch.r_ohm or 0, branch.x_ohm or 0), branch.from_bus
            if branch.primitive and branch.kind == "transformer":
                ohm, bus = _transformer(branch.primitive)[0], branch.to_bus
            elif branch.primitive:
                ohm *= 3 / min(max(len(branch.primitive.from_nodes), 1), 3)
            elif branch.phases:
                ohm *= 3 / len(branch.phases)
            if kv := self.kv[self.before.bus(bus)]:
                drops[vertex] = ohm / (1000 * kv**2)
        return drops * ~self.before.meshed  # how a loop shares its flow is left to the AC check

    @cached_property
    def boosts(self) -> Reals:
        """How far a branch can raise the squared voltage: by its fixed ratio, and by its regulator."""
        before, boosts = self.before, np.zeros((len(self.kv), 2))
        for vertex, branch in enumerate(self.elements.branches, before.first_branch):
            if (
                branch.primitive
                and branch.kind == "transformer"
                and (ratio := _transformer(branch.primitive)[1])
            ):
                from_kv, to_kv = (self.kv[before.bus(bus)] for bus in (branch.from_bus, branch.to_bus))
                off_rated = abs((ratio * from_kv / to_kv) ** 2 - 1) if to_kv else 0.0
                boosts[vertex, 0] = off_rated if off_rated > RATED_RATIO_WITHIN else 0.0
        for regulator in self.elements.regulators:
            boosts[before.branch(regulator.branch), 1] = (
                max(regulator.max_tap_pu, 1 / regulator.min_tap_pu) ** 2 - 1
            )
        return boosts

    @cached_property
    def capacitor_kvar(self) -> dict[int, float]:
        """By bus, at rated voltage."""
        kvar: dict[int, float] = defaultdict(float)
        for shunt in self.elements.shunts:
            bus = self.before.bus(shunt.bus)
            volts = _balanced(shunt.primitive.from_nodes) * 1000 * self.kv[bus] / math.sqrt(3)
            kvar[bus] -= shunt.is_on * (volts @ (shunt.primitive.siemens @ volts).conj()).imag / 1000
        return kvar

    def least_kva(self, position: int, lowest_pu: float) -> complex:
        """What a load draws at that voltage."""
        load = self.demands[position]
        sag = min(lowest_pu / load.vmin_pu, 1.0) ** 2 if load.vmin_pu and lowest_pu < 1 else 1.0
        held = max(lowest_pu, min(load.vmin_pu, 1.0))
        return sag * complex(load.kw * held**load.p_exponent, (load.kvar or 0.0) * held**load.q_exponent)

    def _rated_kv(self) -> Reals:
        """A vertex with no rating has that of what feeds it; 0 if nothing tells."""
        kv = [bus.kv or 0.0 for bus in self.elements.buses] + [0.0] * len(self.elements.branches)
        for source in self.elements.sources:
            bus = self.before.bus(source.bus)
            kv[bus] = kv[bus] or source.kv or 0.0
        is_all_fed = len(self.before.order) == len(kv)
        for tree in [self.before] if is_all_fed else [self.before, Topology(self.elements, ())]:
            parents = tree.parent.tolist()
            for vertex in tree.order.tolist():
                if not kv[vertex] and parents[vertex] != NONE:
                    kv[vertex] = kv[parents[vertex]]
        return np.array(kv)


def _demand(load: Load, at_peak: bool) -> Load:
    """The load at which the limits must hold."""
    kvar = load.kw * math.tan(math.acos(ASSUMED_POWER_FACTOR)) if load.kvar is None else load.kvar
    if at_peak and load.peak_kw:
        return replace(load, kw=load.peak_kw, kvar=kvar * load.peak_ratio)
    return replace(load, kvar=kvar, is_modelled_at_peak=False)


def _balanced(nodes: tuple[int, ...]) -> Complexes:
    return np.array([POSITIVE_SEQUENCE[node - 1] if node in PHASES else 0j for node in nodes])


def _transformer(primitive: Primitive) -> tuple[complex, float]:
    """Its ohms at the to-side and its ratio, if it has three phases; else zeros."""
    if not set(PHASES) <= set(primitive.from_nodes) & set(primitive.to_nodes):
        return 0j, 0.0
    near, far, split = (
        _balanced(primitive.from_nodes),
        _balanced(primitive.to_nodes),
        len(primitive.from_nodes),
    )
    own = far.conj() @ primitive.siemens[split:, split:] @ far
    mutual = far.conj() @ primitive.siemens[split:, :split] @ near
    return (complex(3 / own), float(abs(mutual / own))) if own else (0j, 0.0)
