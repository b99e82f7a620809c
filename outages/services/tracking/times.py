"""Times as the engines have them, in seconds, and the settings that they are measured against."""

from datetime import UTC, datetime

from outages.engine.tracking.records import NEVER, Windows
from outages.models import OutageSettings


def seconds(moment: datetime | None) -> float:
    """Return the time in seconds. None is the end of what has not ended."""
    return moment.timestamp() if moment else NEVER


def start_time(at: float) -> datetime:
    return datetime.fromtimestamp(at, UTC)


def end_time(at: float) -> datetime | None:
    return None if at == NEVER else start_time(at)


def windows_of(settings: OutageSettings) -> Windows:
    return Windows(
        momentary_s=60 * settings.momentary_minutes,
        same_event_s=settings.same_event_seconds,
        roll_up_s=60 * settings.roll_up_minutes,
        late_call_s=60 * settings.late_call_minutes,
    )
