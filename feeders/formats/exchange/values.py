"""What the three formats' records have in common."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from feeders.engine.windings import Leg
from foundation.errors import InputError, Origin

MAX_MAGNITUDE = 1e15


class Tag(NamedTuple):
    """What an element is called, and where it was read."""

    name: str
    external_id: str
    origin: Origin

    def part(self, suffix: str) -> "Tag":
        """Return the tag of one of several elements that stand for this one."""
        return Tag(f"{self.name}_{suffix}", f"{self.external_id}/{suffix}", self.origin)

    def fields(self) -> dict[str, Any]:
        return self._asdict()


class Record:
    """A row or an object. Each value is asked for by every name that it has had, in any letter case."""

    __slots__ = ()

    def raw(self, name: str) -> str | None:
        raise NotImplementedError

    def text(self, *names: str) -> str:
        return next(filter(None, (self.raw(name.lower()) for name in names)), "")

    def optional(self, *names: str) -> float | None:
        for name in names:
            if text := self.raw(name.lower()):
                try:
                    value = float(text)
                except ValueError:
                    raise InputError(f"has {text[:40]!r} for {name}, which is not a number") from None
                if abs(value) > MAX_MAGNITUDE:
                    raise InputError(f"has {text[:40]} for {name}, which is out of range")
                if not math.isnan(value):
                    return value
        return None

    def number(self, *names: str, default: float = 0.0) -> float:
        return default if (value := self.optional(*names)) is None else value

    def size(self, *names: str, default: float = 0.0) -> float:
        """Return a number that cannot be negative."""
        if (value := self.number(*names, default=default)) < 0:
            raise InputError(f"has {value:g} for {names[0]}, which cannot be negative")
        return value

    def positive(self, *names: str) -> float:
        if not (value := self.size(*names)):
            raise InputError(f"needs a value above zero for {names[0]}")
        return value

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real), self.number(imaginary))

    def flag(self, *names: str, default: bool = False) -> bool:
        text = self.text(*names).lower()
        if text not in ("", "true", "1", "1.0", "false", "0", "0.0"):
            raise InputError(f"has {text[:40]!r} for {names[0]}, which is neither true nor false")
        return text[0] in "t1" if text else default


def legs_of(nodes: Iterable[int], *, is_delta: bool = False) -> list[Leg]:
    """Phase A of a delta lies between A and B, phase B between B and C, and phase C between C and A."""
    return [(node, node % 3 + 1 if is_delta else 0) for node in nodes]


def zip_exponent(impedance_percent: float, current_percent: float) -> float:
    """Return the voltage exponent with the slope that a ZIP load has at its rated voltage."""
    return (2 * impedance_percent + current_percent) / 100


def with_magnitude(magnitude: float, real: float) -> complex:
    return complex(real, math.sqrt(max(magnitude**2 - real**2, 0)))


def at_power_factor(kva: float, power_factor: float) -> complex:
    """A negative power factor leads."""
    if abs(power_factor) > 1:
        raise InputError(f"has a power factor of {power_factor:g}")
    return kva * complex(abs(power_factor), math.copysign(math.sqrt(1 - power_factor**2), power_factor))
