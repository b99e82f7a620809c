"""Edges as branches, with their lengths, impedances and ratings."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from feeders.formats.gis import conductors
from feeders.formats.gis.features import Feature
from feeders.formats.gis.graph import Edge

USUAL_TRANSFORMER_PERCENT = (1.5, 3.7)  # resistance and reactance: an impedance of 4%
_PARTS = ("r", "x", "r0", "x0")
_RATES = ("failure_rate", "temporary_rate")


class Impedances:
    """Works out what the GIS leaves out, and counts what had to be assumed."""

    def __init__(self, types: Sequence[Feature], hertz: float) -> None:
        self._types = {each.name.lower(): each for each in types}
        self._hertz = hertz
        self._assumed: Counter[str] = Counter()

    def of_line(self, edge: Edge, drawn_km: float, phases: str) -> dict[str, Any]:
        """Return the line's own figures, else its conductor type's, else an estimate from its name."""
        line, kind = edge.feature, edge.feature.get("kind", "line")
        conductor = " ".join(filter(None, [line.get("conductor"), line.get("material")]))
        listed = self._types.get(line.get("conductor", "").lower())
        given = line.values if listed is None else listed.values | line.values
        values = {name: edge.share * given[name] for name in _RATES if name in given}
        values |= {name: given[name] for name in ("repair_hours", "rating_kva") if name in given}
        km = edge.share * given["length_km"] if given.get("length_km") else drawn_km
        if km or "length_km" in given:
            values["length_km"] = km
        if given.get("rating_amps") and edge.ends[0].kv:
            kva = given["rating_amps"] * edge.ends[0].kv / math.sqrt(3) * len(phases or "ABC")
            values.setdefault("rating_kva", kva)
        for part in _PARTS:
            if f"{part}_ohm" in given:
                values[f"{part}_ohm"] = edge.share * given[f"{part}_ohm"]
            elif given.get(f"{part}_ohm_per_km"):
                values[f"{part}_ohm"] = km * given[f"{part}_ohm_per_km"]
        is_estimated = kind in ("line", "cable") and not {"r_ohm", "x_ohm"} <= values.keys()
        if is_estimated:
            per_km = conductors.estimate(conductor, kind, self._hertz)
            self._assumed["named" if per_km.is_recognised else "usual"] += 1
            values = {"r_ohm": km * per_km.r_ohm, "x_ohm": km * per_km.x_ohm} | values
        self._assumed["zero"] += kind in ("line", "cable") and "x0_ohm" not in values
        return {
            **_rounded(values),
            "kind": kind,
            "conductor": conductor[:200],
            "is_impedance_estimated": is_estimated,
        }

    def of_transformer(self, edge: Edge, phases: str) -> dict[str, Any]:
        """Return its impedance in ohms on the primary side, for each phase to ground."""
        transformer, kv = edge.feature, edge.ends[0].kv
        kva = transformer.get("rating_kva")
        if not (kva and kv):
            return {"kind": "transformer", "rating_kva": kva}
        stated = transformer.get("r_percent"), transformer.get("x_percent")
        percents = [own or usual for own, usual in zip(stated, USUAL_TRANSFORMER_PERCENT, strict=True)]
        base_ohm = 1000 * kv**2 / 3 / (kva / len(phases or "ABC"))
        values = {f"{part}_ohm": each / 100 * base_ohm for part, each in zip("rx", percents, strict=True)}
        self._assumed["transformers"] += not all(stated)
        return {
            **_rounded(values),
            "kind": "transformer",
            "rating_kva": kva,
            "is_impedance_estimated": not all(stated),
        }

    def warnings(self) -> Iterator[str]:
        usual = conductors.USUAL_MM2
        wordings = {
            "named": f"Lines whose impedance is estimated from their conductor's name, at {self._hertz:g} Hz",
            "usual": f"Lines with no known conductor, taken as {usual['line']:g} mm² of aluminium overhead "
            f"and {usual['cable']:g} mm² underground, at {self._hertz:g} Hz",
            "zero": "Lines whose zero-sequence impedance is taken as three times the positive",
            "transformers": "Transformers whose impedance is taken as 4%",
        }
        yield from (
            f"{text}: {self._assumed[name]:,}." for name, text in wordings.items() if self._assumed[name]
        )


def _rounded(values: dict[str, float]) -> dict[str, float]:
    """Keep seven digits, so that a line which is drawn the other way round does not count as changed."""
    return {name: float(f"{value:.7g}") for name, value in values.items()}
