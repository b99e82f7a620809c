"""Which loads lie downstream of a device, on the network as it was operated at one moment."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from feeders.engine.elements import SECTION_ENDS
from feeders.engine.operations import Switch
from feeders.services.snapshots import snapshot
from foundation.errors import InputError
from outages.services import operated
from outages.services.tracking.scope import Scope, register_of


class Reach:
    """The feeders given, and those that were tied to them. Loads are named in lower case."""

    def __init__(self, network_id: int, feeders: Iterable[str], at: datetime) -> None:
        self.network = snapshot(network_id)
        state = operated.operated_state(network_id, at)
        scope = Scope(network_id, register_of(self.network.wiring), frozenset())
        self.scope = scope.widened(feeders).joined_by(state)
        self.state = {switch: phases for switch, phases in state.items() if self.scope.holds(switch)}
        self.area = self.scope.area(self.state)
        self.tree = self.area.tracer.tree(self.state)

    @classmethod
    def of_device(cls, network_id: int, device: Switch, at: datetime) -> "Reach":
        """Refuse a tie that was open, since it carried no supply."""
        network = snapshot(network_id)
        reach = cls(network_id, register_of(network.wiring).feeders_of(device), at)
        if (tie := network.normal.devices[device.name]).normally_open and device not in reach.state:
            raise InputError(f"{tie.name} carried no supply when the outage began")
        return reach

    def downstream_loads(self, switch: Switch) -> set[str]:
        return {self.area.points[point].load for point in self.area.downstream(self.tree, switch)}

    def section(self, device: Switch) -> set[str]:
        """Return the loads from the device to the next switches, with the fused laterals between them."""
        devices = self.network.normal.devices

        def nearest(point: int) -> Switch:
            above = (each for each in self.area.upstream(self.tree, point) if each.kind == "device")
            return next(each for each in above if each == device or devices[each.name].kind in SECTION_ENDS)

        points = self.area.downstream(self.tree, device)
        return {self.area.points[point].load for point in points if nearest(point) == device}

    def upstream_of_loads(self, loads: Collection[str], preferred: Sequence[Switch] = ()) -> set[Switch]:
        """Where closing either of two switches would supply a load, take the one that is preferred first."""
        last = [each for each in reversed(preferred) if each in self.state]
        order = [*(each for each in self.state if each not in last), *last]
        tree = self.area.tracer.tree({each: self.state[each] for each in order})
        points = (point for load in loads for point in self.area.points_of.get(load, ()))
        return {switch for point in points for switch in self.area.upstream(tree, point)}

    def upstream_of_branch(self, name: str) -> list[Switch] | None:
        """Return the switches nearest first, or None if the branch is on none of these feeders."""
        vertex = self.network.normal.branch(name)
        return list(self.tree.upstream(vertex)) if vertex in self.area.tracer.section_of else None
