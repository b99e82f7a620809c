"""The Celery application: `celery -A feederwise worker` and `celery -A feederwise beat`."""

import os
from typing import Any

from celery import Celery, signals
from kombu import Queue

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "feederwise.settings")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

app = Celery("feederwise")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.task_queues = [Queue("faults"), Queue("planning")]
app.conf.task_default_queue = "planning"
app.set_default()


@signals.setup_logging.connect
def keep_djangos_logging(**signal: Any) -> None:
    """Celery sets up its own unless this signal has a receiver."""
