"""A model read by us and solved by us has the voltages that OpenDSS gives it."""

import pytest

from feeders.engine import validation
from feeders.engine.circuit import Circuit
from feeders.engine.elements import Branch, Bus, Elements, Load, Source
from feeders.engine.powerflow import solve
from feeders.engine.topology import Topology
from feeders.formats.opendss import read_opendss
from feederwise.demo.model import build_utility
from tests import demo_utility
from tests.feeders.opendss import peer
from tests.feeders.opendss.models import read
from tests.shared import DATA, needs_shared

TOLERANCE_PU = 1e-4

CONNECTIONS = [
    "bus1=a kv={kv}",
    "bus1=a conn=delta kv={kv}",
    "bus1=a.1 phases=1 kv=({kv} 3 sqrt /)",
    "bus1=a.2.3 phases=1 conn=delta kv={kv}",
    "bus1=a.3.1 phases=1 kv={kv}",
    "bus1=a.1.3 phases=2 kv={kv}",
]


def loads(model, kv=12.47):
    """One in every connection. A `kv` far from the feeder's puts them outside their normal range."""
    return "\n".join(
        f"New Load.m{model}_{number} {connection.format(kv=kv)} model={model} kw=150 kvar=70 "
        "cvrwatts=.7 cvrvars=2.6"
        for number, connection in enumerate(CONNECTIONS)
    )


def every_load(kv):
    return "\n".join(loads(model, kv) for model in range(1, 6))


def transformer(name, connections, extra=""):
    return f"""
New Transformer.{name} buses=[a {name}] conns=[{connections}] kvs=[12.47 .48] kvas=[500 500] xhl=5 {extra}
New Load.{name} bus1={name}.1.2 phases=1 conn=delta kv=.48 kw=180 pf=.9
New Load.{name}3 bus1={name} conn=delta kv=.48 kw=120 pf=.85 model=5"""


