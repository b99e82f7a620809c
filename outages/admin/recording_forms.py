from typing import Any

from django import forms

from feeders.models import Ied, Network
from feeders.models.networks import NAME_LENGTH
from feeders.pickers import NameField
from outages.engine.waveforms.channels import LARGEST_RATIO, RATIOS, ROLES
from outages.engine.waveforms.record import Record
from outages.services.early_warnings import LONGEST_PERIOD_DAYS


class SeveralFilesInput(forms.FileInput):
    allow_multiple_selected = True


class SeveralFilesField(forms.FileField):
    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return [forms.FileField.clean(self, each, initial) for each in data or [None]]


class UploadForm(forms.Form):
    files = SeveralFilesField(  # type: ignore[assignment]  # a form's fields are not its attributes
        widget=SeveralFilesInput,
        allow_empty_file=True,
        help_text="A .cfg together with its .dat, a .cff, or a .zip. Several records can go at once.",
    )
    network = forms.ModelChoiceField(Network.objects.all(), required=False, empty_label="Any")
    ied = NameField(
        "IED",
        "ied",
        max_length=NAME_LENGTH,
        help_text="Leave it empty if the record's device or station is an IED's name, or was seen before.",
    )

    def clean_ied(self) -> Ied | None:
        if not (name := self.cleaned_data["ied"]):
            return None
        ieds = Ied.objects.exclude(kind=Ied.Kind.INDICATOR).filter(name__iexact=name)
        if network := self.cleaned_data.get("network"):
            ieds = ieds.filter(network=network)
        if not ieds:
            raise forms.ValidationError(f"There is no relay or meter named {name!r}.")
        if len(ieds) > 1:
            raise forms.ValidationError("Several networks have one of this name. Choose the network.")
        return ieds[0]


class ChannelMapForm(forms.Form):
    def __init__(self, record: Record, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for role in ROLES:
            fitting = [
                label for label, channel in record.by_label.items() if channel.quantity in (role[0], None)
            ]
            self.fields[role] = forms.ChoiceField(
                label=f"{'Voltage' if role[0] == 'v' else 'Current'} {role[1].upper()}",
                choices=[("", "Absent"), *((label, label) for label in fitting)],
                required=False,
            )
        for ratio in RATIOS.values():
            self.fields[ratio] = forms.FloatField(
                required=False, max_value=LARGEST_RATIO, help_text="Primary to recorded. Empty: the file's."
            )
        self.fields["reverse_current"] = forms.BooleanField(label="Currents are reversed", required=False)


class EarlyWarningForm(forms.Form):
    network = forms.ModelChoiceField(Network.objects.all(), required=False, empty_label="All")
    days = forms.IntegerField(
        label="Period (days)", required=False, min_value=1, max_value=LONGEST_PERIOD_DAYS
    )
    least_count = forms.IntegerField(label="Faults at one place, at least", required=False, min_value=1)
