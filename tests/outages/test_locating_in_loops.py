"""Faults that OpenDSS simulates on parallel cables and in loops."""

from functools import cache

import numpy as np
import pytest

from feeders.engine.elements import Ied
from feeders.engine.topology import Topology
from feederwise.demo.simulator import Fault, simulate_fault
from foundation.errors import InputError
from outages.engine.location.feeder import FeederModel
from outages.engine.location.locator import locate
from outages.formats.events import parse_record
from tests import looped

RELAY = Ied(name="R", kind="relay", bus="bar", branch="ca", sigma=0.002)
METERS = [Ied(name=f"M{bus}", bus=bus, sigma=0.002) for bus in ("a2", "r2", "a4", "a5", "b1")]
ON_A_DELTA = """New Transformer.step buses=[a4 g] conns=[wye delta] kvs=[12.47 .48] kvas=[300 300] xhl=5
New Generator.g bus1=g kv=.48 kw=200 pf=1
Set VoltageBases=[69 12.47 .48]
CalcV
"""
SCRIPTS = {
    "a ring": looped.TIE_OPEN,
    "two feeders tied": looped.SCRIPT,
    "solar": looped.TIE_OPEN + ON_A_DELTA,
}


@cache
def model(script):
    return FeederModel(Topology(looped.elements(SCRIPTS[script])), RELAY, METERS)


@pytest.mark.parametrize("script", ["a ring", "two feeders tied"])
def test_driving_points_agree_with_the_inverse_matrix(script):
    feeder = model(script)
    linear, free = feeder.linear(1.0, feeder.circuit.stored_taps), slice(feeder.circuit.first_free, None)
    inverse = np.zeros(linear.factors.matrix.shape, complex)
    inverse[free, free] = np.linalg.inv(linear.factors.matrix.toarray()[free, free])
    near, far = feeder.spans.from_nodes, feeder.spans.to_nodes
    own, other, between = (
        inverse[a[:, :, None], b[:, None, :]] for a, b in ((near, near), (far, far), (near, far))
    )
    assert np.array(linear.line_impedances) == pytest.approx(
        np.array([own, other, between + between.mT]), abs=1e-5
    )


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.parametrize(
    ("line", "fault_type"),
    [("head", "BC"), ("west", "AG"), ("east2", "ABC"), ("east3", "CG"), ("lateral", "BG"), ("end", "ABG")],
)
def test_a_fault_is_placed(script, line, fault_type):
    fault, rng = Fault(line, 0.4, fault_type, 1.0), np.random.default_rng(1)
    event, _ = simulate_fault(SCRIPTS[script], [RELAY, *METERS], fault, rng, load_level=0.7, load_spread=0.2)
    result = locate(model(script), parse_record(event))
    first = result.candidates[0]
    assert (result.status, result.fault_type, first.branch) == ("located", fault_type, line)
    assert first.fraction == pytest.approx(0.4, abs=0.1)


def test_parallel_cables_share_the_probability():
    event, _ = simulate_fault(
        looped.TIE_OPEN, [RELAY, *METERS], Fault("cable2", 0.5, "AG", 0.5), np.random.default_rng(1)
    )
    chances = {
        each.branch: each.probability for each in locate(model("a ring"), parse_record(event)).candidates
    }
    assert chances["cable2"] > 0.3
    assert chances["cable1"] + chances["cable2"] > 0.8


def test_a_loop_that_leaves_the_relay_behind_is_named():
    relay = Ied(name="R", kind="relay", bus="a0", branch="head")
    with pytest.raises(
        InputError, match="a loop also feeds the feeder from source, where R does not measure"
    ):
        FeederModel(Topology(looped.elements(looped.SCRIPT)), relay, [])
