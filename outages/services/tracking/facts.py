"""Reading what is known of a window, as the engine takes it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Q, Value

from feeders.engine.operations import Switch
from feeders.engine.phases import ALL, mask_of
from feeders.models import Operation
from outages.engine.inference.evidence import Report
from outages.engine.inference.faults import Fault
from outages.engine.inference.infer import Facts
from outages.engine.tracking import records
from outages.engine.tracking.openings import read_log, reopened
from outages.engine.tracking.records import NEVER, Carried
from outages.models import (
    AffectedLoad,
    FaultEvent,
    Message,
    Opening,
    Outage,
    OutageOperation,
    OutageSettings,
    Resupply,
)
from outages.services.tracking.scope import Register
from outages.services.tracking.times import seconds, windows_of
from outages.services.tracking.window import Window, switch_of

PLACES_WEIGHED = 20  # of a record's likeliest, for the devices that may have cleared its fault
Basis, Role = Opening.Basis, FaultEvent.Role


@dataclass
class Gathered:
    facts: Facts
    messages: dict[int, tuple[int | None, str]] = field(default_factory=dict)  # its outage, and why set aside
    events: dict[int, int | None] = field(default_factory=dict)  # its outage


def gather(window: Window, settings: OutageSettings) -> Gathered:
    scope, windows = window.scope, windows_of(settings)
    stated = [each for each in window.openings if _is_given(each, window)]
    given = [opening for each in stated if (opening := _given(each, scope.register))]
    switches = [*(each.switch for each in window.entries), *(each.switch for each in given if each.switch)]
    facts = Facts(scope.area(switches), windows, settings.calling_percent / 100, seconds(window.since))
    logged, closes = read_log(window.entries, facts.area.topology, windows)
    facts.closes = [each for each in closes if facts.since <= each.at <= seconds(window.until)]
    facts.openings = [*_logged(logged, window), *given]
    _add_staffs_word(facts, window)
    facts.carried = _carried(window, facts)
    gathered = Gathered(facts)
    _add_reports(gathered, window)
    _add_faults(gathered, window)
    return gathered


def _is_given(opening: Opening, window: Window) -> bool:
    return opening.basis == Basis.HELD or (
        opening.basis == Basis.PREDICTED and opening.started_at < window.since
    )


def _given(row: Opening, register: Register) -> records.Opening | None:
    switch, load = switch_of(row, register), register.load_names.get(row.load_id or 0, "")
    if switch is None and not load:
        return None
    is_stated = row.ended_at is not None and not row.is_end_inferred
    return records.Opening(
        basis="held" if row.basis == Basis.HELD else "predicted",
        source=row.source,
        start=seconds(row.started_at),
        end=seconds(row.ended_at) if is_stated else NEVER,
        switch=switch,
        load=load,
        customer=row.customer_id or 0,
        phases=mask_of(row.phases),
        how=row.how if is_stated else "",
        is_end_stated=is_stated,
        row=row.pk,
        outage=row.outage_id,
        momentary_operations=row.momentary_operations,
    )


def _logged(openings: list[records.Opening], window: Window) -> Iterator[records.Opening]:
    """Yield the window's openings. Those that began before it take what was worked out for them then."""
    since, until = seconds(window.since), seconds(window.until)
    rows = _earlier_rows([each for each in openings if -NEVER < each.start < since], window)
    for opening in (each for each in openings if each.start <= until):
        opening.is_passive |= opening.source == Operation.Source.MIGRATED or opening.start < since
        own = (row for row in rows[opening.switch] if mask_of(row.phases) & opening.phases)
        row = next(
            (r for r in own if seconds(r.started_at) <= opening.start < min(seconds(r.ended_at), since)), None
        )
        if row and row.is_end_inferred and seconds(row.ended_at) <= since:
            yield from filter(None, [reopened(opening, since)])
            continue
        if row and row.outage_id in window.outages:
            opening.start, opening.key, opening.source = (
                seconds(row.started_at),
                row.operation_id or 0,
                row.source,
            )
            opening.row, opening.outage, opening.is_passive = row.pk, row.outage_id, False
            opening.momentary_operations = row.momentary_operations
        yield opening


def _earlier_rows(earlier: list[records.Opening], window: Window) -> dict[Switch | None, list[Opening]]:
    """Return, by switch, the stored openings that those from before the window can be."""
    register, rows = window.scope.register, defaultdict(list)
    if earlier:
        ids = [register.wiring.device_ids.get(each.switch.name) for each in earlier if each.switch]
        stored = Opening.objects.filter(
            Q(ended_at=None) | Q(ended_at__gt=min(each.at for each in window.entries)),
            Q(device__in=ids) | Q(device=None),
            basis=Basis.LOGGED,
            started_at__lt=window.since,
            outage__network=window.scope.network_id,
            outage__status__in=Outage.LIVE,
        )
        for row in stored:
            rows[switch_of(row, register)].append(row)
    return rows


