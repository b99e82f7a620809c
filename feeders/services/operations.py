"""The only writer of the log of operations. It notes what was done in the field, and operates nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from feeders.engine.operations import Entry, Switch, SwitchState, applied, in_order, normally_open
from feeders.engine.phases import letters_of, mask_of
from feeders.engine.switch_states import carried_phases, off_normal_phases
from feeders.engine.topology import Topology
from feeders.formats.phases import parse_phases
from feeders.models import Network, Operation
from feeders.models.operations import NOTE_LENGTH
from feeders.services.operation_log import entries, state_before
from feeders.services.snapshots import Snapshot, snapshot
from feeders.services.supply import loop_warnings
from feeders.services.wiring import Wiring, wiring_of
from feeders.signals import operations_changed
from foundation.errors import Conflict, InputError
from foundation.plausibility import objection

__all__ = [
    "INSTANT",
    "NewOperation",
    "Switched",
    "back_to_normal",
    "correct_operation",
    "entries",
    "latest_of",
    "network_state",
    "record_operations",
    "snapshot_at",
    "switch",
    "switch_named",
    "topology_at",
    "undo_operation",
]

MAX_AHEAD = timedelta(minutes=5)
DOUBLE_CLICK = timedelta(minutes=2)
INSTANT = timedelta(microseconds=1)
BATCH_ROWS = 500
SAME_VOLTAGE = 2  # as a ratio, since one bus may be rated to neutral and the other between phases
_TYPED_SOURCES = (Operation.Source.STAFF, Operation.Source.ORDER)


@dataclass(frozen=True)
class NewOperation:
    switch: Switch
    is_open: bool
    at: datetime
    phases: str = ""
    source: str = Operation.Source.STAFF
    note: str = ""


@dataclass(frozen=True)
class Switched:
    changed: list[Operation]  # those of `recorded` that changed the state
    recorded: list[Operation]
    warnings: list[str]

    @classmethod
    def of(cls, *rows: Operation) -> "Switched":
        return cls(list(rows), list(rows), _effects(rows))


@transaction.atomic
def record_operations(
    network: Network | int, new: Sequence[NewOperation], *, user: User | None = None, notify: bool = True
) -> list[Operation]:
    """Add a row for each, in order, even if it changes no state: entries come late, and are evidence."""
    network_id = network if isinstance(network, int) else network.pk
    wiring = _lock(network_id)
    return _add(network_id, [_row(network_id, wiring, each, user) for each in new], notify)


@transaction.atomic
def correct_operation(
    operation: Operation,
    *,
    at: datetime | None = None,
    phases: str | None = None,
    switch: Switch | None = None,
    user: User | None = None,
    note: str = "",
    notify: bool = True,
) -> Operation:
    """Replace a live entry by one with another time, other phases or another element."""
    wiring = _lock(operation.network_id)
    _refuse_superseded(operation)
    if not operation.state:
        raise Conflict(f"entry {operation.pk} only undoes another; undo it to bring that one back")
    if switch is None:
        _refuse_retired(operation, wiring)
    if at is not None:
        _refuse_future(at)
    new = NewOperation(
        switch or operation.switch,
        operation.is_open,
        at or operation.occurred_at,
        operation.phases if phases is None else phases,
        operation.source,
        note or operation.note,
    )
    return _supersede(operation, _row(operation.network_id, wiring, new, user), notify)


@transaction.atomic
def undo_operation(
    operation: Operation, *, user: User | None = None, note: str = "", notify: bool = True
) -> Operation:
    """Take a live entry out of the log, corrected or not. Undoing an undo brings the entry back."""
    _lock(operation.network_id)
    _refuse_superseded(operation)
    undone = None if operation.state else operation.undoes
    same = ("network_id", "device_id", "branch_id", "from_bus_id", "to_bus_id", "deleted_device")
    row = Operation(
        **{name: getattr(operation, name) for name in (*same, "phases", "occurred_at", "source")},
        state=undone.state if undone else "",
        user=user,
        note=(note or (undone.note if undone else ""))[:NOTE_LENGTH],
    )
    return _supersede(operation, row, notify)


def latest_of(key: int) -> Operation:
    """Return the last row of the chain: the entry as it now stands, or the row that undid it."""
    if found := Operation.objects.filter(Q(pk=key) | Q(original=key)).with_names().order_by("-id").first():
        return found
    raise InputError(f"the switching log has no entry {key}")


def network_state(network: Network | int, at: datetime | None = None) -> SwitchState:
    """Return the open phases of all that is off normal at that time, or after every entry."""
    if at is None:
        return dict(snapshot(network).state)
    if reason := objection(at):
        raise InputError(reason)
    network_id = network if isinstance(network, int) else network.pk
    return state_before(network_id, wiring_of(network_id), at + INSTANT)


def snapshot_at(network: Network | int, at: datetime | None) -> Snapshot:
    """Return today's wiring in the switch state of that time, or after every entry."""
    return snapshot(network).with_state(network_state(network, at))


