"""One form for each thing that staff can do to an outage."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

from django import forms
from django.utils import timezone

from feeders.models import Network
from feeders.models.networks import NAME_LENGTH
from feeders.moments import MomentField
from feeders.pickers import NameField, NamesField, pick_from
from outages.models import Outage
from outages.services import lifecycle, merge_preview
from outages.services.lifecycle.corrections import MOMENTARY, TOTALS
from outages.services.overview import Overview

Status = Outage.Status
MOST_CUSTOMERS = 2**31 - 1


def _cause() -> forms.ChoiceField:
    choices = [("", "From the words"), *Outage.Cause.choices]
    return forms.ChoiceField(label="IEEE 1782 category", choices=choices, required=False)


def _words() -> forms.CharField:
    widget = forms.TextInput({"list": "cause-words", "autocomplete": "off"})
    return forms.CharField(label="Cause in your words", required=False, max_length=NAME_LENGTH, widget=widget)


def _failed_branch(*, required: bool = False) -> NameField:
    field = NameField("Failed branch", "branch", required=required)
    field.widget.attrs["data-fraction-field"] = "fraction"  # a click on the map gives the position too
    return field


def _fraction() -> forms.FloatField:
    help_text = "From 0 at its from-bus to 1."
    return forms.FloatField(label="Position", required=False, min_value=0, max_value=1, help_text=help_text)


class ReportForm(forms.Form):
    network = forms.ModelChoiceField(Network.objects.all(), required=False, empty_label="None")
    device = NameField("Open device", "device", help_text="All beyond it are off.")
    loads = NamesField("Or the loads that are off", "load")
    customers = forms.IntegerField(
        label="Or a number of customers", required=False, min_value=0, max_value=MOST_CUSTOMERS
    )
    feeder = forms.CharField(required=False, max_length=NAME_LENGTH, help_text="With a number of customers.")
    started_at = MomentField("Start", if_empty="now")
    estimated_end_at = MomentField("Estimated restoration", is_ahead=True)
    cause_text = _words()
    reference = forms.CharField(required=False, max_length=NAME_LENGTH, help_text="Its id in another system.")
    notes = forms.CharField(label="Note", required=False, widget=forms.Textarea({"rows": 3}))


class PlanForm(ReportForm):
    started_at = MomentField("Start", is_ahead=True, if_empty="now")


class Action(forms.Form):
    """Its fields are the keyword arguments of its `service`."""

    name: ClassVar[str]  # its anchor on the page
    title: ClassVar[str]
    explanation = ""
    statuses: ClassVar[tuple[str, ...]]
    service: ClassVar[Callable[..., Outage | None]]
    is_routine: ClassVar[bool] = True
    on_networks_only: ClassVar[tuple[str, ...]] = ()
    can_conflict: ClassVar[bool] = True
    button: ClassVar[str] = ""  # by default its title

    def __init__(self, overview: Overview, data: Any = None, **options: Any) -> None:
        super().__init__(data, prefix=self.name, label_suffix="", **options)
        self.overview, self.outage = overview, overview.outage
        if not self.outage.network_id:
            for name in self.on_networks_only:
                del self.fields[name]
        self.prepare()
        pick_from(self, self.outage.network_id, **self._suggestions())

    @classmethod
    def applies_to(cls, overview: Overview) -> bool:
        return overview.outage.status in cls.statuses

    def prepare(self) -> None:
        """Fill in what is known of the outage."""

    def _suggestions(self) -> dict[str, list[str]]:
        """Return the outage's own elements, which pickers offer first and open their map on."""
        outage = self.outage
        return {
            "device": [outage.device.name] if outage.device else [],
            "load": self.overview.loads,
            "branch": [place["branch"] for place in outage.location.candidates] if outage.location else [],
        }

    def fill_in(self, **values: Any) -> None:
        """Show these values. The page sends them back, so that what the user has changed is known."""
        for name in values.keys() & self.fields.keys():
            self.fields[name].show_hidden_initial = True
            self.initial[name] = values[name]

    def arguments(self) -> dict[str, Any]:
        """Leave out what was filled in and not changed, so that it undoes nothing done since."""
        return {
            name: value
            for name, value in self.cleaned_data.items()
            if name in self.changed_data or not self.fields[name].show_hidden_initial
        }

    def perform(self, revision: int) -> Outage | None:
        """Return the outage to show next, or None if the form has more to show first."""
        return type(self).service(self.outage, revision=revision, **self.arguments()) or self.outage

    def confirmation(self, outage: Outage) -> str:
        return f"Saved. The status of {str(outage).lower()} is {outage.get_status_display().lower()}."

    def after_conflict(self, overview: Overview) -> Self:
        """Return the form with what the user typed, and everything else as it is now."""
        data = dict(self.data.items())
        for field in type(self)(overview):
            if field.field.show_hidden_initial:
                data[field.html_initial_name] = now = "" if field.value() is None else str(field.value())
                if field.name not in self.changed_data:
                    data[field.html_name] = now
        return type(self)(overview, data)


