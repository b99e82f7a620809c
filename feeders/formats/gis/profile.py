"""A profile: which layers hold what, in which columns, codes and units. docs/gis.md gives the format."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from feeders.formats.gis.layers import Layer
from feeders.formats.gis.roles import ROLES
from foundation.errors import InputError, Origin
from foundation.intake import limits, units
from foundation.intake.delimited import read_text
from foundation.intake.grids import as_text
from foundation.intake.headers import key

MAX_PROFILE_BYTES = 1_000_000
_SETTINGS: dict[str, Any] = {
    "title": str,
    "recognised_by": list,
    "lenient": bool,
    "crs": str,
    "snap_m": int | float,
    "hertz": int | float,
    "day_first": bool,
}
Scalar = str | int | float | bool


@dataclass(frozen=True)
class Rule:
    """Where one field comes from. The first of `columns` that is filled counts, and else `value`."""

    columns: tuple[str, ...] = ()
    sum: str = ""  # a pattern of columns to add up
    template: str = ""  # text with {columns} in it
    codes: Mapping[str, Scalar] = field(default_factory=dict)  # by code, or by a pattern of codes
    unit: str = ""
    value: Scalar | None = None

    def decode(self, code: str) -> Scalar | None:
        if code in self.codes:
            return self.codes[code]
        return next((meaning for pattern, meaning in self.codes.items() if matches(code, [pattern])), None)


@dataclass(frozen=True)
class Join:
    """Another layer, which supplies the columns and the geometry that a layer lacks."""

    layers: tuple[str, ...]
    own: tuple[str, ...]
    other: tuple[str, ...]


@dataclass(frozen=True)
class Section:
    """One layer in one role. With no layer it is a single element, made of its rules' values."""

    role: str
    layers: tuple[str, ...] = ()  # the first that exists counts
    rules: Mapping[str, Rule] = field(default_factory=dict)
    keep: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # patterns of codes, by column
    skip: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    join: Join | None = None


@dataclass(frozen=True)
class Profile:
    sections: tuple[Section, ...]
    title: str = ""
    recognised_by: Sequence[str] = ()  # layers
    lenient: bool = False  # layers and columns that the files lack are passed over
    crs: str | None = None  # of coordinates that state none
    snap_m: float | None = None
    hertz: float | None = None
    day_first: bool | None = None


def matches(code: str, patterns: Sequence[str]) -> bool:
    code = code.casefold()
    return any(code == each.casefold() or fnmatchcase(code, each.casefold()) for each in patterns)


def find_layers(names: Sequence[str], layers: Sequence[Layer]) -> list[Layer]:
    """Return those with the first name that any has. Exports put a prefix before it, or split a layer."""
    for name in names:
        ending = re.compile(rf"(.*[\W_])?{re.escape(name)}", re.IGNORECASE)
        for found in (
            [each for each in layers if name in (each.label, each.name)],
            [each for each in layers if key(each.name) == key(name)],
            [each for each in layers if ending.fullmatch(each.name)],
        ):
            if found := [each for each in found if each.count]:
                return found
    return []


@cache
def built_in() -> dict[str, Profile]:
    paths = sorted(Path(__file__).with_name("profiles").glob("*.toml"))
    return {path.stem: parse_profile(path.read_text("utf-8"), path.name) for path in paths}


def recognise(layers: Sequence[Layer]) -> Profile | None:
    known = built_in().values()
    return next((each for each in known if all(find_layers([n], layers) for n in each.recognised_by)), None)


def profile_from(given: str) -> Profile:
    """Return a built-in profile by its name, or read a profile's text. A path is never opened."""
    if "=" in given or "[" in given:
        return parse_profile(given, "the profile")
    if (profile := built_in().get(given.strip().lower())) is None:
        known = " and ".join(built_in())
        raise InputError(f"there is no profile {given!r}; {known} are built in, and others come as a file")
    return profile


def profile_in(path: Path) -> Profile:
    try:
        limits.check_size(path.stat().st_size, MAX_PROFILE_BYTES, path.name)
        return parse_profile(read_text(path, path.name), path.name)
    except OSError as error:
        known = " and ".join(built_in())
        reason = f"the profile cannot be read: {error.strerror}; {known} are built in"
        raise InputError(reason, Origin(str(path))) from error


