"""Switch states in terms of the phases that each device, cut or jumper really carries."""

from collections.abc import Mapping

from feeders.engine.operations import Switch, SwitchState, normally_open
from feeders.engine.phases import ALL, branch_phases
from feeders.engine.topology import Topology


def bus_phases(topology: Topology, bus: int) -> int:
    """Return the phases that any branch is connected to at the bus."""
    found = 0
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
