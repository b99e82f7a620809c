"""CYME's ASCII export, against OpenDSS twins that are written out here."""

import math
import re

import pytest

from feeders.engine.phases import couplings, straight
from feeders.formats.exchange import read_exchange
from tests.feeders.exchange import samples
from tests.feeders.exchange.judging import against_opendss, named, read
from tests.feeders.opendss.peer import solved

BANK = re.search(r"New Transformer.bank .*", samples.CYME_TWIN)[0]
PLATE = "kvas=[750 750] xhl=3 %loadloss=4 taps=[.975 1]"
DELTA_SHOP = ("bus1=e kv=0.48", "bus1=e kv=0.48 conn=delta")


@pytest.fixture
def export(tmp_path):
    return lambda *edits: samples.write(tmp_path, samples.CYME, *edits)


@pytest.fixture
def twin(tmp_path):
    return lambda *edits: solved(*samples.write(tmp_path, {"twin.dss": samples.CYME_TWIN}, *edits))


def test_it_solves_as_its_twin(export, twin):
    assert max(against_opendss(read(export()), twin())) < 1e-4


@pytest.mark.parametrize(
    ("code", "windings"),
    [("0", "wye wye"), ("Y_Y", "wye wye"), ("D_Y", "delta wye"), ("2", "delta delta"), ("6", "wye delta")],
)
def test_connections_of_a_bank(code, windings, export, twin):
    peer = twin(("conns=[delta wye]", f"conns=[{windings}]"), *[DELTA_SHOP] * windings.endswith("delta"))
    assert max(against_opendss(read(export(("T1,1,", f"T1,{code},"))), peer)) < 2e-4


def test_a_tap_changes_the_voltage_and_not_the_rating(export, twin):
    elements = read(export(("97.5,100", "100,105")))
    assert named(elements.buses)["E"].kv == 0.48
    assert max(against_opendss(elements, twin(("taps=[.975 1]", "taps=[1 1.05]")))) < 1e-4


def test_a_single_phase_type_is_rated_for_each_unit(export, twin):
    assert max(against_opendss(read(export(("PAD,2,750", "PAD,1,250"))), twin())) < 1e-4


def test_a_transformer_on_one_phase(export, twin):
    edits = [("D,E,ABC", "D,E,B"), ("T1,1,", "T1,0,"), ("1,1,ABC,500", "1,1,B,500"), ("PAD,2", "PAD,1")]
    unit = f"New Transformer.bank phases=1 buses=[d.2 e.2] kvs=[7.19956 .277128] {PLATE}"
    peer = twin((BANK, unit), ("bus1=e kv=0.48", "phases=1 bus1=e.2 kv=0.277128"))
    assert max(against_opendss(read(export(*edits)), peer)) < 1e-4


def test_an_open_wye_open_delta_bank(export, twin):
    elements = read(export(("T1,1,", "T1,5,"), ("PAD,2", "PAD,1")))
    units = (
        f"New Transformer.u{n} phases=1 buses=[d.{n} e.{n}.{n + 1}] kvs=[7.19956 .48] {PLATE}" for n in (1, 2)
    )
    peer = twin((BANK, "\n".join(units)), DELTA_SHOP)
    assert against_opendss(elements, peer)[1] < 1e-4


def test_a_bank_given_by_phase(export, twin):
    columns = "SectionID,Conn,PhaseTransformerID1,PhaseTransformerID2,PhaseTransformerID3,PrimaryTapSettingC"
    elements = read(
        export(
            (
                "bank,M,PAD,T1,1,97.5,100,D",
                f"[TRANSFORMER BYPHASE SETTING]\nFORMAT_X={columns}\nbank,0,PAD,BIG,PAD,95",
            ),
            ("PAD,2,750", "BIG,1,500,12.47,0.48,5,5,0.75,0.75,0\nPAD,1,250"),
        )
    )
    units = (
        f"New Transformer.u{n} phases=1 buses=[d.{n} e.{n}] kvs=[7.19956 .277128] kvas=[{kva} {kva}] "
        f"xhl=3 %loadloss=4 taps=[{tap} 1]"
        for n, kva, tap in ((1, 250, 1), (2, 500, 1), (3, 250, 0.95))
    )
    assert max(against_opendss(elements, twin((BANK, "\n".join(units))))) < 1e-4


