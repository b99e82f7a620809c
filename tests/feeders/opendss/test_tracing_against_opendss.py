"""With one conductor open, the trace de-energizes the loads that lose their voltage in OpenDSS."""

import numpy as np

from feeders.engine.customers_off import lost_phases, phases_objection
from feeders.engine.operations import Switch
from feeders.engine.phases import BITS, load_phases
from feeders.engine.topology import Topology
from feeders.engine.tracing import Tracer
from feeders.formats.opendss import read_opendss
from tests.feeders.opendss import peer
from tests.feeders.opendss.models import read
from tests.shared import DATA, needs_shared

USABLE = 0.85  # of the voltage that a leg had; back-feed through a delta winding gives it about half

DELTA_PRIMARY = """
New Transformer.bank phases=3 windings=2 buses=[a low] conns=[delta wye] kvs=[12.47 0.48] kvas=[500 500] xhl=4
New Load.on_a bus1=low.1 phases=1 kv=0.277 kw=30
New Load.on_b bus1=low.2 phases=1 kv=0.277 kw=30
New Load.on_c bus1=low.3 phases=1 kv=0.277 kw=30
New Load.motor bus1=low kv=0.48 kw=30
"""
CENTRE_TAPS = "".join(
    f"""
New Transformer.t{name} phases=1 windings=3 buses=[a.{nodes} s{name}.1.0 s{name}.0.2] kvs=[{kv} 0.12 0.12]
~ kvas=[25 25 25] xhl=2 xht=2 xlt=1.4
New Line.drop{name} bus1=s{name}.1.2 bus2=h{name}.1.2 phases=2
~ r1=0.5 x1=0.1 r0=0.5 x0=0.1 length=0.02 units=km
New Load.lamp{name} bus1=h{name}.2 phases=1 kv=0.12 kw=2
New Load.stove{name} bus1=h{name}.1.2 phases=1 kv=0.24 kw=4
"""
    for name, nodes, kv in [("a", "1.0", 7.2), ("c", "3.0", 7.2), ("bc", "2.3", 12.47)]
)


def leg_volts(solved, load):
    solved.Circuit.SetActiveBus(load.bus)
    volts = {
        0: 0,
        **dict(zip(solved.Bus.Nodes(), np.array(solved.Bus.Voltages()).view(complex), strict=True)),
    }
    return np.array([abs(volts[first] - volts[second]) for first, second in load.legs])


def compare(master, elements, lines):
    """Return, for each conductor of those lines, the loads that are off while it is open."""
    topology, solved, found = Topology(elements), peer.solved(master), {}
    before = {load.name: leg_volts(solved, load) for load in elements.loads}
    for line in lines:
        cut = Switch("cut", line)
        tracer = Tracer(topology, [cut])
        for conductor, node in enumerate(topology.branch_at(topology.branch(line)).primitive.from_nodes, 1):
            solved(f"open line.{line} 1 {conductor}\nset tolerance=1e-5\nsolve")
            theirs = {
                load.name
                for load in elements.loads
                if any(leg_volts(solved, load) < USABLE * before[load.name])
            }
            solved(f"close line.{line} 1 {conductor}")
            lost = lost_phases(tracer, {cut: BITS[node - 1]})
            ours = {
                load.name
                for load in elements.loads
                if load_phases(load) & lost.get(topology.bus(load.bus), 0)
            }
            assert ours == theirs, (line, node)
            found[line, node] = ours
    return found


def test_a_delta_primary_loses_two_secondary_phases_with_one_conductor(tmp_path):
    off = compare(tmp_path / "master.dss", read(tmp_path, DELTA_PRIMARY).elements, ["trunk"])
    assert [len(loads) for loads in off.values()] == [3, 3, 3]


def test_both_legs_of_a_centre_tapped_service_go_with_its_primary_phase(tmp_path):
    elements = read(tmp_path, CENTRE_TAPS).elements
    off = compare(tmp_path / "master.dss", elements, ["trunk"])
    assert off["trunk", 1] == {"lampa", "stovea"}
    assert off["trunk", 3] == {"lampc", "stovec", "lampbc", "stovebc"}
    normal = Topology(elements)
    assert [phases_objection(letters, normal.loads["lampc"], normal) for letters in ("B", "C", "A")] == [
        None,
        None,
        "load lampc is on B and supplied from C, not on A",
    ]


@needs_shared
def test_every_conductor_of_the_ieee_123_node_feeder():
    master = DATA / "feeders" / "ieee123" / "IEEE123Master.dss"
    elements = read_opendss(master).elements
    off = compare(master, elements, [b.name for b in elements.branches if b.name.startswith("l")])
    assert sum(map(bool, off.values())) > 150
