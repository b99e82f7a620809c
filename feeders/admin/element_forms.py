"""The forms of elements: others are picked by name, and a connection is chosen in words."""

from typing import Any

from django import forms
from django.core.exceptions import FieldDoesNotExist
from django.utils.text import capfirst
from unfold import widgets

from feeders.engine import connections
from feeders.engine.phases import legs_on
from feeders.formats import primitives
from feeders.formats.gis import conductors
from feeders.formats.phases import PHASINGS, parse_phases
from feeders.models import Bus, Device, Network
from feeders.models.networks import NAME_LENGTH, Element
from feeders.pickers import ElementPicker
from feeders.services import editing
from foundation.errors import InputError

IMPEDANCES = ["r_ohm", "x_ohm", "r0_ohm", "x0_ohm"]
CONNECTIONS = {"wye": "Phase to neutral (wye)", "delta": "Phase to phase (delta)"}


class ElementNameField(forms.CharField):
    """A list to choose from would have thousands of entries, and names repeat between networks."""

    def __init__(self, model: Any, network: Network | None, **options: Any) -> None:
        self.model, self.network, self.may_be_new = model, network, False
        attrs = {"class": " ".join(widgets.INPUT_CLASSES)}
        super().__init__(
            widget=ElementPicker(model._meta.model_name, attrs=attrs), max_length=NAME_LENGTH, **options
        )

    def clean(self, value: Any) -> Element | None:
        if not (name := super().clean(value)):
            return None
        try:
            return self.model.objects.filter(network=self.network).named(name)
        except InputError as error:
            if self.may_be_new and self.network:
                return self.model(network=self.network, name=name)
            raise forms.ValidationError(f"In this network {error}.") from None


