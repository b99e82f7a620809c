"""What devices, meters and customers report."""

from collections.abc import Iterable
from typing import IO, Any

from django.db.models import QuerySet
from django.utils import timezone
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response

from feeders import personal_data
from foundation.api.parsers import JsonParser, check_batches
from foundation.errors import InputError
from foundation.services.imports import as_json
from outages.formats import cim, messages
from outages.formats.message_files import Item
from outages.models import EventCode, Message
from outages.services.messages import receiving

SENDER = "outages.add_message"
EXAMPLE = [
    {"kind": "trip", "device": "north_r1", "occurred_at": "2026-01-02T07:00:00+00:00"},
    {"kind": "call", "account": "100231", "occurred_at": "2026-01-02T07:04:00+00:00", "note": "a bang"},
]


class XmlParser(BaseParser):
    media_type = "*/xml"

    def parse(self, stream: IO[Any], media_type: Any = None, parser_context: Any = None) -> Any:
        document = {cim.EVENT: cim.events_of_xml(stream.read())}
        check_batches(document)
        return document


class NewMessageSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text=", ".join(messages.KINDS))
    occurred_at = serializers.DateTimeField()
    device = serializers.CharField(required=False, help_text="For a trip, reclose, lockout, open or close.")
    phases = serializers.CharField(required=False, help_text="Of a device, such as B or AC. Default: all.")
    fault_amps = serializers.JSONField(
        required=False, help_text="Of a device: a current, or one for each of A, B and C."
    )
    meter = serializers.CharField(required=False, help_text="The others need this, or one of the next three.")
    account = serializers.CharField(required=False)
    load = serializers.CharField(required=False)
    phone = serializers.CharField(required=False)
    network = serializers.CharField(required=False, help_text="Needed if several have such a sender.")
    id = serializers.CharField(required=False)
    note = serializers.CharField(required=False)


class MessageOptionsSerializer(serializers.Serializer[Any]):
    skip_invalid = serializers.BooleanField(default=False, help_text="Store the valid ones of a batch.")
    network = serializers.CharField(default="", help_text="For the messages that name none.")


class ReceiptSerializer(serializers.Serializer[Any]):
    created = serializers.IntegerField()
    unchanged = serializers.IntegerField(help_text="Repeats.")
    ignored = serializers.IntegerField(help_text="CIM events whose code says nothing of an outage.")
    unmatched = serializers.ListField(help_text="Stored, but from no known sender: row and reason.")
    rejected = serializers.ListField(help_text="Not stored: row and reason.")


class MessageSerializer(serializers.ModelSerializer[Message]):
    kind = serializers.CharField(help_text=", ".join(Message.Kind.values))
    network = serializers.CharField(source="network.name", allow_null=True)

    class Meta:
        model = Message
        fields = [
            *("id", "reference", "kind", "occurred_at", "received_at", "sender", "note"),
            *("state", "reason", "network", "feeder", "subject", "account", "outage"),
            *("phases", "fault_amps", "set_aside"),
        ]

    def to_representation(self, message: Message) -> dict[str, Any]:
        if not self.context["request"].user.has_perm(personal_data.PERMISSION):
            message.withhold_personal_data()
        return super().to_representation(message)


class MessageFilter(filters.FilterSet):
    outage = filters.NumberFilter("outage_id")
    network = filters.CharFilter("network__name", "iexact")
    since = filters.IsoDateTimeFilter("occurred_at", "gte")
    set_aside = filters.BooleanFilter(method="by_belief", label="Whether it was not believed")

    class Meta:
        model = Message
        fields = ["kind", "state", "reference"]

    def by_belief(self, found: QuerySet[Message], name: str, is_set_aside: bool) -> QuerySet[Message]:
        return (found.exclude if is_set_aside else found.filter)(set_aside="")


class MessageViewSet(viewsets.ReadOnlyModelViewSet[Message]):
    """What devices, meters and customers have reported, each with the outage that it belongs to."""

    queryset = Message.objects.select_related("network")
    serializer_class = MessageSerializer
    filterset_class = MessageFilter
    required_permission: str | None = None

    @extend_schema(
        request=NewMessageSerializer(many=True),
        parameters=[MessageOptionsSerializer],
        responses={202: ReceiptSerializer},
        examples=[OpenApiExample("A trip and a call", EXAMPLE, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Store one message or a list, all or none; a worker works them into outages."""
        return _receive(request, messages.parse_all(request.data, timezone.get_default_timezone()))

    @extend_schema(
        request={"application/xml": OpenApiTypes.STR, "application/json": OpenApiTypes.OBJECT},
        parameters=[MessageOptionsSerializer],
        responses={202: ReceiptSerializer},
    )
    @action(["post"], False, parser_classes=[JsonParser, XmlParser], required_permission=SENDER)
    def cim(self, request: Request) -> Response:
        """Store the EndDeviceEvents of IEC 61968-9, as XML or as JSON with the same names."""
        events = cim.events_of_json(request.data)
        if not events and not (isinstance(request.data, dict) and cim.EVENT in request.data):
            raise InputError(f"the document holds no {cim.EVENT}")
        zone = timezone.get_default_timezone()
        return _receive(request, cim.parse_all(events, receiving.code_table(), zone))

    @extend_schema(request=None, responses=OpenApiTypes.OBJECT)
    @action(["post"], False, url_path="match-again", required_permission="outages.change_message")
    def match_again(self, request: Request) -> Response:
        """Look for the senders of the unmatched messages again, once the register has caught up."""
        return Response({"matched": receiving.match_again(Message.objects.all())})


def _receive(request: Request, items: Iterable[Item]) -> Response:
    options = MessageOptionsSerializer(data=request.query_params)
    options.is_valid(raise_exception=True)
    receipt = receiving.receive(items, **options.validated_data, may_wait=False)
    body = vars(receipt) | {"unmatched": as_json(receipt.unmatched), "rejected": as_json(receipt.rejected)}
    return Response(body, status.HTTP_202_ACCEPTED)


class EventCodeSerializer(serializers.ModelSerializer[EventCode]):
    class Meta:
        model = EventCode
        fields = ["id", "code", "kind"]


class EventCodeViewSet(viewsets.ModelViewSet[EventCode]):
    """What each CIM end-device event type means. These come before the built-in codes."""

    queryset = EventCode.objects.all()
    serializer_class = EventCodeSerializer
