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
from outages.services import dispatch, operated, patrols, prefault, tracking
from outages.services.feeder_models import tree_of_relay
from outages.services.location_answers import Known, answer

SEEN_OPEN = (Outage.DeviceSource.TRIP, Outage.DeviceSource.STAFF)


def locate_event(
    event: FaultEvent,
    *,
    method: Method = "probabilistic",
    crews: int | None = None,
    replan: bool = True,
    track: bool = True,
) -> Location:
    """`crews` is for the plan of this fault alone.

    Without `replan` the caller re-plans the real crews, and without `track` it tracks the event.
    """
    location = _locate(event, None, method, crews, track=track)
    if replan and event.outage_id:
        dispatch.replan()
    return location


def locate_outage(outage: Outage, *, replan: bool = True) -> Location | None:
    """From its fault events; with none, from its open device, its evidence and the failure rates."""
    outage.refresh_from_db()
    if outage.network_id is None or outage.status in Outage.VOID:
        return None
    own = list(outage.fault_events.select_related("relay", "location"))
    for event in own:
        earlier = getattr(event, "location", None)
        _locate(event, None, earlier.parameters["method"] if earlier else "probabilistic", None)
    if not own:
        _locate(None, outage, "probabilistic", None)
    if replan:
        dispatch.replan()
    outage.refresh_from_db()
    return outage.location


def _locate(
    event: FaultEvent | None, outage: Outage | None, method: Method, crews: int | None, *, track: bool = True
) -> Location:
    network_id = event.network_id if event else outage and outage.network_id
    assert network_id
    while True:
        known, _ = _read(event, outage, lock=False)
        network, settings = snapshot(network_id), LocatorSettings.current()
        location = answer(network, event, outage, known, settings, method)
        location.network_id = network_id
        location.dispatch = dispatch.plan_alone(location, crews) if location.candidates else None
        device_id = _predicted_device(location, network.with_switches_for(known.cuts_and_jumpers))
        is_news = event is not None and track and _is_news(event, device_id)
        with transaction.atomic():
            if is_news:
                tracking.lock_network(network_id)
            now_known, locked = _read(event, outage, lock=True)
            if now_known == known:
                _store(location, locked)
                if event:
                    FaultEvent.objects.filter(pk=event.pk).update(predicted_device=device_id)
                if event and is_news:
                    tracking.track_events([event])
                return location


def _read(event: FaultEvent | None, outage: Outage | None, *, lock: bool) -> tuple[Known, Outage | None]:
    if event:
        event.refresh_from_db(fields=["record", "outage", "role", "predicted_device"])
    outages = Outage.objects.select_for_update(no_key=True) if lock else Outage.objects.all()
    outage_id = event.outage_id if event else outage.pk if outage else None
    outage = outages.filter(pk=outage_id).first() if outage_id else None
    evidence = list(outage.evidence.values_list("kind", "subject")) if outage else []
    if outage:
        reports = outage.messages.filter(kind__in=Message.OF_LOST_SUPPLY, set_aside="", load__isnull=False)
        names = reports.order_by("load__name").values_list("load__name", flat=True).distinct()
        evidence += [("dark", name) for name in names]
    if outage and outage.device and outage.device_source in SEEN_OPEN:
        evidence.append(("tripped", outage.device.name))
    if event:
        before = prefault.of_event(event)
    else:
        before = prefault.of_outage(outage) if outage else prefault.Prefault([], {})
    only_loads = patrols.loads_without_device(outage) if outage and not event else set()
    switched = None
    if outage and outage.status == Outage.Status.RESTORING:
        switched = operated.operated_state(operated.network_id_of(outage))
    record = event.record if event else None
    return Known(outage_id, record, *before, evidence, only_loads, switched), outage


def _store(location: Location, outage: Outage | None) -> None:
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


def _is_news(event: FaultEvent, device_id: int | None) -> bool:
    """Whether the location can change an outage: by being the first, or by another device."""
    if event.role not in (FaultEvent.Role.OPENS, FaultEvent.Role.JOINS):
        return False
    return device_id != event.predicted_device_id or not Location.objects.filter(event=event).exists()


def _is_better(shown: Location, new: Location, outage: Outage) -> bool:
    """Of the records of merged outages, the first that could be located stands for them all."""

    def standing(location: Location) -> tuple[float, ...]:
        event = location.event
        if event is None or event.outage_id != outage.pk:
            return (math.inf,)
        return (location.status != Location.Status.LOCATED, event.occurred_at.timestamp(), event.pk)

    return standing(shown) < standing(new)


def _predicted_device(location: Location, network: Snapshot) -> int | None:
    """Return the lowest protective device beyond the relay that more likely than not has the fault below it.

    Customers' reports are left out of this, since the inference of outages weighs them against it.
    """
    if location.event is None or location.status != Location.Status.LOCATED:
        return None
    topology = tree_of_relay(network, location.event.relay.name, location.open_devices)
    head = topology.branch(network.ieds[location.event.relay.name.lower()].branch or "")
    unaided = [each["device_without"] for each in location.influences if each["kind"] == "customers"]
    if (
        unaided
        and location.event.outage
        and location.event.outage.messages.filter(load__isnull=False).exists()
    ):
        zone = topology.beyond(unaided[0]) if unaided[0].lower() in topology.devices else NONE
    else:
        vertices = np.array([topology.branch(candidate["branch"]) for candidate in location.candidates])
        zone = likeliest_zone(
            topology, vertices, np.array([each["probability"] for each in location.candidates])
        )
    for device in topology.devices_above(zone):
        if device.kind in PROTECTIVE_KINDS and topology.contains(head, topology.beyond(device.name)):
            return network.wiring.device_ids[device.name.lower()]
    return None
