"""The faults whose current has passed through each asset."""

from collections.abc import Iterator
from datetime import date, datetime

import numpy as np
from django.utils import timezone

from assetmgmt.models import Inspection, Result
from assetmgmt.services.monitoring.sites import Finding, Site
from feeders.models import Network
from feeders.services.snapshots import snapshot
from outages.models import FaultEvent, Location, Outage

MEASURE = "faults_carried"
Fault = tuple[
    datetime, list[str] | None, dict[str, float]
]  # when, the open devices, and the chance by branch


def findings(network: Network, sites: list[Site]) -> Iterator[Finding]:
    """Since it was installed, or on top of the last count that staff took. With no records, nothing."""
    sites = [site for site in sites if MEASURE in site.wanted]
    if not sites or not (faults := list(_faults(network))):
        return
    current, counted = snapshot(network), _counted(network)
    starts = [
        counted.get(site.asset_id) or ((site.installed_on or date.min).toordinal(), 0.0) for site in sites
    ]
    first_days, carried = np.array(starts, float).T
    vertices = [current.normal.branch(site.branch) for site in sites]
    for at, open_devices, chances in faults:
        topology = current.normal if open_devices is None else current.topology(open_devices)
        places = {
            topology.branch(name): p for name, p in chances.items() if name.lower() in topology.branches
        }
        if places:
            passing = topology.sum_below(np.array(list(places)), list(places.values()))
            carried += passing[vertices] * (first_days <= timezone.localdate(at).toordinal())
    for site, count in zip(sites, carried.tolist(), strict=True):
        yield site.asset_id, MEASURE, count


def _counted(network: Network) -> dict[int, tuple[int, float]]:
    """By asset: the day after its counter was last read, and the reading."""
    read = Result.objects.filter(
        measure__code=MEASURE,
        inspection__kind=Inspection.Kind.INSPECTION,
        inspection__asset__branch__network=network,
    )
    rows = read.order_by("inspection__inspected_on", "inspection_id").values_list(
        "inspection__asset", "inspection__inspected_on", "value"
    )
    return {asset_id: (day.toordinal() + 1, value) for asset_id, day, value in rows}


def _faults(network: Network) -> Iterator[Fault]:
    """Where a crew found it, or else wherever the locator put it, by probability."""
    events = FaultEvent.objects.filter(network=network).exclude(location__status=Location.Status.NO_FAULT)
    for at, open_devices, found, candidates in events.values_list(
        "occurred_at", "location__open_devices", "outage__failed_branch__name", "location__candidates"
    ).iterator():
        if chances := {found: 1.0} if found else {c["branch"]: c["probability"] for c in candidates or ()}:
            total = sum(chances.values())
            yield at, open_devices, {name: chance / total for name, chance in chances.items()}
    unrecorded = Outage.objects.filter(network=network, is_planned=False, fault_events=None).exclude(
        status__in=Outage.VOID
    )
    for at, open_devices, found in unrecorded.values_list(
        "started_at", "location__open_devices", "failed_branch__name"
    ):
        if found:
            yield at, open_devices, {found: 1.0}
