"""How far a network that was read is from what a peer solves."""

import numpy as np

from feeders.engine.circuit import Circuit
from feeders.engine.powerflow import solve
from feeders.engine.topology import Topology
from feeders.formats.exchange import read_exchange


def read(paths):
    reading = read_exchange(paths)
    assert reading.problems == []
    return reading.elements


def named(elements):
    return {each.name: each for each in elements}


def supplied_kw(flow):
    """What the sources send into their branches."""
    topology, total = flow.circuit.topology, 0
    for root in topology.roots:
        for vertex in set(topology.branches_at(root)) & flow.circuit.branches.keys():
            end = "from" if flow.circuit.ends[vertex][0] == root else "to"
            volts, amperes = flow.flow_into(vertex, end)
            total += (volts * amperes.conj()).sum().real / 1000
    return total


def against_opendss(elements, peer):
    """Return the greatest error of a voltage's magnitude in pu, and the relative one of the kW supplied."""
    flow, errors = solve(Circuit(Topology(elements))), []
    for bus in elements.buses:
        if peer.Circuit.SetActiveBus(bus.name) >= 0:
            ours, theirs = (
                flow.volts(bus.name),
                dict(zip(peer.Bus.Nodes(), peer.Bus.VMagAngle()[::2], strict=True)),
            )
            live = [node for node, volts in theirs.items() if node <= 3 and volts > 10]
            errors += [abs(abs(ours[node]) - theirs[node]) / (bus.kv * 1000 / np.sqrt(3)) for node in live]
    assert len(errors) >= len(peer.Circuit.AllBusNames())
    return max(errors), abs(supplied_kw(flow) / -peer.Circuit.TotalPower()[0] - 1)


def against_pandapower(elements, net, index_of=lambda bus: int(bus.external_id.removeprefix("bus/"))):
    """The same, for a network that pandapower has solved, balanced or by phase."""
    flow, errors = solve(Circuit(Topology(elements))), []
    by_phase = "res_bus_3ph" in net and len(net.res_bus_3ph) > 0
    for bus in elements.buses:
        if not bus.external_id.endswith(("/star", "/internal")):
            columns = ["vm_a_pu", "vm_b_pu", "vm_c_pu"] if by_phase else ["vm_pu"] * 3
            theirs = (net.res_bus_3ph if by_phase else net.res_bus).loc[index_of(bus), columns].fillna(0)
            ours = [abs(flow.volts(bus.name).get(node, 0)) * np.sqrt(3) / 1000 / bus.kv for node in (1, 2, 3)]
            errors.append(np.abs(ours - theirs.to_numpy()).max())
    mw = net.res_ext_grid_3ph[["p_a_mw", "p_b_mw", "p_c_mw"]] if by_phase else net.res_ext_grid.p_mw
    return max(errors), abs(supplied_kw(flow) / (1000 * mw.to_numpy().sum()) - 1)
