"""What an asset manager asks, of one asset and of the fleet. Pages, API and commands all show these."""

import math
from collections import defaultdict
from dataclasses import asdict
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import numpy as np
from django.db.models import Case, Count, F, FloatField, Max, Q, QuerySet, Sum, When
from django.db.models.functions import Cast
from django.utils import timezone

from assetmgmt.engine import duval
from assetmgmt.engine.condition import State, wear
from assetmgmt.models import Asset, AssetClass, AssetSettings, Result, Score
from assetmgmt.models.assets import DAYS_A_YEAR
from assetmgmt.services import fleets
from assetmgmt.services.consequences import Consequences
from assetmgmt.services.fleets import Fleet
from assetmgmt.services.score_columns import FORECAST_YEARS, score_columns
from feeders.models import Network

BY_RISK: tuple[Any, ...] = (F("score__risk").desc(nulls_last=True), "pk")
PROBABILITY_EDGES = (0.003, 0.01, 0.03, 0.1)
CONSEQUENCE_EDGES = (1e3, 1e4, 1e5, 1e6)
SCORE_FIELDS = [
    field.name
    for field in Score._meta.fields
    if not (field.is_relation or field.get_internal_type() == "JSONField")
]


def of_asset(asset: Asset) -> dict[str, Any]:
    """Worked out afresh, with the reasons."""
    fleet = fleets.of_asset(asset)
    columns = score_columns(fleet, Consequences(), AssetSettings.current().discount_rate)
    cohort, hazard = fleet.cohort, columns["hazard"][0] or 1.0
    by_mode = zip(
        cohort.model.modes, cohort.hazard_by_mode()[0].tolist(), cohort.cumulative_by_mode()[0], strict=True
    )
    return {
        "asset": asset.name,
        "class": asset.asset_class.name,
        "age_years": float(fleet.ages_years[0]),
        "is_age_assumed": asset.age_years() is None,
        **{name: columns[name].tolist()[0] for name in (*SCORE_FIELDS, "failures_by_year")},
        "hazard_by_year": [float(cohort.hazard(year)[0]) for year in range(FORECAST_YEARS + 1)],
        "modes": [
            {
                "name": mode.name,
                "topology": "parallel" if mode.is_parallel else "series",
                "is_improvable": mode.is_improvable,
                "hazard": value,
                "share": float(value / hazard),
                "reliability": math.exp(-spent),
            }
            for mode, value, spent in by_mode
        ],
        "criteria": sorted(_criteria(fleet, hazard), key=lambda each: -each["hazard"]),
        "gas": next(iter(gas_samples(asset)), None),
    }


def gas_samples(asset: Asset) -> list[dict[str, Any]]:
    """Each with its diagnosis, the newest first. Gases from different samples are never mixed."""
    gases = Result.objects.filter(inspection__asset=asset, measure__code__in=duval.USUAL_PPM)
    rows = gases.order_by("-inspection__inspected_on", "-inspection_id").values_list(
        "inspection__inspected_on", "inspection_id", "measure__code", "value"
    )
    samples = []
    for (day, _), results in groupby(rows, lambda row: row[:2]):
        ppm = {gas: value for *_, gas, value in results}
        samples.append({"sampled_on": day, "ppm": ppm, **asdict(duval.diagnose(ppm))})
    return samples


def _criteria(fleet: Fleet, hazard: float) -> list[dict[str, Any]]:
    template, cohort = fleet.template, fleet.cohort
    hazards = cohort.hazard_by_criterion()[0].tolist()
    return [
        {
            "name": criterion.name,
            "mode": criterion.mode.name,
            "state": State(fleet.states[0, at]).name.lower(),
            "weight": float(cohort.model.weights[at]),
            "wear": None if np.isnan(fleet.wear[0, at]) else float(fleet.wear[0, at]),
            "age_years": float(cohort.ages_years[0, at]),
            "stress": float(cohort.stress[0, at]),
            "hazard": hazards[at],
            "share": float(hazards[at] / hazard),
            "worked_on": _day(fleet.renewals.years_ago[0, at]),
            "results": [
                _result(fleet, *limit)
                for limit in template.rules[at].limits
                if not np.isnan(fleet.results.values[0, limit[0]])
            ],
        }
        for at, criterion in enumerate(template.criteria)
    ]


