"""Writing the assets' hazards onto their branches, where prediction and fault location read them.

A branch's rate is the sum of its assets' hazards, and the part of its own rate that no asset stands for.
Its own rate is kept aside, and comes back when the last asset goes.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from django.db import transaction
from django.db.models import Count, F, Q, QuerySet, Sum

from assetmgmt.models import Asset, BranchRate, Score
from feeders.engine import elements
from feeders.engine.assumptions import Assumptions
from feeders.models import Branch, Network
from feeders.services import assumptions
from foundation.services import bulk

LEAST_RATE = 1e-9  # the locator takes logarithms, and a new asset can have no hazard at all
BRANCHES_AT_ONCE = 2000
_READ = ("name", "kind", "length_km", "failure_rate", "temporary_rate")


class _Kept(NamedTuple):
    """The columns of a `BranchRate`."""

    own_rate: float | None
    written_rate: float
    written_temporary_rate: float | None
    import_digest: str


@dataclass(frozen=True)
class _Assets:
    hazard: float
    whole: int  # how many stand for the whole branch
    covered_km: float | None  # by those that stand for a part

    def rate(self, own_rate: float, length_km: float | None) -> float:
        covered_km = self.covered_km or 0.0
        if self.whole or (covered_km and not length_km):
            return max(self.hazard, LEAST_RATE)
        uncovered = max(1 - covered_km / length_km, 0.0) if length_km else 1.0
        return max(self.hazard + own_rate * uncovered, LEAST_RATE)


def publish(branch_ids: Collection[int | None] | None = None, *, is_stated: bool = False) -> int:
    """Bring these branches, or all, into line with the stored scores. Returns how many changed.

    `is_stated` says that staff have just saved them.
    """
    if branch_ids is None:
        scored = Score.objects.order_by().values_list("asset__branch_id", flat=True).distinct()
        branch_ids = {*scored, *BranchRate.objects.values_list("pk", flat=True)}
    ids = sorted(filter(None, set(branch_ids)))
    return sum(
        _publish(ids[at : at + BRANCHES_AT_ONCE], is_stated) for at in range(0, len(ids), BRANCHES_AT_ONCE)
    )


def own_rates(network: Network) -> dict[int, dict[str, float | None]]:
    """Return, by id, the rates that each branch with assets would have without them."""
    rows = BranchRate.objects.filter(branch__network=network, branch__retired_at=None)
    rates, assumed = {}, assumptions.current()
    for pk, *values in rows.values_list("pk", *(f"branch__{name}" for name in _READ), *_Kept._fields):
        present = elements.Branch(from_bus="", to_bus="", **dict(zip(_READ, values, strict=False)))
        own = _own(present, _Kept._make(values[len(_READ) :]), False, assumed)
        rates[pk] = {"failure_rate": own.failure_rate, "temporary_rate": own.temporary_rate}
    return rates


def follow_devices(assets: QuerySet[Asset] | None = None) -> list[int | None]:
    """Move the assets whose device is now on another branch. Returns the branches concerned."""
    working = (Asset.objects.all() if assets is None else assets).filter(status=Asset.Status.IN_SERVICE)
    moved = working.filter(device__isnull=False).exclude(branch=F("device__branch"))
    concerned: list[int | None] = []
    for pk, old, new in list(moved.values_list("pk", "branch_id", "device__branch_id")):
        Asset.objects.filter(pk=pk).update(branch=new)
        concerned += [old, new]
    return concerned


@transaction.atomic
def _publish(ids: list[int], is_stated: bool) -> int:
    owners = Network.objects.filter(pk__in=Branch.objects.filter(pk__in=ids).values("network"))
    networks = list(owners.select_for_update(no_key=True).order_by("pk"))
    on_branch, assumed = dict(_assets_on(ids)), assumptions.current()
    kept = {
        row[0]: _Kept._make(row[1:])
        for row in BranchRate.objects.filter(pk__in=ids).values_list("pk", *_Kept._fields)
    }
    rows = Branch.objects.filter(pk__in=on_branch.keys() | kept.keys()).values_list(
        "pk", "network_id", "import_digest", *_READ
    )
    changes, records, changed_networks = [], [], set()
    for pk, network_id, digest, *values in rows:
        present = elements.Branch(from_bus="", to_bus="", **dict(zip(_READ, values, strict=True)))
        own = (
            _own(present, kept[pk], is_stated or digest != kept[pk].import_digest, assumed)
            if pk in kept
            else present
        )
        rates = own.failure_rate, own.temporary_rate
        if pk in on_branch:
            rate = on_branch[pk].rate(assumed.failure_rate(own), own.length_km)
            temporary = (assumed.temporary_rate(own) or None) if own.temporary_rate is None else None
            rates = rate, temporary or own.temporary_rate
            if (record := _Kept(own.failure_rate, rate, temporary, digest)) != kept.get(pk):
                records.append((pk, *record))
        if rates != (present.failure_rate, present.temporary_rate):
            changes.append((pk, *rates))
            changed_networks.add(network_id)
    BranchRate.objects.filter(pk__in=kept.keys() - on_branch.keys()).delete()
    bulk.upsert(BranchRate, ["branch_id"], _Kept._fields, records)
    bulk.update(Branch, "id", ["failure_rate", "temporary_rate"], changes)
    for network in networks:
        if network.pk in changed_networks:
            network.mark_changed()
    return len(changes)


def _assets_on(ids: list[int]) -> Iterator[tuple[int, _Assets]]:
    stands = Q(asset_class__stands_for_branch=True)
    is_part = Q(asset_class__is_per_km=True, length_km__isnull=False)
    scored = Asset.objects.in_service().filter(branch__in=ids, score__isnull=False)
    totals = (
        scored.order_by()
        .values("branch_id")
        .annotate(
            total=Sum("score__hazard"),
            whole=Count("pk", filter=stands & ~is_part),
            covered_km=Sum("length_km", filter=stands & is_part),
        )
    )
    for row in totals:
        # Rounded, since the order of a sum in the database is not fixed, and noise must not count as change.
        yield row["branch_id"], _Assets(float(f"{row['total']:.12g}"), row["whole"], row["covered_km"])


def _own(present: elements.Branch, kept: _Kept, is_stated: bool, assumed: Assumptions) -> elements.Branch:
    """The branch as it would be without assets.

    A rate that staff or an import have stated since is its own. One that was changed in any other way, as by
    calibrating the network, was worked out from the rate written here, so its own moves in proportion.
    """
    temporary = None if present.temporary_rate == kept.written_temporary_rate else present.temporary_rate
    own = replace(present, failure_rate=kept.own_rate, temporary_rate=temporary)
    if present.failure_rate == kept.written_rate:
        return own
    if is_stated or present.failure_rate is None:
        return replace(own, failure_rate=present.failure_rate)
    return replace(own, failure_rate=assumed.failure_rate(own) * present.failure_rate / kept.written_rate)
