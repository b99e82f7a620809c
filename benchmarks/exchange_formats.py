"""CIM, CYME and pandapower networks against their twins: the power flow, and faults simulated on the twin.

    python benchmarks/exchange_formats.py [--faults N]

The first table gives the greatest difference of any phase's voltage, and that of the kW supplied, at the
stated load. Where a twin is not quite the same network, a second row has it changed to what the file says.
"""

import argparse
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandapower
from harness import MASTERS, SHARED, feederwise, installation, print_header, print_row, run
from pandapower import networks
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from feeders.engine.elements import Branch, Elements, Ied
from feeders.engine.topology import Topology
from feeders.formats.network_files import read_network
from feederwise.demo.simulator import Fault, simulate_fault
from foundation.intake import ReadOptions

sys.path.append(str(Path(__file__).parents[1]))
from tests.feeders.exchange.judging import against_opendss, against_pandapower
from tests.feeders.opendss.peer import solved

EXCHANGE = SHARED / "data/exchange"
OBERRHEIN = EXCHANGE / "pandapower/mv_oberrhein.json"
IEEE13 = EXCHANGE / "cim/IEEE13_CDPSM.dss"
IEEE123 = SHARED / "data/feeders" / MASTERS["ieee123"]
# The CIM file has a reactor in the substation's neutral, and its batteries are at full power.
AS_IN_CIM = """Edit Transformer.sub wdg=2 bus=650.1.2.3.4 rneut=0 xneut=0.4
Edit Storage.school %discharge=100
Edit Storage.house %charge=100
"""
# The CYME files have other taps, and a grounded wye-wye transformer where the twin has a delta-delta one.
CYME_TAPS = {"1a": 6, "2a": -2, "3a": 1, "3c": 0, "4a": 7, "4b": 3, "4c": 5}
AS_IN_CYME = "Edit Transformer.xfm1 conns=[wye wye]\nBatchEdit RegControl..* enabled=no\n" + "".join(
    f"Edit Transformer.reg{name} wdg=2 tap={1 + 0.00625 * step}\n" for name, step in CYME_TAPS.items()
)
BUNDLED = {
    "CIGRE MV, with generators": lambda: networks.create_cigre_network_mv("all"),
    "CIGRE LV": networks.create_cigre_network_lv,
    "Oberrhein with its substations": lambda: networks.mv_oberrhein("generation", include_substations=True),
    "Schutterwald": networks.lv_schutterwald,
    "Baran and Wu, 33 buses": networks.case33bw,
    "multi-voltage example": networks.example_multivoltage,
    "IEEE European LV, by phase": networks.ieee_european_lv_asymmetric,
}


class Case(NamedTuple):
    path: Path
    twin: Path  # an OpenDSS model
    relay: tuple[str, str]  # the buses of its line
    meters: tuple[str, ...]


def elements_at(path: Path) -> Elements:
    return read_network([path], ReadOptions()).elements


def power_flows(folder: Path) -> Iterator[tuple[str, str, tuple[float, float]]]:
    for path, twin, master, changes in [
        ("cim/IEEE13.xml", "OpenDSS", IEEE13, ""),
        ("cim/IEEE13.xml", "changed to the file", IEEE13, AS_IN_CIM),
        ("cim/IEEE123.xml", "OpenDSS", IEEE123, ""),
        ("cyme-ieee123", "OpenDSS", IEEE123, ""),
        ("cyme-ieee123", "changed to the files", IEEE123, AS_IN_CYME),
    ]:
        (folder / "twin.dss").write_text(f'Redirect "{master}"\n{changes}')
        yield path, twin, against_opendss(elements_at(EXCHANGE / path), solved(folder / "twin.dss"))
    for name in ("ieee34", "ieee8500"):
        master, exported = SHARED / "data/feeders" / MASTERS[name], folder / f"{name}.xml"
        export = f'Redirect "{master}"\nSet maxiterations=200\nSolve\nExport CIM100 file="{exported}"'
        run(sys.executable, "-c", f"from opendssdirect import dss; dss({export!r})")
        errors = against_opendss(elements_at(exported), solved(master))
        yield f"{name}, as OpenDSS exports it to CIM", "OpenDSS", errors
    net = pandapower.from_json(str(OBERRHEIN))
    pandapower.runpp(net, numba=False)
    yield "pandapower/mv_oberrhein.json", "pandapower", against_pandapower(elements_at(OBERRHEIN), net)
    for name, make in BUNDLED.items():
        pandapower.to_json(net := make(), str(folder / "net.json"))
        (pandapower.runpp_3ph if len(net.asymmetric_load) else pandapower.runpp)(net, numba=False)
        yield f"pandapower's {name}", "pandapower", against_pandapower(elements_at(folder / "net.json"), net)


