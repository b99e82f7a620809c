"""The register's elements. They refer to their network, and to each other, by name."""

from contextlib import AbstractContextManager
from copy import copy
from typing import Any, cast

from django.core.exceptions import ValidationError
from django_filters import rest_framework as filters
from rest_framework import serializers, viewsets
from rest_framework.fields import get_error_detail

from feeders.engine.operations import Switch
from feeders.models import Branch, Bus, Customer, Device, Generator, Load, Network, Regulator, Shunt, Source
from feeders.services import editing
from feeders.services.snapshots import snapshot, snapshot_as_read
from foundation.api.serializers import refusing_field
from foundation.errors import InputError

UNLISTED = ("primitive", "import_digest", "channel_map", "retired_at")


class NameField(serializers.CharField):
    """Stands in for a foreign key. The serializer looks the name up once it knows the network."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            **{key: options[key] for key in ("required", "allow_null", "help_text") if key in options}
        )


class InNetworkSerializer(serializers.ModelSerializer[Any]):
    serializer_related_field = cast(Any, NameField)
    serializer_choice_field = cast(Any, serializers.CharField)

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        field, options = super().build_standard_field(field_name, model_field)
        if choices := options.pop("choices", None):  # the model checks them
            options["help_text"] = ", ".join(value for value, _ in choices)
        return field, options

    def get_validators(self) -> list[Any]:
        return []

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        model: Any = self.Meta.model
        row = copy(self.instance) if self.instance else model()
        with refusing_field("network"):
            network = Network.objects.named(attrs["network"]) if "network" in attrs else row.network
        if self.instance and network != row.network:
            raise InputError("it cannot move to another network")
        for name, value in attrs.items():
            related = model._meta.get_field(name).related_model
            if related is Network:
                attrs[name] = network
            elif related and value is not None:
                with refusing_field(name):
                    attrs[name] = related.objects.filter(network=network).named(value)
            setattr(row, name, attrs[name])
        try:
            row.full_clean()
        except ValidationError as error:
            raise serializers.ValidationError(get_error_detail(error)) from None
        return {name: getattr(row, name) for name in attrs}  # as cleaned


class InNetworkFilter(filters.FilterSet):
    network = filters.CharFilter("network__name", "iexact")


class ElementFilter(InNetworkFilter):
    name = filters.CharFilter(lookup_expr="iexact")


class CustomerFilter(InNetworkFilter):
    account = filters.CharFilter(lookup_expr="iexact")
    meter = filters.CharFilter(lookup_expr="iexact")
    load = filters.CharFilter("load__name", "iexact")


def _fields_of(model: Any) -> list[str]:
    return [field.name for field in model._meta.fields if field.name not in UNLISTED]


def serializer_of(model: Any) -> Any:
    meta = type("Meta", (), {"model": model, "fields": _fields_of(model)})
    return type(f"{model.__name__}Serializer", (InNetworkSerializer,), {"Meta": meta})


class DeviceSerializer(InNetworkSerializer):
    is_switched = serializers.SerializerMethodField(help_text="The switching log has it off normal.")

    class Meta:
        model = Device
        fields = [*_fields_of(Device), "is_switched"]

    def get_is_switched(self, device: Device) -> bool:
        now = snapshot_as_read(device.network) if self.parent else snapshot(device.network_id)
        return Switch("device", device.name.lower()) in now.state


class CustomerSerializer(InNetworkSerializer):
    class Meta:
        model = Customer
        fields = _fields_of(Customer)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        attrs = super().validate(attrs)
        load, phases = (attrs.get(name, getattr(self.instance, name, "")) for name in ("load", "phases"))
        with refusing_field("phases"):
            editing.check_customer_phases(load, phases)
        return attrs


class ElementViewSet(viewsets.ModelViewSet[Any]):
    """Elements of a network. An edit that closes a loop is refused with 409, unless `?allow_loop=true`."""

    filterset_class = ElementFilter

    def perform_create(self, serializer: serializers.BaseSerializer[Any]) -> None:
        with self._editing(serializer.validated_data["network"]):
            serializer.save()

    def perform_update(self, serializer: Any) -> None:
        with self._editing(serializer.instance.network):
            serializer.save()

    def perform_destroy(self, instance: Any) -> None:
        with self._editing(instance.network):
            instance.delete()

    def _editing(self, network: Network) -> AbstractContextManager[Any]:
        return editing.keeping_radial(
            network, allow_loop=self.request.query_params.get("allow_loop") == "true"
        )


def _viewset_of(model: Any, **attributes: Any) -> Any:
    references = [field.name for field in model._meta.fields if field.is_relation]
    attributes["queryset"] = model.objects.select_related(*references)
    attributes.setdefault("serializer_class", serializer_of(model))
    return type(f"{model.__name__}ViewSet", (ElementViewSet,), attributes)


class CustomerViewSet(viewsets.ModelViewSet[Customer]):
    """Accounts, each with the load that supplies it."""

    queryset = Customer.objects.select_related("network", "load")
    serializer_class = CustomerSerializer
    filterset_class = CustomerFilter


VIEWSETS = {
    "buses": _viewset_of(Bus),
    "branches": _viewset_of(Branch),
    "sources": _viewset_of(Source),
    "devices": _viewset_of(Device, serializer_class=DeviceSerializer),
    "regulators": _viewset_of(Regulator),
    "loads": _viewset_of(Load),
    "generators": _viewset_of(Generator),
    "shunts": _viewset_of(Shunt, http_method_names=["get", "put", "patch", "delete", "head", "options"]),
    "customers": CustomerViewSet,
}
