"""Devices: protection and switch controls, switch lines, and whatever else the model leaves open."""

from dataclasses import replace

from opendssdirect import dss

from feeders.engine.elements import Branch, Control, Device, DeviceKind, End
from feeders.formats.opendss import circuit
from feeders.formats.opendss.model import Findings, Model
from feeders.formats.opendss.names import Names
from feeders.formats.opendss.states import States

# Of several at one end of a branch, the first stands for all.
KINDS: dict[str, tuple[DeviceKind, Control]] = {
    "relay": ("breaker", "remote"),
    "recloser": ("recloser", "remote"),
    "fuse": ("fuse", "manual"),
    "swtcontrol": ("switch", "remote"),
}


def end_of(terminal: int) -> End:
    return "from" if terminal == 1 else "to"


def read_devices(
    model: Model, branches: dict[str, Branch], states: States, findings: Findings
) -> list[Device]:
    """`branches` is keyed by "class.name"."""
    names = Names()
    placed: dict[str, dict[End, Device]] = {full_name: {} for full_name in branches}
    for part in circuit.parts(model, *KINDS):
        if not dss.CktElement.Enabled():
            continue
        target, end = circuit.text("switchedobj"), end_of(int(circuit.number("switchedterm")))
        if target not in branches:
            findings.warn("Devices left out because they switch no branch", str(part))
        elif end in placed[target]:
            findings.warn("Devices merged with another at the same place", str(part))
        else:
            kind, control = KINDS[part.dss_class]
            placed[target][end] = Device(
                name=names.take(str(part)),
                origin=part.origin,
                branch=branches[target].name,
                end=end,
                kind=kind,
                control=control,
            )
    for full_name, branch in branches.items():
        at_ends = placed[full_name]
        open_end = _open_end(full_name, list(at_ends), states)
        is_bare_switch = full_name.startswith("line.") and branch.kind == "link" and not at_ends
        if open_end in at_ends:
            at_ends[open_end] = replace(at_ends[open_end], normally_open=True)
        elif open_end or is_bare_switch:
            end = open_end or "from"
            at_ends[end] = Device(
                name=names.take(full_name),
                origin=branch.origin,
                branch=branch.name,
                end=end,
                normally_open=bool(open_end),
            )
    return [device for at_ends in placed.values() for device in at_ends.values()]


def _open_end(full_name: str, equipped: list[End], states: States) -> End | None:
    """A branch open at both ends gets one open device, so that one operation puts it back in service."""
    terminals = states.open_terminals.get(full_name) or ([1, 2] if full_name in states.disabled else [])
    return min(map(end_of, terminals), key=lambda end: end not in equipped, default=None)
