"""Which opening each relay's record tells of, and the opening that it predicts where there is none."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from feeders.engine.tracing import SupplyTree
from outages.engine.inference.evidence import CALL, LOAD, Evidence
from outages.engine.inference.returns import unseen_returns
from outages.engine.inference.search import Trees, tree_before
from outages.engine.inference.zones import OPENING_KINDS
from outages.engine.tracking.area import ServiceArea
from outages.engine.tracking.openings import TRIPS
from outages.engine.tracking.records import NEVER, Opening
from outages.engine.tracking.sweep import FUSES

SAME_PLACE_PROBABILITY = 0.1  # that two records' places have in common
UNTIMED = ("calls", "staff")  # the sources whose time is when somebody told us


class Fault(NamedTuple):
    at: float
    id: int
    head: Switch  # a cut of its relay's branch
    devices: tuple[Switch, ...] = ()  # that may have cleared it, the predicted one first; or the head
    fuse_phases: int = ALL  # on which a fuse would have blown
    places: Mapping[str, float] = {}  # the probability of each branch
    opens_outage: bool = True

    @property
    def device(self) -> Switch:
        return self.devices[0] if self.devices else self.head


def place_faults(
    faults: Sequence[Fault], openings: Sequence[Opening], evidence: Evidence, trees: Trees
) -> dict[int, Opening]:
    """Return the opening of each fault. One that was timed by a call takes the record's time."""
    first_shot = _first_shots(faults, evidence.windows.same_event_s)
    firsts = [fault for fault in faults if first_shot[fault.id] is fault]
    by_id = {fault.id: fault for fault in firsts}
    found: dict[int, Opening] = {}
    for needs_same_device in (True, False):
        for fault in (each for each in firsts if each.id not in found):
            taken = {found[other] for other in found if by_id[other].head == fault.head}
            if opening := _told_of(fault, openings, taken, evidence, trees, needs_same_device):
                found[fault.id] = opening
                if opening.basis == "predicted" and opening.source == "calls":
                    opening.start = min(opening.start, fault.at)
    for fault in (each for each in firsts if each.id not in found and each.opens_outage):
        found[fault.id] = _predicted(fault, evidence, trees)
    return {each.id: found[first_shot[each.id].id] for each in faults if first_shot[each.id].id in found}


def _first_shots(faults: Sequence[Fault], same_event_s: float) -> dict[int, Fault]:
    """A device that recloses onto a fault leaves a record of each shot."""
    first: dict[int, Fault] = {}
    recent: list[Fault] = []
    for fault in sorted(faults, key=lambda each: (each.at, each.id)):
        recent = [each for each in recent if fault.at - each.at <= same_event_s]
        same = (first[each.id] for each in recent if _is_same_fault(each, fault))
        first[fault.id] = next(same, fault)
        recent.append(fault)
    return first


def _is_same_fault(one: Fault, other: Fault) -> bool:
    shared = sum(min(chance, other.places.get(branch, 0)) for branch, chance in one.places.items())
    is_alike = (one.head, one.device) == (other.head, other.device)
    return is_alike and one.at != other.at and shared > SAME_PLACE_PROBABILITY


def _told_of(
    fault: Fault,
    openings: Sequence[Opening],
    taken: set[Opening],
    evidence: Evidence,
    trees: Trees,
    needs_same_device: bool,
) -> Opening | None:
    windows, area, tree = evidence.windows, evidence.area, tree_before(trees, fault.at)
    fed, ranked = area.downstream(tree, fault.head), []
    for opening in openings:
        trips = [opening.start, *(each.at for each in opening.repeats)]
        lead_s = min((at - fault.at for at in trips), key=abs)
        later_s = max(windows.same_event_s, windows.roll_up_s * (opening.source in UNTIMED))
        if _is_switching(opening, area) or not -windows.same_event_s <= lead_s <= later_s:
            continue
        is_same = opening.switch == fault.device
        is_momentary = evidence.is_momentary((opening.start, opening.end))
        if needs_same_device and (not is_same or is_momentary):
            continue
        is_free = opening not in taken or (opening.basis == "logged" and abs(lead_s) <= windows.same_event_s)
        if is_free and (is_same or not fed.isdisjoint(area.cut_off_by(tree, opening))):
            ranked.append(((is_momentary, abs(lead_s) > windows.same_event_s, abs(lead_s)), opening))
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def _is_switching(opening: Opening, area: ServiceArea) -> bool:
    """Whether somebody chose to open it, so that it cleared no fault."""
    if opening.basis != "logged" or opening.source in TRIPS:
        return opening.is_passive
    switch = opening.switch
    can_trip = switch and switch.kind == "device" and area.topology.devices[switch.name].kind in OPENING_KINDS
    return opening.is_passive or opening.source == "order" or not can_trip


def _predicted(fault: Fault, evidence: Evidence, trees: Trees) -> Opening:
    """Predict the likeliest device downstream of which no meters have been heard live since."""
    tree, area, candidates = tree_before(trees, fault.at), evidence.area, []
    for switch in fault.devices or (fault.head,):
        is_fuse = switch.kind == "device" and area.topology.devices[switch.name].kind in FUSES
        phases = fault.fuse_phases if is_fuse and area.downstream(tree, switch, fault.fuse_phases) else ALL
        candidates.append(
            Opening(basis="predicted", source="locator", start=fault.at, switch=switch, phases=phases)
        )
    return next((each for each in candidates if not _is_heard_live(each, evidence, tree)), candidates[0])


def _is_heard_live(opening: Opening, evidence: Evidence, tree: SupplyTree) -> bool:
    """Whether two meters or a whole load speak soon after it began, other than to say that it has ended."""
    windows, points = evidence.windows, evidence.area.cut_off_by(tree, opening)
    closed_at, _ = unseen_returns(evidence, opening, dict.fromkeys(points, NEVER), tree)
    since = opening.start + windows.same_event_s
    until = min(closed_at or NEVER, opening.start + windows.roll_up_s) - windows.same_event_s
    bursts = (each for point in points for each in evidence.bursts.get(point, ()) if each.kind != CALL)
    live = [each for each in bursts if each.standing == "unexplained" and since < each.at < until]
    return sum(len(each.senders) + (each.level == LOAD) for each in live) > 1
