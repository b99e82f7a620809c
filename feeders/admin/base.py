"""What the pages of all elements share: references typed by name, and the refusal of loops."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import ProtectedError, QuerySet, RestrictedError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from unfold.admin import ModelAdmin
from unfold.widgets import UnfoldAdminTextInputWidget

from feeders.models import Network, retirement
from feeders.models.networks import Element
from feeders.services import editing
from foundation.errors import Conflict, InputError


class ElementNameField(forms.CharField):
    """A list to pick from would have thousands of entries, and names repeat between networks."""

    def __init__(self, rows: Any, **options: Any) -> None:
        self.rows = rows
        super().__init__(widget=UnfoldAdminTextInputWidget, **options)

    def clean(self, value: Any) -> Element | None:
        try:
            return self.rows.named(name) if (name := super().clean(value)) else None
        except InputError as error:
            raise forms.ValidationError(f"In this network {error}.") from None


class InNetworkForm(forms.ModelForm[Any]):
    refusal: str | None = None

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if "network" not in self.fields:
            return
        self.fields["network"].disabled = self.instance.pk is not None
        chosen = str(self.instance.network_id or self.data.get("network", ""))
        for name, field in self.fields.items():
            related = self.instance._meta.get_field(name).related_model
            if related and issubclass(related, Element):
                rows = related.objects.filter(network=int(chosen) if chosen.isdecimal() else None)
                self.fields[name] = ElementNameField(
                    rows, required=field.required, label=field.label, help_text=field.help_text
                )
                self.initial[name] = str(getattr(self.instance, name, None) or "")

    def clean(self) -> dict[str, Any] | None:
        if self.refusal:
            raise forms.ValidationError(self.refusal)
        return super().clean()


class InNetworkAdmin(ModelAdmin):
    form = InNetworkForm
    list_filter: list[Any] = ["network"]
    ordering = ["network", "id"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        references = [field.name for field in self.model._meta.fields if field.is_relation]
        return super().get_queryset(request).select_related(*references)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> tuple[Any, Any, Any, Any]:
        """Those that history refers to will be retired, so their history does not stand in the way."""
        rows = {row.pk: row for row in objs}
        retiring = [rows.pop(pk) for pk in retirement.with_history(self.model, list(rows))]
        listed, counts, lacking, blocking = super().get_deleted_objects(list(rows.values()), request)
        try:
            retirement.dependants_of(self.model, [row.pk for row in retiring])
        except (ProtectedError, RestrictedError) as error:
            blocking = [*blocking, *(f"{capfirst(row._meta.verbose_name)}: {row}" for row in error.args[1])]
        noun = capfirst(self.opts.verbose_name)
        listed = [
            *listed,
            *(f"{noun}: {row} (retired and kept, since history refers to it)" for row in retiring),
        ]
        counts = {**counts, "to be retired": len(retiring)} if retiring else counts
        return listed, counts, lacking, blocking


class ElementAdmin(InNetworkAdmin):
    search_fields = ["name"]

    def changeform_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        """A loop shows only once the edit is stored. That is undone, and the form comes back with why."""
        try:
            return super().changeform_view(request, *args, **options)
        except Conflict as conflict:
            request.META["feederwise.refusal"] = f"{capfirst(str(conflict))}."
            return super().changeform_view(request, *args, **options)

    def get_form(self, request: HttpRequest, *args: Any, **options: Any) -> Any:
        form = super().get_form(request, *args, **options)  # a new class on every call
        form.refusal = request.META.get("feederwise.refusal")
        return form

    def save_model(self, request: HttpRequest, obj: Element, form: Any, change: bool) -> None:
        with editing.keeping_radial(obj.network):
            obj.save()
        if islands := editing.islands(obj.network):
            more = f", and {len(islands) - 1} more" if len(islands) > 1 else ""
            messages.warning(request, f"Saved, but {islands[0][0].lower()}{islands[0][1:-1]}{more}.")

    def delete_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        return self._refusing(super().delete_view, request, *args, **options)

    def changelist_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        return self._refusing(super().changelist_view, request, *args, **options)

    def delete_model(self, request: HttpRequest, obj: Element) -> None:
        with editing.keeping_radial(obj.network):
            obj.delete()

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        for network in list(Network.objects.filter(pk__in=queryset.values("network"))):
            with editing.keeping_radial(network):
                retirement.remove(
                    self.model, list(queryset.filter(network=network).values_list("pk", flat=True))
                )

    def _refusing(self, view: Any, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        if request.method != "POST":
            return view(request, *args, **options)
        try:
            with transaction.atomic():
                return view(request, *args, **options)
        except InputError as error:
            messages.error(request, f"Nothing was changed: {error}.")
            return redirect(request.get_full_path())