MODELS = {
    **{f"load model {model}": loads(model) for model in range(1, 6)},
    "loads above their range": every_load(10.5),
    "loads below their range": every_load(15),
    "loads far below their range": every_load(28),
    "a load multiplier, and a fixed load": loads(1) + "\nLoad.m1_0.status=fixed\nSet LoadMult=1.7",
    "a load whose star point floats": loads(1) + "\nNew Load.star bus1=a.1.2.3.4 kv=12.47 kw=900 model=2",
    "loads as admittances": loads(1, 13) + "\nSet LoadModel=admittance",
    "loads by allocation": """
New Load.shared bus1=a kv=12.47 xfkva=3000 allocationfactor=.4 pf=.9
New Load.billed bus1=a.2 phases=1 kv=7.2 kwh=90000 cfactor=3 pf=.95
Set AllocationFactors=.7""",
    "transformer connections": "".join(
        transformer(f"t{number}", *each)
        for number, each in enumerate(
            [
                ("wye wye", "%imag=1.5 %noloadloss=.3"),
                ("delta wye", "taps=[1.025 1]"),
                ("delta wye", "leadlag=euro"),
                ("wye delta",),
                ("delta delta",),
            ]
        )
    ),
    "an open-wye, open-delta bank": """
New Transformer.leading phases=1 buses=[a.1 low.1.2] kvs=[7.2 .24] kvas=[100 100] xhl=2
New Transformer.lagging phases=1 buses=[a.2 low.2.3] kvs=[7.2 .24] kvas=[50 50] xhl=2
New Load.motor bus1=low conn=delta kv=.24 kw=70 pf=.85""",
    "a centre-tapped service": """
New Transformer.pole phases=1 windings=3 buses=[a.2 low.1.0 low.0.2] kvs=[7.2 .12 .12] kvas=[25 25 25]
~ %rs=[.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36 %imag=.5
New Line.drop bus1=low.1.2 bus2=house.1.2 phases=2 rmatrix=[1.3|.4 1.3] xmatrix=[.5|.4 .5] length=.03 units=km
New Load.lights bus1=house.1 phases=1 kv=.12 kw=5 pf=.95
New Load.oven bus1=house.1.2 phases=1 kv=.24 kw=9 pf=1""",
    "a buried tertiary": """
New Transformer.three windings=3 buses=[a low buried] conns=[wye wye delta] kvs=[12.47 4.16 2.4]
~ kvas=[3000 3000 1000] xhl=6 xht=9 xlt=4
New Load.one bus1=low.3 phases=1 kv=2.4 kw=700 pf=.9""",
    "a bank of regulators": "".join(
        f"""
New Transformer.r{n} phases=1 buses=[a.{n} b.{n}] kvs=[7.2 7.2] kvas=[2000 2000] xhl=.01
New RegControl.r{n} transformer=r{n} winding=2 vreg=123 band=1 ptratio=60 ctprim=300 r=2 x=4
New Load.r{n} bus1=b.{n} phases=1 kv=7.2 kw={500 * n} pf=.9"""
        for n in (1, 2, 3)
    ),
    "open-delta regulators": """
New Transformer.ab phases=1 buses=[a.1.2 b.1.2] conns=[delta delta] kvs=[12.47 12.47] kvas=[2000 2000] xhl=1
New Transformer.cb like=ab buses=[a.3.2 b.3.2]
New RegControl.ab transformer=ab winding=2 vreg=125 band=1 ptratio=104
New RegControl.cb like=ab transformer=cb
New Line.jumper phases=1 bus1=a.2 bus2=b.2 r1=1e-3 r0=1e-3 x1=0 x0=0 c1=0 c0=0
New Load.b bus1=b conn=delta kv=12.47 kw=2500 pf=.9""",
    "capacitors and reactors": f"""{loads(1)}
New Capacitor.wye bus1=a kv=12.47 kvar=300
New Capacitor.delta bus1=a conn=delta kv=12.47 kvar=450
New Capacitor.one bus1=a.2 phases=1 kv=7.2 kvar=100
New Capacitor.floating bus1=a bus2=a.4.4.4 kv=12.47 kvar=150
New Capacitor.steps bus1=a kv=12.47 numsteps=3 kvar=[100 200 400] states=[1 1 0]
New Capacitor.controlled bus1=a kv=12.47 kvar=900
New CapControl.off capacitor=controlled element=line.trunk terminal=2 type=voltage on=105 off=110 ptratio=60
New Reactor.shunt bus1=a kv=12.47 kvar=120
New Reactor.series bus1=a bus2=b r=.1 x=2
New Capacitor.series bus1=b bus2=c cuf=900
New Load.far bus1=c kv=12.47 kw=900""",
    "generators": f"""{loads(1)}
New Generator.wye bus1=a kv=12.47 kw=700 pf=.9
New Generator.delta bus1=a conn=delta kv=12.47 kw=400 kvar=-100
New Generator.one bus1=a.3 phases=1 kv=7.2 kw=200 pf=1
New Generator.inverter bus1=a kv=12.47 kw=300 pf=1 model=7
New Generator.impedance bus1=a kv=12.47 kw=300 pf=1 model=2
New PVSystem.roof bus1=a.1 phases=1 kv=7.2 kva=300 pmpp=280 irradiance=.8 pf=-.95
New Storage.charging bus1=a kv=12.47 kwrated=400 kva=400 kwhrated=2000 %stored=50 state=charging
New Storage.giving bus1=a.2 phases=1 kv=7.2 kwrated=250 kva=250 kwhrated=900 state=discharging
Set GenMult=.8""",
    "generators outside their range": """
New Generator.sagging bus1=a kv=15 kw=900 pf=.9
New Generator.swelling bus1=a kv=11 kw=900 pf=.9
New PVSystem.limited bus1=a kv=15 kva=900 pmpp=800 limitcurrent=yes
New PVSystem.unlimited bus1=a kv=15 kva=900 pmpp=800""",
    "a neutral wire, and phases that change places": """
New WireData.wire rac=.37 runits=km gmrac=.25 gmrunits=cm diam=1.43 radunits=cm
New LineGeometry.pole nconds=4 nphases=4 cond=1 wire=wire x=-1 h=10 units=m cond=2 wire=wire x=0 h=10
~ cond=3 wire=wire x=1.2 h=10 cond=4 wire=wire x=.2 h=8
New Line.four bus1=a.1.2.3.0 bus2=b.1.2.3.4 geometry=pole length=2 units=km
New Reactor.earth phases=1 bus1=b.4 r=10 x=0
New Load.to_neutral bus1=b.1.4 phases=1 kv=7.2 kw=600
New Line.rolled bus1=b.1.2.3 bus2=c.2.3.1 linecode=three length=1 units=km
New Load.rolled bus1=c.2 phases=1 kv=7.2 kw=400""",
    "two sources and an open tie": f"""{loads(1)}
New Vsource.second bus1=other basekv=12.47 pu=.98 angle=-12 mvasc3=90 mvasc1=80
New Line.tie bus1=other bus2=a linecode=three length=3 units=km
New Load.other bus1=other kv=12.47 kw=2000
Open Line.tie 2""",
    "parallel transformers and cables": f"""{loads(1)}
New Line.second like=trunk bus1=a bus2=sub length=5
{transformer("one", "delta wye")}
New Transformer.two like=one buses=[a one] kvas=[300 300]""",
    "a ring, and a loop between two sources": f"""{loads(1)}
New Line.ab bus1=a bus2=b linecode=three length=2
New Line.bc bus1=b bus2=c linecode=three length=1
New Line.ca bus1=c bus2=a switch=yes
New Load.b bus1=b.2 phases=1 kv=7.2 kw=700
New Vsource.second bus1=other basekv=12.47 angle=-2 mvasc3=90 mvasc1=80
New Line.tie bus1=other bus2=b linecode=three length=3""",
    **{
        f"{what} to ground on a delta winding": f"""{loads(1)}
New Transformer.step buses=[a g] conns=[wye delta] kvs=[12.47 .48] kvas=[750 750] xhl=5
{script}"""
        for what, script in {
            "a generator": "New Generator.g bus1=g kv=.48 kw=600 pf=1",
            "solar and a load": "New PVSystem.g bus1=g kv=.48 pmpp=400\nNew Load.g bus1=g kv=.48 kw=100",
            "a negative load": "New Load.g bus1=g kv=.48 kw=-600",
        }.items()
    },
    **{
        f"three windings, {connections}": f"""
New Transformer.x windings=3 buses=[a b c] conns=[{connections}] kvs=[12.47 4.16 .48] kvas=[3000 2000 1000]
~ xhl=6 xht=10 xlt=4 %imag=1 %noloadloss=.2 taps=[1 1.025 1]
New Load.b bus1=b.1.2 phases=1 kv=4.16 kw=400
New Load.c bus1=c conn=delta kv=.48 kw=500"""
        for connections in ("delta wye wye", "wye wye delta", "wye delta delta")
    },
    "a centre tap whose halves have their own buses": """
New Transformer.x phases=1 windings=3 buses=[a.2 b.1 c.0.2] kvs=[7.2 .12 .12] kvas=[25 25 25]
~ xhl=2 xht=2 xlt=1.4
New Load.b bus1=b.1 phases=1 kv=.12 kw=4
New Load.c bus1=c.2 phases=1 kv=.12 kw=5""",
    "an autotransformer": """
New AutoTrans.t windings=2 buses=[a b] conns=[series wye] kvs=[12.47 4.16] kvas=[5000 5000] xhx=5
New Load.b bus1=b kv=4.16 kw=500""",
    "three single-phase sources": f"""{loads(1)}
Edit Vsource.source phases=1 bus1=sub.1 basekv=7.2 r1=.1 x1=.8 r0=.1 x0=.8
New Vsource.b phases=1 bus1=sub.2 basekv=7.2 pu=1.02 angle=-120 r1=.1 x1=.8 r0=.1 x0=.8
New Vsource.c phases=1 bus1=sub.3 basekv=7.2 pu=1.02 angle=120 r1=.1 x1=.8 r0=.1 x0=.8""",
    "two sources at one bus": loads(1) + "\nNew Vsource.b bus1=sub basekv=12.47 mvasc3=100 mvasc1=100",
    "a source's neutral at its bus": loads(1)
    + "\nEdit Vsource.source bus2=sub.4.4.4\nNew Reactor.n phases=1 bus1=sub.4 r=2 x=0",
    "a source's neutral at a bus of its own": loads(1)
    + "\nEdit Vsource.source bus2=n.1.1.1\nNew Reactor.n phases=1 bus1=n.1 r=2 x=0",
    "a motor and a current source": """
New IndMach012.m bus1=a kv=12.47 kw=100 kva=150 conn=delta
New Isource.pv bus1=a amps=3""",
    "loads on phases that are not there": """
New Line.b bus1=a.1 bus2=b.1 phases=1 r1=.3 x1=.4 length=1 units=km
New Load.b bus1=b kv=12.47 kw=900
New Load.a bus1=a.1.2.0 kv=12.47 kw=300""",
}


