"""Messages from devices, meters and customers, in our JSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

from feeders.formats.phases import parse_phases
from foundation.errors import NOWHERE, InputError, Origin, Problem
from outages.formats.values import json_object, later_reading, moment_of, name_of

OF_DEVICES = ("trip", "reclose", "lockout", "open", "close")
KINDS = (*OF_DEVICES, "call", "last_gasp", "power_up")
CUSTOMER_KEYS = ("meter", "account", "load", "phone")  # the surest first
LONGEST_NOTE = 2000
MAX_AMPS = 1e6


@dataclass(frozen=True, slots=True)
class Incoming:
    kind: str
    occurred_at: datetime
    sender: dict[str, str]
    reference: str = ""
    note: str = ""
    origin: Origin = NOWHERE
    phases: str = ""
    fault_amps: float | list[float | None] | None = None
    alternative_at: datetime | None = None  # what else its time can mean, when the clocks went back


def parse_all(body: Any, zone: tzinfo) -> Iterator[Incoming | Problem]:
    """One message, a list of them, or `{"network", "messages"}`. A problem's row is the place in the list."""
    network = None
    if isinstance(body, dict) and "messages" in body:
        network, body = body.get("network"), body["messages"]
    if not isinstance(body, list):
        yield parse(body, zone, NOWHERE, network)
        return
    for row, item in enumerate(body, 1):
        yield parse(item, zone, Origin(row=row), network)


def parse(value: Any, zone: tzinfo, origin: Origin, network: Any = None) -> Incoming | Problem:
    """`zone` applies to a time that has no offset. Keys that are not ours are passed over."""
    try:
        given = {key: item for key, item in json_object(value, "a message").items() if item not in (None, "")}
        kind = name_of(given.get("kind"), "kind").lower().replace("-", "_").replace(" ", "_")
        if kind not in KINDS:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
        keys = ("device",) if kind in OF_DEVICES else CUSTOMER_KEYS
        sender = {key: name_of(given[key], key) for key in keys if key in given}
        if not sender:
            raise InputError(f"a {kind} must name its {' or '.join(keys)}")
        if network := given.get("network", network):
            sender["network"] = name_of(network, "network")
        reference = name_of(given["id"], "id") if "id" in given else ""
        at, note = moment_of(given.get("occurred_at"), zone), _note(given)
        phases, amps = (_phases(given), _fault_amps(given)) if kind in OF_DEVICES else ("", None)
        return Incoming(
            kind, at, sender, reference, note, origin, phases, amps, later_reading(given["occurred_at"], zone)
        )
    except InputError as error:
        return Problem(str(error), origin)


def _phases(given: dict[str, Any]) -> str:
    phases = given.get("phases", "")
    if isinstance(phases, list) and all(isinstance(each, str) for each in phases):
        phases = "".join(phases)
    if not isinstance(phases, str):
        raise InputError("phases must be letters, such as B or AC")
    return "" if (letters := parse_phases(phases)) == "ABC" else letters


def _fault_amps(given: dict[str, Any]) -> float | list[float | None] | None:
    def is_amps(value: Any) -> bool:
        return value is None or (type(value) in (int, float) and 0 <= value <= MAX_AMPS)

    amps = given.get("fault_amps")
    if not (is_amps(amps) or (isinstance(amps, list) and len(amps) == 3 and all(map(is_amps, amps)))):
        raise InputError("fault_amps must be a current in amperes, or one for each of the phases A, B and C")
    return amps


def _note(given: dict[str, Any]) -> str:
    note = given.get("note", "")
    if not isinstance(note, str) or len(note) > LONGEST_NOTE:
        raise InputError(f"note must be a text of at most {LONGEST_NOTE} characters")
    return "".join(character if character.isprintable() or character == "\n" else " " for character in note)
