"""Adding sources, loads, generators and capacitors to an assembly."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from feeders.engine import windings
from feeders.engine.admittance import PHASES
from feeders.engine.elements import USUAL_LOAD_FACTOR, Generator, Load, Primitive, Shunt, Source, from_peak
from feeders.engine.line_constants import phase_matrix
from feeders.engine.windings import Leg
from feeders.formats.exchange.assembly import Assembly
from feeders.formats.exchange.values import Tag, legs_of
from feeders.formats.exchange.zones import Evidence
from foundation.errors import InputError

ByLeg = Mapping[Leg, complex]

NO_LOAD_FACTOR = f"Loads whose kW is taken as their peak, and {USUAL_LOAD_FACTOR:.0%} of it as their average"
MAX_CUSTOMERS = 10_000_000
# As wide as those of loads, since planning tools hold the output at any voltage.
GENERATOR_LIMITS_PU: dict[str, Any] = {"vmin_pu": 0.85, "vmax_pu": 1.15}


def add_source(
    assembly: Assembly,
    tag: Tag,
    bus: str,
    kv: float,
    *,
    voltage_pu: float = 1.0,
    angle_deg: float = 0.0,
    z1_ohm: complex = 0j,
    z0_ohm: complex = 0j,
    holds_bus: bool = True,
) -> None:
    """With `holds_bus`, the voltage is that of the bus at peak load, and not that behind `z1_ohm`."""
    if any(source.bus == bus for source in assembly.all(Source)):
        assembly.warn("Sources left out because their bus has another", tag.name)
        return
    primitive = Primitive(PHASES, (), phase_matrix(1 / z1_ohm, 1 / (z0_ohm or z1_ohm))) if z1_ohm else None
    source = assembly.add(
        Source(
            **tag.fields(), bus=bus, kv=kv, voltage_pu=voltage_pu, angle_deg=angle_deg, primitive=primitive
        )
    )
    assembly.rate(bus, kv, Evidence.SOURCE)
    assembly.grounded.add(bus)
    if primitive and holds_bus:
        assembly.held_sources.add(source.name)


def balanced(assembly: Assembly, bus: str, total: complex, *, is_delta: bool = False) -> dict[Leg, complex]:
    """Share among three phases: between them, where nothing grounds the bus."""
    return dict.fromkeys(legs_of(PHASES, is_delta=is_delta or not assembly.zones.is_grounded(bus)), total / 3)


def add_load(
    assembly: Assembly,
    tag: Tag,
    bus: str,
    kva: ByLeg,
    customers: float | Mapping[Leg, float] = 0,
    *,
    load_factor: float = 0,
    **fields: Any,
) -> list[Load]:
    """Return its loads, largest first: one for each leg if they differ. Customers not by leg go by kW.

    The stated power is taken as the peak. A load that delivers power is added as a generator.
    """
    if sum(kva.values()).real < 0:
        add_generator(assembly, tag, bus, {leg: -each for leg, each in kva.items()})
        return []
    by_leg = customers if isinstance(customers, Mapping) else {}
    count = round(sum(by_leg.values()) if isinstance(customers, Mapping) else customers)
    if count > MAX_CUSTOMERS:
        raise InputError(f"has {count:g} customers, which is out of range")
    in_use = {leg: each for leg, each in kva.items() if each or by_leg.get(leg)} or kva
    parts = sorted(_even_parts(assembly, tag, bus, in_use), key=lambda part: -part[0].real)
    weights = 1e-9 + np.array(
        [sum(by_leg[leg] for leg in own["legs"]) if by_leg else max(total.real, 0) for total, own in parts]
    )
    counts = np.diff(np.ceil(count * weights.cumsum() / weights.sum() - 1e-6), prepend=0)
    loads = []
    for (total, own), share in zip(parts, counts, strict=True):
        at_peak = Load(**own, **fields, kw=total.real, kvar=total.imag, customers=int(share))
        loads.append(assembly.add(from_peak(at_peak, load_factor or USUAL_LOAD_FACTOR)))
        if at_peak.kw and not load_factor:
            assembly.assume(NO_LOAD_FACTOR, loads[-1])
    return loads


def count_one_customer_each(assembly: Assembly, loads: list[Load]) -> None:
    """Stand in for counts that the files lack, without which no outage would count in any index."""
    for load in loads:
        assembly.revise(load, customers=1)
        assembly.assume("Loads with no number of customers, each counted as one", load)


def add_generator(assembly: Assembly, tag: Tag, bus: str, kva: ByLeg, **fields: Any) -> list[Generator]:
    """`fields` may hold limits and a rating, which are shared if the legs differ."""
    in_use = {leg: each for leg, each in kva.items() if each} or kva
    parts, added = list(_even_parts(assembly, tag, bus, in_use)), []
    for total, own in parts:
        shared = {
            name: value / len(parts) if value and name.startswith(("kw_", "kvar_", "rating_")) else value
            for name, value in fields.items()
        }
        shared["kw_max"] = max(shared.get("kw_max") or 0.0, total.real)
        shared["kw_min"] = min(shared.get("kw_min") or 0.0, total.real)
        added.append(
            assembly.add(Generator(**own, **shared, **GENERATOR_LIMITS_PU, kw=total.real, kvar=total.imag))
        )
    return added


def add_shunt(assembly: Assembly, tag: Tag, bus: str, siemens: ByLeg, **fields: Any) -> Shunt | None:
    if not (present := {leg: each for leg, each in siemens.items() if each}):
        return None
    return assembly.add(Shunt(**tag.fields(), bus=bus, primitive=windings.shunt(present), **fields))


def balanced_siemens(assembly: Assembly, bus: str, per_phase: complex, *, is_delta: bool = False) -> ByLeg:
    """Return the legs of a bank that has this positive-sequence admittance."""
    legs = balanced(assembly, bus, 0, is_delta=is_delta)
    return {leg: per_phase / (3 if leg[1] else 1) for leg in legs}


def _even_parts(
    assembly: Assembly, tag: Tag, bus: str, kva: ByLeg
) -> Iterator[tuple[complex, dict[str, Any]]]:
    """Yield the power and the connection of each part that is shared equally by its legs."""
    is_even = np.allclose(list(kva.values()), next(iter(kva.values())), rtol=1e-4, atol=0)
    for legs in [tuple(sorted(kva))] if is_even else [(leg,) for leg in sorted(kva)]:
        own = tag if is_even else tag.part("".join("abc"[node - 1] for node in legs[0] if node))
        fields = own.fields() | {"bus": bus, "legs": legs}
        if all(legs[0]) and assembly.zones.is_centre_tapped(bus):
            fields["leg_kv"] = 2 * (assembly.zones.kv(bus) or 0) / math.sqrt(3)
        total = sum(kva[leg] for leg in legs)
        yield complex(round(total.real, 9), round(total.imag, 9)), fields
