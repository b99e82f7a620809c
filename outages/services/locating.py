"""Locating faults: load the event and its evidence, call the engine, store the answer.

The engine runs with no lock held. If what it was given has changed by the time that the outage is locked,
it runs again, so an older answer never replaces a newer one.
"""

import math

import numpy as np
from django.db import transaction

from feeders.engine.elements import PROTECTIVE_KINDS
from feeders.engine.topology import NONE
from feeders.services.snapshots import Snapshot, snapshot
from outages.engine.location.locator import Method
from outages.engine.location.ranking import likeliest_zone
from outages.models import FaultEvent, Location, LocatorSettings, Message, Outage
from outages.services import dispatch, lifecycle, patrols
from outages.services.feeder_models import tree_of_relay
from outages.services.location_answers import Known, answer

SEEN_OPEN = (Outage.DeviceSource.TRIP, Outage.DeviceSource.STAFF)


def locate_event(
    event: FaultEvent, *, method: Method = "probabilistic", crews: int | None = None, replan: bool = True
) -> Location:
    """`crews` is for the plan of this fault alone. Without `replan`, the caller re-plans the real crews."""
    location = _locate(event, None, method, crews)
    if replan and event.outage_id:
        dispatch.replan()
    return location


def locate_outage(outage: Outage, *, replan: bool = True) -> Location | None:
    """From its fault events; with none, from its open device, its evidence and the failure rates."""
    outage.refresh_from_db()
    if outage.network_id is None or outage.status in Outage.VOID:
        return None
    events = list(outage.fault_events.select_related("relay", "location"))
    for event in events:
        earlier = getattr(event, "location", None)
        _locate(event, None, earlier.parameters["method"] if earlier else "probabilistic", None)
    if not events:
        _locate(None, outage, "probabilistic", None)
    if replan:
        dispatch.replan()
    outage.refresh_from_db()
    return outage.location


def _locate(event: FaultEvent | None, outage: Outage | None, method: Method, crews: int | None) -> Location:
    network_id = event.network_id if event else outage and outage.network_id
    assert network_id
    while True:
        known, _ = _read(event, outage, lock=False)
        network, settings = snapshot(network_id), LocatorSettings.current()
        location = answer(network, event, outage, known, settings, method)
        location.network_id = network_id
        location.dispatch = dispatch.plan_alone(location, crews) if location.candidates else None
        with transaction.atomic():
            now_known, locked = _read(event, outage, lock=True)
            if now_known == known:
                _store(location, locked, network)
                return location


def _read(event: FaultEvent | None, outage: Outage | None, *, lock: bool) -> tuple[Known, Outage | None]:
    if event:
        event.refresh_from_db(fields=["record", "outage"])
    outages = Outage.objects.select_for_update(no_key=True) if lock else Outage.objects.all()
    outage_id = event.outage_id if event else outage.pk if outage else None
    outage = outages.filter(pk=outage_id).first() if outage_id else None
    evidence = list(outage.evidence.values_list("kind", "subject")) if outage else []
    if outage:
        reports = outage.messages.filter(kind__in=Message.OF_DARK_LOADS).order_by("subject")
        evidence += [("dark", name) for name in reports.values_list("subject", flat=True).distinct()]
    if outage and outage.device and outage.device_source in SEEN_OPEN:
        evidence.append(("tripped", outage.device.name))
    # A trip can be reported, and its device shown open, before the record of the same fault arrives.
    open_devices = outage.open_devices if outage else None
    if open_devices is None:
        open_devices = event.open_devices if event else []
    only_loads = patrols.loads_without_device(outage) if outage and not event else set()
    switched = outage.switched_devices if outage and outage.status == Outage.Status.RESTORING else None
    record = event.record if event else None
    return Known(outage_id, record, open_devices, evidence, only_loads, switched), outage


def _store(location: Location, outage: Outage | None, network: Snapshot) -> None:
    shown = outage.location if outage else None
    if location.event:
        location.pk = Location.objects.filter(event=location.event).values_list("pk", flat=True).first()
    elif shown and not shown.event_id:
        location.pk = shown.pk
    location.save()
    if outage is None or (shown and shown.pk != location.pk and _is_better(shown, location, outage)):
        return
    Outage.objects.filter(pk=outage.pk).update(location=location)
    if shown and shown.pk != location.pk and not shown.event_id:
        shown.delete()
    if location.event and location.status == Location.Status.LOCATED:
        lifecycle.predict_device(outage, _likeliest_open_device(location, network, outage))


def _is_better(shown: Location, new: Location, outage: Outage) -> bool:
    """Of the records of merged outages, the first that could be located stands for them all."""

    def standing(location: Location) -> tuple[float, ...]:
        event = location.event
        if event is None or event.outage_id != outage.pk:
            return (math.inf,)
        return (location.status != Location.Status.LOCATED, event.occurred_at.timestamp(), event.pk)

    return standing(shown) < standing(new)


def _likeliest_open_device(location: Location, network: Snapshot, outage: Outage) -> str | None:
    """The lowest protective device beyond the relay that more likely than not has the fault below it.

    Messages join an outage by this prediction. So they may narrow it, but must not move it to themselves.
    """
    assert location.event
    topology = tree_of_relay(network, location.event.relay.name, location.open_devices)
    head = topology.branch(network.ieds[location.event.relay.name.lower()].branch or "")
    vertices = np.array([topology.branch(candidate["branch"]) for candidate in location.candidates])
    zone = likeliest_zone(topology, vertices, np.array([each["probability"] for each in location.candidates]))
    unaided = next(
        (each["device_without"] for each in location.influences if each["kind"] == "customers"), ""
    )
    if (
        unaided.lower() in topology.devices
        and outage.messages.filter(kind__in=Message.OF_DARK_LOADS).exists()
    ):
        top = topology.beyond(unaided)
        zone = zone if top == NONE or topology.contains(top, zone) else top
    for device in topology.devices_above(zone):
        if device.kind in PROTECTIVE_KINDS and topology.contains(head, topology.beyond(device.name)):
            return device.name
    return None
