"""Receiving fault events. An event, its outage and its job are stored together or not at all."""

import hashlib
import json
from typing import Any

from django.db import transaction
from django.utils import timezone

from feeders.models import Ied, Network
from foundation.errors import NOWHERE, Conflict, InputError, Origin
from foundation.services import jobs
from outages.formats.events import Event, parse_event, parse_meters, parse_record
from outages.models import FaultEvent
from outages.services import evidence, lifecycle


def receive(
    network: Network,
    payload: Any,
    *,
    self_clearing: bool = False,
    queue: bool = True,
    origin: Origin = NOWHERE,
) -> tuple[FaultEvent, bool]:
    """Store an event in the documented JSON form, and say whether it was new.

    A repeat changes nothing; another event under the same id is a Conflict. A record that shows a fault
    opens an outage, unless it was `self_clearing`. With `queue` a worker locates it; without, the caller
    does, through `locating.locate_event`.
    """
    event = parse_event(payload, timezone.get_default_timezone(), origin)
    try:
        with transaction.atomic():
            stored, is_new = _store(network, event, self_clearing)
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
    event = FaultEvent.objects.select_for_update().get(pk=event.pk)
    parse_meters(meters or {})
    record = {"root": root or event.record["root"], "meters": event.record["meters"] | (meters or {})}
    if record != event.record:
        event.record = record
        event.save(update_fields=["record"])
        _open_outage(event)
        jobs.enqueue("outages.locate_event", event_id=event.pk)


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
        "open_devices": lambda: lifecycle.open_devices_for_record(network.pk, relay.name, event.occurred_at),
        "is_self_clearing": self_clearing,
    }
    stored, is_new = FaultEvent.objects.get_or_create(network=network, reference=event.id, defaults=fields)
    if stored.digest != digest:
        raise Conflict(f"event {event.id} is already stored, with another time or other readings")
    if is_new:
        _open_outage(stored)
    if stored.outage and event.evidence:
        evidence.add(stored.outage, event.evidence, relocate=not is_new)
    return stored, is_new


def _open_outage(event: FaultEvent) -> None:
    if not event.outage_id and not event.is_self_clearing and parse_record(event.record).shows_fault():
        event.outage = lifecycle.open_for_fault(event)
        event.save(update_fields=["outage"])


def _digest(event: Event) -> str:
    # A sender that writes 2500 for 2500.0 on its second try is still repeating itself.
    record = json.loads(json.dumps(event.record).lower(), parse_int=float)
    text = json.dumps([event.occurred_at.isoformat(), record], sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()
