"""A network's page with its map, and its power flow."""

from itertools import islice
from typing import Any

from auditlog.context import disable_auditlog
from auditlog.models import LogEntry
from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import CASCADE, PROTECT, RESTRICT, ProtectedError, RestrictedError
from django.db.models.deletion import get_candidate_relations_to_delete
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.text import capfirst
from unfold.admin import ModelAdmin
from unfold.decorators import display

from feeders.admin import current_network, data_quality, maps
from feeders.admin.plots import voltage_profile
from feeders.engine.feeders import find_feeders
from feeders.models import Branch, Bus, Load, Network, Source
from feeders.services import quality_report, summaries
from feeders.services.maps import Overlay, Scale, feeder_in_focus
from feeders.services.maps.shapes import QUICK_BRANCHES
from feeders.services.operating_point import OperatingPoint, operating_point
from feeders.services.snapshots import snapshot
from foundation.errors import InputError

SHOWN_ROWS = 10
HEAD_BRANCHES = 20  # a breaker and a transformer may come before the branch that names a feeder
FIRST_STEPS = {
    Source: "The substation: where supply comes from, and at what voltage.",
    Branch: "A line, cable or transformer from one bus to the next. Give the first a breaker.",
    Load: "The customers at a bus, and what they draw.",
}


class MomentForm(forms.Form):
    at = forms.DateTimeField(
        required=False,
        label="Readings of",
        help_text="Empty for now.",
        widget=forms.DateTimeInput(attrs={"type": "datetime-local"}),
    )
    peak = forms.BooleanField(required=False, label="Peak load, without readings")


@admin.register(Network)
class NetworkAdmin(ModelAdmin):
    list_display = ["name", "is_simulated", "changed_at", "power_flow_link", "data_quality_link"]
    change_form_outer_before_template = "feeders/network.html"
    actions = None

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("<int:pk>/power-flow/", guarded(self.power_flow_view), name="feeders_power_flow"),
            path("data-quality/", guarded(data_quality.report_page), name="feeders_data_quality"),
            path("map/", guarded(maps.map_view), name="feeders_map"),
            *super().get_urls(),
        ]

    @display(description="power flow")
    def power_flow_link(self, network: Network) -> str:
        url = reverse("admin:feeders_power_flow", args=[network.pk])
        return format_html('<a class="fw-button fw-small" href="{}">Voltages and loadings</a>', url)

    @display(description="data quality")
    def data_quality_link(self, network: Network) -> str:
        url = reverse("admin:feeders_data_quality")
        return format_html('<a class="fw-button fw-small" href="{}?network={}">Report</a>', url, network.pk)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **options: Any
    ) -> HttpResponse:
        if (network := options.get("obj")) is None:
            return super().render_change_form(request, context, **options)
        counts = {model: model.objects.filter(network=network).count() for model in current_network.PARTS}
        parts = [(part, counts[part.model]) for part in current_network.parts(request, network)]
        context |= {"parts": parts, "is_empty": not counts[Bus], **current_network.page_context(network)}
        if not all(counts[model] for model in FIRST_STEPS):
            context["first_steps"] = [
                (part.model._meta.verbose_name, FIRST_STEPS[part.model], part.add_url, count)
                for part, count in parts
                if part.model in FIRST_STEPS
            ]
        context["overlay"] = feeder_in_focus(network, request.GET.get("feeder", ""))
        # A large network takes seconds to read, which its map need not wait for.
        context["is_deferred"] = counts[Branch] > QUICK_BRANCHES and "whole" not in request.GET
        if counts[Bus] and not context["is_deferred"]:
            naming = _naming_urls(network) if current_network.may(request, "change", Branch) else {}
            context |= {
                "feeders": [(each, naming.get(each.name)) for each in summaries.feeders(network)],
                "amiss": counts[Branch] and quality_report.report(network).totals,
            }
        response = super().render_change_form(request, context, **options)
        current_network.remember(response, network.pk)
        return response

    def response_post_save_add(self, request: HttpRequest, obj: Network) -> HttpResponse:
        return redirect(current_network.page_url(obj))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> tuple[Any, Any, Any, Any]:
        """Count what goes with it. Django would load and list every element and account."""
        counts, lacking, blocking = {}, set(), []
        relations: Any = get_candidate_relations_to_delete(self.opts)
        for relation in relations:
            model, on_delete = relation.related_model, relation.on_delete
            count = model._base_manager.filter(**{f"{relation.field.name}__in": objs}).count()
            noun = model._meta.verbose_name_plural
            if count and on_delete in (PROTECT, RESTRICT):
                blocking.append(f"{capfirst(noun)}: {count:,}")
            elif count and on_delete is CASCADE and self.admin_site.is_registered(model):
                counts[noun] = f"{count:,}"
                if not self.admin_site.get_model_admin(model).has_delete_permission(request):
                    lacking.add(model._meta.verbose_name)
        return [f"Network: {each}" for each in objs], counts, lacking, blocking

    def delete_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        try:
            return super().delete_view(request, *args, **options)
        except (ProtectedError, RestrictedError) as error:
            nouns = sorted({str(row._meta.verbose_name_plural) for row in error.args[1]})
            messages.error(request, f"Nothing was deleted: {', '.join(nouns)} still refer to its elements.")
            return redirect(request.get_full_path())

    def delete_model(self, request: HttpRequest, obj: Network) -> None:
        """The change log gets one entry, as for an import."""
        LogEntry.objects.log_create(obj, action=LogEntry.Action.DELETE, changes={"name": [obj.name, "None"]})
        with disable_auditlog():
            obj.delete()

    def power_flow_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        network, form = get_object_or_404(Network, pk=pk), MomentForm(request.GET)
        context = self.admin_site.each_context(request) | {"title": f"Voltages and loadings: {network}"}
        try:
            if form.is_valid():
                context |= _shown(operating_point(network, **form.cleaned_data), request.GET.get("feeder"))
        except InputError as error:
            form.add_error(None, f"{capfirst(str(error))}.")
        return TemplateResponse(
            request, "feeders/power_flow.html", context | {"network": network, "form": form}
        )


