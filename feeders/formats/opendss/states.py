"""Where the solution left switches, taps and capacitors, noted before all are reset to read admittances."""

from dataclasses import dataclass, field
from typing import Any

from opendssdirect import dss

from feeders.formats.opendss import circuit
from feeders.formats.opendss.model import Findings, Model

# Lines come first, so that they keep their names in a clash.
DELIVERY_CLASSES = ("line", "transformer", "autotrans", "reactor", "capacitor")


@dataclass(frozen=True, slots=True)
class Tap:
    control: circuit.Part
    winding: int
    settings: dict[str, Any]  # named as a Regulator names them


@dataclass(slots=True)
class States:
    """Each is keyed by "class.name"."""

    open_terminals: dict[str, list[int]] = field(default_factory=dict)
    disabled: set[str] = field(default_factory=set)
    taps: dict[str, list[Tap]] = field(default_factory=dict)
    steps_on: dict[str, list[bool]] = field(default_factory=dict)
    switched: set[str] = field(default_factory=set)


def note_and_reset(model: Model, findings: Findings) -> States:
    """Afterwards everything is enabled, closed and on, and regulated windings are at tap 1.0."""
    states = States()
    for _ in circuit.parts(model, "capcontrol"):
        if dss.CktElement.Enabled():
            states.switched.add("capacitor." + circuit.text("capacitor").removeprefix("capacitor."))
    for part in circuit.parts(model, "capacitor"):
        dss.Capacitors.Name(part.name)
        states.steps_on[str(part)] = [bool(state) for state in dss.Capacitors.States()]
    for part in circuit.parts(model, *DELIVERY_CLASSES):
        if not dss.CktElement.Enabled():
            states.disabled.add(str(part))
            dss.CktElement.Enabled(True)
        states.open_terminals[str(part)] = _close_terminals(part, findings)
    for part in circuit.parts(model, "capacitor"):
        dss.Capacitors.Name(part.name)
        dss.Capacitors.States([1] * dss.Capacitors.NumSteps())
    for control in circuit.parts(model, "regcontrol"):
        _reset_tap(control, model, states, findings)
    circuit.rebuild()
    return states


def _close_terminals(part: circuit.Part, findings: Findings) -> list[int]:
    element = dss.CktElement
    opened = []
    for terminal in range(1, element.NumTerminals() + 1):
        if not element.IsOpen(terminal, 0):
            continue
        if all(element.IsOpen(terminal, phase + 1) for phase in range(element.NumPhases())):
            opened.append(terminal)
            element.Close(terminal, 0)
        else:
            findings.warn("Open on only some phases, which no device will close", str(part))
    return opened


def _reset_tap(control: circuit.Part, model: Model, states: States, findings: Findings) -> None:
    name, winding = circuit.text("transformer"), int(circuit.number("tapwinding"))
    full_name = f"transformer.{name}" if f"transformer.{name}" in model.definitions else f"autotrans.{name}"
    if any(tap.winding == winding for tap in states.taps.get(full_name, ())):
        return
    dss.Circuit.SetActiveElement(full_name)
    buses = circuit.terminal_buses()
    # Only then is a tap the same as scaling one end of the branch.
    is_whole_end = (
        len(set(buses[:2])) == len(set(buses)) == 2 and winding <= 2 and buses.count(buses[winding - 1]) == 1
    )
    if not (full_name.startswith("transformer.") and is_whole_end):
        findings.warn("Kept at the solved tap, as a fixed transformer", full_name)
        return
    transformers = dss.Transformers
    transformers.Name(name)
    transformers.Wdg(winding)
    lowest, highest = transformers.MinTap(), transformers.MaxTap()
    settings = {"tap_pu": transformers.Tap(), "min_tap_pu": lowest, "max_tap_pu": highest}
    settings["step_pu"] = (highest - lowest) / max(transformers.NumTaps(), 1)
    rounded = {setting: round(value, 12) for setting, value in settings.items()}
    states.taps.setdefault(full_name, []).append(Tap(control, winding, rounded))
    transformers.Tap(1.0)