def test_regulators_in_open_delta(export, twin):
    windings = [(f"[a.{n} r.{n}]", f"[a.{n}.2 r.{n}.2] conns=[delta delta]") for n in (1, 3)]
    peer = twin(*windings, ("like=ra buses=[a.2 r.2]", "like=ra conns=[wye wye] buses=[a.2 r.2]"))
    assert max(against_opendss(read(export(("4,0,-2,0,A", "4,0,-2,3,A"))), peer)) < 2e-4


def test_a_spacing_given_by_its_mean_distances(export):
    columns = ("PosOfCond1_X,PosOfCond1_Y,PosOfCond2_X", "GMDPh-Ph,GMDPh-N,AvgPhCondHeight")
    trunk = named(read(export(columns, ("ARM,0,9,0.8,9,2.2,9,1.2,7.5", "ARM,1.3,1.7,9"))).branches)["trunk"]
    # Kersting's positive-sequence impedance of a transposed line: r + j 0.0754 ln(GMD / GMR) for each km
    expected = 1.2 * complex(0.19, 0.0754 * math.log(1.3 / 0.00744))
    assert complex(trunk.r_ohm, trunk.x_ohm) == pytest.approx(expected, rel=0.005)


def test_a_three_winding_transformer(export, twin):
    setting = (
        "[THREE WINDING TRANSFORMER SETTING]\nFORMAT_X=SectionID,Location,EqID,DeviceNumber,TertiaryNodeID\n"
    )
    sides = [
        f"{side}{column}"
        for side in ("Primary", "Secondary", "Tertiary")
        for column in ("Voltage", "Connection")
    ]
    pairs = [f"{pair}Z1" for pair in ("PrimaryToSecondary", "PrimaryToTertiary", "SecondaryToTertiary")]
    entry = f"[THREE WINDING TRANSFORMER]\nFORMAT_X=ID,PrimaryRatedCapacity,{','.join(sides + pairs)}\n"
    elements = read(
        export(
            ("bank,M,PAD,T1,1,97.5,100,D", f"{setting}bank,M,TRI,T1,G"),
            ("[TRANSFORMER]", f"{entry}TRI,750,12.47,0,0.48,0,4.16,2,5,8,4\n[TRANSFORMER]"),
        )
    )
    three = "windings=3 buses=[d e g] conns=[wye wye delta] kvs=[12.47 .48 4.16] kvas=[750 750 750]"
    peer = twin((BANK, f"New Transformer.bank {three} xhl=5 xht=8 xlt=4 %rs=[0 0 0]"))
    assert max(against_opendss(elements, peer)) < 2e-4


def test_a_wye_wye_bank_keeps_its_phases_apart_whatever_its_zero_sequence(export):
    bank = named(read(export(("T1,1,", "T1,0,"), (",5,5,0.75", ",5,4,0.75"))).branches)["bank"]
    assert couplings(bank) == straight(7)


def test_the_source_holds_its_bus_and_keeps_its_impedance(export, twin):
    elements = read(export(("12.47,0,0,0,0", "12.47,0.1,0.6,0.5,2")))
    assert 1 / elements.sources[0].primitive.siemens.sum(axis=1) == pytest.approx(0.5 + 2j)
    assert against_opendss(elements, twin())[0] < 0.005  # the impedance unbalances the bus


def test_devices_customers_rates_and_places(export):
    reading = read_exchange(export())
    elements, branches = reading.elements, named(reading.elements.branches)
    assert [(d.name, d.kind, d.branch, d.end, d.control, d.normally_open) for d in elements.devices] == [
        ("CB1", "breaker", "trunk", "from", "remote", False),
        ("FU1", "fuse", "lateral", "from", "manual", False),
        ("TIE1", "switch", "tie", "to", "remote", True),
    ]
    assert {each.name: (each.customers, each.peak_kw) for each in elements.loads} == {
        "homes": (13, 180),
        "shop": (1, 400),
        "pump": (1, 120),
        "farms_a": (7, 300),
        "farms_b": (30, 200),
    }
    assert (elements.loads[0].kw, elements.loads[0].sector) == (pytest.approx(0.6 * 180), "Residential")
    assert [each[:3] for each in reading.customers] == [
        ("A-100", "homes", "B"),
        ("A-101", "homes", "B"),
        ("A-200", "shop", "ABC"),
    ]
    trunk = branches["trunk"]
    assert (trunk.feeder_name, trunk.external_id, trunk.conductor) == ("Hill", "section/TRUNK", "ACSR")
    assert (trunk.failure_rate, trunk.repair_hours) == (pytest.approx(0.06), 3)
    assert (trunk.bends, elements.buses[0].y) == (((400, 50), (800, 50)), 0)
    assert (branches["cable"].kind, named(elements.buses)["E"].kv) == ("cable", 0.48)
    assert reading.warnings == ["Of 2 load models, the first is read: 1"]


