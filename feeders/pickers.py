"""Form fields whose elements are picked from a search or on the map. They hold the names."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django import forms
from django.forms.utils import flatatt
from django.templatetags.static import static
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString

MAX_SUGGESTED = 30


class ElementPicker(forms.TextInput):
    """Offers the elements of those kinds: device, branch, bus, load, source, generator or ied.

    They are of `network`, an id, or else of the one that the form's field `network_field` shows.
    `suggested` are offered before anything is typed. With `many`, commas separate the names.
    `kind_by` is a field beside this one, with the kind that each of its values calls for.
    """

    def __init__(
        self,
        *kinds: str,
        many: bool = False,
        network: int | None = None,
        network_field: str = "network",
        suggested: Sequence[str] = (),
        kind_by: tuple[str, Mapping[str, str]] | None = None,
        attrs: dict[str, Any] | None = None,
    ) -> None:
        super().__init__({"autocomplete": "off", "placeholder": "Search", **(attrs or {})})
        self.kinds, self.many, self.suggested, self.kind_by = kinds, many, suggested, kind_by
        self.network, self.network_field = network, network_field

    def format_value(self, value: Any) -> str | None:
        return super().format_value(joined(value) if isinstance(value, list | tuple) else value)

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        settings = {
            "api": reverse("api:network-list"),
            "kinds": " ".join(self.kinds),
            "network": self.network,
            "network-field": self.network_field,
            "suggested": joined(self.suggested[:MAX_SUGGESTED]),
            "kind-by": self.kind_by and json.dumps(self.kind_by),
            "many": self.many,
        }
        return format_html(
            '<fw-picker{}>{}</fw-picker><script type="module" src="{}"></script>',
            flatatt({key: setting for key, setting in settings.items() if setting}),
            super().render(name, value, attrs, renderer),
            static("feeders/map/picker.js"),
        )


class ElementLines(ElementPicker):
    """A box of several lines, to which each pick adds one."""

    template_name = forms.Textarea.template_name


class NameField(forms.CharField):
    """The name of one element."""

    is_many = False

    def __init__(self, label: str | None, *kinds: str, required: bool = False, **options: Any) -> None:
        widget = ElementPicker(*kinds, many=self.is_many)
        super().__init__(label=label, required=required, widget=widget, **options)


class NamesField(NameField):
    """The names of any number of elements."""

    is_many = True

    def clean(self, value: Any) -> list[str]:
        return split(super().clean(value))


def pick_from(form: forms.BaseForm, network: int | None, **suggested: Sequence[str]) -> None:
    """Point the form's pickers at that network, and give them names to suggest, by kind of element."""
    for field in form.fields.values():
        if isinstance(picker := field.widget, ElementPicker):
            picker.network, picker.suggested = network, suggested.get(picker.kinds[0], ())


def split(text: str) -> list[str]:
    """Return the names between the commas. One that holds a comma stands in double quotes."""
    try:
        names = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    except csv.Error:
        raise forms.ValidationError("That is too long for a name.") from None
    return [name.strip() for name in names if name.strip()]


def joined(names: Iterable[object]) -> str:
    """Return the text that `split` reads."""
    texts = map(str, names)
    return ", ".join('"' + t.replace('"', '""') + '"' if "," in t or t.startswith('"') else t for t in texts)
