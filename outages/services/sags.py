"""Meters' sag reports, joined to the fault event of the same moment whichever arrives first."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction

from feeders.models import Ied, Network
from feeders.services.snapshots import snapshot
from foundation.errors import Conflict, InputError
from outages.formats.events import parse_meters
from outages.models import FaultEvent, Recording, RecordingSettings, SagReport
from outages.services import events, prefault

SILENT = {"pre": None, "fault": None}


@transaction.atomic
def report(
    meter: Ied, occurred_at: datetime, pre: Any, fault: Any, recording: Recording | None = None
) -> tuple[SagReport, bool]:
    """Store a sag, and say whether it was new. Other readings for the same meter and time are a Conflict."""
    if meter.kind != Ied.Kind.METER:
        raise InputError(f"{meter} is a {meter.get_kind_display().lower()}, not a voltage meter")
    parse_meters({meter.name: {"pre": pre, "fault": fault}})
    if all(volts is None for volts in fault or []):
        raise InputError("fault needs the voltage of at least one phase")
    take_turn(meter.network)
    fields = {"pre_volts": pre, "fault_volts": fault, "recording": recording}
    sag, is_new = SagReport.objects.get_or_create(ied=meter, occurred_at=occurred_at, defaults=fields)
    if (sag.pre_volts, sag.fault_volts) != (pre, fault) and not recording:
        raise Conflict(f"{meter} has already reported other voltages for this time")
    if is_new:
        join(meter.network, occurred_at)
        sag.refresh_from_db()
    return sag, is_new


@transaction.atomic
def withdraw(sag: SagReport) -> None:
    """Delete a report, and take its readings out of its event."""
    take_turn(sag.ied.network)
    sag.delete()
    if sag.event:
        events.amend(sag.event, meters={sag.ied.name: SILENT})
        join(sag.ied.network, sag.occurred_at)


def take_turn(network: Network) -> None:
    """Until the transaction ends. Else a record and a sag that arrive together would each miss the other."""
    Network.objects.select_for_update(no_key=True).get(pk=network.pk)


def events_near(network: Network, moment: datetime, within: timedelta) -> list[FaultEvent]:
    near = FaultEvent.objects.filter(network=network, occurred_at__range=(moment - within, moment + within))
    return sorted(near.select_related("relay"), key=lambda event: (abs(event.occurred_at - moment), event.pk))


def tolerance() -> timedelta:
    return timedelta(seconds=RecordingSettings.current().join_seconds)


def feeds(event: FaultEvent, relay: Ied, other: Ied) -> bool:
    """Whether `other` lay at or beyond `relay`, with the switches as they stood at the event."""
    network = snapshot(event.network_id)
    before = prefault.of_event(event)
    topology = network.with_switches_for(before.cuts_and_jumpers).topology(before.open_devices)
    head, seen = (network.ieds[ied.name.lower()] for ied in (relay, other))
    if seen.branch is None and seen.bus.lower() == head.bus.lower():
        return True
    vertex = topology.branch(seen.branch) if seen.branch else topology.bus(seen.bus)
    return head.branch is not None and bool(topology.contains(topology.branch(head.branch), vertex))


@transaction.atomic
def join(network: Network, moment: datetime) -> list[FaultEvent]:
    """Give each sag around `moment` to the nearest event on its feeder. Returns the events that changed."""
    take_turn(network)
    within = tolerance()
    around = SagReport.objects.filter(
        ied__network=network, occurred_at__range=(moment - within, moment + within)
    )
    candidates = events_near(network, moment, 2 * within)
    affected: dict[FaultEvent, set[Ied]] = defaultdict(set)
    for sag in around.select_related("ied", "event"):
        nearest = min(
            (each for each in candidates if _takes(each, sag, within)),
            key=lambda each: abs(each.occurred_at - sag.occurred_at),
            default=None,
        )
        for event in filter(None, {sag.event, nearest}):
            affected[event].add(sag.ied)
        if nearest != sag.event:
            SagReport.objects.filter(pk=sag.pk).update(event=nearest)
            Recording.objects.filter(sag=sag).update(event=nearest)
    return [event for event, meters in affected.items() if _amend(event, meters)]


def _takes(event: FaultEvent, sag: SagReport, within: timedelta) -> bool:
    if abs(event.occurred_at - sag.occurred_at) > within or not feeds(event, event.relay, sag.ied):
        return False
    # What the event's sender gave for this meter stands.
    given = {name.lower(): readings for name, readings in event.record["meters"].items()}
    return given.get(sag.ied.name.lower(), SILENT) == SILENT or event.sag_reports.filter(ied=sag.ied).exists()


def _amend(event: FaultEvent, meters: set[Ied]) -> bool:
    readings: dict[str, Any] = {meter.name: SILENT for meter in meters}
    reports = event.sag_reports.filter(ied__in=meters).select_related("ied")
    for sag in sorted(
        reports, key=lambda each: -abs(each.occurred_at - event.occurred_at)
    ):  # the nearest wins
        readings[sag.ied.name] = {"pre": sag.pre_volts, "fault": sag.fault_volts}
    is_changed = any(event.record["meters"].get(name) != value for name, value in readings.items())
    events.amend(event, meters=readings)
    return is_changed
