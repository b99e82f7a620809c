"""The data-quality report: what the register shows amiss and what imports found, each with its place."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from feeders import personal_data
from feeders.engine import data_quality
from feeders.engine.caching import network_cache
from feeders.engine.elements import AtBus, Branch, Bus, Element, OnBranch
from feeders.engine.findings import KINDS, Finding, FindingKind, counted
from feeders.engine.topology import NONE, Topology, index_by_name
from feeders.models import Network
from feeders.services import import_findings
from feeders.services.records import TABLES
from feeders.services.wiring import Wiring, wiring_of
from foundation.errors import InputError

CACHED_REPORTS = 4
UPSTREAM_STEPS = 12  # how far a place is sought for an element with no coordinates
_RANK = {kind: rank for rank, kind in enumerate(KINDS)}
_TABLES = {table.name for table in TABLES}

Point = tuple[float, float]


class Entry(NamedTuple):
    """A finding with its place. It has a point only where the data give one, never from a schematic."""

    finding: Finding
    degrees: Point | None  # longitude and latitude
    xy: Point | None = None
    feeder: str = ""
    place: Element | None = None  # where it lies in the register, so that a schematic can show it too


class KindTotal(NamedTuple):
    kind: FindingKind
    title: str
    treatment: str
    findings: int
    customers: int


@dataclass(frozen=True, eq=False)
class Report:
    """The gravest kinds come first, and within a kind the findings that bear on the most customers."""

    wiring: Wiring
    entries: Sequence[Entry]

    def check_feeder(self, name: str) -> None:
        """Refuse a mistyped feeder, which would otherwise seem to have nothing amiss."""
        if name and name.lower() not in {each.lower() for each in set(self.wiring.normal_feeder_names)}:
            raise InputError(f"there is no feeder named {name!r}")

    def narrowed(self, kind: str = "", feeder: str = "", search: str = "") -> "Report":
        entries, feeder, search = self.entries, feeder.lower(), search.lower()
        if kind:
            entries = [each for each in entries if each.finding.kind == kind]
        if feeder:
            entries = [each for each in entries if each.feeder.lower() == feeder]
        if search:
            entries = [each for each in entries if search in _words(each.finding)]
        return Report(self.wiring, entries)

    @cached_property
    def without_accounts(self) -> "Report":
        """For those who may not see personal data."""
        return Report(
            self.wiring, [_anonymous(e) if e.finding.table == "customers" else e for e in self.entries]
        )

    @cached_property
    def totals(self) -> list[KindTotal]:
        counts = {kind: [0, 0] for kind in KINDS}
        for entry in self.entries:
            counts[entry.finding.kind][0] += 1
            counts[entry.finding.kind][1] += entry.finding.customers
        return [KindTotal(kind, *KINDS[kind], *count) for kind, count in counts.items() if count[0]]

    @cached_property
    def feeders(self) -> list[str]:
        return sorted({each.feeder for each in self.entries} - {""})

    def course_of(self, branch: str, in_degrees: bool) -> list[Point]:
        """Return the points that the branch passes, or none if an end has no such coordinates."""
        normal = self.wiring.normal
        vertex = normal.branches.get(branch.lower())
        return [] if vertex is None else _course(self.wiring, normal.branch_at(vertex), in_degrees)


def report(network: Network) -> Report:
    """Costs two queries while neither the network nor its imports' findings change."""
    return _report(network.pk, wiring_of(network.pk), import_findings.stamp(network))


def report_for(user: Any, network: Network) -> Report:
    whole = report(network)
    return whole if user.has_perm(personal_data.PERMISSION) else whole.without_accounts


def caveats(wiring: Wiring, topology: Topology) -> list[str]:
    """Return what a calculation on that topology of the network must own up to, each as a clause."""
    loads, found = topology.elements.loads, []
    if unsupplied := [loads[at] for at in np.flatnonzero(topology.enter[topology.load_buses] == NONE)]:
        customers = counted(sum(load.customers for load in unsupplied), "customer")
        found.append(f"loads with no supply are left out ({len(unsupplied):,}, with {customers})")
    if wiring.reconciled.findings and wiring.elements is not wiring.as_given:
        found.append("where phases do not agree, they are guessed")
    return [f"{clause}: see the data-quality report" for clause in found]


