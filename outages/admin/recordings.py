"""Waveform records, sag reports and early warnings."""

import io
import zipfile
from operator import attrgetter
from pathlib import PurePosixPath
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from unfold.admin import ModelAdmin
from unfold.decorators import display

from foundation import exports
from foundation.admin.settings import SettingsAdmin
from foundation.errors import InputError
from outages.admin.recording_forms import ChannelMapForm, EarlyWarningForm, UploadForm
from outages.admin.waveform_plot import plot
from outages.formats.comtrade.summary import headline, phasor_rows
from outages.models import Location, Recording, RecordingSettings, SagReport
from outages.services import recordings, sags
from outages.services.early_warnings import early_warnings

WARNING_COLUMNS = {
    "network": "Network",
    "relay": "Relay",
    "branch": "Most probable branch",
    "probability": "Its chance",
    "phases": "Phases",
    "count": "Faults",
    "first_at": "First",
    "last_at": "Last",
    "trend": "Trend",
}
FINDING_COLOURS = {
    "Fault": "danger",
    "Self-clearing fault": "warning",
    "Voltage sag": "info",
    "No fault": "success",
    "Needs attention": "warning",
}


@admin.register(Recording)
class RecordingAdmin(ModelAdmin):
    list_display = ["file_name", "ied", "occurred_at", "shows", "phases", "event", "received_at"]
    list_filter = ["finding", "ied__network", "occurred_at"]
    search_fields = ["file_name", "ied__name", "station", "device"]
    actions = ["reanalyse"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Recording]:
        return super().get_queryset(request).select_related("ied__network", "event").defer("header", "data")

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("early-warnings/", guarded(self.early_warnings_view), name="outages_early_warnings"),
            path("<int:pk>/download/", guarded(self.download_view), name="outages_recording_download"),
            *super().get_urls(),
        ]

    @display(description="shows", ordering="finding", label=FINDING_COLOURS)
    def shows(self, recording: Recording) -> str:
        return recording.get_finding_display()

    @display(description="phases")
    def phases(self, recording: Recording) -> str | None:
        fault = recording.summary["fault"]
        return fault and (fault["fault_type"] or fault["phases"])

    @admin.action(description="Measure again with the IED's channel map", permissions=["change"])
    def reanalyse(self, request: HttpRequest, chosen: QuerySet[Recording]) -> None:
        for recording in chosen:
            recordings.reanalyse(recording)
        messages.info(request, f"Records measured again: {len(chosen)}.")

    def delete_model(self, request: HttpRequest, obj: Recording) -> None:
        self.delete_queryset(request, Recording.objects.filter(pk=obj.pk))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Recording]) -> None:
        for sag in SagReport.objects.filter(recording__in=queryset):
            sags.withdraw(sag)
        queryset.delete()

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        _require(self.has_add_permission(request))
        form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
        if form.is_valid():
            try:
                return self._upload(request, form.cleaned_data["files"], form.cleaned_data["ied"])
            except InputError as error:
                form.add_error(None, f"Nothing was stored. {error}")
        return self._page(request, "upload", "Upload waveform records", form=form)

    def _upload(self, request: HttpRequest, files: list[Any], ied: Any) -> HttpResponse:
        user = request.user if request.user.is_authenticated else None
        received = recordings.receive(recordings.uploaded(files), ied=ied, user=user)
        new = sum(each.is_new for each in received)
        repeats = f" Already stored: {len(received) - new}." if new < len(received) else ""
        messages.success(request, f"Records stored: {new}.{repeats}")
        if not self.has_view_permission(request):
            return redirect("admin:outages_recording_add")
        if len(received) == 1:
            return redirect("admin:outages_recording_change", received[0].recording.pk)
        return redirect("admin:outages_recording_changelist")

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        recording = self._viewable(request, object_id)
        record, summary = recordings.record_of(recording), recording.summary
        form = ChannelMapForm(record, initial=summary["channel_map"])
        if request.method == "POST":
            _require(self.has_change_permission(request))
            form = ChannelMapForm(record, request.POST)
            if form.is_valid():
                try:
                    recordings.correct(recording, {} if "guess" in request.POST else form.cleaned_data)
                    messages.success(
                        request, f"The channel map is kept on {recording.ied}; the record was measured again."
                    )
                    return redirect(request.path)
                except InputError as error:
                    form.add_error(None, str(error))
        is_whole = "whole" in request.GET
        may_locate = recording.event_id and request.user.has_perm("outages.view_faultevent")
        return self._page(
            request,
            "record",
            recording.file_name,
            original=recording,
            recording=recording,
            summary=summary,
            headline=headline(summary),
            phasors=summary["fault"] and phasor_rows(summary["fault"]),
            plot=plot(record, summary, whole=is_whole),
            is_whole=is_whole,
            location=Location.objects.filter(event=recording.event).first() if may_locate else None,
            form=form,
        )

    def download_view(self, request: HttpRequest, pk: int) -> FileResponse:
        recording = self._viewable(request, str(pk))
        stem = PurePosixPath(recording.file_name.replace("\\", "/")).stem
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{stem}.cfg", bytes(recording.header))
            archive.writestr(f"{stem}.dat", bytes(recording.data))
        packed.seek(0)
        return FileResponse(packed, as_attachment=True, filename=f"{stem}.zip")

    def early_warnings_view(self, request: HttpRequest) -> HttpResponseBase:
        _require(request.user.has_perm("outages.view_faultevent"))
        settings = RecordingSettings.current()
        form = EarlyWarningForm(
            {"days": settings.warning_days, "least_count": settings.warning_count} | request.GET.dict()
        )
        warnings = early_warnings(**form.cleaned_data) if form.is_valid() else []
        if (ending := request.GET.get("export")) in exports.CONTENT_TYPES:
            rows = map(attrgetter(*WARNING_COLUMNS), warnings)
            sheet = exports.Sheet("Early warnings", list(WARNING_COLUMNS.values()), rows)
            return exports.download(f"early-warnings.{ending}", [sheet])
        return self._page(
            request, "early_warnings", "Early warnings", form=form, warnings=warnings, opts=None
        )

    def _viewable(self, request: HttpRequest, object_id: str) -> Recording:
        _require(self.has_view_or_change_permission(request))
        if (recording := self.get_object(request, object_id)) is None:
            raise Http404
        return recording

    def _page(self, request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
        context = self.admin_site.each_context(request) | {"title": title, "opts": self.opts} | context
        return TemplateResponse(request, f"outages/recordings/{template}.html", context)


@admin.register(SagReport)
class SagReportAdmin(ModelAdmin):
    list_display = ["ied", "occurred_at", "before", "during", "event"]
    list_filter = ["ied__network", ("event", admin.EmptyFieldListFilter), "occurred_at"]
    empty_hint = "Voltage meters send them through the API."
    list_select_related = ["ied", "event"]
    search_fields = ["ied__name"]
    fields = readonly_fields = ["ied", "occurred_at", "before", "during", "event", "recording", "received_at"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    @display(description="before: A, B, C (V)")
    def before(self, sag: SagReport) -> str:
        return _volts(sag.pre_volts)

    @display(description="during: A, B, C (V)")
    def during(self, sag: SagReport) -> str:
        return _volts(sag.fault_volts)

    def delete_model(self, request: HttpRequest, obj: SagReport) -> None:
        sags.withdraw(obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[SagReport]) -> None:
        for sag in queryset:
            sags.withdraw(sag)


admin.site.register(RecordingSettings, SettingsAdmin)


def _volts(phases: list[float | None]) -> str:
    return " / ".join("-" if volts is None else f"{volts:,.0f}" for volts in phases)


def _require(is_allowed: bool) -> None:
    if not is_allowed:
        raise PermissionDenied
