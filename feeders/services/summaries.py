"""A network in outline: its feeders in figures, and its shape as GeoJSON."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from feeders.engine.feeders import find_feeders, loads_by_feeder
from feeders.engine.topology import NONE
from feeders.models import Network
from feeders.services.maps import feeder_numbers, geometry
from feeders.services.snapshots import snapshot


@dataclass(frozen=True, slots=True)
class FeederSummary:
    name: str
    substation: str
    length_km: float
    customers: int
    kw: float
    is_energized: bool = True


def feeders(network: Network) -> list[FeederSummary]:
    """As they are now switched. One whose breaker is open is listed too, with nothing on it."""
    current = snapshot(network)
    topology = current.radial
    usual = {
        each.name: FeederSummary(each.name, each.substation, 0.0, 0, 0.0, is_energized=False)
        for each in find_feeders(current.normal)
    }
    summaries, loads_of = [], loads_by_feeder(topology)
    for feeder in current.feeders:
        loads = loads_of[feeder.name]
        length_km = float(topology.length_km[feeder.vertices].sum())
        customers, kw = sum(load.customers for load in loads), sum(load.kw for load in loads)
        summaries.append(FeederSummary(feeder.name, feeder.substation, length_km, customers, kw))
    energized = {each.name for each in summaries}
    return [*summaries, *(each for name, each in usual.items() if name not in energized)]


def geojson(network: Network) -> dict[str, Any]:
    """The branches. Positions are longitude and latitude only where `basis` is "geographic"."""
    current = snapshot(network)
    drawn = geometry(current.normal)
    points = drawn.layout.coordinates(drawn.xy).round(7).tolist()
    lines = [points[start:end] for start, end in pairwise(drawn.starts.tolist())]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line},
            "properties": {
                "name": branch.name,
                "kind": branch.kind,
                "length_km": branch.length_km,
                "feeder": None if number == NONE else current.feeders[number].name,
            },
        }
        for branch, line, number in zip(
            current.elements.branches, lines, feeder_numbers(current), strict=True
        )
    ]
    return {"type": "FeatureCollection", "basis": drawn.layout.basis, "features": features}
