"""Networks: their outline, their switching and their power flow."""

from dataclasses import asdict
from typing import Any, cast

from django.contrib.auth.models import User
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from feeders.api.elements import InNetworkFilter
from feeders.models import Network, Switching
from feeders.models.operations import NOTE_LENGTH
from feeders.services import operations, summaries
from feeders.services.operating_point import operating_point


class NetworkSerializer(serializers.ModelSerializer[Network]):
    class Meta:
        model = Network
        fields = ["id", "name", "is_simulated", "version", "changed_at"]


class MomentSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField(required=False, help_text="The moment of the readings. Default: now.")
    peak = serializers.BooleanField(default=False, help_text="Every load at its peak, without readings.")


class SwitchingSerializer(serializers.ModelSerializer[Switching]):
    network = serializers.CharField()
    device = serializers.CharField(source="element_name")
    switched_at = serializers.DateTimeField(source="occurred_at")
    user = serializers.CharField(allow_null=True)

    class Meta:
        model = Switching
        fields = ["id", "network", "device", "is_open", "switched_at", "user", "note"]


class SwitchSerializer(serializers.Serializer[Any]):
    network = serializers.CharField()
    open = serializers.ListField(child=serializers.CharField(), default=list, source="opened")
    close = serializers.ListField(child=serializers.CharField(), default=list, source="closed")
    note = serializers.CharField(default="", allow_blank=True, max_length=NOTE_LENGTH)


class NetworkViewSet(viewsets.ReadOnlyModelViewSet[Network]):
    """Networks. To add one, import it."""

    queryset = Network.objects.all()
    serializer_class = NetworkSerializer

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def feeders(self, request: Request, pk: str) -> Response:
        """Each feeder as now switched: `name`, `substation`, `length_km`, `customers`, `kw`."""
        return Response({"feeders": [asdict(each) for each in summaries.feeders(self.get_object())]})

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def geojson(self, request: Request, pk: str) -> Response:
        """The branches. Positions are longitude and latitude where `basis` is `geographic`."""
        return Response(summaries.geojson(self.get_object()))

    @extend_schema(parameters=[MomentSerializer], responses=OpenApiTypes.OBJECT)
    @action(detail=True, url_path="power-flow")
    def power_flow(self, request: Request, pk: str) -> Response:
        """`feeders`, `buses` and `branches`, with the loads scaled to the relays' readings."""
        moment = MomentSerializer(data=request.query_params)
        moment.is_valid(raise_exception=True)
        return Response(asdict(operating_point(self.get_object(), **moment.validated_data)))


class SwitchingViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[Switching]):
    """The log of devices opened and closed by operators, newest first."""

    queryset = Switching.objects.select_related("network", "user")
    serializer_class = SwitchingSerializer
    filterset_class = InNetworkFilter

    @extend_schema(request=SwitchSerializer, responses=OpenApiTypes.OBJECT)
    def create(self, request: Request) -> Response:
        """Record one step, and get back what `changed`. It operates nothing. A loop is refused with 409."""
        given = SwitchSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        network = Network.objects.named(given.validated_data.pop("network"))
        done = operations.switch(network, **given.validated_data, user=cast(User, request.user))
        return Response({"changed": SwitchingSerializer(done.changed, many=True).data})
