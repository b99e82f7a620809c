from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from feeders.engine.operations import Switch, state_after
from feeders.engine.phases import ALL
from feeders.models import Branch, Customer, Load, Network, Operation
from feeders.services import operations
from feeders.services.operations import NewOperation, entries, network_state, record_operations, switch
from feeders.services.snapshots import snapshot
from feeders.signals import operations_changed
from foundation.errors import Conflict, InputError
from tests.town import at

F1, S, T = (Switch("device", name) for name in ("f1", "s", "t"))
CUT, JUMPER = Switch("cut", "l3"), Switch("jumper", "e", "h")
A, B, C = 1, 2, 4


@pytest.fixture
def told():
    heard = []

    def hear(operations, **signal):
        heard.append([each.pk for each in operations])

    operations_changed.connect(hear)
    yield heard
    operations_changed.disconnect(hear)


def test_the_state_follows_the_times_and_not_the_order_of_entry(town):
    switch(town, closed=["F1"], phases="a", at=at(30))
    switch(town, opened=["F1"], phases="A,C", at=at(10))
    states = [network_state(town, at(minutes)) for minutes in (9, 10, 29, 30)]
    assert states == [{}, {F1: A | C}, {F1: A | C}, {F1: C}]
    assert (snapshot(town).state, snapshot(town).open_devices) == ({F1: C}, {"t"})


def test_a_device_is_open_when_every_phase_that_it_carries_is(town):
    for name in ("f1", "f2"):
        branch = Branch.objects.get(name=name)
        branch.phases = "bn"
        branch.save()
    switch(town, opened=["F1"], phases="B", at=at(0))
    assert operations.topology_at(town.pk, at(0)).open_devices == {"f1", "t"}
    switch(town, opened=["F1"], at=at(1))
    switch(town, closed=["F1"], phases="B", at=at(2))
    assert network_state(town) == {}
    with pytest.raises(InputError, match="device f1 carries only B, not A"):
        switch(town, opened=["F1"], phases="AB")


def test_entries_are_worded_as_crews_say_them(town):
    done = switch(town, opened=["f1"], cut=["L3"], jumpers=[("h", "e")], phases="A").recorded
    assert list(map(str, done)) == [
        "F1 opened on phase A",
        "l3 cut on phase A",
        "jumper e\N{EN DASH}h placed on phase A",
    ]
    assert [row.switch for row in done] == [F1, CUT, JUMPER]
    assert network_state(town) == {F1: A, CUT: A, JUMPER: B | C}
    assert len(operations.back_to_normal(town).changed) == 3
    assert network_state(town) == {}


def test_a_correction_an_undo_and_a_redo_add_rows_to_one_chain(town, told):
    [first] = switch(town, opened=["S"], at=at(20), note="by radio").recorded
    second = operations.correct_operation(first, at=at(5), phases="B")
    assert [(e.at, e.key, e.phases) for e in entries(town.pk)] == [(at(5), first.pk, B)]
    third = operations.undo_operation(second)
    assert (entries(town.pk), network_state(town)) == ([], {})
    fourth = operations.undo_operation(third)
    assert (network_state(town, at(5)), fourth.note, fourth.key) == ({S: B}, "by radio", first.pk)
    assert list(Operation.objects.live()) == [fourth] == [operations.latest_of(first.pk)]
    assert told == [[first.pk], [second.pk, first.pk], [third.pk, second.pk], [fourth.pk, third.pk]]
    for act in (operations.undo_operation, operations.correct_operation):
        with pytest.raises(Conflict, match=f"entry {fourth.pk} stands in its place"):
            act(first)


def test_a_double_click_is_one_entry_but_closing_a_closed_fuse_is_kept(town):
    assert len(switch(town, opened=["S"]).changed) == 1
    assert switch(town, opened=["S"]).recorded == []
    replaced = switch(town, closed=["F1"], at=at(0))
    assert (replaced.changed, len(replaced.recorded)) == ([], 1)
    assert switch(town, closed=["F1"], at=at(0)).recorded == []
    assert len(switch(town, closed=["F1"]).recorded) == 1


