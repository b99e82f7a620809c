"""The ends of the openings that are given: by a close in the log, or by the meters where the log has none."""

from collections.abc import Mapping

from feeders.engine.operations import Switch
from outages.engine.inference.evidence import POWER_UP, Evidence
from outages.engine.inference.lone import MAX_LONE_METER_S
from outages.engine.inference.returns import unseen_returns
from outages.engine.inference.search import tree_before
from outages.engine.tracking.openings import Close, reopened
from outages.engine.tracking.records import BY_METERS, NEVER, Opening, Resupply, Windows
from outages.engine.tracking.sweep import Swept

INSTANT_S = 1e-3


def end_by_close(opening: Opening, closes: Mapping[Switch, list[Close]], windows: Windows) -> None:
    """End an opening that is not in the log by the next close of its switch, which is then expected."""
    if opening.basis == "logged" or opening.switch is None or opening.switch not in closes:
        return
    own = closes[opening.switch]
    for position, close in enumerate(own):
        if opening.start < close.at <= opening.end + windows.roll_up_s and close.phases & opening.phases:
            own[position] = close._replace(is_unexpected=False)
            if opening.end == NEVER:
                opening.end, opening.end_key, opening.is_end_inferred = close.at, close.key, True
            return


def end_by_meters(
    opening: Opening, evidence: Evidence, swept: Swept, since: float, resupplies: list[Resupply]
) -> Opening | None:
    """End the opening if its meters are back, and add to `resupplies` the sections that were back sooner.

    Return the rest of a logged opening that was closed unseen and then opened again.
    """
    if opening not in swept.incident_of or (opening.is_end_stated and opening.basis != "logged"):
        return None
    if opening.customer:
        closed_at = _own_return(opening, evidence)
    else:
        closed_at = _closed_at(opening, evidence, swept, max(opening.start, since), resupplies)
    if closed_at is None:
        return None
    rest = reopened(opening, closed_at)
    if rest or not opening.is_end_stated:
        opening.end, opening.end_key, opening.how = closed_at, 0, BY_METERS
        opening.is_end_inferred, opening.is_end_stated = True, False
        opening.repeats = [repeat for repeat in opening.repeats if repeat.at <= closed_at]
    return rest


def is_too_long(opening: Opening) -> bool:
    """Return whether one meter's word has kept a customer off for longer than can be believed."""
    is_lone_meter = opening.basis == "predicted" and opening.source == "meters" and not opening.switch
    return is_lone_meter and MAX_LONE_METER_S < opening.end - opening.start < NEVER


def _own_return(opening: Opening, evidence: Evidence) -> float | None:
    senders = ((point, opening.customer) for point in evidence.area.at_load(opening.load))
    own = (report for sender in senders for report in evidence.of_sender.get(sender, ()))
    return min((each.at for each in own if each.kind == POWER_UP and each.at > opening.start), default=None)


def _closed_at(
    opening: Opening, evidence: Evidence, swept: Swept, start: float, resupplies: list[Resupply]
) -> float | None:
    tree = tree_before(swept.trees, start + INSTANT_S)
    own = evidence.area.cut_off_by(tree, opening)
    spans = (each for each in swept.incident_of[opening].spans if each.start <= start < each.end)
    off_until = {each.point: min(each.end, opening.end) for each in spans if each.point in own}
    closed_at, sections = unseen_returns(evidence, opening, off_until, tree)
    resupplies += sections
    if closed_at and any(until <= closed_at < opening.end for until in off_until.values()):
        # Some were back by switching, so the others too may have another supply than this switch.
        resupplies.append(Resupply(closed_at, frozenset(off_until), BY_METERS, opening=opening))
        return None
    return closed_at
