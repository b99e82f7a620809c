"""The register, a page for each kind of element."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from unfold.decorators import display

from feeders.admin import element_forms
from feeders.admin.base import IN_ITS_SOURCE, ElementAdmin, InNetworkAdmin
from feeders.admin.current_network import may
from feeders.admin.element_forms import IMPEDANCES
from feeders.engine.connections import connection_of, in_words
from feeders.engine.phases import legs_on
from feeders.models import (
    Branch,
    Bus,
    Customer,
    Device,
    Generator,
    Ied,
    Load,
    Network,
    Regulator,
    Shunt,
    Source,
    retirement,
)
from feeders.models.connections import changing_accounts


def _group(title: str | None, *rows: Any, folded: bool = False, **options: str) -> Any:
    return title, {"fields": list(filter(None, rows)), "classes": ["collapse"] * folded, **options}


@admin.register(Bus)
class BusAdmin(ElementAdmin):
    list_display = ["name", "network", "kv", "x", "y", "latitude", "longitude"]
    attachable = {Branch: "from_bus", Load: "bus", Generator: "bus", Ied: "bus"}
    fieldsets = [
        _group(None, "network", ("name", "kv")),
        _group(
            "Position",
            ("latitude", "longitude"),
            ("x", "y"),
            description="Either pair. With neither, the map draws a schematic.",
        ),
        IN_ITS_SOURCE,
    ]


@admin.register(Branch)
class BranchAdmin(ElementAdmin):
    form = element_forms.BranchForm
    list_display = ["name", "network", "kind", "from_bus", "to_bus", "phases", "length", "failure_rate"]
    list_filter = ["network", "kind", "is_impedance_estimated"]
    search_fields = [*ElementAdmin.search_fields, "=from_bus__name", "=to_bus__name", "=feeder_name"]
    attachable = {Device: "branch"}

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        may_edit = may(request, "change" if obj else "add", Branch)
        device = _group(
            "A device at its from-bus",
            ("device_kind", "device_name"),
            "device_is_open",
            description="A feeder starts with a breaker, and a tie between two has a normally open switch.",
        )
        return [
            _group(
                None,
                "network",
                ("name", "kind"),
                ("from_bus", "to_bus"),
                may(request, "add", Bus) and may_edit and "add_buses",
                ("phases", "length_km"),
            ),
            *([device] if obj is None and may(request, "add", Device) else []),
            _group(
                "Impedance and rating",
                ("conductor", "rating_kva"),
                may_edit and not (obj and obj.primitive) and "estimate_hertz",
                ("r_ohm", "x_ohm"),
                ("r0_ohm", "x0_ohm"),
                obj and obj.is_impedance_estimated and "is_impedance_estimated",
                description="Needed for voltages and for locating faults.",
            ),
            _group(
                "Reliability",
                ("failure_rate", "temporary_rate"),
                "repair_hours",
                description="Where empty, studies take the rates and times in their settings.",
            ),
            _group("Feeder", "feeder_name"),
            IN_ITS_SOURCE,
        ]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """An exact admittance from OpenDSS wins over the impedances and phases, so those cannot be edited."""
        return [*IMPEDANCES, "phases"] if obj and obj.primitive else []

    def following(self, request: HttpRequest, row: Branch) -> dict[str, Any]:
        """The line goes on from where this one ends."""
        return {
            "from_bus": row.to_bus,
            "phases": row.phases,
            "conductor": row.conductor,
            "estimate_hertz": request.POST.get("estimate_hertz"),
        }

    @display(description="length (km)", ordering="length_km")
    def length(self, branch: Branch) -> str | None:
        return None if branch.length_km is None else f"{branch.length_km:.3f}"


@admin.register(Source)
class SourceAdmin(ElementAdmin):
    form = element_forms.NewBusesForm
    list_display = ["name", "network", "bus", "kv", "voltage_pu"]

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        add_buses = may(request, "add", Bus) and obj is None and "add_buses"
        return [
            _group(None, "network", ("name", "bus"), add_buses, ("kv", "voltage_pu", "angle_deg")),
            IN_ITS_SOURCE,
        ]


@admin.register(Regulator)
class RegulatorAdmin(ElementAdmin):
    list_display = ["name", "network", "branch", "tap_pu"]
    fieldsets = [
        _group(
            None, "network", "name", ("branch", "end"), ("tap_pu", "step_pu"), ("min_tap_pu", "max_tap_pu")
        ),
        IN_ITS_SOURCE,
    ]


@admin.register(Shunt)
class ShuntAdmin(ElementAdmin):
    list_display = ["name", "network", "bus", "is_on", "is_switched"]
    fieldsets = [_group(None, "network", ("name", "bus"), ("is_on", "is_switched")), IN_ITS_SOURCE]
    add_fieldsets = [
        _group(
            None,
            "network",
            ("name", "bus"),
            ("kvar", "kv"),
            ("phases", "connection"),
            ("is_on", "is_switched"),
        )
    ]

    def get_form(self, request: HttpRequest, obj: Any = None, **options: Any) -> Any:
        return super().get_form(
            request, obj, form=self.form if obj else element_forms.NewShuntForm, **options
        )


class ConnectedAdmin(ElementAdmin):
    """Those who may only view an element have no form, so they get its connection from here."""

    form = element_forms.ConnectionForm

    @display(description="connection")
    def connection(self, element: Load | Generator) -> str:
        return in_words(legs_on(element.legs, getattr(element, "phases", "")))


@admin.register(Load)
class LoadAdmin(ConnectedAdmin):
    list_display = ["name", "network", "bus", "phases", "customers", "kw", "peak_kw", "sector", "priority"]
    list_filter = ["network", "priority"]
    search_fields = [*ElementAdmin.search_fields, "=bus__name"]
    attachable = {Customer: "load"}
    fieldsets = [
        _group(
            None,
            "network",
            ("name", "bus"),
            ("phases", "connection"),
            ("customers", "sector"),
            ("kw", "peak_kw", "kvar"),
            "is_modelled_at_peak",
            "priority",
        ),
        _group(
            "Dependence on voltage",
            "leg_kv",
            ("p_exponent", "q_exponent"),
            ("vlow_pu", "vmin_pu", "vmax_pu"),
            "rated_at_limits",
            folded=True,
        ),
        IN_ITS_SOURCE,
    ]


@admin.register(Generator)
class GeneratorAdmin(ConnectedAdmin):
    list_display = ["name", "network", "bus", "kw", "fault_response", "grid_forming"]
    fieldsets = [
        _group(
            None,
            "network",
            ("name", "bus"),
            ("phases", "connection"),
            ("kw", "kvar", "rating_kva"),
            ("kw_min", "kw_max"),
            ("kvar_min", "kvar_max"),
            "grid_forming",
        ),
        _group(
            "In a fault", ("fault_response", "subtransient_pu"), ("vmin_pu", "vmax_pu"), "leg_kv", folded=True
        ),
        IN_ITS_SOURCE,
    ]

    @display(description="phases")
    def phases(self, generator: Generator) -> str:
        return connection_of(generator.legs)[1]


@admin.register(Customer)
class CustomerAdmin(InNetworkAdmin):
    form = element_forms.CustomerForm
    list_display = ["account", "name", "address", "phone", "meter", "load", "phases", "network"]
    search_fields = ["account", "name", "address", "phone", "meter", "=load__name"]

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Customer]) -> None:
        for network in list(Network.objects.filter(pk__in=queryset.values("network"))):
            with changing_accounts(network):
                retirement.remove(
                    Customer, list(queryset.filter(network=network).values_list("pk", flat=True))
                )
