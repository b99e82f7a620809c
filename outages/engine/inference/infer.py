"""The one place where outages are inferred: from the facts and the reports to incidents.

Only the times at which things happened count, never the order in which we heard of them. Evidence ranks as
staff, SCADA, meters and calls together, then fault records' predictions.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from outages.engine.inference import odds
from outages.engine.inference.evidence import CALL, CUSTOMER, LEVELS, Evidence, Report
from outages.engine.inference.faults import Fault, place_faults
from outages.engine.inference.hypotheses import Context, Hint, Hypothesis
from outages.engine.inference.lone import lone_openings
from outages.engine.inference.returns import is_too_long, own_return, unseen_returns
from outages.engine.inference.search import search, tree_before
from outages.engine.inference.zones import zones_of
from outages.engine.tracking.area import ServiceArea
from outages.engine.tracking.openings import TRIPS, Close, reopened
from outages.engine.tracking.records import BY_METERS, NEVER, Carried, Opening, Resupply, Windows
from outages.engine.tracking.sweep import Swept, sweep

LOAD_CALL_SHARE = 0.5  # of loads, where calls name a whole load


@dataclass
class Facts:
    """All that is known of an area from `since` on."""

    area: ServiceArea
    windows: Windows = field(default_factory=Windows)
    call_share: float = 0.15
    since: float = -NEVER
    openings: list[Opening] = field(default_factory=list)  # logged, held, or predicted before `since`
    closes: list[Close] = field(default_factory=list)
    pins: dict[int, int] = field(default_factory=dict)  # the outage that staff have given each operation
    resupplies: list[Resupply] = field(default_factory=list)
    carried: list[Carried] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


@dataclass
class Inferred:
    swept: Swept
    opening_of_fault: dict[int, Opening]
    set_aside: dict[int, str]  # why, by report


def infer(facts: Facts) -> Inferred:
    """Lay the predicted openings over the facts. The ends of the facts' openings are filled in."""
    return _Inference(facts).run()


