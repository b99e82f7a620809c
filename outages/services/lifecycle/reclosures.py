"""A device that recloses onto a fault leaves a record of each shot. Together they are one outage."""

from datetime import timedelta

from django.db import transaction

from outages.models import FaultEvent, Location, Outage, OutageSettings
from outages.services import interruptions
from outages.services.lifecycle.corrections import absorb
from outages.services.lifecycle.editing import editing
from outages.services.messages import queueing

SAME_PLACE_PROBABILITY = 0.1  # that two records' candidates have in common


def join_shots(event: FaultEvent) -> None:
    """Call it once the event's location is committed, so that of two workers at least one sees both."""
    window = timedelta(seconds=OutageSettings.current().same_event_seconds)
    shots = FaultEvent.objects.filter(
        relay=event.relay_id,
        occurred_at__range=(event.occurred_at - window, event.occurred_at + window),
        location__status=Location.Status.LOCATED,
        outage__status__in=Outage.OPEN,
        outage__follows_messages=True,
    )
    if not shots.exclude(occurred_at=event.occurred_at).exists():
        return
    with transaction.atomic():
        interruptions.lock_network(event.network_id)
        found = list(shots.select_related("location", "outage"))
        if (own := next((each for each in found if each == event), None)) is None:
            return
        outages = {
            each.outage for each in found if each.outage and (each is own or _is_same_fault(own, each))
        }
        # The one that a crew is on keeps its number.
        kept, *others = sorted(outages, key=lambda each: (not each.assigned_at, each.started_at, each.pk))
        for other in others:
            with editing(kept, by_staff=False) as edit:
                with editing(other, by_staff=False):
                    absorb(kept, other)
                edit.move_start(min(kept.started_at, other.started_at))
                edit.log("merged with", f"{other}, a reclosure onto the same fault")
        if others:
            queueing.review(kept)


def _is_same_fault(one: FaultEvent, other: FaultEvent) -> bool:
    assert one.outage
    assert other.outage
    chances = {each["branch"]: each["probability"] for each in one.location.candidates}
    shared = sum(
        min(each["probability"], chances.get(each["branch"], 0)) for each in other.location.candidates
    )
    return (
        one.occurred_at != other.occurred_at
        and one.outage.located_device == other.outage.located_device
        and shared > SAME_PLACE_PROBABILITY
    )
