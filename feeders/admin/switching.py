"""The switching log: its list, the form that records in it, and an entry's page with Correct and Undo."""

from typing import Any, cast

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.text import capfirst
from unfold.admin import ModelAdmin
from unfold.decorators import display

from feeders.admin import current_network
from feeders.admin.switching_forms import CorrectionForm, SwitchForm
from feeders.models import Network, Operation, Switching
from feeders.moments import days_taken
from feeders.services import operations, supply
from feeders.services.maps import Marker, Overlay
from feeders.services.operations import Switched
from feeders.services.snapshots import Snapshot, snapshot
from foundation.errors import InputError

LIST = "admin:feeders_switching_changelist"


@admin.register(Switching)
class SwitchingAdmin(ModelAdmin):
    list_display = ["time", "what", "network", "source", "user", "note", "standing"]
    list_filter = ["network", "source", "occurred_at"]
    list_before_template = "feeders/switching_states.html"
    search_fields = [
        "device__name",
        "deleted_device",
        "branch__name",
        "from_bus__name",
        "to_bus__name",
        "note",
    ]
    ordering = ["-occurred_at", "-id"]
    actions = None

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        """Each entry as it now stands. Its earlier rows are on its page."""
        return Switching.objects.filter(undone_by=None).with_names()

    @display(description="time", ordering="occurred_at")
    def time(self, row: Operation) -> str:
        return f"{timezone.localtime(row.occurred_at):%Y-%m-%d %H:%M:%S}"

    @display(description="what was done")
    def what(self, row: Operation) -> str:
        return row.wording(row.state or cast(Operation, row.undoes).state)

    @display(description="changed since", label={"Undone": "warning", "Corrected": "info", "Redone": "info"})
    def standing(self, row: Operation) -> str | None:
        return row.revision.capitalize() or None

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        operated = Network.objects.filter(Exists(Operation.objects.filter(network=OuterRef("pk"))))
        return super().changelist_view(
            request, (extra_context or {}) | {"operated": operated, "title": "Switching log"}
        )

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        form = SwitchForm(
            request.POST or None, initial=request.GET.dict() | {"network": current_network.current(request)}
        )
        if form.is_valid():
            try:
                tell(request, form.cleaned_data["network"], _record(request, form), days_taken(form))
                return redirect(LIST)
            except InputError as error:
                form.refuse(error)
        context = self.admin_site.each_context(request) | {"title": "Record switching", "form": form}
        return TemplateResponse(request, "feeders/switch.html", context)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        is_post, may_record = request.method == "POST", self.has_add_permission(request)
        if not self.has_view_permission(request) or (is_post and not may_record):
            raise PermissionDenied
        # The row in the address is the one that the user saw, so a colleague's later change is not overruled.
        seen = Operation.objects.with_names().filter(pk=object_id).first() if object_id.isdecimal() else None
        if seen is None:
            raise Http404
        form = CorrectionForm(seen, request.POST if is_post and "undo" not in request.POST else None)
        if is_post and (row := _revise(request, seen, form)):
            tell(request, seen.network, Switched.of(row), days_taken(form))
            return redirect(LIST)
        if seen.is_superseded:
            return redirect("admin:feeders_switching_change", operations.latest_of(seen.key).pk)
        chain = Operation.objects.filter(Q(pk=seen.key) | Q(original=seen.key)).with_names().order_by("id")
        then = operations.snapshot_at(seen.network, seen.occurred_at)
        context = self.admin_site.each_context(request) | {
            "title": self.what(seen),
            "entry": seen,
            "chain": chain,
            "form": form if may_record else None,
            "then": then,
            "overlay": _overlay(seen, then),
        }
        return TemplateResponse(request, "feeders/switching_entry.html", context)


def _overlay(entry: Operation, then: Snapshot) -> Overlay:
    """Return the network as it was switched then, opening on the entry's element."""
    place = {"device": entry.device, "branch": entry.branch, "bus": entry.from_bus}
    names: dict[str, Any] = {kind: str(element) for kind, element in place.items() if element}
    marker = Marker(style="point", key="entry", label=str(entry), legend="This entry", **names)
    return Overlay(state=then.state, markers=[marker], open_at=marker.key)


def _record(request: HttpRequest, form: SwitchForm) -> Switched:
    given, user = form.cleaned_data, cast(User, request.user)
    if "normal" in request.POST:
        return operations.back_to_normal(given["network"], at=given["at"], user=user, note=given["note"])
    if not form.has_step():
        raise InputError("name a device, a line or a jumper's buses")
    return operations.switch(**given, user=user)


def _revise(request: HttpRequest, entry: Operation, form: CorrectionForm) -> Operation | None:
    user = cast(User, request.user)
    try:
        if not form.is_bound:
            return operations.undo_operation(entry, user=user)
        return operations.correct_operation(entry, **form.changes(), user=user) if form.is_valid() else None
    except InputError as error:
        if form.is_bound and not entry.is_superseded:
            form.refuse(error)
        else:
            messages.error(request, f"Nothing was changed: {error}.")
        return None


def tell(request: HttpRequest, network: Network, done: Switched, afterword: str = "") -> None:
    """Say what was recorded, how many customers are off now, and which loops are closed."""
    state = supply.as_json(snapshot(network), done.warnings)
    if done.recorded:
        rows = [str(row) if row in done.changed else f"{row}, as it was already" for row in done.recorded]
        messages.success(
            request, f"Recorded: {'; '.join(rows)}. Customers off now: {state['customers_off']:,}.{afterword}"
        )
    else:
        messages.success(request, "Nothing needed to change.")
    for warning in state["warnings"]:
        messages.warning(request, f"{capfirst(warning)}.")
