"""Fault events, evidence and the locator's settings."""

from collections.abc import Callable
from typing import Any, cast

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_POST
from unfold.admin import ModelAdmin
from unfold.decorators import display

from foundation.admin.settings import SettingsAdmin
from foundation.errors import InputError
from foundation.services import jobs
from outages.admin.links import link_to_outage
from outages.admin.placement import placement_view
from outages.models import Evidence, FaultEvent, LocatorSettings, Outage
from outages.services import events, evidence, locating

MOMENTS = ("pre", "fault")
STATUS_COLOURS = {"Located": "success", "Not Applicable": "warning", "No Fault": "info"}


@admin.register(FaultEvent)
class FaultEventAdmin(ModelAdmin):
    list_display = [
        "reference",
        "occurred_at",
        "network",
        "relay",
        "status",
        "fault_type",
        "first_place",
        "outage_link",
    ]
    list_filter = ["network", "location__status", "is_self_clearing", "occurred_at"]
    empty_hint = "Relays send them through the API, and an uploaded waveform record of a fault makes one."
    search_fields = ["reference", "relay__name"]
    actions = ["locate_again"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[FaultEvent]:
        return super().get_queryset(request).select_related("network", "relay", "location", "outage")

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("next-meters/", guarded(placement_view), name="outages_meter_placement"),
            path(
                "<int:pk>/open-outage/",
                guarded(require_POST(self.open_outage_view)),
                name="outages_faultevent_open",
            ),
            *super().get_urls(),
        ]

    def open_outage_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not request.user.has_perm("outages.add_outage"):
            raise PermissionDenied
        try:
            outage = events.open_outage(get_object_or_404(FaultEvent, pk=pk))
        except InputError as error:
            messages.error(request, f"{capfirst(str(error))}.")
            return redirect("admin:outages_faultevent_change", pk)
        advice = " It is open from the record's time on: record when supply was back." * outage.is_open
        messages.success(request, f"The record belongs to {outage}.{advice}")
        return redirect("admin:outages_outage_change", outage.pk)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    @display(description="status", ordering="location__status", label=STATUS_COLOURS)
    def status(self, event: FaultEvent) -> str:
        return event.location.get_status_display() if hasattr(event, "location") else "Pending"

    @display(description="type")
    def fault_type(self, event: FaultEvent) -> str | None:
        return (event.location.fault_type or None) if hasattr(event, "location") else None

    @display(description="most likely on")
    def first_place(self, event: FaultEvent) -> str | None:
        places = event.location.candidates if hasattr(event, "location") else []
        return f"{places[0]['branch']} ({places[0]['probability']:.0%})" if places else None

    @display(description="outage", ordering="outage")
    def outage_link(self, event: FaultEvent) -> str | None:
        return link_to_outage(event.outage_id)

    @admin.action(description="Locate again, with today's network and settings", permissions=["change"])
    def locate_again(self, request: HttpRequest, chosen: QuerySet[FaultEvent]) -> None:
        queued = [
            jobs.enqueue("outages.locate_event", event_id=pk) for pk in chosen.values_list("pk", flat=True)
        ]
        messages.info(request, f"Events queued: {len(queued)}.")

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        if (event := self.get_object(request, object_id)) is None:
            raise Http404
        context = self.admin_site.each_context(request) | {
            "title": f"Fault event {event}",
            "opts": self.opts,
            "event": event,
            "location": getattr(event, "location", None),
            "moments": ["Before", "During"],
            "readings": _readings(event.record),
        }
        return TemplateResponse(request, "outages/location/event.html", context)


def _readings(record: dict[str, Any]) -> list[tuple[str, list[str]]]:
    def cell(value: Any) -> str:
        if isinstance(value, list):
            return f"{value[0]:,.1f} ∠ {value[1]:.1f}°"
        return "-" if value is None else f"{value:,.1f}"

    root = record["root"]
    rows = [(f"{root['ied']} ({unit})", [root[m][key] for m in MOMENTS]) for key, unit in ("vV", "iA")]
    rows += [(f"{name} (V)", [meter.get(m) for m in MOMENTS]) for name, meter in record["meters"].items()]
    return [
        (title, [cell(value) for phases in both for value in phases or [None] * 3]) for title, both in rows
    ]


@admin.register(Evidence)
class EvidenceAdmin(ModelAdmin):
    """Evidence is added on its outage's page. Staff wait for the new ranking rather than for a worker."""

    list_display = ["outage", "kind", "subject", "recorded_at", "recorded_by"]
    list_display_links = None
    list_filter = ["kind"]
    empty_hint = "It is added on an outage's page."
    list_select_related = ["outage", "recorded_by"]

    def get_urls(self) -> list[URLPattern]:
        def posted(view: Callable[..., HttpResponse]) -> Any:
            return self.admin_site.admin_view(require_POST(view))

        return [
            path("record/<int:outage_id>/", posted(self.record_view), name="outages_evidence_record"),
            path("<int:pk>/withdraw/", posted(self.withdraw_view), name="outages_evidence_withdraw"),
            *super().get_urls(),
        ]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def delete_model(self, request: HttpRequest, obj: Evidence) -> None:
        evidence.withdraw(obj.outage, [obj.pk])

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Evidence]) -> None:
        for item in queryset:
            self.delete_model(request, item)

    def record_view(self, request: HttpRequest, outage_id: int) -> HttpResponse:
        if not request.user.has_perm("outages.add_evidence"):
            raise PermissionDenied
        outage = get_object_or_404(Outage, pk=outage_id)
        item = request.POST.get("kind", ""), request.POST.get("subject", "")
        try:
            evidence.add(outage, [item], user=cast(User, request.user))
        except InputError as error:
            messages.error(request, f"Nothing was added: {error}.")
        return _located_again(outage)

    def withdraw_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not self.has_delete_permission(request):
            raise PermissionDenied
        item = get_object_or_404(Evidence, pk=pk)
        self.delete_model(request, item)
        return _located_again(item.outage)


def _located_again(outage: Outage) -> HttpResponse:
    locating.locate_outage(outage)
    return redirect(reverse("admin:outages_outage_change", args=[outage.pk]) + "#location")


admin.site.register(LocatorSettings, SettingsAdmin)