def topology_at(network_id: int, at: datetime) -> Topology:
    """Return the network as switched then. A device is open if every phase that it carries is."""
    return snapshot_at(network_id, at).topology()


def switch_named(kind: str, *names: str) -> Switch:
    """Return the switch of a device, of a cut in a branch, or of a jumper between two buses."""
    keys = sorted(name.strip().lower() for name in names)
    if len(keys) != (2 if kind == "jumper" else 1):
        raise InputError("a jumper joins two buses" if kind == "jumper" else f"a {kind} has one name")
    return Switch(kind, *keys)  # type: ignore[arg-type]


@transaction.atomic
def switch(
    network: Network,
    *,
    opened: Sequence[str] = (),
    closed: Sequence[str] = (),
    cut: Sequence[str] = (),
    mended: Sequence[str] = (),
    jumpers: Sequence[Sequence[str]] = (),
    removed_jumpers: Sequence[Sequence[str]] = (),
    phases: str = "",
    at: datetime | None = None,
    user: User | None = None,
    note: str = "",
    source: str = Operation.Source.STAFF,
    notify: bool = True,
) -> Switched:
    """Record one step, all at one instant. A loop is warned of, and a repeat of an entry is skipped."""
    asked = [
        *((switch_named("device", name), True) for name in opened),
        *((switch_named("device", name), False) for name in closed),
        *((switch_named("cut", name), True) for name in cut),
        *((switch_named("cut", name), False) for name in mended),
        *((switch_named("jumper", *buses), False) for buses in jumpers),
        *((switch_named("jumper", *buses), True) for buses in removed_jumpers),
    ]
    wanted = dict(asked)
    for each, is_open in asked:
        if wanted[each] != is_open:
            verbs = {"device": "opened and closed", "cut": "cut and mended", "jumper": "placed and removed"}
            name = f"the jumper {each.name} to {each.other}" if each.other else each.name
            raise InputError(f"{name} cannot be both {verbs[each.kind]}")
    wiring = _lock(network.pk)
    moment = at or timezone.now()  # once the lock is held, so that a double click sees its first half
    new = [NewOperation(*each, moment, parse_phases(phases), source, note) for each in wanted.items()]
    rows = [_row(network.pk, wiring, each, user) for each in new]
    log = entries(network.pk, moment - DOUBLE_CLICK, [row.device_id for row in rows if row.device_id])
    log = list(in_order(log, wiring.normal))
    fresh = [
        (each, row) for each, row in zip(new, rows, strict=True) if not _is_repeat(each, log, at is None)
    ]
    recorded = _add(network.pk, [row for _, row in fresh], notify)
    changed = [row for each, row in fresh if _changes_state(each, log, wiring.normal)]
    has_closed = not all(wanted.values())
    warnings = loop_warnings(snapshot_at(network, at)) if has_closed else []
    return Switched(changed, recorded, [*warnings, *_effects(recorded)])


@transaction.atomic
def back_to_normal(
    network: Network,
    *,
    at: datetime | None = None,
    user: User | None = None,
    note: str = "",
    notify: bool = True,
) -> Switched:
    """Record every device as in its normal state, every cut as mended and every jumper as removed."""
    normal, moment = _lock(network.pk).normal, at or timezone.now()
    new = []
    for each, open_phases in network_state(network, moment).items():
        # Only the phases that are off normal: a close of any other would be evidence that it had been open.
        phases = off_normal_phases(each, open_phases, normal)
        new.append(NewOperation(each, bool(normally_open(each, normal)), moment, phases, note=note))
    rows = record_operations(
        network, sorted(new, key=lambda each: not each.is_open), user=user, notify=notify
    )
    return Switched.of(*rows)


def _effects(rows: Sequence[Operation]) -> list[str]:
    return [effect for row in rows for effect in row.effects]


def _lock(network_id: int) -> Wiring:
    Network.objects.select_for_update(no_key=True).values_list("pk").get(pk=network_id)
    return wiring_of(network_id)


