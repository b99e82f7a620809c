"""A load's average, from its peak. OpenDSS solves a snapshot at the kW that a planner designs for."""

import math
from dataclasses import replace

import numpy as np
from opendssdirect import dss

from feeders.engine.elements import Load, from_peak
from feeders.formats.opendss import circuit
from feeders.formats.opendss.model import Findings, Model

IS_AVERAGE_FROM = 0.99  # a shape of such a mean was normalised to the average, and not to the peak


class Demand:
    def __init__(self, model: Model, findings: Findings) -> None:
        self._model, self._findings = model, findings
        self._shapes: dict[str, tuple[float, float] | None] = {}

    def averaged(self, load: Load, part: circuit.Part) -> Load:
        """Take the load factor from the load's energy, else from its shape, else from `%mean`."""
        sizing = [name for name in part.stated if name in ("kw", "kva", "xfkva", "kwh")]
        if sizing[-1:] == ["kwh"] and (peak_factor := circuit.number("cfactor")) > 0:
            return from_peak(load, min(1 / peak_factor, 1.0))
        if circuit.text("status") == "fixed" and "yearly" in part.stated:  # it ignores its shape all year
            return from_peak(load, 1.0)
        shape = self._shape(part.stated.get("yearly")) or self._shape(part.stated.get("daily"))
        part.activate()
        if shape is None:
            percent = min(circuit.number("%mean"), 100.0)
            if "%mean" not in part.stated and load.kw > 0:
                self._findings.estimate(
                    f"Loads with no load shape, whose average is taken as {percent:g}% of their kW", load.name
                )
            return from_peak(load, percent / 100)
        mean, highest = shape
        if mean < IS_AVERAGE_FROM or load.kw <= 0:
            return from_peak(load, mean)
        self._findings.warn(
            "Loads whose kW is not their peak, since their shape's mean is 1 or more", load.name
        )
        return replace(load, kw=load.kw * mean, kvar=(load.kvar or 0) * mean, peak_kw=load.kw * highest)

    def _shape(self, name: str | None) -> tuple[float, float] | None:
        """Return the mean and the highest of its multipliers, if it has any."""
        if not name or name == "none" or f"loadshape.{name}" in self._model.unread_shapes:
            return None
        if name not in self._shapes:
            dss.LoadShape.Name(name)
            values, self._shapes[name] = dss.LoadShape.PMult(), None
            if dss.LoadShape.Npts() and (highest := max(values)) > 0:
                is_even = dss.LoadShape.HrInterval() > 0
                mean = math.fsum(values) / len(values) if is_even else _mean_over_time(values)
                scale = highest if dss.LoadShape.UseActual() else 1.0  # then the load's kW is the highest
                self._shapes[name] = (mean / scale, highest / scale) if mean > 0 else None
        return self._shapes[name]


def _mean_over_time(values: list[float]) -> float:
    hours = dss.LoadShape.TimeArray()
    if len(hours) != len(values) or hours[-1] <= hours[0]:
        return math.fsum(values) / len(values)
    return float(np.trapezoid(values, hours)) / (hours[-1] - hours[0])
