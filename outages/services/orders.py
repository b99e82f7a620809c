"""What a dispatcher does with orders and crews. Each step re-plans at once, for the next page to show."""

from collections.abc import Sequence

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from feeders.services.snapshots import snapshot
from foundation.errors import Conflict
from outages.models import Crew, CrewOrder, Evidence
from outages.services import dispatch, evidence, lifecycle
from outages.services.lifecycle.editing import lock

Status = CrewOrder.Status


def send(order_id: int, crews: Sequence[Crew] | None = None, *, user: User | None = None) -> CrewOrder:
    """Issue a proposal to its crews, or to those given. A repeat changes nothing."""
    with transaction.atomic():
        order = _locked(order_id)
        planned = set(order.crews.all())
        team = set(crews) if crews is not None else planned
        if order.status == Status.ISSUED and team == planned:
            return order
        _issue(order, team, user)
    dispatch.replan()
    return order


def send_ready(order_ids: Sequence[int], *, user: User | None = None) -> int:
    """Issue those of the proposals that can still start now, all or none. Returns how many."""
    with transaction.atomic():
        dispatch.lock_plan()
        ready = CrewOrder.objects.filter(pk__in=order_ids, status=Status.PROPOSED, start_hours=0)
        for order in ready:
            _issue(order, set(order.crews.all()), user)
    dispatch.replan()
    return len(ready)


def report_nothing_found(order_id: int, *, user: User | None = None) -> CrewOrder:
    """Its branches count as patrolled, whether or not it was sent. A worker then re-ranks the places."""
    with transaction.atomic():
        order = _locked(order_id)
        if order.status == Status.NOTHING_FOUND:
            return order
        _expect(order, *CrewOrder.LIVE)
        outage = order.outage
        if order.holds_confirmed_fault:
            raise Conflict(
                f"the fault is confirmed on {outage.failed_branch}; correct that on {outage} first"
            )
        known = snapshot(outage.network_id).normal.branches if outage.network_id else {}
        patrolled = [(Evidence.Kind.PATROLLED, name) for name in order.branches if name.lower() in known]
        evidence.add(outage, patrolled, user=user)
        if order.status == Status.PROPOSED:
            order.crews.clear()  # nobody knows who looked
        _end(order, Status.NOTHING_FOUND, user)
    dispatch.replan()
    return order


def finish(order_id: int, *, user: User | None = None) -> CrewOrder:
    """The crews have done their work and are free. Their area is not proposed again."""
    return _free_crews(order_id, Status.FINISHED, user)


def recall(order_id: int, *, user: User | None = None) -> CrewOrder:
    """The crews are free, and their area goes back into the plan."""
    return _free_crews(order_id, Status.RECALLED, user)


ENDINGS = {"nothing-found": report_nothing_found, "finish": finish, "recall": recall}


def set_duty(crew: Crew, is_on_duty: bool) -> None:
    """A crew that goes off duty keeps the order that it has, and gets no other."""
    crew.is_on_duty = is_on_duty
    crew.save(update_fields=["is_on_duty"])
    dispatch.replan()


def has_been_sent(crew: Crew) -> bool:
    return crew.orders.exclude(status=Status.PROPOSED).exists()


def remove_crew(crew: Crew) -> None:
    with transaction.atomic():
        dispatch.lock_plan()
        if has_been_sent(crew):
            raise Conflict(f"{crew} has had orders, which are kept; take it off duty instead")
        crew.delete()
    dispatch.replan()


def _issue(order: CrewOrder, team: set[Crew], user: User | None) -> None:
    _expect(order, Status.PROPOSED)
    _check_free(team)
    if order.outage.failed_branch_id and order.kind != CrewOrder.Kind.REPAIR:
        raise Conflict(f"the fault of {order.outage} has been confirmed, so there is nothing to patrol")
    model = dispatch.risk_model()
    order.start_hours = 0.0
    order.duration_hours = model.hours_per_km * order.area["distance_km"] / len(team) + model.fixed_hours
    order.status, order.issued_at, order.issued_by = Status.ISSUED, timezone.now(), user
    order.save()
    order.crews.set(team)
    lifecycle.follow_crews(order.outage)


def _free_crews(order_id: int, status: str, user: User | None) -> CrewOrder:
    with transaction.atomic():
        order = _locked(order_id)
        if order.status != status:
            _expect(order, Status.ISSUED)
            _end(order, status, user)
    dispatch.replan()
    return order


def _locked(order_id: int) -> CrewOrder:
    dispatch.lock_plan()
    order = CrewOrder.objects.select_related("outage").filter(pk=order_id).first()
    if order is None:
        raise Conflict(f"there is no order {order_id}; a newer plan may have replaced it")
    return order


def _expect(order: CrewOrder, *statuses: str) -> None:
    lock(order.outage)  # before the order, as those who end or merge the outage do
    order.refresh_from_db(fields=["status"])
    if order.status not in statuses:
        wanted = " or ".join(statuses)
        raise Conflict(
            f"order {order.pk} is not {wanted}: its status is {order.get_status_display().lower()}"
        )
    if not order.outage.is_open:
        raise Conflict(f"{order.outage} is no longer open")


def _check_free(team: set[Crew]) -> None:
    if not team:
        raise Conflict("an order needs at least one crew that is on duty")
    on_duty = set(Crew.objects.filter(is_on_duty=True))
    issued = CrewOrder.objects.issued()
    for crew in sorted(team, key=str):
        if crew not in on_duty:
            raise Conflict(f"{crew} is off duty")
        if other := issued.filter(crews=crew).first():
            raise Conflict(f"{crew} is still on order {other.pk}, for {other.outage}")


def _end(order: CrewOrder, status: str, user: User | None) -> None:
    order.status, order.ended_at, order.ended_by = status, timezone.now(), user
    order.save()
    lifecycle.follow_crews(order.outage)
