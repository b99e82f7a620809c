"""Plans for networks whose normal state has parallel paths and loops."""

from dataclasses import replace

import numpy as np
import pytest

from feeders.engine.topology import Topology
from tests import looped
from tests.outages.restoration_cases import changed, plan, planner, random_network


def steps(found):
    return sorted(f"{step.action} {step.name}" for step in found.steps)


def test_a_ring_is_opened_on_both_sides_of_the_fault():
    found = plan(looped.elements(looped.TIE_OPEN), "east2")
    assert steps(found) == ["close ca", "open s_east", "open s_ring"]
    assert found.loss.outage_minutes == dict.fromkeys(["a2", "a3", "a4"], 60) | dict.fromkeys(
        ["r1", "r2", "a5"], 240
    )
    assert {"hv1", "hv2", "lv1", "lv2"} == set(found.kept_closed)


def test_one_of_two_transformers_is_cleared_on_both_sides_and_nobody_is_off():
    found = plan(looped.elements(looped.TIE_OPEN), "t1")
    assert (found.open_devices, found.steps, found.loss.outage_minutes) == ({"tie", "hv1", "lv1"}, [], {})
    assert sorted(step.name for step in found.return_steps) == ["hv1", "lv1"]


def test_a_fault_between_two_tied_feeders_trips_both():
    found = plan(looped.elements(looped.SCRIPT), "end")
    assert steps(found) == ["close ca", "close cb", "open s_ab", "open tie"]
    assert found.loss.outage_minutes == dict.fromkeys(looped.LOADS, 60) | {"a4": 240}


def test_parallel_cables_share_a_transfer_that_one_could_not_carry():
    """Both feeders' 3,400 kVA pass the cables as 3 to 2."""

    def minutes_off(rating_kva):
        cables = {name: {"rating_kva": rating_kva} for name in ("cable1", "cable2")}
        return plan(changed(looped.elements(looped.TIE_OPEN), **cables), "other1").loss.outage_minutes["b2"]

    assert (minutes_off(2100), minutes_off(1700)) == (60, 240)


@pytest.mark.parametrize("seed", range(12))
def test_no_step_of_a_plan_energises_the_fault_in_any_mesh(seed):
    elements, rng = replace(random_network(seed), generators=()), np.random.default_rng(seed)
    ties = [device.name for device in elements.devices if device.normally_open]
    elements = changed(elements, **{name: {"normally_open": False} for name in ties[: 1 + seed % 2]})
    twin = replace(elements.branches[rng.integers(len(elements.branches) - 2)], name="twin")
    elements = replace(elements, branches=(*elements.branches, twin))
    solver, normal = planner(elements), Topology(elements)
    for branch in elements.branches:
        incident = solver.incident(branch.name)
        found, opened = solver.plan(incident), set(incident.open_devices)
        tripped = normal.switched(opened)
        dead = {each.name for each in elements.sources if _joins(elements, each, opened, branch)}
        back = {}
        for step in [*found.steps, *found.return_steps]:
            if step.action == "energise":
                dead.remove(step.name)
            else:
                assert (step.name in opened) == (step.action == "close")
                opened ^= {step.name}
            now = Topology(
                replace(elements, sources=tuple(s for s in elements.sources if s.name not in dead)), opened
            )
            if step.minutes is not None:
                assert not now.is_fed(now.branch(branch.name))
                back = {load.name: back.get(load.name, step.minutes) for load in _fed(now)}
        assert (opened, dead) == (normal.open_devices, set())
        for name, minutes in found.loss.outage_minutes.items():
            assert back.get(name, incident.repair_minutes) <= minutes
        assert {load.name for load in elements.loads} - {
            load.name for load in _fed(tripped)
        } <= found.loss.outage_minutes.keys()
        assert found.loss.cost <= found.loss_by_waiting.cost or any(load.priority for load in elements.loads)


def _joins(elements, source, opened, branch):
    alone = Topology(replace(elements, sources=(source,)), opened)
    return alone.is_fed(alone.branch(branch.name))


def _fed(topology):
    return [load for load in topology.elements.loads if topology.is_fed(topology.bus(load.bus))]
