"""The home page: what is out now, how the year stands, what is at risk or due, and what to set up first."""

from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from assetmgmt.models import Asset, Score
from assetmgmt.models.maintenance_plans import WorkOrder
from assetmgmt.services.maintenance import work_orders
from feeders.models import Ied, Network
from feeders.services import import_folders
from feederwise.workspace.open_outages import now_out
from foundation.models import Job
from foundation.services.imports import IMPORTERS
from outages.models import Outage
from reliability.models import CustomersServed

SHOWN_ROWS = 5
FAILURES_SINCE = timedelta(days=7)
DUE_WITHIN = timedelta(days=30)


class FirstStep(NamedTuple):
    title: str
    why: str
    url: str
    is_done: bool


def add_dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    context |= {"title": "Home", "first_steps": _first_steps(request)}
    context["is_empty"] = not Outage.objects.exists()
    panels = {
        "now_out": ("outages.view_outage", now_out),
        "top_risks": ("assetmgmt.view_asset", _top_risks),
        "work_due": ("assetmgmt.view_workorder", _work_due),
        "watched_folders": ("feeders.view_importfolder", _watched_folders),
        "failed_jobs": ("foundation.view_job", _failed_jobs),
    }
    return context | {name: read() for name, (needs, read) in panels.items() if request.user.has_perm(needs)}


def simulation_label(request: HttpRequest) -> list[str] | None:
    """A badge on every page while the register holds a simulated network."""
    return ["Simulated data", "warning"] if Network.objects.filter(is_simulated=True).exists() else None


def _top_risks() -> list[Score]:
    in_service = Score.objects.filter(asset__status=Asset.Status.IN_SERVICE)
    return list(in_service.select_related("asset").order_by("-risk")[:SHOWN_ROWS])


def _work_due() -> dict[str, Any] | None:
    if not WorkOrder.objects.exists():
        return None
    today = timezone.localdate()
    due = work_orders.in_full().filter(status__in=WorkOrder.LIVE, due_on__lte=today + DUE_WITHIN)
    counts = due.aggregate(count=Count("pk"), overdue=Count("pk", filter=Q(due_on__lt=today)))
    return counts | {"first": due[:SHOWN_ROWS], "days": DUE_WITHIN.days}


def _watched_folders() -> list[tuple[Any, import_folders.Outcome]]:
    return [(each, import_folders.outcome_of(each)) for each in import_folders.with_outcomes()]


def _failed_jobs() -> dict[str, Any]:
    failed = Job.objects.filter(status=Job.Status.FAILED, finished_at__gte=timezone.now() - FAILURES_SINCE)
    return {"count": failed.count(), "latest": failed[:SHOWN_ROWS]}


def _first_steps(request: HttpRequest) -> list[FirstStep]:
    """Until the utility has an outage of its own. Simulated data does none of the steps."""
    own_networks = Network.objects.filter(is_simulated=False)
    if any(Outage.objects.filter(own).exists() for own in (Q(network=None), Q(network__in=own_networks))):
        return []
    imports: dict[str, tuple[str, QuerySet[Any]]] = {
        "outages": ("Your logs as they are. The indices need no network.", Outage.objects.none()),
        "customers_served": (
            "What SAIDI and SAIFI divide by.",
            CustomersServed.objects.filter(is_simulated=False),
        ),
        "network": ("Your GIS as it is, a planning tool's model, or plain tables.", own_networks),
        "ieds": ("The relays and meters that locate faults.", Ied.objects.filter(network__in=own_networks)),
        "assets": (
            "The equipment whose condition and risk you want to follow.",
            Asset.objects.in_service().exclude(branch__network__is_simulated=True),
        ),
    }
    return [
        FirstStep(
            IMPORTERS[name].title, why, reverse("admin:foundation_import_upload", args=[name]), rows.exists()
        )
        for name, (why, rows) in imports.items()
        if IMPORTERS[name].allows(request.user)
    ]
