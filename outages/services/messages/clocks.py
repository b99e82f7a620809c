"""Senders' clocks: meters whose clock cannot be right, and times in the hour that comes twice."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone

from feeders.models import Operation
from feeders.services import operations
from outages.engine.inference.clocks import Change, likeliest_times
from outages.models import Message

Kind = Message.Kind
MAX_AGE = timedelta(days=5 * 365)
MAX_AHEAD = timedelta(minutes=10)
SINCE_RESET = timedelta(minutes=10)  # a clock that is reset starts again at the beginning of some year
AROUND = timedelta(hours=12)
CHANGES = (Kind.TRIP, Kind.RECLOSE, Kind.OPEN, Kind.CLOSE, Kind.LAST_GASP, Kind.POWER_UP)
GOING_OFF = (Kind.TRIP, Kind.OPEN, Kind.LAST_GASP)


def objection(message: Any) -> str:
    """Return why a meter's time cannot be right, from nothing but when its message came."""
    if message.kind not in (Kind.LAST_GASP, Kind.POWER_UP):
        return ""
    age = message.received_at - message.occurred_at
    if age > MAX_AGE or (age > timedelta(days=2) and _is_new_year(message.occurred_at)):
        return "the meter's clock has been reset"
    return (
        "the meter's clock is ahead"
        if message.customer and message.kind == Kind.LAST_GASP and -age > MAX_AHEAD
        else ""
    )


def settle_repeated_hour(messages: Iterable[Any]) -> tuple[list[tuple[int, datetime]], list[Operation]]:
    """Give each sender's doubtful times the readings that make sense together.

    Return the loads with the times that have changed, and the rows of the log that have.
    """
    new = [each for each in messages if each.kind in CHANGES]
    reports: list[tuple[int, datetime]] = []
    entries: list[Operation] = []
    if not new:
        return reports, entries
    times = [each.occurred_at for each in new]
    doubtful = Message.objects.filter(
        alternative_at__isnull=False, occurred_at__range=(min(times) - AROUND, max(times) + AROUND)
    )
    senders = {(each.device, each.load, each.customer) for each in new}
    near = {
        row[:3]: row[3]
        for row in doubtful.values_list("device", "load", "customer", "occurred_at")
        if row[:3] in senders
    }
    for (device, load, customer), at in near.items():
        same = Q(device=device, load=load, customer=customer, kind__in=CHANGES, state=Message.State.PROCESSED)
        own = list(
            Message.objects.filter(same, occurred_at__range=(at - AROUND, at + AROUND)).order_by("key")
        )
        changes = [
            Change(tuple(sorted(filter(None, (m.occurred_at, m.alternative_at)))), m.kind in GOING_OFF)
            for m in own
        ]
        for message, chosen in zip(own, likeliest_times(changes), strict=True):
            if chosen != message.occurred_at:
                reports += [(load, message.occurred_at), (load, chosen)] if load else []
                entries += _move(message, chosen)
    return reports, entries


def _move(message: Message, at: datetime) -> list[Operation]:
    was = message.occurred_at
    Message.objects.filter(pk=message.pk).update(occurred_at=at, alternative_at=was)
    entry = operations.latest_of(message.operation_id) if message.operation_id else None
    if entry is None or not entry.state or entry.occurred_at != was or at > timezone.now():
        return []  # staff have had their say
    return [entry, operations.correct_operation(entry, at=at, note="the clocks went back", notify=False)]


def _is_new_year(at: datetime) -> bool:
    return any(
        each - each.replace(month=1, day=1, hour=0, minute=0, second=0) < SINCE_RESET
        for each in (at, timezone.localtime(at))
        if each.month == 1
    )
