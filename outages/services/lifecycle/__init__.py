"""What staff do with an outage, from its first report to its closing.

An action writes facts: entries of the log, and statements about loads. Tracking works out what follows.
Each is one transaction, refuses with an InputError, and leaves the instance it was given up to date.
With `revision`, it is a Conflict if other staff have changed the outage since that revision was read.
"""

from outages.services.lifecycle.corrections import correct, correct_step, reopen
from outages.services.lifecycle.merging import merge, merge_candidates, split
from outages.services.lifecycle.opening import report, start
from outages.services.lifecycle.progress import cancel, confirm, confirm_location, follow_crews, note
from outages.services.lifecycle.restoring import close, restore
from outages.services.lifecycle.undoing import last_action, undo

__all__ = [
    "cancel",
    "close",
    "confirm",
    "confirm_location",
    "correct",
    "correct_step",
    "follow_crews",
    "last_action",
    "merge",
    "merge_candidates",
    "note",
    "reopen",
    "report",
    "restore",
    "split",
    "start",
    "undo",
]
