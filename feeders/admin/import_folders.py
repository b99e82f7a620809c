from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from unfold.admin import ModelAdmin
from unfold.decorators import display

from feeders.models import ImportFolder
from feeders.models.imports import FOLDER_JOB
from feeders.services import import_folders
from foundation.services import jobs

STATE_COLOURS = {
    "Imported": "success",
    "Conflicts": "warning",
    "Waits for staff": "warning",
    "Failed": "danger",
}


@admin.register(ImportFolder)
class ImportFolderAdmin(ModelAdmin):
    list_display = ["network", "path", "state", "result", "checked_at"]
    actions = ["import_now"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[ImportFolder]:
        return import_folders.with_outcomes()

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["network", "state", "result", "checked_at"] if obj else []

    def save_model(self, request: HttpRequest, obj: ImportFolder, form: Any, change: bool) -> None:
        obj.save()
        jobs.enqueue_once(FOLDER_JOB, folder_id=obj.pk)
        messages.info(request, "A job is reading the folder. From now on it is checked on a schedule.")

    @display(description="status", label=STATE_COLOURS)
    def state(self, folder: ImportFolder) -> str:
        return import_folders.outcome_of(folder).state

    @display(description="last result")
    def result(self, folder: ImportFolder) -> str:
        text = import_folders.outcome_of(folder).text
        if folder.problem or not folder.last_import_id:
            return text
        url = reverse("admin:foundation_import_change", args=[folder.last_import_id])
        return format_html('{} <a class="text-primary-600" href="{}">See the import</a>', text, url)

    @admin.action(description="Import now", permissions=["change"])
    def import_now(self, request: HttpRequest, chosen: QuerySet[ImportFolder]) -> None:
        for folder in chosen:
            jobs.enqueue_once(FOLDER_JOB, folder_id=folder.pk)
        messages.info(request, "A job is reading the files.")
