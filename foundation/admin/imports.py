"""Importing from the admin: choose, upload, preview, dry run, confirm. The list is the history."""

from datetime import datetime
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, re_path
from django.utils import timezone
from unfold.admin import ModelAdmin
from unfold.decorators import display

from foundation import changes, exports
from foundation.admin.import_forms import READING_FORMS, ReadingForm, UploadForm, for_the_page
from foundation.errors import Conflict, InputError, Problem
from foundation.intake import Field, Row, limits
from foundation.intake.preview import Preview, preview
from foundation.models import Import, SavedMapping
from foundation.services import jobs, mappings, uploads
from foundation.services.imports import IMPORTERS, Importer

SHOWN_REJECTED = 50
SHOWN_CHANGES = 100
CHANGE_COLUMNS = {
    "is_conflict": "Conflict",
    "action": "Result",
    "kind": "Kind",
    "name": "Name",
    "external_id": "Id in its source",
    "field": "Field",
    "stored": "Stored",
    "in_file": "In the files",
    "text": "Details",
}
STATUS_COLOURS = {"Checking": "warning", "Importing": "warning", "Imported": "success", "Refused": "danger"}


@admin.register(Import)
class ImportAdmin(ModelAdmin):
    list_display = [
        "what",
        "file_names",
        "state",
        "created",
        "updated",
        "unchanged",
        "rejected_count",
        "user",
        "started_at",
    ]
    list_filter = ["status", "importer"]
    search_fields = ["files"]

    def get_urls(self) -> list[URLPattern]:
        routes = {
            "upload": (r"add/(?P<name>[\w-]+)/", self.upload_view),
            "template": (r"add/(?P<name>[\w-]+)/template\.(?P<ending>csv|xlsx)", self.template_view),
            "rejected": (r"(?P<object_id>\d+)/rejected\.(?P<ending>csv|xlsx)", self.rejected_view),
            "changes": (r"(?P<object_id>\d+)/changes\.(?P<ending>csv|xlsx)", self.changes_view),
        }
        ours = [
            re_path(f"^{route}$", self.admin_site.admin_view(view), name=f"foundation_import_{name}")
            for name, (route, view) in routes.items()
        ]
        return ours + super().get_urls()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Import]:
        return uploads.visible_to(request.user).defer("rejected", "changes")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return bool(uploads.permitted(request.user))

    def has_view_permission(self, request: HttpRequest, obj: Import | None = None) -> bool:
        return request.user.has_perm("foundation.view_import") or self.has_add_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Import | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Import | None = None) -> bool:
        return False

    @display(description="what", ordering="importer")
    def what(self, record: Import) -> str:
        return IMPORTERS[record.importer].title if record.importer in IMPORTERS else record.importer

    @display(description="files")
    def file_names(self, record: Import) -> str:
        others = len(record.files) - 1
        return f"{record.files[0]} and {others} more" if others else record.files[0]

    @display(description="status", ordering="status", label=STATUS_COLOURS)
    def state(self, record: Import) -> str:
        return "Stopped" if record.is_abandoned else record.get_status_display()

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not (importers := uploads.permitted(request.user)):
            raise PermissionDenied
        return self._page(request, "choose", "Import files", importers=importers)

    def upload_view(self, request: HttpRequest, name: str) -> HttpResponse:
        importer = _importer(request, name)
        form = UploadForm(importer, *((request.POST, request.FILES) if request.method == "POST" else ()))
        if form.is_valid():
            try:
                options = mappings.combine(name, form.cleaned_data.get("saved_mapping"), {})
                record = uploads.receive(
                    importer, form.cleaned_data["upload"], form.parameters(), options, request.user
                )
                return redirect("admin:foundation_import_change", record.pk)
            except InputError as error:
                form.add_error(None, str(error))
        return self._page(
            request,
            "upload",
            f"Import: {importer.title}",
            importer=importer,
            form=form,
            tables=importer.sheets or ({"Columns": importer.fields} if importer.fields else {}),
            text_mb=limits.FILE_BYTES // limits.MEGABYTE,
            workbook_mb=limits.WORKBOOK_BYTES // limits.MEGABYTE,
        )

    def template_view(self, request: HttpRequest, name: str, ending: str) -> HttpResponseBase:
        return exports.download(f"{name}.{ending}", uploads.template(_importer(request, name)))

    def rejected_view(self, request: HttpRequest, object_id: str, ending: str) -> HttpResponseBase:
        record = self._record(request, object_id)
        if not uploads.may_continue(request.user, record):
            raise PermissionDenied
        return exports.download(f"rejected-{record.pk}.{ending}", [uploads.rejected_rows(record)])

    def changes_view(self, request: HttpRequest, object_id: str, ending: str) -> HttpResponseBase:
        record = self._record(request, object_id)
        conflicts, others = changes.as_seen(record.changes, request.user.has_perm)
        rows = ([each[key] for key in CHANGE_COLUMNS] for each in (*conflicts, *others))
        sheet = exports.Sheet("Changes", list(CHANGE_COLUMNS.values()), rows)
        return exports.download(f"changes-{record.pk}.{ending}", [sheet])

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        record = self._record(request, object_id)
        is_theirs = uploads.may_continue(request.user, record)
        is_open = is_theirs and not record.is_running and record.status != Import.Status.IMPORTED
        if request.method == "POST" and not is_theirs:
            raise PermissionDenied
        if "cancel" in request.POST:
            if record.job:
                jobs.cancel(record.job)
            if self._record(request, object_id).status == Import.Status.IMPORTED:
                messages.warning(request, "It could not be stopped in time, and the rows are stored.")
            return redirect(request.path)
        context: dict[str, Any] = {}
        if is_open and record.folder.is_dir():
            importer, options = IMPORTERS[record.importer], mappings.read_options(record.options)
            shown = preview(record.paths, importer.fields, options) if importer.fields else Preview()
            is_revision = request.method == "POST" and "confirm" not in request.POST
            make_form = READING_FORMS.get(importer.name, ReadingForm)
            form = make_form(importer, record, shown, request.POST if is_revision else None)
            if request.method == "POST" and (not is_revision or form.is_valid()):
                try:
                    _continue(request, record, form)
                except InputError as error:
                    messages.error(request, str(error))
                return redirect(request.path)
            context = {"form": form, **_preview_context(shown, importer)}
        fraction, message = uploads.progress_of(record)
        return self._page(
            request,
            "detail",
            f"Import: {self.what(record)}",
            record=record,
            state=self.state(record),
            is_theirs=is_theirs,
            has_expired=is_open and not context,
            fraction=fraction,
            progress_message=message,
            error=for_the_page(record.error),
            change_lists=_change_lists(record, request),
            rejected=record.rejected[:SHOWN_REJECTED],
            warnings=[for_the_page(warning) for warning in record.warnings],
            **context,
        )

    def _record(self, request: HttpRequest, object_id: str) -> Import:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (record := self.get_object(request, object_id)) is None:
            raise Http404
        return record

    def _page(self, request: HttpRequest, name: str, title: str, **context: Any) -> HttpResponse:
        context |= {**self.admin_site.each_context(request), "title": title, "opts": self.opts}
        return TemplateResponse(request, f"foundation/imports/{name}.html", context)


