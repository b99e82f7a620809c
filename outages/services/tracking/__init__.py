"""Making the outages and interruptions agree with the log, staff's statements and the reports.

Nothing is patched fact by fact. A window of time on some feeders is read afresh, inferred and stored, so
repeats, delays, corrections and the order of arrival leave no trace. Tracking writes no fact.
"""

from outages.services.tracking.scope import lock_network
from outages.services.tracking.tracker import (
    RECOUNT_JOB,
    Change,
    changes_by,
    follow_operations,
    recount_all,
    track,
    track_events,
)

__all__ = [
    "RECOUNT_JOB",
    "Change",
    "changes_by",
    "follow_operations",
    "lock_network",
    "recount_all",
    "track",
    "track_events",
]
