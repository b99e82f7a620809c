"""The assets, their answers, and the fleet's."""

from typing import Any

from django.db import transaction
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from assetmgmt.api.base import ByName, CheckedSerializer, asked
from assetmgmt.models import Asset, AssetClass, Score
from assetmgmt.services import answers, branch_rates, register, scoring
from feeders.models import Branch, Device, Ied, Network
from feeders.models.networks import NAME_LENGTH
from foundation.api.jobs import JobSerializer
from foundation.api.serializers import refusing_field
from foundation.errors import InputError

PLACES: dict[str, Any] = {"branch": Branch, "device": Device, "ied": Ied}
DETAILS = (
    "make",
    "model",
    "serial",
    "rating_kva",
    "manufactured_on",
    "purchase_cost",
    "replacement_cost",
    "custom",
)


class AssetScoreSerializer(serializers.ModelSerializer[Score]):
    condition = serializers.CharField(help_text=", ".join(Score.Condition.values))
    scored_at = serializers.DateTimeField(source="scoring.scored_at")

    class Meta:
        model = Score
        fields = [*answers.SCORE_FIELDS, "failures_by_year", "scored_at"]


class AssetSerializer(CheckedSerializer):
    asset_class = ByName(AssetClass)
    status = serializers.CharField(required=False, help_text=", ".join(Asset.Status.values))
    network = serializers.CharField(
        required=False, allow_null=True, help_text="Of its branch, device and IED."
    )
    branch = serializers.CharField(required=False, allow_null=True)
    device = serializers.CharField(required=False, allow_null=True)
    ied = serializers.CharField(required=False, allow_null=True)
    score = AssetScoreSerializer(read_only=True, allow_null=True)

    class Meta:
        model = Asset
        fields = [
            *("id", "name", "asset_class", "status", "network", *PLACES, *DETAILS),
            *("length_km", "installed_on", "retired_on", "replaces", "score"),
            *("latitude", "longitude", "external_id"),
        ]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        name = attrs.pop("network", None)
        network = Network.objects.named(name) if name else getattr(self.instance, "network", None)
        for place, model in PLACES.items():
            if attrs.get(place):
                if network is None:
                    raise InputError(f"name the network of {place} {attrs[place]}")
                with refusing_field(place):
                    attrs[place] = model.objects.filter(network=network).named(attrs[place])
        if attrs.get("device"):
            attrs.setdefault("branch", attrs["device"].branch)
        if name and (row := self.row_with(attrs)).branch and row.network != network:
            raise InputError(f"name its branch in {network}")
        return super().validate(attrs)


class AssetRetirementSerializer(serializers.Serializer[Any]):
    on = serializers.DateField(required=False, help_text="Default: today.")
    failed = serializers.BooleanField(default=False, help_text="Whether a failure ended it.")


class AssetReplacementSerializer(AssetRetirementSerializer, serializers.ModelSerializer[Asset]):
    name = serializers.CharField(
        default="", max_length=NAME_LENGTH, help_text="Of a spare, or for the new asset. Default: numbered."
    )

    class Meta:
        model = Asset
        fields = ["on", "failed", "name", *DETAILS]


class AssetFilter(filters.FilterSet):
    name = filters.CharFilter(lookup_expr="iexact")
    asset_class = filters.CharFilter(method="of_class")
    status = filters.CharFilter()
    network = filters.CharFilter("branch__network__name", "iexact")
    branch = filters.CharFilter("branch__name", "iexact")
    make = filters.CharFilter(lookup_expr="iexact")
    condition = filters.CharFilter("score__condition")
    is_replacement_due = filters.BooleanFilter("score__is_replacement_due")

    def of_class(self, assets: Any, field: str, name: str) -> Any:
        return assets.filter(asset_class=AssetClass.objects.named(name))


class AssetViewSet(viewsets.ModelViewSet[Asset]):
    """The register, the greatest risk first. A change updates the score and the branch's rate."""

    queryset = Asset.objects.select_related(
        "asset_class", "branch__network", "device", "ied", "score__scoring"
    ).order_by(*answers.BY_RISK)
    serializer_class = AssetSerializer
    filterset_class = AssetFilter
    required_permission = None

    def perform_create(self, serializer: Any) -> None:
        register.save(asset := serializer.row_with(serializer.validated_data))
        serializer.instance = self.get_queryset().get(pk=asset.pk)

    perform_update = perform_create

    @transaction.atomic
    def perform_destroy(self, instance: Asset) -> None:
        instance.delete()
        branch_rates.publish([instance.branch_id])

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def answer(self, request: Request, pk: str) -> Response:
        """Its hazard now and ahead, by failure mode and criterion, with its risk and its gas diagnosis."""
        return Response(answers.of_asset(self.get_object()))

    @extend_schema(request=AssetReplacementSerializer, responses={201: AssetSerializer})
    @action(["post"], detail=True, required_permission="assetmgmt.change_asset")
    def replace(self, request: Request, pk: str) -> Response:
        """Retire it and put another in its place. Returns that one."""
        successor = register.replace_by_name(self.get_object(), **asked(AssetReplacementSerializer, request))
        return Response(
            AssetSerializer(self.get_queryset().get(pk=successor.pk)).data, status.HTTP_201_CREATED
        )

    @extend_schema(request=AssetRetirementSerializer, responses=AssetSerializer)
    @action(["post"], detail=True, required_permission="assetmgmt.change_asset")
    def retire(self, request: Request, pk: str) -> Response:
        register.retire(self.get_object(), **asked(AssetRetirementSerializer, request))
        return Response(AssetSerializer(self.get_queryset().get(pk=pk)).data)

    @extend_schema(responses=OpenApiTypes.OBJECT, filters=True)
    @action(detail=False)
    def fleet(self, request: Request) -> Response:
        """Of those in service: the total risk, the risk matrix and the failures to expect by year."""
        return Response(answers.of_fleet(self.filter_queryset(Asset.objects.in_service())))

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(["post"], detail=False, required_permission="assetmgmt.change_asset")
    def score(self, request: Request) -> Response:
        """Start the job that reads loads and faults, and scores every asset."""
        return Response(JobSerializer(scoring.queue()).data, status.HTTP_202_ACCEPTED)
