"""Devices, and the log of their switching."""

from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils.text import capfirst
from unfold.admin import ModelAdmin
from unfold.decorators import display

from feeders.admin.base import ElementAdmin
from feeders.models import Device, Network, Switching
from feeders.models.operations import NOTE_LENGTH
from feeders.services import operations as switching
from feeders.services.snapshots import snapshot
from foundation.errors import InputError


class NamesField(forms.CharField):
    def clean(self, value: Any) -> list[str]:
        return [name.strip() for name in super().clean(value).split(",") if name.strip()]


class SwitchForm(forms.Form):
    network = forms.ModelChoiceField(Network.objects.all(), empty_label=None)
    opened = NamesField(required=False, label="Devices opened", help_text="Names, with commas between.")
    closed = NamesField(required=False, label="Devices closed", help_text="Names, with commas between.")
    note = forms.CharField(required=False, max_length=NOTE_LENGTH)


@admin.register(Device)
class DeviceAdmin(ElementAdmin):
    list_display = ["name", "network", "kind", "branch", "control", "state"]
    list_filter = ["network", "kind", "normally_open"]
    search_fields = ["name", "=branch__name"]
    readonly_fields = ["state"]
    fields = [
        "network",
        ("name", "kind"),
        ("branch", "end"),
        ("control", "switch_minutes", "success_probability"),
        "normally_open",
        "state",
    ]
    actions = ["switch_over"]

    @display(
        description="state now",
        label={"Open, off normal": "warning", "Closed, off normal": "warning", "Open": "info"},
    )
    def state(self, device: Device) -> str:
        is_open = device.name.lower() in snapshot(device.network_id).open_devices
        return ("Open" if is_open else "Closed") + (", off normal" if is_open != device.normally_open else "")

    def has_switch_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("feeders.add_switching")

    @admin.action(description="Record as switched: open the closed, close the open", permissions=["switch"])
    def switch_over(self, request: HttpRequest, queryset: QuerySet[Device]) -> None:
        devices = list(queryset)
        for network in {device.network for device in devices}:
            own = [device for device in devices if device.network == network]
            opened = [
                device.name for device in own if device.name.lower() not in snapshot(network).open_devices
            ]
            closed = [device.name for device in own if device.name not in opened]
            _tell(
                request,
                switching.switch(network, opened=opened, closed=closed, user=cast(User, request.user)),
            )


@admin.register(Switching)
class SwitchingAdmin(ModelAdmin):
    list_display = ["occurred_at", "network", "__str__", "user", "note"]
    list_filter = ["network"]
    list_select_related = ["network", "user"]
    search_fields = ["device__name", "note"]

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only together with its network."""
        route = request.resolver_match.url_name if request.resolver_match else ""
        return "switching" not in (route or "") and request.user.has_perm("feeders.delete_network")

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        form = SwitchForm(request.POST or None, initial=request.GET.dict())
        if form.is_valid():
            given, user = form.cleaned_data, cast(User, request.user)
            try:
                if "normal" in request.POST:
                    _tell(request, switching.back_to_normal(given["network"], user=user, note=given["note"]))
                else:
                    _tell(request, switching.switch(**given, user=user))
                return redirect("admin:feeders_switching_changelist")
            except InputError as error:
                form.add_error(None, f"{capfirst(str(error))}.")
        context = self.admin_site.each_context(request) | {"title": "Record switching", "form": form}
        return TemplateResponse(request, "feeders/switch.html", context)


def _tell(request: HttpRequest, switched: switching.Switched) -> None:
    done = switched.changed
    messages.success(
        request, f"Recorded: {', '.join(map(str, done))}." if done else "Nothing needed to change."
    )
