"""Outages that were really one, or two."""

from collections.abc import Sequence
from datetime import timedelta

from django.db.models import Q
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.models import Operation
from feeders.services.operations import NewOperation
from foundation.errors import Conflict, InputError
from outages.models import Evidence, Opening, Outage, OutageSettings, Resupply
from outages.services import attachments, operated
from outages.services.lifecycle import statements
from outages.services.lifecycle.corrections import MOMENTARY, TOTALS
from outages.services.lifecycle.editing import Edit, editing
from outages.services.tracking.reach import Reach
from outages.services.tracking.scope import register_of
from outages.services.tracking.window import feeders_of

Basis = Opening.Basis
MAX_CANDIDATES = 20
SHARED = ("network_id", "started_at", "is_planned", "cause", "cause_text", "estimated_end_at", "confirmed_at")


def merge(outage: Outage, *, other: Outage, revision: int | None = None) -> None:
    """Take in `other`, which was part of this outage, with all that is attached to it."""
    if other.pk == outage.pk or other.network_id != outage.network_id:
        raise InputError("only two different outages of one network can be merged")
    with editing(outage, f"merge with outage {other.pk}", revision, [other]) as edit:
        edit.expect("merge", *Outage.LIVE)
        if reason := _objection(outage, other):
            raise Conflict(reason)
        if edit.is_traced:
            statements.take_over(edit)
            edit.touch(min(outage.started_at, other.started_at))
            _defer_resupplies(outage, other)
            _defer_resupplies(other, outage)
            other.openings.update(outage=outage)
        else:
            _take_totals(outage, other)
        if other.momentary_operations and not outage.momentary_operations:
            for name in MOMENTARY:
                setattr(outage, name, getattr(other, name))
        attachments.absorb(outage, other)
        attachments.relocate(outage)
        edit.log("merged with", str(other))


def merge_candidates(outage: Outage) -> list[Outage]:
    """Return the outages that it can be merged with, nearest in time first."""
    gap = _gap()
    around = outage.started_at - gap, outage.started_at + gap
    others = Outage.objects.filter(
        Q(status__in=Outage.OPEN) | Q(status__in=Outage.COUNTED, ended_at__gte=outage.started_at - gap),
        Q(feeder=outage.feeder) | Q(substation=outage.substation, started_at__range=around),
        network=outage.network_id,
        is_planned=outage.is_planned,
        started_at__lte=(outage.ended_at or timezone.now()) + gap,
    )
    near = sorted(
        others.exclude(pk=outage.pk).select_related("device")[: 10 * MAX_CANDIDATES],
        key=lambda each: abs(each.started_at - outage.started_at),
    )
    return [each for each in near[:MAX_CANDIDATES] if not _objection(outage, each)]


def split(
    outage: Outage, *, device: str = "", loads: Sequence[str] = (), revision: int | None = None
) -> Outage:
    """Make the loads beyond `device`, or those chosen, an outage of their own, and return that."""
    if bool(device) == bool(loads):
        raise InputError("give either a device or the loads to split off")
    with editing(outage, "split", revision) as edit:
        edit.expect("split", *Outage.LIVE)
        switch = operated.device_switch(edit.network, device) if device else None
        at = outage.started_at
        reach = Reach.of_device(edit.network_id, switch, at) if switch else edit.reach(at)
        chosen = reach.downstream_loads(switch) if switch else set(operated.known_loads(edit.network, loads))
        own = {name.lower() for name in outage.affected_loads.values_list("load__name", flat=True)}
        if not (names := chosen & own) or names == own:
            raise Conflict(f"a split must take some of the loads of {outage}, and leave some")
        statements.take_over(edit)
        new = Outage.objects.create(**{name: getattr(outage, name) for name in SHARED}, device_source="staff")
        if outage.status == Outage.Status.CLOSED:
            new.status = outage.status
        edit.outages.append(new)
        rest = names - _move_openings(edit, new, names, reach)
        is_open = rest == chosen and switch is not None and _has_stayed_off(edit, switch, rest)
        if switch and is_open:
            edit.record([NewOperation(switch, True, at)], new)
        _part(edit, new, rest, needs_holding=not is_open)
        edit.touch(outage.started_at)
        edit.log("split off", f"{len(names)} loads as {new}")
        attachments.log(new, "split from", str(outage))
        seen = outage.evidence.filter(kind=Evidence.Kind.DARK)
        seen.filter(pk__in=[item.pk for item in seen if item.subject.lower() in names]).update(outage=new)
    for each in (outage, new):
        attachments.relocate(each)
    return new


