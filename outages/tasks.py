"""This app's job handlers."""

from typing import Any

from feeders.models import Network
from foundation.models import Job
from foundation.services.jobs import Progress, handles
from outages.models import FaultEvent, Outage
from outages.services import dispatch, event_import, events, locating, placement, tracking
from outages.services.lifecycle.progress import SWITCHING_JOB
from outages.services.messages import importing, processing, queueing
from outages.services.restoration import orders

__all__ = ["event_import", "importing"]  # they register their importers


@handles(events.LOCATE_JOB, queue=Job.Queue.FAULTS)
def locate_event(progress: Progress, event_id: int) -> dict[str, Any]:
    event = FaultEvent.objects.get(pk=event_id)
    location = locating.locate_event(event, replan=False)
    dispatch.queue_replan()  # in a storm, one plan then serves many faults
    return {"status": location.status}


@handles("outages.locate_outage", queue=Job.Queue.FAULTS)
def locate_outage(progress: Progress, outage_id: int) -> dict[str, Any]:
    location = locating.locate_outage(Outage.objects.get(pk=outage_id), replan=False)
    dispatch.queue_replan()
    return {"status": location and location.status}


@handles(dispatch.REPLAN_JOB, queue=Job.Queue.FAULTS, takes_turns=True)
def replan(progress: Progress) -> dict[str, Any]:
    return {"risk": dispatch.replan().risk}


@handles(SWITCHING_JOB, queue=Job.Queue.FAULTS)
def plan_switching(progress: Progress, outage_id: int) -> dict[str, Any]:
    return {"outcome": orders.make_for_found_fault(Outage.objects.get(pk=outage_id))}


@handles(queueing.JOB, queue=Job.Queue.FAULTS)
def process_messages(progress: Progress, network_id: int, feeder: str) -> dict[str, Any]:
    return {"messages": processing.process_feeder(network_id, feeder)}


@handles(tracking.RECOUNT_JOB)
def recount(progress: Progress) -> None:
    tracking.recount_all()


@handles(placement.JOB)
def place_meters(progress: Progress, network_id: int, **options: Any) -> dict[str, Any]:
    return placement.place_meters(Network.objects.get(pk=network_id), **options, progress=progress)
