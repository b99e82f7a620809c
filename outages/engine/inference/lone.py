"""Reports that no common cause explains: each sender's own outage, or a reason to set the report aside."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from feeders.engine.phases import ALL
from outages.engine.inference.evidence import CALL, GASP, POWER_UP, Evidence, Report, Sender, Times
from outages.engine.inference.hypotheses import MAX_UNSEEN_S
from outages.engine.tracking.records import BY_METERS, NEVER, Opening

MAX_LONE_METER_S = 7 * 86400  # a customer who is off for longer calls
HOUR_S = 3600
WRONG_CLOCK = "the meter's clock is wrong: its times fit an outage, but are shifted"
BLINK = "only this meter blinked, as when it is changed"
LOST_RETURN = "the meter was on again later, and nothing tells when it came back"


def lone_openings(
    evidence: Evidence, known: Sequence[Opening], set_aside: dict[int, str]
) -> Iterator[Opening]:
    """Yield an opening for each time that one sender was off by itself, and add to `set_aside`."""
    slack, own = evidence.windows.same_event_s, defaultdict(list)
    for each in (each for each in known if each.customer):
        own[each.customer].append((each.start - slack, each.end + evidence.windows.late_call_s))
    unexplained = {
        report
        for bursts in evidence.bursts.values()
        for burst in bursts
        if burst.standing == "unexplained"
        for report in burst.reports
        if not any(start <= report.at <= end for start, end in own.get(report.customer, ()))
    }
    for sender in sorted({report.sender for report in unexplained}):
        reports, until = evidence.of_sender[sender], -NEVER
        for position, report in enumerate(reports):
            grace_s = evidence.windows.late_call_s if report.kind == CALL else 0
            if report in unexplained and report.at > until + grace_s:
                if report.kind == POWER_UP:
                    times = _stayed_off(evidence, report, reports[:position], until)
                else:
                    times = _went_off(evidence, report, reports[position + 1 :], set_aside)
                if times:
                    until = times[1]
                    yield _opening(evidence, sender, times, report.kind)


def _went_off(
    evidence: Evidence, first: Report, later: Sequence[Report], set_aside: dict[int, str]
) -> Times | None:
    windows, known = evidence.windows, evidence.off.get(first.point, [])
    gasps = [each.at for each in later if each.kind == GASP]
    lasting = (
        up
        for up in later
        if up.kind == POWER_UP and not any(0 < g - up.at <= windows.failed_close_s for g in gasps)
    )
    power_up = next(lasting, None)
    end = power_up.at if power_up else NEVER
    has_called = any(each.kind == CALL and each.at <= end for each in (first, *later))
    if first.kind == GASP and first.customer and _is_shifted(evidence, first, end):
        set_aside |= dict.fromkeys((each.id for each in (first, power_up) if each), WRONG_CLOCK)
        return None
    if has_called or not (first.customer or MAX_LONE_METER_S < end - first.at < NEVER):
        return first.at, end
    # One meter's word alone. Its power-up may be lost, or its clock wrong.
    powered_up = [each.at for each in later if each.kind == POWER_UP]
    again = (
        at
        for at in gasps
        if at > first.at + windows.same_event_s
        and not any(0 < at - up <= windows.failed_close_s for up in powered_up)
    )
    if end - first.at <= windows.momentary_s:
        reason = BLINK
    elif next(again, NEVER) < end or MAX_LONE_METER_S < end - first.at < NEVER:
        reason = LOST_RETURN
    else:
        returns = (off[1] for off in known if off[0] > first.at and not evidence.is_momentary(off))
        return first.at, end if power_up else next(returns, NEVER)
    set_aside[first.id] = reason
    if power_up and reason != LOST_RETURN:
        set_aside[power_up.id] = reason
    return None


def _is_shifted(evidence: Evidence, gasp: Report, end: float) -> bool:
    """Whether it missed the start of a known outage by an hour, or its start and its end by the same time."""
    slack = evidence.windows.same_event_s
    for off in evidence.off.get(gasp.point, ()):
        if not any(abs(each.at - off[0]) <= slack for each in evidence.reports_of(gasp.sender, GASP)):
            shift = gasp.at - off[0]
            ends_alike = abs(end - off[1] - shift) <= slack / 2
            has_lost_power_up = end > off[1] + shift
            if abs(abs(shift) - HOUR_S) <= slack / 2 and (ends_alike or has_lost_power_up):
                return True
            if ends_alike and abs(shift) <= MAX_UNSEEN_S and not evidence.is_momentary(off):
                return True
    return False


def _stayed_off(
    evidence: Evidence, power_up: Report, earlier: Sequence[Report], until: float
) -> Times | None:
    """Return the times of a sender that went off with its neighbours, and came back long after them."""
    last = next((each for each in reversed(earlier) if each.kind != CALL), None)
    if last is None or last.kind != GASP or last.at <= until:
        return None
    for off in evidence.off.get(power_up.point, ()):
        late_s = power_up.at - off[1]
        is_its_gasp = abs(last.at - off[0]) <= evidence.windows.same_event_s
        if is_its_gasp and evidence.windows.roll_up_s * bool(power_up.customer) < late_s <= MAX_UNSEEN_S:
            return off[0], power_up.at
    return None


def _opening(evidence: Evidence, sender: Sender, times: Times, kind: str) -> Opening:
    area, (point, customer), (start, end) = evidence.area, sender, times
    load = area.points[point].load
    if sum(area.points[each].customers for each in area.points_of[load]) == 1:
        customer = 0
    return Opening(
        basis="predicted",
        source="calls" if kind == CALL else "meters",
        start=start,
        end=end,
        load=load,
        customer=customer,
        phases=area.points[point].phases if customer else ALL,
        how=BY_METERS if end < NEVER else "",
        is_end_inferred=end < NEVER,
    )