@network_cache(CACHED_REPORTS)
def in_register(wiring: Wiring) -> list[Finding]:
    return data_quality.survey(wiring.normal, wiring.reconciled.findings)


@network_cache(CACHED_REPORTS)
def _report(network_id: int, wiring: Wiring, stamp: object) -> Report:
    findings = [*in_register(wiring), *import_findings.still_true(Network(pk=network_id))]
    findings.sort(key=lambda each: (_RANK[each.kind], -each.customers))
    return Report(wiring, list(map(_Places(wiring).entry, findings)))


class _Places:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._normal = wiring, wiring.normal
        self._indexes = {"buses": wiring.normal.buses}

    def entry(self, finding: Finding) -> Entry:
        degrees = _point(finding.longitude, finding.latitude)
        place = (
            self._element("buses", finding.bus)
            or self._element("loads", finding.load)
            or self._element(finding.table, finding.name)
        )
        if place is None:
            return Entry(finding, degrees)
        degrees, xy = degrees or self._point(place, in_degrees=True), self._point(place, in_degrees=False)
        return Entry(finding, degrees, xy, self._wiring.normal_feeder_names[self._vertex(place)], place)

    def _element(self, table: str, name: str) -> Element | None:
        if not name or table not in _TABLES:
            return None
        elements = getattr(self._normal.elements, table)
        if table not in self._indexes:
            self._indexes[table] = index_by_name(elements)
        return None if (at := self._indexes[table].get(name.lower())) is None else elements[at]

    def _vertex(self, element: Element) -> int:
        if isinstance(element, Branch | OnBranch):
            return self._normal.branch(element.name if isinstance(element, Branch) else element.branch)
        return self._normal.bus(element.bus if isinstance(element, AtBus) else element.name)

    def _point(self, element: Element, in_degrees: bool) -> Point | None:
        """Return its own, or else that of the nearest bus upstream that has one."""
        normal, vertex = self._normal, self._vertex(element)
        if vertex >= normal.first_branch:
            branch = normal.branch_at(vertex)
            if course := _course(self._wiring, branch, in_degrees):
                if isinstance(element, Branch):
                    (x1, y1), (x2, y2) = course[len(course) // 2 - 1 : len(course) // 2 + 1]
                    return (x1 + x2) / 2, (y1 + y2) / 2
                return course[0 if getattr(element, "end", "from") == "from" else -1]
            ends = [normal.bus(branch.from_bus), normal.bus(branch.to_bus)]
        else:
            ends = [vertex]
        upstream = (
            each for each in islice(normal.path_up(vertex), UPSTREAM_STEPS) if each < normal.first_branch
        )
        points = (_point_of(normal.elements.buses[bus], in_degrees) for bus in chain(ends, upstream))
        return next(filter(None, points), None)


def _course(wiring: Wiring, branch: Branch, in_degrees: bool) -> list[Point]:
    buses = [wiring.elements.buses[wiring.normal.bus(name)] for name in (branch.from_bus, branch.to_bus)]
    first, last = (_point_of(bus, in_degrees) for bus in buses)
    if first is None or last is None:
        return []
    bends_are_degrees = _point_of(buses[0], in_degrees=True) is not None
    return [first, *(branch.bends if bends_are_degrees == in_degrees else ()), last]


def _point_of(bus: Bus, in_degrees: bool) -> Point | None:
    return _point(bus.longitude, bus.latitude) if in_degrees else _point(bus.x, bus.y)


def _point(x: float | None, y: float | None) -> Point | None:
    return None if x is None or y is None or not math.isfinite(x + y) else (x, y)


def _words(finding: Finding) -> str:
    return f"{finding.name} {finding.external_id} {finding.reason}".lower()


def _anonymous(entry: Entry) -> Entry:
    """Leave out the account's number and its own position, which is its address."""
    finding = entry.finding
    named = rf"\b(customer|account) {re.escape(finding.name)}(?!\w)"
    reason = re.sub(named, r"\1", finding.reason, flags=re.IGNORECASE) if finding.name else finding.reason
    hidden = replace(finding, name="", external_id="", reason=reason, longitude=None, latitude=None)
    return entry._replace(finding=hidden, degrees=None if finding.longitude is not None else entry.degrees)
