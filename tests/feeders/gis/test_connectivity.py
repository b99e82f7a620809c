import math
import random

import pytest
import shapely

from foundation.errors import InputError
from tests.feeders.gis.drawing import (
    UTM_SCALE,
    is_radial,
    line,
    named,
    point,
    read,
    reasons,
    row,
    street,
    supplied,
    write,
)


@pytest.fixture
def reading_of(tmp_path):
    return lambda layers, **options: read(write(tmp_path / "gis", layers, "geojson"), **options)


def test_a_tap_splits_its_line_and_shares_out_its_figures(reading_of):
    layers = street()
    layers["branches"][0] = line("main", (1000, 0), (700, 0), (0, 0), r_ohm=2, x_ohm=1, failure_rate=0.5)
    elements = reading_of(layers).elements
    first, second, tap = (named(elements.branches)[name] for name in ("main", "main_2", "tap"))
    assert (first.from_bus, first.to_bus) == ("north", second.from_bus) == ("north", tap.from_bus)
    assert first.length_km == pytest.approx(0.4 / UTM_SCALE, rel=1e-5)
    assert (first.r_ohm, second.r_ohm, second.failure_rate) == pytest.approx((0.8, 1.2, 0.3))
    assert (len(first.bends), len(second.bends), first.is_impedance_estimated) == (0, 1, False)
    assert [(each.name, each.branch, each.end) for each in elements.devices if each.kind == "fuse"] == [
        ("f1", "tap", "from")
    ]


@pytest.mark.parametrize(
    ("snap_m", "expected"), [(None, {"mill"}), (2.4, {"mill"}), (2.6, {"mill", "houses"})]
)
def test_only_what_is_within_the_snapping_distance_is_connected(reading_of, snap_m, expected):
    layers = street()
    layers["branches"][1] = line("tap", (400, 2.5), (400, 300))
    assert supplied(reading_of(layers, snap_m=snap_m).elements) == expected


def test_lines_that_cross_or_run_side_by_side_stay_apart(reading_of):
    layers = {
        "sources": [point("a", 0, 50), point("b", 0, -50), point("c", 150, -100)],
        "branches": [
            *(
                line(f"a{n}", *ends)
                for n, ends in enumerate([[(0, 50), (50, 0.3)], [(50, 0.3), (200, 0.3), (250, 50)]])
            ),
            *(
                line(f"b{n}", *ends)
                for n, ends in enumerate([[(0, -50), (50, -0.3)], [(50, -0.3), (200, -0.3), (250, -50)]])
            ),
            line("c", (150, -100), (150, 100)),
        ],
    }
    elements = reading_of(layers).elements
    assert (len(elements.branches), len(elements.buses), is_radial(elements)) == (5, 8, True)


def test_lines_shorter_than_the_snapping_distance_make_no_loops(reading_of):
    xs = [0, 100, 100.3, 100.6, 101.2, 200]
    lines = [line(f"L{n}", (xs[n], 0), (xs[n + 1], 0)) for n in range(5)]
    stubs = [line("stub", (50, 0), (51.2, 0.8)), line("dot", (200, 0), (200, 0))]
    layers = {"sources": [point("s", 0, 0)], "branches": lines + stubs, "loads": [point("end", 200, 0)]}
    elements = reading_of(layers).elements
    assert supplied(elements) == {"end"}
    assert is_radial(elements)
    assert {"L1", "L2", "L3", "stub"} <= named(elements.branches).keys()


def test_a_switch_bridges_the_gap_that_is_left_for_its_symbol(reading_of):
    layers = {
        "sources": [point("s", 0, 0)],
        "branches": [line("a", (0, 0), (99.2, 0)), line("b", (100.8, 0), (200, 0))],
        "devices": [point("sw", 100, 0, kind="switch")],
        "loads": [point("far", 200, 0), point("near", 50, 0)],
    }
    elements = reading_of(layers).elements
    assert (supplied(elements), supplied(elements, "sw")) == ({"near", "far"}, {"near"})


def test_an_open_switch_at_a_junction_is_on_the_tie_and_is_reported(reading_of):
    layers = {
        "sources": [point("a", 0, 0), point("b", 500, 100)],
        "branches": [line("main", (0, 0), (900, 0)), line("tie", (500, 100), (500, 0))],
        "devices": [point("t", 500, 0, kind="switch", normally_open=True)],
        "loads": [point("end", 900, 0)],
    }
    reading = reading_of(layers)
    assert (reading.elements.devices[0].branch, supplied(reading.elements)) == ("tie", {"end"})
    assert is_radial(reading.elements)
    assert "t stands at a junction" in reasons(reading, "estimated")[0]


