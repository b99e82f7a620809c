"""Giving customers their supply back, in steps or all at once, and closing the record."""

from collections.abc import Sequence
from datetime import datetime

from django.db.models import Max
from django.utils import timezone

from feeders.engine.operations import Switch, SwitchState
from feeders.models import Operation
from feeders.services.operations import NewOperation
from foundation.errors import Conflict, InputError
from outages.engine.tracking.openings import STAFF
from outages.models import AffectedLoad, Opening, Outage
from outages.services import operated
from outages.services.lifecycle import statements
from outages.services.lifecycle.editing import Edit, backwards, check_time, clock, editing
from outages.services.lifecycle.progress import set_cause, set_location
from outages.services.lifecycle.times import move_end, retime_totals
from outages.services.tracking.reach import Reach

Basis, Status = Opening.Basis, Outage.Status
ALL_BACK = "all back"
BACK_TO_NORMAL = "back to normal, as the outage was closed"


def restore(
    outage: Outage,
    *,
    at: datetime | None = None,
    closed: Sequence[str] = (),
    opened: Sequence[str] = (),
    section: str = "",
    loads: Sequence[str] = (),
    revision: int | None = None,
) -> None:
    """Record one step: switching, the section beyond a device, or chosen loads. With none, all are back."""
    if bool(closed or opened) + bool(section) + bool(loads) > 1:
        raise InputError("a step is one of: devices closed and opened, a section, or chosen loads")
    at = at or timezone.now()
    with editing(outage, "restore", revision) as edit:
        edit.expect("restore", *Outage.OPEN)
        _check(edit, at)
        was_off = outage.customers_off
        statements.take_over(edit, None if closed or opened or section or loads else at)
        if closed or opened:
            how = _switch(edit, closed, opened, at)
        elif section or loads:
            how = _give_back(edit, section, loads, at)
        else:
            _end(edit, at)
            return
        edit.follow()
        if not outage.affected_loads.filter(ended_at=at).exists():
            raise Conflict(f"that gives supply to none of the loads that are off in {outage}")
        if outage.ended_at and (section or loads):  # or the device's next trip would pass for a repeat
            stated = {name.lower() for name in outage.resupplies.values_list("load__name", flat=True)}
            _close_upstream(edit, stated, outage.ended_at, how)
        edit.log("restored", f"{was_off - outage.customers_off:,} customers at {clock(at)}: {how}")


def close(
    outage: Outage,
    *,
    at: datetime | None = None,
    cause: str = "",
    cause_text: str = "",
    branch: str = "",
    fraction: float | None = None,
    keep_switching: bool = False,
    revision: int | None = None,
) -> None:
    """Complete the record. Whoever is still off came back `at` that time, by default now.

    The switching that was done for it is logged as back to normal, unless `keep_switching`.
    """
    with editing(outage, "close", revision) as edit:
        edit.expect("close", *Outage.OPEN, Status.RESTORED)
        set_cause(outage, cause, cause_text)
        if branch:
            set_location(edit, branch, fraction)
            edit.follow()
        statements.take_over(edit, at if outage.is_open else None)
        if outage.is_open:
            _check(edit, at := at or timezone.now())
            _end(edit, at)
        elif at:
            move_end(edit, at)
        edit.follow()
        if edit.is_traced and not keep_switching:
            _return_to_normal(edit)
        outage.status = Status.CLOSED


def _check(edit: Edit, at: datetime) -> None:
    check_time(at)
    if at < edit.outage.started_at:
        raise backwards(edit.outage.started_at, at)


def _switch(edit: Edit, closed: Sequence[str], opened: Sequence[str], at: datetime) -> str:
    """Enter the switching in the log, and return it in words."""
    outage, devices = edit.outage, edit.network.normal.devices
    if outage.openings.filter(ended_at=None, device=None, operation=None).exists():
        raise Conflict(f"no open device explains all of {outage}; confirm one first, or restore by section")
    state = operated.operated_state(edit.network_id, at)
    asked = [
        (operated.device_switch(edit.network, name), names is opened)
        for names in (opened, closed)
        for name in names
    ]
    register = edit.register
    ties = [Switch("device", name) for name in edit.network.normal.open_devices]
    near = edit.reach(at).scope.joined_by([*ties, *state])
    for switch, is_open in asked:
        if not register.feeders_of(switch) & near.feeders:
            raise Conflict(
                f"{devices[switch.name].name} is on a feeder that has no tie to {outage}; "
                "enter it in the switching log instead"
            )
        if not is_open and not state.get(switch, devices[switch.name].normally_open):
            raise Conflict(f"{devices[switch.name].name} is not open in {outage}")
    how = ", ".join(
        f"{'opened' if is_open else 'closed'} {devices[each.name].name}" for each, is_open in asked
    )
    statements.log_predictions(edit)
    edit.record([NewOperation(each, is_open, at, note=how) for each, is_open in asked])
    return how


