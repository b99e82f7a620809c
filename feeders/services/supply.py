"""What a switch state means for supply: the loops that it closes."""

from feeders.engine.operations import Switch, SwitchState
from feeders.engine.topology import Topology
from feeders.services.wiring import Wiring


def name_of(switch: Switch, topology: Topology) -> str:
    """Return the name of the device, of the branch that is cut, or of the jumper's buses, as registered."""
    if switch.kind == "device":
        return topology.devices[switch.name].name
    if switch.kind == "cut":
        return topology.branch_at(topology.branch(switch.name)).name
    buses = (topology.elements.buses[topology.bus(name)].name for name in (switch.name, switch.other))
    return "\N{EN DASH}".join(buses)


def loop_warnings(wiring: Wiring, state: SwitchState) -> list[str]:
    """Say which closed ties and jumpers complete a loop."""
    if not any(switch.kind == "jumper" or switch.name in wiring.normal.open_devices for switch in state):
        return []
    return [
        f"{'jumper' if switch.kind == 'jumper' else 'tie'} {name_of(switch, wiring.normal)} closes a loop, "
        "so the network is not radial until a device on that loop is opened"
        for switch in dict.fromkeys(wiring.tracer(state).loops(state))
    ]
