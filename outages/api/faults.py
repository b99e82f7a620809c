"""Fault events, the other evidence about a fault, and where they put it."""

from typing import Any, cast

from django.contrib.auth.models import User
from django.shortcuts import get_object_or_404
from django_filters import rest_framework as filters
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse
from rest_framework.views import APIView

from feeders.models import Network
from foundation.errors import InputError
from outages.api.fault_schema import EXAMPLE_EVENT, FaultEventSchema, LocationSchema, NewFaultEventSchema
from outages.formats.locations import event_json, location_json, why_no_outage
from outages.models import Evidence, FaultEvent, Outage
from outages.services import events, evidence


class FaultEventSerializer(FaultEventSchema):
    def to_representation(self, event: FaultEvent) -> dict[str, Any]:
        return {
            "url": reverse("api:faultevent-detail", [event.pk], request=self.context["request"]),
            "network": event.network.name,
            "occurred_at": self.fields["occurred_at"].to_representation(event.occurred_at),
            **event_json(event, getattr(event, "location", None)),
            "why_no_outage": why_no_outage(event),
        }


class FaultEventFilter(filters.FilterSet):
    network = filters.CharFilter("network__name", "iexact")
    id = filters.CharFilter("reference", label="The sender's id")
    outage = filters.NumberFilter("outage_id")
    since = filters.IsoDateTimeFilter("occurred_at", "gte")


class FaultEventViewSet(viewsets.ReadOnlyModelViewSet[FaultEvent]):
    """Fault records, each with its location once a worker has found it."""

    queryset = FaultEvent.objects.select_related("network", "location").defer("record")
    serializer_class = FaultEventSerializer
    filterset_class = FaultEventFilter
    required_permission: str | None = None

    @extend_schema(
        request=NewFaultEventSchema,
        responses={202: FaultEventSerializer, 200: FaultEventSerializer},
        examples=[OpenApiExample("A fault from A to ground", EXAMPLE_EVENT, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Store an event and open its outage; a worker locates it.

        202 means stored, and 200 that it was known already. Other readings under a known id get 409.
        """
        name = request.data.get("network") if isinstance(request.data, dict) else None
        if not isinstance(name, str) or not name.isprintable():
            raise InputError("send one JSON object, with the name of the network as `network`")
        event, is_new = events.receive(Network.objects.named(name.strip()), request.data)
        body = self.get_serializer(event).data
        code = status.HTTP_202_ACCEPTED if is_new else status.HTTP_200_OK
        return Response(body, code, headers={"Location": body["url"]})

    @extend_schema(request=None)
    @action(["post"], True, url_path="open-outage", required_permission="outages.add_outage")
    def open_outage(self, request: Request, pk: str) -> Response:
        """Open the outage of a waveform record that was too old to open one unasked."""
        events.open_outage(self.get_object())
        return self.retrieve(request)


class EvidenceSerializer(serializers.ModelSerializer[Evidence]):
    kind = serializers.CharField(help_text=", ".join(Evidence.Kind.values))

    class Meta:
        model = Evidence
        fields = ["id", "outage", "kind", "subject", "recorded_at"]
        read_only_fields = ["recorded_at"]
        validators: list[Any] = []  # a repeat is no error

    def validate_kind(self, kind: str) -> str:
        return serializers.ChoiceField(Evidence.Kind.values).run_validation(kind)


class EvidenceFilter(filters.FilterSet):
    outage = filters.NumberFilter("outage_id")


class EvidenceViewSet(
    mixins.CreateModelMixin, mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet[Evidence]
):
    """Trips, indicators, loads off or on, and fruitless patrols. A change has the fault located again."""

    queryset = Evidence.objects.all()
    serializer_class = EvidenceSerializer
    filterset_class = EvidenceFilter

    def perform_create(self, serializer: serializers.BaseSerializer[Evidence]) -> None:
        outage, kind, subject = (serializer.validated_data[key] for key in ("outage", "kind", "subject"))
        evidence.add(outage, [(kind, subject)], user=cast(User, self.request.user))
        stored = outage.evidence.filter(kind=kind)
        serializer.instance = next(item for item in stored if item.subject.lower() == subject.lower())

    def perform_destroy(self, instance: Evidence) -> None:
        evidence.withdraw(instance.outage, [instance.pk])


class OutageLocationView(APIView):
    required_permission = "outages.view_outage"

    @extend_schema(responses=LocationSchema)
    def get(self, request: Request, id: int) -> Response:
        """Where the outage's fault most likely is, by all that is known."""
        outage = get_object_or_404(Outage, pk=id)
        if outage.location is None:
            raise NotFound(f"{outage} has not been located.")
        return Response(location_json(outage.location))
