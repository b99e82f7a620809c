"""Switch states in terms of the phases that each device, cut or jumper really carries."""

from collections.abc import Mapping

from feeders.engine.operations import Switch, SwitchState, normally_open
from feeders.engine.phases import ALL, branch_phases, letters_of
from feeders.engine.topology import Topology


def bus_phases(topology: Topology, bus: int) -> int:
    """Return the phases that a source or any branch is connected to at the bus."""
    found = ALL if bus in topology.roots else 0
    for vertex in topology.branches_at(bus):
        branch = topology.branch_at(vertex)
        found |= branch_phases(branch, "from" if topology.bus(branch.from_bus) == bus else "to")
    return found or ALL


def carried_phases(switch: Switch, topology: Topology) -> int:
    """Return the phases of a device's or a cut's branch, or those that a jumper's buses share."""
    if switch.kind == "jumper":
        first, second = (bus_phases(topology, topology.bus(name)) for name in (switch.name, switch.other))
        return first & second
    if switch.kind == "cut":
        return branch_phases(topology.branch_at(topology.branch(switch.name))) or ALL
    device = topology.devices[switch.name]
    return branch_phases(topology.branch_at(topology.branch(device.branch)), device.end) or ALL


def off_normal(state: Mapping[Switch, int], topology: Topology) -> SwitchState:
    """Return the state without regard to phases that are not carried.

    A fuse on phase A that was opened as a whole and closed on A is normal. Opened on A, it is wholly open.
    """
    found = {}
    for switch, open_phases in state.items():
        carried = carried_phases(switch, topology)
        open_phases = ALL if open_phases & carried == carried else open_phases & carried
        if open_phases != normally_open(switch, topology):
            found[switch] = open_phases
    return found


def open_devices(state: Mapping[Switch, int], normal: Topology) -> frozenset[str]:
    """Return the devices that are open on every phase that they carry."""
    devices = {switch.name: phases for switch, phases in state.items() if switch.kind == "device"}
    opened = {
        name
        for name, phases in devices.items()
        if not carried_phases(Switch("device", name), normal) & ~phases
    }
    return normal.open_devices.difference(devices) | opened


def off_normal_phases(switch: Switch, open_phases: int, topology: Topology) -> str:
    """Return the letters of the phases that are not in their normal state; none if that is all it carries."""
    carried = carried_phases(switch, topology)
    differing = (open_phases ^ normally_open(switch, topology)) & carried
    return "" if differing == carried else letters_of(differing)


def name_of(switch: Switch, topology: Topology) -> str:
    """Return the name of the device, of the branch that is cut, or of the jumper's buses, as registered."""
    if switch.kind == "device":
        return topology.devices[switch.name].name
    if switch.kind == "cut":
        return topology.branch_at(topology.branch(switch.name)).name
    buses = (topology.elements.buses[topology.bus(name)].name for name in (switch.name, switch.other))
    return "\N{EN DASH}".join(buses)


def on_phases(letters: str) -> str:
    return f" on phase{'s' * (len(letters) > 1)} {letters}" if letters else ""


def in_words(switch: Switch, open_phases: int, topology: Topology) -> str:
    """Say how a switch is off normal, as in "open on phase A"."""
    of_device = "closed" if normally_open(switch, topology) else "open"
    how = {"device": of_device, "cut": "cut", "jumper": "jumpered"}[switch.kind]
    return how + on_phases(off_normal_phases(switch, open_phases, topology))
