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
from outages.services.tracking.scope import Register

Source, Status = Outage.DeviceSource, Outage.Status
SOURCES = {
    **dict.fromkeys(("trip", "lockout", "scada"), Source.TRIP),
    **dict.fromkeys(("calls", "meters"), Source.CALLS),
    "locator": Source.LOCATOR,
}
COLUMNS = ("load", "phases", "customer", "started_at", "ended_at", "customers", "kw", "kva")


def place(outage: Outage, incident: Incident, facts: Facts, trees: Trees, register: Register) -> None:
    """Set the open device, which is the one that cut off most, and the feeder that supplied it then."""
    first = min(each.start for each in incident.openings)
    if first < facts.since or (outage.pk and outage.started_at.timestamp() < facts.since):
        return
    main = max(incident.openings, key=lambda each: (each.reach, bool(each.switch), -each.start))
    if main.basis == "held" and not main.switch and outage.feeder:
        return  # staff have named its loads, and any device
    seen = (each for each in incident.openings if each.switch == main.switch and each.basis == "logged")
    switch, source = main.switch, SOURCES.get(next(seen, main).source, Source.STAFF)
    device_id = register.wiring.device_ids[switch.name] if switch and switch.kind == "device" else None
    feeder, substation = _supply(main, facts, trees, register)
    is_moved = device_id != outage.device_id or not outage.revision
    if is_moved or not outage.feeder:
        outage.feeder, outage.substation = feeder or outage.feeder, substation or outage.substation
    outage.device_id = device_id
    outage.device_source = "" if source == Source.LOCATOR and not device_id else source
    outage.is_device_predicted = bool(device_id) and source in Outage.PREDICTED


def add_up(outage: Outage, momentary: timedelta) -> None:
    """Set its times, status and totals from its stored rows."""
    affected: list[Any] = list(outage.affected_loads.values_list(*COLUMNS, named=True))
    timed = affected or list(outage.openings.values_list("started_at", "ended_at", named=True))
    if not timed:
        return
    ends = [each.ended_at for each in timed]
    outage.started_at = min(each.started_at for each in timed)
    outage.ended_at = None if None in ends else max(ends)
    outage.status = status_of(outage, has_returns=any(ends))
    outage.customers_off = (
        sum(each.customers for each in each_once(a for a in affected if not a.ended_at)) * outage.is_open
    )
    outage.customer_minutes = outage.kva_minutes = outage.energy_kwh = None
    counted = each_once(affected)
    if outage.status in Outage.COUNTED:
        ended = outage.interruptions.filter(ended_at__isnull=False).values_list(*COLUMNS, named=True)
        counted = [each for each in ended if each.ended_at - each.started_at > momentary]
        minutes = [(each.ended_at - each.started_at) / timedelta(minutes=1) for each in counted]
        outage.customer_minutes, outage.kva_minutes, kw_minutes = (
            math.fsum(getattr(each, size) * length for each, length in zip(counted, minutes, strict=True))
            for size in ("customers", "kva", "kw")
        )
        outage.energy_kwh = kw_minutes / 60
    outage.customers, outage.kva = (
        sum(each.customers for each in counted),
        math.fsum(each.kva for each in counted),
    )


def each_once(rows: Iterable[Any]) -> list[Any]:
    """Return rows of affected loads among which no customer is twice."""
    distinct = {(row.load, row.phases, row.customer): row for row in rows}
    return [
        row
        for (load, phases, customer), row in distinct.items()
        if not ((phases or customer) and (load, "", None) in distinct)
        and not (customer and (load, phases, None) in distinct)
    ]


def status_of(outage: Outage, *, has_returns: bool) -> str:
    if outage.status in (*Outage.VOID, Status.SCHEDULED):
        return outage.status
    if outage.ended_at:
        return Status.CLOSED if outage.status == Status.CLOSED else Status.RESTORED
    if has_returns:
        return Status.RESTORING
    if outage.assigned_at:
        return Status.ASSIGNED
    is_seen = outage.confirmed_at or (outage.device_id and not outage.is_device_predicted)
    return Status.CONFIRMED if is_seen else Status.REPORTED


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
