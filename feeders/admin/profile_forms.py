"""A GIS's profile as a form: what each layer holds, and the column, unit and codes of each field.

What the form cannot show, such as a sum of columns or a join, is kept for as long as it is not changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from urllib.parse import quote

from django import forms

from feeders.formats.gis import guessing
from feeders.formats.gis.column_guessing import MAX_CODES
from feeders.formats.gis.features import meaning_of
from feeders.formats.gis.layers import Layer
from feeders.formats.gis.plane import parse_crs
from feeders.formats.gis.preview import Upload, values_of
from feeders.formats.gis.profile import (
    Profile,
    Rule,
    Section,
    find_layers,
    profile_from,
    profile_text,
    recognise,
)
from feeders.formats.gis.reading import DEFAULT_SNAP_M, MAX_SNAP_M
from feeders.formats.gis.roles import ROLES, field_title
from foundation.admin.import_forms import ReadingForm, either
from foundation.errors import InputError
from foundation.intake import Field
from foundation.intake.preview import Preview
from foundation.models import Import
from foundation.services.imports import Importer

KEPT = "*"  # stands for a rule that is more than one column
EXAMPLES = 3
_UNITS = {
    "km": ("km", "m", "ft", "kft", "mi"),
    "kV": ("kV", "V"),
    "kVA": ("kVA", "MVA"),
    "kW": ("kW", "W", "MW"),
    "kWh": ("kWh", "MWh"),
    "per km": ("ohm/km", "ohm/m", "ohm/kft", "ohm/mi"),
}
_WITH_DEFAULT = ("kind", "phases", "control", "normally_open", "fused", "kv", "secondary_kv", "conductor")
_SOURCE_FIELDS = ("name", "kv", "bus", "longitude", "latitude")


class FieldRow(NamedTuple):
    title: str
    help: str
    column: forms.BoundField
    examples: str
    unit: forms.BoundField | None
    default: forms.BoundField | None
    codes: list[forms.BoundField]


@dataclass
class LayerCard:
    layer: Layer
    section: Section | None
    prefix: str
    role: forms.BoundField | None = None
    rows: list[FieldRow] = field(default_factory=list)  # of the fields that are read
    other_rows: list[FieldRow] = field(default_factory=list)
    skip: list[forms.BoundField] = field(default_factory=list)

    @property
    def filters(self) -> list[str]:
        tests = (("only where", self.section.keep), ("not where", self.section.skip)) if self.section else ()
        return [
            f"{wording} {column} is {' or '.join(codes)}"
            for wording, filters in tests
            for column, codes in filters.items()
            if self.layer.column(column)
        ]


class ProfileForm(ReadingForm):
    layout_template = "feeders/gis_profile.html"

    def __init__(self, importer: Importer, record: Import, shown: Preview, data: Any, upload: Upload) -> None:
        super().__init__(importer, record, shown, data)
        layers, earlier = upload.layers, _last_options(record, upload)
        self._stated = record.options.get("profile") or earlier.get("profile")
        self.is_as_last_time = bool(self._stated) and self._stated == earlier.get("profile")
        known = profile_from(self._stated) if self._stated else upload.profile or recognise(layers)
        self.is_guess, self.profile = known is None, known or guessing.guess_profile(layers)
        self.initial.setdefault("snap_m", earlier.get("snap_m", self.profile.snap_m or DEFAULT_SNAP_M))
        self._layers = layers
        del self.fields["mapping"]
        self.fields["parameter_master"].widget = forms.HiddenInput()
        self._add_settings()
        self._general = [name for name in self.fields if name != "parameter_master"]
        self.cards = [self._filled(card) for card in self._cards()]
        self._typed_source = next(
            (s for s in self.profile.sections if (s.role, s.layers) == ("sources", ())), None
        )
        is_wanted = self._typed_source or all(each.role != "sources" for each in self.profile.sections)
        self.source_fields = [self._add_source_field(name) for name in _SOURCE_FIELDS] if is_wanted else []

    def settings(self) -> list[forms.BoundField]:
        return [self[name] for name in self._general]

    @property
    def layer_groups(self) -> tuple[list[LayerCard], list[LayerCard]]:
        return [each for each in self.cards if each.section], [
            each for each in self.cards if not each.section
        ]

    @property
    def download_url(self) -> str:
        return f"data:application/toml;charset=utf-8,{quote(profile_text(self.profile))}"

    def options(self) -> dict[str, Any]:
        """A profile that nobody changed or saved is not written down, so that later files get their own."""
        options, edited = super().options(), self._edited()
        if edited != self.profile or (self.is_guess and self.cleaned_data.get("save_as")):
            options["profile"] = profile_text(edited)
        elif self._stated:
            options["profile"] = self._stated
        return options

    def clean_crs(self) -> str:
        try:
            parse_crs(self.cleaned_data["crs"], "")
        except InputError as error:
            raise forms.ValidationError("This is not known. Give its code, such as EPSG:32615.") from error
        return self.cleaned_data["crs"]

    def _add_settings(self) -> None:
        self.fields["snap_m"] = forms.FloatField(
            label="Snapping distance (m)",
            required=False,
            min_value=0,
            max_value=MAX_SNAP_M,
            help_text="What is drawn this close is connected.",
        )
        self.fields["crs"] = forms.CharField(
            label="Coordinate system",
            required=False,
            initial=self.profile.crs,
            help_text="Of layers that state none, such as EPSG:32615.",
        )
        self.fields["day_first"] = either("Order of dates", "Day first: 31/12", "Month first: 12/31")
        self.fields["save_as"].label = "Save this profile as"
        self.fields["save_as"].help_text = "To choose it for the next upload."
        self.order_fields(["parameter_name", "snap_m", "crs", "day_first", "decimal_comma", "encoding"])

    def _cards(self) -> Iterator[LayerCard]:
        pairs: list[tuple[Layer, Section | None]] = [
            (layer, section)
            for section in self.profile.sections
            for layer in find_layers(section.layers, self._layers)
        ]
        used = {layer for layer, _ in pairs}
        pairs += [(layer, None) for layer in self._layers if layer not in used]
        return (LayerCard(layer, section, f"layer{at}") for at, (layer, section) in enumerate(pairs))

    def _add(self, name: str, new: forms.Field) -> forms.BoundField:
        self.fields[name] = new
        new.widget.attrs["aria-label"] = new.label
        return self[name]

    def _choice(self, name: str, label: str, choices: Any, initial: object) -> forms.BoundField:
        return self._add(
            name, forms.ChoiceField(label=label, choices=choices, initial=initial, required=False)
        )

    def _filled(self, card: LayerCard) -> LayerCard:
        roles = [("", "Not read"), *((name, role.title) for name, role in ROLES.items())]
        role = card.section.role if card.section else ""
        card.role = self._choice(f"{card.prefix}_role", f"What {card.layer.name} holds", roles, role)
        for each in ROLES[role].fields.values() if card.section else ():
            assert card.section
            if not (card.layer.shape and each.name in ("x", "y", "longitude", "latitude")):
                rule = card.section.rules.get(each.name)
                (card.rows if rule else card.other_rows).append(self._row(card, each, rule or Rule()))
        if card.section:
            columns = [("", ""), *((name, name) for name in card.layer.columns)]
            card.skip = [
                self._choice(f"{card.prefix}_skip", "Leave out features whose column", columns, ""),
                self._add(f"{card.prefix}_skip_codes", forms.CharField(label="is one of", required=False)),
            ]
        return card

    def _row(self, card: LayerCard, target: Field, rule: Rule) -> FieldRow:
        name, title, layer = f"{card.prefix}_{target.name}", field_title(target), card.layer
        column = next(filter(None, map(layer.column, rule.columns)), "")
        choices = [("", "(none)"), *((each, each) for each in layer.columns)]
        if is_kept := not column and bool(rule.sum or rule.template or rule.columns):
            choices.append((KEPT, f"Sum of {rule.sum}" if rule.sum else rule.template or rule.columns[0]))
        values, meanings = values_of(layer, column) if column else [], _meanings(target)
        unit = default = None
        if units := _UNITS.get("per km" if target.name.endswith("_per_km") else target.unit):
            offered = [(each, each) for each in dict.fromkeys([*units, rule.unit or units[0]])]
            unit = self._choice(f"{name}_unit", f"Unit of {title}", offered, rule.unit or units[0])
        if target.name in _WITH_DEFAULT:
            default = self._add(f"{name}_default", _value_field(target, f"{title}, if not given", rule.value))
        codes = [
            self._choice(
                f"{name}_code{at}", code, [("", "Not known"), *meanings], _key(meaning_of(code, rule, target))
            )
            for at, code in enumerate(values if meanings and len(values) <= MAX_CODES else ())
        ]
        is_personal = (
            card.section and card.section.role == "customers" and target.name in ("name", "phone", "address")
        )
        examples = "" if codes or is_personal else ", ".join(each[:20] for each in values[:EXAMPLES])
        select = self._choice(f"{name}_column", title, choices, KEPT if is_kept else column)
        return FieldRow(title, target.help, select, examples, unit, default, codes)

    def _add_source_field(self, name: str) -> forms.BoundField:
        rule = self._typed_source.rules.get(name) if self._typed_source else None
        target = ROLES["sources"].fields[name]
        return self._add(f"source_{name}", _value_field(target, field_title(target), rule and rule.value))

    def _edited(self) -> Profile:
        given, changed = self.cleaned_data, {name for name in self.changed_data if name in self.data}
        profile = replace(self.profile, crs=given.get("crs") or None) if "crs" in changed else self.profile
        if not any(name.startswith(("layer", "source_")) for name in changed):
            return profile
        sections = [section for card in self.cards if (section := self._section(card, changed))]
        sections += [
            each for each in self.profile.sections if not each.layers and each is not self._typed_source
        ]
        typed = {name: given.get(f"source_{name}") for name in _SOURCE_FIELDS}
        if typed["bus"] or typed["longitude"] is not None:
            rules = {name: Rule(value=value) for name, value in typed.items() if value not in (None, "")}
            sections.append(Section("sources", (), rules))
        title = self.profile.title and f"{self.profile.title.removesuffix(', changed')}, changed"
        return replace(profile, sections=tuple(sections), title=title, recognised_by=())

    def _section(self, card: LayerCard, changed: set[str]) -> Section | None:
        given, section = self.cleaned_data, card.section
        if f"{card.prefix}_role" in changed:
            role = given.get(f"{card.prefix}_role")
            return guessing.guess_section(card.layer, role, self._layers) if role else None
        if section is None:
            return None
        rules = {
            name: rule
            for name, target in ROLES[section.role].fields.items()
            if (rule := self._rule(f"{card.prefix}_{name}", target, section.rules.get(name, Rule()), changed))
            != Rule()
        }
        skip = dict(section.skip)
        if column := given.get(f"{card.prefix}_skip"):
            skip[column] = tuple(filter(None, map(str.strip, given[f"{card.prefix}_skip_codes"].split(","))))
        if len(find_layers(section.layers, self._layers)) > 1:
            section = replace(section, layers=(card.layer.label,))
        return replace(section, rules=rules, skip={column: codes for column, codes in skip.items() if codes})

    def _rule(self, name: str, target: Field, rule: Rule, changed: set[str]) -> Rule:
        given = self.cleaned_data
        if f"{name}_column" in changed and (column := given.get(f"{name}_column")) != KEPT:
            rule = Rule((column,) if column else (), unit=rule.unit if column else "", value=rule.value)
        else:
            chosen = [each for each in changed if each.startswith(f"{name}_code")]
            codes = {str(self.fields[each].label): _value(target, given.get(each)) for each in sorted(chosen)}
            rule = replace(rule, codes={**rule.codes, **codes})
        if f"{name}_unit" in changed:
            rule = replace(rule, unit=given.get(f"{name}_unit", ""))
        if f"{name}_default" in changed:
            value = _value(target, given.get(f"{name}_default"))
            rule = replace(rule, value=None if value == "" else value)
        return rule


def _last_options(record: Import, upload: Upload) -> dict[str, Any]:
    """Return how the network's last import was read, if its profile finds lines in this upload too."""
    done = Import.objects.filter(importer=record.importer, status=Import.Status.IMPORTED)
    last = done.filter(parameters__name__iexact=record.parameters.get("name", "")).values("options").first()
    options = last["options"] if last and not upload.profile else {}
    if options.get("profile"):
        lines = (each for each in profile_from(options["profile"]).sections if each.role == "branches")
        return options if any(find_layers(each.layers, upload.layers) for each in lines) else {}
    return options


def _meanings(target: Field) -> list[tuple[str, str]]:
    if target.kind == "boolean":
        return [("true", "Yes"), ("false", "No")]
    choices: Sequence[str] | Mapping[str, Any] = target.choices
    return [(each, each if each.isupper() else each.replace("_", " ").capitalize()) for each in choices]


def _key(meaning: object) -> str:
    return "" if meaning is None else str(meaning).lower() if isinstance(meaning, bool) else str(meaning)


def _value(target: Field, given: Any) -> Any:
    return given == "true" if target.kind == "boolean" and given else "" if given is None else given


def _value_field(target: Field, label: str, value: Any) -> forms.Field:
    if meanings := _meanings(target):
        return forms.ChoiceField(
            label=label, choices=[("", ""), *meanings], initial=_key(value), required=False
        )
    if target.kind == "number":
        limits: dict[str, Any] = {"min_value": target.above if target.minimum is None else target.minimum}
        return forms.FloatField(label=label, initial=value, required=False, **limits)
    return forms.CharField(label=label, initial=value, required=False, max_length=target.max_length)
