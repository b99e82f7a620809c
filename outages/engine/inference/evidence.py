"""Reports from meters and customers, and how they stand to the times for which supply is known to be off."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from outages.engine.tracking.area import ServiceArea
from outages.engine.tracking.interruptions import MIN_SUPPLY_S, unbroken
from outages.engine.tracking.records import NEVER, Windows

CALL, GASP, POWER_UP = "call", "last_gasp", "power_up"
CUSTOMER, LOAD = 0, 1  # whom a report speaks for
LEVELS = (CUSTOMER, LOAD)

Sender = tuple[int, int]  # a point, and a customer of it or 0 for its whole load
Times = tuple[float, float]
# A stray report contradicts what is known. A late call came just after supply was back.
Standing = Literal["explained", "unexplained", "stray", "late"]


class Report(NamedTuple):
    at: float
    kind: str
    point: int
    customer: int  # 0 if it speaks for the whole load
    id: int

    @property
    def sender(self) -> Sender:
        return self.point, self.customer


@dataclass(eq=False, slots=True)
class Burst:
    """Reports of one kind from one point at about one time. A call is always alone."""

    at: float
    kind: str
    point: int
    level: int
    reports: list[Report]
    senders: frozenset[Sender]
    standing: Standing = "unexplained"
    off: Times | None = None  # the known time without supply that it tells of
    sequels: int = (
        0  # its senders who have said since they were last on, with no known cause, that they are off
    )
    is_again: bool = False  # its meters had gone off and come back just before


@dataclass(slots=True)
class Turnout:
    """By level: how many could have reported a time without supply, and how many did."""

    exposed: list[int] = field(default_factory=lambda: [0, 0])
    gasps: list[int] = field(default_factory=lambda: [0, 0])
    power_ups: list[int] = field(default_factory=lambda: [0, 0])
    accounts: int = 0
    calls: int = 0  # from those

    @property
    def is_silent(self) -> bool:
        """Whether hardly any of those who said that they were off have said that they are back."""
        return sum(self.gasps) > 4 * sum(self.power_ups)

    def count(self, reports: Iterable[Report]) -> None:
        """Count each sender once. A power-up that a last gasp follows is not counted."""
        gasped, back, called = set[int](), set[int](), set[int]()
        for report in sorted(reports):
            if report.kind == GASP:
                gasped.add(report.customer)
                back.discard(report.customer)
            else:
                (called if report.kind == CALL else back).add(report.customer)
        self.gasps = [len(gasped - {0}), 0 in gasped]
        self.power_ups = [len(back - {0}), 0 in back]
        self.calls = len(called - {0})

    def add(self, other: "Turnout") -> None:
        self.accounts, self.calls = self.accounts + other.accounts, self.calls + other.calls
        for level in LEVELS:
            self.exposed[level] += other.exposed[level]
            self.gasps[level] += other.gasps[level]
            self.power_ups[level] += other.power_ups[level]


class Evidence:
    def __init__(self, area: ServiceArea, reports: Iterable[Report], windows: Windows) -> None:
        self.area, self.windows = area, windows
        self.bursts: dict[int, list[Burst]] = defaultdict(list)  # by point, in order
        self.of_sender: dict[Sender, list[Report]] = defaultdict(list)
        self.heard: set[tuple[str, int]] = set()  # the kinds and levels that this utility is seen to send
        alike = defaultdict(list)
        for report in sorted(reports):
            self.of_sender[report.sender].append(report)
            alike[report.point, report.kind, CUSTOMER if report.customer else LOAD].append(report)
        for (point, kind, level), own in alike.items():
            self.heard.add((kind, level))
            for group in ([each] for each in own) if kind == CALL else self._spells(own):
                senders = frozenset(each.sender for each in group)
                self.bursts[point].append(
                    Burst(group[len(group) // 2].at, kind, point, level, group, senders)
                )
                self.bursts[point][-1].is_again = kind == GASP and self._is_again(group[0])
        for bursts in self.bursts.values():
            bursts.sort(key=lambda burst: (burst.at, burst.kind, burst.level))
        self.off: dict[int, list[Times]] = {}  # by point
        self.turnout: dict[int, dict[Times, Turnout]] = {}

    def exposed(self, point: int, kind: str, level: int) -> int:
        """Return how many senders of the point could make such a report."""
        own = self.area.points[point]
        if level == LOAD:
            return int(self.area.points_of[own.load][0] == point)
        return own.accounts if kind == CALL else own.meters

    def know(self, known: Iterable[tuple[int, Times]], *, afresh: bool = False) -> None:
        """Take those points as off for those times, and weigh their reports again."""
        added: dict[int, list[Times]] = defaultdict(list, {point: [] for point in self.off} if afresh else {})
        for point, times in known:
            added[point].append(times)
        for point, own in added.items():
            self.off[point] = unbroken(own if afresh else [*own, *self.off.get(point, ())])
            exposed = [self.exposed(point, GASP, level) for level in LEVELS]
            accounts = self.exposed(point, CALL, CUSTOMER)
            turnout = self.turnout[point] = {
                times: Turnout(list(exposed), accounts=accounts) for times in self.off[point]
            }
            told: dict[Times, list[Report]] = defaultdict(list)
            for burst in self.bursts.get(point, ()):
                burst.standing, burst.off = self._standing(burst)
                is_early_return = (burst.standing, burst.kind, burst.level) == ("stray", POWER_UP, LOAD)
                if burst.off and (burst.standing == "explained" or is_early_return):
                    told[burst.off] += burst.reports
            for off, reports in told.items():
                turnout[off].count(reports)
            self._count_sequels(point)

    def is_off(self, point: int, at: float) -> bool:
        own = self.off.get(point, ())
        position = bisect_right(own, (at, NEVER))
        return bool(position) and at < own[position - 1][1]

    def is_momentary(self, times: Times) -> bool:
        return times[1] - times[0] <= self.windows.momentary_s

    def reports_of(self, sender: Sender, kind: str) -> Iterator[Report]:
        return (report for report in self.of_sender[sender] if report.kind == kind)

    def _spells(self, reports: list[Report]) -> Iterator[list[Report]]:
        """Group one point's reports of one kind by time, and keep a second last gasp apart from the first."""
        for group in _groups(reports, self.windows):
            again = [each for each in group if each.kind == GASP and self._is_again(each)]
            yield from filter(
                None, ([each for each in group if each not in again], again) if again else [group]
            )

    def _is_again(self, gasp: Report) -> bool:
        own, since = self.of_sender[gasp.sender], gasp.at - self.windows.same_event_s
        return len(own) > 2 and {each.kind for each in own if since <= each.at < gasp.at} >= {GASP, POWER_UP}

    def _count_sequels(self, point: int) -> None:
        waiting: set[Sender] = set()
        for burst in self.bursts.get(point, ()):
            burst.sequels = len(burst.senders & waiting) if burst.kind != GASP else 0
            if burst.kind == POWER_UP:
                waiting -= burst.senders
            elif burst.kind == GASP and burst.standing == "unexplained":
                waiting |= burst.senders

    def _gap_s(self, burst: Burst, off: Times) -> float | None:
        """Return how far the burst is from what that time without supply would cause, or None if too far."""
        (start, end), at, slack = off, burst.at, self.windows.same_event_s
        is_momentary = self.is_momentary(off)  # then it may have been several shots
        if burst.kind == CALL:
            return 0 if start - slack <= at <= end and not is_momentary else None
        if burst.kind == POWER_UP:  # meters take a while to rejoin their network
            first, last = start if is_momentary else end, end + max(slack, self.windows.momentary_s)
            return abs(at - end) if first - slack <= at <= last else None
        last = (end if is_momentary else start) + slack
        if burst.is_again:
            last = min(last, end + MIN_SUPPLY_S)
        return abs(at - start) if start - slack <= at <= last else None

    def _standing(self, burst: Burst) -> tuple[Standing, Times | None]:
        windows, at, known = self.windows, burst.at, self.off[burst.point]
        slack = windows.same_event_s
        near = [(gap_s, off) for off in known if (gap_s := self._gap_s(burst, off)) is not None]
        if near:
            return "explained", min(near)[1]
        for off in known:
            if burst.kind != CALL and off[0] <= at <= off[1]:
                return "stray", off
            grace_s = slack if self.is_momentary(off) else max(slack, windows.late_call_s)
            if burst.kind == CALL and off[0] <= at <= off[1] + grace_s:
                return "late", off
        return "unexplained", None


