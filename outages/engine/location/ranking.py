"""From the weight of each kind of evidence to ranked places, and to what each kind changed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from feeders.engine.legs import Indices, Reals
from feeders.engine.topology import NONE, Topology
from outages.engine.location.lines import Lines

LISTED_PROBABILITY = 0.99
LEAST_LISTED = 5
REGION_PROBABILITY = 0.9


@dataclass(frozen=True, slots=True)
class Candidate:
    branch: str
    fraction: float  # from the branch's from-bus
    probability: float
    weighted_deviation: float | None  # PSERC eq. 3.15
    distance_km: float  # from the source
    length_km: float


@dataclass(frozen=True, slots=True)
class Influence:
    """The answer as it would be without one kind of evidence."""

    kind: str
    probability_without: float  # of the branch that is first with it
    first_without: str
    device_without: str  # that has most likely cleared the fault; empty if there is none
    region_km_without: float
    region_km: float


def most_probable(probabilities: Reals, total: float, at_least: int = 1) -> Indices:
    order = np.argsort(-probabilities, kind="stable")
    return order[: max(at_least, int(np.searchsorted(np.cumsum(probabilities[order]), total)) + 1)]


def listed(probabilities: Reals) -> Indices:
    return most_probable(probabilities, LISTED_PROBABILITY + 1e-4, LEAST_LISTED)  # still 99% when rounded


def likeliest_zone(topology: Topology, vertices: Indices, probabilities: Reals) -> int:
    """The lowest vertex that more likely than not has the fault at or below it, or NONE."""
    likely = np.flatnonzero(topology.sum_below(vertices, probabilities) > 0.5)
    return int(likely[topology.enter[likely].argmax()]) if len(likely) else NONE


def combine(lines: Lines, weights: Mapping[str, Reals]) -> Reals:
    return softmax(sum(weights.values(), np.log(lines.length_km)))


def prior_weights(lines: Lines) -> dict[str, Reals]:
    """What the failure rates add to the lengths, if anything."""
    per_km = np.log(lines.failure_rate / lines.length_km)
    return {"failure_rates": per_km} if np.ptp(per_km) > 1e-3 else {}


def candidate_at(
    topology: Topology, vertex: int, fraction: float, probability: float, deviation: float | None
) -> Candidate:
    length_km = float(topology.length_km[vertex])
    outward = fraction if topology.runs_forward(vertex) else 1 - fraction
    distance_km = float(topology.distance_km[vertex]) + outward * length_km
    return Candidate(
        topology.branch_at(vertex).name, fraction, probability, deviation, distance_km, length_km
    )


def candidates(
    topology: Topology, lines: Lines, probabilities: Reals, fractions: Reals, deviations: Reals
) -> tuple[Candidate, ...]:
    """`deviations` has NaN where there is none."""
    chosen = listed(probabilities)
    columns = (column[chosen].tolist() for column in (lines.vertices, fractions, probabilities, deviations))
    return tuple(
        candidate_at(topology, vertex, fraction, probability, None if np.isnan(deviation) else deviation)
        for vertex, fraction, probability, deviation in zip(*columns, strict=True)
    )


def influences(topology: Topology, lines: Lines, weights: Mapping[str, Reals]) -> tuple[Influence, ...]:
    def region_km(probabilities: Reals) -> float:
        return float(
            topology.length_km[lines.vertices[most_probable(probabilities, REGION_PROBABILITY)]].sum()
        )

    def device(probabilities: Reals) -> str:
        clearing = topology.protection_of(likeliest_zone(topology, lines.vertices, probabilities))
        return clearing.name if clearing else ""

    with_all = combine(lines, weights)
    first, found = with_all.argmax(), []
    for kind in weights:
        without = combine(lines, {other: weight for other, weight in weights.items() if other != kind})
        name = topology.branch_at(lines.vertices[without.argmax()]).name
        found.append(
            Influence(
                kind, float(without[first]), name, device(without), region_km(without), region_km(with_all)
            )
        )
    return tuple(found)