def _naming_urls(network: Network) -> dict[str, str]:
    """Return, by feeder, the page of the branch whose "starts the feeder" names it."""
    wiring, urls = snapshot(network).wiring, {}
    for feeder in find_feeders(normal := wiring.normal):
        own = (normal.branch_at(each) for each in feeder.vertices.tolist() if each >= normal.first_branch)
        first = next(own, None) or normal.branch_at(int(normal.parent[feeder.top]))
        named = next((each for each in (first, *islice(own, HEAD_BRANCHES)) if each.feeder_name), first)
        urls[feeder.name] = reverse(
            "admin:feeders_branch_change", args=[wiring.branch_ids[named.name.lower()]]
        )
    return urls


def _shown(point: OperatingPoint, asked: str | None) -> dict[str, Any]:
    """Of the feeder that is asked for, else of the one with the lowest voltage."""
    worst_first = sorted(point.feeders, key=lambda each: (each.name != asked, each.lowest_pu or float("inf")))
    if not worst_first:
        return {"point": point}
    feeder = worst_first[0].name
    own = [branch for branch in point.branches if branch.feeder == feeder]
    loadings = {branch.name: branch.loading for branch in own if branch.loading is not None}
    scale = Scale(title="Loading", is_percent=True, low=0, high=max([1.0, *loadings.values()]))
    return {
        "point": point,
        "feeder": feeder,
        "plot": voltage_profile(point, feeder),
        "overlay": Overlay(values=loadings, scale=scale, focus=[branch.name for branch in own]),
        "loadings": {
            "Most loaded lines": [each for each in own if each.kind in ("line", "cable")][:SHOWN_ROWS],
            "Most loaded transformers": [each for each in own if each.kind == "transformer"][:SHOWN_ROWS],
        },
    }
