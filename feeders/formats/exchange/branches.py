"""Adding lines, switches and transformers to an assembly."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from feeders.engine import windings
from feeders.engine.admittance import PHASES, ZERO_SEQUENCE_RATIO
from feeders.engine.elements import Branch, BranchKind, Control, Device, DeviceKind, End, Primitive, Regulator
from feeders.engine.line_constants import LineConstants, from_sequences
from feeders.engine.windings import Coil, Leg, Winding
from feeders.formats.exchange.assembly import Assembly
from feeders.formats.exchange.values import Tag
from feeders.formats.exchange.zones import Evidence
from feeders.formats.gis import conductors
from foundation.errors import InputError

Ends = tuple[str, str]

TYPICAL_LEAKAGE_PU = 0.01 + 0.05j
REGULATOR_OHM = 1e-4j
MIN_OHM = 1e-7  # a line with less is a plain connection
NO_ZERO_SEQUENCE = (
    f"Lines with no zero-sequence impedance, taken to have {ZERO_SEQUENCE_RATIO:g} times their "
    "positive-sequence one, which makes the location of ground faults approximate"
)


class Taps(NamedTuple):
    """A tap changer's position, range and step, in pu of its winding's voltage."""

    tap_pu: float
    min_tap_pu: float
    max_tap_pu: float
    step_pu: float


class Nameplate(NamedTuple):
    """A transformer's rating, and its impedances in pu of that. With no `z1_pu`, a typical one is taken."""

    kva: float
    z1_pu: complex
    z0_pu: complex = 0j  # by default, z1_pu
    magnetizing_pu: complex = 0j


def add_link(assembly: Assembly, tag: Tag, ends: Ends, nodes: Sequence[int] = PHASES) -> Branch:
    return assembly.add(_branch(tag, ends, kind="link", length_km=0.0, phases=_letters(nodes)))


def add_line(
    assembly: Assembly,
    tag: Tag,
    ends: Ends,
    nodes: Sequence[int],
    constants: LineConstants | None,
    *,
    length_km: float | None,
    kind: BranchKind = "line",
    amps: float = 0.0,
    **fields: Any,
) -> Branch:
    """`constants` are the whole line's, in the order of `nodes`. With none, they are estimated."""
    if length_km == 0 and (constants is None or not constants.ohms.any()):
        return add_link(assembly, tag, ends, nodes)
    if constants is None:
        per_km = conductors.estimate(fields.get("conductor", ""), kind, assembly.frequency_hz)
        ohms = complex(per_km.r_ohm, per_km.x_ohm) * (length_km or 0)
        fields |= {
            "r_ohm": ohms.real,
            "x_ohm": ohms.imag,
            "phases": _letters(nodes),
            "is_impedance_estimated": True,
        }
    elif np.abs(constants.ohms).max() < MIN_OHM:
        fields |= {"r_ohm": 0.0, "x_ohm": 0.0, "phases": _letters(nodes)}
    else:
        z1, z0 = constants.sequence_ohms()
        ohms_by_field = {"r_ohm": z1.real, "x_ohm": z1.imag, "r0_ohm": z0.real, "x0_ohm": z0.imag}
        fields |= {name: round(value, 9) for name, value in ohms_by_field.items()}
        fields["primitive"] = constants.primitive(nodes)
    fields["conductor"] = fields.get("conductor", "")[:200]
    branch = assembly.add(_branch(tag, ends, kind=kind, length_km=length_km, **fields))
    assembly.rated_amps[branch.name] = amps * len(nodes)
    return branch


def add_reactor(assembly: Assembly, tag: Tag, ends: Ends, nodes: Sequence[int], ohms: complex) -> Branch:
    """Add an impedance in each phase, such as a series reactor or capacitor."""
    constants = from_sequences(ohms, ohms, 0, 0, len(nodes))
    return add_line(assembly, tag, ends, nodes, constants, length_km=0.0, kind="link")


def usual_control(kind: DeviceKind) -> Control:
    return "remote" if kind in ("breaker", "recloser") else "manual"


def take_out_of_service(assembly: Assembly, branch: Branch, end: End = "from") -> None:
    """Open the branch with a switch of its own name, so that staff can put it back."""
    tag = Tag(branch.name, f"{branch.external_id}/{end}", branch.origin)
    assembly.add(Device(**tag.fields(), branch=branch.name, end=end, normally_open=True))
    assembly.warn("Branches out of service, each given a normally open switch", branch.name)


def add_transformer(
    assembly: Assembly, tag: Tag, ends: Ends, sides: Sequence[Winding], plate: Nameplate, **fields: Any
) -> Branch:
    for bus, side, evidence in zip(ends, sides, (Evidence.PRIMARY, Evidence.SECONDARY), strict=True):
        assembly.rate(bus, side.kv, evidence)
        if side.is_grounded:
            assembly.grounded.add(bus)
    z1_pu = plate.z1_pu or TYPICAL_LEAKAGE_PU
    primitive = windings.three_phase(
        sides[0], sides[1], plate.kva, z1_pu, plate.z0_pu or z1_pu, plate.magnetizing_pu
    )
    fields = {"rating_kva": plate.kva, "is_impedance_estimated": not plate.z1_pu} | fields
    return assembly.add(_branch(tag, ends, kind="transformer", primitive=primitive, **fields))


