"""Receiving fault events. An event, its outage and its job are stored together or not at all."""

import hashlib
import json
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from feeders.models import Ied, Network
from feeders.services.wiring import wiring_of
from foundation.errors import NOWHERE, Conflict, InputError, Origin
from foundation.models import Job
from foundation.services import jobs
from outages.formats.events import Event, parse_event, parse_meters, parse_record
from outages.models import FaultEvent, Outage, OutageSettings
from outages.services import evidence, tracking

LOCATE_JOB = "outages.locate_event"
BACKLOG_JOBS = 3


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
    While the workers are behind, as in a storm, tracking too is left to them.
    """
    event = parse_event(payload, timezone.get_default_timezone(), origin)
    try:
        with transaction.atomic():
            is_deferred = is_replay or (queue and not is_old and _is_backlog())
            if is_replay or not is_deferred:
                tracking.lock_network(network.pk)
            stored, is_new = _store(network, event, self_clearing)
            if is_new and _take_up(stored, is_old=is_old):
                if is_deferred:
                    _name_outage(stored, may_join=not is_replay)
                else:
                    tracking.track_events([stored])
            if stored.outage and event.evidence:
                evidence.add(stored.outage, event.evidence, relocate=not is_new)
            if is_new and queue:
                jobs.enqueue(LOCATE_JOB, event_id=stored.pk)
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
        if _take_up(event, is_old=is_too_old(event.occurred_at) and event.recordings.exists()):
            tracking.track_events([event])
        jobs.enqueue(LOCATE_JOB, event_id=event.pk)


@transaction.atomic
def open_outage(event: FaultEvent) -> Outage:
    """Open the outage of a record that came too late to open one unasked."""
    tracking.lock_network(event.network_id)
    if FaultEvent.objects.filter(pk=event.pk, role=FaultEvent.Role.JOINS).update(role=FaultEvent.Role.OPENS):
        tracking.track_events([event])
        jobs.enqueue(LOCATE_JOB, event_id=event.pk)
    event.refresh_from_db()
    if event.outage is None:
        raise Conflict(f"event {event} shows no lasting fault")
    return event.outage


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


def _is_backlog() -> bool:
    waiting = Job.objects.filter(kind=LOCATE_JOB, queue=Job.Queue.FAULTS, status=Job.Status.QUEUED)
    return waiting.order_by()[:BACKLOG_JOBS].count() == BACKLOG_JOBS


def _take_up(event: FaultEvent, *, is_old: bool) -> bool:
    """Give the event its part in the outages. Return whether it has newly got one."""
    if event.role or event.is_self_clearing or not parse_record(event.record).shows_fault():
        return False
    event.role = FaultEvent.Role.JOINS if is_old else FaultEvent.Role.OPENS
    event.save(update_fields=["role"])
    return True


def _name_outage(event: FaultEvent, *, may_join: bool) -> None:
    """Give it the outage that began on its feeder just then, else a new one. Tracking has the last word."""
    fields: dict[str, Any] = {"network_id": event.network_id}
    if may_join and (branch := event.relay.branch):
        wiring, slack = (
            wiring_of(event.network_id),
            timedelta(seconds=OutageSettings.current().same_event_seconds),
        )
        head = wiring.normal.branch(branch.name)
        fields["feeder"] = wiring.normal_feeder_names[head]
        times = event.occurred_at - slack, event.occurred_at + slack
        same = Outage.objects.filter(
            **fields, started_at__range=times, status__in=Outage.LIVE, is_planned=False
        )
        event.outage = same.first()
    event.outage = event.outage or Outage.objects.create(**fields, started_at=event.occurred_at)
    event.save(update_fields=["outage"])


def _digest(event: Event) -> str:
    # A sender that writes 2500 for 2500.0 on its second try is still repeating itself.
    record = json.loads(json.dumps(event.record).lower(), parse_int=float)
    text = json.dumps([event.occurred_at.isoformat(), record], sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()
