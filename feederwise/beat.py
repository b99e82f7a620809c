"""What `celery beat` runs. It ticks by itself: a tick sent through a queue would wait behind a storm."""

import logging
from typing import Any

from celery.beat import Scheduler
from django.db import close_old_connections

from foundation.services import clock

TICK_SECONDS = 5.0

logger = logging.getLogger(__name__)


class Clock(Scheduler):
    def tick(self, *arguments: Any, **options: Any) -> float:
        """Return the seconds until the next."""
        try:
            close_old_connections()
            clock.tick()
        except Exception:
            logger.exception("The clock will try again")
        return TICK_SECONDS