def add_three_winding(
    assembly: Assembly,
    tag: Tag,
    buses: Sequence[str],
    sides: Sequence[Winding],
    arms: Sequence[Nameplate],
) -> list[Branch]:
    """Add a branch for each winding: the first runs to a star bus, and the others from it."""
    star_bus = assembly.bus(tag.part("star"))
    star = Winding(sides[0].kv, lag_deg=next((s for s in sides if s.connection == "wye"), sides[0]).lag_deg)
    # An arm may rightly have no impedance, and the transformer fails once, not once for each winding.
    arms = [arm._replace(z1_pu=arm.z1_pu or 1j * windings.MIN_IMPEDANCE_PU) for arm in arms]
    added = [add_transformer(assembly, tag, (buses[0], star_bus), (sides[0], star), arms[0])]
    for number, (bus, side, arm) in enumerate(zip(buses[1:], sides[1:], arms[1:], strict=True), 2):
        part = tag.part(f"winding{number}")
        added.append(
            add_transformer(
                assembly, part, (star_bus, bus), (star, side), arm, failure_rate=0.0, temporary_rate=0.0
            )
        )
    return added


def star_nameplates(
    kvas: Sequence[float], z1_pu: Sequence[complex], z0_pu: Sequence[complex], magnetizing_pu: complex
) -> list[Nameplate]:
    """The impedances are between windings 1 and 2, 1 and 3, and 2 and 3, in pu of the first's rating."""
    z1_pu = [each or TYPICAL_LEAKAGE_PU for each in z1_pu]
    z0_pu = [zero or positive for zero, positive in zip(z0_pu, z1_pu, strict=True)]
    arms = zip(
        kvas, windings.star_arms(*z1_pu), windings.star_arms(*z0_pu), (magnetizing_pu, 0, 0), strict=True
    )
    return [Nameplate(kva, z1 * kva / kvas[0], z0 * kva / kvas[0], core) for kva, z1, z0, core in arms]


def add_single_phase_transformer(
    assembly: Assembly,
    tag: Tag,
    ends: Ends,
    coils: Sequence[Coil],
    kva: float,
    leakages_pu: Mapping[Leg, complex],
    magnetizing_pu: complex = 0j,
    **fields: Any,
) -> Branch:
    is_centre_tapped = sum(coil.end for coil in coils) == 2
    for coil in coils:
        evidence = Evidence.CENTRE_TAP if is_centre_tapped else Evidence.SECONDARY
        to_ground = 0 in coil.leg
        assembly.rate(
            ends[coil.end], coil.kv * 3 ** (to_ground / 2), evidence if coil.end else Evidence.PRIMARY
        )
        if to_ground:
            assembly.grounded.add(ends[coil.end])
    known_pu = {pair: leakage or TYPICAL_LEAKAGE_PU for pair, leakage in leakages_pu.items()}
    fields = {"rating_kva": kva, "is_impedance_estimated": not all(leakages_pu.values())} | fields
    primitive = windings.single_phase(coils, kva, known_pu, magnetizing_pu)
    return assembly.add(_branch(tag, ends, kind="transformer", primitive=primitive, **fields))


def add_ideal_transformer(assembly: Assembly, tag: Tag, ends: Ends, leg: Leg, **fields: Any) -> Branch:
    """Add one of ratio 1 with next to no impedance, to carry a regulator. Its ends are in one zone."""
    nodes = tuple(filter(None, leg))
    signs = np.kron([1, -1], [1, -1][: len(nodes)])
    primitive = Primitive(nodes, nodes, np.outer(signs, signs) / REGULATOR_OHM)
    assembly.in_one_zone.append(ends)
    return assembly.add(_branch(tag, ends, kind="transformer", primitive=primitive, **fields))


def add_regulator(assembly: Assembly, tag: Tag, branch: Branch, end: End, taps: Taps) -> None:
    tap, step = taps.tap_pu, abs(taps.step_pu)
    lowest, _, highest = sorted([tap, taps.min_tap_pu, taps.max_tap_pu])
    if lowest <= 0 or not step:
        raise InputError("needs taps and a step above zero")
    rounded = Taps(*(round(value, 9) for value in (tap, lowest, highest, step)))
    assembly.add(Regulator(**tag.fields(), branch=branch.name, end=end, **rounded._asdict()))


def _branch(tag: Tag, ends: Ends, **fields: Any) -> Branch:
    return Branch(**tag.fields(), from_bus=ends[0], to_bus=ends[1], **fields)


def _letters(nodes: Sequence[int]) -> str:
    return "" if len(nodes) == len(PHASES) else "".join("ABC"[node - 1] for node in sorted(nodes))
