"""What staff learn and decide while an outage is open."""

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from feeders.engine.elements import PROTECTIVE_KINDS
from feeders.models import Branch
from foundation.errors import Conflict, InputError
from foundation.services import jobs
from outages.models import Note, Opening, Outage, Resupply
from outages.services import attachments, causes, dispatch, operated
from outages.services.lifecycle import statements
from outages.services.lifecycle.editing import Edit, editing, lock, lock_all
from outages.services.status import show_crews
from outages.services.tracking.reach import Reach

SWITCHING_JOB = "outages.plan_switching"
CANCELLED = "its outage was cancelled"

Basis, Source, Status = Opening.Basis, Outage.DeviceSource, Outage.Status


def confirm(outage: Outage, *, device: str = "", revision: int | None = None) -> None:
    """Say that the outage is real. With `device`, that one has been seen open, and all beyond it are off."""
    with editing(outage, "confirm", revision) as edit:
        edit.expect("confirm", *Outage.OPEN)
        outage.confirmed_at = outage.confirmed_at or timezone.now()
        if device:
            _check_feeder(edit, device)
            set_device(edit, device)


def note(outage: Outage, *, text: str, revision: int | None = None) -> None:
    """Add a note. It overwrites nothing, so `revision` is not checked, and no new one is made."""
    with transaction.atomic():
        lock_all([outage])
        if outage.merged_into_id:
            raise Conflict(f"{outage} was merged into outage {outage.merged_into_id}; add the note there")
        if not text.strip():
            raise InputError("the note is empty")
        add_note(Edit(outage, "add a note"), text)
        Outage.objects.filter(pk=outage.pk).update(changed_at=timezone.now())


@transaction.atomic
def follow_crews(outage: Outage) -> None:
    """Show a crew as assigned while one is on its way or has done its work. It makes no new revision."""
    lock(outage)
    show_crews(outage)


def confirm_location(
    outage: Outage, *, branch: str, fraction: float | None = None, revision: int | None = None
) -> None:
    """Say where the fault truly is: on `branch`, at `fraction` of the way from its from-bus."""
    with editing(outage, "confirm the location", revision) as edit:
        edit.expect("locate", *Outage.LIVE)
        set_location(edit, branch, fraction)


def cancel(outage: Outage, *, reason: str = "", revision: int | None = None) -> None:
    """Say that it never happened, or that the work is off. The record stays, and is not counted."""
    with editing(outage, "cancel", revision) as edit:
        edit.expect("cancel", Status.SCHEDULED, *Outage.LIVE)
        if reason:
            edit.log("reason for cancelling", reason)
        if outage.status != Status.SCHEDULED and edit.is_traced:
            statements.take_over(edit)
            outage.messages.filter(load__isnull=False).update(is_pinned=True, set_aside=CANCELLED)
            for entry in statements.own_entries(outage):
                edit.withdraw(entry)
            edit.touch(outage.started_at)
            # An entry that is brought back by itself makes a new outage, and does not revive this one.
            outage.own_operations.all().delete()
            outage.openings.filter(basis=Basis.LOGGED).delete()
            _hand_back(edit)
        outage.status = Status.CANCELLED


def add_note(edit: Edit, text: str) -> None:
    """Add the text, unless it only repeats the last note."""
    last = edit.outage.note_entries.filter(is_replaced=False).last()
    if (text := text.strip()) and not (last and last.text == text):
        Note.objects.create(outage=edit.outage, text=text, written_by=edit.user)


def set_cause(outage: Outage, cause: str, cause_text: str) -> None:
    """Keep the utility's words. They give the category, unless that is given too."""
    if cause and cause not in Outage.Cause.values:
        raise InputError(f"the cause must be one of {', '.join(Outage.Cause.values)}, not {cause!r}")
    outage.cause_text = cause_text or outage.cause_text
    outage.cause = cause or (causes.classifier()(cause_text) if cause_text else outage.cause)