def _row(network_id: int, wiring: Wiring, new: NewOperation, user: User | None) -> Operation:
    new = replace(new, phases=parse_phases(new.phases))
    columns = _element_columns(new.switch, wiring)
    _refuse_absent_phases(new, wiring.normal)
    _refuse_other_voltage(new, wiring.normal)
    if reason := objection(new.at) or objection(new.note):
        raise InputError(reason)
    if new.source in _TYPED_SOURCES:
        _refuse_future(new.at)
    return Operation(
        network_id=network_id,
        **columns,
        phases=new.phases,
        state=Operation.State.OPEN if new.is_open else Operation.State.CLOSED,
        occurred_at=new.at,
        source=new.source,
        user=user,
        note=new.note[:NOTE_LENGTH],
    )


def _element_columns(of: Switch, wiring: Wiring) -> dict[str, int]:
    def known(ids: dict[str, int], noun: str, name: str) -> int:
        if name not in ids:
            raise InputError(f"there is no {noun} named {name!r}")
        return ids[name]

    if of.kind == "device":
        return {"device_id": known(wiring.device_ids, "device", of.name)}
    if of.kind == "cut":
        return {"branch_id": known(wiring.branch_ids, "branch", of.name)}
    if of.name == of.other:
        raise InputError(f"a jumper joins two different buses, not {of.name} to itself")
    # By id, so that a jumper's rows agree whatever its buses are later renamed to.
    first, second = sorted(known(wiring.bus_ids, "bus", name) for name in (of.name, of.other))
    return {"from_bus_id": first, "to_bus_id": second}


def _refuse_absent_phases(new: NewOperation, normal: Topology) -> None:
    of, carried = new.switch, carried_phases(new.switch, normal)
    if not carried and not new.is_open:
        raise InputError(f"buses {of.name} and {of.other} have no phase in common")
    if new.phases and (absent := mask_of(new.phases) & ~carried):
        name = {"device": f"device {of.name}", "cut": f"branch {of.name}"}.get(of.kind)
        raise InputError(
            f"{name or f'a jumper from {of.name} to {of.other}'} carries only {letters_of(carried)}, "
            f"not {letters_of(absent)}"
        )


def _refuse_other_voltage(new: NewOperation, normal: Topology) -> None:
    of = new.switch
    if of.kind == "jumper" and not new.is_open:
        first, second = (normal.elements.buses[normal.bus(name)].kv for name in (of.name, of.other))
        if first and second and max(first, second) > SAME_VOLTAGE * min(first, second):
            raise InputError(f"a jumper cannot join {of.name} at {first:g} kV to {of.other} at {second:g} kV")


def _refuse_future(at: datetime) -> None:
    if at > timezone.now() + MAX_AHEAD:
        raise InputError(
            f"{timezone.localtime(at):%Y-%m-%d %H:%M} is in the future; record it once it is done"
        )


def _refuse_superseded(operation: Operation) -> None:
    if Operation.objects.filter(undoes=operation.pk).exists():
        latest = latest_of(operation.key)
        how = "corrected" if latest.state else "undone"
        raise Conflict(f"entry {operation.pk} has been {how} since; entry {latest.pk} stands in its place")


def _refuse_retired(operation: Operation, wiring: Wiring) -> None:
    ids = operation.device_id, operation.branch_id, operation.from_bus_id, operation.to_bus_id
    if wiring.switch_with_ids(*ids) is None:
        raise Conflict(f"{operation.element_name} is no longer in the network")


def _supersede(old: Operation, row: Operation, notify: bool) -> Operation:
    row.undoes_id, row.original_id = old.pk, old.key
    return _add(old.network_id, [row], notify, superseded=[old])[0]


def _add(
    network_id: int, rows: list[Operation], notify: bool, superseded: Sequence[Operation] = ()
) -> list[Operation]:
    if rows:
        Operation.objects.bulk_create(rows, BATCH_ROWS)
        Network(pk=network_id).mark_operated()
        if notify:
            answers = operations_changed.send(
                Operation, network_id=network_id, operations=[*rows, *superseded]
            )
            rows[0].effects = [effect for _, answer in answers for effect in answer or ()]
    return rows


def _is_repeat(new: NewOperation, log: list[Entry], is_now: bool) -> bool:
    own = [entry for entry in log if entry.switch == new.switch]
    candidates = [entry for entry in own if entry.at == new.at]
    if is_now:
        candidates += [entry for entry in own[-1:] if entry.at >= new.at - DOUBLE_CLICK]
    return any((entry.is_open, entry.phases) == (new.is_open, mask_of(new.phases)) for entry in candidates)


def _changes_state(new: NewOperation, log: list[Entry], normal: Topology) -> bool:
    open_phases = normally_open(new.switch, normal)
    for entry in log:
        if entry.switch == new.switch and entry.at <= new.at:
            open_phases = applied(entry, open_phases)
    to_change = ~open_phases if new.is_open else open_phases
    return bool(to_change & mask_of(new.phases) & carried_phases(new.switch, normal))
