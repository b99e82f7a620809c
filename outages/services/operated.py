"""The network as operated at any moment: the log, with what the outages know laid over it."""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import Exists, OuterRef, Q

from feeders.engine.as_operated import names_of
from feeders.engine.operations import Switch, SwitchState
from feeders.engine.phases import ALL, mask_of
from feeders.engine.topology import Topology
from feeders.models import Operation
from feeders.services.operations import network_state
from feeders.services.snapshots import Snapshot, snapshot
from foundation.errors import InputError
from outages.models import Location, Opening, Outage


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
        device__in=ids, basis=Opening.Basis.LOGGED, is_end_inferred=True, outage__status__in=Outage.LIVE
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
    openings = Opening.objects.filter(
        running, outage__network=network_id, outage__status__in=Outage.LIVE, load=None
    )
    unlogged = openings.exclude(basis=Opening.Basis.LOGGED)
    for device, branch, phases in unlogged.values_list("device", "branch", "phases"):
        if switch := wiring.switch_with_ids(device, branch, None, None):
            state[switch] = state.get(switch, 0) | mask_of(phases)
    return state


def supplying_keys(outage: Outage) -> set[int]:
    """Return the entries that count as its own, whoever logged them, or a loop would be left behind.

    They are those that gave its customers supply, and the jumpers that were placed in its area meanwhile.
    """
    keys = set(outage.affected_loads.filter(ended_by__isnull=False).values_list("ended_by", flat=True))
    during = Q(occurred_at__gte=outage.started_at) & (
        Q(occurred_at__lte=outage.ended_at) if outage.ended_at else Q()
    )
    unclaimed = Operation.objects.live().filter(
        during, network=outage.network_id, link=None, original__link=None
    )
    if jumpers := list(unclaimed.filter(device=None, branch=None, state=Operation.State.CLOSED).with_names()):
        wiring = network_of(outage).wiring
        normal, ids = wiring.normal, outage.openings.values_list("device", "branch")
        opened = filter(None, (wiring.switch_with_ids(*each, None, None) for each in ids))
        tops = [
            normal.beyond(each.name) if each.kind == "device" else normal.branch(each.name) for each in opened
        ]
        for entry in (each for each in jumpers if wiring.has(each.switch)):
            buses = normal.bus(entry.switch.name), normal.bus(entry.switch.other)
            if any(normal.contains(top, bus) for top in tops for bus in buses):
                keys.add(entry.key)
    return keys


def running_at(at: datetime) -> Q:
    """Return a condition on rows that have a start and an end."""
    return Q(started_at__lte=at) & (Q(ended_at=None) | Q(ended_at__gt=at))


def open_on_any_phase(state: SwitchState, normal: Topology) -> frozenset[str]:
    """Return the devices, those for cuts and jumpers too, through which a radial plan cannot supply."""
    is_open = (each for each, phases in state.items() if (phases == ALL if each.kind == "jumper" else phases))
    return normal.open_devices - names_of(state) | names_of(is_open)


def as_located(network: Snapshot, location: Location) -> Topology:
    """Return the network in the state for which the fault was located."""
    stored = location.parameters.get("cuts_and_jumpers", ())
    state = {Switch(*switch): phases for switch, phases in stored if network.wiring.has(Switch(*switch))}
    return network.with_switches_for(state).topology(location.open_devices)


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