def parse_profile(text: str, name: str) -> Profile:
    try:
        document = tomllib.loads(text)
        settings = {
            each: _typed(document.pop(each), kind, each)
            for each, kind in _SETTINGS.items()
            if each in document
        }
        sections = tuple(
            _section(role, entry)
            for role, entries in _known(document, ROLES, "the profile").items()
            for entry in (entries if isinstance(entries, list) else [entries])
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"a profile is written in TOML, and this is not: {error}", Origin(name)) from error
    except ValueError as error:
        raise InputError(str(error), Origin(name)) from error
    return Profile(sections, **settings)


def _section(role: str, entry: Any) -> Section:
    fields = ROLES[role].fields
    entry = _known(entry, ["layer", "keep", "skip", "join", *fields], role)
    rules = {name: _rule(entry[name], f"{role}.{name}") for name in fields if name in entry}
    for name, rule in rules.items():
        if rule.unit and not unit_factor(rule.unit, name, fields[name].unit):
            raise ValueError(f"{role}.{name} cannot be in {rule.unit!r}")
    keep, skip = (
        {
            column: _texts(codes)
            for column, codes in _typed(entry.get(name, {}), dict, f"{role}.{name}").items()
        }
        for name in ("keep", "skip")
    )
    join = None
    if "join" in entry:
        parts = _known(entry["join"], ["layer", "own", "other"], f"{role}.join")
        if len(parts) < 3:
            raise ValueError(f"{role}.join needs a layer, a column of its own and the other layer's")
        join = Join(_texts(parts["layer"]), _texts(parts["own"]), _texts(parts["other"]))
    return Section(role, _texts(entry.get("layer", [])), rules, keep, skip, join)


def _rule(entry: Any, where: str) -> Rule:
    if isinstance(entry, str | list):
        return Rule(_texts(entry))
    if not isinstance(entry, dict):
        return Rule(value=_typed(entry, Scalar, where))
    entry = _known(entry, ["column", "sum", "template", "codes", "unit", "value"], where)
    codes = _typed(entry.get("codes", {}), dict, f"{where}.codes")
    return Rule(
        _texts(entry.get("column", [])),
        **{name: _typed(entry.get(name, ""), str, f"{where}.{name}") for name in ("sum", "template", "unit")},
        codes={code: _typed(meaning, Scalar, f"{where}.codes") for code, meaning in codes.items()},
        value=_typed(entry["value"], Scalar, f"{where}.value") if "value" in entry else None,
    )


def unit_factor(written: str, field_name: str, field_unit: str) -> float | None:
    """Return what turns a number in the written unit into the field's. That of a rate is such as ohm/mi."""
    if field_name.endswith("_per_km"):
        km = units.conversion(written.rpartition("/")[2], "km")
        return 1 / km(1.0) if km else None
    conversion = units.conversion(written, field_unit)
    return conversion(1.0) if conversion else None


def _known(entry: Any, names: Any, where: str) -> dict[str, Any]:
    if unknown := [name for name in _typed(entry, dict, where) if name not in names]:
        raise ValueError(f"{where} has no {unknown[0]!r}; it takes {', '.join(names)}")
    return entry


def _typed(value: Any, kind: Any, where: str) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{where} cannot be {value!r}")
    return value


def _texts(entry: Any) -> tuple[str, ...]:
    return tuple(map(as_text, entry if isinstance(entry, list) else [entry]))


def profile_text(profile: Profile) -> str:
    """Return the TOML that `parse_profile` reads as this profile."""
    settings = {name: getattr(profile, name) for name in _SETTINGS}
    blank = Profile(())
    blocks = [
        _assignments({name: value for name, value in settings.items() if value != getattr(blank, name)})
    ]
    blocks += [[f"[[{each.role}]]", *_assignments(dict(_entries(each)))] for each in profile.sections]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _entries(section: Section) -> Iterator[tuple[str, Any]]:
    simple = {"layer": section.layers, "keep": section.keep, "skip": section.skip}
    yield from ((name, value) for name, value in simple.items() if value)
    if join := section.join:
        yield "join", {"layer": join.layers, "own": join.own, "other": join.other}
    for name, rule in section.rules.items():
        parts = {"column" if part == "columns" else part: value for part, value in vars(rule).items()}
        parts = {part: value for part, value in parts.items() if value not in (None, "", (), {})}
        yield name, rule.columns if list(parts) == ["column"] else parts


def _assignments(values: Mapping[str, Any]) -> list[str]:
    bare = re.compile(r"[A-Za-z0-9_]+")
    return [
        f"{name if bare.fullmatch(name) else _toml(name)} = {_toml(each)}" for name, each in values.items()
    ]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_assignments(value))} }}"
    return json.dumps(value[0] if isinstance(value, tuple) and len(value) == 1 else value, ensure_ascii=False)
