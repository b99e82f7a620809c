"""What the pages of all elements share: their network's links, and the refusal of loops."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import ProtectedError, QuerySet, RestrictedError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from unfold.admin import ModelAdmin

from feeders.admin import current_network
from feeders.admin.element_forms import InNetworkForm
from feeders.engine.findings import counted
from feeders.models import Network, retirement
from feeders.models.networks import Element
from feeders.services import editing
from feeders.services.wiring import Wiring
from foundation.errors import Conflict, InputError

REFUSAL = "feederwise.refusal"
SHOWN_NEIGHBOURS = 20
IN_ITS_SOURCE = ("In the GIS or model", {"classes": ["collapse"], "fields": ["external_id"]})


class InNetworkAdmin(ModelAdmin):
    form = InNetworkForm
    list_filter: list[Any] = ["network"]
    ordering = ["network", "id"]
    list_before_template = "feeders/in_network.html"
    change_form_before_template = "feeders/element.html"
    attachable: dict[Any, str] = {}  # the models that can stand on such an element, each with its field

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        references = [field.name for field in self.model._meta.fields if field.is_relation]
        return super().get_queryset(request).select_related(*references)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        network = current_network.current(request)
        return super().get_changeform_initial_data(request) | {"network": network and network.pk}

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        network = current_network.named_by(request)
        response = super().changelist_view(
            request, current_network.page_context(network) | (extra_context or {})
        )
        if network:
            current_network.remember(response, network.pk)
        return response

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **options: Any
    ) -> HttpResponse:
        row = options.get("obj")
        network = row.network if row else current_network.current(request)
        context |= current_network.page_context(network) | {"has_no_network": not Network.objects.exists()}
        if row:
            context["neighbours"] = list(self._neighbours(request, row))
            context["additions"] = [
                (model._meta.verbose_name, current_network.add_url(model, row.network_id, **{field: row}))
                for model, field in self.attachable.items()
                if current_network.may(request, "add", model)
            ]
        response = super().render_change_form(request, context, **options)
        if network:
            current_network.remember(response, network.pk)
        return response

    def response_add(self, request: HttpRequest, obj: Any, *args: Any, **options: Any) -> HttpResponse:
        return self._onwards(request, obj, super().response_add(request, obj, *args, **options))

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return self._onwards(request, obj, super().response_change(request, obj))

    def following(self, request: HttpRequest, row: Any) -> dict[str, Any]:
        """Return what the next form starts with, after "Save and add another"."""
        return {}

    def _onwards(self, request: HttpRequest, row: Any, response: HttpResponse) -> HttpResponse:
        """Stay in the network: on a further form, on the list that it was opened from, or on its map."""
        is_led_on = "_changelist_filters" in request.GET or {"_continue", "_popup"} & request.POST.keys()
        if "_addanother" in request.POST:
            response = redirect(
                current_network.add_url(self.model, row.network_id, **self.following(request, row))
            )
        elif not is_led_on and current_network.may(request, "view", Network):
            response = redirect(current_network.page_url(row.network))
        current_network.remember(response, row.network_id)
        return response

    def _neighbours(self, request: HttpRequest, row: Any) -> Iterator[tuple[str, str]]:
        """Yield a label and a link for each element that it stands on, and for those that stand on it."""
        rows = [getattr(row, field.name) for field in self.opts.fields if field.is_relation]
        for relation in self.opts.related_objects:
            if issubclass(model := relation.related_model, Element):
                rows += model.objects.filter(**{relation.field.name: row})[:SHOWN_NEIGHBOURS]
        for each in rows:
            if isinstance(each, Element) and current_network.may(request, "view", each):
                yield f"{capfirst(each._meta.verbose_name)} {each}", current_network.page_url(each)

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
    search_fields = ["name", "=external_id"]

    def changeform_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        """A loop shows only once the edit is stored. That is undone, and the form comes back with why."""
        try:
            return super().changeform_view(request, *args, **options)
        except Conflict as conflict:
            request.META[REFUSAL] = conflict
            return super().changeform_view(request, *args, **options)

    def get_form(self, request: HttpRequest, *args: Any, **options: Any) -> Any:
        form = super().get_form(request, *args, **options)  # a new class on every call
        if conflict := request.META.get(REFUSAL):
            form.refusal = f"{capfirst(str(conflict)).removesuffix('.')}."
        form.closes_loop = isinstance(conflict, editing.LoopClosed) or "allow_loop" in request.POST
        shown = options.get("fields") or form.base_fields
        form.base_fields = {name: field for name, field in form.base_fields.items() if name in shown}
        return form

    def save_model(self, request: HttpRequest, obj: Element, form: Any, change: bool) -> None:
        with editing.keeping_radial(obj.network, allow_loop="allow_loop" in request.POST) as before:
            form.save_element()
        self._warn(request, obj.network, before, "Saved")

    def _warn(self, request: HttpRequest, network: Network, before: Wiring, done: str) -> None:
        findings = [each for each in editing.new_findings(network, before) if each.kind != "unconnected"]
        if findings:
            first, others = findings[0].reason, len(findings) - 1
            more = f" The data-quality report has {counted(others, 'more new finding')}." if others else ""
            messages.warning(request, f"{done}, but {first[0].lower()}{first[1:]}{more}")

    def delete_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        return self._refusing(super().delete_view, request, *args, **options)

    def changelist_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        return self._refusing(super().changelist_view, request, *args, **options)

    def delete_model(self, request: HttpRequest, obj: Element) -> None:
        with editing.keeping_radial(obj.network) as before:
            obj.delete()
        self._warn(request, obj.network, before, "Deleted")

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        for network in list(Network.objects.filter(pk__in=queryset.values("network"))):
            with editing.keeping_radial(network) as before:
                retirement.remove(
                    self.model, list(queryset.filter(network=network).values_list("pk", flat=True))
                )
            self._warn(request, network, before, "Deleted")

    def _refusing(self, view: Any, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        if request.method != "POST":
            return view(request, *args, **options)
        try:
            with transaction.atomic():
                return view(request, *args, **options)
        except InputError as error:
            messages.error(request, f"Nothing was changed: {str(error).removesuffix('.')}.")
            return redirect(request.get_full_path())
