"""Waveform records, sag reports, and the early warnings that they lead to."""

from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from feeders.models import Network
from foundation.api.parsers import JsonParser, UploadParser
from outages.engine.waveforms.channels import ROLES
from outages.formats.locations import why_no_outage
from outages.models import Recording, SagReport
from outages.services import identify, recordings, sags
from outages.services.early_warnings import early_warnings


def _network(given: dict[str, Any]) -> Network | None:
    return Network.objects.named(given["network"]) if given.get("network") else None


class RecordingSerializer(serializers.ModelSerializer[Recording]):
    network = serializers.CharField(source="ied.network.name")
    ied = serializers.CharField(source="ied.name")
    outage = serializers.IntegerField(source="event.outage_id", allow_null=True)
    why_no_outage = serializers.SerializerMethodField(
        help_text="If given, its event's `open-outage` opens one."
    )

    class Meta:
        model = Recording
        fields = [
            "id",
            "network",
            "ied",
            "file_name",
            "received_at",
            "occurred_at",
            "finding",
            "reason",
            "event",
            "outage",
            "why_no_outage",
            "summary",
        ]

    def get_why_no_outage(self, recording: Recording) -> str | None:
        return why_no_outage(recording.event)


class RecordingUploadSerializer(serializers.Serializer[Any]):
    files = serializers.ListField(
        child=serializers.FileField(), help_text="A .cfg and its .dat, a .cff, or a .zip; or several."
    )
    ied = serializers.CharField(required=False, allow_blank=True, help_text="Default: by station and device.")
    network = serializers.CharField(required=False, allow_blank=True)


class ChannelMapSerializer(serializers.Serializer[Any]):
    reverse_current = serializers.BooleanField(required=False)
    voltage_ratio = serializers.FloatField(required=False, allow_null=True)
    current_ratio = serializers.FloatField(required=False, allow_null=True)

    def get_fields(self) -> dict[str, Any]:
        roles = {role: serializers.CharField(required=False, allow_null=True) for role in ROLES}
        return roles | super().get_fields()


class SenderFilter(filters.FilterSet):
    network = filters.CharFilter("ied__network__name", "iexact")
    ied = filters.CharFilter("ied__name", "iexact")
    event = filters.NumberFilter("event_id")
    occurred = filters.IsoDateTimeFromToRangeFilter("occurred_at")


class RecordingFilter(SenderFilter):
    finding = filters.ChoiceFilter(choices=Recording.Finding.choices)


class RecordingViewSet(viewsets.ReadOnlyModelViewSet[Recording]):
    """COMTRADE records, with the phasors measured from them."""

    queryset: QuerySet[Recording] = Recording.objects.select_related("ied__network", "event").defer(
        "header", "data"
    )
    serializer_class = RecordingSerializer
    filterset_class = RecordingFilter
    parser_classes = [UploadParser]
    required_permission: str | None = None

    @extend_schema(
        request=RecordingUploadSerializer,
        responses={code: RecordingSerializer(many=True) for code in (200, 201)},
        filters=False,
    )
    def create(self, request: Request) -> Response:
        """Store records, all or none, and queue their faults' location. 200 means that none was new."""
        # A sender may call the parts `cfg` and `dat`, or anything else.
        files = [upload for _, uploads in request.FILES.lists() for upload in uploads]
        names = {key: request.data[key] for key in ("ied", "network") if key in request.data}
        form = RecordingUploadSerializer(data=names | ({"files": files} if files else {}))
        form.is_valid(raise_exception=True)
        network, ied_name = _network(form.validated_data), form.validated_data.get("ied")
        received = recordings.receive(
            recordings.uploaded(files),
            network=network,
            ied=identify.ied_named(ied_name, network) if ied_name else None,
            user=request.user if request.user.is_authenticated else None,
        )
        stored = self.get_queryset().filter(pk__in=[each.recording.pk for each in received])
        code = status.HTTP_201_CREATED if any(each.is_new for each in received) else status.HTTP_200_OK
        return Response(RecordingSerializer(stored, many=True).data, code)

    @property
    def paginator(self) -> Any:
        return super().paginator if self.action == "list" else None

    @extend_schema(request=ChannelMapSerializer, responses=RecordingSerializer)
    @action(
        detail=True,
        methods=["put"],
        url_path="channel-map",
        parser_classes=[JsonParser],
        required_permission="outages.change_recording",
    )
    def channel_map(self, request: Request, pk: str) -> Response:
        """Keep a correction on the IED, and measure the record again. `{}` returns to the guess."""
        form = ChannelMapSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        recordings.correct(
            self.get_object(), {**request.data, **form.validated_data}
        )  # it refuses a misspelt key
        return Response(RecordingSerializer(self.get_object()).data)


def _volts(source: str) -> serializers.ListField:
    return serializers.ListField(
        source=source,
        child=serializers.FloatField(allow_null=True),
        help_text="Primary RMS volts to ground of phases A, B and C; null where absent.",
    )


class SagReportSerializer(serializers.Serializer[SagReport]):
    id = serializers.IntegerField(read_only=True)
    network = serializers.CharField(required=False, write_only=True, help_text="If several have this IED.")
    ied = serializers.CharField()
    occurred_at = serializers.DateTimeField()
    pre = _volts("pre_volts")
    fault = _volts("fault_volts")
    event = serializers.IntegerField(source="event_id", read_only=True, allow_null=True)


class SagReportViewSet(viewsets.ReadOnlyModelViewSet[SagReport]):
    """Meters' voltages before and during a sag."""

    queryset = SagReport.objects.select_related("ied")
    serializer_class = SagReportSerializer
    filterset_class = SenderFilter

    @extend_schema(responses={200: SagReportSerializer, 201: SagReportSerializer})
    def create(self, request: Request) -> Response:
        """Store a sag. It joins the fault event of the same moment, whether that comes before or after."""
        form = SagReportSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        given = form.validated_data
        meter = identify.ied_named(given["ied"], _network(given))
        sag, is_new = sags.report(meter, given["occurred_at"], given["pre_volts"], given["fault_volts"])
        return Response(
            SagReportSerializer(sag).data, status.HTTP_201_CREATED if is_new else status.HTTP_200_OK
        )


class EarlyWarningQuerySerializer(serializers.Serializer[Any]):
    network = serializers.CharField(required=False)
    days = serializers.IntegerField(required=False, min_value=1)
    least_count = serializers.IntegerField(required=False, min_value=1)
    until = serializers.DateTimeField(required=False)


class EarlyWarningSerializer(serializers.Serializer[Any]):
    network = serializers.CharField()
    relay = serializers.CharField()
    phases = serializers.CharField()
    count = serializers.IntegerField()
    first_at = serializers.DateTimeField()
    last_at = serializers.DateTimeField()
    trend = serializers.CharField(
        allow_null=True, help_text="rising, steady or falling; null below three faults."
    )
    branch = serializers.CharField(help_text="The most probable.")
    probability = serializers.FloatField()
    region = serializers.DictField(child=serializers.FloatField(), help_text="Branches that hold 95%.")
    events = serializers.ListField(child=serializers.IntegerField())


class EarlyWarningViewSet(viewsets.ViewSet):
    required_permission = "outages.view_faultevent"

    @extend_schema(parameters=[EarlyWarningQuerySerializer], responses=EarlyWarningSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The places where self-clearing faults keep coming back, most faults first."""
        query = EarlyWarningQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        given = query.validated_data
        warnings = early_warnings(
            _network(given), **{key: given.get(key) for key in ("days", "least_count", "until")}
        )
        return Response(EarlyWarningSerializer([asdict(each) for each in warnings], many=True).data)
