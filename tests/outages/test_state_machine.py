"""Random sequences of staff's actions and messages. FUZZ_DEPTH=30 makes the search that many times longer."""

from contextlib import ExitStack

from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from outages.models import Interruption, Outage
from tests.bad_input.depth import examples
from tests.outages import invariants, village
from tests.outages.control_room import ACTIONS, ControlRoom

FIRST_ACTIONS = ["report", "hear_from_device", "hear_from_customers", "switch"]


class Dispatching(RuleBasedStateMachine):
    def __init__(self, network, command):
        super().__init__()
        self.room, self.command, self.stack = ControlRoom(network), command, ExitStack()
        self.stack.enter_context(self.room.clock)
        self.stack.enter_context(transaction.atomic())
        self.stack.callback(transaction.set_rollback, True)

    @initialize(action=st.sampled_from(FIRST_ACTIONS), random=st.randoms(use_true_random=True))
    def begin(self, action, random):
        self.run(action, random)

    def run(self, action, random):
        self.room.pick, told = random.choice, len(self.room.story)
        try:
            getattr(self.room, action)()
            if len(self.room.story) > told:
                invariants.check_all(self.room.network)
        except Exception as error:
            error.add_note("\n".join(self.room.story))
            raise

    def teardown(self):
        with self.stack:
            period = ("--from=2025-01-01", "--to=2025-12-31")
            indices = self.command("indices", *period, f"--customers-served={len(village.PHASES)}", "--json")
            counted = Interruption.objects.filter(outage__status__in=Outage.COUNTED)
            expected = invariants.sustained(counted)
            assert (indices["customer_interruptions"], indices["customer_minutes"]) == expected


def _rule(action):
    def run(self, random):
        self.run(action, random)

    run.__name__ = action
    return rule(random=st.randoms(use_true_random=True))(run)


for _action in ACTIONS:
    setattr(Dispatching, _action, _rule(_action))


def test_every_sequence_keeps_the_invariants(db, command):
    network = village.store()
    limits = settings(examples(14), stateful_step_count=25)
    run_state_machine_as_test(lambda: Dispatching(network, command), settings=limits)
