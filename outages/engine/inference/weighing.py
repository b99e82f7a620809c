"""Weighing a hypothesis: the reports that it explains, against its rarity and the silence that it leaves."""

import math
from collections.abc import Hashable, Mapping, Sequence

from outages.engine.inference import odds
from outages.engine.inference.evidence import (
    CALL,
    CUSTOMER,
    GASP,
    LEVELS,
    LOAD,
    POWER_UP,
    Burst,
    Sender,
    Times,
)
from outages.engine.inference.hypotheses import Case, Hypothesis, Start
from outages.engine.tracking.records import NEVER

UNSEEN_DECAY_S = 2 * 3600  # in which a repair after a larger outage becomes less likely to be part of it


def weigh(case: Case, start: Start) -> Hypothesis | None:
    """Return the hypothesis with its weight, or None where too few speak for it to be considered."""
    found = case.hypothesis(start)
    return None if case.is_refuted(found) else _Scales(case, found).weigh()


class _Scales:
    def __init__(self, case: Case, found: Hypothesis) -> None:
        self.case, self.found, self.zone = case, found, case.zone
        self.context, self.evidence, self.slack = case.context, case.evidence, case.slack

    def weigh(self) -> Hypothesis | None:
        found, within = self.found, self.found.start.within
        prior = odds.opening(self.zone.faults_a_year)
        found.weight = -prior - odds.UNREPORTED_TRIP * (self.zone.switch in self.context.trips)
        if found.end == NEVER:
            found.weight -= odds.still_open(self.context.horizon - found.alone_from)
        if not within:
            self._wave(GASP, found.start.at, found.gasps)
        if found.power_ups is not None:
            self._wave(POWER_UP, found.end, found.power_ups)
            found.weight -= odds.SAME_END
        self._calls()
        is_told = bool(found.senders)
        self._silence()
        self._live_meters()
        is_hinted, is_closed = self._hint(prior), self._close(prior)
        if within:
            found.weight += odds.WITHIN_AN_OUTAGE + (0 if is_told else self._untold(within, is_closed))
        return found if self._is_supported(is_hinted, is_closed) else None

    def _claim(self, weights: Mapping[Hashable, float], cost: float = 0) -> None:
        """Add what it explains, each with its share of the weight against the pattern."""
        total = sum(weights.values())
        self.found.weight += total - cost
        kept = max(1 - cost / total, 0) if total > 0 else 0
        self.found.claims |= {claim: weight * kept for claim, weight in weights.items()}

    def _wave(self, kind: str, at: float, bursts: Sequence[Burst]) -> None:
        """Weigh the last gasps of its start, or the power-ups of its end, and the silence of the others."""
        new, heard = [burst for burst in bursts if burst.standing == "unexplained"], self.evidence.heard
        speaking = {burst.point for burst in new}
        exposed = [p for p in self.zone.points if p in speaking or not self._is_off_anyway(p, at, kind)]
        cost = 0.0
        for level in LEVELS:
            # A crew's word that one customer is back does not show that meters tell of their return.
            if (GASP, level) in heard or (level == LOAD and (kind, LOAD) in heard):
                count = sum(len(burst.senders) for burst in new if burst.level == level)
                senders = sum(self.evidence.exposed(point, kind, level) for point in exposed)
                is_mute = (kind, level, count) == (GASP, CUSTOMER, 0) and senders >= odds.MANY_METERS
                cost += odds.pattern(count, senders) + self._against_no_gasps() * is_mute
        self._claim({burst: odds.reports(len(burst.senders), burst.sequels) for burst in new}, cost)
        self.found.senders.update(*(burst.senders for burst in new))

    def _against_no_gasps(self) -> float:
        """Return more where the same meters show by their power-ups that they can be heard."""
        return odds.NO_GASPS * math.log(
            math.e + sum(len(each.senders) for each in self.found.power_ups or ())
        )

    def _is_off_anyway(self, point: int, at: float, kind: str) -> bool:
        first, last = (at, at + self.slack) if kind == POWER_UP else (at - self.slack, at)
        others = self.context.accepted.get(point, ())
        return self.evidence.is_off(point, at) or any(h.start.at < first and last < h.end for h in others)

    def _calls(self) -> None:
        found, since = self.found, self.found.alone_from
        within = found.start.within
        for level in (each for each in LEVELS if (CALL, each) in self.evidence.heard):
            calling, callers = self.context.calling[level], self._callers(level)
            if within and not callers and not self.evidence.is_momentary(within):
                continue  # those who would call have done so during the larger outage
            weights: dict[Hashable, float] = {}
            for call in callers.values():
                weight = calling.call(call.at - since) - odds.LATE_CALL * (call.standing == "late")
                weights[call] = max(min(weight, odds.SAME_END) if call.sequels else weight, 0)
            calling_from = {point for point, _ in callers}
            points = (
                p
                for p in self.zone.points
                if p in calling_from or within or not self._is_off_anyway(p, since, CALL)
            )
            exposed = sum(self.evidence.exposed(point, CALL, level) for point in points)
            had_time = exposed * calling.by_then(self._calling_s())
            cost = calling.pattern(len(callers), had_time)
            if within and not self.evidence.is_momentary(within):
                cost = min(cost, calling.pattern_of_few(len(callers), had_time))
            self._claim(weights, cost)
            found.senders.update(callers)

    def _callers(self, level: int) -> dict[Sender, Burst]:
        """Return each sender's first call. One who was back sooner had a trouble of their own."""
        found, first = self.found, {}
        for call in reversed(self.case.calls):
            if call.level == level and found.alone_from <= call.at <= found.end:
                (sender,) = call.senders
                power_ups = self.evidence.reports_of(sender, POWER_UP)
                if not any(call.at < each.at < found.end - self.slack for each in power_ups):
                    first[sender] = call
        return first

    def _calling_s(self) -> float:
        """Return for how long calls can have come. Those during a larger outage are put down to that one."""
        since, case = self.found.alone_from, self.case
        larger = (each for each in case.known.values() if not self.evidence.is_momentary(each.times))
        starts = (each.times[0] for each in larger if each.times[0] > since and case.is_mostly_in(each))
        # Even the first calls show by where they come from how far an outage reaches.
        return max(min(self.found.end, self.context.horizon, *starts) - since, case.windows.roll_up_s / 4)

    def _silence(self) -> None:
        """Weigh what its meters said each time that supply went off or came back around it."""
        found, context = self.found, self.context
        for (off, back), turnout, points in self.case.known.values():
            if found.start.at + self.slack < off < found.end:
                weight = odds.off_already(turnout, context.starts[off])
                if (CALL, CUSTOMER) in self.evidence.heard and not self.evidence.is_momentary((off, back)):
                    calling = context.calling[CUSTOMER]
                    share = calling.share * calling.by_then(min(back, context.horizon) - off)
                    weight += odds.not_calling(turnout.calls, share * turnout.accounts)
                self._either_way(weight, points, off)
            if found.start.at <= back < min(found.end - self.slack, NEVER):
                is_momentary = self.evidence.is_momentary((off, back))
                weight = odds.staying_off(turnout, context.returns[back], is_momentary=is_momentary)
                self._either_way(weight, points, back)
                if (weight > 0 or turnout.is_silent) and found.start.within and back == found.alone_from:
                    found.senders.update(*(burst.senders for burst in found.gasps))

    def _either_way(self, weight: float, points: list[int], at: float) -> None:
        if weight > 0:
            self._claim({(point, at): weight / len(points) for point in points})
        else:
            self.found.weight += weight

    def _live_meters(self) -> None:
        found = self.found
        during = (
            b for b in self.case.unexplained if found.start.at + self.slack < b.at < found.end - self.slack
        )
        live = {(burst.point, burst.level) for burst in during if burst not in found.claims}
        found.weight -= sum(odds.LIVE_LOAD if level == LOAD else odds.LIVE_METER for _, level in live)

    def _hint(self, prior: float) -> bool:
        found = self.found
        for hint in self.case.hints:
            at_its_start, during = (
                abs(hint.at - found.start.at) <= self.slack,
                found.start.at <= hint.at <= found.end,
            )
            if at_its_start if hint.is_timed else during:
                self._claim({(self.zone.switch, hint): prior + odds.WITHIN_AN_OUTAGE * hint.is_timed})
                return True
        return False

    def _close(self, prior: float) -> bool:
        if (close := self.found.close) is None or not close.is_unexpected:
            return False
        if self.found.start.within and all(self.evidence.is_off(p, close.at) for p in self.zone.points):
            return False  # it may as well have opened in that later outage
        self._claim({close: prior + odds.SAME_END + odds.UNEXPECTED_CLOSE})
        self.found.weight -= odds.OTHER_PHASES * (close.phases not in self.zone.phase_sets)
        return True

    def _untold(self, within: Times, is_closed: bool) -> float:
        """Return the weight for having stayed off after a larger outage, though nobody has said so since."""
        if not is_closed:
            return 0 if any(not customer for _, customer in self.found.senders) else -odds.SILENCE_ALONE
        # The device was open. Had it opened later, while the others were on, some would have called.
        accounts = sum(self.evidence.exposed(point, CALL, CUSTOMER) for point in self.zone.points)
        calls = accounts * self.context.calling[CUSTOMER].share * ((CALL, CUSTOMER) in self.evidence.heard)
        weight = min(calls, odds.MAX_MISSING_CALLS) - (self.found.end - within[1]) / UNSEEN_DECAY_S
        return weight - odds.UNEXPECTED_CLOSE - odds.WITHIN_AN_OUTAGE  # those speak for a later opening too

    def _is_supported(self, is_hinted: bool, is_closed: bool) -> bool:
        """One sender's word never puts its neighbours off, nor one load's word other loads."""
        senders, within, points = self.found.senders, self.found.start.within, self.evidence.area.points
        if is_closed and within and not self.evidence.is_momentary(within):
            return True
        if is_closed or is_hinted or not senders:
            return bool(senders)
        if not self.zone.is_nearest:
            return False
        heard = {points[point].load for point, _ in senders}
        if len(heard) > 1 or any(points[point].load not in heard for point in self.zone.points):
            return len(heard) > 1
        speaks_for_all = not min(senders)[1] or sum(points[each].customers for each in self.zone.points) == 1
        return len(senders) > 1 or (bool(within) and speaks_for_all)