@admin.register(SavedMapping)
class SavedMappingAdmin(ModelAdmin):
    """Made and changed by importing, so here only looked at and deleted."""

    list_display = ["name", "importer"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: SavedMapping | None = None) -> bool:
        return False


def _change_lists(record: Import, request: HttpRequest) -> list[dict[str, Any]]:
    conflicts, others = changes.as_seen(record.changes, request.user.has_perm)
    return [
        {
            "title": title,
            "are_conflicts": listed is conflicts,
            "count": len(listed),
            "rows": listed[:SHOWN_CHANGES],
            "summary": changes.summary(listed),
        }
        for title, listed in (("Conflicts", conflicts), ("Changes", others))
        if listed
    ]


def _importer(request: HttpRequest, name: str) -> Importer:
    if name not in IMPORTERS:
        raise Http404
    if not IMPORTERS[name].allows(request.user):
        raise PermissionDenied
    return IMPORTERS[name]


def _continue(request: HttpRequest, record: Import, form: ReadingForm) -> None:
    if "confirm" in request.POST:
        if record.status != Import.Status.CHECKED:
            raise Conflict("Make a dry run first.")
        uploads.start(record, dry_run=False, skip_invalid=request.POST["confirm"] == "skip")
        return
    options = form.options()
    uploads.revise(record, form.parameters(), options)
    if name := form.cleaned_data["save_as"]:
        mappings.save(record.importer, name, options)
        messages.success(request, f"The mapping is saved as {name}.")
    if "check" in request.POST:
        uploads.start(record, dry_run=True, skip_invalid=True)  # so as to count the valid rows too


def _preview_context(shown: Preview, importer: Importer) -> dict[str, Any]:
    fields = [each for each in importer.fields if each.name in shown.mapping]
    return {
        "obstacles": [for_the_page(problem) for problem in shown.obstacles],
        "preview_warnings": [for_the_page(warning) for warning in shown.warnings],
        "sample_fields": fields,
        "sample_rows": [_sample(row, fields) for row in shown.rows],
    }


def _sample(row: Row | Problem, fields: list[Field]) -> dict[str, Any]:
    if isinstance(row, Problem):
        return {"number": row.origin.row, "reason": row.reason}
    return {"number": row.origin.row, "cells": [_shown(row[each.name]) for each in fields]}


def _shown(value: Any) -> str:
    if isinstance(value, datetime):
        return timezone.localtime(value).strftime(
            "%d %b %Y %H:%M:%S %Z"
        )  # the month by name, to check its order
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
