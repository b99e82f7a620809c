"""The register, a page for each kind of element."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.text import capfirst
from unfold.decorators import display

from feeders.admin.base import ElementAdmin, InNetworkAdmin, InNetworkForm
from feeders.formats.phases import parse_phases
from feeders.models import (
    Branch,
    Bus,
    Customer,
    Generator,
    Load,
    Network,
    Regulator,
    Shunt,
    Source,
    retirement,
)
from feeders.models.connections import changing_accounts
from feeders.services import editing
from foundation.errors import InputError

IMPEDANCES = ["r_ohm", "x_ohm", "r0_ohm", "x0_ohm"]


@admin.register(Bus)
class BusAdmin(ElementAdmin):
    list_display = ["name", "network", "kv", "x", "y", "latitude", "longitude"]
    fields = ["network", "name", "kv", ("x", "y"), ("latitude", "longitude")]


@admin.register(Branch)
class BranchAdmin(ElementAdmin):
    list_display = ["name", "network", "kind", "from_bus", "to_bus", "phases", "length", "failure_rate"]
    list_filter = ["network", "kind"]
    search_fields = ["name", "=from_bus__name", "=to_bus__name"]
    fields = [
        "network",
        ("name", "kind"),
        ("from_bus", "to_bus", "phases"),
        ("length_km", "rating_kva"),
        ("r_ohm", "x_ohm"),
        ("r0_ohm", "x0_ohm"),
        ("failure_rate", "temporary_rate", "repair_hours"),
        "its_devices",
    ]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """An exact admittance from OpenDSS wins over the impedances and phases, so those cannot be edited."""
        return ["its_devices", *([*IMPEDANCES, "phases"] if obj and obj.primitive else [])]

    @display(description="length (km)", ordering="length_km")
    def length(self, branch: Branch) -> str | None:
        return None if branch.length_km is None else f"{branch.length_km:.3f}"

    @display(description="devices")
    def its_devices(self, branch: Branch) -> str:
        devices = branch.devices.all() if branch.pk else []
        links = ((reverse("admin:feeders_device_change", args=[each.pk]), each) for each in devices)
        return format_html_join(" ", '<a class="fw-button fw-small" href="{}">{}</a>', links) or "None"


@admin.register(Source)
class SourceAdmin(ElementAdmin):
    list_display = ["name", "network", "bus", "kv", "voltage_pu"]


@admin.register(Regulator)
class RegulatorAdmin(ElementAdmin):
    list_display = ["name", "network", "branch", "tap_pu"]


@admin.register(Shunt)
class ShuntAdmin(ElementAdmin):
    list_display = ["name", "network", "bus", "is_on", "is_switched"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # its admittance comes from an OpenDSS model


@admin.register(Load)
class LoadAdmin(ElementAdmin):
    list_display = ["name", "network", "bus", "phases", "customers", "kw", "peak_kw", "sector", "priority"]
    list_filter = ["network", "priority"]
    search_fields = ["name", "=bus__name"]
    fieldsets = [
        (
            None,
            {
                "fields": [
                    "network",
                    ("name", "bus", "phases"),
                    ("customers", "sector"),
                    ("kw", "peak_kw", "kvar"),
                    "priority",
                ]
            },
        ),
        (
            "Electrical model",
            {
                "fields": [
                    ("legs", "leg_kv"),
                    ("p_exponent", "q_exponent"),
                    ("vlow_pu", "vmin_pu", "vmax_pu"),
                    "rated_at_limits",
                ]
            },
        ),
    ]


@admin.register(Generator)
class GeneratorAdmin(ElementAdmin):
    list_display = ["name", "network", "bus", "kw", "fault_response", "grid_forming"]
    fields = [
        "network",
        ("name", "bus"),
        ("kw", "kvar", "rating_kva"),
        ("kw_min", "kw_max"),
        ("kvar_min", "kvar_max"),
        "grid_forming",
        ("fault_response", "subtransient_pu"),
        ("vmin_pu", "vmax_pu"),
        ("legs", "leg_kv"),
    ]


class CustomerForm(InNetworkForm):
    def clean(self) -> dict[str, Any] | None:
        if load := self.cleaned_data.get("load"):
            try:
                editing.check_customer_phases(load, parse_phases(self.cleaned_data.get("phases", "")))
            except InputError as error:
                self.add_error("phases", f"{capfirst(str(error))}.")
        return super().clean()


@admin.register(Customer)
class CustomerAdmin(InNetworkAdmin):
    form = CustomerForm
    list_display = ["account", "name", "address", "phone", "meter", "load", "phases", "network"]
    search_fields = ["account", "name", "address", "phone", "meter", "=load__name"]

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Customer]) -> None:
        for network in list(Network.objects.filter(pk__in=queryset.values("network"))):
            with changing_accounts(network):
                retirement.remove(
                    Customer, list(queryset.filter(network=network).values_list("pk", flat=True))
                )
