"""The buttons of a switching order, the list of orders, and the page that tries a fault."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_POST
from unfold.admin import ModelAdmin
from unfold.decorators import display

from feeders.models import Network
from feeders.moments import MomentField, days_taken
from foundation.admin.settings import SettingsAdmin
from foundation.errors import InputError
from outages.forms import OrderForm, TrialForm
from outages.models import Opening, Outage, RestorationSettings, SwitchingOrder
from outages.services.restoration import orders, plans, ticking
from outages.services.restoration.progress import BY_CLOSING, progress_of
from outages.templatetags.restoration import plan_context

admin.site.register(RestorationSettings, SettingsAdmin)


class TickForm(forms.Form):
    step = forms.IntegerField()
    at = MomentField("Done at")


@admin.register(SwitchingOrder)
class SwitchingOrderAdmin(ModelAdmin):
    list_display = ["__str__", "outage", "fault", "made_at", "progress"]
    list_filter = ["is_current", "made_at"]
    empty_hint = "An order is made on its outage's page."
    actions = None

    def get_queryset(self, request: HttpRequest) -> QuerySet[SwitchingOrder]:
        still_open = Opening.objects.filter(outage=OuterRef("outage"), ended_at=None, device__isnull=False)
        rows = SwitchingOrder.objects.annotate(has_open_devices=Exists(still_open))
        return rows.select_related("outage").prefetch_related("steps")

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("try/", guarded(self.trial_view), name="outages_restoration_trial"),
            path("for/<int:pk>/", guarded(require_POST(self.make_view)), name="outages_switchingorder_make"),
            path(
                "<int:pk>/do/<slug:what>/",
                guarded(require_POST(self.do_view)),
                name="outages_switchingorder_do",
            ),
            *super().get_urls(),
        ]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # an order is made on its outage's page

    def has_delete_permission(self, request: HttpRequest, obj: SwitchingOrder | None = None) -> bool:
        return False

    @display(description="fault")
    def fault(self, order: SwitchingOrder) -> str:
        return order.plan["fault"]

    @display(
        description="state",
        label={
            "Restoring": "warning",
            "Not back to normal": "warning",
            "Finished": "success",
            BY_CLOSING: "success",
        },
    )
    def progress(self, order: Any) -> str:
        is_closed = order.outage.status == Outage.Status.CLOSED
        return progress_of(order, is_back_already=is_closed and not order.has_open_devices)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (order := self.get_object(request, object_id)) is None:
            raise Http404
        return _back_to(order.outage)

    def make_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        def make(user: User) -> str:
            form = _valid(OrderForm(request.POST))
            order = orders.make(outage, form.cleaned_data["fault"], form.options(), user)
            return f"{order} has been made."

        outage = get_object_or_404(Outage, pk=pk)
        return _act(request, "outages.add_switchingorder", outage, make)

    def do_view(self, request: HttpRequest, pk: int, what: str) -> HttpResponse:
        def do(user: User) -> str:
            if what == "repaired":
                ticking.list_return(order)
                return "The return to normal is listed from where the switching stands."
            form = _valid(TickForm(request.POST))
            asked = form.cleaned_data
            if what == "tick":
                ticking.tick(order, asked["step"], asked["at"], user)
            else:
                ticking.untick(order, asked["step"], user)
            state = "done" if what == "tick" else "not done"
            return f"Step {asked['step']} is recorded as {state}.{days_taken(form)}"

        if what not in ("tick", "untick", "repaired"):
            raise Http404
        order = get_object_or_404(SwitchingOrder, pk=pk)
        return _act(request, "outages.change_switchingorder", order.outage, do)

    def trial_view(self, request: HttpRequest) -> HttpResponse:
        if not request.user.has_perm("outages.add_switchingorder"):
            raise PermissionDenied
        form = TrialForm(request.GET if "fault" in request.GET else None, label_suffix="")
        context = {"title": "Restoration after a fault", "form": form}
        if form.is_valid():
            network: Network = form.cleaned_data["network"]
            try:
                advice = plans.what_if(network, form.cleaned_data["fault"], form.options())
                context |= plan_context(
                    network, advice.json, advice.plan.branch_minutes, advice.plan.open_devices
                )
            except InputError as error:
                form.add_error(None, f"{capfirst(str(error))}.")
        return TemplateResponse(
            request, "outages/restoration/trial.html", self.admin_site.each_context(request) | context
        )


def _valid(form: Any) -> Any:
    if not form.is_valid():
        name, errors = next(iter(form.errors.items()))
        raise InputError(f"{form[name].label}: {errors[0].rstrip('.')}")
    return form


def _act(
    request: HttpRequest, permission: str, outage: Outage, action: Callable[[User], str]
) -> HttpResponse:
    """Back to the order; but after a refusal, to the top of the page, where its reason is shown."""
    if not isinstance(request.user, User) or not request.user.has_perm(permission):
        raise PermissionDenied
    try:
        messages.success(request, action(request.user))
    except InputError as error:
        messages.error(request, f"{capfirst(str(error))}.")
        return redirect("admin:outages_outage_change", outage.pk)
    return _back_to(outage)


def _back_to(outage: Outage) -> HttpResponse:
    return redirect(f"{reverse('admin:outages_outage_change', args=[outage.pk])}#switching")
