"""How staff begin an outage, or planned work. Messages and fault records raise theirs through tracking."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.models import Network, Operation
from foundation.errors import Conflict, InputError
from outages.models import Opening, Outage, OutageSettings
from outages.services import attachments, evidence, operated, tracking
from outages.services.lifecycle import planned, statements
from outages.services.lifecycle.editing import Edit, check_time, editing
from outages.services.lifecycle.progress import add_note, set_cause, set_device
from outages.services.lifecycle.times import move_start
from outages.services.tracking.reach import Reach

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
    names = operated.known_loads(operated.network_of(outage), loads) if loads else []
    if switch:
        outage.device_id = operated.network_of(outage).wiring.device_ids[switch.name]
        outage.confirmed_at = timezone.now()
    if known := _isolating(outage):
        return _report_again(known, outage, "", notes)
    if known := _known_already(outage, names):
        return _report_again(known, outage, device, notes)
    outage.device_source = Source.STAFF if switch or names else ""
    outage.save()
    edit = Edit(outage, "report")
    add_note(edit, notes)
    if switch or names:
        (planned.schedule if is_planned else _begin)(edit, switch, names)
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
            switch, names = planned.scheduled(edit)
            if not (switch or names):
                raise Conflict(f"all that {outage} was to put off has left the network; cancel it")
            outage.openings.all().delete()
            outage.affected_loads.all().delete()
            _begin(edit, switch, names)


def _begin(edit: Edit, switch: Switch | None, names: Sequence[str]) -> None:
    """Log the device as open. If that would run into another of its openings, list its loads instead."""
    outage, at = edit.outage, edit.outage.started_at
    if switch:
        names = sorted(Reach.of_device(edit.network_id, switch, at).downstream_loads(switch))
        opened = Operation.objects.live().filter(device=outage.device_id, state=Operation.State.OPEN)
        if not (opened.filter(occurred_at__gte=at).exists() or statements.is_logged_open(edit, switch, at)):
            statements.log_as_open(edit, switch, at)
            return
        if not names:
            raise Conflict(f"the switching log has {outage.device} open already, and it supplies no load")
        statements.name_feeder(edit, switch, names)
    statements.hold_loads(edit, names, at)


def _isolating(new: Outage) -> Outage | None:
    """Return the outage, going on at that time, in which the device was opened to isolate a part."""
    if new.is_planned or not new.device_id:
        return None
    running = operated.running_at(new.started_at)
    own = Opening.objects.filter(running, device=new.device_id, basis=Opening.Basis.LOGGED, phases="")
    outages = Outage.objects.filter(running, pk__in=own.values("outage"), status__in=Outage.LIVE)
    return outages.exclude(device=new.device_id).first()


def _known_already(new: Outage, names: Sequence[str]) -> Outage | None:
    """Return the outage of which this is a second report."""
    at, roll_up = new.started_at, timedelta(minutes=OutageSettings.current().roll_up_minutes)
    outages = Outage.objects.filter(network=new.network).order_by("pk")
    if new.device_id and not new.is_planned:
        soon = Q(ended_at=None, started_at__lte=at + roll_up)
        own = Opening.objects.filter(
            operated.running_at(at) | soon, Q(device=new.device_id) | Q(source="staff", load__isnull=False)
        )
        return outages.filter(
            pk__in=own.values("outage"), status__in=Outage.LIVE, device=new.device_id
        ).first()
    near = roll_up if names and not new.is_planned else DOUBLE_CLICK
    same = outages.filter(
        is_planned=new.is_planned,
        status__in=[*Outage.OPEN, Status.SCHEDULED],
        started_at__range=(at - near, at + near),
    )
    if new.device_id:
        return same.filter(device=new.device_id).first()
    if names:
        whole = same.filter(affected_loads__load__name__iexact=names[0], affected_loads__customer=None)
        return next((each for each in whole if statements.loads_off(each).keys() == {*names}), None)
    alike = {name: getattr(new, name) for name in ("customers", "feeder", "reference", "cause", "cause_text")}
    return same.filter(changed_at__gte=timezone.now() - DOUBLE_CLICK, **alike).first()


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
