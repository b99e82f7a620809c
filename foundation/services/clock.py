"""The tick: everything that happens because time has passed. Any number of processes may call it."""

from datetime import timedelta

from django.db import transaction
from django.db.models import F, Q
from django.dispatch import Signal
from django.utils import timezone

from foundation.models import Heartbeat, Job, Schedule
from foundation.services import heartbeats, jobs, worker

ANNOUNCE_AGAIN_AFTER = timedelta(seconds=10)
ANNOUNCED_PER_TICK = 200

ticked = Signal()


def tick() -> None:
    heartbeats.beat([Heartbeat.CLOCK])
    worker.release_expired_leases()
    ticked.send(None)
    for schedule in Schedule.objects.filter(is_enabled=True, next_due_at__lte=timezone.now()):
        _start(schedule)
    for queue in Job.Queue.values:
        _announce_waiting(queue)


@transaction.atomic
def _start(schedule: Schedule) -> None:
    interval = timedelta(minutes=schedule.interval_minutes)
    due_at = schedule.next_due_at + interval * ((timezone.now() - schedule.next_due_at) // interval)
    unmoved = Schedule.objects.filter(pk=schedule.pk, next_due_at=schedule.next_due_at)
    if not unmoved.update(next_due_at=due_at + interval):
        return
    if schedule.jobs.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING]).exists():
        return  # a slow job must not pile up behind itself
    kind = jobs.KINDS.get(schedule.kind)
    queue = kind.queue if kind else Job.Queue.PLANNING  # an unknown kind fails as a job, where staff see it
    fields = {"kind": schedule.kind, "queue": queue, "arguments": schedule.arguments}
    job, created = Job.objects.get_or_create(schedule=schedule, due_at=due_at, defaults=fields)
    if created:
        jobs.announce(job)


def _announce_waiting(queue: str) -> None:
    """Tell workers of retries that have come due, and of jobs whose message may have been lost."""
    now = timezone.now()
    untold = Q(announced_at__lt=F("run_after")) | Q(announced_at__lt=now - ANNOUNCE_AGAIN_AFTER)
    due = Job.objects.filter(untold, status=Job.Status.QUEUED, queue=queue, run_after__lte=now)
    waiting = list(due.order_by("id").only("queue")[:ANNOUNCED_PER_TICK])
    if waiting:
        Job.objects.filter(pk__in=[job.pk for job in waiting]).update(announced_at=now)
    for job in waiting:
        jobs.announce(job)