def _objection(outage: Outage, other: Outage) -> str:
    """Return why the two cannot have been one outage."""
    if outage.is_planned != other.is_planned:
        return "a fault cannot be merged with planned work"
    first, second = sorted((outage, other), key=lambda each: each.started_at)
    ended_at = first.ended_at or (None if first.is_open else first.started_at)
    if ended_at and second.started_at > ended_at + _gap():
        return f"{first} was over before {second} began"
    if outage.openings.exists() != other.openings.exists():
        return "an outage that has only totals cannot be merged with one that has loads"
    if outage.is_open != other.is_open and not outage.openings.exists():
        return "outages that have only totals can be merged only if both are open, or both are over"
    if _share_feeder(outage, other):
        return ""
    same_event = timedelta(seconds=OutageSettings.current().same_event_seconds)
    if second.started_at - first.started_at <= same_event and outage.substation == other.substation != "":
        return ""  # the substation lost its supply
    return f"{other} is on feeder {other.feeder}, and {outage} on {outage.feeder}"


def _share_feeder(outage: Outage, other: Outage) -> bool:
    """Names alone do not tell: a feeder can have been renamed, and loads transferred."""
    if outage.feeder.casefold() == other.feeder.casefold() or not (outage.feeder and other.feeder):
        return True
    if not outage.network_id:
        return False
    register = register_of(operated.network_of(outage).wiring)
    first, second = (
        {feeder for opening in each.openings.all() for feeder in feeders_of(opening, register)}
        for each in (outage, other)
    )
    shared = outage.affected_loads.filter(load__in=other.affected_loads.values("load"))
    return bool(first & second) or shared.exists()


def _gap() -> timedelta:
    return timedelta(minutes=OutageSettings.current().roll_up_minutes)


def _defer_resupplies(outage: Outage, other: Outage) -> None:
    """A load that was back in one outage, but still off in the other, is back only when both let it go."""
    rows = other.affected_loads.filter(load__in=outage.resupplies.values("load"), customer=None)
    for row in rows.order_by("started_at"):
        early = outage.resupplies.filter(load=row.load_id, occurred_at__gte=row.started_at)
        if row.ended_at:
            early.filter(occurred_at__lt=row.ended_at).update(occurred_at=row.ended_at, how=row.how)
        else:
            early.delete()


def _take_totals(outage: Outage, other: Outage) -> None:
    outage.started_at = min(outage.started_at, other.started_at)
    outage.ended_at = max((end for end in (outage.ended_at, other.ended_at) if end), default=None)
    for name in TOTALS:
        values = getattr(outage, name), getattr(other, name)
        setattr(outage, name, None if None in values else sum(values))


def _move_openings(edit: Edit, new: Outage, names: set[str], reach: Reach) -> set[str]:
    """Hand on each opening that puts off none but those loads. Return the loads that no other keeps off."""
    outage, load_names = edit.outage, reach.scope.register.load_names
    moved: set[str] = set()
    staying: set[str] = set()
    for opening in outage.openings.all():
        switch = edit.switch_of(opening)
        own = reach.downstream_loads(switch) if switch else {load_names.get(opening.load_id or 0, "")}
        if own and own <= names:
            if opening.basis == Basis.LOGGED:
                keys = [entry.key for entry in statements.entries_of(opening)]
                outage.own_operations.filter(operation__in=keys).update(outage=new)
            Opening.objects.filter(pk=opening.pk).update(outage=new)
        (moved if own <= names else staying).update(own)
    ids = edit.network.wiring.load_ids
    outage.resupplies.filter(load__in=[ids[name] for name in moved - staying]).update(outage=new)
    return moved - staying


def _has_stayed_off(edit: Edit, device: Switch, names: set[str]) -> bool:
    """Return whether the device can be logged as open from the start, and so explain just those times."""
    outage, wiring = edit.outage, edit.network.wiring
    rows = outage.affected_loads.filter(load__in=[wiring.load_ids[name] for name in names])
    whole = {"started_at": outage.started_at, "ended_at": None, "phases": "", "customer": None}
    since = Operation.objects.live().filter(
        device=wiring.device_ids[device.name], occurred_at__gte=outage.started_at
    )
    is_operated = since.exists() or statements.is_logged_open(edit, device, outage.started_at)
    return not (is_operated or rows.exclude(**whole).exists())


def _part(edit: Edit, new: Outage, names: set[str], *, needs_holding: bool) -> None:
    """Release those loads from the outage from the moment that they went off, and give `new` their times."""
    outage, ids = edit.outage, edit.network.wiring.load_ids
    rows = list(outage.affected_loads.filter(load__in=[ids[name] for name in names], customer=None))
    Resupply.objects.bulk_create(
        Resupply(
            outage=outage, load_id=row.load_id, occurred_at=row.started_at, how=statements.split_off(new)
        )
        for row in rows
    )
    if needs_holding:
        times = ("load_id", "phases", "started_at", "ended_at", "how")
        Opening.objects.bulk_create(
            Opening(outage=new, **statements.BY_STAFF, **{name: getattr(row, name) for name in times})
            for row in rows
        )
