"""The switch states that operators have set: recording them, and recalling them for a past moment."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction

from feeders.engine.topology import Topology
from feeders.models import Device, Network, Switching
from feeders.models.switchings import NOTE_LENGTH
from feeders.services.editing import closed_loop
from feeders.services.snapshots import snapshot
from foundation.errors import Conflict, InputError


@transaction.atomic
def switch(
    network: Network,
    *,
    opened: Sequence[str] = (),
    closed: Sequence[str] = (),
    user: User | None = None,
    note: str = "",
) -> list[Switching]:
    """Note devices as opened and closed. It operates nothing. Refused if the network would not be radial."""
    if both := {name.lower() for name in opened} & {name.lower() for name in closed}:
        raise InputError(f"{min(both)} cannot be both opened and closed")
    Network.objects.select_for_update(no_key=True).get(pk=network.pk)
    done = []
    for name, is_open in [*((name, True) for name in opened), *((name, False) for name in closed)]:
        device = Device.objects.filter(network=network).named(name.strip())
        if device.is_open != is_open:
            device.is_switched = not device.is_switched
            device.save(update_fields=["is_switched"])
            fields = {"device_name": device.name, "is_open": is_open, "note": note[:NOTE_LENGTH]}
            done.append(Switching.objects.create(network=network, device=device, user=user, **fields))
    if closed and (reason := closed_loop(snapshot(network))):
        raise Conflict(f"after that, {reason}; open another device in the same step")
    return done


def back_to_normal(network: Network, *, user: User | None = None, note: str = "") -> list[Switching]:
    switched = list(Device.objects.filter(network=network, is_switched=True))
    opened = [device.name for device in switched if device.normally_open]
    closed = [device.name for device in switched if not device.normally_open]
    return switch(network, opened=opened, closed=closed, user=user, note=note)


def was_normal(network_id: int, since: datetime) -> bool:
    """Whether every switch has been in its normal state from then until now."""
    current = snapshot(network_id)
    changes = Switching.objects.filter(network=network_id, switched_at__gte=since)
    return current.open_devices == current.normal.open_devices and not changes.exists()


def joined_feeders(network_id: int, feeders: frozenset[str], since: datetime) -> frozenset[str]:
    """Those, and all that a tie has joined to them at any time from then on. "" is what no feeder holds."""
    current, changes = (
        snapshot(network_id),
        Switching.objects.filter(network=network_id, switched_at__gte=since),
    )
    normal, names = current.normal, current.normal_feeder_names
    operated = {name.lower() for name in changes.values_list("device__name", flat=True) if name}
    closed_ties = normal.open_devices - (current.open_devices - operated)
    branches = [normal.branch_at(normal.branch(normal.devices[tie].branch)) for tie in closed_ties]
    ends = [{names[normal.bus(branch.from_bus)], names[normal.bus(branch.to_bus)]} for branch in branches]
    while (wider := feeders.union(*(pair for pair in ends if pair & feeders))) != feeders:
        feeders = wider
    return feeders


def topology_at(network_id: int, at: datetime) -> Topology:
    return topologies(network_id, at)(at)


def topologies(network_id: int, since: datetime) -> Callable[[datetime], Topology]:
    """The network as it was switched at any moment from then on."""
    current = snapshot(network_id)
    changes = Switching.objects.filter(network=network_id, switched_at__gte=since, device__isnull=False)
    times: list[datetime] = []
    states = [current.open_devices]
    for at, name, is_open in changes.order_by("-id").values_list("switched_at", "device__name", "is_open"):
        times.insert(0, at)
        states.insert(0, states[0] - {name.lower()} if is_open else states[0] | {name.lower()})
    return lambda at: current.topology(states[bisect_right(times, at)])
