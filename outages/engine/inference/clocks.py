"""Times that were given without an offset in the hour that comes twice when the clocks go back."""

from collections.abc import Sequence
from datetime import datetime
from itertools import product
from typing import NamedTuple

MAX_AMBIGUOUS = 10  # of one sender; any more keep their first reading


class Change(NamedTuple):
    """A sender going off or coming back, at one of one or two times."""

    readings: tuple[datetime, ...]  # the earlier first
    is_off: bool


def likeliest_times(changes: Sequence[Change]) -> list[datetime]:
    """Return the readings by which the sender comes back least often without having gone off.

    Among equals, the earlier readings win.
    """
    doubtful = [number for number, change in enumerate(changes) if len(change.readings) > 1][:MAX_AMBIGUOUS]
    choices = [change.readings if n in doubtful else change.readings[:1] for n, change in enumerate(changes)]

    def faults(times: tuple[datetime, ...]) -> tuple[int, int]:
        count, is_off = 0, False
        for _, change in sorted(
            zip(times, changes, strict=True), key=lambda each: (each[0], not each[1].is_off)
        ):
            count, is_off = count + (change.is_off == is_off), change.is_off
        return count, sum(time != change.readings[0] for time, change in zip(times, changes, strict=True))

    return list(min(product(*choices), key=faults))
