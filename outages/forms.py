"""What staff may say before a restoration is planned. Template tags cannot import the admin."""

from django import forms

from feeders.models import Network
from feeders.pickers import NameField, NamesField
from outages.services.restoration.plans import Options


class OrderForm(forms.Form):
    fault = NameField("Faulted branch", "branch", required=True)
    repair_hours = forms.FloatField(
        label="Hours until the repair is over", required=False, help_text="Empty for the usual time."
    )
    locked = NamesField("Do not operate", "device")
    no_generators = forms.BooleanField(label="Without generators", required=False)

    def options(self) -> Options:
        given = self.cleaned_data
        return Options(
            generators=not given["no_generators"], repair_hours=given["repair_hours"], locked=given["locked"]
        )


class TrialForm(OrderForm):
    network = forms.ModelChoiceField(Network.objects.all(), empty_label=None)
    field_order = ["network"]