def _add_staffs_word(facts: Facts, window: Window) -> None:
    links = OutageOperation.objects.filter(operation__in={each.key for each in window.entries})
    facts.pins = dict(links.values_list("operation", "outage"))
    ends = {each.end_key for each in facts.openings} & facts.pins.keys()
    noted = Operation.objects.live().filter(Q(pk__in=ends) | Q(original__in=ends)).exclude(note="")
    notes = {each.key: each.note for each in noted}
    for opening in (each for each in facts.openings if each.end_key in notes):
        opening.how = notes[opening.end_key]
    names, points = window.scope.register.load_names, defaultdict(set)
    earlier = Q(outage__in=window.outages, occurred_at__lt=window.since)
    stated = Resupply.objects.filter(window.during() | earlier, window.scope.at_its_loads)
    for load, at, how, outage in stated.values_list("load", "occurred_at", "how", "outage"):
        points[at, how, outage].update(facts.area.points_of[names[load]])
    facts.resupplies = [
        records.Resupply(seconds(at), frozenset(own), how, outage)
        for (at, how, outage), own in points.items()
    ]


def _carried(window: Window, facts: Facts) -> list[Carried]:
    earlier = [pk for pk, outage in window.outages.items() if outage.started_at < window.since]
    rows = AffectedLoad.objects.filter(window.overlapping(), window.scope.at_its_loads, outage__in=earlier)
    names, area = window.scope.register.load_names, facts.area
    return [
        Carried(outage, point, seconds(start))
        for outage, load, phases, start in rows.filter(
            started_at__lt=window.since, customer=None
        ).values_list("outage", "load", "phases", "started_at")
        for point in ([area.point_of(names[load], phases)] if phases else area.points_of[names[load]])
    ]


def _add_reports(gathered: Gathered, window: Window) -> None:
    area, register = gathered.facts.area, window.scope.register
    stored = Message.objects.filter(window.during(), window.scope.at_its_loads, is_pinned=False).order_by()
    # The last word on an outage that was over before the window stays with it.
    before = {pk for (pk,) in stored.filter(outage__ended_at__lte=window.since).values_list("pk")}
    points: dict[tuple[int, str], int] = {}
    # Looking up each sender's account takes most of the time, and is needless where none has phases.
    has_phases = any(phases for load in area.points_of for phases in register.wiring.accounts.get(load, ()))
    columns = ("pk", "occurred_at", "kind", "load", "customer", "outage", "set_aside")
    rows = stored.values_list(*columns, "customer__phases" if has_phases else Value(""))
    for pk, at, kind, load, customer, outage, why, phases in rows:
        if pk not in before:
            if (load, phases) not in points:
                points[load, phases] = area.point_of(register.load_names[load], phases or "")
            gathered.facts.reports.append(
                Report(at.timestamp(), kind, points[load, phases], customer or 0, pk)
            )
            gathered.messages[pk] = outage, why


def _add_faults(gathered: Gathered, window: Window) -> None:
    heads, wiring = window.scope.relay_heads, window.scope.register.wiring
    if not heads:
        return
    relays = [wiring.ieds[name].name for name in heads]
    events = FaultEvent.objects.filter(
        window.during(), network=window.scope.network_id, relay__name__in=relays
    )
    for pk, at, relay, role, outage, device, kind, places in events.filter(
        role__in=[Role.OPENS, Role.JOINS]
    ).values_list(
        *("pk", "occurred_at", "relay__name", "role", "outage", "predicted_device"),
        *("location__fault_type", "location__candidates"),
    ):
        head, predicted = heads[relay.lower()], wiring.switch_with_ids(device, None, None, None)
        devices = _clearing_devices(predicted or head, places or [], window)
        chances = {each["branch"]: each["probability"] for each in places or ()}
        phases = mask_of(kind) if kind else ALL
        fault = Fault(at.timestamp(), pk, head, devices, phases, chances, role == Role.OPENS)
        gathered.facts.faults.append(fault)
        gathered.events[pk] = outage


def _clearing_devices(predicted: Switch, places: list[dict[str, Any]], window: Window) -> tuple[Switch, ...]:
    normal, found = window.scope.register.wiring.normal, [predicted]
    for place in places[:PLACES_WEIGHED]:
        vertex = normal.branches.get(place["branch"].lower())
        if vertex is not None and (device := normal.protection_of(vertex)):
            found.append(Switch("device", device.name.lower()))
    return tuple(each for each in dict.fromkeys(found) if window.scope.holds(each))
