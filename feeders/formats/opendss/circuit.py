"""Runs vetted commands in OpenDSS, and asks it about the elements that they made."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from opendssdirect import DSSException, dss

from feeders.formats.opendss.language import SWITCHING_CLASSES
from feeders.formats.opendss.model import SOLVE, UNREAD_SHAPES, Findings, Model
from foundation.errors import InputError, Origin

CONTROLS_DID_NOT_SETTLE = 485  # OpenDSS's error number
WHOLE_MATRIX = 2
STATES = ("normal", "state", "action")


@dataclass(frozen=True, slots=True)
class Part:
    """One element of the circuit. OpenDSS answers questions about the one last activated."""

    dss_class: str
    name: str
    origin: Origin
    stated: dict[str, str]

    def __str__(self) -> str:
        return f"{self.dss_class}.{self.name}"

    def activate(self) -> None:
        dss.Circuit.SetActiveElement(str(self))


def parts(model: Model, *classes: str) -> Iterator[Part]:
    """Activates each element of these classes in turn, enabled or not."""
    for dss_class in classes:
        dss.Circuit.SetActiveClass(dss_class)
        for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ():
            definition = model.definition(f"{dss_class}.{name}")
            part = Part(dss_class, name, definition.origin, definition.stated)
            part.activate()
            yield part


def text(name: str) -> str:
    """A property of the active element."""
    return dss.Properties.Value(name).lower()


def number(name: str) -> float:
    return float(text(name))


def numbers(name: str) -> list[float]:
    return [float(each) for each in text(name).strip("[]").replace(",", " ").split()]


def terminal_buses() -> list[str]:
    return [terminal.partition(".")[0].lower() for terminal in dss.CktElement.BusNames()]


def conductors() -> list[tuple[str, int]]:
    """The bus and node of each row of the active element's admittance matrix."""
    buses, count = terminal_buses(), dss.CktElement.NumConductors()
    # By the circuit's own numbers, since an autotransformer's series winding ends at its second bus.
    bus_of = {number: buses[row // count] for row, number in enumerate(dss.CktElement.NodeRef())}
    return list(
        zip(map(bus_of.__getitem__, dss.CktElement.NodeRef()), dss.CktElement.NodeOrder(), strict=True)
    )


def named_conductors() -> Iterator[tuple[str, int]]:
    """Yield the buses and nodes that the active element names. A disabled one has none in the circuit."""
    for terminal in dss.CktElement.BusNames():
        bus, *nodes = terminal.lower().split(".")
        usual = range(len(nodes) + 1, dss.CktElement.NumPhases() + 1)
        yield from ((bus, int(node)) for node in (*filter(str.isdigit, nodes), *usual))


def admittance() -> NDArray[np.complex128]:
    values = np.array(dss.CktElement.YPrim()).view(complex)
    order = round(len(values) ** 0.5)
    return values.reshape(order, order, order="F")


def rebuild() -> None:
    """Brings nodes and admittances up to date after a change, without solving."""
    dss.Text.Command("makebuslist")
    dss.Solution.BuildYMatrix(WHOLE_MATRIX, True)


def run(model: Model, findings: Findings, report_progress: Callable[[Origin], None]) -> None:
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowDOScmd(False)
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowForms(False)
    for command in model.commands:
        report_progress(command.origin)
        try:
            if command.text == SOLVE:
                solve(model, findings)
            else:
                dss.Text.Command(command.text)
        except DSSException as error:
            if not command.shape:
                raise InputError(explain(error), command.origin) from error
            findings.warn(UNREAD_SHAPES, f"{command.shape} (OpenDSS cannot read {command.origin})")
            model.unread_shapes.add(command.shape)


def solve(model: Model, findings: Findings) -> None:
    """The snapshot, with no device operating: a fuse that load current blows is not normally open."""
    devices = [part for part in parts(model, *SWITCHING_CLASSES) if dss.CktElement.Enabled()]
    for device in devices:
        device.activate()
        dss.CktElement.Enabled(False)
        if _is_told_to_open(device, findings):
            dss.Text.Command(f'open "{text("switchedobj")}" {text("switchedterm")}')
    dss.Text.Command("set maxiterations=200 maxcontroliter=200")
    try:
        dss.Solution.Solve()
    except DSSException as error:
        if error.args[0] != CONTROLS_DID_NOT_SETTLE:
            raise
        findings.warn("The model's controls do not settle, so check its taps and capacitor states")
    for device in devices:
        device.activate()
        dss.CktElement.Enabled(True)


def _is_told_to_open(device: Part, findings: Findings) -> bool:
    """Return what it states of itself. OpenDSS only queues an action, and heeds `normal` only on a reset."""
    said = {name: value.startswith(("o", "t")) for name, value in device.stated.items() if name in STATES}
    present = [is_open for name, is_open in said.items() if name != "normal"]
    if present and said.get("normal", present[-1]) != present[-1]:
        findings.warn(
            "Devices that are not in their normal state, taken as normal where they stand", str(device)
        )
    if present:  # protective devices take their state at once
        return present[-1] and device.dss_class == "swtcontrol"
    return said.get("normal", False) and "c" not in device.stated["normal"]  # a fuse has one for each phase


def explain(error: DSSException) -> str:
    return "OpenDSS says: " + " ".join(str(error.args[-1]).split())[:400]


def culprit(error: DSSException, model: Model) -> Origin | None:
    """Where the element that a message names was defined."""
    words = (word.rstrip(".") for word in re.split(r'[\s":,]+', explain(error).lower()))
    return next((model.definitions[word].origin for word in words if word in model.definitions), None)
