"""An outage from its first report to its closing.

Each step is one transaction, refuses with an InputError, and leaves the instance it was given up to date.
With `revision`, it is a Conflict if other staff have changed the outage since that revision was read.
"""

from outages.services.lifecycle.corrections import correct, correct_step, merge, split
from outages.services.lifecycle.opening import open_devices_for_record, open_for_fault, predict_device, report
from outages.services.lifecycle.progress import cancel, confirm, confirm_location, mark_assigned, start
from outages.services.lifecycle.restoring import close, reopen, restore

__all__ = [
    "cancel",
    "close",
    "confirm",
    "confirm_location",
    "correct",
    "correct_step",
    "mark_assigned",
    "merge",
    "open_devices_for_record",
    "open_for_fault",
    "predict_device",
    "reopen",
    "report",
    "restore",
    "split",
    "start",
]
