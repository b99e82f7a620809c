"""The page of the data-quality report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.template.response import TemplateResponse
from django.urls import reverse

from feeders.admin import current_network
from feeders.engine.elements import AtBus, Branch, Bus, OnBranch
from feeders.engine.findings import KINDS, counted
from feeders.models import Network
from feeders.services import quality_exports, quality_report
from feeders.services.maps import Marker, Overlay
from feeders.services.quality_report import Entry, Report
from feeders.services.records import TABLES

ROWS_A_PAGE = 50
MAX_MARKERS = 1000
DOWNLOADS = {"xlsx": "Excel", "csv": "CSV", "gpkg": "GeoPackage", "geojson": "GeoJSON"}
_MODELS = {table.name: table.model for table in TABLES}


@dataclass(frozen=True)
class Row:
    entry: Entry
    title: str
    noun: str
    url: str  # of its element's page
    marker_key: str

    @property
    def details(self) -> list[str]:
        finding, feeder = self.entry.finding, self.entry.feeder
        details = (
            finding.external_id not in ("", finding.name) and f"id {finding.external_id}",
            feeder and f"feeder {feeder}",
            finding.table != "customers" and finding.customers and counted(finding.customers, "customer"),
            str(finding.origin),
        )
        return [str(each) for each in details if each]


class FindingsFilter(forms.Form):
    network = forms.ModelChoiceField(Network.objects.all(), empty_label=None, required=False)
    kind = forms.ChoiceField(required=False)
    feeder = forms.ChoiceField(required=False)
    search = forms.CharField(required=False, label="Name, id or words")

    def __init__(self, request: HttpRequest, network: Network, report: Report) -> None:
        """A choice that an edit or another network has made void is dropped."""
        choices: dict[str, dict[Any, str]] = {
            "kind": {total.kind: total.title for total in report.totals},
            "feeder": {name: name for name in report.feeders},
        }
        data = {name: value for name in choices if (value := request.GET.get(name)) in choices[name]}
        search = request.GET.get("search", "").replace("\0", "")
        super().__init__({**data, "network": network.pk, "search": search})
        for name, offered in choices.items():
            self.fields[name].choices = [("", "All"), *offered.items()]  # type: ignore[attr-defined]

    def narrow(self, report: Report) -> Report:
        return report.narrowed(*(self.data.get(name, "").strip() for name in ("kind", "feeder", "search")))


def report_page(request: HttpRequest) -> HttpResponseBase:
    if not current_network.may(request, "view", Network):
        raise PermissionDenied
    network = current_network.current(request) or Network.objects.first()
    context = admin.site.each_context(request) | {"title": "Data quality", "network": network}
    if network is None:
        return TemplateResponse(request, "feeders/data_quality.html", context)
    whole = quality_report.report_for(request.user, network)
    report = (form := FindingsFilter(request, network, whole)).narrow(whole)
    if (ending := request.GET.get("export", "")) in DOWNLOADS:
        return quality_exports.download(network, report, ending)
    context |= {"title": f"Data quality: {network}", "form": form, **_shown(request, network, whole, report)}
    context |= current_network.page_context(network)
    response = TemplateResponse(request, "feeders/data_quality.html", context)
    current_network.remember(response, network.pk)
    return response


def _shown(request: HttpRequest, network: Network, whole: Report, report: Report) -> dict[str, Any]:
    page = Paginator(report.entries, ROWS_A_PAGE).get_page(request.GET.get("page"))
    first = (page.number - 1) * ROWS_A_PAGE
    # The map marks this page's findings, and as many of those around it as stay legible.
    start = max(0, min(first, len(report.entries) - MAX_MARKERS))
    marked = report.entries[start : start + MAX_MARKERS]
    markers = {at: marker for at, entry in enumerate(marked, start) if (marker := _marker(entry, str(at)))}
    urls = _element_urls(request, network, page.object_list)  # type: ignore[arg-type]
    rows = [
        Row(
            entry,
            KINDS[entry.finding.kind].title,
            _noun(entry.finding.table),
            urls.get((entry.finding.table, entry.finding.name), ""),
            str(at) if at in markers else "",
        )
        for at, entry in enumerate(page, first)
    ]
    spanned = [name for e in marked if e.finding.kind != "estimated" for name in e.finding.branches]
    is_narrowed = len(report.entries) < len(whole.entries)
    return {
        "whole": whole,
        "page": page,
        "rows": rows,
        "overlay": Overlay(
            markers=list(markers.values()), focus=spanned if spanned and is_narrowed else None
        ),
        "is_map_partial": len(marked) < len(report.entries),
        "marked": len(marked),
        "downloads": DOWNLOADS,
    }


def _marker(entry: Entry, key: str) -> Marker | None:
    at: dict[str, Any] = {}
    if entry.degrees:
        at["longitude"], at["latitude"] = entry.degrees
    if isinstance(place := entry.place, Branch | Bus):
        at[type(place).__name__.lower()] = place.name
    elif isinstance(place, AtBus):
        at["bus"] = place.bus
    elif isinstance(place, OnBranch):
        at |= {"branch": place.branch, "fraction": float(getattr(place, "end", "") == "to")}
    return Marker(style="problem", label=entry.finding.reason, key=key, **at) if at else None


def _noun(table: str) -> str:
    return _MODELS[table]._meta.verbose_name if table in _MODELS else {"customers": "account"}.get(table, "")


def _element_urls(
    request: HttpRequest, network: Network, entries: Sequence[Entry]
) -> dict[tuple[str, str], str]:
    urls = {}
    for table in {each.finding.table for each in entries} & _MODELS.keys():
        model = _MODELS[table]
        if current_network.may(request, "view", model):
            names = [each.finding.name for each in entries if each.finding.table == table]
            for name, pk in model.objects.filter(network=network, name__in=names).values_list("name", "pk"):
                urls[table, name] = reverse(f"admin:feeders_{model._meta.model_name}_change", args=[pk])
    return urls
