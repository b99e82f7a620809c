"""What a page lays over the map: values, a focus, markers and a switch state."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from feeders.engine.feeders import find_feeders
from feeders.engine.operations import SwitchState
from feeders.models import Network
from feeders.services.snapshots import snapshot

MarkerStyle = Literal[
    "meter_used",
    "meter_rejected",
    "meter_silent",
    "ranked",
    "confirmed",
    "crew",
    "point",
    "problem",
    "outage",
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Marker:
    """It stands at the first of these that the map can place.

    `longitude` and `latitude`; `device`; `load`; `bus`; `fraction` of the way along `branch` from its
    from-bus. A link or button with `data-map-focus="KEY"` takes the map to the marker of that `key`.
    """

    style: MarkerStyle
    label: str = ""  # its tooltip
    key: str = ""
    longitude: float | None = None
    latitude: float | None = None
    device: str | None = None
    load: str | None = None
    bus: str | None = None
    branch: str | None = None
    fraction: float = 0.5
    number: int | None = None  # written inside a ranked place or a crew
    url: str = ""
    legend: str = ""  # instead of the style's usual wording


@dataclass(frozen=True, slots=True, kw_only=True)
class Scale:
    """A sequential colour scale. Its ends default to the least and the greatest value.

    A log scale leaves uncoloured what is below its low end, by default a thousandth of the greatest value.
    """

    title: str = ""
    is_log: bool = False
    low: float | None = None
    high: float | None = None
    is_percent: bool = False  # the values are fractions, shown as percentages
    unit: str = ""
    digits: int = 3  # significant
    low_is_worse: bool = False  # as with voltage: the strong colour goes to the low end


@dataclass(frozen=True, slots=True, kw_only=True)
class Overlay:
    """Names match whatever their case, and those that the network no longer has are left out."""

    values: Mapping[str, float] = field(default_factory=dict)  # by branch
    scale: Scale = Scale()
    bus_values: Mapping[str, float] = field(default_factory=dict)  # drawn as dots
    bus_scale: Scale = Scale()
    focus: Collection[str] | None = None  # branches; the others are faint
    zoom_to: Collection[str] | None = None  # branches; by default the focus
    open_devices: Collection[str] | None = None  # by default as they are now
    state: SwitchState | None = None  # instead of `open_devices`, with phases, cuts and jumpers
    markers: Sequence[Marker] = ()
    colour_by: Literal["", "feeder", "phase", "supply"] = ""  # at first; by default the values, else feeder
    open_at: str = ""  # the key of a marker to open on


def feeder_in_focus(network: Network, name: str) -> Overlay:
    """As it is fed now, or normally if it is off. The whole network if it has no such feeder."""
    if not name:
        return Overlay()
    current = snapshot(network)
    for topology in (current.radial, current.normal):
        own = [feeder for feeder in find_feeders(topology) if feeder.name.lower() == name.lower()]
        below = sorted(vertex for feeder in own for vertex in feeder.vertices.tolist())
        if branches := [topology.branch_at(each).name for each in below if each >= topology.first_branch]:
            return Overlay(focus=branches)
    return Overlay()
