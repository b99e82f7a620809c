"""A profile for a GIS that has none, from the names of its layers and columns, and that profile in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from feeders.formats.columns import TABLES
from feeders.formats.gis.features import texts_of
from feeders.formats.gis.layers import SHAPEFILE_NAME_LENGTH, Layer
from feeders.formats.gis.profile import Profile, Rule, Section, find_layers
from feeders.formats.gis.roles import ROLES
from feeders.formats.tables import table_named
from foundation.errors import InputError
from foundation.intake import Field, units
from foundation.intake.headers import Column, Matcher, key, words

SAMPLE_ROWS = 5000
# The order in which a name such as "Transformer fuses" or "Load switches" is tried.
_POINT_ROLES = (
    *("devices", "regulators", "capacitors", "transformers", "sources"),
    *("customers", "generators", "loads", "poles", "buses"),
)
_LOW_VOLTAGE = {"sec", "secondary", "lv", "low", "service", "drop", "streetlight", "lighting", "transmission"}
_UNDERGROUND = {"ug", "underground", "cable"}
_DEVICE_KINDS = {
    "*reclos*": "recloser",
    "*breaker*": "breaker",
    "*sectionali*": "sectionalizer",
    "fuse*sav*": "fuse_saving",
    "*fus*": "fuse",
    "*cutout*": "fuse",
    "*switch*": "switch",
}
_LINE_KINDS = {"*under*": "cable", "*over*": "line", "u": "cable", "o": "line"}
_STATE_HEADERS = (
    "normal state",
    "normal status",
    "normal position",
    "norm state",
    "norm status",
    "state",
    "status",
)
_STATES = {"open*": True, "normally open": True, "no": True, "n/o": True, "o": True}
_STATES |= {"close*": False, "normally closed": False, "nc": False, "n/c": False, "c": False}
_ESRI_PHASES = {"1": "C", "2": "B", "3": "BC", "4": "A", "5": "AC", "6": "AB", "7": "ABC"}


def guess_profile(layers: Sequence[Layer]) -> Profile:
    roles = {layer: role for layer in layers if layer.count and (role := guess_role(layer))}
    if "branches" not in roles.values():
        lines = [layer for layer in layers if layer.shape == "line" and layer.count and layer not in roles]
        roles |= dict.fromkeys(lines if len(lines) == 1 else [], "branches")
    if any(key(layer.name) == "branches" for layer in roles):  # the tables' layout, among other layers
        named = {role for layer, role in roles.items() if key(layer.name) == role}
        roles = {layer: role for layer, role in roles.items() if role not in named or key(layer.name) == role}
    return Profile(tuple(guess_section(layer, role, layers) for layer, role in roles.items()))


def guess_role(layer: Layer) -> str | None:
    if key(layer.name) in ROLES and (key(layer.name) != "conductors" or not layer.shape):
        return key(layer.name)
    if table := table_named(layer.name):
        return table
    name = _stems(layer.name)
    if layer.shape == "line":
        if name & _LOW_VOLTAGE:
            return None
        candidates: Sequence[str] = ("devices", "branches")
    elif layer.shape == "polygon":
        candidates = ("sources",)
    elif not layer.shape and "from_bus" in _match(layer, "branches"):
        candidates = (*_POINT_ROLES[:4], "branches")
    else:
        candidates = _POINT_ROLES if layer.shape else (*_POINT_ROLES, "conductors")
    return next((role for role in candidates if name.intersection(ROLES[role].words)), None)


def guess_section(layer: Layer, role: str, layers: Sequence[Layer]) -> Section:
    fields, rules = ROLES[role].fields, {}
    for name, column in _match(layer, role).items():
        unit = _unit(column, fields[name])
        is_vague = name == "length_km" and layer.shape and not unit and key(column.header) != key(name)
        if not is_vague and not (layer.shape and name in ("x", "y", "latitude", "longitude")):
            rules[name] = Rule((column.header,), unit=unit)
    for name in ("kv", "secondary_kv"):
        if name in rules and not rules[name].unit and _are_volts(_sample(layer, rules[name].columns[0])):
            rules[name] = replace(rules[name], unit="V")
    if "phases" in rules and key(rules["phases"].columns[0]).startswith("phasedesi"):
        rules["phases"] = replace(rules["phases"], codes=_ESRI_PHASES)
    if role == "devices":
        rules |= _kind(
            layer, rules, fields["kind"], _DEVICE_KINDS, Rule(codes=_DEVICE_KINDS).decode(layer.name)
        )
        rules |= {} if "normally_open" in rules else _normal_state(layer)
    elif role == "branches":
        rules |= _kind(
            layer, rules, fields["kind"], _LINE_KINDS, "cable" if _stems(layer.name) & _UNDERGROUND else None
        )
    is_unique = find_layers([layer.name], layers) == [layer]
    return Section(role, (layer.name if is_unique else layer.label,), rules)


def with_mapping(profile: Profile, mapping: Mapping[str, str], layers: Sequence[Layer]) -> Profile:
    """Return the profile with the columns that `--map [role.]field=Header` names."""
    sections = list(profile.sections)
    for name, header in mapping.items():
        prefix, _, field = name.rpartition(".")
        concerned = [
            at
            for at, each in enumerate(sections)
            if field in ROLES[each.role].fields and prefix in ("", each.role, *each.layers)
            if not header or any(layer.column(header) for layer in find_layers(each.layers, layers))
        ]
        if not concerned:
            raise InputError(f"no layer has both a field {name!r} and a column {header!r} to map it to")
        for at in concerned:
            rules = {each: rule for each, rule in sections[at].rules.items() if each != field}
            if header:
                unit = _unit(Column(0, header), ROLES[sections[at].role].fields[field])
                rules[field] = Rule((header,), unit=unit)
            sections[at] = replace(sections[at], rules=rules)
    return replace(profile, sections=tuple(sections))


def describe_guess(profile: Profile, layers: Sequence[Layer]) -> Iterator[str]:
    """Yield a sentence for each layer, but for those that are named and headed as the tables are."""
    used = set()
    for section in profile.sections:
        used.update(find_layers(section.layers, layers))
        readings = [
            f"{name.replace('_', ' ')} from {rule.columns[0]}" if rule.columns else f"each a {rule.value}"
            for name, rule in section.rules.items()
            if not rule.columns or not key(name).startswith(key(rule.columns[0]))
        ]
        if readings or key(section.layers[0]) not in (*TABLES, "customers"):
            title = ROLES[section.role].title.lower()
            yield f"Guessed: {section.layers[0]} holds {title}{': ' * bool(readings)}{', '.join(readings)}."
    if unused := [layer.name for layer in layers if layer.count and layer not in used]:
        yield f"Layers that are not read: {', '.join(unused)}. To read them, give --profile."


def _stems(name: str) -> set[str]:
    """Return the words of a name such as "PriOHLineSegments", with and without plural endings."""
    parts = words(name.replace("UG", " UG ").replace("OH", " OH "))
    whole = [*parts, *map("".join, pairwise(parts))]
    return {word.rstrip("0123456789").removesuffix(ending) for word in whole for ending in ("", "s", "es")}


def _match(layer: Layer, role: str) -> dict[str, Column]:
    fields = [
        replace(each, aliases=(*each.aliases, *_cut_short([each.name, *each.aliases])))
        for each in ROLES[role].fields.values()
    ]
    return Matcher(fields, {}).match(layer.columns).columns


def _cut_short(names: Sequence[str]) -> Iterator[str]:
    for name in names:
        for spelling in (name.replace(" ", "_"), name.replace(" ", "")):
            if len(spelling) > SHAPEFILE_NAME_LENGTH:
                yield spelling[:SHAPEFILE_NAME_LENGTH]


def _unit(column: Column, field: Field) -> str:
    """Return the unit that ends a header such as "length_ft", unless it is the field's name."""
    last = words(column.header)[-1:]
    if (
        last
        and field.unit
        and key(column.header) != key(field.name)
        and units.conversion(last[0], field.unit)
    ):
        return last[0]
    return ""


