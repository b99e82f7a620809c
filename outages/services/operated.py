"""The network as operated at any moment: the log, with what the outages know laid over it."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q

from feeders.engine import switch_states
from feeders.engine.operations import Switch, SwitchState
from feeders.engine.phases import mask_of
from feeders.engine.topology import Topology
from feeders.models import Operation
from feeders.services.operations import INSTANT, network_state
from feeders.services.snapshots import Snapshot, snapshot
from foundation.errors import InputError
from outages.models import FaultEvent, Opening, Outage, OutageSettings

LIVE = (*Outage.OPEN, *Outage.COUNTED)


def network_id_of(outage: Outage) -> int:
    if outage.network_id is None:
        raise InputError("the outage is on no network, so it has no devices, branches or loads")
    return outage.network_id


def network_of(outage: Outage) -> Snapshot:
    return snapshot(network_id_of(outage))


def known_state(network_id: int, at: datetime | None = None) -> SwitchState:
    """Return the log's state, but for the devices that meters have shown to be closed again."""
    log = Operation.objects.filter(network=network_id)
    is_past = at and log.filter(occurred_at__gt=at).exists()  # else the cached state serves
    state = network_state(network_id, at if is_past else None)
    if not state:
        return state
    wiring = snapshot(network_id).wiring
    ids = {wiring.device_ids[switch.name]: switch for switch in state if switch.kind == "device"}
    rows = Opening.objects.filter(
        device__in=ids, basis=Opening.Basis.LOGGED, is_end_inferred=True, outage__status__in=LIVE
    )
    if at:
        rows, log = rows.filter(ended_at__lte=at), log.filter(occurred_at__lte=at)
    operated_since = log.live().filter(device=OuterRef("device"), occurred_at__gt=OuterRef("ended_at"))
    for device, phases in rows.exclude(Exists(operated_since)).values_list("device", "phases"):
        state[ids[device]] &= ~mask_of(phases)
    return state


def operated_state(network_id: int, at: datetime | None = None) -> SwitchState:
    """Return the known state with the predicted openings, and those that staff have stated, laid over it."""
    state, wiring = known_state(network_id, at), snapshot(network_id).wiring
    running = running_at(at) if at else Q(ended_at=None)
    openings = Opening.objects.filter(running, outage__network=network_id, outage__status__in=LIVE, load=None)
    unlogged = openings.exclude(basis=Opening.Basis.LOGGED)
    for device, branch, phases in unlogged.values_list("device", "branch", "phases"):
        if switch := wiring.switch_with_ids(device, branch, None, None):
            state[switch] = state.get(switch, 0) | mask_of(phases)
    return state


def running_at(at: datetime) -> Q:
    """Return a condition on rows that have a start and an end."""
    return Q(started_at__lte=at) & (Q(ended_at=None) | Q(ended_at__gt=at))


def open_on_any_phase(state: SwitchState, normal: Topology) -> frozenset[str]:
    """Return the devices through which a radial plan cannot supply."""
    devices = {switch.name: phases for switch, phases in state.items() if switch.kind == "device"}
    return normal.open_devices.difference(devices) | {name for name, phases in devices.items() if phases}


def open_before_outage(outage: Outage) -> list[str]:
    """Return the devices that were open just before the outage began, but for its own."""
    network = network_of(outage)
    opened = _open_devices(network, known_state(network_id_of(outage), outage.started_at - INSTANT))
    if outage.device and not outage.device.normally_open:
        opened -= {outage.device.name.lower()}
    return sorted(opened)


def open_before_fault(event: FaultEvent) -> list[str]:
    """Return the devices that were open just before the fault.

    Clocks differ, so a device can be logged as open shortly before the fault that opened it. And the relay's
    own branch was energized, whatever the log says.
    """
    network = snapshot(event.network_id)
    slack = timedelta(seconds=OutageSettings.current().same_event_seconds)
    opened = _open_devices(network, known_state(event.network_id, event.occurred_at - INSTANT))
    normal, relay = network.normal, network.ieds.get(event.relay.name.lower())
    if opened <= normal.open_devices or relay is None or not relay.branch:
        return sorted(opened)
    own = Opening.objects.filter(outage=event.outage_id or 0, started_at__gte=event.occurred_at - slack)
    if event.outage_id and not own.exists():  # a close onto the fault
        own = Opening.objects.filter(outage=event.outage_id, device__outages=event.outage_id)
    closed = {
        name.lower()
        for name in own.filter(device__normally_open=False).values_list("device__name", flat=True)
    }
    head = normal.branch(relay.branch)
    closed |= {
        each.name.lower() for each in normal.devices.values() if each.branch.lower() == relay.branch.lower()
    }
    if not network.topology(opened - closed).is_fed(head):
        closed |= {device.name.lower() for device in normal.devices_above(head)}
    return sorted(opened - (closed - normal.open_devices))


def device_switch(network: Snapshot, name: str) -> Switch:
    if (key := name.strip().lower()) not in network.normal.devices:
        raise InputError(f"there is no device named {name!r}")
    return Switch("device", key)


def known_loads(network: Snapshot, names: Iterable[str]) -> list[str]:
    """Return the names in lower case, or refuse the first that no load has."""
    for name in (names := [name.strip() for name in names]):
        if name.lower() not in network.normal.loads:
            raise InputError(f"there is no load named {name!r}")
    return list(dict.fromkeys(name.lower() for name in names))


def _open_devices(network: Snapshot, state: SwitchState) -> frozenset[str]:
    return switch_states.open_devices(state, network.normal)
