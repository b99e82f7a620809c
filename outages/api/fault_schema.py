"""Fault events and locations for the OpenAPI page only: `outages.formats` reads and writes them."""

from typing import Any

from rest_framework import serializers

EXAMPLE_EVENT = {
    "network": "Demo",
    "id": "E1",
    "occurred_at": "2026-01-02T07:00:00+00:00",
    "root": {
        "ied": "ROOT",
        "pre": {"v": [[7350, 0], [7350, -120], [7350, 120]], "i": [[120, -20], [115, -140], [118, 100]]},
        "fault": {"v": [[6100, -3], [7390, -120], [7370, 120]], "i": [[1650, -58], [112, -141], [121, 99]]},
    },
    "meters": {"M1": {"pre": [7210, 7225, 7218], "fault": [2480, 8105, 7760]}},
}


def _number(help_text: str) -> serializers.FloatField:
    return serializers.FloatField(allow_null=True, help_text=help_text)


def _names(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), required=False, help_text=help_text)


def _phasors(unit: str) -> serializers.ListField:
    pair = serializers.ListField(child=serializers.FloatField(), min_length=2, max_length=2, allow_null=True)
    return serializers.ListField(
        child=pair, help_text=f"Phases A, B, C: [primary RMS {unit}, degrees] or null."
    )


def _magnitudes() -> serializers.ListField:
    volts = serializers.FloatField(allow_null=True)
    return serializers.ListField(
        child=volts, help_text="Phases A, B, C: primary RMS volts to ground, or null."
    )


class RootPhasorsSerializer(serializers.Serializer[Any]):
    v = _phasors("volts to ground")
    i = _phasors("amperes")


class RootRecordSerializer(serializers.Serializer[Any]):
    ied = serializers.CharField(help_text="The feeder's relay.")
    pre = RootPhasorsSerializer()
    fault = RootPhasorsSerializer()


class MeterRecordSerializer(serializers.Serializer[Any]):
    pre = _magnitudes()
    fault = _magnitudes()


class NewFaultEventSchema(serializers.Serializer[Any]):
    network = serializers.CharField()
    id = serializers.CharField(help_text="The sender's own, unique within the network.")
    occurred_at = serializers.DateTimeField()
    root: Any = RootRecordSerializer()
    meters = serializers.DictField(child=MeterRecordSerializer(), required=False)
    tripped = _names("Devices that opened.")
    indicators = serializers.DictField(
        child=serializers.BooleanField(),
        required=False,
        help_text="Whether each fault indicator saw the fault.",
    )
    loads_off = _names("Loads that are known to be off.")
    loads_on = _names("Loads that are known to be on.")


class CandidateSerializer(serializers.Serializer[Any]):
    branch = serializers.CharField()
    fraction = serializers.FloatField(help_text="From the branch's from-bus.")
    probability = serializers.FloatField()
    weighted_deviation = _number("Of the meters' sags; least where they fit best.")
    distance_km = serializers.FloatField(help_text="From the source.")
    length_km = serializers.FloatField(help_text="Of the branch.")


class MeterStateSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    j = _number("Its squared deviation before the fault, in standard errors.")
    state = serializers.CharField(help_text="used, rejected, silent or ignored")


class InfluenceSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(
        help_text="record, failure_rates, tripped, indicators, customers, patrols or switching"
    )
    probability_without = serializers.FloatField(help_text="Of the first candidate, without this evidence.")
    first_without = serializers.CharField()
    device_without = serializers.CharField(required=False, help_text="The one that would be predicted open.")
    region_km_without = serializers.FloatField()
    region_km = serializers.FloatField(help_text="The branches that hold 90%, with all the evidence.")


class LocationSchema(serializers.Serializer[Any]):
    status = serializers.CharField(
        help_text="located, not_applicable or no_fault; pending until a worker is done"
    )
    reason = serializers.CharField(required=False, allow_null=True)
    fault_type = serializers.CharField(required=False, allow_null=True)
    resistance_ohm = _number("Of each path: phase to ground, or between two phases.")
    j = _number("Of the meters that were used.")
    ri = _number("Below 3, the meters agree with the model.")
    variance_factor = _number("How much the errors were widened because no place fits; 1 means not at all.")
    rejected_ieds = _names("Meters that disagree with the model.")
    meters = MeterStateSerializer(many=True, required=False)
    candidates = CandidateSerializer(many=True, required=False)
    influences = InfluenceSerializer(many=True, required=False)
    dispatch = serializers.DictField(
        required=False, allow_null=True, help_text="The plan for this fault alone."
    )


class FaultEventSchema(LocationSchema):
    url = serializers.URLField()
    network = serializers.CharField()
    id = serializers.CharField()
    occurred_at = serializers.DateTimeField()
    outage = serializers.IntegerField(allow_null=True)
    why_no_outage = serializers.CharField(allow_null=True, help_text="If given, `open-outage` opens one.")