def set_device(edit: Edit, name: str) -> None:
    """Enter in the log that this device was open, in place of whatever was taken to be."""
    outage, switch = edit.outage, operated.device_switch(edit.network, name)
    device_id = edit.network.wiring.device_ids[switch.name]
    loads = Reach.of_device(edit.network_id, switch, outage.started_at).downstream_loads(switch)
    statements.take_over(edit)
    openings = list(outage.openings.all())
    if (
        outage.device_id == device_id
        and openings
        and all(e.load_id and e.source == "staff" for e in openings)
    ):
        outage.device_source, outage.is_device_predicted = Source.STAFF, False
        return  # it has the device's loads as a list
    edit.touch(outage.started_at)
    if same := [each for each in openings if each.device_id == device_id]:
        for opening in (each for each in same if each.basis == Basis.HELD):
            statements.log_as_open(edit, switch, opening.started_at, opening.ended_at, opening.phases)
            opening.delete()
        return
    _check_unexplained(outage, device_id)
    _keep_steps(edit, loads)
    for opening in openings:
        if opening.basis == Basis.LOGGED and opening.device_id == outage.device_id:
            for entry in statements.entries_of(opening):
                edit.withdraw(entry)
    outage.openings.filter(Q(basis=Basis.HELD) | Q(device=outage.device_id or 0)).delete()
    statements.log_as_open(edit, switch, outage.started_at, outage.ended_at)
    attachments.relocate(outage)


def set_location(edit: Edit, branch: str, fraction: float | None) -> None:
    outage = edit.outage
    if fraction is not None and not 0 <= fraction <= 1:
        raise InputError("the position on a branch is from 0 to 1")
    outage.failed_branch = Branch.objects.filter(network=edit.network_id).named(branch.strip())
    outage.failed_fraction = fraction
    if edit.is_traced:
        _check_place(edit, outage.failed_branch.name)
    if outage.is_open:
        dispatch.queue_replan()
        jobs.enqueue_once(SWITCHING_JOB, outage_id=outage.pk)


def _hand_back(edit: Edit) -> None:
    """Return loads to the outage that they were split from, if the log still has them off there."""
    released = Resupply.objects.filter(how=statements.split_off(edit.outage))
    logged = Outage.objects.filter(
        resupplies__in=released, status__in=Outage.LIVE, openings__basis=Basis.LOGGED
    )
    for outage in logged.exclude(pk=edit.outage.pk).distinct():
        edit.include(outage)
        released.filter(outage=outage).delete()
        edit.touch(outage.started_at)
        attachments.log(outage, "loads taken back", f"from {edit.outage}, which was cancelled")


def _check_feeder(edit: Edit, name: str) -> None:
    """Refuse a device of another feeder, unless a transfer has it supply some of those who are off."""
    outage, switch = edit.outage, operated.device_switch(edit.network, name)
    own, feeders = edit.feeders_of(outage), edit.register.feeders_of(switch)
    if not own or not own.isdisjoint(feeders):
        return
    loads = Reach.of_device(edit.network_id, switch, outage.started_at).downstream_loads(switch)
    if loads.isdisjoint(statements.loads_off(outage)):
        raise InputError(f"{name} is on feeder {max(feeders)}, and {outage} is on feeder {outage.feeder}")


def _check_unexplained(outage: Outage, device_id: int) -> None:
    """Refuse a device that is open in another outage meanwhile, which the new entry would swallow."""
    logged = Opening.objects.filter(device=device_id, basis=Basis.LOGGED, outage__status__in=Outage.LIVE)
    since = logged.exclude(ended_at__lte=outage.started_at).select_related("device")
    if other := (since.filter(started_at__lt=outage.ended_at) if outage.ended_at else since).first():
        raise Conflict(
            f"{other.device} is logged as open in outage {other.outage_id}; merge them, or correct that one"
        )


def _keep_steps(edit: Edit, loads: set[str]) -> None:
    """Let the loads that were back early keep their times under another device."""
    outage, ids = edit.outage, edit.network.wiring.load_ids
    back = outage.openings.filter(basis=Basis.HELD, load__in=[ids[name] for name in loads], customer=None)
    for load, at, how in back.exclude(ended_at=outage.ended_at).values_list("load", "ended_at", "how"):
        if at:
            outage.resupplies.create(load_id=load, occurred_at=at, how=how)


def _check_place(edit: Edit, branch: str) -> None:
    """Refuse a place on another feeder. A predicted device that does not feed the place gives way."""
    outage, normal = edit.outage, edit.network.normal
    upstream = edit.reach(outage.started_at).upstream_of_branch(branch)
    if upstream is None:
        feeder = edit.network.normal_feeder_names[normal.branch(branch)]
        raise InputError(f"{branch} is on feeder {feeder}, and {outage} is on feeder {outage.feeder}")
    if outage.device_source != Source.LOCATOR or not outage.device:
        return
    devices = [normal.devices[each.name] for each in upstream if each.kind == "device"]
    own = next((each for each in devices if each.kind in PROTECTIVE_KINDS), None)
    if own and all(each.name != outage.device.name for each in devices):
        statements.take_over(edit)
        device_id = edit.network.wiring.device_ids[own.name.lower()]
        outage.openings.filter(device=outage.device_id).update(device=device_id, phases="")
        edit.touch(outage.started_at)
