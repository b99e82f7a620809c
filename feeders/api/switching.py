"""The switching log: reading it, recording in it, correcting and undoing."""

from typing import Any, cast

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from feeders.api.elements import InNetworkFilter
from feeders.models import Network, Operation, Switching
from feeders.models.operations import NOTE_LENGTH
from feeders.services import operations, supply
from feeders.services.operations import Switched
from feeders.services.snapshots import snapshot
from foundation.errors import InputError


def _names(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), required=False, **options)


def _bus_pairs(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=_names(min_length=2, max_length=2), required=False, **options)


class SwitchingSerializer(serializers.ModelSerializer[Operation]):
    network = serializers.CharField()
    kind = serializers.CharField(help_text="device, cut or jumper")
    device = serializers.SerializerMethodField()
    branch = serializers.CharField(allow_null=True, help_text="Of a cut.")
    buses = serializers.SerializerMethodField(help_text="Of a jumper.")
    is_open = serializers.SerializerMethodField(help_text="Null if the row only undoes another.")
    switched_at = serializers.DateTimeField(source="occurred_at")
    source: Any = serializers.CharField(help_text=", ".join(Operation.Source.values))
    user = serializers.CharField(allow_null=True)
    description = serializers.CharField(source="__str__")
    key = serializers.IntegerField(help_text="The id of the entry's first row. Corrections keep it.")
    is_superseded = serializers.BooleanField()

    class Meta:
        model = Switching
        fields = [
            *("id", "network", "kind", "device", "branch", "buses", "phases", "is_open", "description"),
            *("switched_at", "recorded_at", "source", "user", "note", "key", "undoes", "is_superseded"),
        ]

    def get_device(self, row: Operation) -> str | None:
        return row.element_name if row.kind == "device" else None

    def get_buses(self, row: Operation) -> list[str] | None:
        return sorted([str(row.from_bus), str(row.to_bus)], key=str.lower) if row.kind == "jumper" else None

    def get_is_open(self, row: Operation) -> bool | None:
        return row.is_open if row.state else None


class UndoSwitchingSerializer(serializers.Serializer[Any]):
    note = serializers.CharField(required=False, allow_blank=True, max_length=NOTE_LENGTH)


class CorrectSwitchingSerializer(UndoSwitchingSerializer):
    at = serializers.DateTimeField(required=False, help_text="When it was done.")
    phases = serializers.CharField(required=False, allow_blank=True, help_text="Such as AC. Empty for all.")


class SwitchSerializer(CorrectSwitchingSerializer):
    network = serializers.CharField()
    open = _names(source="opened")
    close = _names(source="closed")
    cut = _names()
    mend = _names(source="mended")
    jumpers = _bus_pairs()
    remove_jumpers = _bus_pairs(source="removed_jumpers")
    normal = serializers.BooleanField(default=False, help_text="Everything is back in its normal state.")


class SwitchStateQuerySerializer(serializers.Serializer[Any]):
    network = serializers.CharField()
    as_of = serializers.DateTimeField(required=False, help_text="Default: after every entry.")


class SwitchingFilter(InNetworkFilter):
    device = filters.CharFilter("device__name", "iexact")
    source = filters.CharFilter(lookup_expr="iexact")
    since = filters.IsoDateTimeFilter("occurred_at", "gte")
    until = filters.IsoDateTimeFilter("occurred_at", "lte")


class SwitchingViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[Any]):
    """The log of devices opened and closed, lines cut and jumpers placed, last recorded first."""

    queryset = Switching.objects.with_names()
    serializer_class = SwitchingSerializer
    filterset_class = SwitchingFilter

    def get_queryset(self) -> QuerySet[Any]:
        rows: Any = super().get_queryset()
        is_whole = self.action != "list" or self.request.query_params.get("history") in ("true", "1")
        return rows if is_whole else rows.live()

    @extend_schema(
        parameters=[OpenApiParameter("history", bool, description="Also what was corrected or undone.")]
    )
    def list(self, request: Request, *args: Any, **options: Any) -> Response:
        return super().list(request, *args, **options)

    @extend_schema(request=SwitchSerializer, responses=OpenApiTypes.OBJECT)
    def create(self, request: Request) -> Response:
        """Record one step. It operates nothing. Gives what `changed`, all it `recorded`, and the state."""
        given = self._given(SwitchSerializer)
        network = Network.objects.named(given.pop("network"))
        if not given.pop("normal"):
            return _answer(network, operations.switch(network, **given, user=self._user))
        details = {name: given.pop(name) for name in ("at", "note") if name in given}
        if any(given.values()):
            raise InputError("normal goes only with at and note")
        return _answer(network, operations.back_to_normal(network, **details, user=self._user))

    @extend_schema(request=CorrectSwitchingSerializer, responses=OpenApiTypes.OBJECT)
    @action(detail=True, methods=["post"])
    def correct(self, request: Request, pk: str) -> Response:
        """Replace the entry by one with another time or other phases. A superseded one gives 409."""
        entry, given = self.get_object(), self._given(CorrectSwitchingSerializer)
        if not given:
            raise InputError("give at, phases or note")
        row = operations.correct_operation(entry, **given, user=self._user)
        return _answer(entry.network, Switched.of(row))

    @extend_schema(request=UndoSwitchingSerializer, responses=OpenApiTypes.OBJECT)
    @action(detail=True, methods=["post"])
    def undo(self, request: Request, pk: str) -> Response:
        """Take the entry out of the log. Undoing that row in turn brings it back."""
        entry = self.get_object()
        row = operations.undo_operation(entry, **self._given(UndoSwitchingSerializer), user=self._user)
        return _answer(entry.network, Switched.of(row))

    @extend_schema(parameters=[SwitchStateQuerySerializer], responses=OpenApiTypes.OBJECT, filters=False)
    @action(detail=False)
    def state(self, request: Request) -> Response:
        """`off_normal`, `open_phases`, `cuts`, `jumpers`, `customers_off` and `warnings`."""
        asked = SwitchStateQuerySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        network = Network.objects.named(asked.validated_data["network"])
        return Response(supply.as_json(operations.snapshot_at(network, asked.validated_data.get("as_of"))))

    @property
    def _user(self) -> User:
        return cast(User, self.request.user)

    def _given(self, serializer: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        given = serializer(data=self.request.data)
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)


def _answer(network: Network, done: Switched) -> Response:
    changed, recorded = (SwitchingSerializer(rows, many=True).data for rows in (done.changed, done.recorded))
    return Response(
        {"changed": changed, "recorded": recorded, **supply.as_json(snapshot(network), done.warnings)}
    )
