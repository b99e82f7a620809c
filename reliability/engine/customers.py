"""The indices of IEEE 1366 that tell customers apart: CTAIDI, CAIFI, CEMIn, CELID and CEMSMIn.

A cohort is customers who share all their interruptions. One whose size has changed counts at its largest.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from reliability.engine.indices import Figures, ratio

NAMES = ("customers_interrupted", "ctaidi_minutes", "caifi", "cemi", "celid_s", "celid_t", "cemsmi")


class Experience(NamedTuple):
    """One interruption of a cohort, or one momentary event."""

    cohort: Hashable
    customers: int
    sustained_minutes: float  # 0 if it was only momentary


@dataclass(frozen=True, slots=True)
class Limits:
    interruptions: int = 3  # the n of CEMIn and CEMSMIn
    single_hours: float = 4.0  # of CELID-s
    total_hours: float = 6.0  # of CELID-t


def customer_indices(experiences: Iterable[Experience], served: float | None, limits: Limits) -> Figures:
    """Every limit is inclusive: n or more interruptions, so many hours or more."""
    customers: dict[Hashable, int] = defaultdict(int)
    durations: dict[Hashable, list[float]] = defaultdict(list)
    interruptions, customer_minutes = 0, 0.0
    for cohort, count, minutes in experiences:
        customers[cohort] = max(customers[cohort], count)
        durations[cohort].append(minutes)
        interruptions += count if minutes else 0
        customer_minutes += count * minutes

    def count_of(qualifies: Callable[[list[float]], bool]) -> int:
        return sum(customers[cohort] for cohort, minutes in durations.items() if qualifies(minutes))

    interrupted = count_of(any)
    return {
        "customers_interrupted": interrupted,
        "ctaidi_minutes": ratio(customer_minutes, interrupted),
        "caifi": ratio(interruptions, interrupted),
        "cemi": ratio(count_of(lambda each: sum(map(bool, each)) >= limits.interruptions), served),
        "celid_s": ratio(count_of(lambda each: max(each) >= 60 * limits.single_hours), served),
        "celid_t": ratio(count_of(lambda each: sum(each) >= 60 * limits.total_hours), served),
        "cemsmi": ratio(count_of(lambda each: len(each) >= limits.interruptions), served),
    }
