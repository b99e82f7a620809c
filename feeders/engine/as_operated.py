"""Cuts and jumpers as ordinary switches, for the engines that know only branches and devices."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from feeders.engine.elements import Branch, Device, Elements, End
from feeders.engine.operations import Switch, SwitchState
from feeders.engine.phases import ALL, letters_of
from feeders.engine.switch_states import carried_phases, name_of, open_devices
from feeders.engine.topology import Topology

ENDS: tuple[End, End] = ("from", "to")
_CUT = "cut in "


def cuts_and_jumpers(state: Mapping[Switch, int]) -> SwitchState:
    """Return the part of the state that is not of devices."""
    return {switch: phases for switch, phases in state.items() if switch.kind != "device"}


def device_names(switch: Switch) -> tuple[str, ...]:
    """Return in lower case the device itself, or those that stand for a cut or a jumper."""
    if switch.kind == "cut":
        return tuple(f"{_CUT}{switch.name}, {end} end" for end in ENDS)
    return (f"jumper {switch.name} to {switch.other}" if switch.kind == "jumper" else switch.name,)


def stands_for_cut(device: Device) -> bool:
    return device.name.startswith(_CUT)


def with_cuts_and_jumpers(normal: Topology, state: Mapping[Switch, int]) -> Elements:
    """Return the elements with a switch at each end of a cut branch, and a tie for each jumper.

    Jumpers are numbered after the other branches, so every other vertex keeps its number.
    """
    devices: list[Device] = []
    links: list[Branch] = []
    for switch, open_phases in sorted(cuts_and_jumpers(state).items()):
        names = device_names(switch)
        if switch.kind == "cut":
            branch = name_of(switch, normal)
            devices += [Device(name=n, branch=branch, end=end) for n, end in zip(names, ENDS, strict=True)]
            continue
        carried = carried_phases(switch, normal)
        phases = letters_of(carried & ~open_phases or carried)
        links.append(
            Branch(name=names[0], from_bus=switch.name, to_bus=switch.other, kind="link", phases=phases)
        )
        devices.append(Device(name=names[0], branch=names[0], normally_open=True))
    given = normal.elements
    return replace(given, branches=(*given.branches, *links), devices=(*given.devices, *devices))


def wholly_open(state: Mapping[Switch, int], normal: Topology) -> frozenset[str]:
    """Return the devices, those for cuts and jumpers among them, that are open on every phase."""
    others = (switch for switch, phases in cuts_and_jumpers(state).items() if phases == ALL)
    return open_devices(state, normal) | names_of(others)


def names_of(switches: Iterable[Switch]) -> frozenset[str]:
    return frozenset(name for switch in switches for name in device_names(switch))


def topology_as_operated(normal: Topology, state: Mapping[Switch, int]) -> Topology:
    """Return the topology in that state. What is open or cut on only some of its phases counts as closed."""
    opened = wholly_open(state, normal)
    if cuts_and_jumpers(state):
        return Topology(with_cuts_and_jumpers(normal, state), opened, normal=normal)
    return normal if opened == normal.open_devices else normal.switched(opened)
