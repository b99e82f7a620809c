"""How outages begin: from a fault record, or by hand. Messages raise theirs in `services.messages`."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from feeders.engine.feeders import feeder_of
from feeders.models import Network
from feeders.services import operations as switching
from feeders.services.snapshots import snapshot
from foundation.errors import InputError
from outages.models import FaultEvent, Message, Outage, OutageSettings
from outages.services import evidence, interruptions
from outages.services.lifecycle.areas import Area, Map
from outages.services.lifecycle.editing import Edit, editing, lock
from outages.services.lifecycle.progress import set_cause
from outages.services.messages import queueing

Source = Outage.DeviceSource
Status = Outage.Status


@transaction.atomic
def report(
    network: Network | None = None,
    *,
    device: str = "",
    loads: Sequence[str] = (),
    customers: int | None = None,
    feeder: str = "",
    started_at: datetime | None = None,
    estimated_end_at: datetime | None = None,
    is_planned: bool = False,
    cause: str = "",
    cause_text: str = "",
    reference: str = "",
    notes: str = "",
) -> Outage:
    """An outage of all beyond `device`, of some `loads`, or, on no network, of a number of `customers`.

    A planned one is only scheduled, until it is started.
    """
    if bool(device) + bool(loads) + (customers is not None) != 1:
        raise InputError("give one of: the open device, the loads that are off, or a number of customers")
    started_at = started_at or timezone.now()
    outage = Outage(
        status=Status.SCHEDULED if is_planned else Status.REPORTED,
        is_planned=is_planned,
        started_at=started_at,
        estimated_end_at=estimated_end_at,
        network=network,
        open_devices=sorted(switching.topology_at(network.pk, started_at).open_devices) if network else None,
        customers=customers or 0,
        feeder=feeder,
        reference=reference,
        notes=notes,
    )
    if estimated_end_at and estimated_end_at < outage.started_at:
        raise InputError("the estimated restoration is before the start")
    if not is_planned and outage.started_at > timezone.now() + timedelta(hours=1):
        raise InputError("only a planned outage can start in the future")
    set_cause(outage, cause or (Outage.Cause.PLANNED if is_planned else ""), cause_text)
    edit = Edit(outage)
    if device:
        edit.cover(Map(outage).beyond(device), Source.STAFF)
        outage.confirmed_at = timezone.now()
    elif loads:
        edit.cover(Map(outage).of_loads(loads), Source.STAFF)
    edit.save()
    if edit.parts and not is_planned:
        evidence.add(outage, [(evidence.Kind.DARK, name) for name in loads], relocate=False)
        evidence.queue_location(outage)
        queueing.review(outage)
    return outage


def open_devices_for_record(network_id: int, relay_name: str, at: datetime) -> list[str]:
    """The present ones, unless the record comes after the switching that its own fault has led to.

    An old record can be from before the switching log began, so the log alone does not decide.
    """
    network, settings = snapshot(network_id), OutageSettings.current()
    now, relay_branch = network.topology(), network.ieds[relay_name.lower()].branch
    if not relay_branch:
        return sorted(now.open_devices)
    head = now.branch(relay_branch)
    is_cut_off = len(now.below(head)) <= 1
    raised_on = set(_unexplained(network_id, at, settings).values_list("feeder", flat=True))
    if is_cut_off or raised_on:
        # Clocks differ, so a breaker can be noted as open just before the time on its relay's record.
        for moment in (at, at - timedelta(seconds=settings.same_event_seconds)):
            then = switching.topology_at(network_id, moment)
            if len(then.below(head)) > 1 and (feeder := feeder_of(then, head)):
                return sorted((then if is_cut_off or feeder.name in raised_on else now).open_devices)
    return sorted(now.open_devices)


@transaction.atomic
def open_for_fault(event: FaultEvent) -> Outage:
    """Until more is known, all that the event's relay feeds is off."""
    interruptions.lock_network(event.network_id)
    outage = Outage(
        network=event.network,
        started_at=event.occurred_at,
        open_devices=event.open_devices,
        follows_messages=True,
    )
    area = _fed_by_relay(outage, event)
    if raised := _raised_already(event, area):
        with editing(raised, by_staff=False) as edit:
            if raised.follows_messages and event.occurred_at < raised.started_at:
                edit.move_start(event.occurred_at)
        queueing.review(raised)
        return raised
    edit = Edit(outage)
    edit.cover(area, "")
    edit.save()
    queueing.review_recorded(outage)
    return outage


@transaction.atomic
def predict_device(outage: Outage, device_name: str | None) -> None:
    """The locator's word on which device is open; None if only the relay protects the likeliest place.

    It never overrides staff or a reported trip, and it yields to reports from loads elsewhere.
    """
    lock(outage)  # not the network: an outage that stays open takes nothing from others
    event = outage.fault_events.last()
    if not (event and outage.follows_messages) or outage.located_device == (device_name or ""):
        return
    outage.located_device = device_name or ""
    if outage.messages.exists():
        outage.save(update_fields=["located_device"])
        queueing.review(outage)
    else:
        edit = Edit(outage)
        if device_name:
            edit.cover(Map(outage).beyond(device_name), Source.LOCATOR)
        else:
            edit.cover(_fed_by_relay(outage, event), "")
        edit.save()
        queueing.review_recorded(outage)


def _fed_by_relay(outage: Outage, event: FaultEvent) -> Area:
    network = Map(outage)
    relay = network.network.ieds[event.relay.name.lower()]
    return network.below(network.topology.branch(relay.branch or ""))


def _unexplained(network_id: int, at: datetime, settings: OutageSettings) -> QuerySet[Outage]:
    """Those that calls, trips or staff raised at about that time, with no fault record."""
    same_event = timedelta(seconds=settings.same_event_seconds)
    ended_by_staff = Q(status__in=Outage.COUNTED, follows_messages=False, ended_at__gt=at)
    return Outage.objects.filter(
        Q(status__in=Outage.OPEN) | ended_by_staff,
        network=network_id,
        started_at__range=(
            at - same_event,
            at + max(same_event, timedelta(minutes=settings.roll_up_minutes)),
        ),
        is_planned=False,
        fault_events=None,
    )


def _raised_already(event: FaultEvent, area: Area) -> Outage | None:
    settings = OutageSettings.current()
    same_event = timedelta(seconds=settings.same_event_seconds)
    unexplained = _unexplained(event.network_id, event.occurred_at, settings).filter(feeder=area.feeder)
    for outage in sorted(unexplained, key=lambda outage: abs(outage.started_at - event.occurred_at)):
        is_timed = (
            outage.device_source == Source.TRIP
            or outage.messages.filter(kind=Message.Kind.LAST_GASP).exists()
        )
        is_at_that_time = not is_timed or outage.started_at <= event.occurred_at + same_event
        if is_at_that_time and not area.loads.keys().isdisjoint(Edit(outage).loads):
            return outage
    return None
