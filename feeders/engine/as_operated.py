"""Cuts and jumpers as ordinary elements, for the engines that know only branches and devices."""

from collections.abc import Mapping
from dataclasses import replace

from feeders.engine.elements import Branch, Device, End
from feeders.engine.operations import Switch
from feeders.engine.phases import ALL, letters_of
from feeders.engine.switch_states import carried_phases, name_of, open_devices
from feeders.engine.topology import Topology

ENDS: tuple[End, End] = ("from", "to")


def topology_as_operated(normal: Topology, state: Mapping[Switch, int]) -> Topology:
    """Return the topology in that state. What is open or cut on only some of its phases counts as closed.

    A cut is an open switch at each end of its branch. A jumper is a link, numbered after the other branches,
    so every other vertex keeps its number.
    """
    opened = open_devices(state, normal)
    cuts = [
        Device(name=f"cut in {switch.name}, {end} end", branch=switch.name, end=end)
        for switch, open_phases in state.items()
        if switch.kind == "cut" and open_phases == ALL
        for end in ENDS
    ]
    jumpers = [
        Branch(
            name=f"jumper {name_of(switch, normal)}",
            from_bus=switch.name,
            to_bus=switch.other,
            kind="link",
            phases=letters_of(closed),
        )
        for switch, open_phases in state.items()
        if switch.kind == "jumper" and (closed := carried_phases(switch, normal) & ~open_phases)
    ]
    if not (cuts or jumpers):
        return normal if opened == normal.open_devices else normal.switched(opened)
    given = normal.elements
    elements = replace(given, branches=(*given.branches, *jumpers), devices=(*given.devices, *cuts))
    return Topology(elements, opened.union(cut.name for cut in cuts))
