"""A network's data-quality report."""

from typing import Any, cast

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from feeders.engine.findings import KINDS
from feeders.models import Network
from feeders.services import quality_exports, quality_report
from foundation.api.pagination import Pagination
from foundation.api.serializers import refusing_field


class FindingsQuerySerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(list(KINDS), default="")
    feeder = serializers.CharField(default="")
    search = serializers.CharField(default="", help_text="In a finding's name, id or reason.")
    export = serializers.ChoiceField(quality_exports.ENDINGS, default="", help_text="All of them, as a file.")
    limit = serializers.IntegerField(min_value=1, required=False)
    offset = serializers.IntegerField(min_value=0, required=False)


class DataQualityView(generics.GenericAPIView[Network]):
    queryset = Network.objects.all()

    @extend_schema(parameters=[FindingsQuerySerializer], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, pk: int) -> HttpResponseBase:
        """What is amiss in the network's data: totals in `kinds`, and a page of placed `findings`."""
        network, query = self.get_object(), FindingsQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        asked = query.validated_data
        whole = quality_report.report_for(request.user, network)
        with refusing_field("feeder"):
            whole.check_feeder(asked["feeder"])
        report = whole.narrowed(asked["kind"], asked["feeder"], asked["search"])
        if asked["export"]:
            return quality_exports.download(network, report, asked["export"])
        pages = Pagination()
        page = pages.paginate_queryset(cast(Any, report.entries), request) or []
        links = {"next": pages.get_next_link(), "previous": pages.get_previous_link()}
        findings = list(map(quality_exports.as_json, page))
        return Response(
            {"network": network.name, **quality_exports.summary(report), **links, "findings": findings}
        )
