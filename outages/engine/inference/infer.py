"""The one place where outages are inferred: from the facts and the reports to incidents.

Only the times at which things happened count, never the order in which we heard of them. Staff and SCADA give
facts. Meters, calls and fault records are weighed against each other.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from outages.engine.inference import odds
from outages.engine.inference.endings import end_by_close, end_by_meters, is_too_long
from outages.engine.inference.evidence import CALL, CUSTOMER, LEVELS, Evidence, Report
from outages.engine.inference.faults import Fault, place_faults
from outages.engine.inference.hypotheses import Context, Hint, Hypothesis
from outages.engine.inference.lone import lone_openings
from outages.engine.inference.search import search, tree_before
from outages.engine.inference.zones import zones_of
from outages.engine.tracking.area import ServiceArea
from outages.engine.tracking.openings import TRIPS, Close
from outages.engine.tracking.records import BY_METERS, NEVER, Carried, Opening, Resupply, Windows
from outages.engine.tracking.sweep import FUSES, Swept, sweep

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
            end_by_close(opening, self.closes, self.windows)
        swept = self._sweep()
        while openings:
            count = len(self.resupplies)
            ends = (
                end_by_meters(each, self.evidence, swept, self.facts.since, self.resupplies)
                for each in openings
            )
            later = list(filter(None, ends))
            if len(self.resupplies) > count or any(each.is_end_inferred for each in openings):
                self.openings = [*(each for each in self.openings if not is_too_long(each)), *later]
                swept = self._sweep()
            openings = later
        spans = (span for incident in swept.incidents for span in incident.spans if not span.customer)
        self.evidence.know(((span.point, (span.start, span.end)) for span in spans), afresh=True)
        return swept

    def _context(self) -> Context:
        facts, hints, trips = self.facts, defaultdict(list), defaultdict(list)
        for fault in (each for each in facts.faults if each.devices and each.opens_outage):
            hints[fault.device].append(Hint(fault.at, is_timed=True))
        for each in self.openings:
            if each.switch and each.source in TRIPS:
                trips[each.switch].append(each.start)
            elif each.switch and each.key and each.source == "staff" and self._is_fuse(each.switch):
                # A fuse is found open long after it blew. Any other device's time is taken as given.
                hints[each.switch].append(Hint(each.start, is_timed=False))
        # A meter's clock may be hours ahead, so only calls and the log tell how late it is.
        calls = (each.at for each in facts.reports if each.kind == CALL)
        logged = [*(each.at for each in facts.closes), *(each.start for each in self.openings)]
        horizon = max([facts.since, *calls, *logged])
        calling = [self._calling(level, horizon) for level in LEVELS]
        return Context(self.evidence, self.closes, hints, dict(trips), calling, horizon)

    def _is_fuse(self, switch: Switch) -> bool:
        return switch.kind == "device" and self.facts.area.topology.devices[switch.name].kind in FUSES

    def _calling(self, level: int, horizon: float) -> odds.Calling:
        """Estimate how many call from how many have during the outages that are known."""
        evidence, by_then = self.evidence, odds.Calling(1, 1, self.windows).by_then
        calls, exposed = 0, 0.0
        for point, own in evidence.off.items():
            sustained = {off for off in own if off[0] >= self.facts.since and not evidence.is_momentary(off)}
            told = (each for each in evidence.bursts.get(point, ()) if each.off in sustained)
            calls += len({(b.senders, b.off) for b in told if (b.kind, b.level) == (CALL, level)})
            had_time = sum(by_then(min(end, horizon) - start) for start, end in sustained)
            exposed += evidence.exposed(point, CALL, level) * had_time
        share = self.facts.call_share if level == CUSTOMER else LOAD_CALL_SHARE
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
                end_by_close(opening, self.closes, self.windows)


def _opening_of(found: Hypothesis) -> Opening:
    zone, close, start = found.zone, found.close, found.start
    is_recorded = start.is_timed and not start.within
    return Opening(
        basis="predicted",
        source="meters" if found.gasps else "locator" if is_recorded else "calls",
        start=start.at,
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
