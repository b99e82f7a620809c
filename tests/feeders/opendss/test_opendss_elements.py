"""What the register learns from a model, besides its electrical behaviour."""

import pytest

from tests.feeders.opendss.models import NEXT_ROW, by_name, read, read_here, write
from tests.shared import DATA, needs_shared

SPUR = "New Line.spur bus1=a bus2=b linecode=three length=1 units=km\n"
TIE = "New Line.tie bus1=a bus2=b switch=yes\n"


def branch(folder, script, name="spur"):
    return by_name(read(folder, script).elements.branches)[name]


def devices(folder, script):
    found = read(folder, script).elements.devices
    return [(each.name, each.branch, each.end, each.kind, each.control, each.normally_open) for each in found]


@pytest.mark.parametrize(
    "length",
    [
        "length=1 units=mi",
        "length=1 units=Miles",
        "length=5.28 units=kft",
        "length=5280 units=ft",
        "length=63360 units=in",
        "units=km length=1.609344",
        "length=1609.344 units=m",
        "length=1609.344 units=meters",
        "length=160934.4 units=cm",
        "length=1609344 units=mm",
        "length=(1.609344 2 * 2 /)",  # the line code's unit
    ],
)
def test_a_mile_in_every_unit(length, tmp_path):
    spur = branch(tmp_path, f"New Line.spur bus1=a bus2=b linecode=three {length}")
    assert spur.length_km == pytest.approx(1.609344)
    assert spur.r_ohm == pytest.approx((0.87 - 0.29) / 3 * 1.609344)


def test_a_unit_survives_impedances_given_after_it(tmp_path):
    spur = branch(tmp_path, "New Line.spur bus1=a bus2=b length=2 units=kft r1=.1 x1=.2 r0=.3 x0=.6")
    assert (spur.length_km, spur.r_ohm, spur.x0_ohm) == pytest.approx((0.6096, 0.2, 1.2))


def test_a_length_with_no_unit_is_warned_of(tmp_path):
    reading = read(tmp_path, "New Line.spur bus1=a bus2=b length=2 r1=.1 x1=.2")
    assert by_name(reading.elements.branches)["spur"].length_km == 2
    assert reading.warnings == ["Lines with no length unit, taken to be in km: spur"]


@pytest.mark.parametrize(
    ("script", "permanent", "temporary", "hours"),
    [
        (SPUR, None, None, None),  # OpenDSS's defaults are not data
        (SPUR + "~ length=2 faultrate=.5 pctperm=30 repair=4", 0.3, 0.7, 4),
        (SPUR + "BatchEdit Line.sp.* faultrate=.2 pctperm=100", 0.2, 0, None),
        (SPUR + "Line.spur.faultrate=.5", 0.1, 0.4, None),  # OpenDSS takes 20% as permanent
        (
            "LineCode.three.faultrate=.4 pctperm=50 repair=2\n"
            "New Line.spur bus1=a bus2=b linecode=three length=500 units=m",
            0.1,
            0.1,
            2,
        ),
        ("New Transformer.spur buses=[a b] faultrate=.015 pctperm=100 repair=10", 0.015, 0, 10),
        ("New Transformer.spur buses=[a b] faultrate=.015", 0.015, 0, None),
        ("New Transformer.spur buses=[a b] faultrate=.015 pctperm=0", 0, 0.015, None),
    ],
)
def test_failure_rates_are_for_the_whole_branch(script, permanent, temporary, hours, tmp_path):
    spur = branch(tmp_path, script)
    assert (spur.failure_rate, spur.temporary_rate, spur.repair_hours) == pytest.approx(
        (permanent, temporary, hours)
    )


def test_kinds_ratings_and_voltages(tmp_path):
    script = f"""{TIE}New Line.cable bus1=b bus2=c linecode=three linetype=ug normamps=200 length=1
New Transformer.step buses=[c d] kvs=[12.47 4.16] kvas=[750 750]"""
    elements = read(tmp_path, script).elements
    assert {each.name: (each.kind, each.rating_kva) for each in elements.branches} == {
        "trunk": ("line", None),
        "tie": ("link", None),
        "cable": ("cable", pytest.approx(3**0.5 * 12.47 * 200)),
        "step": ("transformer", 750),
    }
    assert {bus.name: bus.kv for bus in elements.buses} == dict.fromkeys(["sub", *"abc"], 12.47) | {"d": 4.16}