@pytest.mark.parametrize("name", MODELS)
def test_small_models(name, tmp_path):
    reading = read(tmp_path, MODELS[name] + "\nSet VoltageBases=[12.47 4.16 2.4 .48 .24 .208]\nCalcV")
    assert reading.problems + validation.check(reading.elements) == []
    assert peer.worst_error_pu(reading.elements, peer.solved(tmp_path / "master.dss")) < TOLERANCE_PU


def test_a_load_at_the_nose_of_the_curve():
    """Behind a reactance X, V^4 - E^2 V^2 + (P X)^2 = 0. At 99.95% of the limit, the step hardly moves it."""
    x_ohm, kw = 10.0, 0.9995 * 1000 * 12.47**2 / 20
    elements = Elements(
        buses=(Bus(name="a", kv=12.47), Bus(name="b")),
        sources=(Source(name="grid", bus="a"),),
        branches=(Branch(name="line", from_bus="a", to_bus="b", r_ohm=0, x_ohm=x_ohm, x0_ohm=x_ohm),),
        loads=(Load(name="load", bus="b", kw=kw, kvar=0, vmin_pu=0.2, vlow_pu=0.1),),
    )
    volts = solve(Circuit(Topology(elements))).volts("b")[1]
    assert abs(volts) * 3**0.5 / 12470 == pytest.approx(((1 + (1 - 0.9995**2) ** 0.5) / 2) ** 0.5, abs=1e-4)


def test_the_demo_utility(tmp_path):
    (tmp_path / "demo.dss").write_text(build_utility().script)
    assert (
        peer.worst_error_pu(demo_utility.read_elements(), peer.solved(tmp_path / "demo.dss")) < TOLERANCE_PU
    )


@needs_shared
@pytest.mark.parametrize(
    "master",
    [
        "ieee13/IEEE13Nodeckt.dss",
        "ieee34/ieee34Mod1.dss",
        "ieee123/IEEE123Master.dss",
        "epri-ckt5/Master_ckt5.dss",
        "epri-ckt7/Master_ckt7.dss",
        "ieee8500/Master.dss",
    ],
)
def test_public_feeders(master):
    path = DATA / "feeders" / master
    reading = read_opendss(path)
    elements, theirs = reading.elements, peer.solved(path)
    assert reading.problems + validation.check(elements) == []
    assert {load.name for load in elements.loads} == set(theirs.Loads.AllNames())
    assert sum(bus.x is not None for bus in elements.buses) > len(elements.buses) / 5
    assert peer.worst_error_pu(elements, theirs) < TOLERANCE_PU
