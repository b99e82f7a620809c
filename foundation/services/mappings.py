"""How files are to be read, as JSON that can be stored: on an import, or under a name for next time."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.utils import timezone

from foundation.errors import InputError
from foundation.intake import ReadOptions
from foundation.models import SavedMapping

OPTIONS = ("sheet", "mapping", "day_first", "decimal_comma", "encoding", "time_zone", "profile", "snap_m")
NAME_LENGTH = 100


def parse_pairs(pairs: Iterable[str]) -> dict[str, str]:
    mapping = {}
    for pair in pairs:
        name, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"a mapping is written FIELD=HEADER, not {pair!r}")
        mapping[name.strip()] = header.strip()
    return mapping


def combine(importer: str, saved_name: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options given, on top of those saved under a name."""
    options = dict(_find(importer, saved_name).options) if saved_name else {}
    for name in OPTIONS:
        if given.get(name) not in (None, "", {}):
            options[name] = options.get(name, {}) | given[name] if name == "mapping" else given[name]
    return options


def read_options(
    options: Mapping[str, Any], progress: Callable[[float, str], None] | None = None
) -> ReadOptions:
    name = options.get("time_zone")
    try:
        zone = ZoneInfo(name) if name else timezone.get_default_timezone()
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"{name!r} is not a time zone; use a name such as America/Chicago") from error
    return ReadOptions(**{**options, "time_zone": zone}, progress=progress)


def save(importer: str, name: str, options: Mapping[str, Any]) -> None:
    if not 0 < len(name := name.strip()) <= NAME_LENGTH:
        raise InputError(f"a mapping's name has 1 to {NAME_LENGTH} characters")
    SavedMapping.objects.update_or_create(
        importer=importer, name__iexact=name, defaults={"name": name, "options": dict(options)}
    )


def _find(importer: str, name: str) -> SavedMapping:
    saved = SavedMapping.objects.filter(importer=importer)
    if found := saved.filter(name__iexact=name.strip()).first():
        return found
    names = ", ".join(saved.values_list("name", flat=True)) or "none"
    raise InputError(f"there is no saved mapping {name!r} for {importer}; saved so far: {names}")
