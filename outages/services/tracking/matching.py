"""Which stored outage each incident is, so that an outage keeps its number while its shape changes."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from outages.engine.inference.infer import Inferred
from outages.engine.tracking import records
from outages.engine.tracking.openings import TRIPS
from outages.engine.tracking.records import Incident
from outages.models import Opening, Outage
from outages.services.tracking.facts import Gathered
from outages.services.tracking.times import seconds, start_time
from outages.services.tracking.window import Window, switch_of


@dataclass
class Matched:
    outage_of: dict[Incident, Outage]
    heirs: dict[Outage, Outage | None]  # of the outages that are left over


def match(window: Window, gathered: Gathered, inferred: Inferred, reports: Mapping[int, Incident]) -> Matched:
    incident_of = inferred.swept.incident_of
    recorded = {
        pk: incident_of[each] for pk, each in inferred.opening_of_fault.items() if each in incident_of
    }
    incidents = [each for each in inferred.swept.incidents if _is_outage(each) or each in recorded.values()]
    by_opening = _by_opening(window, incidents)
    by_event = _by_former_outage(recorded, gathered.events)
    by_report = _by_former_outage(reports, {pk: outage for pk, (outage, _) in gathered.messages.items()})
    named = {pk for clues in (by_opening, by_event, by_report) for own in clues.values() for pk in own}
    named.update(each.outage for each in incidents if each.outage)
    named.update(filter(None, gathered.events.values()))
    outages = window.outages | Outage.objects.in_bulk(named - window.outages.keys())
    outage_of = {each: outages[each.outage] for each in incidents if each.outage}
    # An outage with no openings yet is one that only a fault record has told of.
    bare = {
        pk for pk in gathered.events.values() if pk and outages[pk].status in Outage.LIVE
    } - window.outages.keys()
    bare -= set(Opening.objects.filter(outage__in=bare).values_list("outage", flat=True)) if bare else set()
    free = ({*window.outages, *bare} | _revivable(by_opening, outages)) - {each.outage for each in incidents}
    heirs: dict[int, Incident] = {}
    for clues in (by_opening, by_event, by_report):
        for incident in (each for each in incidents if each not in outage_of):
            own = [outages[pk] for pk in clues.get(incident, ()) if pk in free]
            if own:
                # The one that a crew is on keeps its number.
                outage_of[incident] = kept = min(own, key=lambda each: (not each.assigned_at, each.pk))
                free.remove(kept.pk)
        pairs = ((count, pk, each) for each in incidents for pk, count in clues.get(each, {}).items())
        for _, pk, incident in sorted(pairs, key=lambda each: -each[0]):
            heirs.setdefault(pk, incident)
    for incident in (each for each in incidents if each not in outage_of):
        start = start_time(min(each.start for each in incident.openings))
        outage_of[incident] = Outage(network_id=window.scope.network_id, started_at=start)
    left = [outages[pk] for pk in sorted(free) if outages[pk].status in Outage.LIVE]
    return Matched(
        outage_of, {each: outage_of[heirs[each.pk]] if each.pk in heirs else None for each in left}
    )


def _is_outage(incident: Incident) -> bool:
    """Switching that drops nobody is none, but a trip is."""
    lasting = any(span.end > span.start for span in incident.spans)
    return bool(incident.outage) or lasting or any(each.source in TRIPS for each in incident.openings)


def _by_opening(window: Window, incidents: list[Incident]) -> dict[Incident, Counter[int]]:
    """Return the outages that have had the same entry of the log, or the same thing open at that time."""
    register, by_place = window.scope.register, defaultdict(list)
    for row in window.openings:
        place = switch_of(row, register), register.load_names.get(row.load_id or 0, ""), row.customer_id or 0
        by_place[place].append(row)
    keys = {key for incident in incidents for each in incident.openings for key in _keys(each)}
    by_key = dict(Opening.objects.filter(operation__in=keys).values_list("operation", "outage"))
    found: dict[Incident, Counter[int]] = defaultdict(Counter)
    for incident in incidents:
        for each in incident.openings:
            found[incident].update(by_key[key] for key in _keys(each) if key in by_key)
            rows = by_place.get((each.switch, each.load, each.customer), ())
            found[incident].update(row.outage_id for row in rows if _is_same_prediction(row, each))
    return found


def _keys(opening: records.Opening) -> list[int]:
    return [opening.key, *(each.key for each in opening.repeats)] if opening.key else []


def _is_same_prediction(row: Opening, opening: records.Opening) -> bool:
    if row.basis != Opening.Basis.PREDICTED or "locator" in (row.source, opening.source):
        return False  # a record's outage goes with its record
    return seconds(row.started_at) <= opening.end and opening.start <= seconds(row.ended_at)


def _by_former_outage(
    now: Mapping[int, Incident], before: Mapping[int, int | None]
) -> dict[Incident, Counter[int]]:
    found: dict[Incident, Counter[int]] = defaultdict(Counter)
    for pk, incident in now.items():
        if outage := before[pk]:
            found[incident][outage] += 1
    return found


def _revivable(by_opening: dict[Incident, Counter[int]], outages: dict[int, Outage]) -> set[int]:
    """Return the outages that were cancelled when their entry was undone, now that it is back."""
    return {pk for own in by_opening.values() for pk in own if outages[pk].status == Outage.Status.CANCELLED}
