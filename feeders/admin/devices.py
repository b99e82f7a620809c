"""Devices, with the state that the switching log gives them."""

from typing import Any, cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest
from unfold.decorators import display

from feeders.admin.base import IN_ITS_SOURCE, ElementAdmin
from feeders.admin.switching import tell
from feeders.engine.operations import Switch
from feeders.engine.phases import ALL
from feeders.models import Device, Network
from feeders.services import operations
from feeders.services.after_edits import devices_off_normal
from feeders.services.snapshots import snapshot, snapshot_as_read

FIELDS = [
    "network",
    ("name", "kind"),
    ("branch", "end"),
    "normally_open",
    ("control", "switch_minutes", "success_probability"),
]


class OffNormalFilter(admin.SimpleListFilter):
    title = "switched from normal"
    parameter_name = "is_switched__exact"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("1", "Yes"), ("0", "No")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Device]) -> QuerySet[Device]:
        if self.value() is None:
            return queryset
        ids = [pk for network in Network.objects.all() for pk in devices_off_normal(network)]
        return queryset.filter(pk__in=ids) if self.value() == "1" else queryset.exclude(pk__in=ids)


@admin.register(Device)
class DeviceAdmin(ElementAdmin):
    list_display = ["name", "network", "kind", "branch", "control", "state"]
    list_filter = ["network", "kind", "normally_open", OffNormalFilter]
    search_fields = [*ElementAdmin.search_fields, "=branch__name"]
    readonly_fields = ["state"]
    fieldsets = [(None, {"fields": [*FIELDS, "state"]}), IN_ITS_SOURCE]
    add_fieldsets = [(None, {"fields": FIELDS}), IN_ITS_SOURCE]
    actions = ["switch_over"]

    @display(
        description="state now",
        label={
            "Open, off normal": "warning",
            "Closed, off normal": "warning",
            "Open on some phases": "warning",
            "Open": "info",
        },
    )
    def state(self, device: Device) -> str:
        state = snapshot_as_read(device.network).state if device.pk else {}
        if (open_phases := state.get(Switch("device", device.name.lower()))) is None:
            return "Open" if device.normally_open else "Closed"
        return {0: "Closed, off normal", ALL: "Open, off normal"}.get(open_phases, "Open on some phases")

    def has_switch_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("feeders.add_switching")

    @admin.action(description="Record as switched: open the closed, close the open", permissions=["switch"])
    def switch_over(self, request: HttpRequest, queryset: QuerySet[Device]) -> None:
        devices = list(queryset)
        for network in {device.network for device in devices}:
            names = [device.name.lower() for device in devices if device.network == network]
            open_now = snapshot(network).open_devices
            opened = [name for name in names if name not in open_now]
            closed = [name for name in names if name in open_now]
            user = cast(User, request.user)
            tell(request, network, operations.switch(network, opened=opened, closed=closed, user=user))
