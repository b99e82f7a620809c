"""The rules for one layer, from the names of its columns and a sample of their values."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from feeders.formats.gis import conductors
from feeders.formats.gis.features import meaning_of, texts_of
from feeders.formats.gis.layers import SHAPEFILE_NAME_LENGTH, Layer
from feeders.formats.gis.profile import Rule, Scalar, matches
from feeders.formats.gis.roles import ROLES
from foundation.intake import Field, units
from foundation.intake.headers import Column, Matcher, key, words

SAMPLE_ROWS = 5000
MAX_CODES = 40  # a column with more values holds no codes
MIN_VOLTS = 200  # no distribution line has so many kV

_DEVICE_KINDS = {
    "recloser": "*reclos* *religador* *reconectador* rec rcl acr",
    "breaker": "*breaker* *disjuntor* bkr brk cb",
    "sectionalizer": "*sectionali*",
    "fuse_saving": "fuse*sav*",
    "fuse": "*fus[ei]* *cutout* *dropout* fu",
    "switch": "*switch* *disconnect* *isolator* sw lbs abs goab",
}
_LINE_KINDS = {"cable": "*underg* *subterr* u", "line": "*overh* *aerial* *a[eé]re* o"}
_STATES = {True: "open* norm*open n/o n.o. no o", False: "close* norm*closed n/c n.c. nc c"}
_ESRI_PHASES = {"1": "C", "2": "B", "3": "BC", "4": "A", "5": "AC", "6": "AB", "7": "ABC"}
_COLOUR_PHASES = {"RWB": "ABC", "RYB": "ABC", "RW": "AB", "RY": "AB", "WB": "BC", "YB": "BC", "RB": "AC"}
_COLOUR_PHASES |= {"R": "A", "W": "B", "Y": "B", "B": "C"}
_ROW_NUMBERS = ("objectid", "fid")


def guess_rules(layer: Layer, role: str, is_underground: bool) -> dict[str, Rule]:
    fields, rules = ROLES[role].fields, {}
    for name, column in match_columns(layer, role).items():
        unit = unit_in(column.header, fields[name])
        # A drawn line is measured, rather than its length read in a unit that nobody stated.
        is_vague = name == "length_km" and not unit and key(column.header) != key(name)
        if not (layer.shape and (is_vague or name in ("x", "y", "latitude", "longitude"))):
            rules[name] = Rule((column.header,), unit=unit)
    for name in {"kv", "secondary_kv"} & rules.keys():
        if not rules[name].unit and _are_volts(_sample(layer, rules[name].columns[0])):
            rules[name] = replace(rules[name], unit="V")
    if "name" in rules and key(rules["name"].columns[0]) in _ROW_NUMBERS:  # which every layer counts from 1
        rules["name"] = Rule(template=f"{'_'.join(words(layer.name))}_{{{rules['name'].columns[0]}}}")
    if "phases" in fields:
        rules |= _phases(layer, rules, fields["phases"])
    if role == "devices":
        rules |= _kind(layer, rules, fields["kind"], _DEVICE_KINDS, _by_pattern(layer.name, _DEVICE_KINDS))
        rules |= {} if "normally_open" in rules else _normal_state(layer)
    elif role == "branches":
        rules |= _kind(layer, rules, fields["kind"], _LINE_KINDS, "cable" if is_underground else None)
        rules |= {} if "conductor" in rules else _conductor(layer)
    return {name: rules[name] for name in fields if name in rules and rules[name] != Rule()}


def match_columns(layer: Layer, role: str) -> dict[str, Column]:
    """Match by the headers. A "name" that many features share gives way to the next best id."""
    fields = [
        replace(each, aliases=(*each.aliases, *_cut_short([each.name, *each.aliases])))
        for each in ROLES[role].fields.values()
    ]
    matcher = Matcher(fields, {})
    found = matcher.match(layer.columns).columns
    if "name" in found and role not in ("customers", key(layer.name)):
        header = found["name"].header
        if len(_sample(layer, header)) < min(layer.count, MAX_CODES) / 2:
            others = matcher.match([each for each in layer.columns if each != header]).columns
            return others if "name" in others else found
    return found


def unit_in(header: str, field: Field) -> str:
    """Return the unit that ends a header such as "length_ft", unless that is the field's own name."""
    last = "".join(words(header)[-1:])
    is_unit = field.unit and key(header) != key(field.name) and units.conversion(last, field.unit)
    return last if is_unit else ""


