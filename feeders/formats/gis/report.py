"""What the reading of a GIS finds amiss, and names that do not collide."""

from dataclasses import replace

import numpy as np

from feeders.engine.findings import Finding, FindingKind, counted
from feeders.formats.gis.features import Feature, Features
from feeders.formats.gis.graph import Point
from feeders.formats.gis.plane import Plane
from foundation.errors import Origin

MAX_CODES_LISTED = 20  # for each layer
NOUNS = {
    "branches": "line",
    "buses": "node",
    "conductors": "conductor",
    **{role: role[:-1] for role in ("sources", "devices", "transformers", "regulators", "capacitors")},
    **{role: role[:-1] for role in ("generators", "loads", "customers", "poles")},
}
_TABLES = {"transformers": "branches", "regulators": "branches", "capacitors": "shunts", "poles": "assets"}


class Report:
    def __init__(self, plane: Plane) -> None:
        self.warnings: list[str] = []
        self._plane = plane
        self._findings: list[tuple[Finding, Point | None]] = []

    def find(self, kind: FindingKind, feature: Feature, reason: str, xy: Point | None = None) -> None:
        """Record a finding. In its reason, {} stands for the feature, as in "Line L7"."""
        finding = Finding(
            kind=kind,
            reason=reason.replace("{}", f"{NOUNS[feature.role].capitalize()} {feature.name}".strip(), 1),
            table="" if feature.role == "conductors" else _TABLES.get(feature.role, feature.role),
            name=feature.name,
            external_id=feature.get("external_id", ""),
            origin=feature.origin,
            customers=int(kind == "customer_without_transformer"),
        )
        self._findings.append((finding, xy or feature.xy))

    def note_unreadable(self, layer: Features) -> None:
        """Record one finding for each value that could not be read, at the first feature that has it."""
        reasons = sorted(layer.unreadable.items(), key=lambda each: -len(each[1]))
        if others := [at for _, places in reasons[MAX_CODES_LISTED:] for at in places]:
            reasons[MAX_CODES_LISTED:] = [("Further values cannot be read", others)]
        for reason, places in reasons:
            first = places[0]
            feature = Feature(layer.role, {}, Origin(layer.label, layer.rows[first]), layer.shapes[first])
            if layer.role != "customers" and "name" in layer.values:
                feature.name = layer.values["name"][first] or ""
            self.find(
                "unknown_code", feature, f"{reason}, so is left out ({counted(len(places), 'feature')})."
            )

    def findings(self) -> list[Finding]:
        points = np.array([xy or (0, 0) for _, xy in self._findings], float).reshape(-1, 2)
        positions = self._plane.positions(points).tolist()
        return [
            replace(finding, longitude=at[0], latitude=at[1]) if xy and self._plane.is_on_earth else finding
            for (finding, xy), at in zip(self._findings, positions, strict=True)
        ]


class Names:
    """The names of one table, which must differ in more than their case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._last_numbers: dict[str, int] = {}

    def take(self, wanted: str, noun: str = "") -> str:
        """Return the name if it is free, else with the noun before it, else with a number after it."""
        name = f"{noun}_{wanted}" if noun and wanted.lower() in self._taken else wanted
        while name.lower() in self._taken:
            number = self._last_numbers[wanted] = self._last_numbers.get(wanted, 1) + 1
            name = f"{wanted}_{number}"
        self._taken.add(name.lower())
        return name
