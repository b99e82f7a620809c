"""Networks: their outline and their power flow."""

from dataclasses import asdict
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from feeders.models import Network
from feeders.services import summaries
from feeders.services.operating_point import operating_point


class NetworkSerializer(serializers.ModelSerializer[Network]):
    class Meta:
        model = Network
        fields = ["id", "name", "is_simulated", "version", "changed_at"]


class MomentSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField(required=False, help_text="The moment of the readings. Default: now.")
    peak = serializers.BooleanField(default=False, help_text="Every load at its peak, without readings.")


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