def _result(fleet: Fleet, column: int, good: float, poor: float) -> dict[str, Any]:
    measure, latest = fleet.template.measures[column], fleet.results.column(column)
    return {
        "measure": measure.code,
        "name": measure.name,
        "value": float(latest.values[0]),
        "unit": measure.unit,
        "wear": float(wear(latest.values, good, poor)[0]),
        "on": _day(latest.years_ago[0]),
    }


def _day(years_ago: float) -> date | None:
    return (
        None if np.isnan(years_ago) else timezone.localdate() - timedelta(days=round(years_ago * DAYS_A_YEAR))
    )


def chosen(asset_class: str | None = None, network: str | None = None) -> QuerySet[Asset]:
    """Those in service, the greatest risk first."""
    assets = Asset.objects.in_service().order_by(*BY_RISK)
    if asset_class:
        assets = assets.filter(asset_class=AssetClass.objects.named(asset_class))
    return assets.filter(branch__network=Network.objects.named(network)) if network else assets


def ranked(assets: QuerySet[Asset]) -> QuerySet[Any]:
    named = {
        "class": F("asset_class__name"),
        "network": F("branch__network__name"),
        "on_branch": F("branch__name"),
    }
    figures = {name: F(f"score__{name}") for name in SCORE_FIELDS}
    return assets.filter(score__isnull=False).values("id", "name", **named, **figures)


def in_cell(row: int, column: int) -> Q:
    """The assets in one cell of the risk matrix."""
    lookups = {}
    for name, edges, at in (
        ("probability_1y", PROBABILITY_EDGES, row),
        ("consequence", CONSEQUENCE_EDGES, column),
    ):
        lookups[f"score__{name}__gte"] = edges[at - 1] if at else 0
        if at < len(edges):
            lookups[f"score__{name}__lt"] = edges[at]
    return Q(**lookups)


def of_fleet(assets: QuerySet[Asset]) -> dict[str, Any]:
    """From the stored scores. The matrix has a row for each band of probability, lowest first."""
    years = {
        f"year_{year}": Cast(f"score__failures_by_year__{year}", FloatField())
        for year in range(FORECAST_YEARS)
    }
    groups = (
        assets.order_by()
        .values(
            "asset_class",
            condition=F("score__condition"),
            row=_band("score__probability_1y", PROBABILITY_EDGES),
            column=_band("score__consequence", CONSEQUENCE_EDGES),
        )
        .annotate(
            count=Count("pk"),
            risk=Sum("score__risk"),
            due=Count("pk", filter=Q(score__is_replacement_due=True)),
            scored_at=Max("score__scoring__scored_at"),
            **{name: Sum(failures) for name, failures in years.items()},
        )
    )
    scored = [group for group in groups if group["condition"]]
    names = dict(AssetClass.objects.values_list("pk", "name"))
    counts = np.zeros((len(PROBABILITY_EDGES) + 1, len(CONSEQUENCE_EDGES) + 1), int)
    conditions = dict.fromkeys(Score.Condition.values, 0)
    by_class: dict[str, Any] = defaultdict(lambda: np.zeros(FORECAST_YEARS))
    for group in scored:
        counts[group["row"], group["column"]] += group["count"]
        conditions[group["condition"]] += group["count"]
        by_class[names[group["asset_class"]]] += [group[name] for name in years]
    return {
        "assets": int(counts.sum()),
        "unscored": sum(group["count"] for group in groups) - int(counts.sum()),
        "risk": math.fsum(group["risk"] for group in scored),
        "replacements_due": sum(group["due"] for group in scored),
        "scored_at": max((group["scored_at"] for group in scored), default=None),
        "conditions": conditions,
        "risk_matrix": {
            "probability_edges": PROBABILITY_EDGES,
            "consequence_edges": CONSEQUENCE_EDGES,
            "counts": counts.tolist(),
        },
        "failures_by_year": sum(by_class.values(), np.zeros(FORECAST_YEARS)).tolist(),
        "failures_by_class": {name: by_class[name].tolist() for name in sorted(by_class)},
    }


def _band(name: str, edges: tuple[float, ...]) -> Case:
    below = (When(then=band, **{f"{name}__lt": edge}) for band, edge in enumerate(edges))
    return Case(*below, default=len(edges))
