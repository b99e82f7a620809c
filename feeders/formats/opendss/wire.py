"""Records as JSON, to cross from the child process. Unlike a pickle, it can build only the types listed."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from feeders.engine.elements import (
    Branch,
    Bus,
    Device,
    Elements,
    Generator,
    Load,
    Primitive,
    Regulator,
    Shunt,
    Source,
)
from feeders.engine.findings import Finding
from feeders.formats.reading import NetworkReading
from foundation.errors import Origin, Problem

_ELEMENTS = (Bus, Source, Branch, Device, Regulator, Shunt, Load, Generator)
_RECORDS = {
    each.__name__: each
    for each in (*_ELEMENTS, Elements, Primitive, NetworkReading, Origin, Problem, Finding)
}


def encode(value: object) -> bytes:
    """One line."""
    return json.dumps(value, default=_plain).encode() + b"\n"


def decode(line: bytes) -> Any:
    return json.loads(line, object_hook=_record)


def _plain(value: Any) -> dict[str, Any]:
    if isinstance(value, np.ndarray):
        return {"type": "matrix", "real": value.real.tolist(), "imaginary": value.imag.tolist()}
    return {"type": type(value).__name__} | {each.name: getattr(value, each.name) for each in fields(value)}


def _record(values: dict[str, Any]) -> Any:
    type_name = values.pop("type")
    if type_name == "matrix":
        return np.array(values["real"]) + 1j * np.array(values["imaginary"])
    if type_name != NetworkReading.__name__:
        values = {name: _frozen(value) for name, value in values.items()}
    return _RECORDS[type_name](**values)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