@pytest.mark.parametrize(
    "device", [point("d", 400, 0.9, kind="recloser"), point("d", 400, 0, kind="recloser", branch="tap")]
)
def test_a_device_is_on_the_line_that_it_names_or_is_drawn_along(reading_of, device):
    reading = reading_of(street() | {"devices": [device]})
    assert (supplied(reading.elements, "d"), reasons(reading, "estimated")) == ({"mill"}, [])


def test_one_breaker_at_a_source_protects_all_of_its_lines(reading_of):
    layers = street()
    layers["branches"].append(line("west", (-300, 0), (0, 0)))
    layers["loads"].append(point("farm", -300, 0))
    elements = reading_of(layers).elements
    assert (len(supplied(elements)), supplied(elements, "cb")) == (3, set())


def test_without_sources_a_breaker_at_the_end_of_a_line_is_one(reading_of):
    layers = street()
    del layers["sources"]
    reading = reading_of(layers)
    assert supplied(reading.elements) == {"mill", "houses"}
    assert any("each breaker at a line's end" in warning for warning in reading.warnings)


def test_a_substation_yard_supplies_the_lines_that_start_in_it(reading_of):
    layers = {
        "substations": [(shapely.box(-20, -20, 20, 20), {"name": "yard"})],
        "lines": [line("a", (10, 0), (300, 0)), line("b", (-300, 5), (-12, 5))],
        "loads": [point("east", 300, 0), point("west", -300, 5)],
    }
    assert supplied(reading_of(layers).elements) == {"east", "west"}


def test_a_source_beside_the_lines_is_refused_with_its_distance(reading_of):
    with pytest.raises(
        InputError, match=r"north is 12\.0 m from the nearest line, main; give a larger --snap-m"
    ):
        reading_of(street() | {"sources": [point("north", -12, 0)]})


def test_what_touches_no_line_is_reported_with_its_place(reading_of):
    layers = street()
    layers["devices"].append(point("stray", 700, 8, kind="fuse"))
    layers["loads"].append(point("barn", 800, -30, customers=2))
    reading = reading_of(layers)
    assert reasons(reading, "unconnected") == [
        "Device stray is 8.0 m from the nearest line, main, and is left out.",
        "Load barn is 30.0 m from the nearest line, main, so has no supply.",
    ]
    assert (reading.findings[0].longitude, reading.findings[0].latitude) == pytest.approx(
        (-92.992, 39.75), abs=1e-3
    )
    assert named(reading.elements.loads).keys() - supplied(reading.elements) == {"barn"}


def test_parts_of_a_line_switches_drawn_as_lines_and_regulators(reading_of):
    forked = shapely.MultiLineString([[(10, 0), (200, 0)], [(200, 0), (400, 0)], [(200, 0), (200, 100)]])
    layers = {
        "sources": [point("s", 0, 0, kv=11)],
        "branches": [(forked, {"name": "all", "length_km": 0.98})],
        "devices": [line("cb", (0, 0), (10, 0), kind="breaker")],
        "regulators": [point("reg", 300, 0)],
        "loads": [point("a", 400, 0), point("b", 200, 100)],
    }
    elements = reading_of(layers).elements
    assert (supplied(elements), supplied(elements, "cb")) == ({"a", "b"}, set())
    assert sum(each.length_km or 0 for each in elements.branches) == pytest.approx(0.98)
    assert named(elements.branches)[elements.regulators[0].branch].kind == "transformer"


def test_node_ids_win_over_the_drawing_and_turn_lines_that_are_drawn_backwards(reading_of):
    layers = {
        "sources": [row(name="s", bus="A", kv=11)],
        "branches": [
            line("one", (100, 0), (60, 20), (30, 20), (0, 0), from_bus="A", to_bus="B"),
            line("two", (100, 0), (200, 0), from_bus="B", to_bus="C"),
            line("back", (200, 0), (0, 0.5), from_bus="C", to_bus="D"),
        ],
        "loads": [row(name="end", bus="d")],
    }
    elements = reading_of(layers).elements
    buses, one = named(elements.buses), named(elements.branches)["one"]
    assert (list(buses), is_radial(elements), supplied(elements)) == (list("ABCD"), True, {"end"})
    assert buses["A"].longitude < one.bends[0][0] < one.bends[1][0] < buses["B"].longitude


def test_a_mistyped_node_is_joined_by_position_without_bypassing_its_switch(reading_of):
    layers = {
        "sources": [row(name="s", bus="A")],
        "branches": [
            line("one", (0, 0), (100, 0), from_bus="A", to_bus="B"),
            line("two", (100, 0), (200, 0), from_bus="C?", to_bus="D"),
        ],
        "devices": [point("sw", 100, 0, kind="switch", from_bus="B", to_bus="C")],
        "loads": [row(name="end", bus="D")],
    }
    reading = reading_of(layers)
    assert (supplied(reading.elements), supplied(reading.elements, "sw")) == ({"end"}, set())
    assert "is joined to node C," in reasons(reading, "estimated")[0]