def test_protective_devices(tmp_path):
    script = f"""{SPUR}New Relay.head monitoredobj=Line.Trunk monitoredterm=1
New Recloser.middle Line.trunk 2
New Fuse.tap monitoredobj=line.trunk switchedobj=line.spur ratedcurrent=1
New Load.blows_the_fuse bus1=b kv=12.47 kw=3000
Solve"""
    assert devices(tmp_path, script) == [
        ("head", "trunk", "from", "breaker", "remote", False),
        ("middle", "trunk", "to", "recloser", "remote", False),
        ("tap", "spur", "from", "fuse", "manual", False),
    ]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("", ("tie", "tie", "from", "switch", "manual", False)),
        ("Open Line.tie 2", ("tie", "tie", "to", "switch", "manual", True)),
        ("Open Line.tie term=1\nClose Line.tie term=1", ("tie", "tie", "from", "switch", "manual", False)),
        ("~ enabled=no", ("tie", "tie", "from", "switch", "manual", True)),
        ("Disable Line.tie", ("tie", "tie", "from", "switch", "manual", True)),
        ("New SwtControl.motor Line.tie 1", ("motor", "tie", "from", "switch", "remote", False)),
        ("New SwtControl.motor Line.tie 1 action=open", ("motor", "tie", "from", "switch", "remote", True)),
        ("New SwtControl.motor Line.tie 2 normal=open", ("motor", "tie", "to", "switch", "remote", True)),
        ("New Recloser.auto Line.tie 1 state=open", ("auto", "tie", "from", "recloser", "remote", True)),
        ("New Recloser.auto Line.tie 1 normal=open", ("auto", "tie", "from", "recloser", "remote", True)),
        ("New Recloser.auto Line.tie 1 normal=closed", ("auto", "tie", "from", "recloser", "remote", False)),
        ("New Relay.auto Line.tie 2 normal=open", ("auto", "tie", "to", "breaker", "remote", True)),
        ("New Fuse.f Line.tie 1 normal=[open open open]", ("f", "tie", "from", "fuse", "manual", True)),
        ("New Fuse.f Line.tie 1 state=[open open open]", ("f", "tie", "from", "fuse", "manual", True)),
        ("New Relay.auto Line.tie 1 action=open", ("auto", "tie", "from", "breaker", "remote", True)),
    ],
)
def test_switches(script, expected, tmp_path):
    assert devices(tmp_path, TIE + script) == [expected]


def test_a_name_that_two_classes_share(tmp_path):
    branches = read(tmp_path, "New Transformer.trunk buses=[a b]").elements.branches
    assert [each.name for each in branches] == ["trunk", "transformer.trunk"]


def test_loads_and_generators(tmp_path):
    script = """New Load.Homes bus1=A.2 phases=1 kv=7.2 kva=50 pf=.8 numcust=12
New Generator.diesel bus1=a kv=12.47 kw=400 kvar=100 kva=500 maxkvar=300 minkvar=-200
New PVSystem.roof bus1=a kv=12.47 kva=100 pmpp=120 irradiance=.5 limitcurrent=yes"""
    elements = read(tmp_path, script).elements
    [homes], (diesel, roof) = elements.loads, elements.generators
    assert (homes.name, homes.bus, homes.legs, homes.customers) == ("homes", "a", ((2, 0),), 12)
    assert (homes.peak_kw, homes.kw, homes.kvar) == pytest.approx((40, 20, 15))
    assert (diesel.kw, diesel.kvar, diesel.kvar_min, diesel.kvar_max) == pytest.approx((400, 100, -200, 300))
    assert (roof.kw, roof.kw_max, roof.fault_response) == (pytest.approx(60), 100, "inverter")


SHAPES = """New LoadShape.day npts=4 interval=6 mult=[.4 .7 .8 1]
New LoadShape.metered npts=4 interval=6 mult=[20 30 50 20] useactual=yes
New LoadShape.uneven npts=3 interval=0 hour=[0 6 24] mult=[1 .2 .2]
New LoadShape.around npts=2 mult=[.5 1.5]
New Load.l bus1=a kv=12.47 pf=.8 """


