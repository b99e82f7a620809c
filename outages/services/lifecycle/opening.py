"""How staff begin an outage, or planned work. Messages and fault records raise theirs through tracking."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.models import Network, Operation
from feeders.services.snapshots import snapshot
from foundation.errors import InputError
from outages.engine.tracking.area import load_kva
from outages.models import AffectedLoad, Opening, Outage, OutageSettings
from outages.services import attachments, evidence, operated, tracking
from outages.services.lifecycle import statements
from outages.services.lifecycle.editing import Edit, check_time, editing
from outages.services.lifecycle.progress import add_note, set_cause, set_device
from outages.services.lifecycle.reach import Reach, known_loads
from outages.services.lifecycle.times import move_start
from outages.services.tracking.scope import register_of

Source, Status = Outage.DeviceSource, Outage.Status
DOUBLE_CLICK = timedelta(seconds=10)


@transaction.atomic
def report(
    network: Network | None = None,
    *,
    device: str = "",
    loads: Sequence[str] = (),
    customers: int | None = None,
    feeder: str = "",
    started_at: datetime | None = None,
    estimated_end_at: datetime | None = None,
    is_planned: bool = False,
    cause: str = "",
    cause_text: str = "",
    reference: str = "",
    notes: str = "",
) -> Outage:
    """Open an outage of all beyond `device`, of some `loads`, or, on no network, of a number of `customers`.

    A planned one is only scheduled, until it is started. One that is known already is returned.
    """
    if bool(device) + bool(loads) + (customers is not None) != 1:
        raise InputError("give one of: the open device, the loads that are off, or a number of customers")
    if network:
        tracking.lock_network(network.pk)
    outage = Outage(
        status=Status.SCHEDULED if is_planned else Status.REPORTED,
        is_planned=is_planned,
        started_at=started_at or timezone.now(),
        estimated_end_at=estimated_end_at,
        network=network,
        customers=customers or 0,
        feeder=feeder,
        reference=reference,
    )
    if estimated_end_at and estimated_end_at < outage.started_at:
        raise InputError("the estimated restoration is before the start")
    if not is_planned:
        check_time(outage.started_at)
    set_cause(outage, cause or (Outage.Cause.PLANNED if is_planned else ""), cause_text)
    switch = operated.device_switch(operated.network_of(outage), device) if device else None
    names = known_loads(operated.network_id_of(outage), loads) if loads else []
    if known := _known_already(outage, switch, names):
        return _report_again(known, outage, device, notes)
    if switch:
        outage.device_id = operated.network_of(outage).wiring.device_ids[switch.name]
        outage.confirmed_at = timezone.now()
    outage.device_source = Source.STAFF if switch or names else ""
    outage.save()
    edit = Edit(outage, "report")
    add_note(edit, notes)
    if switch or names:
        (schedule if is_planned else _begin)(edit, switch, names)
    edit.finish()
    if names and not is_planned:
        evidence.add(outage, [(evidence.Kind.DARK, name) for name in names], relocate=False)
    attachments.relocate(outage)
    return outage


def start(outage: Outage, *, at: datetime | None = None, revision: int | None = None) -> None:
    """Begin scheduled work, on the network as it is switched then."""
    at = at or timezone.now()
    with editing(outage, "start the work", revision) as edit:
        edit.expect("start", Status.SCHEDULED)
        check_time(at)
        outage.status, outage.started_at, outage.confirmed_at = Status.CONFIRMED, at, timezone.now()
        if edit.is_traced:
            switch = Switch("device", outage.device.name.lower()) if outage.device else None
            names = [] if switch else known_loads(edit.network_id, statements.loads_off(outage))
            if switch:
                operated.device_switch(edit.network, switch.name)
            outage.openings.all().delete()
            outage.affected_loads.all().delete()
            _begin(edit, switch, names)


def schedule(edit: Edit, switch: Switch | None, names: Sequence[str]) -> None:
    """Note whom the work will put off. Tracking passes over it until it is started."""
    outage, network = edit.outage, edit.network
    if switch:
        names = sorted(Reach.of_device(edit.network_id, switch, outage.started_at).downstream_loads(switch))
    outage.openings.all().delete()
    outage.affected_loads.all().delete()
    stated = {
        "outage": outage,
        "basis": Opening.Basis.HELD,
        "source": "staff",
        "started_at": outage.started_at,
    }
    ids, loads = network.wiring.load_ids, [network.normal.loads[name] for name in names]
    Opening.objects.bulk_create(
        [Opening(device=outage.device, **stated)]
        if switch
        else (Opening(load_id=ids[name], **stated) for name in names)
    )
    rows = AffectedLoad.objects.bulk_create(
        AffectedLoad(
            outage=outage,
            load_id=ids[load.name.lower()],
            started_at=outage.started_at,
            customers=load.customers,
            kw=load.kw,
            kva=round(load_kva(load), 6),
        )
        for load in loads
    )
    outage.customers, outage.kva = sum(row.customers for row in rows), sum(row.kva for row in rows)
    _name_feeder(outage, switch, names)


def _begin(edit: Edit, switch: Switch | None, names: Sequence[str]) -> None:
    outage = edit.outage
    if switch:
        reach = Reach.of_device(edit.network_id, switch, outage.started_at)
        if not _is_out_of_turn(outage, switch):
            statements.log_as_open(edit, switch, outage.started_at)
            return
        names = sorted(reach.downstream_loads(switch))
        _name_feeder(outage, switch, names)
    statements.hold_loads(edit, names, outage.started_at)


def _is_out_of_turn(outage: Outage, switch: Switch) -> bool:
    """Whether the log has the device open at that time in no outage, or opened again later.

    An entry would then run into another time for which it was open, so the outage gets its loads instead.
    """
    assert outage.network_id
    entries = Operation.objects.live().filter(device=outage.device_id, state=Operation.State.OPEN)
    later = entries.filter(occurred_at__gt=outage.started_at + _roll_up())
    running = Opening.objects.filter(
        _running_at(outage.started_at), device=outage.device_id, outage__status__in=operated.LIVE
    )
    ended = Opening.objects.filter(
        device=outage.device_id, basis=Opening.Basis.LOGGED, started_at__gt=outage.started_at
    )
    is_open = operated.known_state(outage.network_id, outage.started_at).get(switch)
    return (
        later.exists()
        or ended.filter(ended_at__isnull=False).exists()
        or bool(is_open and not running.exists())
    )


def _known_already(new: Outage, switch: Switch | None, names: Sequence[str]) -> Outage | None:
    """Return the outage of which this is a second report."""
    same = Outage.objects.filter(network=new.network, is_planned=new.is_planned).order_by("pk")
    if switch and not new.is_planned:
        device = snapshot(new.network_id or 0).wiring.device_ids[switch.name]
        soon = Q(ended_at=None, started_at__lte=new.started_at + _roll_up())
        openings = Opening.objects.filter(_running_at(new.started_at) | soon, device=device)
        candidates = Outage.objects.filter(pk__in=openings.values("outage"), status__in=operated.LIVE)
        return candidates.filter(device=device).order_by("pk").first()
    same = same.filter(status__in=[*Outage.OPEN, Status.SCHEDULED])
    if switch or names:
        near = DOUBLE_CLICK if new.is_planned else _roll_up()
        same = same.filter(started_at__range=(new.started_at - near, new.started_at + near))
        if switch:
            return same.filter(device__name__iexact=switch.name).first()
        whole = same.filter(affected_loads__load__name__iexact=names[0], affected_loads__customer=None)
        return next((each for each in whole if statements.loads_off(each).keys() == {*names}), None)
    alike = {name: getattr(new, name) for name in ("customers", "feeder", "reference", "cause", "cause_text")}
    times = (new.started_at - DOUBLE_CLICK, new.started_at + DOUBLE_CLICK)
    return same.filter(
        started_at__range=times, changed_at__gte=timezone.now() - DOUBLE_CLICK, **alike
    ).first()


def _report_again(outage: Outage, new: Outage, device: str, notes: str) -> Outage:
    with editing(outage, "report again") as edit:
        if outage.status != Status.SCHEDULED:
            if device:
                outage.confirmed_at = outage.confirmed_at or timezone.now()
                set_device(edit, device)
            if new.started_at < outage.started_at:
                edit.follow()
                move_start(edit, new.started_at)
        outage.estimated_end_at = new.estimated_end_at or outage.estimated_end_at
        outage.reference = outage.reference or new.reference
        if new.cause != Outage.Cause.UNKNOWN or new.cause_text:
            set_cause(outage, new.cause, new.cause_text)
        add_note(edit, notes)
    return outage


def _name_feeder(outage: Outage, switch: Switch | None, names: Sequence[str]) -> None:
    wiring = operated.network_of(outage).wiring
    register, normal = register_of(wiring), wiring.normal
    vertex = (
        normal.branch(normal.devices[switch.name].branch)
        if switch
        else normal.bus(normal.loads[names[0]].bus)
    )
    feeders = register.feeders_of(switch) if switch else {wiring.normal_feeder_names[vertex]}
    outage.feeder, outage.substation = max(feeders) or outage.feeder, normal.source_of(vertex)


def _running_at(at: datetime) -> Q:
    return Q(started_at__lte=at) & (Q(ended_at=None) | Q(ended_at__gt=at))


def _roll_up() -> timedelta:
    return timedelta(minutes=OutageSettings.current().roll_up_minutes)
