"""Outages, from their first report to their closing."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from outages.api.outage_actions import CHANGES, Change, Correct, Merge, Report
from outages.api.outage_schema import MergePreviewSerializer, OutageSerializer, OutageSummarySerializer
from outages.engine.causes import plain
from outages.models import CauseWord, Outage
from outages.services import lifecycle
from outages.services.overview import Overview


class OutageFilter(filters.FilterSet):
    open = filters.BooleanFilter(method="by_openness", label="Whether somebody is still off")
    network = filters.CharFilter("network__name", "iexact")
    feeder = filters.CharFilter("feeder", "iexact")
    since = filters.IsoDateTimeFilter("started_at", "gte")
    before = filters.IsoDateTimeFilter("started_at", "lt")
    changed_since = filters.IsoDateTimeFilter("changed_at", "gte")

    class Meta:
        model = Outage
        fields = ["status", "cause", "is_planned", "reference"]

    def by_openness(self, outages: QuerySet[Outage], name: str, is_open: bool) -> QuerySet[Outage]:
        return (outages.filter if is_open else outages.exclude)(status__in=Outage.OPEN)


def _perform(kind: type[Change], request: Request, outage: Outage) -> Response:
    given = kind(data=request.data)
    given.is_valid(raise_exception=True)
    return _shown(given.perform(outage))


def _shown(outage: Outage, code: int = status.HTTP_200_OK) -> Response:
    return Response(OutageSerializer(Outage.objects.get(pk=outage.pk)).data, code)


def _route(name: str) -> Callable[..., Response]:
    def view(self: "OutageViewSet", request: Request, pk: str) -> Response:
        return _perform(CHANGES[name], request, self.get_object())

    view.__name__, view.__doc__ = name.replace("-", "_"), CHANGES[name].__doc__
    routed = action(["post"], True, url_path=name, required_permission="outages.change_outage")(view)
    return extend_schema(request=CHANGES[name])(routed)


class OutageViewSet(viewsets.ReadOnlyModelViewSet[Outage]):
    """Every step answers with the outage as it then is, or with 409 where its state does not allow it."""

    queryset = Outage.objects.prefetch_related("network", "device", "failed_branch")
    serializer_class = OutageSerializer
    filterset_class = OutageFilter
    required_permission: str | None = None

    start = _route("start")
    confirm = _route("confirm")
    confirm_location = _route("confirm-location")
    restore = _route("restore")
    close = _route("close")
    correct_step = _route("correct-step")
    merge = _route("merge")
    split = _route("split")
    reopen = _route("reopen")
    cancel = _route("cancel")
    note = _route("note")
    undo = _route("undo")

    @extend_schema(
        request=Report, responses={200: OutageSerializer, 201: OutageSerializer}, description=Report.__doc__
    )
    def create(self, request: Request) -> Response:
        given = Report(data=request.data)
        given.is_valid(raise_exception=True)
        outage = given.perform()
        return _shown(outage, status.HTTP_200_OK if outage.revision else status.HTTP_201_CREATED)

    @extend_schema(request=Correct, description=Correct.__doc__)
    def partial_update(self, request: Request, pk: str) -> Response:
        return _perform(Correct, request, self.get_object())

    @extend_schema(
        responses=inline_serializer("MergeCandidates", {"results": OutageSummarySerializer(many=True)})
    )
    @action(detail=True, url_path="merge-candidates")
    def merge_candidates(self, request: Request, pk: str) -> Response:
        """The outages that it can be merged with, nearest in time first."""
        others = lifecycle.merge_candidates(self.get_object())
        return Response({"results": OutageSummarySerializer(others, many=True).data})

    @extend_schema(request=Merge, responses=MergePreviewSerializer)
    @action(["post"], True, url_path="merge-preview", required_permission="outages.change_outage")
    def merge_preview(self, request: Request, pk: str) -> Response:
        """What `merge` would do. Nothing is changed."""
        given = Merge(data=request.data)
        given.is_valid(raise_exception=True)
        return Response(MergePreviewSerializer(given.preview(self.get_object())).data)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def history(self, request: Request, pk: str) -> Response:
        """Who changed what, latest first."""
        entries = Overview(self.get_object()).history
        return Response({"results": [asdict(entry) for entry in entries if entry.changes]})


class CauseWordSerializer(serializers.ModelSerializer[CauseWord]):
    class Meta:
        model = CauseWord
        fields = ["id", "words", "category"]

    def validate_words(self, words: str) -> str:
        if any(other != self.instance for other in CauseWord.objects.filter(words=plain(words))):
            raise serializers.ValidationError("These words are mapped already.")
        return words


class CauseWordViewSet(viewsets.ModelViewSet[CauseWord]):
    """The utility's own words for causes. A change maps the outages that use them again."""

    queryset: Any = CauseWord.objects.all()
    serializer_class = CauseWordSerializer
