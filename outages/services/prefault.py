"""The state in which a fault found the network."""

from datetime import timedelta
from typing import NamedTuple

from feeders.engine.as_operated import cuts_and_jumpers, names_of
from feeders.engine.operations import SwitchState
from feeders.engine.phases import ALL
from feeders.engine.switch_states import open_devices
from feeders.services.operations import INSTANT
from feeders.services.snapshots import Snapshot, snapshot
from outages.models import FaultEvent, Opening, Outage, OutageSettings
from outages.services import operated
from outages.services.tracking.scope import Scope, register_of


class Prefault(NamedTuple):
    open_devices: list[str]  # those that stand for the cuts too
    cuts_and_jumpers: SwitchState


def of_outage(outage: Outage) -> Prefault:
    """Return the state just before the outage began, but for its own device."""
    network_id = operated.network_id_of(outage)
    network, state = snapshot(network_id), operated.known_state(network_id, outage.started_at - INSTANT)
    opened = open_devices(state, network.normal)
    if outage.device and not outage.device.normally_open:
        opened -= {outage.device.name.lower()}
    return _on_feeder(network_id, network, state, opened, outage.feeder)


def of_event(event: FaultEvent) -> Prefault:
    """Return the state just before the fault.

    Clocks differ, so a device or a cut can be logged shortly before the fault that it followed. And the
    relay's own branch was energized, whatever the log says.
    """
    network = snapshot(event.network_id)
    state = operated.known_state(event.network_id, event.occurred_at - INSTANT)
    normal, relay = network.normal, network.ieds.get(event.relay.name.lower())
    opened = open_devices(state, normal)
    if not state or relay is None or not relay.branch:
        return Prefault(sorted(opened), {})
    slack = timedelta(seconds=OutageSettings.current().same_event_seconds)
    own = Opening.objects.filter(outage=event.outage_id or 0, started_at__gte=event.occurred_at - slack)
    if event.outage_id and not own.exists():  # a close onto the fault
        own = Opening.objects.filter(outage=event.outage_id, device__outages=event.outage_id)
    later = {network.wiring.switch_with_ids(*ids, None, None) for ids in own.values_list("device", "branch")}
    head = normal.branch(relay.branch)
    ends = (normal.bus(normal.branch_at(head).from_bus), normal.bus(normal.branch_at(head).to_bus))
    closed = {each.name for each in later if each and each.kind == "device"}
    closed |= {device.name.lower() for bus in ends for device in normal.devices_on(head, bus)}
    opened -= closed - normal.open_devices
    if not network.topology(opened).is_fed(head):
        opened -= {device.name.lower() for device in normal.devices_above(head)}
    earlier = {
        each: phases
        for each, phases in state.items()
        if each.kind != "cut" or not (each in later or normal.contains(normal.branch(each.name), head))
    }
    return _on_feeder(event.network_id, network, earlier, opened, network.normal_feeder_names[head])


def _on_feeder(
    network_id: int, network: Snapshot, state: SwitchState, opened: frozenset[str], feeder: str
) -> Prefault:
    """Add the cuts and jumpers that bear on the feeder, unless they close a loop."""
    if found := cuts_and_jumpers(state):
        scope = Scope(network_id, register_of(network.wiring), frozenset()).widened([feeder]).joined_by(state)
        found = {
            each: phases
            for each, phases in found.items()
            if scope.holds(each) and (each.kind == "jumper" or phases == ALL)
        }
    with_cuts = opened | names_of(each for each in found if each.kind == "cut")
    if found and len(network.with_switches_for(found).topology(with_cuts).loops) > len(
        network.topology(opened).loops
    ):
        return Prefault(sorted(opened), {})
    return Prefault(sorted(with_cuts), found)
