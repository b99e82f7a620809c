"""The forms of an asset: its record, an inspection, and its replacement."""

from typing import Any, ClassVar

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from unfold.widgets import UnfoldAdminSelectWidget

from assetmgmt.admin.pages import DateField, form_page, require
from assetmgmt.models import Asset
from assetmgmt.services import inspections, register, templates
from feeders.admin.element_forms import ElementNameField
from feeders.models import Branch, Device, Ied, Network
from feeders.models.networks import NAME_LENGTH


class PlacedForm(forms.ModelForm[Any]):
    """For a row that refers to elements, which are picked from the network that the form names."""

    places: ClassVar[dict[str, Any]]  # the model of each such field
    network = forms.ModelChoiceField(Network.objects.all(), required=False, widget=UnfoldAdminSelectWidget)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        elements = {name: getattr(self.instance, name) for name in self.places}
        self.initial.setdefault(
            "network", next((each.network_id for each in elements.values() if each), None)
        )
        chosen = str(self.data.get("network", ""))
        network = Network.objects.filter(pk=chosen).first() if chosen.isdecimal() else None
        for name in self.places.keys() & self.fields.keys():
            field = self.fields[name]
            self.fields[name] = ElementNameField(
                self.places[name], network, required=False, label=field.label, help_text=field.help_text
            )
            self.initial[name] = str(elements[name] or "")


class AssetForm(PlacedForm):
    places = {"branch": Branch, "device": Device, "ied": Ied}

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial["network"] = self.initial["network"] or self.instance.network


class InspectionForm(forms.Form):
    on = DateField(label="Date", initial=timezone.localdate)
    inspector = forms.CharField(label="By", required=False, max_length=NAME_LENGTH)
    notes = forms.CharField(required=False)

    def __init__(self, asset: Asset, data: Any) -> None:
        super().__init__(data)
        template = templates.template_of(asset.asset_class)
        for criterion, rule in zip(template.criteria, template.rules, strict=True):
            for column, good, poor in rule.limits:
                measure = template.measures[column]
                self.fields[f"result_{measure.code}"] = forms.FloatField(
                    label=str(measure),
                    required=False,
                    help_text=f"{criterion.name}: good {good:g}, poor {poor:g}",
                )


class ReplacementForm(forms.Form):
    on = DateField(label="Date", initial=timezone.localdate)
    failed = forms.BooleanField(label="It failed", required=False)
    name = forms.CharField(
        required=False, help_text="Of a spare, or for the new asset. If empty, it is numbered."
    )
    make = forms.CharField(required=False)
    model = forms.CharField(required=False)
    serial = forms.CharField(label="Serial number", required=False)
    rating_kva = forms.FloatField(label="Rating (kVA)", required=False, help_text="If it differs.")
    purchase_cost = forms.FloatField(required=False)


def url_of(asset: Asset) -> str:
    return reverse("admin:assetmgmt_asset_change", args=[asset.pk])


def inspect_view(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, "add_inspection")
    asset = get_object_or_404(Asset, pk=pk)

    def record(on: Any, inspector: str, notes: str, **values: float | None) -> str:
        results = {name.removeprefix("result_"): value for name, value in values.items() if value is not None}
        inspections.record(asset, results, on=on, inspector=inspector, notes=notes)
        return url_of(asset)

    note = "Fill in what was measured. A grade runs from 1, as new, to 5, failing."
    form = InspectionForm(asset, request.POST or None)
    return form_page(request, form, record, title=f"Inspect {asset}", button="Record", note=note)


def replace_view(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, "change_asset")
    asset = get_object_or_404(Asset, pk=pk)

    def replace(name: str, **values: Any) -> str:
        given = {field: value for field, value in values.items() if value not in (None, "")}
        return url_of(register.replace_by_name(asset, name, **given))

    note = (
        f"{asset} is retired with its inspections and failures, and another takes its place on the network."
    )
    form = ReplacementForm(request.POST or None)
    return form_page(request, form, replace, title=f"Replace {asset}", button="Replace", note=note)
