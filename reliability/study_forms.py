"""What each study can be asked, for the pages, the API and the commands alike."""

from datetime import date
from typing import Any

from django import forms
from django.db.models import Model

from feeders.models import Device, Network
from feeders.models.networks import NAME_LENGTH
from feeders.pickers import ElementLines, NameField
from reliability.engine.protection.placement import MOST_DEVICES
from reliability.forms import CheckedForm, Choice, Switch, day
from reliability.models import Scenario, Scheme
from reliability.services import scenarios
from reliability.services.studies.protecting import OBJECTIVES, USUAL_COSTS
from reliability.services.studies.subject import Subject

NEW_KINDS = {"fuse": "Fuse", "fuse_saving": "Saved fuse", "recloser": "Recloser", "switch": "Switch"}
LARGEST_SUM = 1e12


class Names(forms.Field):
    """Any number of them: a repeated option, or a list."""

    def to_python(self, value: Any) -> list[str]:
        name = forms.CharField(max_length=NAME_LENGTH)
        return [name.clean(each) for each in (value if isinstance(value, list) else [value]) if each]


class Kinds(Names, forms.MultipleChoiceField):
    def to_python(self, value: Any) -> list[str]:
        return [name.lower() for name in super().to_python(value)]


def _stored(model: type[Model], *first: tuple[str, str]) -> Any:
    """Choices that are read only when a page shows them."""
    names = model._default_manager.values_list("name", "name")
    return lambda: [*first, *dict.fromkeys(names.all())]


def _name(help_text: str, model: type[Model], *, none: str = "") -> forms.CharField:
    widget = forms.Select(choices=_stored(model, *([("", none)] if none else [])))
    return forms.CharField(required=not none, max_length=NAME_LENGTH, help_text=help_text, widget=widget)


def _element(help_text: str, kind: str) -> NameField:
    return NameField(None, kind, required=True, max_length=NAME_LENGTH, help_text=help_text)


def _scenarios(help_text: str) -> Names:
    widget = forms.CheckboxSelectMultiple(choices=_stored(Scenario))
    return Names(required=False, help_text=help_text, widget=widget)


def _one_of(choices: dict[str, Any], help_text: str) -> Choice:
    """The first is the default."""
    errors = {"invalid_choice": f"Give one of {', '.join(choices)}."}
    options: dict[str, Any] = {
        "initial": next(iter(choices)),
        "help_text": help_text,
        "error_messages": errors,
    }
    return Choice(choices=list(choices.items()), required=False, **options)


def _number(
    help_text: str, initial: float | None = None, least: float = 0, **options: Any
) -> forms.FloatField:
    options.setdefault("max_value", LARGEST_SUM)
    return forms.FloatField(required=False, initial=initial, min_value=least, help_text=help_text, **options)


def _whole(help_text: str, initial: int | None, least: int, most: int) -> forms.IntegerField:
    return forms.IntegerField(
        required=False, initial=initial, min_value=least, max_value=most, help_text=help_text
    )


class StudyForm(CheckedForm):
    """A field that is left out takes its initial value."""

    network = _name("the network to study", Network)
    scenario = _name("with this scenario's changes", Scenario, none="None")
    scheme = _name("manage faults by this scheme, whose automation can fail", Scheme, none="Textbook model")
    tariff = _number("cost every load at this much a kWh, not by its sector")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""

    def clean(self) -> None:
        for name, field in self.fields.items():
            usual = False if isinstance(field, Switch) else field.initial
            if usual is not None and self.cleaned_data.get(name) in (None, ""):
                self.cleaned_data[name] = usual

    def parameters(self) -> dict[str, Any]:
        """As JSON that this form would read again."""
        return {name: v.isoformat() if isinstance(v, date) else v for name, v in self.cleaned_data.items()}

    def subject(self) -> Subject:
        given = self.cleaned_data
        network = Network.objects.named(given["network"])
        return Subject(
            network,
            scenarios.named(network, given["scenario"]) if given.get("scenario") else None,
            Scheme.objects.named(given["scheme"]) if given.get("scheme") else None,
            given.get("tariff"),
        )

    def options(self) -> dict[str, Any]:
        """All that the subject does not hold."""
        return {name: value for name, value in self.cleaned_data.items() if name not in StudyForm.base_fields}


class AssessmentForm(StudyForm):
    restoration = _one_of(
        {"switching": "By switching", "optimal": "Optimal, within limits"}, "how loads are restored"
    )
    no_generators = Switch(help_text="optimal restoration makes no use of generators")
    cut_sets = Switch(help_text="keep every load point's cut sets in the result")


class CutSetsForm(StudyForm):
    load_point = _element("the load", "load")


class EventTreeForm(StudyForm):
    tariff: Any = None
    fault = _element("the branch that fails", "branch")
    temporary = Switch(help_text="the fault is temporary")


class ComparisonForm(StudyForm):
    scenario: Any = None
    scenarios = _scenarios("those to compare (default: all)")


class SpreadForm(StudyForm):
    tariff: Any = None
    years = _whole("how many to simulate", 10_000, 100, 1_000_000)
    seed = _whole("the same seed gives the same years", 1, 0, 2**31)
    variation = _number("of a fault's durations: their deviation over their mean", 0.5, max_value=3)
    target_saidi = _number("minutes (default: this year's target)", label="Target SAIDI")
    target_saifi = _number("(default: this year's target)", label="Target SAIFI")


class CalibrationForm(StudyForm):
    scenario: Any = None
    scheme: Any = None
    tariff: Any = None
    to = day("the last day (default: the end of the record)")
    prior = _number("the assumed values weigh as much as this many outages", 10, 0.001, max_value=1e6)
    major_event_days = Switch(help_text="count major event days too")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["from"] = day("the first day (default: 1 January, up to five years before)")
        self.order_fields(["network", "from"])


class DevicesForm(StudyForm):
    scheme: Any = None
    objective = _one_of(dict(zip(OBJECTIVES, ("SAIFI", "SAIDI", "Cost"), strict=True)), "what to make small")
    control = _one_of(dict(Device.Control.choices), "of a new recloser or switch")


class ProtectionForm(DevicesForm):
    kind = _one_of(NEW_KINDS, "of the device to try on each free section")
    moves = _whole("try moving this many of the least important devices (default: by size)", None, 0, 100_000)
    alternatives = _scenarios("scenarios to show beside this scheme")


class PlacementForm(DevicesForm):
    field_order = ["network", "count", "budget", "kind", "objective"]
    count = _whole("how many devices", None, 1, MOST_DEVICES)
    budget = _number("or how much to spend on them")
    kind = Kinds(
        required=False,
        choices=NEW_KINDS,
        widget=forms.CheckboxSelectMultiple,
        help_text="default: fuse; a budget can mix several",
    )
    candidates = forms.CharField(
        required=False,
        help_text="only these branches, patterns or feeder:NAME",
        widget=ElementLines("branch", many=True, attrs={"rows": 2}),
    )
    fuse_cost = _number("installed", USUAL_COSTS["fuse"], 0.01)
    recloser_cost = _number("installed", USUAL_COSTS["recloser"], 0.01)
    switch_cost = _number("installed", USUAL_COSTS["switch"], 0.01)

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data
        if self.errors:
            return
        if (given["count"] is None) == (given["budget"] is None):
            raise forms.ValidationError("Give either a count or a budget.")
        if given["count"] and len(set(given["kind"])) > 1:
            raise forms.ValidationError("A count is of one kind. Give a budget to mix kinds.")