def test_a_loop_is_recorded_and_warned_of(town):
    [warning] = switch(town, closed=["T"]).warnings
    assert warning.startswith("tie T closes a loop")
    assert switch(town, opened=["S"], closed=["F1"]).warnings == []
    assert network_state(town) == {T: 0, S: ALL}


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ({"opened": ["S", "nothing"]}, "no device named 'nothing'"),
        ({"cut": ["S"]}, "no branch named 's'"),
        ({"jumpers": [("a", "A")]}, "two different buses"),
        ({"jumpers": [("a",)]}, "joins two buses"),
        ({"jumpers": [("a", "q")]}, "no bus named 'q'"),
        ({"opened": ["S"], "closed": ["s"]}, "both opened and closed"),
        ({"opened": ["S"], "phases": "D"}, "names no phases"),
        ({"opened": ["S"], "at": timezone.now() + timedelta(days=1)}, "in the future"),
    ],
)
def test_a_bad_step_changes_nothing(town, told, step, reason):
    with pytest.raises(InputError, match=reason):
        switch(town, **step)
    assert (Operation.objects.count(), told) == (0, [])


def test_operations_keep_the_wiring_and_the_version(town, django_assert_max_num_queries):
    before = snapshot(town)
    with django_assert_max_num_queries(7):
        new = [NewOperation(S, n % 2 == 0, at(n), source="scada") for n in range(51)]
        record_operations(town, new, notify=False)
    after = snapshot(town)
    assert (after.wiring is before.wiring, after.version, after.state) == (True, before.version, {S: ALL})
    assert [entry.at for entry in entries(town.pk, at(49))] == [at(48), at(49), at(50)]
    assert entries(town.pk, at(49), device_ids=[]) == []


def test_a_rolled_back_operation_is_not_remembered(town):
    with transaction.atomic():
        switch(town, opened=["S"])
        assert snapshot(town).state == {S: ALL}
        transaction.set_rollback(True)
    switch(town, opened=["F1"])
    assert snapshot(town).state == {F1: ALL}


steps = st.tuples(st.sampled_from([F1, T, CUT, JUMPER]), st.booleans(), st.integers(0, 5))


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(steps, max_size=25), st.lists(st.sampled_from(["", "A", "BC"]), min_size=6, max_size=6))
def test_reading_from_a_moment_on_equals_replaying_the_whole_log(town, log, phases_at):
    with transaction.atomic():
        rows = record_operations(
            town, [NewOperation(s, is_open, at(n), phases_at[n]) for s, is_open, n in log]
        )
        for row in rows[3::4]:
            operations.undo_operation(row)
        whole, normal = entries(town.pk), snapshot(town).normal
        for n in (2, 4, 6):
            assert network_state(town, at(n)) == state_after([e for e in whole if e.at <= at(n)], normal)
            assert state_after(entries(town.pk, at(n)), normal) == state_after(whole, normal)
        transaction.set_rollback(True)


def test_accounts_count_as_customers_where_they_are_more(town):
    load = Load.objects.get(name="ld")
    load.customers = 2
    load.save()
    version = snapshot(town).version
    customer = Customer.objects.create(network=town, load=load, account="new", phases="b")
    now = snapshot(town)
    assert (now.normal.loads["ld"].customers, now.version) == (3, version + 1)
    assert now.wiring.accounts["ld"] == {"": (2, 2), "B": (1, 0)}
    assert Load.objects.with_served().get(name="ld").served == 3
    customer.meter = "m"
    customer.save()
    assert (snapshot(town).wiring.accounts["ld"]["B"], snapshot(town).version) == ((1, 1), version + 1)
    customer.delete()
    assert snapshot(town).normal.loads["ld"].customers == 2


def test_a_network_is_deleted_with_its_log(town):
    [row, _] = switch(town, opened=["S"], closed=["T"]).recorded
    operations.undo_operation(row, notify=False)  # an outage would keep the network
    town.delete()
    assert (Network.objects.count(), Operation.objects.count()) == (0, 0)
