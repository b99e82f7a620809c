"""Which incident each report tells of."""

from collections import defaultdict
from collections.abc import Iterable

from outages.engine.inference.evidence import CALL, GASP, POWER_UP, Report
from outages.engine.tracking.records import Incident, Span, Windows

CONTRADICTED = {
    GASP: "its supply was off already, so its clock may be wrong",
    POWER_UP: "its supply was still off by all other evidence; it may have a generator",
}
UNPROMPTED = "nothing says that its supply had been off"


def attribute(
    reports: Iterable[Report], incidents: Iterable[Incident], windows: Windows
) -> tuple[dict[int, Incident], dict[int, str]]:
    """Return the incident of each report that has one, and why each report that was not believed was not.

    Of several incidents the smallest wins, so that a nested outage has the reports that tell of it.
    """
    spans: dict[tuple[int, int], list[tuple[Span, Incident]]] = defaultdict(list)
    for incident in sorted(incidents, key=_size):
        for span in incident.spans:
            spans[span.point, span.customer].append((span, incident))
    found, set_aside = {}, {}
    for report in reports:
        own = [*spans.get(report.sender, ()), *(spans.get((report.point, 0), ()) if report.customer else ())]
        fitting = [incident for span, incident in own if _fits(report, span, incident, windows)]
        late_s = max(windows.late_call_s, windows.same_event_s) if report.kind == CALL else 0
        during = [incident for span, incident in own if span.start <= report.at <= span.end + late_s]
        if fitting or during:
            found[report.id] = (fitting or during)[0]
        if not during and not fitting:
            set_aside[report.id] = UNPROMPTED if report.kind == POWER_UP else "it fits no outage"
        elif not fitting and report.kind != CALL:
            set_aside[report.id] = CONTRADICTED[report.kind]
    return found, set_aside


def _size(incident: Incident) -> tuple[int, float]:
    return sum(not span.customer for span in incident.spans), incident.openings[0].start


def _fits(report: Report, span: Span, incident: Incident, windows: Windows) -> bool:
    slack = windows.same_event_s
    if report.kind == CALL:
        return span.start - slack <= report.at <= span.end
    if span.end - span.start <= windows.momentary_s and span.start - slack <= report.at <= span.end + slack:
        return True
    if report.kind == GASP and abs(report.at - span.start) <= slack:
        return True
    if report.kind == POWER_UP and -slack <= report.at - span.end <= max(slack, windows.momentary_s):
        return True
    return any(abs(report.at - each.at) <= slack for opening in incident.openings for each in opening.repeats)
