"""What staff learn and decide while an outage is open."""

from datetime import datetime

from django.db import transaction
from django.utils import timezone

from feeders.engine.feeders import feeder_of
from feeders.models import Branch
from foundation.errors import InputError
from foundation.services import jobs
from outages.models import Outage
from outages.services import causes, dispatch, evidence
from outages.services.lifecycle.areas import Map
from outages.services.lifecycle.editing import Edit, editing, lock
from outages.services.messages import queueing

SWITCHING_JOB = "outages.plan_switching"

Status = Outage.Status


def confirm(outage: Outage, *, device: str = "", revision: int | None = None) -> None:
    """The outage is real. With `device`, that one has been seen open, and all beyond it are off."""
    with editing(outage, revision) as edit:
        edit.expect("confirm", *Outage.OPEN)
        outage.confirmed_at = outage.confirmed_at or timezone.now()
        if device:
            set_device(edit, device)


@transaction.atomic
def mark_assigned(outage: Outage, *, revision: int | None = None) -> None:
    """A crew is on its way. It overwrites nothing, so it needs no `revision` and makes no new one."""
    lock(outage)
    if outage.is_open and not outage.assigned_at:
        outage.assigned_at = outage.changed_at = timezone.now()
        if outage.status != Status.RESTORING:
            outage.status = Status.ASSIGNED
        outage.save(update_fields=["assigned_at", "status", "changed_at"])


def start(outage: Outage, *, at: datetime | None = None, revision: int | None = None) -> None:
    """Scheduled work begins, on the network as it is switched now."""
    with editing(outage, revision) as edit:
        edit.expect("start", Status.SCHEDULED)
        if edit.parts:
            outage.open_devices = sorted(Map(outage).network.open_devices)
            if outage.device:
                edit.cover(Map(outage).beyond(outage.device.name), Outage.DeviceSource.STAFF)
        edit.move_start(at or timezone.now())
        outage.status, outage.confirmed_at = Status.CONFIRMED, timezone.now()
        queueing.review(outage)


def confirm_location(
    outage: Outage, *, branch: str, fraction: float | None = None, revision: int | None = None
) -> None:
    """Where the fault truly is: on `branch`, at `fraction` of the way from its from-bus."""
    with editing(outage, revision) as edit:
        edit.expect("locate", *Outage.OPEN, *Outage.COUNTED)
        set_location(edit, branch, fraction)


def cancel(outage: Outage, *, reason: str = "", revision: int | None = None) -> None:
    """It never happened, or the work is off. The record stays, and is not counted."""
    with editing(outage, revision) as edit:
        edit.expect("cancel", Status.SCHEDULED, *Outage.OPEN, *Outage.COUNTED)
        edit.take_over()
        if reason:
            edit.log("reason for cancelling", reason)
        outage.status = Status.CANCELLED


def set_cause(outage: Outage, cause: str, cause_text: str) -> None:
    """The utility's words are kept, and give the category unless that is given too."""
    if cause and cause not in Outage.Cause.values:
        raise InputError(f"the cause must be one of {', '.join(Outage.Cause.values)}, not {cause!r}")
    outage.cause_text = cause_text or outage.cause_text
    outage.cause = cause or (causes.classifier()(cause_text) if cause_text else outage.cause)


def set_device(edit: Edit, device: str) -> None:
    outage = edit.outage
    area, former = Map(outage).beyond(device), outage.device
    if edit.parts and former and former.name == area.device:
        outage.device_source, outage.is_device_predicted = Outage.DeviceSource.STAFF, False
    else:
        edit.cover(area, Outage.DeviceSource.STAFF)
    edit.take_over()
    if outage.device != former and outage.is_open and not outage.is_planned:
        evidence.queue_location(outage)
        queueing.review(outage)


def set_location(edit: Edit, branch: str, fraction: float | None) -> None:
    outage = edit.outage
    if fraction is not None and not 0 <= fraction <= 1:
        raise InputError("the position on a branch is from 0 to 1")
    network = Map(outage)
    outage.failed_branch = Branch.objects.filter(network=outage.network_id).named(branch.strip())
    outage.failed_fraction = fraction
    if outage.device and outage.device_source == Outage.DeviceSource.LOCATOR:
        _mend_prediction(
            edit, network, network.topology.branch(outage.failed_branch.name), outage.device.name
        )
    if outage.is_open:
        dispatch.queue_replan()
        jobs.enqueue_once(SWITCHING_JOB, outage_id=outage.pk)


def _mend_prediction(edit: Edit, network: Map, fault: int, predicted: str) -> None:
    """A device cannot have cleared a fault that it does not feed."""
    topology = network.topology
    if topology.is_fed(fault) and not topology.contains(topology.beyond(predicted), fault):
        device = topology.protection_of(fault)
        feeder = feeder_of(topology, fault)
        area = network.beyond(device.name) if device else network.below(feeder.top if feeder else fault)
        edit.cover(area, Outage.DeviceSource.LOCATOR)
        edit.take_over()
