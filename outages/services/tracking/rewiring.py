"""Keeping an outage true to the network as it was, once elements have been moved, added or retired.

Tracking knows only today's wiring. Where that would give an outage other loads than it had, the difference
is stored as if staff had stated it.
"""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import Q
from django.utils import timezone

from feeders.engine.phases import mask_of
from feeders.models import Network
from feeders.models.operations import ELEMENTS
from feeders.services.wiring import wiring_of
from outages.models import Opening, Outage, Resupply
from outages.services.tracking.reach import Reach
from outages.services.tracking.scope import Register, register_of
from outages.services.tracking.window import feeders_of, switch_of

NOT_THEN = "not supplied this way at the time"
HELD_COLUMNS = ("load_id", "customer_id", "phases", "started_at", "ended_at", "how")


def outlast_rewiring(network_id: int, outages: Iterable[Outage]) -> bool:
    """Check those that are older than the network's last change. Return whether there were any."""
    changed_at = Network.objects.values_list("changed_at", flat=True).get(pk=network_id)
    older = [each for each in outages if each.changed_at < changed_at and each.status in Outage.LIVE]
    for outage in older:
        _keep_loads(outage, register_of(wiring_of(network_id)))
        _keep_returns(outage)
        outage.changed_at = max(timezone.now(), changed_at)
        Outage.objects.filter(pk=outage.pk).update(changed_at=outage.changed_at)
    return bool(older)


def _keep_loads(outage: Outage, register: Register) -> None:
    """An open outage follows a corrected network, unless what was open has itself been retired."""
    openings = list(outage.openings.all())
    gone = [each.pk for each in openings if not each.load_id and not switch_of(each, register)]
    if not openings or (outage.is_open and not gone):
        return
    possible: set[int | None] = {each.load_id for each in openings}
    certain: set[tuple[int, datetime]] = set()
    for opening in openings:
        as_operated, as_built = _downstream(opening, register)
        if not gone:  # else the other switches no longer give the same times
            possible |= as_operated | as_built
        certain |= {(load, opening.started_at) for load in as_operated & as_built}
    rows = list(outage.affected_loads.values(*HELD_COLUMNS))
    Opening.objects.filter(pk__in=gone).delete()
    Opening.objects.bulk_create(
        Opening(outage=outage, basis=Opening.Basis.HELD, source="staff", **row)
        for row in rows
        if row["load_id"] not in possible
    )
    if not outage.is_open:
        had = {row["load_id"] for row in rows} | set(outage.resupplies.values_list("load", flat=True))
        Resupply.objects.bulk_create(
            Resupply(outage=outage, load_id=load, occurred_at=at, how=NOT_THEN)
            for load, at in certain
            if load not in had
        )


def _keep_returns(outage: Outage) -> None:
    """Let the loads that were back through a tie or a jumper stay back, now that it has been retired."""
    is_retired = Q.create([(f"ended_by__{each}__retired_at__isnull", False) for each in ELEMENTS], Q.OR)
    back = outage.affected_loads.filter(is_retired, customer=None).values_list("load", "ended_at", "how")
    Resupply.objects.bulk_create(
        Resupply(outage=outage, load_id=load, occurred_at=at, how=how) for load, at, how in set(back) if at
    )


def _downstream(opening: Opening, register: Register) -> tuple[set[int], set[int]]:
    """Return the loads that it puts off on today's wiring: as switched then, and with all switches normal."""
    if (switch := switch_of(opening, register)) is None:
        return set(), set()
    assert opening.outage.network_id
    reach = Reach(opening.outage.network_id, feeders_of(opening, register), opening.started_at)
    area, ids = reach.scope.area([switch, *reach.state]), register.wiring.load_ids
    as_operated, as_built = (
        {ids[area.points[point].load] for point in area.downstream(tree, switch, mask_of(opening.phases))}
        for tree in (area.tracer.tree(reach.state), area.tracer.tree({}))
    )
    return as_operated, as_built