def _cut_short(names: Sequence[str]) -> Iterator[str]:
    for name in names:
        for spelling in (name.replace(" ", "_"), name.replace(" ", "")):
            if len(spelling) > SHAPEFILE_NAME_LENGTH:
                yield spelling[:SHAPEFILE_NAME_LENGTH]


def _sample(layer: Layer, column: str) -> list[str]:
    return sorted(set(texts_of(layer.read([column], SAMPLE_ROWS).columns[column])) - {""})


def _columns_like(layer: Layer, pattern: str) -> list[str]:
    return [each for each in layer.columns if re.search(pattern, key(each))]


def _mostly(values: Sequence[str], fits: Callable[[str], object]) -> bool:
    return sum(bool(fits(each)) for each in values) > len(values) / 2


def _by_pattern(text: str, patterns: Mapping[Any, str]) -> Scalar | None:
    return next((meaning for meaning, own in patterns.items() if matches(text, own.split())), None)


def _are_volts(values: Sequence[str]) -> bool:
    return _mostly(values, lambda text: text.replace(".", "", 1).isdecimal() and float(text) >= MIN_VOLTS)


def _phases(layer: Layer, rules: Mapping[str, Rule], field: Field) -> dict[str, Rule]:
    """Return the rule for a column of letters, of Esri's codes or of colours. A count of phases is no use."""
    for column in rules["phases"].columns if "phases" in rules else _columns_like(layer, "pha?s|fas"):
        values = _sample(layer, column)
        is_esri = key(column).startswith("phasedesi") or {"4", "7"} <= set(values) <= set(_ESRI_PHASES)
        is_by_colour = any(
            set(each.upper()) & set("RWY") and each.upper() in _COLOUR_PHASES for each in values
        )
        codes = _ESRI_PHASES if is_esri else _COLOUR_PHASES if is_by_colour else {}
        rule = Rule((column,), codes=codes)
        if "phases" in rules or _mostly(values, partial(meaning_of, rule=rule, target=field)):
            return {"phases": rule}
    return {}


def _kind(
    layer: Layer, rules: Mapping[str, Rule], field: Field, patterns: Mapping[str, str], by_name: Scalar | None
) -> dict[str, Rule]:
    """Return the rule for the kind: by a column whose values are kinds, and else by the layer's name."""
    stated = rules["kind"].columns if "kind" in rules else ()
    for column in (*stated, *_columns_like(layer, "type|kind|class|tipo|constr|ohug|placement")):
        values = _sample(layer, column)
        others = [each for each in values if not meaning_of(each, Rule(), field)]
        codes = {each: meaning for each in others if (meaning := _by_pattern(each, patterns))}
        if len(values) <= MAX_CODES and (codes or len(others) < len(values)):
            return {"kind": Rule((column,), codes=codes, value=by_name)}
    is_ours = stated and not by_name and field is ROLES["devices"].fields["kind"]
    return {"kind": Rule(stated) if is_ours else Rule(value=by_name)}


def _normal_state(layer: Layer) -> dict[str, Rule]:
    for column in (*_columns_like(layer, "^norm"), *_columns_like(layer, "^(stat(e|us)|position|.*open)$")):
        values = _sample(layer, column)
        if "open" in key(column):
            return {"normally_open": Rule((column,))}
        if key(column).startswith("normalpos") and set(values) <= {"0", "1"}:  # Esri's, in which 1 is closed
            return {"normally_open": Rule((column,), codes={"0": True, "1": False})}
        if codes := {each: state for each in values if (state := _by_pattern(each, _STATES)) is not None}:
            return {"normally_open": Rule((column,), codes=codes)}
    return {}


def _conductor(layer: Layer) -> dict[str, Rule]:
    for column in _columns_like(layer, "cond|wire|cable|size|calibre|bitola"):
        if _mostly(_sample(layer, column), lambda text: conductors.estimate(text, "line", 60).is_recognised):
            return {"conductor": Rule((column,))}
    return {}