def test_imperial_units(export):
    metric = named(read(export()).branches)
    wires = ("ACSR,1.83,0.744,0.19", f"ACSR,{1.83 / 2.54},{0.744 / 2.54},{0.19 * 1.609344}")
    neutral = ("NEUTRAL,1.43,0.248,0.368", f"NEUTRAL,{1.43 / 2.54},{0.248 / 2.54},{0.368 * 1.609344}")
    arm = (
        "ARM,0,9,0.8,9,2.2,9,1.2,7.5",
        "ARM," + ",".join(str(m / 0.3048) for m in (0, 9, 0.8, 9, 2.2, 9, 1.2, 7.5)),
    )
    imperial = named(
        read(
            export(("[SI]", "[IMPERIAL]"), wires, neutral, arm, ("ARM,1200", f"ARM,{1200 / 0.3048}"))
        ).branches
    )
    assert imperial["trunk"].primitive.siemens == pytest.approx(metric["trunk"].primitive.siemens)
    assert (imperial["span"].length_km, imperial["span"].r_ohm) == pytest.approx((0.24384, 0.3 * 800 / 5280))


def test_the_layout_of_earlier_versions(export, twin):
    elements = read(
        export(
            ("[OVERHEADLINE SETTING]", "[LINE CONFIGURATION]"),
            (
                "LineCableID,Length,ConnectionStatus\nspan,SEQ,800,0",
                "LineCableID,Length,Overhead\nspan,SEQ,800,1",
            ),
            ("[CABLE]", "[CONCENTRIC NEUTRAL CABLE]"),
            ("OperatingVoltageA", "DesiredVoltage"),
            ("7.343549", "12.7194"),
            ("CondID_N1", "CondID_N"),
            ("FixedKVARA,FixedKVARB,FixedKVARC,KV", "Phase,KVAR,ThreePhaseKVAR,KV"),
            ("2,Y,100,100,100", "L,Y,ABC,100,0"),
            ("matrix,B,F,AC", "matrix,B,F,5"),
        )
    )
    assert max(against_opendss(elements, twin())) < 1e-4


def test_a_feeder_that_a_substation_supplies_does_not_use_its_equivalent(export):
    equivalent = "[SOURCE EQUIVALENT]\nFORMAT_SOURCEEQUIVALENT=NodeID,Voltage\nSUB,12.47\nHV,12.47\n[X]\n"
    edits = [("[SOURCE]\n", equivalent), ("SUB,Hill\n", "SUB,Hill\nHV,Yard\n")]
    assert len(read(export(*edits)).sources) == 2
    elements = read(export(*edits, ("\nFEEDER=", "\nSUBSTATION=Yard,HV\nbar,HV,SUB,ABC\nFEEDER=")))
    assert [each.bus for each in elements.sources] == ["HV"]


def test_what_is_missing_or_wrong_is_estimated_and_listed(export):
    reading = read_exchange(
        export(
            ("span,SEQ,800,0", "span,4/0 ACSR,800,1"),
            (",5,5,0.75", ",0,0,0.75"),
            ("100,100,100,7.2", "100,100,100,0.277"),
            ("[FUSE SETTING]", "[ARC FURNACE SETTING]"),
        )
    )
    assert {each.name for each in reading.elements.branches if each.is_impedance_estimated} == {
        "span",
        "bank",
    }
    assert named(reading.elements.devices)["span"].normally_open
    assert {(each.kind, each.name) for each in reading.findings} == {
        ("not_read", "FU1"),
        ("estimated", "CAP1"),
    }
    assert reading.elements.shunts[0].primitive.siemens[0, 0].imag * 7199.558**2 == pytest.approx(100_000)
