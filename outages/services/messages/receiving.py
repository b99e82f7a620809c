"""Storing messages. They are stored, with the job that will work them in, before they are acknowledged."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from django.db import OperationalError, transaction
from django.db.models import QuerySet
from django.utils import timezone

from foundation.errors import InputError, Problem
from foundation.services import bulk, write_lock
from outages.formats.messages import Incoming
from outages.models import EventCode, Message
from outages.services.messages import inbox, queueing
from outages.services.messages.senders import Match, match

BATCH_ROWS = 500
PATIENCE_SECONDS = 0.5
FURTHEST_AHEAD = timedelta(days=1)
COLUMNS = (
    "key",
    "reference",
    "kind",
    "occurred_at",
    "sender",
    "note",
    "phases",
    "fault_amps",
    "alternative_at",
    "received_at",
    "is_pinned",
    *Match._fields,
)


@dataclass
class Receipt:
    created: int = 0
    unchanged: int = 0  # repeats
    ignored: int = 0  # CIM events that say nothing of an outage
    unmatched: list[Problem] = field(default_factory=list)  # stored, but from no known sender
    rejected: list[Problem] = field(default_factory=list)


def code_table() -> dict[str, str]:
    return dict(EventCode.objects.values_list("code", "kind"))


def receive(
    items: Iterable[Incoming | Problem | None],
    *,
    skip_invalid: bool = False,
    network: str = "",
    may_wait: bool = True,
) -> Receipt:
    """All or none, unless `skip_invalid`. `network` is for the messages that name none.

    Without `may_wait`, they go to the inbox if another writer keeps the database.
    """
    receipt, latest = Receipt(), timezone.now() + FURTHEST_AHEAD
    valid: list[Incoming] = []
    for item in items:
        if item is None:
            receipt.ignored += 1
        elif isinstance(item, Problem):
            receipt.rejected.append(item)
        elif item.occurred_at > latest:
            receipt.rejected.append(
                Problem(
                    f"{timezone.localtime(item.occurred_at):%Y-%m-%d %H:%M:%S} is in the future", item.origin
                )
            )
        else:
            valid.append(item)
    if receipt.rejected and not skip_invalid:
        raise InputError(receipt.rejected)
    if network:
        valid = [replace(item, sender={"network": network} | item.sender) for item in valid]
    by_key = {_key(item): item for item in reversed(valid)}
    try:
        with (
            nullcontext() if may_wait else write_lock.waiting_at_most(PATIENCE_SECONDS),
            transaction.atomic(),
        ):
            receipt.created = _store(by_key, timezone.now(), receipt)
    except OperationalError as error:
        if may_wait or not write_lock.is_busy(error):
            raise
        new = {key: item for key, item, _ in _new(by_key, receipt)}
        receipt.created = inbox.add(new, timezone.now())
    receipt.unchanged = len(valid) - receipt.created
    receipt.unmatched.sort(key=lambda problem: (problem.origin.file, problem.origin.row or 0))
    return receipt


def take_in_inbox() -> None:
    """Store what came while the database was busy. A crash before it is crossed off only makes repeats."""
    while waiting := inbox.oldest():
        with transaction.atomic():
            for received_at, by_key in waiting.items():
                _store(by_key, received_at, Receipt())
        inbox.remove([key for by_key in waiting.values() for key in by_key])


def receive_one(item: Incoming | Problem) -> Message:
    receive([item])
    assert isinstance(item, Incoming)
    return Message.objects.get(key=_key(item))


@transaction.atomic
def match_again(messages: QuerySet[Message]) -> int:
    """For when the register has caught up. Returns how many of the unmatched now have a sender."""
    unmatched = list(messages.filter(state=Message.State.UNMATCHED))
    matches = [found for batch in _batches(unmatched) for found in match(batch)]
    rows = ((message.pk, *found) for message, found in zip(unmatched, matches, strict=True))
    bulk.update(Message, "id", Match._fields, rows)
    _queue(matches)
    return sum(found.state == Message.State.WAITING for found in matches)


def _store(by_key: dict[str, Incoming], received_at: datetime, receipt: Receipt) -> int:
    """Return how many were inserted: of two senders with one batch, only one has created it."""
    now, matches, created, new = bulk.moment(received_at), [], 0, _new(by_key, receipt)
    while batch := list(islice(new, BATCH_ROWS)):
        created += bulk.insert_new(
            Message, COLUMNS, ((key, *_said(item), now, False, *found) for key, item, found in batch)
        )
        matches += [found for *_, found in batch]
    _queue(matches)
    return created


def _new(by_key: dict[str, Incoming], receipt: Receipt) -> Iterator[tuple[str, Incoming, Match]]:
    """Yield those that are not stored, each with its sender, and note the unmatched in the receipt."""
    for keys in _batches(sorted(by_key)):  # in one order, so that two senders cannot deadlock
        known = set(Message.objects.filter(key__in=keys).order_by().values_list("key", flat=True))
        new = {key: by_key[key] for key in keys if key not in known}
        for (key, item), found in zip(new.items(), match(list(new.values())), strict=True):
            if found.reason:
                receipt.unmatched.append(Problem(found.reason, item.origin))
            yield key, item, found


def _said(item: Incoming) -> tuple[Any, ...]:
    return (
        item.reference,
        item.kind,
        bulk.moment(item.occurred_at),
        json.dumps(item.sender),
        item.note,
        item.phases,
        None if item.fault_amps is None else json.dumps(item.fault_amps),
        item.alternative_at and bulk.moment(item.alternative_at),
    )


def _queue(matches: list[Match]) -> None:
    if feeders := dict.fromkeys((found.network_id, found.feeder) for found in matches if not found.reason):
        queueing.queue(feeders)


def _key(item: Incoming) -> str:
    """Of what it says, not of its id: a retry may get a new id, and two senders the same one."""
    said = json.dumps(
        [item.kind, item.occurred_at.isoformat(), item.sender, *filter(None, [item.phases])], sort_keys=True
    )
    return hashlib.blake2b(said.lower().encode(), digest_size=16).hexdigest()


def _batches(items: list[Any]) -> Iterator[list[Any]]:
    return (items[first : first + BATCH_ROWS] for first in range(0, len(items), BATCH_ROWS))
