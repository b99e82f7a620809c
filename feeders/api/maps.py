"""What the map and the element picker ask for: shapes, switch state, search, traces and the basemap."""

import gzip
import hashlib
from dataclasses import asdict
from typing import Any

from django.http import HttpResponse, HttpResponseBase, JsonResponse
from django.urls import reverse
from django.utils.cache import get_conditional_response
from django.utils.text import capfirst
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from feeders.formats.basemaps import open_basemap
from feeders.models import MapSettings, Network
from feeders.pickers import joined
from feeders.services import element_search, traces
from feeders.services.maps import basemap, drawings, shapes
from feeders.services.snapshots import snapshot
from feeders.signals import outages_asked

KINDS = list(element_search.MODELS)
TILE_SECONDS = 30 * 24 * 3600  # a tile's address changes with its file
# The forms that can start from an element: title, permission, route, and the field for each kind.
FORMS = [
    ("Record opening", "feeders.add_switching", "feeders_switching_add", {"device": "opened"}),
    ("Record closing", "feeders.add_switching", "feeders_switching_add", {"device": "closed"}),
    ("Record a cut", "feeders.add_switching", "feeders_switching_add", {"branch": "cut"}),
    ("Report an outage", "outages.add_outage", "outages_outage_add", {"device": "device", "load": "loads"}),
]


class SearchSerializer(serializers.Serializer[Any]):
    q = serializers.CharField(default="", allow_blank=True, max_length=200, help_text="Part of a name.")
    kind = serializers.ListField(
        child=serializers.ChoiceField(KINDS), required=False, help_text="Default: all."
    )


class ElementSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(KINDS)
    name = serializers.CharField(trim_whitespace=False)


class TraceSerializer(ElementSerializer):
    direction = serializers.ChoiceField(["upstream", "downstream"])
    switches = serializers.RegexField(
        r"^(normal|((([dc]|j\d{1,18}-)\d{1,18}-[0-7])(\.(?!$)|$))+)$",
        required=False,
        help_text="`normal` for every switch in its normal state. Default: as now switched.",
    )


class NetworkMapViewSet(viewsets.GenericViewSet[Network]):
    queryset = Network.objects.all()

    @extend_schema(parameters=[SearchSerializer], responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def search(self, request: Request, pk: str) -> Response:
        """The elements whose name or external id best matches, and the loads of matching customers."""
        asked, may = _valid(SearchSerializer, request), request.user.has_perm
        kinds = [kind for kind in asked.get("kind") or KINDS if may(f"feeders.view_{kind}")]
        hits = element_search.search(
            self.get_object(), asked["q"], kinds, by_customer=may("feeders.view_customer")
        )
        return Response({"results": [asdict(hit) for hit in hits]})

    @extend_schema(parameters=[TraceSerializer], responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def trace(self, request: Request, pk: str) -> Response:
        """The `branches`, `devices` and `loads` upstream or downstream of an element, with their totals."""
        asked, shown = _valid(TraceSerializer, request), snapshot(self.get_object())
        if switches := asked.pop("switches", None):
            shown = drawings.with_switches(shown, switches)
        found = traces.trace(shown, **asked)
        ids = [shown.wiring.branch_ids[name.lower()] for name in found.branches]
        return Response(asdict(found) | {"branch_ids": ids})

    @extend_schema(exclude=True)
    @action(detail=True, url_path="map-element")
    def element(self, request: Request, pk: str) -> Response:
        asked, network = _valid(ElementSerializer, request), self.get_object()
        kind = asked["kind"]
        if not request.user.has_perm(f"feeders.view_{kind}"):
            return Response({"summary": "", "facts": [], "links": []})
        row = element_search.MODELS[kind].objects.filter(network=network).named(asked["name"])
        hit, facts = element_search.describe(row)
        facts = [(capfirst(label), text) for label, text in facts]
        return Response({"summary": hit.summary, "facts": facts, "links": _links(request, hit, network)})

    @extend_schema(exclude=True)
    @action(detail=True, url_path="map-shapes")
    def shapes(self, request: Request, pk: str) -> HttpResponseBase:
        network = self.get_object()
        tag = f'W/"{shapes.edition(network)}"'
        response = get_conditional_response(request, etag=tag) or _gzipped(request, shapes.packed(network))
        return _with_tag(response, tag)

    @extend_schema(exclude=True)
    @action(detail=True, url_path="map-state")
    def state(self, request: Request, pk: str) -> HttpResponseBase:
        network = self.get_object()
        known: Any = next((answer for _, answer in outages_asked.send(Network, network_id=network.pk)), None)
        state = drawings.present_state(network, known) | {"edition": shapes.edition(network)}
        if not request.user.has_perm("outages.view_outage"):
            state["outages"] = []
        response = JsonResponse(state)
        tag = f'W/"{hashlib.sha256(response.content).hexdigest()}"'
        return _with_tag(get_conditional_response(request, etag=tag) or response, tag)


@extend_schema(exclude=True)
class BasemapView(APIView):
    required_permission = "feeders.view_network"

    def get(self, request: Request) -> Response:
        return Response({"basemap": basemap.description()})


@extend_schema(exclude=True)
class BasemapTileView(APIView):
    required_permission = "feeders.view_network"
    throttle_classes = ()  # panning asks for tiles by the dozen, and must not use up the user's requests

    def get(self, request: Request, zoom: int, x: int, y: int) -> HttpResponse:
        name = MapSettings.current().basemap_file
        file = open_basemap(name) if name else None
        if file is None or (tile := file.tile(zoom, x, y)) is None:
            response = HttpResponse(status=204)
        else:
            response = _gzipped(request, tile) if file.is_gzipped else HttpResponse(tile)
            response["Content-Type"] = file.media_type
        response["Cache-Control"] = f"private, max-age={TILE_SECONDS}"
        return response


def _valid(serializer: type[serializers.Serializer[Any]], request: Request) -> dict[str, Any]:
    asked = serializer(data=request.query_params)
    asked.is_valid(raise_exception=True)
    return dict(asked.validated_data)


def _gzipped(request: Request, content: bytes) -> HttpResponse:
    headers = {"Content-Type": "application/octet-stream", "Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return HttpResponse(content, headers=headers | {"Content-Encoding": "gzip"})
    return HttpResponse(gzip.decompress(content), headers=headers)


def _with_tag(response: HttpResponseBase, tag: str) -> HttpResponseBase:
    """Let the browser keep the answer, and ask each time whether it still holds."""
    response["ETag"], response["Cache-Control"] = tag, "private, no-cache"
    return response


def _links(request: Request, hit: element_search.Hit, network: Network) -> list[tuple[str, str]]:
    links = [("Open its page", reverse(f"admin:feeders_{hit.kind}_change", args=[hit.id]))]
    for title, permission, route, fields in FORMS:
        if hit.kind in fields and request.user.has_perm(permission):
            field = fields[hit.kind]
            query = {"network": network.pk, field: hit.name if field == "device" else joined([hit.name])}
            links.append((title, reverse(f"admin:{route}", query=query)))
    return links
