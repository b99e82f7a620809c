"""Counting each customer once where outages overlap.

A customer's unbroken time without supply is one interruption, however many outages had a hand in it. All of
it belongs to the outage that first cut the customer off for longer than a moment.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

MIN_SUPPLY_S = 5  # less is a close onto a fault, and ends no interruption


class Off(NamedTuple):
    """A point, or one `customer` of it, without supply."""

    start: float
    end: float
    outage: int
    point: int
    customer: int = 0
    excepted: int = 0  # customers of the point who have an interruption of their own instead


def interruptions(spans: Iterable[Off], momentary_s: float) -> list[Off]:
    """Return the same time without supply, with no customer in two at once.

    A customer has one of its own only where that differs from its point's.
    """
    shared: dict[int, list[Off]] = defaultdict(list)
    personal: dict[tuple[int, int], list[Off]] = defaultdict(list)
    for span in spans:
        (personal[span.point, span.customer] if span.customer else shared[span.point]).append(span)
    netted = {point: list(_netted(own, momentary_s)) for point, own in shared.items()}
    found = []
    for (point, customer), own in personal.items():
        common = netted.get(point, [])
        for run in _netted([*own, *shared.get(point, ())], momentary_s):
            if not any(run[:2] == each[:2] for each in common):
                found.append(run._replace(customer=customer))
                common[:] = [
                    each._replace(excepted=each.excepted + 1) if run.start <= each.start <= run.end else each
                    for each in common
                ]
    return [*found, *(each for own in netted.values() for each in own)]


def unbroken(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the times in order, with those that touch joined."""
    runs: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if runs and start <= runs[-1][1] + MIN_SUPPLY_S:
            runs[-1] = (runs[-1][0], max(runs[-1][1], end))
        else:
            runs.append((start, end))
    return runs


def _netted(spans: list[Off], momentary_s: float) -> Iterator[Off]:
    spans = sorted(spans, key=lambda span: (span.start, -span.end, span.outage))
    for start, end in unbroken(span[:2] for span in spans):
        run = [span for span in spans if start <= span.start <= end]
        owner = next((span for span in run if span.end - span.start > momentary_s), run[0])
        yield Off(start, end, owner.outage, owner.point)
