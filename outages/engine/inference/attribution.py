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
    for incident in sorted(
        incidents, key=lambda each: (sum(not s.customer for s in each.spans), each.openings[0].start)
    ):
        for span in incident.spans:
            spans[span.point, span.customer].append((span, incident))
    found, set_aside = {}, {}
    for report in reports:
        own = [*spans.get(report.sender, ()), *(spans.get((report.point, 0), ()) if report.customer else ())]
        fitting = (incident for span, incident in own if _fits(report, span, incident, windows))
        during = (incident for span, incident in own if span.start <= report.at <= span.end)
        late = (
            i
            for span, i in own
            if span.start <= report.at <= span.end + max(windows.late_call_s, windows.same_event_s)
        )
        if incident := next(fitting, None) or next(late if report.kind == CALL else iter(()), None):  # type: ignore[assignment]
            found[report.id] = incident
        elif incident := next(during, None):  # type: ignore[assignment]
            found[report.id], set_aside[report.id] = incident, CONTRADICTED[report.kind]
        else:
            set_aside[report.id] = UNPROMPTED if report.kind == POWER_UP else "it fits no outage"
    return found, set_aside


def _fits(report: Report, span: Span, incident: Incident, windows: Windows) -> bool:
    slack = windows.same_event_s
    if report.kind == CALL:
        return span.start - slack <= report.at <= span.end
    if report.kind == GASP and abs(report.at - span.start) <= slack:
        return True
    if report.kind == POWER_UP and -slack <= report.at - span.end <= max(slack, windows.momentary_s):
        return True
    return any(abs(report.at - each.at) <= slack for opening in incident.openings for each in opening.repeats)
