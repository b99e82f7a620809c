from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone
from django.utils.text import capfirst

from feeders.api.switching import SwitchingSerializer
from feeders.models import Network, Operation
from feeders.services import operations, supply
from feeders.services.operations import Switched
from feeders.services.snapshots import Snapshot
from foundation.errors import InputError
from foundation.management.base import ProductCommand, moment

LISTED_ENTRIES = 50
STEP = {
    "open": "opened",
    "close": "closed",
    "cut": "cut",
    "mend": "mended",
    "jumper": "jumpers",
    "remove_jumper": "removed_jumpers",
}
# What may be given with each way of using the command.
COMPANIONS = {
    "undo": {"note"},
    "correct": {"at", "phases", "note"},
    "normal": {"at", "note"},
    **dict.fromkeys(STEP, frozenset({*STEP, "at", "phases", "note"})),
    "log": {"as_of"},
    "as_of": {"log"},
}


class Command(ProductCommand):
    help = "Record what was opened, closed, cut or jumpered, and list what is off normal."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("--network", metavar="NAME", required=True)
        for option, element in {
            "open": "DEVICE",
            "close": "DEVICE",
            "cut": "BRANCH",
            "mend": "BRANCH",
        }.items():
            add(f"--{option}", metavar=element, nargs="+", action="extend")
        for option in ("--jumper", "--remove-jumper"):
            add(option, metavar="BUS", nargs=2, action="append")
        add("--normal", action="store_true", default=None, help="everything is back in its normal state")
        add("--phases", metavar="LETTERS", help="such as B or AC; default: all")
        add("--at", type=moment, metavar="TIME", help="when it was done; default: now")
        add("--note")
        add("--as-of", type=moment, metavar="TIME", help="only read the state at that time")
        add(
            "--log",
            type=int,
            nargs="?",
            const=LISTED_ENTRIES,
            metavar="COUNT",
            help="list the latest entries",
        )
        add("--undo", type=int, metavar="ENTRY", help="take an entry out, or bring an undone one back")
        add("--correct", type=int, metavar="ENTRY", help="give an entry another --at or other --phases")

    def run(self, **options: Any) -> None:
        given = {
            name: options[name] for name in (*COMPANIONS, "at", "phases", "note") if options[name] is not None
        }
        _refuse_mixtures(given)
        network = Network.objects.named(options["network"])
        done = _record(network, given)
        shown = operations.snapshot_at(network, options["as_of"])
        log = _log(network, given) if "log" in given else None
        state = supply.as_json(shown, done.warnings)
        for warning in state["warnings"]:
            self.warn(f"{capfirst(warning)}.")
        if options["json"]:
            changed = [row.element_name for row in done.changed]
            listed = {} if log is None else {"log": SwitchingSerializer(log, many=True).data}
            self.show_json(
                {"changed": changed, "recorded": [row.pk for row in done.recorded], **state, **listed}
            )
        elif log is not None:
            self._show_log(log)
        else:
            for row in done.recorded:
                self.show(f"Entry {row.pk}: {row}.")
            self._show_state(shown, state["customers_off"])

    def _show_state(self, shown: Snapshot, customers_off: int) -> None:
        if off_normal := supply.off_normal(shown):
            self.show_table(["Off normal", "State"], ([each.name, each.how] for each in off_normal))
            self.show(f"Customers off: {customers_off:,}")
        else:
            self.show("Every device is in its normal state.")

    def _show_log(self, log: list[Operation]) -> None:
        self.show_table(
            ["Entry", "Time", "What", "Source", "By", "Note"],
            (
                [
                    row.pk,
                    f"{timezone.localtime(row.occurred_at):%Y-%m-%d %H:%M:%S}",
                    f"{row} ({row.revision})" if row.state and row.revision else row,
                    row.get_source_display(),
                    row.user,
                    row.note,
                ]
                for row in log
            ),
        )


def _refuse_mixtures(given: dict[str, Any]) -> None:
    use = next((name for name in COMPANIONS if name in given), None)
    allowed = {use, *COMPANIONS[use]} if use else {"note"}
    if others := [name for name in given if name not in allowed]:
        other = f"--{others[0].replace('_', '-')}"
        raise InputError(
            f"--{use.replace('_', '-')} does not go with {other}"
            if use
            else f"{other} needs something to record, such as --open; to read an earlier state, give --as-of"
        )


def _record(network: Network, given: dict[str, Any]) -> Switched:
    details = {name: given[name] for name in ("at", "phases", "note") if name in given}
    if "normal" in given:
        return operations.back_to_normal(network, **details)
    if step := {argument: given[name] for name, argument in STEP.items() if name in given}:
        return operations.switch(network, **step, **details)
    if "undo" in given:
        row = operations.undo_operation(_entry(network, given["undo"]), **details)
    elif "correct" in given:
        if not details:
            raise InputError("--correct needs --at, --phases or --note")
        row = operations.correct_operation(_entry(network, given["correct"]), **details)
    else:
        return Switched.of()
    return Switched.of(row)


def _entry(network: Network, number: int) -> Operation:
    if row := network.operations.filter(pk=number).first():
        return row
    raise InputError(f"the switching log of {network} has no entry {number}")


def _log(network: Network, given: dict[str, Any]) -> list[Operation]:
    """Return the entries as they now stand, undone ones too, oldest first."""
    if not 0 < given["log"] < 2**31:
        raise InputError("--log takes a number of entries, from 1 up")
    rows = Operation.objects.filter(network=network, undone_by=None).with_names()
    if "as_of" in given:
        rows = rows.filter(occurred_at__lte=given["as_of"])
    return list(rows.order_by("-occurred_at", "-id")[: given["log"]])[::-1]
