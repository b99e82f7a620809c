"""The hypothesis that one zone went off at one time, and the times that are worth trying."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from outages.engine.inference import odds
from outages.engine.inference.evidence import (
    CALL,
    CUSTOMER,
    GASP,
    POWER_UP,
    Burst,
    Evidence,
    Sender,
    Times,
    Turnout,
    Wave,
    shows_return,
    waves,
)
from outages.engine.inference.zones import Zone
from outages.engine.tracking.openings import Close
from outages.engine.tracking.records import NEVER

MAX_UNSEEN_S = 24 * 3600  # after a larger outage, for which a zone can have stayed off with nobody telling
ONSET_CALLS = 3  # that follow a first call sooner than it followed the one before


class Hint(NamedTuple):
    """Other word that a device was open: a relay's record of that moment, or somebody seeing it later."""

    at: float
    is_timed: bool


class Start(NamedTuple):
    at: float
    gasps: Wave | None = None
    within: Times | None = None  # the known time without supply in which it is taken to have happened
    is_timed: bool = True  # else it is only the time of the first call


class Known(NamedTuple):
    """A known time without supply of some of a zone's points, and what their meters said of it."""

    times: Times
    turnout: Turnout
    points: list[int]


@dataclass(eq=False)
class Hypothesis:
    zone: Zone
    start: Start
    gasps: Sequence[Burst]  # of its start
    end: float = NEVER
    close: Close | None = None
    power_ups: Sequence[Burst] | None = None  # of its end; None if there was no occasion for any
    weight: float = 0
    claims: dict[Hashable, float] = field(default_factory=dict)  # what it explains, and what that weighs
    senders: set[Sender] = field(default_factory=set)
    is_whole: bool = True  # no later hypothesis has taken any of its claims

    @property
    def alone_from(self) -> float:
        """From when nothing else explains that its customers are off."""
        return self.start.within[1] if self.start.within else self.start.at


@dataclass
class Context:
    evidence: Evidence
    closes: dict[Switch, list[Close]]
    hints: dict[Switch, list[Hint]]
    trips: dict[Switch, list[float]]  # a device that has told of one is known to tell of them
    calling: list[odds.Calling]  # by level
    horizon: float  # up to which calls have been heard
    starts: dict[float, Turnout] = field(default_factory=dict)  # of all points, by when they went off
    returns: dict[float, Turnout] = field(default_factory=dict)  # and by when they came back
    accepted: dict[int, list[Hypothesis]] = field(default_factory=lambda: defaultdict(list))  # by point


