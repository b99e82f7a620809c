"""The merge of the accounts that a network's files hold."""

from collections.abc import Collection, Sequence

from django.utils import timezone

from feeders.engine.merging import Values
from feeders.formats.reading import CustomerRecord
from feeders.models import Customer, FormerConnection
from feeders.services.merging import writing
from feeders.services.merging.run import Run
from feeders.services.merging.table import TableMerge
from foundation.errors import InputError, Problem
from foundation.services import bulk

_DETAILS = ("phases", "meter", "name", "phone", "address")
LOAD, PHASES, METER = 1, 2, 3


class CustomerMerge(TableMerge):
    UNIQUE = ("meter",)
    PERSONAL = ("meter", "name", "phone", "address")
    MAY_BE_UNSTATED = _DETAILS

    def __init__(self, run: Run) -> None:
        defaults = {"account": "", "load": None, **dict.fromkeys(_DETAILS, "")}
        super().__init__(run, "customers", Customer, defaults, {"load": "loads"})

    def merge_customers(self, customers: Sequence[CustomerRecord]) -> None:
        loads = self.references[LOAD].ids
        customers = self._storable(customers, loads)
        records = [
            (each.account, loads[each.load.lower()], *each[PHASES : len(self.columns)]) for each in customers
        ]
        self.merge(records, [each.origin for each in customers])
        until = bulk.moment(timezone.now())
        former = (
            (pk, before[LOAD], before[PHASES], until)
            for pk, now in self.written.items()
            if (before := self.stored.get(pk) or self.retired.get(pk))
            and before[LOAD:METER] != now[LOAD:METER]
        )
        writing.insert(FormerConnection, ["customer", "load", "phases", "until"], former, {})
        self.finish()

    def _storable(self, customers: Sequence[CustomerRecord], loads: Collection[str]) -> list[CustomerRecord]:
        """Of an account that is given twice, the first counts."""
        problems = [
            Problem(f"an account is at unknown load {each.load}", each.origin)
            for each in customers
            if each.load.lower() not in loads
        ]
        for column in ("account", *_DETAILS):
            most = self.model._meta.get_field(column).max_length
            too_long = (each for each in customers if len(getattr(each, column) or "") > most)
            problems += [Problem(f"{column} has at most {most} characters", each.origin) for each in too_long]
        if problems:
            raise InputError(problems)
        first: dict[str, CustomerRecord] = {}
        repeats = [each for each in customers if first.setdefault(each.account.lower(), each) is not each]
        if repeats:
            where = f", as at {repeats[0].origin}" if repeats[0].origin.file else ""
            self.run.warnings.append(f"{len(repeats):,} rows repeat an account and are left out{where}")
        return list(first.values())

    def before_writing(self) -> None:
        """A meter stays with the account that has it, or else goes to the first that is given it."""
        writing.update(Customer, [(pk, {"retired_at": bulk.moment(timezone.now())}) for pk in self.leaving])
        changing = {
            at: values
            for at, values in self.pending.items()
            if (before := self.stored.get(self.found[at] or 0)) is None or before[METER] != values[METER]
        }
        if not any(values[METER] for values in changing.values()):
            return
        freed = self.leaving.union(self.found[at] or 0 for at in changing)
        held = {row[METER].lower() for pk, row in self.stored.items() if pk not in freed}
        for at, values in changing.items():
            if (meter := values[METER].lower()) and meter in held:
                text = "Another account has its meter, so it has none."
                self.says.say("kept", values, text, field="meter", is_conflict=True)
                self.pending[at], self.records[at] = _without_meter(values), _without_meter(self.records[at])
            held.add(meter)

    def name_holders(self) -> dict[int, Values]:
        return {pk: row for pk, row in self.stored.items() if pk not in self.leaving}

    def remove(self, ids: list[int], edited: set[int]) -> Collection[int]:
        """All were retired before the others were written. An account's history is in its load's rows."""
        return ids


def _without_meter(values: Values) -> Values:
    return (*values[:METER], "", *values[METER + 1 :])
