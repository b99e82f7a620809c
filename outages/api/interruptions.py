"""Who was off: the accounts' interruptions, and an outage's customers."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from feeders.models import Network
from foundation.api.pagination import Pagination
from outages.models import Outage
from outages.services import customer_history

MAX_ID = 2**63 - 1


class InterruptionQuerySerializer(serializers.Serializer[Any]):
    to = serializers.DateField(required=False, help_text="The last day on which they began.")
    account = serializers.CharField(required=False)
    outage = serializers.IntegerField(required=False, min_value=1, max_value=MAX_ID)
    network = serializers.CharField(required=False)

    def get_fields(self) -> dict[str, Any]:
        first = serializers.DateField(required=False, help_text="The first day on which they began.")
        return {"from": first, **super().get_fields()}


class InterruptionSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    customer = serializers.IntegerField(help_text="Its id under `customers`.")
    outage = serializers.IntegerField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField(allow_null=True, help_text="Null while it lasts.")


class PageQuerySerializer(serializers.Serializer[Any]):
    limit = serializers.IntegerField(required=False)
    offset = serializers.IntegerField(required=False)


class OfCustomers(APIView):
    """It tells of customers and of outages, so it takes the permissions on both."""

    required_permission = "feeders.view_customer"

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        if not request.user.has_perm("outages.view_outage"):
            raise PermissionDenied


class InterruptionsView(OfCustomers, GenericAPIView[Any]):
    serializer_class = InterruptionSerializer
    filter_backends = ()

    @extend_schema(parameters=[InterruptionQuerySerializer], responses=InterruptionSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Each account's sustained and ongoing interruptions, the earliest first."""
        query = InterruptionQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        given = query.validated_data
        network = Network.objects.named(given["network"]) if "network" in given else None
        found: Any = customer_history.interruptions(
            given.get("from"),
            given.get("to"),
            customers=customer_history.customers_named(given["account"], network)
            if "account" in given
            else None,
            network=network,
            outage_id=given.get("outage"),
        )
        return self.get_paginated_response(
            InterruptionSerializer(self.paginate_queryset(found), many=True).data
        )


class OutageCustomersView(OfCustomers):
    @extend_schema(
        parameters=[PageQuerySerializer],
        responses=inline_serializer(
            "OutageCustomers",
            {
                "count": serializers.IntegerField(),
                "next": serializers.URLField(allow_null=True),
                "previous": serializers.URLField(allow_null=True),
                "results": InterruptionSerializer(many=True),
                "unnamed": serializers.IntegerField(
                    help_text="Customers who are counted, but have no account."
                ),
                "unnamed_off": serializers.IntegerField(help_text="Those of them who are still off."),
            },
        ),
    )
    def get(self, request: Request, id: int) -> Response:
        """Whom the outage keeps off, has kept off or is to cut off, whatever other outages do to them."""
        found, pages = customer_history.who_is_off(get_object_or_404(Outage, pk=id)), Pagination()
        page = pages.paginate_queryset(found.accounts, request)  # type: ignore[arg-type, var-annotated]
        response = pages.get_paginated_response(InterruptionSerializer(page, many=True).data)
        response.data |= {"unnamed": found.unnamed, "unnamed_off": found.unnamed_off}
        return response
