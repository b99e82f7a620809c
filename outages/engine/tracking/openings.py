"""The log's entries as openings: the times for which each switch was open."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from feeders.engine.operations import Entry, Switch, in_order, normally_open
from feeders.engine.phases import BITS
from feeders.engine.topology import Topology
from outages.engine.tracking.records import NEVER, Opening, Repeat, Windows

TRIPS = ("trip", "lockout")  # the sources of openings that nobody chose
STAFF = ("staff", "order")


class Close(NamedTuple):
    at: float
    switch: Switch
    phases: int
    key: int
    is_unexpected: bool  # the log had it closed already, so it had opened unseen


def read_log(
    entries: Iterable[Entry], topology: Topology, windows: Windows
) -> tuple[list[Opening], list[Close]]:
    """Return the openings in the order of their start, and every close."""
    by_phase: dict[tuple[Switch, int], list[Opening]] = {}
    closes = []
    for entry in in_order(entries, topology):
        at, changed = entry.at.timestamp(), False
        for bit in (each for each in BITS if each & entry.phases):
            own = by_phase.setdefault((entry.switch, bit), _as_built(entry.switch, bit, topology))
            is_open = bool(own) and own[-1].end == NEVER
            if entry.is_open and is_open:
                own[-1].repeats.append(Repeat(at, entry.key, entry.source))
            elif entry.is_open:
                source, switch, key = entry.source, entry.switch, entry.key
                own.append(
                    Opening(basis="logged", source=source, start=at, switch=switch, phases=bit, key=key)
                )
            elif is_open:
                own[-1].end, own[-1].end_key, changed = at, entry.key, True
                own[-1].is_end_stated = entry.source in STAFF
        if not entry.is_open:
            is_unexpected = not changed and entry.source != "migrated"
            closes.append(Close(at, entry.switch, entry.phases, entry.key, is_unexpected))
    if ties := [switch for switch, _ in by_phase if normally_open(switch, topology)]:
        for switch, bit in ((switch, bit) for switch in ties for bit in BITS):
            by_phase.setdefault((switch, bit), _as_built(switch, bit, topology))
    openings = (each for own in by_phase.values() for each in _events(own, windows))
    return sorted(_phases_together(openings), key=lambda each: (each.start, each.key)), closes


def reopened(opening: Opening, closed_at: float) -> Opening | None:
    """Return what is left of a logged opening that was closed unseen, from when it was next opened."""
    later = [repeat for repeat in opening.repeats if repeat.at > closed_at]
    if not later:
        return None
    (start, key, source), *repeats = later
    afresh = replace(opening, start=start, key=key, source=source, repeats=repeats, is_passive=False)
    return replace(afresh, outage=0, row=0, momentary_operations=0)


def _as_built(switch: Switch, bit: int, topology: Topology) -> list[Opening]:
    if not normally_open(switch, topology):
        return []
    return [Opening(basis="logged", source="", start=-NEVER, switch=switch, phases=bit, is_passive=True)]


def _events(openings: list[Opening], windows: Windows) -> list[Opening]:
    """Join a device's shots into the events of IEEE 1366, and pass over its closes onto the fault."""
    events: list[Opening] = []
    for opening in openings:
        is_shot = opening.source in TRIPS and opening.end - opening.start <= windows.momentary_s
        opening.momentary_operations = int(is_shot)
        if events and opening.source in TRIPS and _continues(last := events[-1], opening, windows):
            if last.end - last.start <= windows.momentary_s:
                last.momentary_operations += opening.momentary_operations
            last.end, last.end_key, last.is_end_stated = opening.end, opening.end_key, opening.is_end_stated
            last.repeats += [Repeat(opening.start, opening.key, opening.source), *opening.repeats]
        else:
            events.append(opening)
    return events


def _continues(event: Opening, opening: Opening, windows: Windows) -> bool:
    closed_s = opening.start - event.end
    if event.is_passive:
        return False
    if event.end - event.start > windows.momentary_s:
        return closed_s <= windows.failed_close_s
    if opening.momentary_operations:
        return opening.end - event.start <= windows.momentary_s
    return closed_s <= windows.same_event_s  # a lockout is timed from the first trip


def _phases_together(openings: Iterable[Opening]) -> list[Opening]:
    alike = defaultdict(list)
    for each in openings:
        alike[each.switch, each.start, each.key, each.end, each.end_key].append(each)
    return [replace(own[0], phases=sum(each.phases for each in own)) for own in alike.values()]