def test_repeated_features_are_read_once_and_repeated_ids_are_told_apart(reading_of):
    layers = street()
    layers["branches"] += [layers["branches"][1], line("tap", (800, 0), (800, 50))]
    reading = reading_of(layers)
    assert named(reading.elements.branches).keys() == {"main", "main_2", "main_3", "tap", "tap_2"}
    assert len(reasons(reading, "duplicate")) == 2


def random_utility(rng):
    """Return a tree on a grid, drawn carelessly, with the loads beyond each device and its length."""
    parents, paths = {(0, 0): None}, []
    while len(parents) < 60:
        path, step = [rng.choice(list(parents))], rng.choice([(1, 0), (-1, 0), (0, 1), (0, -1)])
        for _ in range(rng.randint(1, 5)):
            if (node := (path[-1][0] + step[0], path[-1][1] + step[1])) in parents:
                break
            parents[node] = path[-1]
            path.append(node)
        paths += [path] * (len(path) > 1)

    def near(node):
        return tuple(50 * each + rng.uniform(-0.3, 0.3) for each in node)

    def is_below(node, top):
        return node is not None and (node == top or is_below(parents[node], top))

    loads = {f"P{n}": node for n, node in enumerate(rng.sample(list(parents)[1:], 25))}
    lines = [
        line(
            f"L{n}",
            *[near(path[0]), *((50 * x, 50 * y) for x, y in path[1:-1]), near(path[-1])][
                :: rng.choice([1, -1])
            ],
        )
        for n, path in enumerate(paths)
    ]
    devices, beyond = [], {}
    for n, node in enumerate(rng.sample(list(parents)[1:], 12)):
        at = near([own + 0.5 * (parent - own) for own, parent in zip(node, parents[node], strict=True)])
        devices.append(point(f"D{n}", *at, kind=rng.choice(["fuse", "switch"])))
        beyond[f"D{n}"] = {name for name, place in loads.items() if is_below(place, node)}
    rng.shuffle(lines)
    layers = {"sources": [point("s", *near((0, 0)), kv=11)], "branches": lines, "devices": devices}
    return (
        layers | {"loads": [point(name, *near(node)) for name, node in loads.items()]},
        beyond,
        0.05 * (len(parents) - 1),
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_carelessly_drawn_tree_is_that_tree_in_any_order_and_direction(reading_of, seed):
    layers, beyond, km = random_utility(random.Random(seed))
    reading = reading_of(layers)
    elements, everyone = reading.elements, {fields["name"] for _, fields in layers["loads"]}
    assert (supplied(elements), is_radial(elements), reading.findings) == (everyone, True, [])
    assert {name: everyone - supplied(elements, name) for name in beyond} == beyond
    assert math.isclose(sum(each.length_km for each in elements.branches), km, rel_tol=0.01)

    layers["branches"] = [(shape.reverse(), fields) for shape, fields in reversed(layers["branches"])]
    again = reading_of(layers).elements
    for table in ("buses", "branches", "devices", "loads"):
        assert named(getattr(again, table)) == named(getattr(elements, table))


def test_feeder_ids_keep_two_circuits_on_the_same_poles_apart(reading_of):
    def circuit(name, y):
        points = [(0, y), (100, 0), (200, 0), (300, y)]
        return [line(f"{name}{n}", *points[n : n + 2], feeder=name) for n in range(3)]

    layers = {
        "sources": [point("a", 0, 50), point("b", 0, -50)],
        "branches": [
            *circuit("a", 50),
            *circuit("b", -50),
            line("stale", (300, 50), (400, 50), feeder="old"),
        ],
        "devices": [point("cb", 0, 50, kind="breaker")],
        "loads": [point("north", 400, 50), point("south", 300, -50)],
    }
    elements = reading_of(layers).elements
    assert (is_radial(elements), len(supplied(elements)), supplied(elements, "cb")) == (True, 2, {"south"})


def test_the_open_bypass_of_a_regulator_does_not_cut_the_line(reading_of):
    layers = street() | {"regulators": [point("reg", 700, 0)]}
    layers["devices"].append(point("bypass", 700, 0, kind="switch", normally_open=True))
    reading = reading_of(layers)
    assert supplied(reading.elements) == {"mill", "houses"}
    assert "bypass is open where reg stands" in reasons(reading, "estimated")[0]
