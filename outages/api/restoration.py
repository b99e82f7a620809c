"""Restoration plans, and the switching orders of outages."""

from typing import Any

from django.contrib.auth.models import User
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from feeders.models import Network
from outages.api.outage_actions import Arguments
from outages.formats.restoration import order_json
from outages.models import Outage, SwitchingOrder
from outages.services.restoration import orders, plans, ticking
from outages.services.restoration.progress import progress_of
from outages.services.restoration.states import is_back_already, states_of

TICKS = {"methods": ["post"], "detail": True, "required_permission": "outages.change_switchingorder"}


class PlanOptions(Arguments):
    generators = serializers.BooleanField(required=False, default=True)
    repair_hours = serializers.FloatField(required=False, allow_null=True, help_text="Default: the branch's.")
    locked = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Devices that must not be operated."
    )


class RestorationQuestion(PlanOptions):
    network = serializers.CharField()
    fault = serializers.CharField(help_text="The faulted branch.")


class NewSwitchingOrder(PlanOptions):
    outage = serializers.PrimaryKeyRelatedField(
        queryset=Outage.objects.all(), style={"base_template": "input.html"}
    )
    fault = serializers.CharField(
        default="", allow_blank=True, help_text="Default: where it has been located."
    )


class StepNumber(Arguments):
    step = serializers.IntegerField()


class StepDone(StepNumber):
    at = serializers.DateTimeField(required=False, help_text="Default: now.")


class SwitchingOrderSerializer(serializers.ModelSerializer[SwitchingOrder]):
    """These fields, and those of a restoration plan."""

    steps = serializers.ListField(child=serializers.DictField())
    return_steps = serializers.ListField(child=serializers.DictField())
    objection = serializers.CharField(allow_null=True, help_text="Why the next step must not be taken.")
    progress = serializers.CharField(help_text="In words, such as Restoring or Withdrawn.")

    class Meta:
        model = SwitchingOrder
        fields = ["id", "outage", "is_current", "made_at", "steps", "return_steps", "objection", "progress"]

    def to_representation(self, instance: SwitchingOrder) -> dict[str, Any]:
        states = states_of(instance.outage) if instance.is_current and instance.next_step else None
        return order_json(instance) | {
            "objection": (states and orders.objection(instance, states)) or None,
            "progress": progress_of(
                instance, is_back_already=bool(states and is_back_already(instance, states))
            ),
        }


class RestorationPlanView(APIView):
    required_permission = "outages.add_switchingorder"

    @extend_schema(request=RestorationQuestion, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request) -> Response:
        """The plan for a fault that has not happened, as `restore --json` gives it. Nothing is stored."""
        asked = _read(RestorationQuestion, request)
        network, fault = Network.objects.named(asked.pop("network")), asked.pop("fault")
        return Response(plans.what_if(network, fault, plans.Options(**asked)).json)


class SwitchingOrderViewSet(viewsets.ReadOnlyModelViewSet[SwitchingOrder]):
    """Each change answers with the order as it then is, or with 409 where its state does not allow it."""

    queryset = SwitchingOrder.objects.select_related("outage").prefetch_related("steps__done_by")
    serializer_class = SwitchingOrderSerializer
    filterset_fields = ["outage", "is_current"]
    required_permission: str | None = None

    @extend_schema(request=NewSwitchingOrder, responses={201: SwitchingOrderSerializer})
    def create(self, request: Request) -> Response:
        """Make an outage's order from the present switch states. It replaces the last."""
        asked = _read(NewSwitchingOrder, request)
        outage, fault = asked.pop("outage"), asked.pop("fault")
        order = orders.make(outage, fault, plans.Options(**asked), _user(request))
        return Response(SwitchingOrderSerializer(order).data, status.HTTP_201_CREATED)

    @extend_schema(request=StepDone)
    @action(**TICKS)  # type: ignore[arg-type]
    def tick(self, request: Request, pk: str) -> Response:
        """Record the next step as done."""
        asked = _read(StepDone, request)
        ticking.tick(self.get_object(), asked["step"], asked.get("at"), _user(request))
        return self.retrieve(request)

    @extend_schema(request=StepNumber)
    @action(**TICKS)  # type: ignore[arg-type]
    def untick(self, request: Request, pk: str) -> Response:
        """Take back the last tick."""
        ticking.untick(self.get_object(), _read(StepNumber, request)["step"], _user(request))
        return self.retrieve(request)

    @extend_schema(request=None)
    @action(**TICKS)  # type: ignore[arg-type]
    def repaired(self, request: Request, pk: str) -> Response:
        """Drop the steps that are left, and list the return to normal from where the switching stands."""
        ticking.list_return(self.get_object())
        return self.retrieve(request)


def _read(kind: type[Arguments], request: Request) -> dict[str, Any]:
    given = kind(data=request.data)
    given.is_valid(raise_exception=True)
    return dict(given.validated_data)


def _user(request: Request) -> User | None:
    return request.user if isinstance(request.user, User) else None
