"""The ranked list of assets, and each one's page."""

from itertools import chain
from typing import Any

from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.utils.html import format_html
from unfold.admin import ModelAdmin

from assetmgmt.admin import asset_forms, fleet, triangle
from assetmgmt.formats import reports
from assetmgmt.models import Asset, BranchRate
from assetmgmt.services import answers, branch_rates, register
from assetmgmt.templatetags.assets import tone
from foundation import exports
from foundation.charts import Bars, Plot, Series
from foundation.errors import InputError
from foundation.wording import money

SHOWN_RECORDS = 10


class CellFilter(admin.SimpleListFilter):
    title = "risk matrix"
    parameter_name = "cell"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        cell = self.value()
        return [(str(cell), "The chosen cell")] if cell in fleet.CELLS else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Asset]) -> QuerySet[Asset]:
        cell = self.value()
        return queryset.filter(answers.in_cell(*fleet.CELLS[cell])) if cell in fleet.CELLS else queryset


def _scored(title: str, name: str, shown: Any) -> Any:
    @admin.display(description=title, ordering=f"score__{name}")
    def column(asset: Asset) -> Any:
        score = getattr(asset, "score", None)
        return score and shown(getattr(score, name))

    column.__name__ = name
    return column


def _badge(condition: str) -> str:
    return format_html('<span class="fw-badge {}">{}</span>', tone(condition), condition)


@admin.register(Asset)
class AssetAdmin(ModelAdmin):
    form = asset_forms.AssetForm
    list_display = [
        "name",
        "asset_class",
        "age",
        _scored("condition", "condition", _badge),
        _scored("leading criterion", "driver", str),
        _scored("chance in a year", "probability_1y", reports.percent),
        _scored("consequence", "consequence", money),
        _scored("risk a year", "risk", money),
    ]
    list_filter = [
        "asset_class",
        "status",
        "score__condition",
        "score__is_replacement_due",
        "branch__network",
        CellFilter,
    ]
    list_select_related = ["asset_class", "score"]
    search_fields = ["name", "serial", "make", "model", "branch__name"]
    search_help_text = "Name, serial, make, model or branch"
    change_form_before_template = "assetmgmt/assets/asset.html"
    fields = [
        ("name", "asset_class"),
        ("network", "branch"),
        ("device", "ied"),
        ("latitude", "longitude"),
        ("make", "model"),
        ("serial", "manufactured_on"),
        ("rating_kva", "length_km"),
        ("status", "installed_on"),
        ("retired_on", "external_id"),
        ("purchase_cost", "replacement_cost"),
        "custom",
    ]

    def get_ordering(self, request: HttpRequest) -> Any:
        return answers.BY_RISK

    def get_urls(self) -> list[Any]:
        guarded = self.admin_site.admin_view
        return [
            path("fleet/", guarded(fleet.fleet_view), name="assetmgmt_fleet"),
            path("<int:pk>/inspect/", guarded(asset_forms.inspect_view), name="assetmgmt_inspect"),
            path("<int:pk>/replace/", guarded(asset_forms.replace_view), name="assetmgmt_replace"),
            *super().get_urls(),
        ]

    @admin.display(description="age (years)")
    def age(self, asset: Asset) -> str:
        years = asset.age_years()
        shown = "-" if years is None else f"{years:.0f}"
        return (
            shown
            if asset.status == Asset.Status.IN_SERVICE
            else f"{shown}, {asset.get_status_display().lower()}"
        )

    def export_sheet(self, assets: QuerySet[Asset]) -> exports.Sheet:
        unscored = assets.filter(score=None).values("name", **{"class": F("asset_class__name")})
        blank = dict.fromkeys(reports.RANKING)
        rows = chain(answers.ranked(assets).iterator(), (blank | row for row in unscored.iterator()))
        return reports.ranking(rows)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **options: Any
    ) -> HttpResponse:
        if options.get("obj"):  # read again, since a refused form has left its values on the instance
            context |= _about(Asset.objects.get(pk=options["obj"].pk))
        return super().render_change_form(request, context, *args, **options)

    def save_model(self, request: HttpRequest, obj: Asset, form: Any, change: bool) -> None:
        register.save(obj)

    def delete_model(self, request: HttpRequest, obj: Asset) -> None:
        self.delete_queryset(request, Asset.objects.filter(pk=obj.pk))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Asset]) -> None:
        left = list(queryset.values_list("branch_id", flat=True))
        queryset.delete()
        branch_rates.publish(left)


def _about(asset: Asset) -> dict[str, Any]:
    context: dict[str, Any] = {
        "asset": asset,
        "lineage": register.lineage(asset),
        "inspections": asset.inspections.prefetch_related("results__measure", "renewals__criterion")[
            :SHOWN_RECORDS
        ],
        "failures": asset.failures.select_related("mode")[:SHOWN_RECORDS],
        "branch_rate": BranchRate.objects.filter(branch__assets=asset).first(),
    }
    if asset.status != Asset.Status.IN_SERVICE:
        return context
    try:
        answer = answers.of_asset(asset)
    except InputError as error:
        return context | {"refusal": str(error)}
    modes, gas = sorted(answer["modes"], key=lambda mode: -mode["hazard"]), answer["gas"]
    ahead = Series("Hazard", list(enumerate(answer["hazard_by_year"])), "line_and_dots")
    return context | {
        "answer": answer,
        "advice": reports.replacement_advice(answer),
        "ahead": Plot([ahead], "Years from now", "Failures a year", has_whole_x=True),
        "by_mode": Bars(
            [mode["name"] for mode in modes],
            {"Share": [round(100 * mode["share"], 1) for mode in modes]},
            "Share of the hazard (%)",
        ),
        "samples": answers.gas_samples(asset)[:SHOWN_RECORDS],
        "triangle": triangle.drawing(gas) if gas and gas["zone"] else None,
    }
