"""pandapower's JSON, with pandapower as the judge."""

import json

import numpy as np
import pandapower as pp
import pytest
from pandapower import networks, shortcircuit

from feeders.engine.circuit import Circuit
from feeders.engine.factorisation import Factorisation
from feeders.engine.topology import Topology
from feeders.formats.exchange import read_exchange
from tests.feeders.exchange import samples
from tests.feeders.exchange.judging import against_pandapower, named, read

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture
def saved(tmp_path):
    def save(net):
        pp.to_json(net, str(tmp_path / "net.json"))
        return [tmp_path / "net.json"]

    return save


def substation(**transformer):
    net = pp.create_empty_network()
    high, low, far = (pp.create_bus(net, kv) for kv in (110, 20, 20))
    pp.create_ext_grid(net, high, vm_pu=1.02, s_sc_max_mva=900, rx_max=0.1, x0x_max=1.2, r0x0_max=0.1)
    plate = {"vector_group": "Dyn", "shift_degree": 150, "vk0_percent": 10, "vkr0_percent": 0.4} | transformer
    zero = {"mag0_percent": 1e6, "mag0_rx": 0, "si0_hv_partial": 0.5}
    pp.create_transformer_from_parameters(net, high, low, 25, 110, 21, 0.4, 12, 20, 0.2, **plate, **zero)
    zero = {"r0_ohm_per_km": 0.5, "x0_ohm_per_km": 1.4, "c0_nf_per_km": 5}
    pp.create_line_from_parameters(net, low, far, 6, 0.3, 0.35, 10, 0.3, parallel=2, **zero)
    pp.create_load(net, far, 8, 3)
    return net


@pytest.mark.parametrize(
    "make",
    [
        networks.example_simple,
        networks.case33bw,
        networks.case14,
        networks.create_cigre_network_lv,
        lambda: networks.create_cigre_network_mv("all"),
        lambda: networks.mv_oberrhein("generation"),
    ],
)
def test_pandapowers_own_networks_solve_as_it_solves_them(make, saved):
    elements = read(saved(net := make()))
    pp.runpp(net, numba=False)
    assert max(against_pandapower(elements, net)) < 1e-4


def test_an_unbalanced_network_solves_as_it_does_by_phase(saved):
    elements = read(saved(net := networks.ieee_european_lv_asymmetric("on_peak_566")))
    pp.runpp_3ph(net, numba=False)
    assert max(against_pandapower(elements, net)) < 1e-3


@pytest.mark.parametrize(
    "transformer",
    [
        {"vector_group": "YNd"},
        {"vector_group": "Yzn"},
        {"vector_group": "YNyn", "shift_degree": 0, "parallel": 2},
        {
            "tap_side": "lv",
            "tap_pos": 3,
            "tap_neutral": 1,
            "tap_step_percent": 2,
            "tap_changer_type": "Ratio",
        },
        {"tap_side": "hv", "tap_pos": 3, "tap_neutral": 0, "tap_step_percent": 2, "tap_changer_type": None},
        {"tap_side": "hv", "tap_pos": 4, "tap_neutral": 0, "tap_step_percent": 2, "tap_step_degree": 60}
        | {"tap_changer_type": "Symmetrical"},
    ],
)
def test_transformers(transformer, saved):
    elements = read(saved(net := substation(**transformer)))
    pp.runpp(net, numba=False)
    assert max(against_pandapower(elements, net)) < 1e-4