def oberrhein_script() -> str:
    """The file has no zero-sequence data, so the twin is given the ratio that the import assumes."""
    net = pandapower.from_json(str(OBERRHEIN))
    bus, script = net.bus.name.map(plain), ["Clear", "Set defaultbasefrequency=50"]
    for number, each in enumerate(net.trafo.itertuples()):
        source = f"Vsource.s{number}" if number else "Circuit.oberrhein"
        tap = 1 + each.tap_pos * each.tap_step_percent / 100
        script += [
            f"New {source} bus1={bus[each.hv_bus]} basekv=110 mvasc3=5000 mvasc1=5000",
            f"New Transformer.t{number} buses=[{bus[each.hv_bus]} {bus[each.lv_bus]}] conns=[delta wye]",
            f"~ kvs=[110 20] kvas=[25000 25000] taps=[{tap} 1]",
            f"~ xhl={each.vk_percent} %loadloss={each.vkr_percent}",
        ]
    for each in net.line.itertuples():
        r, x, c = each.r_ohm_per_km, each.x_ohm_per_km, each.c_nf_per_km
        script.append(
            f"New Line.l{each.Index} bus1={bus[each.from_bus]} bus2={bus[each.to_bus]} "
            f"length={each.length_km} r1={r} x1={x} r0={3 * r} x0={3 * x} c1={c} c0={c}"
        )
    for each in net.load.itertuples():
        kw, kvar = 1000 * each.p_mw * each.scaling, 1000 * each.q_mvar * each.scaling
        script.append(f"New Load.d{each.Index} bus1={bus[each.bus]} kv=20 kw={kw} kvar={kvar}")
    script.append("BatchEdit Load..* vminpu=0.85 vmaxpu=1.15")  # the file's loads are of constant power
    script.append("Set voltagebases=[110 20]\nCalcv")
    for each in net.switch[~net.switch.closed].itertuples():
        script.append(f"Open Line.l{each.element} {1 if net.line.from_bus[each.element] == each.bus else 2}")
    return "\n".join(script)


def plain(bus: str) -> str:
    """Return a bus's name in every format. OpenDSS's 123-node model marks those after regulators."""
    return re.sub(r"(?<=\d)r$|\W", "", bus.lower())


def oberrhein_case(twin: Path) -> Case:
    twin.write_text(oberrhein_script())
    topology = Topology(elements_at(OBERRHEIN))
    head = topology.beyond("Switch 321")
    buses = [topology.elements.buses[v].name for v in topology.below(head) if v < topology.first_branch]
    line = topology.branch_at(head)
    ends = sorted((line.from_bus, line.to_bus), key=lambda each: each in buses)
    return Case(OBERRHEIN, twin, (plain(ends[0]), plain(ends[1])), tuple(map(plain, buses[14::14])))


