"""Checks of the JSON values that events and messages share."""

from datetime import UTC, datetime, tzinfo
from typing import Any

from foundation.errors import InputError

LONGEST_NAME = 200
EARLIEST_YEAR, LATEST_YEAR = 1900, 2999


def json_object(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where} is missing" if value is None else f"{where} must be a JSON object")
    return value


def name_of(value: Any, where: str) -> str:
    if value is None:
        raise InputError(f"{where} is missing")
    name = str(value).strip() if type(value) in (str, int) else ""
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise InputError(f"{where} must be a text of 1 to {LONGEST_NAME} printable characters")
    return name


def moment_of(value: Any, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(name_of(value, "occurred_at"))
    except ValueError:
        moment = None
    if moment is None or not EARLIEST_YEAR <= moment.year <= LATEST_YEAR:
        raise InputError(f"occurred_at must be a time such as 2026-01-02T07:00:00+00:00, not {value!r}")
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


def later_reading(value: Any, zone: tzinfo) -> datetime | None:
    """Return the second meaning of a valid time that has no offset, and is in the hour that comes twice."""
    moment = datetime.fromisoformat(str(value).strip())
    if moment.tzinfo:
        return None
    first, second = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return second if second > first else None