def test_the_rarer_tables(saved):
    net = substation()
    a, b, c, d, unused = (pp.create_bus(net, kv) for kv in (20, 10, 20, 20, 20))
    net.bus.loc[unused, "in_service"] = False
    pp.create_transformer3w(net, 0, a, b, "63/25/38 MVA 110/20/10 kV", tap_pos=-2)
    pp.create_impedance(net, a, c, 0.02, 0.05, 10)
    pp.create_switch(net, c, d, "b", z_ohm=0.5)
    pp.create_line(net, 2, unused, 1, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_load(net, unused, 5)
    pp.create_load(net, b, 9, 4, scaling=0.8)
    pp.create_load(net, a, -1, 0)
    pp.create_motor(net, d, 2, 0.85, efficiency_percent=90, loading_percent=70)
    pp.create_storage(net, d, 0.7, 3)
    pp.create_shunt(net, b, -1.5, 0.01, vn_kv=11, step=2, max_step=3)
    pp.create_ward(net, c, 1, 0.3, 0.5, 0.2)
    pp.create_xward(net, 2, 1, 0.3, 0.5, 0.2, r_ohm=1, x_ohm=12, vm_pu=1.01)
    elements = read(saved(net))
    pp.runpp(net, numba=False)
    assert max(against_pandapower(elements, net)) < 1e-4


@pytest.mark.parametrize("fault", ["3ph", "1ph"])
def test_the_impedance_to_a_fault_is_that_of_its_short_circuit_study(fault, saved):
    net = substation(xn_ohm=4)
    net.trafo[["vn_lv_kv", "pfe_kw", "i0_percent"]] = 20.0, 0.0, 0.0
    net.line[["c_nf_per_km", "c0_nf_per_km"]] = 0.0
    circuit = Circuit(Topology(read(saved(net))))
    factors = Factorisation(
        circuit, circuit.stored_taps, circuit.stored_shunt_states, 0 * circuit.legs.rated_va
    )
    a, b, _ = circuit.phase_nodes(circuit.topology.bus("bus 2"))
    volts = factors.drop(np.arange(circuit.node_count) == a)
    ohms = volts[a] - volts[b] * (fault == "3ph")
    shortcircuit.calc_sc(net, bus=2, fault=fault)
    # IEC 60909 corrects a transformer's impedance, here by 2.5%.
    assert 1.1 * 20 / 3**0.5 / abs(ohms) == pytest.approx(net.res_bus_sc.ikss_ka[2], rel=0.02)


def test_names_ids_devices_and_routes(saved):
    net = networks.mv_oberrhein()
    net.load.loc[[0, 1], "name"] = "Twin"
    reading = read_exchange(saved(net))
    elements = reading.elements
    assert [(each.name, each.external_id) for each in elements.loads[:2]] == [
        ("Twin", "load/0"),
        ("Twin (2)", "load/1"),
    ]
    opened = {each.name for each in elements.devices if each.normally_open}
    assert opened == set(net.switch.name[~net.switch.closed])
    assert sum(each.kind == "breaker" for each in elements.devices) == (net.switch.type == "CB").sum()
    line, start = named(elements.branches)["Line 0"], named(elements.buses)[net.bus.name[238]]
    assert (line.kind, line.conductor, line.length_km) == (
        "cable",
        net.line.std_type[0],
        net.line.length_km[0],
    )
    assert line.rating_kva == pytest.approx(3**0.5 * 20 * 362)
    assert [start.longitude, start.latitude] == pytest.approx(json.loads(net.bus.geo[238])["coordinates"])
    assert pytest.approx(json.loads(net.line.geo[0])["coordinates"][1]) in map(list, line.bends)
    assert sum(each.peak_kw for each in elements.loads) == pytest.approx(
        1000 * (net.load.p_mw * net.load.scaling).sum()
    )
    guesses = " ".join(each.reason for each in reading.findings)
    assert all(words in guesses for words in ("no zero-sequence", "no number of customers", "as their peak"))


def test_a_diagram_is_not_put_on_the_globe(saved):
    bus = read(saved(networks.create_cigre_network_hv())).buses[0]
    assert (bus.latitude, bus.x is None) == (None, False)


def test_earlier_versions_have_kilowatts_and_tables_of_geodata(tmp_path):
    text = samples.pandapower_json(
        load=("bus p_kw q_kvar const_z_percent", [2, 1500, 400, 100]),
        sgen=("bus p_kw q_kvar", [1, -200, 0]),
        bus_geodata=("x y", [0, 0], [20, 0], [50, 0]),
        line_geodata=("coords", [[[20, 0], [10, 5], [0, 0]]]),
    )
    elements = read(samples.write(tmp_path, {"old.json": json.dumps(json.loads(text)["_object"])}))
    assert [(each.peak_kw, each.p_exponent) for each in elements.loads] == [(1500, 2)]
    assert (elements.generators[0].kw, elements.buses[2].x, elements.branches[0].bends) == (
        200,
        50,
        ((10, 5),),
    )


def test_what_cannot_be_held_is_listed(tmp_path):
    text = samples.pandapower_json(dcline=("name from_bus to_bus", ["link", 0, 2]))
    findings = read_exchange(samples.write(tmp_path, {"net.json": text})).findings
    assert [each.name for each in findings if each.kind == "not_read"] == ["link"]