@pytest.mark.parametrize(
    ("sizing", "average_kw", "peak_kw"),
    [
        ("kw=100 yearly=day", 72.5, 100),
        ("kw=100 daily=day", 72.5, 100),
        ("kw=100 daily=around yearly=day", 72.5, 100),
        ("kw=100 yearly=uneven", 30, 100),
        ("kw=100 yearly=around", 100, 150),
        ("kw=1 yearly=metered", 30, 50),
        ("kw=100 %mean=35", 35, 100),
        ("kw=100", 50, 100),
        ("kw=100 status=fixed yearly=day", 100, 100),
        ("xfkva=250 allocationfactor=.5 yearly=day", 72.5, 100),
        ("kwh=7200 cfactor=3", 10, 30),
        ("kwh=7200 kwhdays=10 yearly=day", 30, 120),
        ("kwh=7200 kw=100", 50, 100),
        ("kw=-40", -40, None),
    ],
)
def test_a_load_is_stated_at_its_peak(sizing, average_kw, peak_kw, tmp_path):
    [load] = read(tmp_path, SHAPES + sizing).elements.loads
    assert (load.kw, load.peak_kw) == pytest.approx((average_kw, peak_kw))


def test_guesses_are_warned_of_and_kept_for_the_report(tmp_path):
    reading = read(tmp_path, SHAPES + "numcust=4\nNew Load.shaped bus1=a kv=12.47 yearly=day")
    assert reading.warnings == [
        "Loads with no load shape, whose average is taken as 50% of their kW: l",
        "Loads that state no NumCust, each counted as one customer: shaped",
    ]
    assert [each.kind for each in reading.findings] == ["estimated"] * 2


@pytest.mark.parametrize(
    ("script", "files"),
    [
        ("BusCoords XY.csv", {"xy.csv": "Bus,X,Y\r\nSUB, 1, 2\r\nA, 3.5, -4\r\nelsewhere,0,0\r\n"}),
        ("BusCoords places.dat", {"places.dat": "// metres\nsub\t1\t2\n\na 3.5 -4"}),
        ("BusCoords xy.csv", {"xy.csv": "sub;1;2\na;3,5;-4".encode("utf-16")}),
        ("SetBusXY sub 1 2\nSetBusXY bus=a x=3.5 y=-4", {}),
        ("", {"Feeder_BusCoords.dss": "sub,1,2\na,3.5,-4"}),
    ],
)
def test_coordinates(script, files, tmp_path):
    buses = read(tmp_path, script, files).elements.buses
    assert [(bus.name, bus.x, bus.y) for bus in buses] == [("sub", 1, 2), ("a", 3.5, -4)]


def test_latitudes_and_a_row_that_is_none(tmp_path):
    reading = read(tmp_path, "LatLongCoords earth.csv", {"earth.csv": "sub,45.5,-93.1\na,145,0"})
    assert [(bus.latitude, bus.longitude) for bus in reading.elements.buses] == [(45.5, -93.1), (None, None)]
    assert reading.warnings == ["Rows of earth.csv that hold no coordinates: 2"]


def test_missing_coordinates_do_not_stop_the_import(tmp_path):
    [warning] = read(tmp_path, "BusCoords gone.csv").warnings
    assert f"gone.csv was not found in the model's folder (master.dss, row {NEXT_ROW})" in warning


def test_what_is_left_out_is_named(tmp_path):
    script = """New Line.scrap bus1=x bus2=y linecode=three
New Load.retired bus1=a kv=12.47 enabled=no
New Fault.study bus1=a.1"""
    reading = read(tmp_path, script)
    assert ([each.name for each in reading.elements.branches], reading.elements.loads) == (["trunk"], ())
    named = sorted(warning.rpartition(": ")[2] for warning in reading.warnings)
    assert named == ["fault.study", "load.retired", "scrap"]


def test_a_model_at_fifty_hertz(tmp_path):
    script = """Set DefaultBaseFrequency=50
Clear
New Circuit.europe basekv=11
New Line.one bus1=sourcebus bus2=a r1=.2 x1=.4 r0=.2 x0=.4 length=1 units=km"""
    write(tmp_path, {"master.dss": script})
    assert read_here(tmp_path / "master.dss").elements.branches[0].x_ohm == pytest.approx(0.4)


@needs_shared
def test_a_public_study_script_with_its_fuses_and_failure_rates():
    folder = DATA / "feeders" / "ieee8500"
    reading = read_here(folder / "Run_RecloserSiting.DSS")
    fuses = sum(
        line.lower().startswith("new fuse") for line in (folder / "Fuses.DSS").read_text().splitlines()
    )
    assert reading.problems == []
    assert sum(device.kind == "fuse" for device in reading.elements.devices) == fuses
    assert any(branch.failure_rate is not None for branch in reading.elements.branches)