class Amendment(Action):
    service = lifecycle.correct

    def prepare(self) -> None:
        self.fill_in(**{name: getattr(self.outage, name) for name in self.fields})


class Start(Action):
    name, title, service = "start", "Start the work", lifecycle.start
    statuses = (Status.SCHEDULED,)
    at = MomentField("Supply went off at", if_empty="now")


class Confirm(Action):
    name, title, service = "confirm", "Confirm", lifecycle.confirm
    explanation = "The outage is real. Name a device only if it is known to be open: all beyond it are off."
    statuses = Outage.OPEN
    on_networks_only = ("device",)
    device = NameField("Open device", "device")

    @classmethod
    def applies_to(cls, overview: Overview) -> bool:
        outage = overview.outage
        is_seen = outage.device_id and not outage.is_device_predicted
        return outage.is_open and not is_seen and not (outage.confirmed_at and not outage.network_id)


class Estimate(Amendment):
    name, title = "estimate", "Estimate restoration"
    statuses = (Status.SCHEDULED, *Outage.OPEN)
    estimated_end_at = MomentField("Supply is expected back at", is_ahead=True)


class ConfirmLocation(Action):
    name, title, service = "confirm-location", "Confirm location", lifecycle.confirm_location
    explanation = "The line, cable or transformer on which the crew found the fault."
    branch = _failed_branch(required=True)
    fraction = _fraction()

    @classmethod
    def applies_to(cls, overview: Overview) -> bool:
        outage = overview.outage
        return outage.status in Outage.LIVE and bool(outage.network_id) and not outage.is_planned

    def prepare(self) -> None:
        if not self.initial.get("branch") and self.outage.failed_branch:
            self.initial = {"branch": self.outage.failed_branch.name, "fraction": self.outage.failed_fraction}


class Restore(Action):
    name, title, service = "restore", "Restore", lifecycle.restore
    explanation = "With only a time, everybody is back. For one step, give the switching, a section or loads."
    statuses = Outage.OPEN
    on_networks_only = ("opened", "closed", "section", "loads")
    at = MomentField("Supply was back at", if_empty="now")
    opened = NamesField("Devices opened", "device")
    closed = NamesField("Devices closed", "device")
    section = NameField("Or the section beyond", "device", help_text="As far as the next switches.")
    loads = NamesField("Or these loads", "load")


class Close(Action):
    name, title, service = "close", "Close", lifecycle.close
    explanation = "Completes the record. Whoever is still off is restored."
    statuses = (*Outage.OPEN, Status.RESTORED)
    on_networks_only = ("branch", "fraction")
    at = MomentField("Supply was back at", if_empty="now")
    cause_text, cause = _words(), _cause()
    branch = _failed_branch()
    fraction = _fraction()
    keep_switching = forms.BooleanField(
        label="The switching stays in place",
        required=False,
        help_text="Only what gives the last customers their supply is logged.",
    )

    def prepare(self) -> None:
        outage = self.outage
        if not outage.is_open:
            del self.fields["at"]
        if returns := self.overview.explanation.returns_to_normal:
            self.explanation += f" Its switching is logged as back to normal: {', '.join(returns)}."
        else:
            del self.fields["keep_switching"]
        self.fill_in(
            cause_text=outage.cause_text,
            cause="" if outage.cause == Outage.Cause.UNKNOWN else outage.cause,
            branch=outage.failed_branch and outage.failed_branch.name,
            fraction=outage.failed_fraction,
        )

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        if given.keys() & {"branch", "fraction"}:
            given |= {name: self.cleaned_data[name] for name in ("branch", "fraction")}
        return given

    def confirmation(self, outage: Outage) -> str:
        left = Overview(outage).explanation.returns_to_normal
        reminder = f" Still to be logged, once it is done: {', '.join(left)}." if left else ""
        return super().confirmation(outage) + reminder


class Describe(Amendment):
    name, title, button = "describe", "Cause", "Save"
    statuses = (Status.SCHEDULED, *Outage.LIVE)
    cause_text, cause = _words(), _cause()


class AddNote(Action):
    name, title, service, button, can_conflict = "note", "Add a note", lifecycle.note, "Add the note", False
    text = forms.CharField(label="Note", widget=forms.Textarea({"rows": 3}))

    @classmethod
    def applies_to(cls, overview: Overview) -> bool:
        return not overview.outage.merged_into_id

    def confirmation(self, outage: Outage) -> str:
        return "The note is added."


