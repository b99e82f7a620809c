"""What a model says of a line besides its admittance: kind, length, rating and failures."""

from typing import Any

from opendssdirect import dss

from feeders.formats.opendss import circuit
from feeders.formats.opendss.model import Findings, Model
from feeders.formats.opendss.syntax import Parameter
from foundation.errors import InputError

# In the order of OpenDSS's unit numbers, which begin at 1.
KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 0.3048e-3,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
CABLE_PROPERTIES = frozenset({"cncable", "cncables", "tscable", "tscables"})


def line_fields(line: circuit.Part, model: Model, findings: Findings) -> dict[str, Any]:
    """Fields of the active line's Branch."""
    dss.Lines.Name(line.name)
    code = model.definition(f"linecode.{line.stated.get('linecode')}").stated
    geometry = model.definition(f"linegeometry.{line.stated.get('geometry')}").stated
    stated = code | geometry | line.stated
    length = dss.Lines.Length()
    if length < 0:
        raise InputError("has a negative length")
    if dss.Lines.IsSwitch():
        return {"kind": "link", "length_km": 0.0} | failure_fields(line.stated, length)

    code_unit_km = _unit_km(code)
    # OpenDSS forgets a line's unit when an impedance follows it; the script still has it.
    unit_km = [None, *KM_PER_UNIT.values()][dss.Lines.Units()] or _unit_km(line.stated) or code_unit_km
    if not unit_km and has_wires(line):
        unit_km = KM_PER_UNIT["m"]  # as OpenDSS takes it for the impedance
    if not unit_km:
        findings.warn("Lines with no length unit, taken to be in km", line.name)
    length_km = length * (unit_km or 1.0)
    if code_unit_km and "faultrate" not in line.stated:
        length = length_km / code_unit_km
    is_cable = stated.get("linetype", "").startswith("ug") or not CABLE_PROPERTIES.isdisjoint(stated)
    return {"kind": "cable" if is_cable else "line", "length_km": length_km} | failure_fields(stated, length)


def has_wires(line: circuit.Part) -> bool:
    return "geometry" in line.stated or "spacing" in line.stated


def rated_amps(part: circuit.Part, model: Model) -> float | None:
    """The active element's rating, unless it is only OpenDSS's default."""
    code = model.definition(f"linecode.{part.stated.get('linecode')}").stated
    is_stated = "normamps" in part.stated or "normamps" in code or has_wires(part)
    amps = dss.CktElement.NormalAmps()
    return amps if is_stated and amps > 0 else None


def failure_fields(stated: dict[str, str], units_of_length: float = 1.0) -> dict[str, float]:
    """A line's FaultRate is for each unit of length, and counts temporary faults too."""
    fields = {}
    if "faultrate" in stated:
        faults = _evaluate(stated["faultrate"]) * units_of_length
        percent = _evaluate(stated["pctperm"]) if "pctperm" in stated else circuit.number("pctperm")
        if "pctperm" not in stated and not percent:
            percent = 100.0  # OpenDSS leaves a transformer's at 0, though none of its faults clears itself
        if faults < 0 or not 0 <= percent <= 100:
            raise InputError("needs a FaultRate of 0 or more and a PctPerm from 0 to 100")
        fields = {"failure_rate": faults * percent / 100, "temporary_rate": faults * (100 - percent) / 100}
    if "repair" in stated:
        fields["repair_hours"] = _evaluate(stated["repair"])
    return fields


def _evaluate(value: str) -> float:
    """OpenDSS does not pass a line code's failure data on to its lines, so they come from the script."""
    dss.Parser.CmdString(str(Parameter("value", value, is_quoted=True)))
    dss.Parser.NextParam()
    return dss.Parser.DblValue()


def _unit_km(stated: dict[str, str]) -> float | None:
    """OpenDSS reads two letters of a unit, so "miles" is a unit too."""
    unit = stated.get("units", "")[:2]
    return KM_PER_UNIT.get("kft" if unit == "kf" else unit)
