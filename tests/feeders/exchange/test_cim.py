"""CIM XML: distribution models as OpenDSS exports and solves them, and CGMES against pandapower."""

import re
import subprocess
import sys

import pandapower as pp
import pytest

from feeders.formats.exchange import read_exchange
from tests.feeders.exchange import samples
from tests.feeders.exchange.judging import against_opendss, against_pandapower, named, read
from tests.feeders.opendss.peer import solved
from tests.shared import DATA, needs_shared

MODEL = """New Circuit.hill bus1=grid basekv=69 pu=1.01 angle=30 mvasc3=900 mvasc1=800
Set earthmodel=carson
New WireData.acsr diam=0.927 gmrac=0.0311 rac=0.1859 runits=mi radunits=in gmrunits=ft normamps=730
New CNData.cn runits=kft radunits=in gmrunits=in rac=0.0767 gmrac=0.2057 diam=0.573 rstrand=2.8167 k=13
~ gmrstrand=0.025 diastrand=0.064 inslayer=0.22 diains=1.06 diacable=1.29 epsr=2.3
New TSData.ts runits=kft radunits=in gmrunits=in rac=0.184 gmrac=0.1332 diam=0.368 diashield=0.88
~ tapelayer=0.005 tapelap=20 inslayer=0.22 diains=0.82 diacable=1.06 epsr=2.3
New LineSpacing.arm nconds=4 nphases=3 units=ft x=[-4 -1 3 0] h=[28 28 28 24]
New LineSpacing.trench nconds=3 nphases=3 units=ft x=[-0.5 0 0.5] h=[-4 -4 -4]
New LineSpacing.duct nconds=2 nphases=1 units=ft x=[0 0.25] h=[-4 -4]
New LineCode.seq r1=.2 x1=.35 r0=.5 x0=1.1 c1=0 c0=0 units=km
New LineCode.two nphases=2 rmatrix=[.8|.13 .95] xmatrix=[.85|.29 .8] cmatrix=[8|-1 8] units=km
New LineCode.drop nphases=2 rmatrix=[1.3|.4 1.3] xmatrix=[.55|.42 .55] cmatrix=[0|0 0] units=km
New Transformer.sub windings=3 buses=[grid bar spare] conns=[delta wye delta] kvs=[69 12.47 4.16]
~ kvas=[10000 10000 3000] xhl=7 xht=11 xlt=5 %rs=[.3 .3 .5]
New Line.cb bus1=bar bus2=head switch=yes r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0
New Relay.cb monitoredobj=line.cb phasetrip=1e4 groundtrip=1e4
New Line.trunk bus1=head.2.1.3 bus2=a.2.1.3 spacing=arm wires=[acsr acsr acsr acsr] length=3 units=km
New Transformer.ra phases=1 bank=reg buses=[a.1 r.1] kvs=[7.2 7.2] kvas=[2000 2000] xhl=.01 %loadloss=.01
New Transformer.rb like=ra bank=reg buses=[a.2 r.2]
New Transformer.rc like=ra bank=reg buses=[a.3 r.3]
New RegControl.ra transformer=ra winding=2 vreg=124 band=1 ptratio=60
New RegControl.rb like=ra transformer=rb
New RegControl.rc like=ra transformer=rc
New Line.cable bus1=r bus2=b spacing=trench cncables=[cn cn cn] length=2000 units=m
New Line.tape phases=1 bus1=b.1 bus2=c.1 spacing=duct tscables=[ts] wires=[acsr] length=1500 units=m
New Line.span bus1=b bus2=d linecode=seq length=2 units=km
New Line.plain bus1=d bus2=e r1=.1 x1=.3 r0=.3 x0=.9 c1=0 c0=0 length=2 units=km
New Line.two phases=2 bus1=e.3.2 bus2=f.3.2 linecode=two length=2 units=km
New Reactor.limiter bus1=e bus2=g r=.1 x=1
New Transformer.pad buses=[g h] conns=[delta wye] kvs=[12.47 .48] kvas=[750 750] xhl=5 %loadloss=1
New Transformer.pole phases=1 windings=3 buses=[f.2 s.1.0 s.0.2] kvs=[7.2 .12 .12] kvas=[50 50 50]
~ xhl=2.04 xht=2.04 xlt=1.36 %rs=[.6 1.2 1.2] %imag=.5 %noloadloss=.2
New Line.drop phases=2 bus1=s.1.2 bus2=house.1.2 linecode=drop length=0.02 units=km
New Load.house phases=2 bus1=house.1.2 kv=.208 kw=20 kvar=6 numcust=3
New Load.dryer phases=1 bus1=house.1.2 kv=.24 kw=9 kvar=1 model=2
New Load.shop bus1=h kv=.48 kw=500 kvar=200
New Load.mill bus1=e conn=delta kv=12.47 kw=1500 kvar=700 model=5
New Load.pump phases=1 bus1=f.2.3 conn=delta kv=12.47 kw=400 kvar=150 model=2
New Load.flats phases=1 bus1=c.1 kv=7.2 kw=600 kvar=150 numcust=90
BatchEdit Load..* vminpu=0.85 vmaxpu=1.15
New Capacitor.delta bus1=d kvar=600 kv=12.47 conn=delta
New Capacitor.one phases=1 bus1=c.1 kvar=100 kv=7.2
New Generator.hydro bus1=g kw=300 kv=12.47 pf=.95
New PVSystem.roof bus1=h kv=.48 kva=100 pmpp=80 pf=1
Set voltagebases=[69 12.47 4.16 .48 .208]
Calcv
"""
EXPORT = """from opendssdirect import dss
dss("redirect model.dss\\nsolve\\nexport cim100 file=whole.xml\\nexport cim100fragments file=part")
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cim")
    (folder / "model.dss").write_text(MODEL)
    subprocess.run([sys.executable, "-c", EXPORT], cwd=folder, check=True)  # it can corrupt its own memory
    return folder


@pytest.fixture
def rewritten(exported, tmp_path):
    def rewrite(*substitutions):
        text = (exported / "whole.xml").read_text()
        for pattern, replacement in substitutions:
            text, count = re.subn(pattern, replacement, text, flags=re.DOTALL)
            assert count, pattern
        return samples.write(tmp_path, {"model.rdf": text})

    return rewrite


@pytest.mark.parametrize("files", ["whole.xml", "part*.xml"])
def test_it_solves_as_the_model_that_it_was_exported_from(files, exported):
    elements, peer = read(sorted(exported.glob(files))), solved(exported / "model.dss")
    assert max(against_opendss(elements, peer)) < 3e-4


def test_names_ids_kinds_and_customers(exported):
    elements = read([exported / "whole.xml"])
    trunk, cable = (named(elements.branches)[name] for name in ("trunk", "cable"))
    assert (
        f'<cim:ACLineSegment rdf:about="urn:uuid:{trunk.external_id}">'
        in (exported / "whole.xml").read_text()
    )
    assert (trunk.length_km, trunk.kind, trunk.conductor, cable.kind) == (3, "line", "acsr", "cable")
    assert [(each.name, each.kind) for each in elements.devices] == [("cb", "breaker")]
    assert {each.name: each.customers for each in elements.loads}.items() >= {("flats", 90), ("house", 3)}
    assert {each.name: each.fault_response for each in elements.generators} == {
        "hydro": "machine",
        "roof": "inverter",
    }
    assert elements.buses[0].x is None  # OpenDSS puts every bus at 0, 0


def test_as_earlier_versions_wrote_it(exported, rewritten):
    def as_asset(found):
        tank = f'<cim:Asset.PowerSystemResources rdf:resource="#_{found[2]}"/>'
        return f"<cim:Asset><cim:Asset.AssetInfo {found[3]}/>{tank}</cim:Asset>{found[1]}"

    paths = rewritten(
        ("CIM100#", "2012/CIM-schema-cim16#"),
        ('rdf:about="urn:uuid:', 'rdf:ID="_'),
        ("urn:uuid:", "#_"),
        (r"EnergyConsumer(Phase)?\.([pq])>", r"EnergyConsumer\1.\2fixed>"),
        (
            r"TransformerTankEnd.orderedPhases( [^>]*)Ordered(\w+)\.N?(\w+?)N?\"",
            r'TransformerTankEnd.phases\1\2.\3"',
        ),
        (r"TransformerEnd.grounded>true", "TransformerEnd.grounded>false"),
        (r"TapChanger.step>(-?\d+)", lambda found: f"TapChanger.step>{1 + 0.00625 * int(found[1])}"),
        (
            r'(<cim:TransformerTank rdf:ID="_([^"]+)">.*?)<cim:TransformerTank.TransformerTankInfo (\S+)/>',
            as_asset,
        ),
    )
    assert max(against_opendss(read(paths), solved(exported / "model.dss"))) < 3e-4


def test_kilovolts_and_megawatts_with_metres(exported, rewritten):
    paths = rewritten(
        ("http://iec.ch/TC57/CIM100#", "http://ucaiug.org/61970cim18v02_61968cim14v00#"),
        (r"(\.(?:nominalVoltage|voltageMagnitude|ratedU)>[\d.]+)<", r"\1e-3<"),
        (r"(\.(?:ratedS|p|q)>-?[\d.]+)<", r"\1e-6<"),
        (r"((?:RotatingMachine|PowerElectronicsConnection)\.[pq]>)(\d)", r"\1-\2"),
    )
    assert max(against_opendss(read(paths), solved(exported / "model.dss"))) < 3e-4


def test_a_line_with_no_impedance_is_estimated(rewritten):
    elements = read(rewritten((r"<cim:ACLineSegment.WireSpacingInfo [^>]*>", "")))
    assert {each.name for each in elements.branches if each.is_impedance_estimated} == {
        "trunk",
        "cable",
        "tape",
    }


@pytest.fixture(scope="module")
def balanced_twin():
    net = pp.create_empty_network()
    grid, bar, head, mill, end = (
        pp.create_bus(net, 110 if n == "grid" else 20, n) for n in ("grid", "bar", "head", "mill", "end")
    )
    pp.create_ext_grid(net, grid, vm_pu=1.02)
    tap = {
        "tap_side": "hv",
        "tap_pos": -2,
        "tap_neutral": 0,
        "tap_step_percent": 1.5,
        "tap_changer_type": "Ratio",
    }
    pp.create_transformer_from_parameters(net, grid, bar, 25, 110, 20, 0.4, abs(0.4 + 12j), 0, 0, 150, **tap)
    pp.create_switch(net, bar, head, "b")
    pp.create_line_from_parameters(net, head, mill, 1, 1.2, 1.5, 0.0002e9 / 314.159, 1)
    pp.create_line_from_parameters(net, mill, end, 1, 0.8, 0.7, 0, 1)
    pp.create_loads(net, [mill, end], [3, 2], [1, 0.5])
    pp.create_sgen(net, end, 0.8)
    pp.create_shunt(net, mill, -0.002 * 20**2)
    pp.runpp(net, numba=False)
    return net


def test_cgmes_in_profiles_solves_as_its_twin(balanced_twin, tmp_path):
    elements = read(samples.write(tmp_path, samples.CGMES))
    assert max(against_pandapower(elements, balanced_twin, lambda bus: int(bus.external_id[1]))) < 1e-4


def test_a_bus_branch_model_with_only_a_solved_state(balanced_twin, tmp_path):
    state = """SvPowerFlow f1 Terminal>c1.1 p=3 q=1\nSvPowerFlow f2 Terminal>c2.1 p=2 q=0.5
        SvPowerFlow f3 Terminal>pv.1 p=-0.8 q=0\nSvVoltage v TopologicalNode>n0 v=112.2
        SvTapStep s TapChanger>tap position=8\nSvShuntCompensatorSections k ShuntCompensator>cap sections=2"""
    equipment = re.sub(r"ConnectivityNode\b", "TopologicalNode", samples.EQUIPMENT)
    elements = read(samples.write(tmp_path, {"EQ.xml": samples.rdf(equipment), "SV.xml": samples.rdf(state)}))
    assert max(against_pandapower(elements, balanced_twin, lambda bus: int(bus.external_id[1]))) < 1e-4


def test_cgmes_places_feeders_and_usage_points(tmp_path):
    reading = read_exchange(samples.write(tmp_path, samples.CGMES))
    buses, branches = named(reading.elements.buses), named(reading.elements.branches)
    # Zone 32's central meridian is 9° east, and 5,000 km up it lies 45.1535° north.
    assert (buses["head"].longitude, buses["head"].latitude) == pytest.approx((9, 45.1535), abs=1e-4)
    assert buses["grid"].latitude == buses["head"].latitude
    assert buses["head"].longitude < buses["mill"].longitude < buses["end"].longitude
    assert (len(branches["L1"].bends), branches["L2"].bends, branches["L1"].length_km) == (1, (), 4)
    assert {each.name: each.feeder_name for each in branches.values() if each.feeder_name} == {"CB": "North"}
    assert [each[:4] for each in reading.customers] == [("A-7", "Mill", None, "M-7")]
    assert [(each.name, each.normally_open) for each in reading.elements.devices] == [
        ("CB", False),
        ("Tie", True),
    ]


def test_what_is_out_of_service_or_unknown(tmp_path):
    more = (
        f"StaticVarCompensator svc name=SVC\n{samples.terminals('svc', 'n3')}\nTerminal c2.1 connected=false"
    )
    files = samples.CGMES | {"more.xml": samples.rdf(f"{more}\nSwitch tie open=false")}
    reading = read_exchange(samples.write(tmp_path, files, ("inService>true", "inService>false")))
    assert {each.name for each in reading.elements.devices if each.normally_open} == {"L1", "Tie"}
    assert [each.name for each in reading.elements.loads] == ["Mill"]
    [unread] = (each for each in reading.findings if each.kind == "not_read")
    assert (unread.name, unread.longitude) == ("SVC", named(reading.elements.buses)["mill"].longitude)
    assert any(each.endswith("switching log: Tie") for each in reading.warnings)


def test_the_present_state_stands_in_where_no_switch_is_normally_open(tmp_path):
    files = samples.CGMES | {"more.xml": samples.rdf("Switch tie open=true")}
    elements = read(samples.write(tmp_path, files, ("normalOpen>true", "normalOpen>false")))
    assert [each.name for each in elements.devices if each.normally_open] == ["Tie"]


def test_a_feeder_with_no_source_is_supplied_at_its_head(tmp_path):
    lines = [
        line for line in samples.EQUIPMENT.splitlines() if not line.startswith(("External", "Terminal x"))
    ]
    equipment = "\n".join(lines).replace("name=North", "name=North NormalHeadTerminal>cb.1")
    reading = read_exchange(samples.write(tmp_path, {"EQ.xml": samples.rdf(equipment)}))
    assert [(each.bus, each.kv) for each in reading.elements.sources] == [("bar", 20)]
    assert any("no EnergySource" in each for each in reading.warnings)


@needs_shared
def test_the_published_123_node_feeder():
    elements = read([DATA / "exchange/cim/IEEE123.xml"])
    lines = [each.length_km for each in elements.branches if each.kind == "line"]
    assert (len(lines), sum(lines)) == (118, pytest.approx(11.87958))
    assert sum(each.peak_kw for each in elements.loads) == 3490
    assert max(against_opendss(elements, solved(DATA / "feeders/ieee123/IEEE123Master.dss"))) < 1e-3