class Case:
    """All that bears on one zone."""

    def __init__(self, zone: Zone, context: Context) -> None:
        self.zone, self.context = zone, context
        self.evidence = evidence = context.evidence
        self.windows, self.slack = evidence.windows, evidence.windows.same_event_s
        own = (burst for point in sorted(zone.points) for burst in evidence.bursts.get(point, ()))
        bursts = sorted(own, key=lambda burst: burst.at)
        self.gasps = [each for each in bursts if each.kind == GASP]
        self.calls = [each for each in bursts if each.kind == CALL and each.standing != "explained"]
        self.unexplained = [each for each in bursts if each.kind != CALL and each.standing == "unexplained"]
        power_ups = [each for each in bursts if each.kind == POWER_UP and each.standing != "stray"]
        self.power_ups = waves(power_ups, self.windows)
        # A close that names no phases may have been of any.
        self.closes = [
            each for each in self._all_closes() if each.phases == ALL or each.phases in zone.phase_sets
        ]
        self.hints = context.hints.get(zone.switch, []) if zone.switch else []
        self.meters = sum(evidence.exposed(point, GASP, CUSTOMER) for point in zone.points)
        self.known: dict[Times, Known] = {}
        for point in zone.points:
            for off, turnout in evidence.turnout.get(point, {}).items():
                known = self.known.setdefault(off, Known(off, Turnout(), []))
                known.turnout.add(turnout)
                known.points.append(point)

    def is_mostly_in(self, known: Known) -> bool:
        """Return whether most of the zone came back at the end of that time without supply."""
        points = sum(len(each.points) for each in self.known.values() if each.times[1] == known.times[1])
        return 2 * points > len(self.zone.points)

    def starts(self) -> Iterator[Start]:
        gasps = waves([burst for burst in self.unexplained if burst.kind == GASP], self.windows)
        yield from (Start(wave.at, wave) for wave in gasps)
        yield from (Start(hint.at) for hint in self.hints if hint.is_timed)
        for at in dict.fromkeys(self._first_calls()):
            if not any(abs(wave.at - at) <= self.slack for wave in gasps):
                yield Start(at, is_timed=False)
        latest = {known.times[1]: known for _, known in sorted(self.known.items())}
        for known in latest.values():
            if known.times[1] < NEVER and self.is_mostly_in(known) and self._may_outlast(known):
                off, back = known.times
                closed = [each.at for each in self._all_closes() if off < each.at <= back]
                if not closed or max(closed) < back - self.slack:
                    # Those who had supply meanwhile, and said nothing, are not put off for all that time.
                    yield Start(max([off, *closed]) if self._is_all_in(known) else back, within=known.times)

    def hypothesis(self, start: Start) -> Hypothesis:
        """Return it with its end, which is the first that the log or the meters show."""
        near = (each for each in self.gasps if abs(each.at - start.at) <= self.slack)
        found = Hypothesis(self.zone, start, start.gasps.bursts if start.gasps else list(near))
        found.close = next((close for close in self.closes if close.at > found.alone_from), None)
        if wave := self._return(found):
            found.close, found.end = None, wave.at
            if any(each.standing == "unexplained" for each in wave.bursts):
                found.power_ups = wave.bursts
        elif found.close:
            found.end, rejoin_s = found.close.at, self.windows.momentary_s
            own = (wave for wave in self.power_ups if -self.slack <= wave.at - found.end <= rejoin_s)
            found.power_ups = [burst for wave in own for burst in wave.bursts]
        return found

    def is_refuted(self, found: Hypothesis) -> bool:
        """Return whether the log shows the zone's device closed while it is taken to be open."""
        if (switch := self.zone.switch) is None:
            return False
        if any(found.start.at + self.slack < at <= found.end for at in self.context.trips.get(switch, ())):
            return True
        # A crew that replaces one phase of a fuse sees the others. Only meters can show that it left one.
        return not found.gasps and any(
            found.start.at < c.at < found.end - self.slack for c in self._all_closes()
        )

    def _all_closes(self) -> Sequence[Close]:
        return self.context.closes.get(self.zone.switch, ()) if self.zone.switch else ()

    def _return(self, found: Hypothesis) -> Wave | None:
        reported: Counter[int] = Counter()
        for burst in found.gasps:
            reported[burst.point] += len(burst.senders)
        gasps = sum(len(burst.senders) for burst in found.gasps if burst.level == CUSTOMER)
        calls = [call for call in reversed(self.calls) if call.at >= found.start.at]
        since = found.alone_from + self.slack * bool(found.start.within)
        for wave in self.power_ups:
            if found.close and wave.at >= found.close.at - self.slack:
                break
            while calls and calls[-1].at < wave.at:
                reported[calls.pop().point] += 1
            if wave.at > since and shows_return(wave, reported, gasps, self.meters):
                return wave
        return None

    def _first_calls(self) -> Iterator[float]:
        """Yield the times at which calls set in: after a lull or a close, or more densely than before."""
        times = [call.at for call in self.calls if call.standing == "unexplained"]
        for position, at in enumerate(times):
            before = times[position - 1] if position else -NEVER
            following = times[position + 1 : position + 1 + ONSET_CALLS]
            is_denser = bool(following) and at - before >= following[-1] - at
            is_closed = any(before <= close.at < at for close in self._all_closes())
            if is_denser or is_closed or at - before >= self.windows.roll_up_s:
                yield at

    def _is_all_in(self, known: Known) -> bool:
        """Return whether each point of the zone was known to be off at some moment of that time."""
        off, back = known.times
        during = (each for each in self.known.values() if each.times[0] < back and off < each.times[1])
        without_supply = set(known.points).union(*(each.points for each in during))
        return len(without_supply) == len(self.zone.points)

    def _may_outlast(self, known: Known) -> bool:
        """Return whether anything suggests that the zone stayed off after that time without supply."""
        back, turnout = known.times[1], known.turnout
        if turnout.is_silent:
            return True
        if sum(turnout.power_ups) > 1 + self.meters / 10:
            return False
        if any(back < call.at <= back + self.windows.roll_up_s for call in self.calls):
            return True
        later = [burst.at for burst in self.unexplained if burst.kind == POWER_UP]
        later += [close.at for close in self.closes if close.is_unexpected]
        return any(back < at <= back + MAX_UNSEEN_S for at in later)
