"""The catalogue of actions, the trades, pinned and barred jobs, stated costs, and the settings."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from unfold.admin import ModelAdmin

from assetmgmt.admin.asset_forms import PlacedForm
from assetmgmt.models import FailureMode
from assetmgmt.models.maintenance_catalogue import JobRule, MaintenanceAction, Trade, check_modes
from assetmgmt.models.maintenance_settings import ImprovementCost, MaintenanceSettings, RiskWeights
from feeders.models import Branch, Device
from foundation.admin.settings import SettingsAdmin

admin.site.register([MaintenanceSettings, RiskWeights], SettingsAdmin)


class ActionForm(forms.ModelForm[MaintenanceAction]):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if isinstance(field := self.fields.get("modes"), forms.ModelChoiceField):
            own = {"asset_class": self.instance.asset_class_id} if self.instance.pk else {}
            field.queryset = FailureMode.objects.filter(is_improvable=True, **own).select_related(
                "asset_class"
            )

    def clean(self) -> None:
        super().clean()
        if asset_class := self.cleaned_data.get("asset_class"):
            check_modes(asset_class, self.cleaned_data.get("modes", ()))


@admin.register(MaintenanceAction)
class MaintenanceActionAdmin(ModelAdmin):
    form = ActionForm
    list_display = ["name", "asset_class", "kind", "trade", "cost", "crew_hours", "effect", "is_offered"]
    list_filter = ["asset_class", "kind", "trade"]
    list_select_related = ["asset_class", "trade"]
    search_fields = ["name", "asset_class__name"]

    def get_readonly_fields(self, request: HttpRequest, obj: MaintenanceAction | None = None) -> list[str]:
        return ["asset_class"] if obj else []


@admin.register(Trade)
class TradeAdmin(ModelAdmin):
    list_display = ["name", "hours_a_year"]
    search_fields = ["name"]


@admin.register(JobRule)
class JobRuleAdmin(ModelAdmin):
    list_display = ["asset", "kind", "action", "year", "reason"]
    list_filter = ["kind", "year"]
    list_select_related = ["asset", "action__asset_class"]
    search_fields = ["asset__name", "reason"]
    autocomplete_fields = ["asset", "action"]


class ImprovementCostForm(PlacedForm):
    places = {"branch": Branch, "zone": Device}


@admin.register(ImprovementCost)
class ImprovementCostAdmin(ModelAdmin):
    list_display = ["__str__", "cost", "floor_rate", "risk"]
    search_fields = ["branch__name", "zone__name"]
    form = ImprovementCostForm

    def get_fields(self, request: HttpRequest, obj: ImprovementCost | None = None) -> list[str]:
        is_editable = obj is None or self.has_change_permission(request, obj)
        return [*["network"] * is_editable, "branch", "zone", "cost", "floor_rate", "risk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[ImprovementCost]:
        return super().get_queryset(request).select_related("branch", "zone")