def _sample(layer: Layer, column: str) -> set[str]:
    return set(texts_of(layer.read([column], SAMPLE_ROWS).columns[column])) - {""}


def _are_volts(texts: set[str]) -> bool:
    return (
        any(text.replace(".", "", 1).isdecimal() and float(text) >= 100 for text in texts)
        and not any(text.replace(".", "", 1).isdecimal() and 0 < float(text) < 100 for text in texts)
        and not texts <= {"110", "115", "132", "138"}
    )


def _kind(
    layer: Layer, rules: Mapping[str, Rule], field: Field, patterns: Mapping[str, str], by_name: object
) -> dict[str, Rule]:
    """Return the rule for the kind: by a column whose values are kinds, and else by the layer's name."""
    default = by_name if isinstance(by_name, str) else None
    if "kind" in rules:
        assert isinstance(field.choices, Mapping)
        known = {key(word) for choice, others in field.choices.items() for word in (choice, *others)}
        values = _sample(layer, rules["kind"].columns[0])
        codes = {each: Rule(codes=patterns).decode(each) for each in sorted(values) if key(each) not in known}
        if default is None or any(codes.values()) or len(codes) < len(values):
            found = {code: meaning for code, meaning in codes.items() if meaning}
            return {"kind": replace(rules["kind"], codes=found, value=default)}
    return {"kind": Rule(value=default)} if default else {}


def _normal_state(layer: Layer) -> dict[str, Rule]:
    for column in filter(None, map(layer.column, _STATE_HEADERS)):
        codes = {each: Rule(codes=_STATES).decode(each) for each in sorted(_sample(layer, column))}
        if found := {code: is_open for code, is_open in codes.items() if is_open is not None}:
            return {"normally_open": Rule((column,), codes=found)}
    return {}
