"""The outage's page, and the settings and cause words behind it."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.text import capfirst
from unfold.admin import ModelAdmin
from unfold.contrib.filters.admin import RangeDateFilter
from unfold.decorators import action, display

from feeders.admin import current_network
from feeders.moments import days_taken
from foundation.admin.settings import SettingsAdmin
from foundation.errors import InputError
from foundation.exports import Sheet
from foundation.services import jobs
from outages.admin.customers import customers_view
from outages.admin.outage_forms import ACTIONS, Action, PlanForm, ReportForm
from outages.admin.outage_list import OpenFirst, StatusFilter, matching, sheet
from outages.models import CauseWord, Opening, Outage, OutageSettings
from outages.services import lifecycle, tracking
from outages.services.overview import Entry, Overview
from outages.templatetags.outages import STATUS_TONES, span

SHOWN_MESSAGES = 8
SHOWN_CHANGES = 10  # of those that a conflict has come of
LABEL_COLOURS = {"bad": "danger", "warn": "warning", "good": "success"}


@admin.register(Outage)
class OutageAdmin(ModelAdmin):
    list_display = ["number", "state", "started_at", "lasted", "feeder", "open_device", "affected", "why"]
    list_filter = [StatusFilter, ("started_at", RangeDateFilter), "cause", "is_planned", "network"]
    list_filter_submit = True
    search_fields = ["reference"]
    search_help_text = "Number, reference, feeder, device or cause"
    actions = None
    actions_list = ["plan"]

    def get_changelist(self, request: HttpRequest, **options: Any) -> type[OpenFirst]:
        return OpenFirst

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(customers_view)
        return [path("<int:pk>/customers/", view, name="outages_outage_customers"), *super().get_urls()]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Outage]:
        cuts = Opening.objects.filter(outage=OuterRef("pk"), branch__isnull=False, basis=Opening.Basis.LOGGED)
        return Outage.objects.prefetch_related("device").annotate(
            cut=Subquery(cuts.values("branch__name")[:1])
        )

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Outage], search_term: str
    ) -> tuple[QuerySet[Outage], bool]:
        return matching(queryset, text) if (text := search_term.strip()) else queryset, False

    def export_sheet(self, outages: QuerySet[Outage]) -> Sheet:
        return sheet(outages)

    def has_delete_permission(self, request: HttpRequest, obj: Outage | None = None) -> bool:
        return False  # a record is cancelled, so that its history stays

    @display(description="outage", ordering="id")
    def number(self, outage: Outage) -> str:
        return f"{outage.pk} ({outage.reference})" if outage.reference else str(outage.pk)

    @display(
        description="status", label={status: LABEL_COLOURS[tone] for status, tone in STATUS_TONES.items()}
    )
    def state(self, outage: Outage) -> tuple[str, str]:
        return outage.status, outage.get_status_display()

    @display(description="duration")
    def lasted(self, outage: Outage) -> str:
        return span(Overview(outage).duration)

    @display(description="open device")
    def open_device(self, outage: Outage) -> str:
        if not outage.device and outage.device_source and outage.customers == 1:
            return "None: one customer"
        if not outage.device and (cut := outage.cut):  # type: ignore[attr-defined]
            return f"Cut in {cut}"
        return f"{outage.device or '-'}{' (predicted)' * outage.is_device_predicted}"

    @display(description="customers", ordering="customers")
    def affected(self, outage: Outage) -> str:
        if outage.momentary_customers and not outage.customers:
            return f"{outage.momentary_customers:,} (momentary)"
        return f"{outage.customers:,}"

    @display(description="cause")
    def why(self, outage: Outage) -> str:
        return outage.cause_text or outage.get_cause_display()

    @action(description="Plan an outage", url_path="plan", permissions=["add"], icon="event")
    def plan(self, request: HttpRequest) -> HttpResponse:
        return self._report(request, PlanForm, "Plan an outage")

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        return self._report(request, ReportForm, "Report an outage")

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        return redirect(f"{_url(self._overview(request, object_id).outage)}#history")

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        overview = self._overview(request, object_id)
        if request.method != "POST":
            # Asked before the outage is read for the page, or a job could end in between and never show.
            is_being_worked_out = overview.is_being_worked_out()
            overview = self._overview(request, object_id)
            return self._page(request, overview, is_being_worked_out=is_being_worked_out)
        if not self.has_change_permission(request):
            raise PermissionDenied
        revision = request.POST.get("revision", "")
        if (kind := ACTIONS.get(request.POST.get("action", ""))) is None or not revision.isdecimal():
            raise Http404
        form = kind(overview, request.POST)
        try:
            if form.is_valid() and (outage := form.perform(int(revision))):
                messages.success(request, form.confirmation(outage) + days_taken(form))
                return redirect(_url(outage))
        except InputError as error:
            form.add_error(None, f"{capfirst(str(error))}.")
        overview = self._overview(request, object_id)
        if not form.can_conflict or overview.outage.revision == int(revision):
            return self._page(request, overview, refused=form)
        # The page gets the new revision whatever the refusal was for, so it must show what was missed.
        form = form.after_conflict(overview)
        form.add_error(
            None, f"Somebody else has changed {overview.outage} in the meantime. Nothing was saved."
        )
        return self._page(
            request, overview, refused=form, missed=_missed(overview, request.POST.get("seen", ""))
        )

    def _overview(self, request: HttpRequest, object_id: str) -> Overview:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (outage := self.get_object(request, object_id)) is None:
            raise Http404
        return Overview(outage)

    def _page(
        self, request: HttpRequest, overview: Overview, refused: Action | None = None, **context: Any
    ) -> HttpResponse:
        outage = overview.outage
        chosen_place = {name: request.GET.get(name) for name in ("branch", "fraction")}
        forms = [
            refused if isinstance(refused, kind) else kind(overview, initial=dict(chosen_place))
            for kind in ACTIONS.values()
            if self.has_change_permission(request) and (kind.applies_to(overview) or type(refused) is kind)
        ]
        return self._render(
            request,
            "page",
            title=str(outage),
            original=outage,
            outage=outage,
            overview=overview,
            forms=forms,
            offers_candidates="merge" in request.GET or (refused and refused.name == "merge"),
            latest_messages=outage.messages.all()[:SHOWN_MESSAGES],
            cause_words=CauseWord.table() if forms else (),
            **context,
        )

    def _report(self, request: HttpRequest, kind: type[ReportForm], title: str) -> HttpResponse:
        initial = request.GET.dict() | {"network": current_network.current(request)}
        form = kind(request.POST or None, initial=initial, label_suffix="")
        if form.is_valid():
            try:
                outage = lifecycle.report(is_planned=kind is PlanForm, **form.cleaned_data)
            except InputError as error:
                form.add_error(None, f"{capfirst(str(error))}.")
            else:
                if outage.revision:  # a new one has had no change yet
                    said = f"It is known already, as {outage}. Your report was added to that."
                    messages.warning(request, said + days_taken(form))
                else:
                    said = f"{outage} is {'scheduled' if outage.is_planned else 'recorded'}."
                    messages.success(request, said + days_taken(form))
                return redirect(_url(outage))
        return self._render(request, "report", title=title, form=form, cause_words=CauseWord.table())

    def _render(self, request: HttpRequest, template: str, **context: Any) -> HttpResponse:
        context = self.admin_site.each_context(request) | {"opts": self.opts} | context
        return TemplateResponse(request, f"outages/outage/{template}.html", context)


@admin.register(OutageSettings)
class OutageSettingsAdmin(SettingsAdmin):
    def save_model(self, request: HttpRequest, obj: OutageSettings, form: Any, change: bool) -> None:
        obj.save()
        if "momentary_minutes" in form.changed_data:
            jobs.enqueue(tracking.RECOUNT_JOB)


@admin.register(CauseWord)
class CauseWordAdmin(ModelAdmin):
    list_display = ["words", "category"]
    list_filter = ["category"]
    search_fields = ["words"]

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[CauseWord]) -> None:
        for word in queryset:  # each maps its outages again
            word.delete()


def _url(outage: Outage) -> str:
    return reverse("admin:outages_outage_change", args=[outage.pk])


def _missed(overview: Overview, seen: str) -> list[Entry]:
    """Return the history since the entry that was the latest on the user's page."""
    last_seen = int(seen[:30]) if seen.isdecimal() else 0
    return [entry for entry in overview.history if entry.id > last_seen and entry.changes][:SHOWN_CHANGES]