class Undo(Action):
    name, title, service, is_routine = "undo", "Undo", lifecycle.undo, False

    @classmethod
    def applies_to(cls, overview: Overview) -> bool:
        return overview.last_action is not None

    def prepare(self) -> None:
        if action := self.overview.last_action:
            self.taken_back = f"\N{LEFT DOUBLE QUOTATION MARK}{action.name}\N{RIGHT DOUBLE QUOTATION MARK}"
            self.explanation = (
                f"Takes back {self.taken_back}, done at {timezone.localtime(action.done_at):%Y-%m-%d %H:%M}, "
                "with all that it did to the switching log, the crews and the figures."
            )

    def confirmation(self, outage: Outage) -> str:
        return f"Undone: {self.taken_back}. {outage}: {outage.get_status_display().lower()}."


class Correct(Amendment):
    name, title, is_routine = "correct", "Correct", False
    explanation = "The indices follow, and the history keeps the former values."
    statuses = (Status.SCHEDULED, *Outage.LIVE)
    on_networks_only = ("device",)
    started_at = MomentField("Start")
    ended_at = MomentField("End")
    device = NameField("Open device", "device")

    def prepare(self) -> None:
        totals = () if self.overview.steps else ("feeder", "substation", *TOTALS)
        self.fields |= forms.fields_for_model(Outage, ["reference", *totals, *MOMENTARY, "is_planned"])
        if self.outage.status not in Outage.COUNTED:
            del self.fields["ended_at"]
        if self.outage.status == Status.SCHEDULED:
            self.fields["started_at"] = MomentField("Start", is_ahead=True)
        super().prepare()


class CorrectStep(Action):
    name, title, service, is_routine = "correct-step", "Correct a step", lifecycle.correct_step, False
    step = forms.TypedChoiceField(coerce=int)
    at = MomentField("Supply was back at", if_empty="not yet: undo the step")

    @classmethod
    def applies_to(cls, overview: Overview) -> bool:
        return overview.outage.status in Outage.LIVE and any(step.ended_at for step in overview.steps)

    def prepare(self) -> None:
        self.fields["step"].choices = [  # type: ignore[attr-defined]
            (number, f"{number}: {step.how}")
            for number, step in enumerate(self.overview.steps, 1)
            if step.ended_at
        ]


class Merge(Action):
    name, title, service, is_routine = "merge", "Merge", lifecycle.merge, False
    explanation = "The other outage was part of this one, which takes all that is attached to it."
    statuses = Outage.LIVE
    other = forms.ModelChoiceField(
        Outage.objects.all(),
        label="Number of the other outage",
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "off"}),
        error_messages={"invalid_choice": "No outage has this number."},
    )
    preview: merge_preview.MergePreview | None = None

    def candidates(self) -> list[Outage]:
        return lifecycle.merge_candidates(self.outage)

    def perform(self, revision: int) -> Outage | None:
        """The page says which outage it has previewed, and any other is previewed first."""
        other = self.cleaned_data["other"]
        if self.data.get("previewed", str(other.pk)) == str(other.pk):
            return super().perform(revision)
        self.preview = merge_preview.preview(self.outage, other)
        return None


class Split(Action):
    name, title, service, is_routine = "split", "Split", lifecycle.split, False
    explanation = "Some of its loads become an outage of their own."
    device = NameField("Those beyond the device", "device")
    loads = NamesField("Or these loads", "load")

    @classmethod
    def applies_to(cls, overview: Overview) -> bool:
        return overview.outage.status in Outage.LIVE and len(overview.loads) > 1


class Reopen(Action):
    name, title, service, is_routine = "reopen", "Reopen", lifecycle.reopen, False
    explanation = "Undoes the last step of restoration, or the cancelling."
    statuses = (*Outage.COUNTED, Status.CANCELLED)


class Cancel(Action):
    name, title, service, is_routine = "cancel", "Cancel outage", lifecycle.cancel, False
    explanation = "It never happened, or the work is off. The record stays, and is not counted."
    statuses = (Status.SCHEDULED, *Outage.LIVE)
    reason = forms.CharField(required=False, max_length=NAME_LENGTH)


_ROUTINE = (Start, Confirm, Estimate, ConfirmLocation, Restore, Describe, AddNote, Close)
_RARE = (Undo, Correct, CorrectStep, Merge, Split, Reopen, Cancel)
ACTIONS = {action.name: action for action in (*_ROUTINE, *_RARE)}
