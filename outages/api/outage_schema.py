"""An outage as the API and the `outage` command give it."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Prefetch, prefetch_related_objects
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from outages.models import Note, Opening, Outage, StaffAction
from outages.services.explanation import ELEMENTS, element_of
from outages.services.merge_preview import MergePreview
from outages.services.steps import Step, steps_by_outage


def _name_of(relation: str) -> serializers.CharField:
    return serializers.CharField(source=f"{relation}.name", allow_null=True)


class StepSerializer(serializers.Serializer[Step]):
    started_at = serializers.DateTimeField()
    ended_at = serializers.DateTimeField(allow_null=True)
    how = serializers.CharField(help_text="What brought them back.")
    customers = serializers.IntegerField()
    kva = serializers.FloatField()
    loads = serializers.ListField(child=serializers.CharField())


class NoteEntrySerializer(serializers.ModelSerializer[Note]):
    written_by = serializers.CharField(source="written_by.username", allow_null=True)

    class Meta:
        model = Note
        fields = ["text", "written_at", "written_by", "is_replaced"]


class OpeningSerializer(serializers.ModelSerializer[Opening]):
    kind = serializers.SerializerMethodField(help_text="device, cut, jumper, load or customer")
    name = serializers.SerializerMethodField(help_text="Of one customer, that of the load.")
    basis = serializers.CharField(help_text="logged, held (stated by staff) or predicted")

    class Meta:
        model = Opening
        fields = [
            *("kind", "name", "phases", "started_at", "ended_at"),
            *("basis", "source", "operation", "how", "is_end_inferred"),
        ]

    def get_kind(self, opening: Opening) -> str:
        return element_of(opening)[0]

    def get_name(self, opening: Opening) -> str:
        return element_of(opening)[1]


class LastActionSerializer(serializers.ModelSerializer[StaffAction]):
    class Meta:
        model = StaffAction
        fields = ["name", "done_at"]


class OutageSummarySerializer(serializers.ModelSerializer[Outage]):
    status = serializers.CharField(help_text=", ".join(Outage.Status.values))
    device = _name_of("device")

    class Meta:
        model = Outage
        fields = [
            *("id", "status", "started_at", "estimated_end_at", "ended_at", "feeder", "device"),
            *("customers_off", "customers", "customer_minutes"),
        ]


class OutageListSerializer(serializers.ListSerializer[Any]):
    def to_representation(self, data: Any) -> list[Any]:
        _read_attached(outages := list(data))
        return super().to_representation(outages)


class OutageSerializer(OutageSummarySerializer):
    cause = serializers.CharField(help_text=", ".join(Outage.Cause.values))
    network, branch = _name_of("network"), _name_of("failed_branch")
    fraction = serializers.FloatField(source="failed_fraction", allow_null=True)
    notes = serializers.CharField(help_text="The text of its notes, oldest first.")
    note_entries = NoteEntrySerializer(many=True)
    openings = OpeningSerializer(many=True, help_text="What is or was open, and how that is known.")
    steps = StepSerializer(many=True)
    last_action = serializers.SerializerMethodField(help_text="What `undo` would take back.")

    class Meta:
        model = Outage
        list_serializer_class = OutageListSerializer
        fields = [
            *("id", "revision", "reference", "status", "is_planned", "merged_into"),
            *("started_at", "confirmed_at", "assigned_at", "estimated_end_at", "ended_at"),
            *("network", "substation", "feeder", "device", "device_source", "is_device_predicted"),
            *("branch", "fraction", "cause", "cause_text", "notes"),
            *("customers_off", "customers", "customer_minutes", "kva", "kva_minutes", "energy_kwh"),
            *("momentary_operations", "momentary_customers", "steps"),
            *("note_entries", "openings", "last_action"),
        ]

    def to_representation(self, instance: Outage) -> dict[str, Any]:
        if self.parent is None:
            _read_attached([instance])
        return super().to_representation(instance)

    @extend_schema_field(LastActionSerializer(allow_null=True))
    def get_last_action(self, outage: Any) -> Any:
        can_undo = outage.standing_actions and not outage.merged_into_id
        return LastActionSerializer(outage.standing_actions[0]).data if can_undo else None


class MergePreviewSerializer(serializers.Serializer[MergePreview]):
    outage, other = OutageSummarySerializer(), OutageSummarySerializer()
    merged = OutageSummarySerializer(help_text="The outage as the merge would leave it.")
    crews = serializers.ListField(
        child=serializers.CharField(), help_text="Those that move, with their orders."
    )
    moved_orders = serializers.ListField(
        child=serializers.IntegerField(), help_text="Switching orders that move."
    )
    withdrawn_orders = serializers.ListField(child=serializers.IntegerField())
    messages = serializers.IntegerField(help_text="How many move.")
    notes = serializers.IntegerField(help_text="How many move.")


def _read_attached(outages: Sequence[Any]) -> None:
    """Read in a fixed number of queries what belongs to those outages, and leave it on them."""
    standing = StaffAction.objects.filter(is_undone=False).defer("changes")
    prefetch_related_objects(
        outages,
        Prefetch("note_entries", Note.objects.select_related("written_by")),
        Prefetch("openings", Opening.objects.select_related(*ELEMENTS)),
        Prefetch("actions", standing, to_attr="standing_actions"),
    )
    steps = steps_by_outage(outages)
    for outage in outages:
        outage.steps = steps[outage.pk]
