"""The elements of a network as plain records: what readers produce and what engines take.

Elements refer to each other by name, whatever the letter case. `None` means not given.
The nodes of a bus are numbered as in OpenDSS: 1, 2, 3 are phases A, B, C, 0 is ground, 4 a neutral.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from foundation.errors import NOWHERE, Origin

BranchKind = Literal["line", "cable", "transformer", "link"]
DeviceKind = Literal["breaker", "recloser", "fuse", "fuse_saving", "sectionalizer", "switch"]
Control = Literal["manual", "remote", "automatic"]
End = Literal["from", "to"]
FaultResponse = Literal["impedance", "inverter", "machine"]
IedKind = Literal["relay", "meter", "indicator"]

PROTECTIVE_KINDS = frozenset({"breaker", "recloser", "fuse", "fuse_saving"})
SECTION_ENDS = frozenset({"breaker", "recloser", "sectionalizer", "switch"})  # fused laterals are inside

# The two nodes that each part of a load or generator is connected across.
Legs = tuple[tuple[int, int], ...]
THREE_PHASE_WYE: Legs = ((1, 0), (2, 0), (3, 0))

# The points that a line passes between its from-bus and its to-bus: longitude and latitude, or else x and y.
Bends = tuple[tuple[float, float], ...]

USUAL_LOAD_FACTOR = 0.5  # the average over the peak, where nothing tells it: OpenDSS's default `%mean`


@dataclass(frozen=True, slots=True, eq=False)
class Primitive:
    """An element's admittance matrix, over `from_nodes` and then `to_nodes`.

    Ground has no row, and no node has two. A shunt element has no `to_nodes`.
    A line's conductors are listed in the same order at both ends.
    """

    from_nodes: tuple[int, ...]
    to_nodes: tuple[int, ...]
    siemens: NDArray[np.complex128]


@dataclass(frozen=True, slots=True, kw_only=True)
class Element:
    name: str
    external_id: str = ""  # its GIS id or mRID, by which a later import knows it under another name
    origin: Origin = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Bus(Element):
    kv: float | None = None  # rated, line to line
    x: float | None = None
    y: float | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class AtBus(Element):
    bus: str


@dataclass(frozen=True, slots=True, kw_only=True)
class OnBranch(Element):
    branch: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Source(AtBus):
    """A balanced three-phase voltage behind `primitive`; with none, an ideal source."""

    kv: float | None = None
    voltage_pu: float = 1.0
    angle_deg: float = 0.0
    primitive: Primitive | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Branch(Element):
    """`primitive` is exact and wins; without it the sequence impedances apply to its `phases`."""

    from_bus: str
    to_bus: str
    kind: BranchKind = "line"
    length_km: float | None = None
    r_ohm: float | None = None
    x_ohm: float | None = None
    r0_ohm: float | None = None
    x0_ohm: float | None = None
    rating_kva: float | None = None
    failure_rate: float | None = None  # permanent faults a year, whole branch
    temporary_rate: float | None = None
    repair_hours: float | None = None
    primitive: Primitive | None = None  # with every device closed, and any regulator at tap 1.0
    phases: str = ""  # letters, such as "AC"; by default all three
    conductor: str = ""
    is_impedance_estimated: bool = False
    feeder_name: str = ""  # a feeder of this name starts here
    bends: Bends = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Device(OnBranch):
    end: End = "from"
    kind: DeviceKind = "switch"
    control: Control = "manual"
    normally_open: bool = False
    switch_minutes: float | None = None
    success_probability: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Regulator(OnBranch):
    """A tap changer on the winding at one end of a transformer branch."""

    end: End = "to"
    tap_pu: float = 1.0
    min_tap_pu: float = 0.9
    max_tap_pu: float = 1.1
    step_pu: float = 0.00625


@dataclass(frozen=True, slots=True, kw_only=True)
class Shunt(AtBus):
    """A capacitor or reactor. `primitive` is its admittance while it is on."""

    primitive: Primitive
    is_on: bool = True
    is_switched: bool = False  # a control can change its state without telling us


@dataclass(frozen=True, slots=True, kw_only=True)
class Load(AtBus):
    """Draws P (V/Vn)^p_exponent + jQ (V/Vn)^q_exponent (PSERC eq. 3.4), shared equally by its legs.

    Above `vmax_pu` it is an impedance. Below `vmin_pu` its current falls in a straight line to that of
    its rated impedance at `vlow_pu`, and it is that impedance further down. `kw` and `kvar` are averages.
    """

    customers: int = 0
    kw: float = 0.0
    peak_kw: float | None = None
    kvar: float | None = None
    sector: str = ""
    priority: bool = False
    legs: Legs = THREE_PHASE_WYE
    leg_kv: float | None = None  # rated voltage across one leg; by default the bus's
    p_exponent: float = 0.0
    q_exponent: float = 0.0
    vlow_pu: float = 0.5
    vmin_pu: float = 0.85
    vmax_pu: float = 1.15
    rated_at_limits: bool = False  # draws P + jQ at vmin and vmax whatever the exponents (OpenDSS model 4)
    phases: str = ""  # letters, such as "AC"; by default those of its legs
    is_modelled_at_peak: bool = False  # as in a planning model: a power flow without readings takes the peak

    @property
    def peak_ratio(self) -> float:
        """Its peak over its average; 1 if either is unknown."""
        return self.peak_kw / self.kw if self.kw and self.peak_kw else 1.0


def from_peak(load: Load, load_factor: float = USUAL_LOAD_FACTOR) -> Load:
    """Return a planning model's load, whose `kw` and `kvar` were read at its peak, with their averages."""
    if load.kw <= 0 or load_factor <= 0:
        return load
    kvar = load.kvar and load.kvar * load_factor
    return replace(load, kw=load.kw * load_factor, kvar=kvar, peak_kw=load.kw, is_modelled_at_peak=True)


@dataclass(frozen=True, slots=True, kw_only=True)
class Generator(AtBus):
    """Delivers `kw` and `kvar` between `vmin_pu` and `vmax_pu`.

    In a deeper sag an "impedance" loses current with the voltage, as OpenDSS's generators do, an
    "inverter" holds the current that it had at `vmin_pu`, and a "machine" feeds the fault through
    `subtransient_pu` on `rating_kva`.
    """

    kw_min: float | None = None
    kw_max: float | None = None
    kvar_min: float | None = None
    kvar_max: float | None = None
    grid_forming: bool = False
    kw: float = 0.0
    kvar: float = 0.0
    rating_kva: float | None = None
    legs: Legs = THREE_PHASE_WYE
    leg_kv: float | None = None
    vmin_pu: float = 0.9
    vmax_pu: float = 1.1
    fault_response: FaultResponse = "inverter"
    subtransient_pu: float = 0.2


@dataclass(frozen=True, slots=True, kw_only=True)
class Ied(Element):
    """A relay measures the phasors at `bus` and into `branch`, with an error `sigma` of the reading.

    A meter measures voltage magnitudes, with an error `sigma` of the rated phase voltage.
    An indicator tells whether fault current passed along `branch`.
    """

    kind: IedKind = "meter"
    bus: str
    branch: str | None = None
    sigma: float = 0.005


@dataclass(frozen=True, slots=True, kw_only=True)
class Elements:
    """Everything in one network. Every bus that an element names is in `buses`."""

    buses: tuple[Bus, ...]
    sources: tuple[Source, ...]
    branches: tuple[Branch, ...]
    devices: tuple[Device, ...] = ()
    loads: tuple[Load, ...] = ()
    generators: tuple[Generator, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    regulators: tuple[Regulator, ...] = ()
