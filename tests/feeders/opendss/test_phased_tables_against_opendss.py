"""A table network with phases, against the same lines in OpenDSS."""

import numpy as np

from feeders.engine.elements import Branch, Bus, Elements, Ied, Load, Source
from feeders.engine.topology import Topology
from feederwise.demo.simulator import Fault, simulate_fault
from outages.engine.location.feeder import FeederModel
from outages.engine.location.locator import locate
from outages.formats.events import parse_record
from tests.feeders.opendss import peer

# With z1 = 0.6 + 0.9j and z0 = 1.5 + 3j, the self impedance is 0.9 + 1.6j and the mutual 0.3 + 0.7j.
LINE = {"length_km": 1, "r_ohm": 0.6, "x_ohm": 0.9, "r0_ohm": 1.5, "x0_ohm": 3.0}
MODEL = """
New Circuit.c bus1=s basekv=11 r1=0 x1=1e-7 r0=0 x0=1e-7
New Line.main bus1=s bus2=m r1=.6 x1=.9 r0=1.5 x0=3 c1=0 c0=0 length=1
New Line.two bus1=m.1.3 bus2=a.1.3 phases=2 rmatrix=[.9|.3 .9] xmatrix=[1.6|.7 1.6] cmatrix=[0|0 0] length=1
New Line.on_c bus1=a.3 bus2=c.3 phases=1 rmatrix=[.9] xmatrix=[1.6] cmatrix=[0] length=1
New Line.on_a bus1=a.1 bus2=b.1 phases=1 rmatrix=[.9] xmatrix=[1.6] cmatrix=[0] length=1
New Load.x bus1=b.1 phases=1 kv=6.351 kw=100 kvar=20 vminpu=0.85
New Load.y bus1=c.3 phases=1 kv=6.351 kw=250 kvar=90 vminpu=0.85
"""
TABLES = Elements(
    buses=tuple(Bus(name=name, kv=11) for name in "smabc"),
    sources=(Source(name="grid", bus="s"),),
    branches=(
        Branch(name="main", from_bus="s", to_bus="m", **LINE),
        Branch(name="two", from_bus="m", to_bus="a", phases="AC", **LINE),
        Branch(name="on_c", from_bus="a", to_bus="c", phases="C", **LINE),
        Branch(name="on_a", from_bus="a", to_bus="b", phases="A", **LINE),
    ),
    loads=(
        Load(name="x", bus="b", phases="A", kw=100, kvar=20),
        Load(name="y", bus="c", phases="C", kw=250, kvar=90),
    ),
)


def test_the_voltages_agree(tmp_path):
    (tmp_path / "m.dss").write_text(MODEL)
    assert peer.worst_error_pu(TABLES, peer.solved(tmp_path / "m.dss")) < 1e-6


def test_the_faulted_phase_tells_two_alike_laterals_apart():
    relay = Ied(name="r", kind="relay", bus="s", branch="main")
    event, _ = simulate_fault(MODEL, [relay], Fault("on_c", 0.5, "CG", 1.0), np.random.default_rng(0))
    found = locate(FeederModel(Topology(TABLES), relay, []), parse_record(event))
    assert sum(each.probability for each in found.candidates if each.branch == "on_c") > 0.99
