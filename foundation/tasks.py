"""The only Celery task, and a worker's heartbeat. What to do is in the job's row."""

import threading
from typing import Any

from celery import shared_task, signals
from django.db import close_old_connections

from foundation.services import heartbeats, uploads, worker  # noqa: F401 - uploads registers its job


@shared_task(name="foundation.run_job")
def run_job(job_id: int) -> None:
    worker.run_in_turn(job_id)


@signals.task_prerun.connect
def check_connection(**signal: Any) -> None:
    """As Django does before a request, so that a restart of the database costs no job an attempt."""
    close_old_connections()


@signals.worker_ready.connect
def start_heartbeat(sender: Any, **signal: Any) -> None:
    heartbeats.keep_beating([queue.name for queue in sender.task_consumer.queues], threading.Event())
