"""What is left to do at an outage: the areas that no crew has yet, or the one place that is confirmed."""

import hashlib
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

from django.db.models import F, Prefetch, Q, QuerySet

from feeders.engine.topology import NONE, Topology
from feeders.services.snapshots import Snapshot
from outages.engine.dispatch.areas import Area, Place, area_of, form_areas
from outages.engine.dispatch.report import Json, report_area
from outages.engine.dispatch.risk import RiskModel, Stake, Task
from outages.engine.dispatch.zones import stake_of, zones_of
from outages.models import AffectedLoad, CrewOrder, Evidence, FaultEvent, Location, Outage
from outages.services.operated import as_located

Kind, Status = CrewOrder.Kind, CrewOrder.Status


@dataclass(frozen=True)
class Need:
    outage_id: int
    kind: str
    area: Json
    task: Task
    digest: str  # of all those

    @cached_property
    def urgency(self) -> float:
        return self.task.urgency()

    @cached_property
    def hours_alone(self) -> float:
        return self.task.hours(1)


def open_outages() -> QuerySet[Outage]:
    """With all that `needs_of` reads."""
    outages = Outage.objects.filter(status__in=Outage.OPEN, network__isnull=False)
    patrolled = Evidence.objects.filter(kind=Evidence.Kind.PATROLLED)
    taken = CrewOrder.objects.filter(status__in=[Status.ISSUED, Status.FINISHED])
    with_known_loads = Q(outage__device=None) | Q(outage__status=Outage.Status.RESTORING)
    return (
        outages.select_related("location", "failed_branch", "device")
        .prefetch_related(Prefetch("evidence", patrolled), Prefetch("crew_orders", taken))
        .prefetch_related(
            Prefetch(
                "affected_loads", AffectedLoad.objects.filter(with_known_loads).annotate(name=F("load__name"))
            )
        )
        .prefetch_related(Prefetch("fault_events", FaultEvent.objects.only("outage")))
        .order_by("id")
    )


def loads_without_device(outage: Outage) -> set[str]:
    """Its loads, if no open device and no fault record says that more than those are off."""
    if outage.device_id or outage.fault_events.exists():
        return set()
    return {row.name for row in _affected(outage)}


def places_of(location: Location, topology: Topology) -> list[Place]:
    """A branch that has left the network since the fault was located is passed over."""
    return [
        Place(vertex, candidate["probability"], candidate["fraction"])
        for candidate in location.candidates
        if (vertex := topology.branches.get(candidate["branch"].lower())) is not None
    ]


def needs_of(
    outage: Outage, network: Snapshot, model: RiskModel, total: Stake, *, with_taken: bool = False
) -> list[Need]:
    """For one of `open_outages`. `with_taken` keeps the branches that crews have been sent to."""
    topology = as_located(network, outage.location) if outage.location else network.normal
    kind, areas = _areas(outage, topology, model)
    orders = [] if with_taken else [order for order in outage.crew_orders.all() if _holds(order, kind)]
    taken = _vertices(topology, (branch for order in orders for branch in order.branches))
    own = sorted(name.lower() for name in _known_to_wait(outage))
    needs = []
    for number, area in enumerate(areas, 1):
        left = [place for place in area.places if place.vertex not in taken]
        if not left:
            continue
        area = _as_interrupted(
            outage, topology, area if len(left) == len(area.places) else area_of(topology, left)
        )
        if own:
            area = replace(area, stake=_share(stake_of(filter(None, map(topology.loads.get, own))), outage))
        task = model.task(area.probability, area.distance_km, area.stake, total)
        if kind == Kind.REPAIR:
            area, task = replace(area, distance_km=0.0), replace(task, patrol_hours=0.0, most_crews=1)
        need = outage.pk, kind, report_area(topology, area, number), task
        needs.append(Need(*need, digest=hashlib.blake2b(repr(need).encode(), digest_size=16).hexdigest()))
    return needs


def _affected(outage: Outage) -> Iterable[Any]:
    rows = outage.affected_loads.all()
    is_fetched = "affected_loads" in getattr(outage, "_prefetched_objects_cache", ())
    return rows if is_fetched else rows.annotate(name=F("load__name"))


def _known_to_wait(outage: Outage) -> set[str]:
    """The loads that wait wherever the fault is. With none, its place decides."""
    if outage.status == Outage.Status.RESTORING:
        return {row.name for row in _affected(outage) if row.ended_at is None}
    return loads_without_device(outage)


def _share(of_loads: Stake, outage: Outage) -> Stake:
    """Return the part of those loads that is off, which can be one customer or one phase."""
    customers, *load = astuple(of_loads)
    share = min(outage.customers_off / customers, 1) if customers else 1
    return Stake(customers * share, *(each * share for each in load))


def _holds(order: CrewOrder, needed: str) -> bool:
    """A finished patrol has found the fault, but only a finished repair has mended it."""
    return order.status == Status.ISSUED or needed != Kind.REPAIR or order.kind == Kind.REPAIR


def _areas(outage: Outage, topology: Topology, model: RiskModel) -> tuple[str, list[Area]]:
    if outage.failed_branch:
        fraction = 0.5 if outage.failed_fraction is None else outage.failed_fraction
        confirmed = _vertices(topology, [outage.failed_branch.name])
        return Kind.REPAIR, [area_of(topology, [Place(vertex, 1.0, fraction)]) for vertex in confirmed]
    places = places_of(outage.location, topology) if outage.location else []
    patrolled = _vertices(topology, (evidence.subject for evidence in outage.evidence.all()))
    fresh = [place for place in places if place.vertex not in patrolled]
    if not fresh:
        return Kind.PATROL_AGAIN, form_areas(topology, places, model)
    # The outage is no less urgent for a fruitless patrol, so the other places take over its probability.
    whole, left = (sum(place.probability for place in group) for group in (places, fresh))
    if 0 < left < whole:
        fresh = [replace(place, probability=place.probability / left * whole) for place in fresh]
    return Kind.PATROL, form_areas(topology, fresh, model)


def _as_interrupted(outage: Outage, topology: Topology, area: Area) -> Area:
    """Where a device further up is known to have opened, all that it feeds is waiting for this fault."""
    if not outage.device or outage.is_device_predicted:
        return area
    top = topology.beyond(outage.device.name) if outage.device.name.lower() in topology.devices else NONE
    if not all(topology.contains(top, place.vertex) for place in area.places):
        return area
    return replace(area, stake=zones_of(topology).stake_below([top], [1.0]))


def _vertices(topology: Topology, branches: Iterable[str]) -> set[int]:
    return {topology.branch(name) for name in branches if name.lower() in topology.branches}