class Wave(NamedTuple):
    """Bursts of one kind from several points at about one time."""

    at: float
    bursts: list[Burst]

    def senders(self, level: int) -> int:
        return sum(len(burst.senders) for burst in self.bursts if burst.level == level)


def waves(bursts: Sequence[Burst], windows: Windows) -> list[Wave]:
    """Group bursts that are in order. A wave's time is the median, which a wrong clock does not move."""
    found = []
    for group in _groups(bursts, windows):
        times = sorted(report.at for burst in group for report in burst.reports)
        at = times[(len(times) - 1) // 2]
        found.append(Wave(at, [burst for burst in group if abs(burst.at - at) <= windows.same_event_s]))
        if rest := [burst for burst in group if abs(burst.at - at) > windows.same_event_s]:
            found += waves(rest, windows) if found[-1].bursts else [Wave(each.at, [each]) for each in rest]
    return sorted((wave for wave in found if wave.bursts), key=lambda wave: wave.at)


def shows_return(wave: Wave, reported: Counter[int], gasps: int, meters: int) -> bool:
    """Return whether the power-ups are enough to end an outage, and not a few stray ones.

    `reported` counts by point the senders who said that they were off, of whom `gasps` are meters.
    """
    count, points = wave.senders(CUSTOMER), {burst.point for burst in wave.bursts}
    if count >= max(2, meters / 2):
        return True
    is_most = 2 * sum(reported[point] for point in points) > reported.total()
    return is_most and count + wave.senders(LOAD) >= min(2, reported.total()) and 5 * count >= gasps


def _groups(items: Sequence, windows: Windows) -> Iterator[list]:
    group: list = []
    for item in items:
        if group and item.at - group[-1].at > windows.same_event_s / 2:
            yield group
            group = []
        group.append(item)
    if group:
        yield group