def location_errors_m(case: Case, count: int, network: str, home: Path) -> list[float]:
    """Return how far along the lines each fault is from the most probable place."""
    elements, peer, rng = elements_at(case.path), solved(case.twin), np.random.default_rng(1)
    topology, bus_names = Topology(elements), {plain(each.name): each.name for each in elements.buses}
    ours = {
        (plain(b.from_bus.split("_node")[0]), plain(b.to_bus)): b for b in elements.branches if b.length_km
    }
    twins: dict[str, tuple[Branch, list[int]]] = {}
    for line in peer.Lines:
        ends = tuple(plain(bus.partition(".")[0]) for bus in (line.Bus1(), line.Bus2()))
        if ends in ours:
            twins[line.Name()] = ours[ends], peer.CktElement.NodeOrder()[: line.Phases()]
    relay = next(
        name for name, (b, _) in twins.items() if {plain(b.from_bus), plain(b.to_bus)} == set(case.relay)
    )
    head = twins[relay][0]
    near = head.from_bus if plain(head.from_bus) == case.relay[0] else head.to_bus
    ieds = [Ied(name="R", kind="relay", bus=case.relay[0], branch=relay, sigma=0.002)]
    ieds += [Ied(name=f"M{bus}", bus=bus) for bus in case.meters]
    rows = [f"R,{near},{head.name},0.002", *(f"M{bus},{bus_names[bus]},,0.005" for bus in case.meters)]
    (home / "ieds.csv").write_text("\n".join(["name,bus,branch,sigma", *rows]))

    top = topology.branch(head.name)
    names = [name for name, (b, _) in twins.items() if topology.contains(top, topology.branch(b.name))]
    km = np.array([twins[name][0].length_km for name in names])
    faults = []
    with (home / "events.jsonl").open("w") as events:
        for number, name in enumerate(rng.choice(names, count, p=km / km.sum())):
            letters = "".join(sorted("ABC"[node - 1] for node in twins[name][1]))
            kind = letters[:2] if len(letters) > 1 and rng.random() < 0.3 else f"{rng.choice(list(letters))}G"
            faults.append(Fault(name, rng.uniform(0.05, 0.95), kind, rng.uniform(0.1, 5)))
            loading = {"load_level": rng.uniform(0.5, 1.1), "load_spread": 0.3}
            event, _ = simulate_fault(
                case.twin, ieds, faults[-1], rng, event_id=f"{network}-{number}", **loading
            )
            print(json.dumps(event), file=events)
    feederwise("import_network", case.path, "--name", network)
    feederwise("import_ieds", home / "ieds.csv", "--network", network)
    results = feederwise("locate", home / "events.jsonl", "--network", network, "--json").output.splitlines()
    branches = {each.name: each for each in elements.branches}
    errors = []
    for fault, result in zip(faults, map(json.loads, results), strict=True):
        best = result["candidates"][0]
        places = (twins[fault.line][0], fault.fraction), (branches[best["branch"]], best["fraction"])
        errors.append(metres_apart(elements, *places) if result["status"] == "located" else np.inf)
    return errors


def metres_apart(elements: Elements, first: tuple[Branch, float], second: tuple[Branch, float]) -> float:
    if first[0] is second[0]:
        return 1000 * (first[0].length_km or 0) * abs(first[1] - second[1])
    number = {bus.name: at for at, bus in enumerate(elements.buses, 2)}
    opened = {each.branch for each in elements.devices if each.normally_open}
    edges = [
        (number[b.from_bus], number[b.to_bus], b.length_km) for b in elements.branches if b.name not in opened
    ]
    for at, (branch, fraction) in enumerate((first, second)):
        km = branch.length_km or 0
        edges += [
            (at, number[branch.from_bus], km * fraction),
            (at, number[branch.to_bus], km * (1 - fraction)),
        ]
    rows, columns, lengths = zip(*edges, strict=True)
    graph = coo_array(
        ([1000 * (km or 1e-9) for km in lengths], (rows, columns)), shape=(len(number) + 2,) * 2
    )
    return shortest_path(graph.tocsr(), directed=False, indices=0)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--faults", type=int, default=40, help="for each network")
    count = parser.parse_args().faults
    with installation() as home:
        print_header("Network", "Twin or peer", "Voltage, pu", "kW")
        for name, twin, (volts_pu, kw) in power_flows(home):
            print_row(name, twin, f"{volts_pu:.4f}", f"{kw:.2%}")
        print()
        print_header("Network", "Located", "Median", "90th percentile", "With the twin: median", "90th")
        meters = ("48", "65", "83", "108")
        for case in (
            Case(EXCHANGE / "cim/IEEE13.xml", IEEE13, ("rg60", "632"), ("675", "646", "633")),
            Case(EXCHANGE / "cim/IEEE123.xml", IEEE123, ("149", "1"), meters),
            Case(EXCHANGE / "cyme-ieee123", IEEE123, ("149", "1"), meters),
            oberrhein_case(home / "oberrhein.dss"),
        ):
            errors = [
                location_errors_m(case, count, case.path.name, home),
                location_errors_m(case._replace(path=case.twin), count, f"twin of {case.path.name}", home),
            ]
            metres = np.percentile(errors, [50, 90], axis=1, method="higher").T.ravel()
            located = f"{np.isfinite(errors[0]).sum()} of {count}"
            print_row(case.path.relative_to(EXCHANGE), located, *(f"{each:.0f} m" for each in metres))


if __name__ == "__main__":
    main()
