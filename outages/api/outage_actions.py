"""What can be done to an outage, with the arguments of each step. The `outage` command reads these too."""

from collections.abc import Callable
from typing import Any, ClassVar

from rest_framework import serializers

from feeders.models import Network
from feeders.models.networks import NAME_LENGTH
from outages.models import Outage
from outages.services import lifecycle, merge_preview

LARGEST_COUNT = 2**31 - 1


def _text(help_text: str, max_length: int | None = NAME_LENGTH, *, required: bool = False) -> Any:
    options: dict[str, Any] = {"max_length": max_length, "help_text": help_text}
    return serializers.CharField(required=required, allow_blank=not required, **options)


def _names(help_text: str) -> Any:
    return serializers.ListField(child=serializers.CharField(), required=False, help_text=help_text)


def _time(help_text: str, **options: Any) -> Any:
    return serializers.DateTimeField(required=False, help_text=help_text, **options)


def _count(help_text: str) -> Any:
    return serializers.IntegerField(required=False, min_value=0, max_value=LARGEST_COUNT, help_text=help_text)


def _amount(help_text: str, highest: float = 1e15) -> Any:
    def is_number(value: float) -> None:
        if not 0 <= value <= highest:
            raise serializers.ValidationError(f"Give a number from 0 to {highest:g}.")

    return serializers.FloatField(
        required=False, allow_null=True, validators=[is_number], help_text=help_text
    )


class Arguments(serializers.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        """A misspelt key must not turn a partial restoration into a full one."""
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({min(unknown): f"Not one of: {', '.join(self.fields)}."})
        return super().to_internal_value(data)


class WithCause(Arguments):
    cause = _text(f"IEEE 1782 category: {', '.join(Outage.Cause.values)}")
    cause_text = _text("the cause in your words, which give the category unless that is given")


class Report(WithCause):
    """Open an outage, or schedule a planned one. Give its device, its loads, or a number of customers.

    One that is known already is added to, and not opened again.
    """

    network = _text("the network's name")
    device = _text("the open device: all beyond it are off")
    loads = _names("the loads that are off")
    customers = _count("how many are off, where no network tells")
    feeder = _text("with a number of customers")
    started_at = _time("default: now")
    estimated_end_at = _time("when supply is expected back")
    is_planned = serializers.BooleanField(required=False, help_text="it waits until it is started")
    reference = _text("its id in another system")
    notes = _text("free text", None)

    def perform(self) -> Outage:
        arguments = dict(self.validated_data)
        name = arguments.pop("network", "")
        return lifecycle.report(Network.objects.named(name) if name else None, **arguments)


class Change(Arguments):
    service: ClassVar[Callable[..., Outage | None]]
    revision = _count("the revision that you read: refused if staff have changed the outage since")

    def perform(self, outage: Outage) -> Outage:
        return type(self).service(outage, **self.validated_data) or outage


class Start(Change):
    """Begin scheduled work."""

    service = lifecycle.start
    at = _time("when supply went off; default: now")


class Confirm(Change):
    """Say that the outage is real, and which device is open if that is known."""

    service = lifecycle.confirm
    device = _text("the device that was seen open")


class ConfirmLocation(Change):
    """Say where the crew found the fault."""

    service = lifecycle.confirm_location
    branch = _text("the failed line, cable or transformer", required=True)
    fraction = _amount("from 0 at its from-bus to 1", 1)


class Restore(Change):
    """Record one step of restoration: switching, a section, or loads. With none, everybody is back."""

    service = lifecycle.restore
    at = _time("when supply was back; default: now")
    opened = _names("the devices that were opened")
    closed = _names("the devices that were closed")
    section = _text("the device beyond which all are back, as far as the next switches")
    loads = _names("the loads that are back")


class Close(Change, WithCause):
    """Complete the record. Whoever is still off is restored."""

    service = lifecycle.close
    at = _time("when the last customer was back; default: now")
    branch = _text("the failed line, cable or transformer")
    fraction = _amount("from 0 at its from-bus to 1", 1)
    keep_switching = serializers.BooleanField(
        required=False, help_text="its switching stays in place; by default it is logged as back to normal"
    )


class Note(Change):
    """Add a note. It never overwrites a colleague's."""

    service = lifecycle.note
    text = _text("the note", None, required=True)


class Correct(Change, WithCause):
    """Change the fields given. The indices follow, and the history keeps the former values."""

    service = lifecycle.correct
    started_at = _time("its start")
    ended_at = _time("its end")
    estimated_end_at = _time("when supply is expected back", allow_null=True)
    device = _text("the open device")
    branch = _text("the failed line, cable or transformer")
    fraction = _amount("from 0 at its from-bus to 1", 1)
    is_planned = serializers.BooleanField(required=False, help_text="whether it was planned work")
    reference = _text("its id in another system")
    notes = _text("all of its notes, as one text; to add one, use `note`", None)
    feeder = _text("its feeder")
    substation = _text("its substation")
    momentary_operations = _count("how often the device opened and reclosed")
    momentary_customers = _count("the customers beyond that device")
    customers = _count("only of an outage that has no loads, as are the next four")
    customer_minutes = _amount("customer minutes")
    kva = _amount("load out")
    kva_minutes = _amount("kVA minutes")
    energy_kwh = _amount("energy not supplied")


class CorrectStep(Change):
    """Move a step of restoration to another time, or undo it."""

    service = lifecycle.correct_step
    step = serializers.IntegerField(help_text="its number, from 1")
    at = _time("when supply was back; with none, its loads are still off")


class Merge(Change):
    """Take in another outage that was part of this one."""

    service = lifecycle.merge
    other = serializers.IntegerField(min_value=0, max_value=2**63 - 1, help_text="the other's number")

    def validate_other(self, number: int) -> Outage:
        if (other := Outage.objects.filter(pk=number).first()) is None:
            raise serializers.ValidationError(f"There is no outage {number}.")
        return other

    def preview(self, outage: Outage) -> merge_preview.MergePreview:
        return merge_preview.preview(outage, self.validated_data["other"])


class Split(Change):
    """Make some of its loads an outage of their own, and return that."""

    service = lifecycle.split
    device = _text("those beyond this device")
    loads = _names("or these loads")


class Reopen(Change):
    """Undo the last step of restoration, or the cancelling."""

    service = lifecycle.reopen


class Undo(Change):
    """Take back the last thing that staff did to it."""

    service = lifecycle.undo


class Cancel(Change):
    """Say that it never happened, or that the work is off. The record stays, and is not counted."""

    service = lifecycle.cancel
    reason = _text("for the history")


CHANGES: dict[str, type[Change]] = {
    kind.service.__name__.replace("_", "-"): kind for kind in Change.__subclasses__()
}
