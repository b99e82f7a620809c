"""How well each piece of line explains a record, and the exact integral of that along the piece."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import log_ndtr

from feeders.engine.legs import Indices, Reals
from outages.engine.location.sensors import Mask
from outages.engine.location.sites import Grid
from outages.engine.location.trial import Trial

LEAST_CURVATURE = 1e-6
USUAL_LEAST_OHM = 0.1  # the prior of a fault's resistance is flat below it, and flat in the logarithm above


@dataclass(frozen=True, eq=False)
class Pieces:
    """At the share t of a piece, the squared misfit is curvature t^2 + 2 slope t + constant."""

    lines: Indices
    start: Reals  # as a fraction of the line
    width: Reals
    curvature: Reals
    slope: Reals
    constant: Reals
    log_scale: Reals

    @classmethod
    def judged_by(cls, trial: Trial, grid: Grid) -> Self:
        residuals, resistance_ohms = trial.residuals(grid.sites)
        white = residuals @ trial.whitening
        first = white[grid.starts]
        step = white[grid.starts + 1] - first
        curvature = np.maximum(np.einsum("pr,pr->p", step, step), LEAST_CURVATURE)
        slope, constant = np.einsum("pr,pr->p", step, first), np.einsum("pr,pr->p", first, first)
        ohms = grid.along(resistance_ohms, np.clip(-slope / curvature, 0, 1))
        error_ohms = trial.impedance_error_ohms
        start = grid.sites.fractions[grid.starts]
        of_type = trial.faulted.feeder.spans.type_chances[grid.sites.kind][grid.lines]
        return cls(
            lines=grid.lines,
            start=start,
            width=grid.sites.fractions[grid.starts + 1] - start,
            curvature=curvature,
            slope=slope,
            constant=constant - 2 * log_ndtr(ohms / error_ohms),  # a fault gives no power
            log_scale=trial.log_scale + np.log(of_type / np.hypot(ohms, max(error_ohms, USUAL_LEAST_OHM))),
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def updated(self, where: Mask, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(np.where(where, getattr(other, name), getattr(self, name)) for name in names))

    @property
    def least_misfit(self) -> Reals:
        t = np.clip(-self.slope / self.curvature, 0, 1)
        return (self.curvature * t + 2 * self.slope) * t + self.constant

    def integrate(self, variance_factor: float) -> tuple[Reals, Reals]:
        """With all errors that much wider: each piece's log likelihood, and the fault's mean place in it."""
        centre, sigma = -self.slope / self.curvature, np.sqrt(variance_factor / self.curvature)
        low, high = -centre / sigma, (1 - centre) / sigma
        # Mirrored into the lower tail, where the normal distribution keeps its precision.
        inner, outer = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
        log_mass = inner + np.log(-np.expm1(np.minimum(outer - inner, -1e-300)))
        at_centre = self.constant + self.slope * centre
        log_likelihood = (
            self.log_scale - at_centre / (2 * variance_factor) + np.log(sigma * self.width) + log_mass
        )
        at_low, at_high = (np.exp(np.minimum(-(end**2) / 2 - log_mass, 100)) for end in (low, high))
        share = np.clip(centre + sigma * (at_low - at_high) / np.sqrt(2 * np.pi), 0, 1)
        return log_likelihood, self.start + share * self.width
