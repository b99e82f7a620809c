"""Storing messages. They are stored, with the job that will work them in, before they are acknowledged."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from foundation.errors import InputError, Problem
from foundation.services import bulk
from outages.formats.messages import Incoming
from outages.models import EventCode, Message
from outages.services.messages import queueing
from outages.services.messages.senders import Match, match

BATCH_ROWS = 500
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
    items: Iterable[Incoming | Problem | None], *, skip_invalid: bool = False, network: str = ""
) -> Receipt:
    """All or none, unless `skip_invalid`. `network` is for the messages that name none."""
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
    with transaction.atomic():
        _queue(_store(valid, receipt))
    return receipt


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


def _store(items: list[Incoming], receipt: Receipt) -> list[Match]:
    """Gives the matches of those that are new."""
    by_key = {_key(item): item for item in reversed(items)}
    now, matches = bulk.moment(timezone.now()), []
    for keys in _batches(sorted(by_key)):  # in one order, so that two senders cannot deadlock
        known = set(Message.objects.filter(key__in=keys).order_by().values_list("key", flat=True))
        new, rows = {key: by_key[key] for key in keys if key not in known}, []
        for (key, item), found in zip(new.items(), match(list(new.values())), strict=True):
            said = (
                item.reference,
                item.kind,
                bulk.moment(item.occurred_at),
                json.dumps(item.sender),
                item.note,
                item.phases,
                None if item.fault_amps is None else json.dumps(item.fault_amps),
                item.alternative_at and bulk.moment(item.alternative_at),
            )
            rows.append((key, *said, now, False, *found))
            matches.append(found)
            if found.reason:
                receipt.unmatched.append(Problem(found.reason, item.origin))
        bulk.insert_new(Message, COLUMNS, rows)
    receipt.created, receipt.unchanged = len(matches), len(items) - len(matches)
    receipt.unmatched.sort(key=lambda problem: (problem.origin.file, problem.origin.row or 0))
    return matches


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
