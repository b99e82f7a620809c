"""An outage's own fields, as they follow from its openings, affected loads and interruptions."""

import math
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from feeders.engine.operations import Switch
from outages.engine.inference.infer import Facts
from outages.engine.inference.search import Trees, tree_before
from outages.engine.tracking import records
from outages.engine.tracking.records import Incident
from outages.models import Outage
from outages.services.status import status_of
from outages.services.tracking.retired import move_retired
from outages.services.tracking.scope import Register

Source = Outage.DeviceSource
SOURCES = {
    **dict.fromkeys(("trip", "lockout", "scada"), Source.TRIP),
    **dict.fromkeys(("calls", "meters"), Source.CALLS),
    "locator": Source.LOCATOR,
}
COLUMNS = ("load", "phases", "customer", "started_at", "ended_at", "customers", "kw", "kva")


def place(outage: Outage, incident: Incident, facts: Facts, trees: Trees, register: Register) -> None:
    """Set the open device, which is the one that cut off most, and the feeder that supplied it then."""
    openings = incident.openings
    is_carried = min(outage.started_at.timestamp(), *(each.start for each in openings)) < facts.since
    if is_carried and outage.device_id:  # the window does not show what it cut off at first
        openings = [each for each in openings if _device_id(each.switch, register) == outage.device_id]
        if not openings:
            return
    main = max(openings, key=lambda each: (each.reach, bool(each.switch), -each.start))
    if main.basis == "held" and not main.switch and outage.feeder:
        return  # staff have named its loads, and any device
    seen = (each for each in openings if each.switch == main.switch and each.basis == "logged")
    device_id = _device_id(main.switch, register)
    source = SOURCES.get(next(seen, main).source, Source.STAFF)
    if device_id != outage.device_id or not outage.feeder or not (outage.revision or is_carried):
        feeder, substation = _supply(main, facts, trees, register)
        outage.feeder, outage.substation = feeder or outage.feeder, substation or outage.substation
    outage.device_id = device_id
    outage.device_source = "" if source == Source.LOCATOR and not device_id else source
    outage.is_device_predicted = bool(device_id) and source in Outage.PREDICTED


def add_up(outage: Outage, momentary: timedelta) -> None:
    """Set its times, status and totals from its stored rows."""
    affected: list[Any] = list(outage.affected_loads.values_list(*COLUMNS, "load__retired_at", named=True))
    traced = [each for each in affected if not each.load__retired_at]
    timed = traced or list(outage.openings.values_list("started_at", "ended_at", named=True))
    if not timed:
        return
    ends = [each.ended_at for each in timed]
    started_at, ended_at = min(each.started_at for each in timed), None if None in ends else max(ends)
    if len(traced) < len(affected):
        move_retired(outage, started_at, ended_at)
        affected = list(outage.affected_loads.values_list(*COLUMNS, named=True))
    outage.started_at, outage.ended_at = started_at, ended_at
    still_off = each_once(each for each in affected if not each.ended_at)
    is_off_again = traced and {row[:3] for row in still_off} == {row[:3] for row in each_once(affected)}
    outage.status = status_of(outage, has_returns=any(ends) and not is_off_again)
    outage.customers_off = sum(each.customers for each in still_off) * outage.is_open
    outage.customer_minutes = outage.kva_minutes = outage.energy_kwh = None
    counted = _count_minutes(outage, momentary) if outage.status in Outage.COUNTED else each_once(affected)
    outage.customers = sum(each.customers for each in counted)
    outage.kva = math.fsum(each.kva for each in counted)


def each_once(rows: Iterable[Any]) -> list[Any]:
    """Return rows of affected loads among which no customer is twice."""
    distinct = {(row.load, row.phases, row.customer): row for row in rows}
    return [
        row
        for (load, phases, customer), row in distinct.items()
        if not ((phases or customer) and (load, "", None) in distinct)
        and not (customer and (load, phases, None) in distinct)
    ]


def _count_minutes(outage: Outage, momentary: timedelta) -> list[Any]:
    """Set the minutes and the energy from its sustained interruptions, and return those."""
    ended: Iterable[Any] = outage.interruptions.exclude(ended_at=None).values_list(*COLUMNS, named=True)
    sustained = [each for each in ended if each.ended_at - each.started_at > momentary]
    minutes = [(each.ended_at - each.started_at) / timedelta(minutes=1) for each in sustained]
    outage.customer_minutes, outage.kva_minutes, kw_minutes = (
        math.fsum(getattr(each, size) * length for each, length in zip(sustained, minutes, strict=True))
        for size in ("customers", "kva", "kw")
    )
    outage.energy_kwh = kw_minutes / 60
    return sustained


def _device_id(switch: Switch | None, register: Register) -> int | None:
    return register.wiring.device_ids[switch.name] if switch and switch.kind == "device" else None


def _supply(opening: records.Opening, facts: Facts, trees: Trees, register: Register) -> tuple[str, str]:
    area, normal, names = facts.area, register.wiring.normal, register.wiring.normal_feeder_names
    own = _vertex(opening.switch, register) if opening.switch else normal.bus(normal.loads[opening.load].bus)
    upstream = tree_before(trees, opening.start).upstream(own) if own in area.tracer.section_of else {}
    vertices = [*(_vertex(switch, register) for switch in reversed(upstream)), own]
    head = next((vertex for vertex in vertices if names[vertex]), own)
    return names[head], normal.source_of(head)


def _vertex(switch: Switch, register: Register) -> int:
    normal = register.wiring.normal
    if switch.kind == "jumper":
        return normal.bus(switch.name)
    if switch.kind == "cut":
        return normal.branch(switch.name)
    edge = normal.edge_of(normal.devices[switch.name])
    return max(edge, key=lambda vertex: normal.enter[vertex])