class _Inference:
    def __init__(self, facts: Facts) -> None:
        self.facts, self.windows = facts, facts.windows
        self.evidence = Evidence(facts.area, facts.reports, facts.windows)
        self.openings, self.resupplies = list(facts.openings), list(facts.resupplies)
        self.closes: dict[Switch, list[Close]] = defaultdict(list)
        for close in facts.closes:
            self.closes[close.switch].append(close)

    def run(self) -> Inferred:
        swept = self._settle(list(self.openings))
        found = search(self._context(), swept.trees) if self.facts.reports or self.facts.closes else []
        self.openings += _bridged(map(_opening_of, found), self.windows)
        set_aside: dict[int, str] = {}
        of_loads = [each for each in lone_openings(self.evidence, self.openings, {}) if not each.customer]
        placed = place_faults(self.facts.faults, [*self.openings, *of_loads], self.evidence, swept.trees)
        if own := [each for each in dict.fromkeys(placed.values()) if each not in self.openings]:
            self.openings += own
            swept = self._settle([each for each in own if each.source == "locator"])
        self.openings += list(lone_openings(self.evidence, self.openings, set_aside))
        for opening in (each for each in self.openings if each.basis == "predicted" and not each.row):
            self._name_device(opening, swept)
        return Inferred(self._sweep(), placed, set_aside)

    def _sweep(self) -> Swept:
        pins = self.facts.pins
        for opening in (each for each in self.openings if each.key and not each.row):
            keys = (opening.key, *(each.key for each in opening.repeats))
            opening.outage = next((pins[key] for key in keys if key in pins), 0)
            opening.is_passive = opening.is_passive and not opening.outage
        return sweep(self.facts.area, self.openings, self.resupplies, self.facts.since, self.facts.carried)

    def _settle(self, openings: list[Opening]) -> Swept:
        """Find the ends of those openings, and let the evidence know who was off."""
        for opening in openings:
            self._end_by_close(opening)
        swept = self._sweep()
        while openings:
            count, later = len(self.resupplies), [self._end_by_meters(each, swept) for each in openings]
            if len(self.resupplies) > count or any(each.is_end_inferred for each in openings):
                self.openings = [
                    each for each in self.openings if not (each.end < NEVER and is_too_long(each))
                ]
                self.openings += filter(None, later)
                swept = self._sweep()
            openings = [each for each in later if each]
        spans = (span for incident in swept.incidents for span in incident.spans if not span.customer)
        self.evidence.know(((span.point, (span.start, span.end)) for span in spans), afresh=True)
        return swept

    def _end_by_close(self, opening: Opening) -> None:
        if opening.basis == "logged" or opening.switch is None:
            return
        closes = self.closes[opening.switch]
        for position, close in enumerate(closes):
            if (
                opening.start < close.at <= opening.end + self.windows.roll_up_s
                and close.phases & opening.phases
            ):
                closes[position] = close._replace(is_unexpected=False)
                if opening.end == NEVER:
                    opening.end, opening.end_key, opening.is_end_inferred = close.at, close.key, True
                return

    def _end_by_meters(self, opening: Opening, swept: Swept) -> Opening | None:
        """Return the rest of a logged opening, if it was closed unseen and then opened again."""
        incident = swept.incident_of.get(opening)
        if incident is None or (opening.is_end_stated and opening.basis != "logged"):
            return None
        if opening.customer:
            closed_at = own_return(self.evidence, opening)
        else:
            start = max(opening.start, self.facts.since)
            tree = tree_before(swept.trees, start + 1e-3)
            own = self.facts.area.cut_off_by(tree, opening)
            off_until = {
                s.point: min(s.end, opening.end)
                for s in incident.spans
                if s.point in own and s.start <= start < s.end
            }
            closed_at, resupplies = unseen_returns(self.evidence, opening, off_until, tree)
            self.resupplies += resupplies
            if closed_at and any(until <= closed_at < opening.end for until in off_until.values()):
                # Some were back by switching, so the others too may have another supply than this switch.
                self.resupplies.append(Resupply(closed_at, frozenset(off_until), BY_METERS, opening=opening))
                return None
        if closed_at is None or (opening.is_end_stated and not reopened(opening, closed_at)):
            return None
        rest = reopened(opening, closed_at)
        opening.end, opening.end_key, opening.how, opening.is_end_inferred = closed_at, 0, BY_METERS, True
        opening.repeats = [repeat for repeat in opening.repeats if repeat.at <= closed_at]
        return rest

    def _context(self) -> Context:
        facts, hints = self.facts, defaultdict(list)
        for fault in (each for each in facts.faults if each.devices and each.opens_outage):
            hints[fault.device].append(Hint(fault.at, is_timed=True))
        for opening in self.openings:
            if (
                opening.switch
                and opening.basis == "logged"
                and opening.source == "staff"
                and opening.start >= facts.since
            ):
                hints[opening.switch].append(Hint(opening.start, is_timed=False))
        trips = defaultdict(list)
        for opening in (each for each in self.openings if each.switch and each.source in TRIPS):
            trips[opening.switch].append(opening.start)
        # A meter's clock may be hours ahead, so only calls and the log tell how late it is.
        times = [
            *(each.at for each in facts.reports if each.kind == CALL),
            *(each.at for each in facts.closes),
        ]
        horizon = max([*times, *(each.start for each in self.openings)], default=facts.since)
        calling = [self._calling(level, horizon) for level in LEVELS]
        return Context(self.evidence, self.closes, hints, dict(trips), calling, horizon)

    def _calling(self, level: int, horizon: float) -> odds.Calling:
        """Estimate how many call from how many have during the outages that are known."""
        evidence, share = self.evidence, self.facts.call_share if level == CUSTOMER else LOAD_CALL_SHARE
        by_then = odds.Calling(1, 1, self.windows).by_then
        calls, exposed = 0, 0.0
        for point, own in evidence.off.items():
            for off in (
                each for each in own if each[0] >= self.facts.since and not evidence.is_momentary(each)
            ):
                bursts = (
                    b
                    for b in evidence.bursts.get(point, ())
                    if (b.kind, b.level, b.off) == (CALL, level, off)
                )
                calls += len({burst.senders for burst in bursts})
                exposed += evidence.exposed(point, CALL, level) * by_then(min(off[1], horizon) - off[0])
        return odds.Calling.estimated(share, calls, exposed, self.windows)

    def _name_device(self, opening: Opening, swept: Swept) -> None:
        """A load that is alone beyond a device is off by that device."""
        if opening.switch or opening.customer:
            return
        area, tree = self.facts.area, tree_before(swept.trees, opening.start)
        points = area.cut_off_by(tree, opening)
        for zone in zones_of(area, tree):
            if len(zone.points) > len(points):
                break
            if zone.points == points and zone.is_nearest and zone.switch:
                opening.switch, opening.load, opening.phases = zone.switch, "", zone.phases
                self._end_by_close(opening)


def _opening_of(found: Hypothesis) -> Opening:
    zone, close = found.zone, found.close
    return Opening(
        basis="predicted",
        source="meters" if found.start.is_timed else "calls",
        start=found.start.at,
        end=found.end,
        switch=zone.switch,
        load=zone.load,
        phases=close.phases if close and close.phases != ALL else zone.phases,
        how="" if close or found.end == NEVER else BY_METERS,
        end_key=close.key if close else 0,
        is_end_inferred=found.end < NEVER,
    )


def _bridged(openings: Iterable[Opening], windows: Windows) -> Sequence[Opening]:
    """Pass over a close onto the fault, which meters tell of as a power-up and a last gasp."""
    last: dict[object, Opening] = {}
    kept = []
    for opening in sorted(openings, key=lambda each: each.start):
        before = last.get(place := (opening.switch, opening.load, opening.phases))
        if before and opening.start - before.end <= windows.failed_close_s and opening.end >= before.end:
            before.end, before.end_key, before.how = opening.end, opening.end_key, opening.how
            before.is_end_inferred = opening.is_end_inferred
        else:
            kept.append(opening)
            last[place] = opening
    return kept
