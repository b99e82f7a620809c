"""The forms that record a step of switching, and correct an entry."""

from typing import Any

from django import forms
from django.utils.text import capfirst

from feeders.formats.phases import PHASINGS
from feeders.models import Network, Operation
from feeders.models.operations import NOTE_LENGTH
from feeders.moments import MomentField
from feeders.pickers import ElementPicker, NamesField, joined, split
from feeders.services.operations import switch_named
from foundation.errors import InputError

PHASE_CHOICES = [("", "All that it carries"), *((letters, letters) for letters in PHASINGS)]
ELEMENTS = {"device": ("Device", "device"), "cut": ("Line", "branch"), "jumper": ("Buses", "bus")}


class JumperField(NamesField):
    def __init__(self, label: str) -> None:
        super().__init__(label, "bus", help_text="Its two buses.")

    def clean(self, value: Any) -> list[Any]:
        if len(buses := super().clean(value)) not in (0, 2):
            raise forms.ValidationError("Give two buses, with a comma between.")
        return [buses] if buses else []


class RefusingForm(forms.Form):
    def refuse(self, error: InputError) -> None:
        reason = str(error)
        self.add_error(None, f"{capfirst(reason).rstrip('.')}.")


class SwitchForm(RefusingForm):
    network = forms.ModelChoiceField(Network.objects.all(), empty_label=None)
    at = MomentField("Time", if_empty="now")
    phases = forms.ChoiceField(choices=PHASE_CHOICES, required=False)
    opened = NamesField("Devices opened", "device")
    closed = NamesField("Devices closed", "device")
    cut = NamesField("Lines cut", "branch")
    mended = NamesField("Cuts mended", "branch")
    jumpers = JumperField("Jumper placed")
    removed_jumpers = JumperField("Jumper removed")
    note = forms.CharField(required=False, max_length=NOTE_LENGTH)

    def has_step(self) -> bool:
        return any(
            self.cleaned_data[name] for name, field in self.fields.items() if isinstance(field, NamesField)
        )


class CorrectionForm(RefusingForm):
    element = forms.CharField()
    at = MomentField("Time", required=True)
    phases = forms.ChoiceField(choices=PHASE_CHOICES, required=False)
    note = forms.CharField(required=False, max_length=NOTE_LENGTH)

    def __init__(self, entry: Operation, data: Any = None) -> None:
        element = joined([entry.from_bus, entry.to_bus]) if entry.kind == "jumper" else entry.element_name
        initial = {"element": element, "at": entry.occurred_at, "phases": entry.phases, "note": entry.note}
        super().__init__(data, initial=initial)
        self.entry = entry
        self.fields["element"].label, kind = ELEMENTS[entry.kind]
        self.fields["element"].widget = ElementPicker(kind, many=kind == "bus", network=entry.network_id)

    def changes(self) -> dict[str, Any]:
        """Return the arguments of `correct_operation`."""
        changes = {name: self.cleaned_data[name] for name in self.changed_data}
        if not changes:
            raise InputError("nothing was changed")
        if element := changes.pop("element", None):
            names = split(element) if self.entry.kind == "jumper" else [element]
            changes["switch"] = switch_named(self.entry.kind, *names)
        return changes
