"""Choosing the hypotheses that together explain the reports best.

Zones are taken smallest first. A larger one is accepted where it outweighs the smaller ones whose evidence it
would take. What is accepted then counts as known, and the search runs again for outages nested in it.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence

from feeders.engine.operations import Switch
from feeders.engine.tracing import SupplyTree
from outages.engine.inference.evidence import CALL, Burst, Evidence, Turnout
from outages.engine.inference.hypotheses import Case, Context, Hypothesis, Start
from outages.engine.inference.weighing import weigh
from outages.engine.inference.zones import Zone, zones_of
from outages.engine.tracking.records import NEVER

MAX_NESTING = 6
MIN_GAIN = 1e-6  # so that rounding decides nothing

Trees = Sequence[tuple[float, SupplyTree]]  # each from that time on


def tree_before(trees: Trees, at: float) -> SupplyTree:
    return trees[max(bisect_left(trees, at, key=lambda each: each[0]) - 1, 0)][1]


def search(context: Context, trees: Trees) -> list[Hypothesis]:
    """Return the hypotheses, and leave the evidence knowing of them."""
    evidence, found = context.evidence, []
    trees_of: dict[Zone, set[SupplyTree]] = defaultdict(set)
    for tree in dict.fromkeys(tree for _, tree in trees):
        for zone in zones_of(evidence.area, tree):
            trees_of[zone].add(tree)
    zones = sorted(trees_of, key=lambda zone: len(zone.points))
    changed: Collection[int] = range(len(evidence.area.points))
    for _ in range(MAX_NESTING):
        choice, suspect = _Choice(context), set(_suspect_points(context, changed))
        for zone in zones:
            if not suspect.isdisjoint(zone.points) or _is_named(zone, context, changed):
                case = Case(zone, context)
                choice.consider(
                    case, [s for s in case.starts() if tree_before(trees, s.at) in trees_of[zone]]
                )
        if not (accepted := choice.whole()):
            break
        for each in (each for each in accepted if not each.start.is_timed):
            each.start = each.start._replace(at=_first_call(each, accepted, evidence))
        found += accepted
        evidence.know((point, (each.start.at, each.end)) for each in accepted for point in each.zone.points)
        for close in filter(None, (each.close for each in accepted)):
            closes = context.closes[close.switch]
            closes[:] = [each._replace(is_unexpected=False) if each == close else each for each in closes]
        changed = {point for each in choice.all() for point in each.zone.points}
    return found


def _first_call(found: Hypothesis, accepted: list[Hypothesis], evidence: Evidence) -> float:
    """Return the time of the first of the calls that lead up to its start, which would else stand alone."""
    bursts = (burst for point in found.zone.points for burst in evidence.bursts.get(point, ()))
    calls = (each for each in bursts if (each.kind, each.standing) == (CALL, "unexplained"))
    start = found.start.at
    for call in sorted(calls, key=lambda each: -each.at):
        is_just_before = 0 < start - call.at <= evidence.windows.momentary_s
        if is_just_before and not any(call in each.claims for each in accepted):
            start = call.at
    return start


def _is_named(zone: Zone, context: Context, changed: Collection[int]) -> bool:
    closes = context.closes.get(zone.switch, ()) if zone.switch else ()
    return any(close.is_unexpected for close in closes) and any(point in changed for point in zone.points)


def _suspect_points(context: Context, among: Collection[int]) -> Iterator[int]:
    """Yield those with a report that nothing explains, or with meters that have not been heard again."""
    evidence = context.evidence
    for point in among:
        turnouts = (own for off, own in evidence.turnout.get(point, {}).items() if off[1] < NEVER)
        is_silent = any(own.is_silent for own in turnouts)
        if is_silent or any(
            each.standing in ("unexplained", "late") for each in evidence.bursts.get(point, ())
        ):
            yield point


class _Choice:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.of_switch: dict[Switch | None, list[Hypothesis]] = defaultdict(list)  # on any of its phases
        context.accepted.clear()
        context.starts, context.returns = defaultdict(Turnout), defaultdict(Turnout)
        for own in context.evidence.turnout.values():
            for off, turnout in own.items():
                context.starts[off[0]].add(turnout)
                context.returns[off[1]].add(turnout)

    def all(self) -> list[Hypothesis]:
        return list(dict.fromkeys(each for own in self.context.accepted.values() for each in own))

    def whole(self) -> list[Hypothesis]:
        """Those that have lost some of their evidence are weighed afresh in the next round."""
        whole = [each for each in self.all() if each.is_whole]
        return [each for each in whole if each.end < NEVER] or whole

    def consider(self, case: Case, starts: list[Start]) -> None:
        weighed = (weigh(case, start) for start in starts)
        candidates = [each for each in weighed if each and each.weight > 0]
        while candidates:
            losses = {each: self._losses(each) for each in candidates}
            gains = {each: _gain(each, own) for each, own in losses.items()}
            best = max(candidates, key=lambda each: (gains[each], -each.start.at))
            if gains[best] <= MIN_GAIN:
                return
            self._accept(best, losses[best])
            candidates = [
                c
                for c in candidates
                if gains[c] > MIN_GAIN and c.claims.keys().isdisjoint(best.claims) and c is not best
            ]

    def _losses(self, candidate: Hypothesis) -> dict[Hypothesis, set[Hashable]]:
        """Return the claims of accepted hypotheses that the candidate would take, or contradict."""
        windows, points = self.context.evidence.windows, candidate.zone.points
        found: dict[Hypothesis, set[Hashable]] = {}
        first, last, slack = candidate.start.at, candidate.end, windows.same_event_s

        def is_lost(claim: Hashable) -> bool:
            if isinstance(claim, Burst) and claim.point in points:
                margin = 0 if claim.kind == CALL else slack
                return claim in candidate.claims or first + margin < claim.at < last - margin
            return claim in candidate.claims

        def is_replaced(rival: Hypothesis) -> bool:
            if _is_same_place(rival, candidate) and (rival.end == last or NEVER in (rival.end, last)):
                return any(map(is_lost, rival.claims))
            # What is left of one that calls began just before would be no outage of its own.
            lead_s = slack if rival.start.is_timed or rival.end < NEVER else windows.roll_up_s
            is_inside = first - lead_s <= rival.start.at and (rival.end <= last + slack or rival.end == NEVER)
            return is_inside and rival.zone.points <= points

        near = (each for point in points for each in self.context.accepted.get(point, ()))
        for rival in dict.fromkeys((*near, *self.of_switch.get(candidate.zone.switch, ()))):
            if rival.weight > 0 and rival.start.at <= last and first <= rival.end:
                lost = set(rival.claims if is_replaced(rival) else filter(is_lost, rival.claims))
                found |= {rival: lost} if lost else {}
        return found

    def _accept(self, candidate: Hypothesis, losses: dict[Hypothesis, set[Hashable]]) -> None:
        for rival, claims in losses.items():
            rival.weight, rival.is_whole = rival.weight - _lost(rival, claims), False
            rival.claims = {claim: weight for claim, weight in rival.claims.items() if claim not in claims}
            if rival.weight <= 0:
                for point in rival.zone.points:
                    self.context.accepted[point].remove(rival)
        if candidate.zone.switch:
            self.of_switch[candidate.zone.switch].append(candidate)
        for point in candidate.zone.points:
            self.context.accepted[point].append(candidate)


def _is_same_place(one: Hypothesis, other: Hypothesis) -> bool:
    """Whether both open one device or load, which cannot then have opened twice."""
    return (one.zone.switch, one.zone.load) == (other.zone.switch, other.zone.load)


def _gain(candidate: Hypothesis, losses: dict[Hypothesis, set[Hashable]]) -> float:
    if candidate.end == NEVER and any(rival.close for rival in losses):
        return 0  # it is weighed again once that one is known
    return candidate.weight - sum(_lost(rival, claims) for rival, claims in losses.items())


def _lost(rival: Hypothesis, claims: set[Hashable]) -> float:
    if len(claims) == len(rival.claims):
        return rival.weight
    return min(math.fsum(rival.claims[claim] for claim in claims), rival.weight)
