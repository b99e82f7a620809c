"""The units of a CIM model, which its files do not state.

Most distribution tools write V, W and m, and CGMES has kV, MW and km. Some write kV and MW with metres.
"""

from statistics import median
from typing import NamedTuple

from feeders.formats.exchange.cim.rdf import Model, Resource
from foundation.errors import InputError

MAX_KV = 1200
MIN_VOLTS = 100
MAX_OHM_PER_M = 0.02  # no line has more in a metre, or less in a kilometre


class Units(NamedTuple):
    """The factors to the register's units."""

    to_kv: float
    to_kw: float
    to_km: float


def units_of(model: Model) -> Units:
    rated = model.all("BaseVoltage", "EnergySource", "PowerTransformerEnd", "TransformerEndInfo")
    voltages = [voltage for each in rated if (voltage := _number(each, "nominalVoltage", "ratedU"))]
    if not voltages or max(voltages) > MAX_KV or (min(voltages) >= MIN_VOLTS and not _is_cgmes(model)):
        return Units(1e-3, 1e-3, 1e-3)
    ohms_per_length = [
        (_number(line, "r") + _number(line, "x")) / length
        for line in model.all("ACLineSegment")
        if (length := _number(line, "length")) and _number(line, "x")
    ]
    codes = model.all("PerLengthSequenceImpedance", "PhaseImpedanceData")
    ohms_per_length += [_number(each, "r") + _number(each, "x") for each in codes]
    in_metres = median(ohms_per_length) < MAX_OHM_PER_M if ohms_per_length else not _is_cgmes(model)
    return Units(1.0, 1000.0, 1e-3 if in_metres else 1.0)


def _is_cgmes(model: Model) -> bool:
    return bool(model.all("VoltageLevel")) and not model.all("ACLineSegmentPhase", "WirePosition")


def _number(each: Resource, *names: str) -> float:
    try:
        return each.number(*names)
    except InputError as error:
        raise InputError(f"{each.kind} {each.tag.name} {error}", each.origin) from error
