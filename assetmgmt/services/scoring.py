"""Scoring assets, storing the scores, and passing the hazards on to the branches."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.forms import model_to_dict
from django.utils import timezone

from assetmgmt.models import Asset, AssetSettings, Score, Scoring
from assetmgmt.services import branch_rates, fleets
from assetmgmt.services.consequences import Consequences
from assetmgmt.services.installation import SCORING_JOB
from assetmgmt.services.score_columns import score_columns
from foundation.models import Job
from foundation.services import bulk, jobs
from foundation.services.imports import Intake

MOST_WHILE_WAITING = 5000  # assets that an import scores itself
LONGEST_RUN = timedelta(hours=6)
_JSON_FIELDS = ("failures_by_year", "inputs")


@dataclass(frozen=True)
class Scored:
    assets: int
    branches_changed: int


def score(
    assets: QuerySet[Asset] | None = None,
    *,
    left_branches: Iterable[int | None] = (),
    progress: jobs.Progress | None = None,
) -> Scored:
    """These assets, or all. `left_branches` are those that an asset has just been taken off."""
    chosen = Asset.objects.all() if assets is None else assets
    working = chosen.filter(status=Asset.Status.IN_SERVICE)
    settings, consequences = AssetSettings.current(), Consequences()
    parameters: dict[str, Any] = {"settings": model_to_dict(settings, exclude=["id"]), "classes": {}}
    run, count, done = Scoring(parameters=parameters), working.count(), 0
    for fleet in fleets.load(working):
        columns = score_columns(fleet, consequences, settings.discount_rate)
        parameters["classes"][fleet.template.asset_class.name] = fleet.template.as_json()
        run.network_versions = consequences.network_versions
        _store(run, fleet.ids.tolist(), columns)
        done += len(fleet.ids)
        if progress:
            progress(done / max(count, done), f"Scored {done:,} assets")
    scorable = working.filter(asset_class__modes__criteria__isnull=False)
    Score.objects.filter(asset__in=chosen.values("pk")).exclude(asset__in=scorable.values("pk")).delete()
    _forget_superseded()
    touched = None if assets is None else [*chosen.values_list("branch_id", flat=True), *left_branches]
    return Scored(done, branch_rates.publish(touched))


def rescore(*assets: Asset, left_branches: Iterable[int | None] = ()) -> None:
    score(Asset.objects.filter(pk__in=[asset.pk for asset in assets]), left_branches=left_branches)


def queue() -> Job:
    """For a change that bears on many assets."""
    return jobs.enqueue_once(SCORING_JOB)


def after_import(
    intake: Intake, asset_ids: Collection[int], left_branches: Iterable[int | None] = ()
) -> None:
    if intake.rejected and not intake.skip_invalid:
        return  # it is about to be undone
    for warning in score_or_queue(asset_ids, left_branches):
        intake.warn(warning)


def score_or_queue(asset_ids: Collection[int], left_branches: Iterable[int | None] = ()) -> list[str]:
    """Return what to tell whoever imported the assets."""
    if len(asset_ids) > MOST_WHILE_WAITING:
        queue()
        return ["a job will score these assets; to score them now, run `feederwise score_assets`"]
    if asset_ids:
        score(Asset.objects.filter(pk__in=asset_ids), left_branches=left_branches)
    return []


def _store(run: Scoring, ids: list[int], columns: dict[str, Any]) -> None:
    values = [
        list(map(json.dumps, column.tolist())) if name in _JSON_FIELDS else column.tolist()
        for name, column in columns.items()
    ]
    with transaction.atomic():
        run.save()
        still_there = set(Asset.objects.filter(pk__in=ids).values_list("pk", flat=True))
        rows = ((*row, run.pk) for row in zip(ids, *values, strict=True) if row[0] in still_there)
        bulk.upsert(Score, ["asset_id"], [*columns, "scoring_id"], rows)


def _forget_superseded() -> None:
    ended = Scoring.objects.filter(scored_at__lt=timezone.now() - LONGEST_RUN)
    ended.exclude(Exists(Score.objects.filter(scoring=OuterRef("pk")))).delete()
