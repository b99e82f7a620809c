"""One search over the register and the outages. Each kind is found as its own list finds it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst

from assetmgmt.models import Asset
from feeders.engine.feeders import find_feeders
from feeders.models import Branch, Device, Network
from feeders.services.snapshots import snapshot
from outages.models import Outage

SHOWN = 8


class Hit(NamedTuple):
    name: str
    detail: str
    url: str


class Group(NamedTuple):
    title: str
    hits: list[Hit]
    more_url: str = ""


def _of_outage(outage: Outage) -> list[Any]:
    start = f"{timezone.localtime(outage.started_at):%Y-%m-%d %H:%M}"
    return [outage.get_status_display(), start, outage.reference, outage.feeder, outage.cause_text]


DETAILS: dict[type[Model], Callable[[Any], list[Any]]] = {
    Outage: _of_outage,
    Device: lambda device: [device.get_kind_display(), f"on {device.branch}", device.network],
    Asset: lambda asset: [asset.asset_class, asset.make, asset.model, asset.serial],
    Branch: lambda branch: [branch.get_kind_display(), branch.network],
}


def find(request: HttpRequest, text: str) -> list[Group]:
    groups = [_feeders(request, text), *(_rows(request, model, text) for model in DETAILS)]
    return [group for group in groups if group and group.hits]


def _feeders(request: HttpRequest, text: str) -> Group | None:
    if not request.user.has_perm("feeders.view_network"):
        return None
    hits = [
        Hit(
            feeder.name,
            f"Substation {feeder.substation} · {network}",
            reverse("admin:feeders_network_change", args=[network.pk], query={"feeder": feeder.name}),
        )
        for network in Network.objects.all()
        for feeder in find_feeders(snapshot(network).normal)
        if text.lower() in feeder.name.lower()
    ]
    return Group("Feeders", sorted(hits, key=lambda hit: len(hit.name))[:SHOWN])


def _rows(request: HttpRequest, model: type[Model], text: str) -> Group | None:
    pages = admin.site.get_model_admin(model)
    if not pages.has_view_permission(request):
        return None
    found, _ = pages.get_search_results(request, pages.get_queryset(request), text)
    if model is Asset:
        found = found.select_related("asset_class")
    if model is not Outage:
        found = found.order_by("name")  # so that a name comes before the longer ones that it begins
    rows, route = list(found[: SHOWN + 1]), f"admin:{model._meta.app_label}_{model._meta.model_name}"
    hits = [
        Hit(
            str(row),
            " · ".join(str(part) for part in DETAILS[model](row) if part),
            reverse(f"{route}_change", args=[row.pk]),
        )
        for row in rows[:SHOWN]
    ]
    more_url = reverse(f"{route}_changelist", query={"q": text}) if len(rows) > SHOWN else ""
    return Group(capfirst(str(model._meta.verbose_name_plural)), hits, more_url)
