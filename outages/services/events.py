"""Receiving fault events. An event, its outage and its job are stored together or not at all."""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.models import Ied, Network
from feeders.services.wiring import wiring_of
from foundation.errors import NOWHERE, Conflict, InputError, Origin
from foundation.services import jobs
from outages.formats.events import Event, parse_event, parse_meters, parse_record
from outages.models import FaultEvent, Outage, OutageSettings
from outages.services import evidence, tracking
from outages.services.tracking.scope import register_of


def receive(
    network: Network,
    payload: Any,
    *,
    self_clearing: bool = False,
    queue: bool = True,
    is_old: bool = False,
    is_replay: bool = False,
    origin: Origin = NOWHERE,
) -> tuple[FaultEvent, bool]:
    """Store an event in the documented JSON form, and say whether it was new.

    A repeat changes nothing; another event under the same id is a Conflict. A record that shows a fault
    opens an outage, unless it was `self_clearing` or `is_old`. With `queue` a worker locates it; without, the
    caller does, through `locating.locate_event`. In a replay the caller also tracks them all, once located.
    """
    event = parse_event(payload, timezone.get_default_timezone(), origin)
    try:
        with transaction.atomic():
            tracking.lock_network(network.pk)
            stored, is_new = _store(network, event, self_clearing)
            if is_new:
                _take_up(stored, is_old=is_old, is_replay=is_replay)
            if stored.outage and event.evidence:
                evidence.add(stored.outage, event.evidence, relocate=not is_new)
            if is_new and queue:
                jobs.enqueue("outages.locate_event", event_id=stored.pk)
    except InputError as error:
        raise type(error)(str(error), origin) from error
    return stored, is_new


@transaction.atomic
def amend(
    event: FaultEvent, *, meters: dict[str, Any] | None = None, root: dict[str, Any] | None = None
) -> None:
    """Add or replace meters that report late, or replace corrected root phasors, and locate it again."""
    tracking.lock_network(event.network_id)
    event = FaultEvent.objects.select_for_update().get(pk=event.pk)
    parse_meters(meters or {})
    record = {"root": root or event.record["root"], "meters": event.record["meters"] | (meters or {})}
    if record != event.record:
        event.record = record
        event.save(update_fields=["record"])
        _take_up(event, is_old=is_too_old(event.occurred_at) and event.recordings.exists())
        jobs.enqueue("outages.locate_event", event_id=event.pk)


@transaction.atomic
def open_outage(event: FaultEvent) -> Outage:
    """Open the outage of a record that came too late to open one unasked."""
    tracking.lock_network(event.network_id)
    if FaultEvent.objects.filter(pk=event.pk, role=FaultEvent.Role.JOINS).update(role=FaultEvent.Role.OPENS):
        track([event])
        jobs.enqueue("outages.locate_event", event_id=event.pk)
    event.refresh_from_db()
    if event.outage is None:
        raise Conflict(f"event {event} shows no lasting fault")
    return event.outage


def track(events: Sequence[FaultEvent]) -> None:
    """Work those events of one network into the outages."""
    changes = []
    for event in (each for each in events if each.role):
        wiring = wiring_of(event.network_id)
        if (relay := wiring.ieds.get(event.relay.name.lower())) and relay.branch:
            feeders = register_of(wiring).feeders_of(Switch("cut", relay.branch.lower()))
            changes += [tracking.Change(feeder, event.occurred_at, event.occurred_at) for feeder in feeders]
    if changes:
        tracking.track(events[0].network_id, changes)
    for event in events:
        event.refresh_from_db(fields=["outage"])


def is_too_old(occurred_at: datetime) -> bool:
    """Return whether a waveform record of that time is history, which opens no outage unasked."""
    return timezone.now() - occurred_at > timedelta(hours=OutageSettings.current().old_record_hours)


def _store(network: Network, event: Event, self_clearing: bool) -> tuple[FaultEvent, bool]:
    relay = Ied.objects.filter(network=network).named(str(event.record["root"]["ied"]).strip())
    if relay.kind != Ied.Kind.RELAY:
        raise InputError(
            f"root.ied must be a feeder relay, and {relay} is a {relay.get_kind_display().lower()}"
        )
    digest = _digest(event)
    fields = {
        "occurred_at": event.occurred_at,
        "relay": relay,
        "record": event.record,
        "digest": digest,
        "is_self_clearing": self_clearing,
    }
    stored, is_new = FaultEvent.objects.get_or_create(network=network, reference=event.id, defaults=fields)
    if stored.digest != digest:
        raise Conflict(f"event {event.id} is already stored, with another time or other readings")
    return stored, is_new


def _take_up(event: FaultEvent, *, is_old: bool, is_replay: bool = False) -> None:
    if event.role or event.is_self_clearing or not parse_record(event.record).shows_fault():
        return
    event.role = FaultEvent.Role.JOINS if is_old else FaultEvent.Role.OPENS
    if is_replay:  # its evidence needs an outage, which gets its loads when they are all tracked
        event.outage = Outage.objects.create(network=event.network, started_at=event.occurred_at)
    event.save(update_fields=["role", "outage"])
    if not is_replay:
        track([event])


def _digest(event: Event) -> str:
    # A sender that writes 2500 for 2500.0 on its second try is still repeating itself.
    record = json.loads(json.dumps(event.record).lower(), parse_int=float)
    text = json.dumps([event.occurred_at.isoformat(), record], sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()