def _give_back(edit: Edit, section: str, loads: Sequence[str], at: datetime) -> str:
    """State that the section or the loads are back, and return that in words."""
    outage, off = edit.outage, statements.loads_off(edit.outage)
    if section:
        device, how = operated.device_switch(edit.network, section), f"section beyond {section}"
        names = Reach.of_device(edit.network_id, device, outage.started_at).section(device) & off.keys()
    else:
        names, how = set(operated.known_loads(edit.network, loads)), "chosen loads"
        if not_off := sorted(names - off.keys()):
            raise Conflict(f"{edit.network.normal.loads[not_off[0]].name} is not off in {outage}")
    rows = outage.affected_loads.filter(ended_at=None, load__in=[off[name] for name in names])
    if later := rows.filter(started_at__gt=at).first():
        raise backwards(later.started_at, at)
    statements.give_back(edit, names, at, how)
    return how


def _end(edit: Edit, at: datetime) -> None:
    """Let all who are still off have come back at that time."""
    outage = edit.outage
    # An outage that is entered late runs into what the log has since. That is no step of its own.
    since = Operation.objects.live().filter(network=outage.network_id, occurred_at__gt=at)
    own = {entry.key for entry in statements.own_entries(outage)}
    foreign = [entry.key for entry in since.filter(source__in=STAFF) if entry.key not in own]
    rows = outage.affected_loads.exclude(ended_by__in=foreign)
    latest = rows.aggregate(back=Max("ended_at"), off=Max("started_at"))
    if latest["back"] and latest["back"] > at:
        raise InputError(
            f"it cannot have ended at {clock(at)}: a step is recorded at {clock(latest['back'])}"
        )
    if latest["off"] and latest["off"] > at:
        raise backwards(latest["off"], at)
    if not edit.is_traced:
        retime_totals(outage, outage.started_at, at)
        return
    if (
        late := outage.openings.filter(ended_at=None, started_at__gt=at)
        .exclude(operation__in=foreign)
        .first()
    ):
        raise InputError(
            f"it cannot have ended at {clock(at)}: switching is recorded at {clock(late.started_at)}"
        )
    stated = (name.lower() for name in outage.resupplies.values_list("load__name", flat=True))
    later = outage.affected_loads.filter(ended_at__gt=at).values_list("load__name", flat=True)
    _close_upstream(edit, {*statements.loads_off(outage), *stated, *map(str.lower, later)}, at, ALL_BACK)
    statements.overrule_after(outage, at)
    edit.follow()
    if off := statements.loads_off(outage):
        statements.give_back(edit, off, at, ALL_BACK)


def _close_upstream(edit: Edit, loads: set[str], at: datetime, how: str) -> None:
    """Close what keeps those loads off, and nothing that only keeps a transfer apart. With no loads, all."""
    running = edit.outage.openings.filter(operated.running_at(at))
    logged = [
        (own, each.phases) for each in running.filter(basis=Basis.LOGGED) if (own := edit.switch_of(each))
    ]
    needed = edit.reach(at).upstream_of_loads(loads, preferred=[switch for switch, _ in logged])
    closes = sorted({(switch, phases) for switch, phases in logged if switch in needed or not loads})
    edit.record([NewOperation(switch, False, at, phases, note=how) for switch, phases in closes])
    running.filter(basis=Basis.HELD).update(ended_at=at, how=how)
    edit.touch(at)


def _return_to_normal(edit: Edit) -> None:
    """Take back its switching in one instant, unless another outage has come to rely on it."""
    outage, network_id = edit.outage, edit.network_id
    assert outage.ended_at is not None
    edit.link(operated.supplying_keys(outage))
    own = {entry.switch: entry for entry in statements.own_entries(outage).order_by("occurred_at", "pk")}
    if not own.keys() & operated.known_state(network_id).keys():
        return
    at = max(outage.ended_at, *(entry.occurred_at for entry in own.values()))
    later = Operation.objects.live().filter(occurred_at__gt=at, device__in=edit.reach(at).scope.device_ids)
    if later.exists():  # the log has been kept since, and nobody has noted a return
        at = max(at, timezone.now())
    reach = edit.reach(at)
    usual = reach.area.tracer.normal
    opened_here = {edit.switch_of(each) for each in outage.openings.filter(ended_at=None)}
    returned = {
        each: usual[each]
        for each, phases in reach.state.items()
        if each in own and phases != usual[each] and (usual[each] or each in opened_here)
    }
    if _disturbs_others(edit.outage, reach, reach.state | returned, at):
        edit.log("switching", "left as it is, since another outage depends on it")
        return
    edit.record([NewOperation(each, bool(usual[each]), at, note=BACK_TO_NORMAL) for each in returned])


def _disturbs_others(outage: Outage, reach: Reach, state: SwitchState, at: datetime) -> bool:
    """Return whether that state would put anybody off, or give supply to another outage's customers."""
    area, ids = reach.area, reach.network.wiring.load_ids

    def off(switches: SwitchState) -> set[int]:
        tree = area.tracer.tree(switches)
        return {point for each, phases in switches.items() for point in area.downstream(tree, each, phases)}

    before, after = off(reach.state), off(state)
    supplied = {ids[area.points[point].load] for point in before - after}
    waiting = AffectedLoad.objects.filter(
        operated.running_at(at), load__in=supplied, outage__status__in=Outage.LIVE
    )
    return bool(after - before) or waiting.exclude(outage=outage).exists()
