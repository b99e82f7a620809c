"""What goes into the tracking of outages, and what comes out. Times are seconds since 1970."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL

NEVER = math.inf  # the end of what has not ended
BY_METERS = "meters powered up"

Basis = Literal["logged", "held", "predicted"]


@dataclass(frozen=True, slots=True)
class Windows:
    momentary_s: float = 300
    same_event_s: float = 120  # also how far the senders' clocks may differ
    roll_up_s: float = 1800
    late_call_s: float = 600

    @property
    def failed_close_s(self) -> float:
        """A device that opens again this soon was closed onto the fault."""
        return self.same_event_s / 2


class Point(NamedTuple):
    """The customers of one load who are on the same phases, and so are always off together."""

    load: str  # in lower case
    phases: int
    customers: int
    accounts: int
    meters: int


class Repeat(NamedTuple):
    """An entry that opened a switch which was open already, or had been closed only for a moment."""

    at: float
    key: int
    source: str


@dataclass(eq=False, kw_only=True)
class Opening:
    """A time for which a switch was open, or a load or one customer was off by itself.

    It is logged, held (staff have stated it, but it is no operation), or predicted.
    """

    basis: Basis
    source: str
    start: float
    end: float = NEVER
    switch: Switch | None = None
    load: str = ""
    customer: int = 0
    phases: int = ALL  # of the switch, the load or the customer
    how: str = ""  # what ended it
    is_end_inferred: bool = False
    is_end_stated: bool = False  # by staff, whom no meter overrules
    key: int = 0  # the operation that began it
    end_key: int = 0
    row: int = 0  # the stored one that it was read from
    outage: int = 0  # the one that it must belong to
    is_passive: bool = False  # it shapes the network, but puts nobody in an outage
    momentary_operations: int = 0
    reach: int = 0  # how many points it cut off
    repeats: list[Repeat] = field(default_factory=list)


@dataclass(eq=False)
class Incident:
    """Openings with one cause, which become one outage."""

    outage: int = 0  # the one that it must be
    openings: list[Opening] = field(default_factory=list)
    spans: "list[Span]" = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Span:
    """A time for which an incident kept a point off, or one customer of it, whatever other incidents did."""

    point: int
    start: float
    end: float = NEVER
    customer: int = 0
    ended_by: Opening | None = None
    how: str = ""


class Resupply(NamedTuple):
    """Points that are back by some means that the log does not show, such as a generator."""

    at: float
    points: frozenset[int]
    how: str
    outage: int = 0  # which no longer keeps them off
    opening: Opening | None = None  # or the opening whose incident does not


class Carried(NamedTuple):
    """A point that an outage had off already when the time that is being worked out began."""

    outage: int
    point: int
    start: float
