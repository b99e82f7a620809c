"""Turning voltages that a planning model holds into the fixed sources and outputs of the register."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import root

from feeders.engine.circuit import Circuit
from feeders.engine.elements import Elements
from feeders.engine.legs import Complexes, Reals
from feeders.engine.powerflow import PowerFlow, solve
from feeders.engine.topology import Topology
from foundation.errors import InputError

TOLERANCE_PU = 1e-5
MAX_ITERATIONS = 20
MAX_GENERATORS = 60  # each costs a power flow in every step
MAX_SOURCE_RISE = 1.25
VA_PER_MVA = 1e6


def with_generators_holding(elements: Elements, targets_pu: Mapping[str, float]) -> Elements:
    """Give each named generator the kvar that holds its bus at that voltage, with ideal sources."""
    if len(targets_pu) > MAX_GENERATORS:
        raise InputError(f"more than {MAX_GENERATORS} generators hold a voltage")
    ideal = tuple(replace(source, primitive=None) for source in elements.sources)
    circuit = Circuit(Topology(replace(elements, sources=ideal)))
    legs, taken = circuit.legs, {source.bus for source in ideal}
    held = {}
    for owner, each in enumerate(legs.owners):
        if each.name in targets_pu and each in elements.generators and each.bus not in taken:
            held[owner] = each
            taken.add(each.bus)
    if not held:
        return elements

    def errors_pu(added_mvar: Reals) -> list[float]:
        by_owner = np.zeros(len(legs.owners))
        by_owner[list(held)] = added_mvar
        rated_va: Complexes = legs.rated_va - 1j * VA_PER_MVA * by_owner[legs.owner] * legs.share
        flow = solve(circuit, rated_va)
        return [_voltage_pu(flow, each.bus) - targets_pu[each.name] for each in held.values()]

    found = root(errors_pu, np.zeros(len(held)), options={"eps": 1e-4, "xtol": 1e-6})
    if np.abs(found.fun).max() > 10 * TOLERANCE_PU:
        raise InputError("no reactive output holds them")
    added = {
        each.name: round(1000 * float(mvar), 3) for each, mvar in zip(held.values(), found.x, strict=True)
    }
    generators = (replace(each, kvar=each.kvar + added.get(each.name, 0)) for each in elements.generators)
    return replace(elements, generators=tuple(generators))


def with_sources_holding(elements: Elements, names: Collection[str]) -> Elements:
    """Raise the voltage behind each named source's impedance until its bus has the source's own."""
    circuit, sources = Circuit(Topology(elements)), elements.sources
    scales = np.ones(len(sources))
    for _ in range(MAX_ITERATIONS):
        flow = solve(circuit, source_scales=scales)
        ratios = np.array(
            [
                each.voltage_pu / _voltage_pu(flow, each.bus, each.kv) if each.name in names else 1.0
                for each in sources
            ]
        )
        scales *= ratios
        if scales.max() > MAX_SOURCE_RISE:
            break
        if np.abs(ratios - 1).max() < TOLERANCE_PU:
            raised = (
                replace(each, voltage_pu=round(each.voltage_pu * float(scale), 6))
                for each, scale in zip(sources, scales, strict=True)
            )
            return replace(elements, sources=tuple(raised))
    raise InputError("the load is too much for their impedance")


def _voltage_pu(flow: PowerFlow, bus: str, kv: float | None = None) -> float:
    """Of the positive sequence."""
    volts, circuit = flow.volts(bus), flow.circuit
    positive = sum(volts.get(phase, 0) * np.exp(2j * np.pi / 3 * (phase - 1)) for phase in (1, 2, 3)) / 3
    return float(abs(positive) * np.sqrt(3) / 1000 / (kv or circuit.kv[circuit.topology.bus(bus)]))
