"""A profile for a GIS that has none, from the names of its layers and columns, and that profile in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from feeders.formats.gis.column_guessing import guess_rules, match_columns, unit_in
from feeders.formats.gis.layers import Layer
from feeders.formats.gis.profile import Profile, Rule, Section, find_layers
from feeders.formats.gis.roles import ROLES, field_title
from feeders.formats.tables import table_named
from foundation.errors import InputError
from foundation.intake.headers import key, words

# The order in which a name such as "Transformer fuses" or "Load switches" is tried.
_POINT_ROLES = (
    *("devices", "regulators", "capacitors", "transformers", "sources"),
    *("customers", "generators", "loads", "poles", "buses"),
)
_LOW_VOLTAGE = {"sec", "secondary", "lv", "low", "service", "drop", "bt", "baja", "baixa", "transmission"}
_UNDERGROUND = {"ug", "underground", "cable"}


def guess_profile(layers: Sequence[Layer]) -> Profile:
    roles = {layer: role for layer in layers if layer.count and (role := guess_role(layer))}
    if "branches" not in roles.values():
        lines = [layer for layer in layers if layer.shape == "line" and layer.count and layer not in roles]
        lines = [layer for layer in lines if not _stems(layer.name) & _LOW_VOLTAGE] or lines
        roles |= dict.fromkeys(lines if len(lines) == 1 else [], "branches")
    if any(key(layer.name) == "branches" for layer in roles):  # the tables' layout, among other layers
        named = {role for layer, role in roles.items() if key(layer.name) == role}
        roles = {layer: role for layer, role in roles.items() if role not in named or key(layer.name) == role}
    in_order = sorted(roles, key=lambda layer: (list(ROLES).index(roles[layer]), layer.label))
    return Profile(tuple(guess_section(layer, roles[layer], layers) for layer in in_order))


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
    elif not layer.shape and "from_bus" in match_columns(layer, "branches"):
        candidates = (*_POINT_ROLES[:4], "branches")
    else:
        candidates = _POINT_ROLES if layer.shape else (*_POINT_ROLES, "conductors")
    if name & _LOW_VOLTAGE and name.intersection(ROLES["devices"].words):
        return None
    if "secondary" in name and name.intersection(ROLES["sources"].words):
        return "transformers"  # as Europe calls them
    return next((role for role in candidates if name.intersection(ROLES[role].words)), None)


def guess_section(layer: Layer, role: str, layers: Sequence[Layer]) -> Section:
    rules = guess_rules(layer, role, is_underground=bool(_stems(layer.name) & _UNDERGROUND))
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
                unit = unit_in(header, ROLES[sections[at].role].fields[field])
                rules[field] = Rule((header,), unit=unit)
            sections[at] = replace(sections[at], rules=rules)
    return replace(profile, sections=tuple(sections))


def describe_guess(profile: Profile, layers: Sequence[Layer]) -> Iterator[str]:
    """Yield a sentence for each layer, but for those that are named and headed as the tables are."""
    used = set()
    for section in profile.sections:
        used.update(find_layers(section.layers, layers))
        fields = ROLES[section.role].fields
        readings = [
            f"{field_title(fields[name]).lower()} from {rule.columns[0]}"
            if rule.columns
            else f"each a {rule.value}"
            for name, rule in section.rules.items()
            if (rule.columns and not key(name).startswith(key(rule.columns[0])))
            or not (rule.columns or rule.template)
        ]
        if readings or key(section.layers[0]) not in ROLES:
            title = ROLES[section.role].title.lower()
            yield f"Guessed: {section.layers[0]} holds {title}{': ' * bool(readings)}{', '.join(readings)}."
    if unused := [layer.name for layer in layers if layer.count and layer not in used]:
        yield f"Layers that are not read: {', '.join(unused)}. To read them, give --profile."


def _stems(name: str) -> set[str]:
    """Return the words of a name such as "PriOHLineSegments", with and without plural endings."""
    parts = words(name.replace("UG", " UG ").replace("OH", " OH "))
    whole = [*parts, *map("".join, pairwise(parts))]
    return {word.rstrip("0123456789").removesuffix(ending) for word in whole for ending in ("", "s", "es")}
