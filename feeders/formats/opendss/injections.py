"""Loads and generators, read from the active element of the solved circuit."""

import math
from collections.abc import Collection
from typing import Any

from opendssdirect import dss

from feeders.engine.elements import Generator, Legs, Load
from feeders.formats.opendss import circuit
from feeders.formats.opendss.circuit import Part, number, text
from feeders.formats.opendss.model import Findings
from foundation.errors import InputError

GENERATOR_CLASSES = ("generator", "pvsystem", "storage")
HELD_CLASSES = ("indmach012", "isource", "vccs", "vsconverter")

# By OpenDSS load model: the exponents of P and Q. Models 4 and 8 state their own.
EXPONENTS = {1: (0.0, 0.0), 2: (2.0, 2.0), 3: (0.0, 2.0), 5: (1.0, 1.0), 6: (0.0, 0.0), 7: (0.0, 2.0)}
IMPEDANCE_MODEL, MOTOR_MODEL, EXPONENTIAL_MODEL, ZIP_MODEL = 2, 3, 4, 8
EXACT_LOAD_MODELS = range(1, 6)
ALL_LOADS_AS_ADMITTANCES = 2


def read_load(part: Part, wired: Collection[tuple[str, int]], findings: Findings) -> Load:
    """`wired` has each bus and node that a branch or a source reaches."""
    loads = dss.Loads
    loads.Name(part.name)
    model = IMPEDANCE_MODEL if dss.Solution.LoadModel() == ALL_LOADS_AS_ADMITTANCES else int(loads.Model())
    if model == EXPONENTIAL_MODEL:
        exponents = (loads.CVRwatts(), loads.CVRvars())
    elif model == ZIP_MODEL:  # the same slope at rated voltage
        shares = loads.ZipV()
        exponents = (2 * shares[0] + shares[1], 2 * shares[3] + shares[4])
    else:
        exponents = EXPONENTS[model]
    if model not in EXACT_LOAD_MODELS:
        findings.warn(f"Loads of model {model}, approximated by voltage exponents", part.name)
    if loads.Rneut() >= 0 and not loads.IsDelta() and dss.CktElement.NodeOrder()[-1]:
        findings.warn("Loads whose neutral impedance is left out", part.name)
    if "numcust" not in part.stated:
        findings.estimate("Loads that state no NumCust, each counted as one customer", part.name)
    scale = dss.Solution.LoadMult() if text("status") == "variable" else 1.0
    connection = _connection(part)
    legs = tuple(leg for leg in connection["legs"] if leg[1] or (connection["bus"], leg[0]) in wired)
    connection["legs"] = legs or connection["legs"]
    if (share := len(connection["legs"]) / dss.CktElement.NumPhases()) < 1:
        findings.estimate("Loads that draw only part of their kW, since their bus lacks a phase", part.name)
        scale *= share
    return Load(
        **connection,
        customers=loads.NumCust(),
        kw=loads.kW() * scale,
        kvar=loads.kvar() * scale,
        p_exponent=exponents[0],
        q_exponent=exponents[1],
        vlow_pu=number("vlowpu"),
        rated_at_limits=model in (MOTOR_MODEL, EXPONENTIAL_MODEL),
    )


def read_generator(part: Part, findings: Findings) -> Generator:
    model = int(number("model"))
    if part.dss_class == "generator":
        dss.Generators.Name(part.name)
        kw, kvar = dss.Generators.kW(), dss.Generators.kvar()
        limits = (0.0, number("kw"), number("minkvar"), number("maxkvar"))
        holds_current = model == 7
        own: dict[str, Any] = {"subtransient_pu": number("xdpp")}
    else:
        if part.dss_class == "pvsystem":
            dss.PVsystems.Name(part.name)
            kw, kvar = dss.PVsystems.kW(), dss.PVsystems.kvar()
            kw_range = (0.0, min(number("pmpp"), number("kva")))
        else:
            kw, kvar = number("kw"), number("kvar")
            kw_range = (-number("kwrated"), number("kwrated"))
        limits = (*kw_range, -number("kvarmaxabs"), number("kvarmax"))
        holds_current = text("limitcurrent") == "yes"
        own = {"grid_forming": text("controlmode") == "gfm"}
    connection = _connection(part)
    if model == IMPEDANCE_MODEL:
        connection |= {"vmin_pu": 1.0, "vmax_pu": 1.0}  # outside its range, a generator is an impedance
    elif model not in (1, 7):
        findings.warn("Generators held at their solved power, whatever their model", str(part))
        powers = dss.CktElement.TotalPowers()
        kw, kvar = -powers[0], -powers[1]
    return Generator(
        **connection,
        **own,
        kw=kw,
        kvar=kvar,
        kw_min=min(limits[0], kw),
        kw_max=max(limits[1], kw),
        kvar_min=min(limits[2], kvar),
        kvar_max=max(limits[3], kvar),
        rating_kva=number("kva"),
        fault_response="inverter" if holds_current else "impedance",
    )


def read_held(part: Part, findings: Findings) -> Load | Generator:
    """Return a motor or a current source as a load or a generator of the power at which it was solved."""
    findings.estimate("Motors and current sources, held at their solved power", str(part))
    kw, kvar = dss.CktElement.TotalPowers()[:2]
    nodes = dss.CktElement.NodeOrder()[: dss.CktElement.NumPhases()]
    is_delta = part.dss_class == "indmach012" and len(nodes) == 3
    legs: Legs = tuple((node, nodes[leg - 2] if is_delta else 0) for leg, node in enumerate(nodes))
    own: dict[str, Any] = {"name": part.name, "origin": part.origin, "bus": circuit.terminal_buses()[0]}
    if kw > 0:
        return Load(**own, legs=legs, customers=1, kw=kw, kvar=kvar)
    return Generator(**own, legs=legs, kw=-kw, kvar=-kvar)


def _connection(part: Part) -> dict[str, Any]:
    """The fields that loads and generators share."""
    nodes, phases = dss.CktElement.NodeOrder(), dss.CktElement.NumPhases()
    is_delta = text("conn") == "delta"
    pairs = [(nodes[leg], nodes[(leg + 1) % len(nodes) if is_delta else -1]) for leg in range(phases)]
    if not (pairs := [(first, second) for first, second in pairs if first != second]):
        raise InputError(
            f"has {phases} phase(s), which do not fit the nodes of {dss.CktElement.BusNames()[0]}"
        )
    if number("kv") <= 0:
        raise InputError("needs a kV above zero")
    legs: Legs = tuple((first, second) if first else (second, first) for first, second in pairs)
    return {
        "name": part.name,
        "origin": part.origin,
        "bus": circuit.terminal_buses()[0],
        "legs": legs,
        "leg_kv": number("kv") / (math.sqrt(3) if phases in (2, 3) and not is_delta else 1),
        "vmin_pu": number("vminpu"),
        "vmax_pu": number("vmaxpu"),
    }