def _choice(choices: dict[str, str], **options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(
        choices=choices, widget=widgets.UnfoldAdminSelectWidget, required=False, **options
    )


def _flag(label: str, **options: Any) -> forms.BooleanField:
    return forms.BooleanField(
        label=label, widget=widgets.UnfoldBooleanSwitchWidget, required=False, **options
    )


def _number(label: str, **options: Any) -> forms.FloatField:
    return forms.FloatField(label=label, widget=widgets.UnfoldAdminDecimalFieldWidget, **options)


class InNetworkForm(forms.ModelForm[Any]):
    """A number or a choice that has a default takes it when left empty."""

    refusal: str | None = None
    no_phases = "Not given: all three"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._defaults = {}
        if "network" not in self.fields:  # it is only being viewed
            return
        network = self._network()
        for name, field in self.fields.items():
            if (column := self._column(name)) is None:
                continue
            if column.related_model and issubclass(column.related_model, Element):
                options = {"required": field.required, "label": field.label, "help_text": field.help_text}
                self.fields[name] = picker = ElementNameField(column.related_model, network, **options)
                if self.instance.pk:
                    self.initial[name] = str(getattr(self.instance, name) or "")
                    picker.widget.network = self.instance.network_id
            elif field.required and column.has_default():
                field.required, self._defaults[name] = False, column.get_default()
        if phases := self.fields.get("phases"):
            choices = [("", self.no_phases), *((each, each) for each in PHASINGS)]
            phases.widget, phases.help_text = widgets.UnfoldAdminSelectWidget(choices=choices), ""

    def clean(self) -> dict[str, Any] | None:
        if self.refusal:
            raise forms.ValidationError(self.refusal)
        for name, default in self._defaults.items():
            if self.cleaned_data.get(name, default) in (None, ""):
                self.cleaned_data[name] = default
        return super().clean()

    def save_element(self) -> None:
        """Store it with whatever else the form describes."""
        self.instance.save()

    def _network(self) -> Network | None:
        field: Any = self.fields["network"]
        field.disabled = self.instance.pk is not None
        field.widget = widgets.UnfoldAdminSelectWidget(
            choices=field.choices
        )  # without buttons to edit networks
        try:
            return field.clean(self["network"].value()) if self.is_bound else None
        except forms.ValidationError:
            return None

    def _column(self, name: str) -> Any:
        try:
            return self.instance._meta.get_field(name)
        except FieldDoesNotExist:
            return None


class NewBusesForm(InNetworkForm):
    """As in the tables, a source or a branch can bring its buses with it."""

    add_buses = _flag(
        "Add new buses", help_text="A name that the network does not have yet becomes a new bus."
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial["add_buses"] = not self.instance.pk
        for field in self.fields.values():
            if isinstance(field, ElementNameField):
                field.may_be_new = "add_buses" in self.fields and bool(self["add_buses"].data)

    def save_element(self) -> None:
        for bus in self._new_buses().values():
            bus.save()
        super().save_element()

    def _new_buses(self) -> dict[str, Bus]:
        return {
            name: each for name, each in self.cleaned_data.items() if isinstance(each, Bus) and not each.pk
        }

    def _get_validation_exclusions(self) -> set[str]:
        return {*super()._get_validation_exclusions(), *self._new_buses()}  # type: ignore[misc]


class BranchForm(NewBusesForm):
    """A new branch can come with a device. A tie must, or it would close a loop until it has one."""

    device_kind = _choice({"": "None", **dict(Device.Kind.choices)}, label="Device")
    device_name = forms.CharField(
        label="Its name",
        max_length=NAME_LENGTH,
        required=False,
        widget=widgets.UnfoldAdminTextInputWidget,
        help_text="If empty, the branch's.",
    )
    device_is_open = _flag("Normally open")
    estimate_hertz = _choice(
        {"": "No", "50": "At 50 Hz", "60": "At 60 Hz"},
        label="Estimate the impedance",
        help_text='From the length and the conductor\'s name, such as "Raven", "4/0 ACSR" or "95 mm2 Al".',
    )

    def clean(self) -> dict[str, Any] | None:
        super().clean()
        given = self.cleaned_data
        ends = [str(given.get(end) or end).lower() for end in ("from_bus", "to_bus")]
        if self._new_buses() and ends[0] == ends[1]:
            self.add_error("to_bus", "A branch joins two different buses.")
        if given.get("device_kind"):
            given["device_name"] = given.get("device_name") or given.get("name", "")
            if Device.objects.filter(network=given.get("network"), name__iexact=given["device_name"]):
                self.add_error("device_name", "The network has a device of this name already.")
        elif given.get("device_name") or given.get("device_is_open"):
            self.add_error("device_kind", "Choose the kind of device.")
        if hertz := given.get("estimate_hertz"):
            self._estimate(float(hertz))
        elif self.instance.is_impedance_estimated:
            self._keep_estimate_true()
        return given

    def _estimate(self, hertz: float) -> None:
        given = self.cleaned_data
        if given.get("kind") not in conductors.USUAL_MM2 or not given.get("length_km"):
            self.add_error("estimate_hertz", "That takes a line or a cable with a length.")
            return
        per_km = conductors.estimate(given.get("conductor", ""), given["kind"], hertz)
        if given.get("conductor") and not per_km.is_recognised:
            self.add_error("conductor", 'Its size cannot be told from this. Add it, as in "95 mm2 Al".')
        given["r_ohm"], given["x_ohm"] = (round(given["length_km"] * each, 6) for each in per_km[:2])
        given["is_impedance_estimated"] = self.instance.is_impedance_estimated = True

    def _keep_estimate_true(self) -> None:
        """A typed impedance is no estimate any more, and an estimate follows a corrected length."""
        given, former_km = self.cleaned_data, self.instance.length_km
        if {*IMPEDANCES} & {*self.changed_data}:
            given["is_impedance_estimated"] = False
        elif former_km and given.get("length_km") and "length_km" in self.changed_data:
            ratio = given["length_km"] / former_km
            given |= {name: round(given[name] * ratio, 6) for name in IMPEDANCES if given.get(name)}

    def save_element(self) -> None:
        super().save_element()
        if kind := self.cleaned_data.get("device_kind"):
            name, is_open = self.cleaned_data["device_name"], self.cleaned_data["device_is_open"]
            Device(
                network=self.instance.network,
                name=name,
                branch=self.instance,
                kind=kind,
                normally_open=is_open,
            ).save()


class ConnectionForm(InNetworkForm):
    """Phases and a connection stand for the legs, which stay as they are unless one of the two is changed."""

    phases = forms.CharField(required=False)
    connection = _choice(CONNECTIONS)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if "connection" in self.fields and hasattr(self.instance, "legs"):
            own = getattr(self.instance, "phases", "")
            legs = legs_on(tuple(map(tuple, self.instance.legs)), own)
            connection, letters = connections.connection_of(legs)
            self.initial["connection"] = connection or ""
            self.initial.setdefault("phases", "")
            if self.instance.pk:
                self.initial["phases"] = own or letters.replace("ABC", "")
            if connection is None:
                self.fields["connection"].choices = {"": connections.in_words(legs), **CONNECTIONS}  # type: ignore[attr-defined]

    def clean(self) -> dict[str, Any] | None:
        super().clean()
        try:
            self._connect(
                parse_phases(self.cleaned_data.get("phases", "")), self.cleaned_data.get("connection")
            )
        except InputError as error:
            self.add_error("phases", f"{capfirst(str(error))}.")
        return self.cleaned_data

    def _connect(self, phases: str, connection: Any) -> None:
        element, was = self.instance, self.initial["connection"]
        connection = connection or was
        if element.pk and (phases, connection) == (self.initial["phases"], was):
            self.cleaned_data["phases"] = getattr(element, "phases", "")
            return
        if not connection:
            raise InputError("to move it to other phases, choose its connection too")
        element.legs = [list(leg) for leg in connections.legs_of(connection, phases)]
        self.cleaned_data["phases"] = phases
        if element.pk and connection != was and "leg_kv" not in self.changed_data:
            self.cleaned_data["leg_kv"] = element.leg_kv = None  # it was that of the other connection


class NewShuntForm(ConnectionForm):
    kvar = _number("Rating (kvar)", help_text="Of the whole bank. Negative for a reactor.")
    kv = _number("Rated voltage (kV)", min_value=0.1, help_text="Line to line.")

    def _connect(self, phases: str, connection: Any) -> None:
        legs = connections.legs_of(connection or "wye", phases)
        if {"kvar", "kv"} <= self.cleaned_data.keys():
            admittance = connections.shunt_admittance(
                legs, self.cleaned_data["kvar"], self.cleaned_data["kv"]
            )
            self.instance.primitive = primitives.to_json(admittance)


class CustomerForm(InNetworkForm):
    no_phases = "Those of its load"

    def clean(self) -> dict[str, Any] | None:
        if load := self.cleaned_data.get("load"):
            try:
                editing.check_customer_phases(load, parse_phases(self.cleaned_data.get("phases", "")))
            except InputError as error:
                self.add_error("phases", f"{capfirst(str(error))}.")
        return super().clean()
