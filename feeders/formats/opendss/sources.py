"""Voltage sources, each bus's drawn together into the one balanced source that the register holds."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from opendssdirect import dss

from feeders.engine.admittance import source_volts
from feeders.engine.elements import Primitive, Shunt, Source
from feeders.formats.opendss import circuit
from feeders.formats.opendss.model import Findings
from feeders.formats.opendss.primitives import by_node
from foundation.errors import InputError

BALANCED_WITHIN = 1e-3


@dataclass(frozen=True, slots=True)
class Vsource:
    source: Source
    primitive: Primitive
    neutral_bus: str | None  # if it is earthed through something at a bus of its own


def line_kv() -> float:
    """Return the active source's rated voltage. That of a single phase is stated to ground."""
    kv = circuit.number("basekv")
    return kv if dss.CktElement.NumPhases() > 1 else float(f"{kv * math.sqrt(3):.9g}")


def read_vsource(part: circuit.Part) -> Vsource:
    buses, primitive = by_node(circuit.conductors(), circuit.admittance())
    phases = dss.CktElement.NumPhases()
    is_to_neutral = sum(node <= 3 for node in primitive.from_nodes) == phases and len(primitive.to_nodes) <= 1
    if phases not in (1, 3) or not is_to_neutral or not circuit.text("sequence").startswith("pos"):
        raise InputError(
            "must be a source of one phase, or three in positive sequence, to ground or a neutral"
        )
    source = Source(
        name=part.name,
        origin=part.origin,
        bus=buses[0],
        kv=line_kv(),
        voltage_pu=circuit.number("pu"),
        angle_deg=circuit.number("angle"),
        primitive=primitive,
    )
    return Vsource(source, primitive, buses[1] if len(buses) > 1 else None)


def joined_sources(vsources: list[Vsource], shunts: list[Shunt], findings: Findings) -> list[Source]:
    """Return one source for each bus, with its neutral's earthing in its own impedance."""
    at_bus = defaultdict(list)
    for each in vsources:
        at_bus[each.source.bus].append(replace(each.source, primitive=_earthed(each, shunts)))
    return [own[0] if len(own) == 1 else _in_parallel(own, findings) for own in at_bus.values()]


def _earthed(vsource: Vsource, shunts: list[Shunt]) -> Primitive:
    if vsource.neutral_bus is None:
        return vsource.primitive
    siemens = vsource.primitive.siemens
    earthing = sum(each.primitive.siemens.sum() for each in shunts if each.bus == vsource.neutral_bus)
    through_neutral = np.outer(siemens[:-1, -1], siemens[-1, :-1]) / (siemens[-1, -1] + earthing)
    return Primitive(vsource.primitive.from_nodes, (), siemens[:-1, :-1] - through_neutral)


def _in_parallel(sources: list[Source], findings: Findings) -> Source:
    """Add their Norton equivalents, and keep the positive sequence of the voltage that results."""
    primitives = [each.primitive for each in sources if each.primitive]
    nodes = sorted({node for each in primitives for node in each.from_nodes})
    siemens, amperes = np.zeros((len(nodes), len(nodes)), complex), np.zeros(len(nodes), complex)
    for source, primitive in zip(sources, primitives, strict=True):
        rows = [nodes.index(node) for node in primitive.from_nodes]
        siemens[np.ix_(rows, rows)] += primitive.siemens
        amperes[rows] += primitive.siemens @ source_volts(source, source.kv or 0.0)
    joined = replace(
        sources[0], voltage_pu=1.0, angle_deg=0.0, primitive=Primitive(tuple(nodes), (), siemens)
    )
    balanced = siemens @ source_volts(joined, joined.kv or 0.0)
    pu = complex(np.vdot(balanced, amperes) / np.vdot(balanced, balanced))
    names = " + ".join(each.name for each in sources)
    findings.warn("Sources at one bus, joined into one", names)
    if np.abs(amperes - pu * balanced).max() > BALANCED_WITHIN * np.abs(amperes).max():
        findings.estimate("Sources whose unbalanced voltages are taken as balanced", names)
    return replace(joined, voltage_pu=abs(pu), angle_deg=float(np.angle(pu, deg=True)))
