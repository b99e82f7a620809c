"""What every list has, whichever app it belongs to: filters, rounding, a quick count, export and import."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import PermissionDenied
from django.core.paginator import Page, Paginator
from django.db import models
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, re_path, reverse
from django.utils.text import capfirst

from feederwise.workspace import list_columns, navigation
from foundation import exports, wording
from foundation.admin.narrowing import by_id_if_few
from foundation.admin.settings import SettingsAdmin
from foundation.services.imports import IMPORTERS

# As plain mixins, they stand before all of an admin class's own bases.
if TYPE_CHECKING:
    from unfold.admin import ModelAdmin as Base
else:
    Base = object

MOST_COUNTED, MOST_EXPORTED = 10_000, 200_000
NOT_LISTS = {"reliability.indices"}  # registered only to give a report its address
ADD_LABELS = {
    "assetmgmt.lifetimestudy": "Fit lifetimes",
    "assetmgmt.maintenanceplan": "Make a plan",
    "feeders.switching": "Record switching",
    "foundation.import": "Import files",
    "outages.message": "Take a call",
    "outages.outage": "Report an outage",
    "outages.recording": "Upload records",
    "reliability.study": "Start a study",
}


class QuickPaginator(Paginator[Any]):
    """Nobody pages through a million rows, so they are not counted either."""

    template_name = "workspace/pagination.html"
    object_list: Any

    @cached_property
    def _found(self) -> int:
        return self.object_list.order_by().values("pk")[: MOST_COUNTED + 1].count()

    @cached_property
    def count(self) -> int:
        return min(self._found, MOST_COUNTED)

    @property
    def is_cut_short(self) -> bool:
        return self._found > MOST_COUNTED

    def _get_page(self, rows: Any, *args: Any, **options: Any) -> Page[Any]:
        """Only the keys are sorted, and whole rows are read for this page alone."""
        return Page(self.object_list.filter(pk__in=rows.values("pk")), *args, **options)


class Units(Base):
    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        if field := super().formfield_for_dbfield(db_field, request, **options):
            label = str(field.label or "")
            field.label = wording.with_unit(db_field.name, label)
            field.help_text = field.help_text or wording.meaning(label)
        return field


class ListTools(Base):
    """Goes in front of an app's own admin class. That may offer a fuller `export_sheet(rows)`."""

    paginator = QuickPaginator
    list_per_page = 50
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER

    @property
    def add_label(self) -> str:
        return ADD_LABELS.get(self.opts.label_lower, f"Add {self.opts.verbose_name}")

    def get_urls(self) -> list[URLPattern]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_export"
        view = self.admin_site.admin_view(self.export_view)
        return [re_path(r"^export\.(?P<ending>csv|xlsx)$", view, name=name), *super().get_urls()]

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        kept = {*self.list_editable, *(self.list_display_links or ())}
        shown = super().get_list_display(request)
        return [column if column in kept else list_columns.readable(self.model, column) for column in shown]

    def get_list_filter(self, request: HttpRequest) -> Any:
        return super().get_list_filter(request) or [
            field.name
            for field in self._listed_fields
            if field.choices or isinstance(field, models.BooleanField | models.DateField)
        ]

    def get_search_fields(self, request: HttpRequest) -> Any:
        return super().get_search_fields(request) or [
            field.name
            for field in self._listed_fields
            if isinstance(field, models.CharField) and not field.choices
        ]

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        found, may_repeat = super().get_search_results(request, queryset, search_term)
        return by_id_if_few(found) if search_term.strip() else found, may_repeat

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponseBase:
        context: dict[str, Any] = {
            "title": capfirst(self.opts.verbose_name_plural),
            "export_endings": list(exports.CONTENT_TYPES),
        }
        importer = IMPORTERS.get(navigation.importer_on(request.path))
        if importer and importer.allows(request.user):
            context["import_url"] = reverse("admin:foundation_import_upload", args=[importer.name])
        return super().changelist_view(request, context | (extra_context or {}))

    def export_view(self, request: HttpRequest, ending: str) -> HttpResponseBase:
        """The list's own rows and columns, so a download never holds what the page would not show."""
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        list_url = reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist")
        try:
            listed = self.get_changelist_instance(request)
        except IncorrectLookupParameters:
            messages.error(request, "The filters were not understood. Choose them again.")
            return redirect(list_url)
        if listed.queryset.order_by().values("pk")[MOST_EXPORTED:].exists():
            messages.error(
                request, f"A download holds at most {MOST_EXPORTED:,} rows. Narrow the list with its filters."
            )
            return redirect(list_url + listed.get_query_string())
        if own := getattr(self, "export_sheet", None):
            sheet = own(listed.queryset)
        else:
            sheet = list_columns.sheet(self, listed.list_display, listed.queryset)
        return exports.download(f"{sheet.name.lower().replace(' ', '-')}.{ending}", [sheet])

    @property
    def _listed_fields(self) -> list[Any]:
        return [field for field in self.opts.fields if field.name in self.list_display]


def equip(site: admin.AdminSite) -> None:
    for model, pages in list(site._registry.items()):
        if not (isinstance(pages, Units) or model._meta.label_lower in NOT_LISTS):
            added = (Units,) if isinstance(pages, SettingsAdmin) else (Units, ListTools)
            site.unregister(model)
            site.register(model, type(type(pages).__name__, (*added, type(pages)), {}))
