"""Declaring, queueing, retrying and cancelling jobs."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from celery import current_app
from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from foundation.models import Job
from foundation.services import change_log

ATTEMPTS = 3
BROKER_REST_SECONDS = 10.0

logger = logging.getLogger(__name__)
_broker_rests_until = 0.0


class Progress(Protocol):
    """How a handler reports. It raises if the job has been cancelled or taken over."""

    def __call__(self, fraction: float, message: str = "") -> None: ...


Handler = TypeVar("Handler", bound=Callable[..., Any])


@dataclass(frozen=True)
class JobKind:
    handler: Callable[..., Any]
    queue: str
    is_schedulable: bool
    takes_turns: bool = False


KINDS: dict[str, JobKind] = {}
work_arrived = {queue: threading.Event() for queue in Job.Queue.values}  # wakes the embedded runner


def handles(
    kind: str, *, queue: str = Job.Queue.PLANNING, schedulable: bool = False, takes_turns: bool = False
) -> Callable[[Handler], Handler]:
    """Register `handler(progress, **arguments)`, which returns the job's result as JSON.

    A handler can run more than once, so it must be idempotent. An InputError fails the job at once.
    `takes_turns` saves work where two at once would undo each other's. It is no lock.
    """

    def register(handler: Handler) -> Handler:
        KINDS[kind] = JobKind(handler, queue, schedulable, takes_turns)
        return handler

    return register


def enqueue(kind: str, /, **arguments: Any) -> Job:
    """Add a job in the caller's transaction: both are stored, or neither."""
    job = Job.objects.create(kind=kind, queue=KINDS[kind].queue, arguments=arguments, max_attempts=ATTEMPTS)
    announce(job)
    return job


@transaction.atomic
def enqueue_once(kind: str, /, **arguments: Any) -> Job:
    """As `enqueue`, unless the same job is about to run. For handlers that take up all that is waiting."""
    due = Job.objects.filter(kind=kind, status=Job.Status.QUEUED, run_after__lte=timezone.now())
    same = due.filter(**{f"arguments__{name}": value for name, value in arguments.items()})
    # The lock keeps that job from starting before the caller's changes are visible to it.
    return same.select_for_update(skip_locked=True).first() or enqueue(kind, **arguments)


@transaction.atomic
def enqueue_each_once(kind: str, many: Iterable[dict[str, Any]]) -> None:
    """As `enqueue_once` for each set of arguments, with a few queries for them all."""
    due = Job.objects.filter(kind=kind, status=Job.Status.QUEUED, run_after__lte=timezone.now()).order_by()
    wanted = {frozenset(arguments.items()): arguments for arguments in many}
    same = [
        pk for pk, arguments in due.values_list("pk", "arguments") if frozenset(arguments.items()) in wanted
    ]
    for arguments in (
        due.filter(pk__in=same).select_for_update(skip_locked=True).values_list("arguments", flat=True)
    ):
        wanted.pop(frozenset(arguments.items()), None)
    fields = {"kind": kind, "queue": KINDS[kind].queue, "max_attempts": ATTEMPTS}
    for job in Job.objects.bulk_create(Job(arguments=each, **fields) for each in wanted.values()):
        announce(job)


def announce(job: Job) -> None:
    """Wake a worker once the row is visible. A lost message is sent again by the tick."""

    def wake() -> None:
        if settings.CELERY_BROKER_URL:
            _send(job)
        else:
            work_arrived[job.queue].set()

    transaction.on_commit(wake, robust=True)


def _send(job: Job) -> None:
    """After a failure the broker is left alone for a while, or every request would wait for it in turn."""
    global _broker_rests_until
    if time.monotonic() < _broker_rests_until:
        return
    try:
        current_app.send_task("foundation.run_job", args=[job.pk], queue=job.queue)
    except Exception as error:  # kombu and the Redis client each raise their own
        _broker_rests_until = time.monotonic() + BROKER_REST_SECONDS
        logger.warning("Could not wake a worker for %s: %s", job, error)


def retry(job: Job) -> bool:
    now = timezone.now()
    ended = Job.objects.filter(pk=job.pk, status__in=[Job.Status.FAILED, Job.Status.CANCELLED])
    # The attempt number keeps rising, so that a straggler from an earlier attempt can never finish it.
    changed = ended.update(
        status=Job.Status.QUEUED,
        max_attempts=F("attempt") + ATTEMPTS,
        run_after=now,
        announced_at=now,
        finished_at=None,
    )
    if changed:
        change_log.record(job, status=(job.status, Job.Status.QUEUED))
        announce(job)
    return bool(changed)


def cancel(job: Job) -> bool:
    """A running handler stops at its next report of progress."""
    live = Job.objects.filter(pk=job.pk, status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
    changed = live.update(status=Job.Status.CANCELLED, finished_at=timezone.now(), lease_expires_at=None)
    if changed:
        change_log.record(job, status=(job.status, Job.Status.CANCELLED))
    return bool(changed)
