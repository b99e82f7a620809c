"""The forms of an import, built from what its importer declares."""

import re
from collections.abc import Callable
from typing import Any

from django import forms

from foundation.errors import InputError
from foundation.intake.headers import slots
from foundation.intake.preview import Preview
from foundation.models import Import, SavedMapping
from foundation.services import mappings
from foundation.services.imports import Importer, Parameter

_ADVICE = {  # the command line's flags, as the form below words them
    r"give --day-first or --month-first": "choose the order of dates below",
    r"give --decimal-point or --decimal-comma": "choose the decimal mark below",
    r"give --encoding": "give the encoding below",
    r"(choose one with|see) --sheet": "choose the sheet below",
    r"give a larger --snap-m": "give a larger snapping distance below",
    r"(name it|name the one that holds them) with --profile|give --profile": "choose the layers below",
    r"name the system in a profile": "give the coordinate system below",
    r"choose one with --master": "name one as the master below",
    r'(give|name it with) --map ".*"': "choose its column below",
}
_FIELD_TYPES = {
    str: forms.CharField,
    int: forms.IntegerField,
    float: forms.FloatField,
    bool: forms.BooleanField,
}


def for_the_page(message: object) -> str:
    text = str(message)
    for flags, wording in _ADVICE.items():
        text = re.sub(flags, wording, text)
    return text


def either(label: str, yes: str, no: str) -> forms.Field:
    choices = [("unknown", "Infer from the files"), ("true", yes), ("false", no)]
    field = forms.NullBooleanField(label=label, required=False)
    field.widget.choices = choices
    return field


def _parameter_field(parameter: Parameter) -> forms.Field:
    common: dict[str, Any] = {"required": parameter.required, "initial": parameter.default}
    common["help_text"] = parameter.help and f"{parameter.help[0].upper()}{parameter.help[1:]}."
    if parameter.choices is None:
        return _FIELD_TYPES[parameter.type](**common)
    choices = [(name, name) for name in parameter.choices()]
    return forms.ChoiceField(
        choices=choices if parameter.required and len(choices) == 1 else [("", ""), *choices], **common
    )


class SeveralFilesInput(forms.FileInput):
    allow_multiple_selected = True


class SeveralFilesField(forms.FileField):
    widget = SeveralFilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(file, initial) for file in data or [None]]


class ParametersForm(forms.Form):
    def __init__(self, importer: Importer, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""
        self.importer = importer
        for parameter in importer.parameters:
            self.fields[f"parameter_{parameter.name}"] = field = _parameter_field(parameter)
            field.label = parameter.name.replace("_", " ").capitalize()

    def parameters(self) -> dict[str, Any]:
        given = {
            each.name: self.cleaned_data.get(f"parameter_{each.name}") for each in self.importer.parameters
        }
        return {name: value for name, value in given.items() if value not in (None, "")}


class UploadForm(ParametersForm):
    upload = SeveralFilesField(label="Files", help_text="One or several.")

    def __init__(self, importer: Importer, *args: Any, **kwargs: Any) -> None:
        super().__init__(importer, *args, **kwargs)
        for each in importer.parameters:
            if each.is_asked_later:
                del self.fields[f"parameter_{each.name}"]
        if names := list(SavedMapping.objects.filter(importer=importer.name).values_list("name", flat=True)):
            choices = [("", "Guess from the headers"), *((name, name) for name in names)]
            self.fields["saved_mapping"] = forms.ChoiceField(choices=choices, required=False)


class ReadingForm(ParametersForm):
    """How the uploaded files are to be read: a column for each field, and what cannot be inferred."""

    layout_template = ""  # what a subclass shows above the options

    def __init__(self, importer: Importer, record: Import, shown: Preview, data: Any = None) -> None:
        self._options, self._shown = record.options, shown
        initial = {
            **{f"parameter_{name}": value for name, value in record.parameters.items()},
            **{f"column_{slot}": header for slot, header in shown.mapping.items()},
            **record.options,
            "mapping": "\n".join(map("=".join, record.options.get("mapping", {}).items())),
        }
        super().__init__(importer, data, initial=initial)
        if len(shown.sheets) > 1:
            sheets = [("", "The one that fits"), *((sheet, sheet) for sheet in shown.sheets)]
            self.fields["sheet"] = forms.ChoiceField(choices=sheets, required=False)
        if any(each.kind in ("date", "datetime") for each in importer.fields):
            self.fields["day_first"] = either("Order of dates", "Day first: 31/12", "Month first: 12/31")
            self.fields["time_zone"] = forms.CharField(required=False, help_text="If not the utility's.")
        self.fields["decimal_comma"] = either("Decimal mark", "Comma: 1.234,5", "Point: 1,234.5")
        self.fields["encoding"] = forms.CharField(required=False, help_text="If not Unicode or cp1252.")
        if not importer.fields:
            self.fields["mapping"] = forms.CharField(
                label="Unrecognised headers",
                required=False,
                widget=forms.Textarea({"rows": 2}),
                help_text="One table.field=Header a line.",
            )
        self.fields["save_as"] = forms.CharField(
            label="Save this mapping as", required=False, max_length=mappings.NAME_LENGTH
        )
        self._add_columns()

    def _add_columns(self) -> None:
        examples = self._shown.examples
        headers = [("", "(none)"), *((header, header) for header in examples)]
        for slot, each in slots(self.importer.fields).items() if examples else ():
            label = each.name.replace("_", " ").capitalize() + (" *" if each.required else "")
            example = examples.get(self._shown.mapping.get(slot, ""), "")[:40]
            self.fields[f"column_{slot}"] = forms.ChoiceField(
                label=label if slot == each.name else f"{label.removesuffix(' *')} time, if apart",
                choices=headers,
                required=False,
                help_text=example,
            )

    def columns(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("column_")]

    def settings(self) -> list[forms.BoundField]:
        return [field for field in self if not field.name.startswith("column_")]

    def options(self) -> dict[str, Any]:
        given = self.cleaned_data
        mapping = mappings.parse_pairs(filter(str.strip, given.get("mapping", "").splitlines()))
        has_same_headers = all(
            (given.get(name) or None) == self._options.get(name) for name in ("sheet", "encoding")
        )
        for slot in slots(self.importer.fields) if has_same_headers else ():
            header = given.get(f"column_{slot}", "")
            # "(none)" is a choice only where there was a column to turn down.
            if header or slot in self._shown.mapping or self._options.get("mapping", {}).get(slot) == "":
                mapping[slot] = header
        return mappings.combine(self.importer.name, None, {**given, "mapping": mapping})

    def clean(self) -> None:
        try:
            mappings.read_options(self.options())
        except InputError as error:
            raise forms.ValidationError(str(error)) from error


# What makes the form instead, by importer, for files that are more than one table.
READING_FORMS: dict[str, Callable[[Importer, Import, Preview, Any], ReadingForm]] = {}
