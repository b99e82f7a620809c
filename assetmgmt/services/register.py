"""Changes to one asset. Each is checked, and leaves its score and its branch's rate up to date."""

from datetime import date
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models, transaction
from django.utils import timezone

from assetmgmt.models import Asset, Failure, Inspection, Result
from assetmgmt.models.assets import why_not_on
from assetmgmt.services import scoring
from foundation.errors import Conflict, InputError, Problem

PLACE = ("branch", "device", "ied", "latitude", "longitude")
INHERITED = ("asset_class", *PLACE, "rating_kva", "length_km", "replacement_cost")


def save_checked(row: models.Model) -> None:
    try:
        row.full_clean()
    except ValidationError as error:
        raise InputError(
            Problem(message if field == NON_FIELD_ERRORS else f"{field}: {message}")
            for field, messages in error.message_dict.items()
            for message in messages
        ) from error
    row.save()


@transaction.atomic
def save(asset: Asset) -> None:
    left = list(Asset.objects.filter(pk=asset.pk).values_list("branch_id", flat=True))
    save_checked(asset)
    scoring.rescore(asset, left_branches=left)


@transaction.atomic
def retire(asset: Asset, *, on: date | None = None, failed: bool = False) -> None:
    """With `failed`, a failure is recorded too, unless one is on record from shortly before."""
    _retire(asset, on or timezone.localdate(), failed)
    scoring.rescore(asset)


@transaction.atomic
def replace(
    asset: Asset, *, on: date | None = None, failed: bool = False, spare: Asset | None = None, **details: Any
) -> Asset:
    """Retire it with its history, and put a new asset, or a spare, in its place. `details` are its fields."""
    on = on or timezone.localdate()
    if asset.status == Asset.Status.SPARE:
        raise Conflict(f"{asset} is a spare, so it has no place to fill")
    _retire(asset, on, failed)
    if spare:
        _lock(spare)
        if spare.status != Asset.Status.SPARE:
            raise Conflict(f"{spare} is not a spare")
        successor, inherited = spare, {name: getattr(asset, name) for name in PLACE}
    else:
        successor, inherited = (
            Asset(name=_next_name(asset)),
            {name: getattr(asset, name) for name in INHERITED},
        )
    placed = {"status": Asset.Status.IN_SERVICE, "installed_on": on, "replaces": asset}
    for name, value in (inherited | details | placed).items():
        setattr(successor, name, value)
    save_checked(successor)
    _pass_on_site(asset, successor, on)
    scoring.rescore(asset, successor)
    return successor


def replace_by_name(asset: Asset, name: str, **options: Any) -> Asset:
    """By the spare of that name if there is one, else by a new asset, which an empty name numbers."""
    if spare := Asset.objects.filter(status=Asset.Status.SPARE, name__iexact=name).first():
        return replace(asset, spare=spare, **options)
    return replace(asset, name=name, **options) if name else replace(asset, **options)


def lineage(asset: Asset) -> list[Asset]:
    """All that have stood in its place, oldest first."""
    line = [asset]
    while line[0].replaces:
        line.insert(0, line[0].replaces)
    while successor := Asset.objects.filter(replaces=line[-1]).first():
        line.append(successor)
    return line


def _lock(asset: Asset) -> None:
    asset.refresh_from_db(from_queryset=Asset.objects.select_for_update(no_key=True))


def _retire(asset: Asset, on: date, failed: bool) -> None:
    _lock(asset)
    if asset.status in Asset.GONE:
        raise Conflict(f"{asset} was retired on {asset.retired_on}")
    last = asset.failures.first()
    if reason := why_not_on(on, asset.installed_on):
        raise InputError(f"{on} is {reason}")
    if last and last.failed_on > on:
        raise InputError(f"{asset} failed on {last.failed_on}, so it was not retired on {on}")
    asset.status, asset.retired_on = Asset.Status.FAILED if failed else Asset.Status.RETIRED, on
    asset.save()
    if failed and not (last and (on - last.failed_on).days <= Failure.DAYS_TO_RETIRE):
        Failure.objects.create(asset=asset, failed_on=on)


def _next_name(asset: Asset) -> str:
    first, *others = lineage(asset)
    number = len(others) + 2
    while Asset.objects.filter(name__iexact=(name := f"{first.name[:190]}/{number}")).exists():
        number += 1
    return name


def _pass_on_site(asset: Asset, successor: Asset, on: date) -> None:
    """What was observed of the place, such as its exposure, holds for the new asset too."""
    seen = Result.objects.filter(
        inspection__asset=asset,
        inspection__kind=Inspection.Kind.INSPECTION,
        measure__limits__criterion__mode__asset_class=asset.asset_class,
        measure__limits__criterion__stress_at_poor__isnull=False,
    )
    in_order = seen.order_by("inspection__inspected_on", "inspection_id")
    if latest := dict(in_order.values_list("measure", "value")):
        passed = successor.inspections.create(inspected_on=on, notes=f"The site, as last seen for {asset}.")
        Result.objects.bulk_create(
            Result(inspection=passed, measure_id=measure, value=value) for measure, value in latest.items()
        )
