"""Weighing the hypothesis that one zone went off at one time."""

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
    LEVELS,
    LOAD,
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
UNSEEN_DECAY_S = 2 * 3600


class Hint(NamedTuple):
    """Other word that a device was open: a relay's record of that moment, or somebody seeing it later."""

    at: float
    is_timed: bool


class Start(NamedTuple):
    at: float
    gasps: Wave | None = None
    within: Times | None = None  # the known time without supply in which it is taken to have happened
    is_timed: bool = True  # else it is only the time of the first call


@dataclass(eq=False)
class Hypothesis:
    zone: Zone
    start: Start
    end: float = NEVER
    close: Close | None = None
    weight: float = 0
    claims: dict[Hashable, float] = field(default_factory=dict)  # what it explains, and how much each weighs
    senders: set[Sender] = field(default_factory=set)
    is_whole: bool = True  # no later hypothesis has taken any of its claims

    def claim(self, what: Hashable, weight: float) -> None:
        self.claims[what] = weight
        self.weight += weight


@dataclass
class Context:
    evidence: Evidence
    closes: dict[Switch, list[Close]]
    hints: dict[Switch, list[Hint]]
    reporting: set[Switch]  # the devices that are known to tell of their trips
    calling: list[odds.Calling]  # by level
    horizon: float  # up to which calls have been heard
    returns: dict[float, Turnout] = field(default_factory=dict)  # of all points, by the time of their return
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
        self.power_ups = waves(
            [b for b in bursts if b.kind == POWER_UP and b.standing != "stray"], self.windows
        )
        self.closes = (
            [c for c in context.closes.get(zone.switch, ()) if self._is_closed_by(c)] if zone.switch else []
        )
        self.hints = context.hints.get(zone.switch, []) if zone.switch else []
        self.meters = sum(evidence.exposed(point, GASP, CUSTOMER) for point in zone.points)
        self.outages: dict[float, tuple[Times, Turnout, list[int]]] = {}  # the known ones, by their end
        for point in zone.points:
            for off, turnout in evidence.turnout.get(point, {}).items():
                times, total, points = self.outages.setdefault(off[1], (off, Turnout(), []))
                self.outages[off[1]] = (max(times, off), total, points)
                total.add(turnout)
                points.append(point)

    def starts(self) -> Iterator[Start]:
        for wave in waves([burst for burst in self.unexplained if burst.kind == GASP], self.windows):
            yield Start(wave.at, wave)
        yield from (Start(hint.at) for hint in self.hints if hint.is_timed)
        for call in self.calls:
            earlier = (h for h in self.context.accepted.get(call.point, ()) if h.start.at < call.at)
            if call.standing == "unexplained" and not any(call in each.claims for each in earlier):
                yield Start(call.at, is_timed=False)
        for off, turnout, points in self.outages.values():
            if off[1] < NEVER and 2 * len(points) > len(self.zone.points) and self._may_outlast(off, turnout):
                yield Start(off[0], within=off)

    def weigh(self, start: Start) -> Hypothesis | None:
        """Return None where too little speaks for it to be considered."""
        found = Hypothesis(self.zone, start)
        if start.gasps:
            gasps = start.gasps.bursts
        else:
            gasps = [each for each in self.gasps if abs(each.at - start.at) <= self.slack]
        power_ups = self._end(found, gasps)
        prior = odds.opening(self.zone.faults_a_year)
        found.weight = -prior - odds.UNREPORTED_TRIP * (self.zone.switch in self.context.reporting)
        if not start.within:
            self._weigh_wave(found, GASP, start.at, gasps)
        self._weigh_calls(found)
        if power_ups is not None:
            self._weigh_wave(found, POWER_UP, found.end, power_ups)
        is_told = bool(found.senders)
        self._weigh_returns(found, gasps)
        self._weigh_live_meters(found)
        is_hinted = self._weigh_hints(found, prior)
        is_closed = found.close is not None and found.close.is_unexpected
        if is_closed:
            found.claim(found.close, odds.UNSEEN_OPENING + odds.SAME_END)
            found.weight -= odds.OTHER_PHASES * (found.close.phases not in self.zone.phase_sets)  # type: ignore[union-attr]
        if start.within:
            found.weight += odds.WITHIN_AN_OUTAGE + (0 if is_told else self._untold(found, start.within))
        return found if self._is_supported(found, is_hinted, is_closed) else None

    def _is_supported(self, found: Hypothesis, is_hinted: bool, is_closed: bool) -> bool:
        """One sender's word never puts its neighbours off, nor one load's its neighbours."""
        within, points = found.start.within, self.evidence.area.points
        if is_closed and within and not self.evidence.is_momentary(within):
            return True
        if is_closed or is_hinted:
            return bool(found.senders)
        if not self.zone.is_nearest:
            return False
        heard = {points[point].load for point, _ in found.senders}
        if len(heard) == 1 and all(points[point].load in heard for point in self.zone.points):
            return len(found.senders) > 1 or (bool(within) and not min(found.senders)[1])
        return len(heard) > 1

    def _may_outlast(self, off: Times, turnout: Turnout) -> bool:
        """Whether anything suggests that the zone stayed off after that time without supply."""
        if sum(turnout.gasps) > 4 * sum(turnout.power_ups):
            return True
        if sum(turnout.power_ups) > 1 + self.meters / 10:
            return False
        if any(off[1] < call.at <= off[1] + self.windows.roll_up_s for call in self.calls):
            return True
        later = [burst.at for burst in self.unexplained if burst.kind == POWER_UP]
        later += [close.at for close in self.closes if close.is_unexpected]
        return any(off[1] < at <= off[1] + MAX_UNSEEN_S for at in later)

    def _is_closed_by(self, close: Close) -> bool:
        """Whether it fits the zone. A close that names no phases may have been of any."""
        return close.phases == ALL or close.phases in self.zone.phase_sets

    def _end(self, found: Hypothesis, gasps: Sequence[Burst]) -> list[Burst] | None:
        """Set the end, and return the power-ups of that time; None if there was no occasion for any."""
        since = found.start.within[1] if found.start.within else found.start.at
        found.close = next((close for close in self.closes if close.at > since), None)
        found.end = found.close.at if found.close else NEVER
        reported: Counter[int] = Counter()
        for burst in gasps:
            reported[burst.point] += len(burst.senders)
        from_meters = sum(len(burst.senders) for burst in gasps if burst.level == CUSTOMER)
        calls = [call for call in reversed(self.calls) if call.at >= found.start.at]
        for wave in self.power_ups:
            if wave.at >= found.end - self.slack:
                break
            while calls and calls[-1].at < wave.at:
                reported[calls.pop().point] += 1
            is_later = wave.at > since + self.slack * bool(found.start.within)
            if is_later and shows_return(wave, reported, from_meters, self.meters):
                found.close, found.end = None, wave.at
                return wave.bursts if any(each.standing == "unexplained" for each in wave.bursts) else None
        if found.close is None:
            return None
        near = (
            wave for wave in self.power_ups if -self.slack <= wave.at - found.end <= self.windows.momentary_s
        )
        return [burst for wave in near for burst in wave.bursts]

    def _weigh_wave(self, found: Hypothesis, kind: str, at: float, bursts: Sequence[Burst]) -> None:
        """Weigh the last gasps of its start, or the power-ups of its end, and the silence of the others."""
        new = [burst for burst in bursts if burst.standing == "unexplained"]
        heard = {burst.point for burst in new}
        moment = at - self.slack if kind == GASP else at + self.slack
        exposed = [p for p in self.zone.points if p in heard or not self._is_off_anyway(p, at, moment)]
        for burst in new:
            again = len(burst.senders & found.senders) if kind == POWER_UP else 0
            found.claim(burst, odds.SAME_END * again + odds.LONE_REPORT * (len(burst.senders) - again))
        for burst in new:
            found.senders |= burst.senders
        for level in LEVELS:
            if (GASP, level) in self.evidence.heard or (
                level == LOAD and (kind, LOAD) in self.evidence.heard
            ):
                count = sum(len(burst.senders) for burst in new if burst.level == level)
                found.weight -= odds.pattern(
                    count, sum(self.evidence.exposed(p, kind, level) for p in exposed)
                )
        found.weight -= odds.SAME_END * (kind == POWER_UP)

    def _is_off_anyway(self, point: int, at: float, moment: float) -> bool:
        if self.evidence.is_off(point, at):
            return True
        for other in self.context.accepted.get(point, ()):
            if other.start.at < min(at, moment) and max(at, moment) < other.end:
                return True
        return False

    def _weigh_calls(self, found: Hypothesis) -> None:
        within, evidence = found.start.within, self.evidence
        since = within[1] if within else found.start.at
        callers: list[set[Sender]] = [set(), set()]
        for call in self.calls:
            (sender,) = call.senders
            if not since <= call.at <= found.end or sender in callers[call.level]:
                continue
            if any(call.at < up.at < found.end - self.slack for up in evidence.reports_of(sender, POWER_UP)):
                continue  # it was back sooner, so its trouble was its own
            weight = self.context.calling[call.level].call(call.at - since)
            weight -= odds.LATE_CALL * (call.standing == "late")
            is_known = sender in found.senders  # it tells nothing new of a meter that has gasped
            found.claim(call, min(weight, odds.SAME_END) if is_known else weight)
            callers[call.level].add(sender)
        found.senders.update(*callers)
        if within and not evidence.is_momentary(within) and not any(callers):
            return  # those who would call have done so during the larger outage
        for level in (each for each in LEVELS if (CALL, each) in evidence.heard):
            calling, until = self.context.calling[level], min(found.end, self.context.horizon)
            until = min(
                [until, *(off[0] for off, _, _ in self.outages.values() if self._stops_calls(off, since))]
            )
            exposed = sum(evidence.exposed(point, CALL, level) for point in self.zone.points)
            found.weight -= calling.pattern(len(callers[level]), exposed * calling.by_then(until - since))

    def _stops_calls(self, off: Times, since: float) -> bool:
        """Calls during a larger outage are put down to that one."""
        is_whole = 2 * len(self.outages[off[1]][2]) > len(self.zone.points)
        return is_whole and off[0] > since and not self.evidence.is_momentary(off)

    def _weigh_returns(self, found: Hypothesis, gasps: Sequence[Burst]) -> None:
        """Weigh what its meters said each time that supply came back around it."""
        for back, (off, turnout, points) in self.outages.items():
            if found.start.at <= back < found.end - self.slack and back < NEVER:
                is_momentary = self.evidence.is_momentary(off)
                weight = odds.staying_off(turnout, self.context.returns[back], is_momentary=is_momentary)
                if weight <= 0:
                    found.weight += weight
                    continue
                for point in points:
                    found.claim((point, back), weight / len(points))
                if off == found.start.within:
                    found.senders.update(*(burst.senders for burst in gasps))

    def _weigh_live_meters(self, found: Hypothesis) -> None:
        live = {
            (burst.point, burst.level)
            for burst in self.unexplained
            if found.start.at + self.slack < burst.at < found.end - self.slack and burst not in found.claims
        }
        found.weight -= sum(odds.LIVE_LOAD if level == LOAD else odds.LIVE_METER for _, level in live)

    def _weigh_hints(self, found: Hypothesis, prior: float) -> bool:
        for hint in self.hints:
            lead_s = hint.at - found.start.at
            if abs(lead_s) <= self.slack if hint.is_timed else lead_s >= 0 and hint.at <= found.end:
                found.claim((self.zone.switch, hint), prior + (odds.WITHIN_AN_OUTAGE if hint.is_timed else 0))
                return True
        return False

    def _untold(self, found: Hypothesis, within: Times) -> float:
        """Return the weight for having stayed off after a larger outage, though nobody has said so since."""
        if found.close is None or not found.close.is_unexpected:
            is_of_loads = any(not customer for _, customer in found.senders)
            return 0 if is_of_loads else -odds.SILENCE_ALONE
        # The device was open. Had it opened later, with the others on, some of its customers would have called.
        accounts = sum(self.evidence.exposed(point, CALL, CUSTOMER) for point in self.zone.points)
        expected = accounts * self.context.calling[CUSTOMER].share * ((CALL, CUSTOMER) in self.evidence.heard)
        return min(expected, odds.SAME_END) - (found.end - within[1]) / UNSEEN_DECAY_S
