"""Gathers the elements that a reader finds, names them apart, and completes them into a reading."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from feeders.engine import elements, setpoints, validation
from feeders.engine.elements import Branch, Bus, Element, Elements
from feeders.engine.findings import Finding, FindingKind
from feeders.formats.exchange.feeder_names import with_feeder_names
from feeders.formats.exchange.places import Places
from feeders.formats.exchange.values import Tag
from feeders.formats.exchange.zones import Evidence, Rating, Zones
from feeders.formats.reading import CustomerRecord, NetworkReading
from foundation.errors import InputError, Problem

MAX_NAME_LENGTH = 190  # leaves room for the number that tells namesakes apart
NAMED_IN_A_WARNING = 5
_TABLES = {
    elements.Bus: "buses",
    elements.Source: "sources",
    elements.Branch: "branches",
    elements.Device: "devices",
    elements.Load: "loads",
    elements.Generator: "generators",
    elements.Shunt: "shunts",
    elements.Regulator: "regulators",
}

Added = TypeVar("Added", bound=Element)


class Unconnected(Exception):
    """Says why a record joins nothing. That is dirty data, and refuses no import."""


class Assembly:
    """Sources and branches come first, since what is connected to a bus depends on its `zones`."""

    def __init__(self, frequency_hz: float) -> None:
        self.frequency_hz = frequency_hz
        self.places = Places()
        self.customers: list[CustomerRecord] = []
        self.feeder_of: dict[str, str] = {}  # by branch
        self.rated_amps: dict[str, float] = {}  # by branch, summed over its phases
        self.in_one_zone: list[tuple[str, str]] = []  # the ends of regulators
        self.grounded: set[str] = set()
        self.held_sources: set[str] = (
            set()
        )  # whose voltage is that of their bus, not that behind the impedance
        self.held_generators: dict[str, float] = {}  # the voltage that each holds, in pu
        self._tables: dict[str, dict[str, Any]] = {table.name: {} for table in fields(Elements)}
        self._taken: Counter[tuple[str, str, str]] = Counter()
        self._bus_names: dict[str, str] = {}
        self._ratings: dict[str, Rating] = {}
        self._problems: list[Problem] = []
        self._findings: list[tuple[Finding, str]] = []  # each with the bus where it lies
        self._warnings: dict[str, dict[str, None]] = {}
        self._assumptions: dict[str, list[Element]] = {}

    @contextmanager
    def reading(self, what: str, tag: Tag) -> Iterator[None]:
        """Turn what goes wrong with one record into a problem that names it."""
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                yield
        except Unconnected as error:
            self.leave_out("unconnected", what, tag, str(error))
        except InputError as error:
            self._problems.append(Problem(f"{what} {tag.name} {error}", tag.origin))
        except (ArithmeticError, np.linalg.LinAlgError):
            reason = f"{what} {tag.name} has no finite admittance: check its impedance, length and ratings"
            self._problems.append(Problem(reason, tag.origin))

    def add(self, element: Added) -> Added:
        """Return the element under the name that it is stored by: a namesake gets a number."""
        table = _TABLES[type(element)]
        name = self._unique(table, "name", " ".join(element.name.split()))
        external_id = self._unique(table, "external_id", element.external_id)
        if (name, external_id) != (element.name, element.external_id):
            element = replace(element, name=name, external_id=external_id)
        self._tables[table][name.lower()] = element
        return element

    def _unique(self, table: str, field: str, wanted: str) -> str:
        given = wanted = unicodedata.normalize("NFC", wanted).replace("\0", "")[:MAX_NAME_LENGTH] or "unnamed"
        while self._taken[table, field, given.lower()]:
            self._taken[table, field, wanted.lower()] += 1
            given = f"{wanted} ({self._taken[table, field, wanted.lower()]})"
        self._taken[table, field, given.lower()] = 1
        return given

    def bus(self, tag: Tag, key: str = "") -> str:
        """Return the name of the bus with this key, by default its external id, adding it if it is new."""
        if (key := key or tag.external_id) not in self._bus_names:
            self._bus_names[key] = self.add(Bus(**tag.fields())).name
        return self._bus_names[key]

    def rate(self, bus: str, kv: float | None, evidence: Evidence = Evidence.STATED) -> None:
        if kv and (bus not in self._ratings or evidence > self._ratings[bus].evidence):
            self._ratings[bus] = Rating(evidence, round(kv, 6))

    def rated_kv(self, bus: str) -> float | None:
        """Return what is known so far of this bus alone."""
        return self._ratings[bus].kv if bus in self._ratings else None

    def warn(self, message: str, subject: str = "") -> None:
        self._warnings.setdefault(message, {})[subject] = None

    def assume(self, message: str, element: Element) -> None:
        """Warn of a value that the files lack or get wrong, and list it in the data-quality report."""
        self.warn(message, element.name)
        self._assumptions.setdefault(message, []).append(element)

    def leave_out(self, kind: FindingKind, what: str, tag: Tag, why: str, bus: str = "") -> None:
        reason = f"{what[:1].upper()}{what[1:]} {tag.name} is left out, since {why}."
        self._findings.append((Finding(kind=kind, reason=reason, **tag.fields()), bus))

    def not_read(self, what: str, tag: Tag, bus: str = "") -> None:
        self.leave_out("not_read", what, tag, "the register cannot hold its kind", bus)

    def all(self, kind: type[Added]) -> list[Added]:
        return list(self._tables[_TABLES[kind]].values())

    def revise(self, element: Element, **changes: Any) -> None:
        table = self._tables[_TABLES[type(element)]]
        table[element.name.lower()] = replace(table[element.name.lower()], **changes)

    @cached_property
    def zones(self) -> Zones:
        ties = {device.branch for device in self.all(elements.Device) if device.normally_open}
        lines = (b for b in self.all(Branch) if b.kind != "transformer" and b.name not in ties)
        return Zones(
            [*((b.from_bus, b.to_bus) for b in lines), *self.in_one_zone], self._ratings, self.grounded
        )

    def require_source(self, advice: str) -> None:
        if not self._tables["sources"] and not self._problems:
            raise InputError(f"the network has no source: {advice}")

    def finish(self) -> NetworkReading:
        tables: dict[str, Any] = {table: tuple(named.values()) for table, named in self._tables.items()}
        attached = (each for table in ("sources", "loads", "generators", "shunts") for each in tables[table])
        used = {each.bus for each in attached} | {
            b for each in self.all(Branch) for b in (each.from_bus, each.to_bus)
        }
        buses, branches = self.places.apply(
            (replace(bus, kv=self.zones.kv(bus.name)) for bus in self.all(Bus) if bus.name in used),
            [self._with_rating(branch) for branch in self.all(Branch)],
        )
        found = replace(Elements(**tables), buses=tuple(buses), branches=tuple(branches))
        if not self._problems and not validation.check(found):
            found = with_feeder_names(self._with_voltages_held(found), self.feeder_of)
        warnings = [_listed(message, list(subjects)) for message, subjects in self._warnings.items()]
        at = {bus.name: bus for bus in buses}
        findings = [_placed(finding, at.get(bus)) for finding, bus in self._findings]
        findings += map(_estimate, self._assumptions.items())
        return NetworkReading(found, self._problems, warnings, findings, self.customers or None)

    def _with_rating(self, branch: Branch) -> Branch:
        amps, kv = (
            self.rated_amps.get(branch.name),
            self.zones.kv(branch.from_bus) or self.zones.kv(branch.to_bus),
        )
        return replace(branch, rating_kva=round(amps * kv / math.sqrt(3), 3)) if amps and kv else branch

    def _with_voltages_held(self, found: Elements) -> Elements:
        try:
            if self.held_generators:
                found = setpoints.with_generators_holding(found, self.held_generators)
        except InputError as error:
            self.warn(
                f"Generators keep the kvar in the file, and not the voltage that they should hold: {error}"
            )
        try:
            if self.held_sources:
                found = setpoints.with_sources_holding(found, self.held_sources)
        except InputError as error:
            self.warn(
                f"Sources have their stated voltage behind their impedance, and not at their bus: {error}"
            )
        return found


def _listed(message: str, subjects: list[str]) -> str:
    named, more = ", ".join(subjects[:NAMED_IN_A_WARNING]), len(subjects) - NAMED_IN_A_WARNING
    return f"{message}: {named}" + (f" and {more:,} more" if more > 0 else "") if named else message


def _placed(finding: Finding, bus: Bus | None) -> Finding:
    return replace(finding, longitude=bus.longitude, latitude=bus.latitude) if bus else finding


def _estimate(assumption: tuple[str, list[Element]]) -> Finding:
    message, (first, *others) = assumption
    return Finding(
        kind="estimated",
        reason=_listed(message, [each.name for each in (first, *others)]) + ".",
        table=_TABLES[type(first)],
        name=first.name,
        external_id=first.external_id,
        origin=first.origin,
    )
