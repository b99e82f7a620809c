"""Editing scenarios and schemes."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from unfold.admin import ModelAdmin, StackedInline, TabularInline
from unfold.widgets import INPUT_CLASSES, TEXTAREA_CLASSES, UnfoldAdminSelectWidget

from feeders.models import Network
from feeders.pickers import ElementLines, ElementPicker
from foundation.errors import InputError
from reliability.models import Change, DeviceAvailability, Scenario, Scheme, StageTime, Study
from reliability.services import scenarios, schemes
from reliability.services.studies import running
from reliability.services.studies.kinds import KINDS

TARGET_KINDS: dict[str, str] = {  # the other actions are on branches
    Change.Action.REMOVE_DEVICE: "device",
    Change.Action.SET_CONTROL: "device",
    Change.Action.ADD_TIE: "bus",
}


class OwnedRows:
    """Whoever may edit a scenario or a scheme may edit its rows."""

    parent_model: Any

    def _may(self, request: HttpRequest, *verbs: str) -> bool:
        return any(
            request.user.has_perm(f"reliability.{v}_{self.parent_model._meta.model_name}") for v in verbs
        )

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "view", "change")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "change" if obj else "add")

    has_add_permission = has_delete_permission = has_change_permission


class ChangeFormSet(forms.BaseInlineFormSet[Change, Scenario, Any]):
    def clean(self) -> None:
        super().clean()
        if any(self.errors) or not self.instance.network_id:
            return
        kept = [form.instance for form in self.forms if form.cleaned_data and form not in self.deleted_forms]
        try:
            scenarios.check(self.instance, kept)
        except InputError as error:
            raise forms.ValidationError(f"The network cannot take {error}.") from None


class ChangeInline(OwnedRows, StackedInline):
    model = Change
    formset = ChangeFormSet
    extra = 0
    fields = [
        "action",
        "targets",
        "kind",
        ("control", "switch_minutes"),
        ("capital_cost", "running_cost"),
        ("rate_factor", "repair_factor"),
    ]

    def get_formset(self, request: HttpRequest, obj: Scenario | None = None, **options: Any) -> Any:
        picker = ElementLines(
            "branch",
            many=True,
            network=obj.network_id if obj else None,
            kind_by=("action", TARGET_KINDS),
            attrs={"rows": 2, "class": " ".join(TEXTAREA_CLASSES)},
        )
        return super().get_formset(request, obj, widgets={"targets": picker}, **options)


@admin.register(Scenario)
class ScenarioAdmin(ModelAdmin):
    list_display = ["name", "network", "builds_on", "scheme", "life_years"]
    list_select_related = ["network", "builds_on", "scheme"]
    list_filter = ["network"]
    search_fields = ["name"]
    fields = [("name", "network"), ("builds_on", "scheme"), ("capital_cost", "running_cost"), "life_years"]
    inlines = [ChangeInline]
    change_form_outer_before_template = "reliability/studies/scenario.html"
    actions = ["compare"]

    def get_readonly_fields(self, request: HttpRequest, obj: Scenario | None = None) -> list[str]:
        return ["network"] if obj else []

    def has_study_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("reliability.add_study")

    @admin.action(description="Compare with today", permissions=["study"])
    def compare(self, request: HttpRequest, chosen: QuerySet[Scenario]) -> HttpResponse | None:
        networks = {scenario.network.name for scenario in chosen}
        if len(networks) != 1:
            messages.error(request, "Choose scenarios of one network.")
            return None
        kind, asked = (
            KINDS[Study.Kind.COMPARISON],
            {"network": networks.pop(), "scenarios": list(map(str, chosen))},
        )
        return redirect("admin:reliability_study_change", running.queue(kind, kind.form.checked(asked)).pk)


class StageInline(OwnedRows, TabularInline):
    model = StageTime
    extra = 0
    hide_title = True


class DeviceInline(StageInline):
    model: Any = DeviceAvailability

    def get_formset(self, request: HttpRequest, obj: Scheme | None = None, **options: Any) -> Any:
        picker = ElementPicker("device", attrs={"class": " ".join(INPUT_CLASSES)})
        return super().get_formset(request, obj, widgets={"device": picker}, **options)


class SchemeForm(forms.ModelForm[Scheme]):
    network = forms.ModelChoiceField(
        Network.objects.all(),
        label="Search devices in",
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text="Only for picking them below. A scheme serves any network.",
    )


@admin.register(Scheme)
class SchemeAdmin(ModelAdmin):
    list_display = ["name", "control_centre", "communications", "device"]
    search_fields = ["name"]
    fields = [
        "name",
        ("control_centre", "communications", "device"),
        "protection_minutes",
        "return_interrupts",
    ]
    form = SchemeForm

    def get_fields(self, request: HttpRequest, obj: Scheme | None = None) -> list[Any]:
        has_choice = obj and self.has_change_permission(request, obj) and Network.objects.count() > 1
        return [*self.fields, "network"] if has_choice else self.fields

    def get_inlines(self, request: HttpRequest, obj: Scheme | None) -> list[Any]:
        """A new scheme is saved with the usual times, and then shown again to have them edited."""
        return [StageInline, DeviceInline] if obj else []

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        schemes.store(form.instance)

    def response_add(self, request: HttpRequest, obj: Scheme, post_url_continue: Any = None) -> HttpResponse:
        if "_save" in request.POST and "_popup" not in request.POST:
            return redirect("admin:reliability_scheme_change", obj.pk)
        return super().response_add(request, obj, post_url_continue)
