"""Who was off: each account's interruptions, and each outage's customers. It only reads."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate, islice
from typing import Any, NamedTuple, overload

from django.db.models import F, Q, QuerySet, Value
from django.db.models.functions import Lower
from django.utils import timezone

from feeders.models import Customer, FormerConnection, Network
from foundation.errors import InputError
from outages.models import Interruption, Outage, OutageSettings
from outages.services.accounts import LATEST, Accounts

COLUMNS = ("outage", "load", "phases", "customer", "started_at", "ended_at", "customers")


class AccountOff(NamedTuple):
    """An unbroken time for which one account was without supply."""

    customer: int
    account: str
    outage: int
    load: int
    start: datetime
    end: datetime | None  # None while it lasts


class History(Sequence[AccountOff]):
    """Interruptions by account, the earliest first. A load's row is spelt out only as far as it is read."""

    def __init__(self, rows: list[tuple[Any, list[int]]], names: dict[int, str]) -> None:
        self._rows, self._names = rows, names
        self._starts = [0, *accumulate(len(customers) for _, customers in rows)]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[AccountOff]:
        return self._from_row(0)

    @overload
    def __getitem__(self, index: int) -> AccountOff: ...

    @overload
    def __getitem__(self, index: slice) -> list[AccountOff]: ...

    def __getitem__(self, index: int | slice) -> AccountOff | list[AccountOff]:
        wanted = range(len(self))[index]
        if isinstance(wanted, int):
            return self[wanted : wanted + 1][0]
        row = bisect_right(self._starts, wanted.start) - 1
        skipped = wanted.start - self._starts[row]
        return list(islice(self._from_row(row), skipped, skipped + len(wanted) * wanted.step, wanted.step))

    def _from_row(self, first: int) -> Iterator[AccountOff]:
        for row, customers in self._rows[first:]:
            for pk in customers:
                yield AccountOff(pk, self._names[pk], row.outage, row.load, row.started_at, row.ended_at)


@dataclass(frozen=True)
class WhoIsOff:
    accounts: list[AccountOff]  # an account is in it twice if the outage cut it off twice
    unnamed: int  # customers who are counted, but have no account
    unnamed_off: int  # those of them who are still off


def interruptions(
    first: date | None = None,
    last: date | None = None,
    *,
    customers: QuerySet[Customer] | None = None,
    network: Network | None = None,
    outage_id: int | None = None,
) -> History:
    """Return the sustained and the ongoing interruptions that began on those local days, both included."""
    if first and last and last < first:
        raise InputError("the last day is before the first")
    stored = Interruption.objects.filter(outage__status__in=(*Outage.OPEN, *Outage.COUNTED))
    if network:
        stored = stored.filter(outage__network=network)
    if customers is not None:
        ids = customers.values("pk")
        former = FormerConnection.objects.filter(customer__in=ids).values("load")
        at_their_loads = Q(load__in=customers.values("load")) | Q(load__in=former)
        stored = stored.filter(at_their_loads, Q(customer=None) | Q(customer__in=ids))
    if last:
        stored = stored.filter(started_at__lte=_local(last, time.max))
    momentary = timedelta(minutes=OutageSettings.current().momentary_minutes)
    wanted = stored.filter(Q(ended_at=None) | Q(ended_at__gt=F("started_at") + momentary))
    if first:
        wanted = wanted.filter(started_at__gte=_local(first, time.min))
    if outage_id is not None:
        wanted = wanted.filter(outage=outage_id)
    rows: list[Any] = list(wanted.values_list(*COLUMNS, named=True))
    if not rows:
        return History([], {})
    rows.sort(key=lambda row: (row.started_at, row.load, row.phases, row.customer or 0))
    accounts = Accounts(wanted.values("load"), customers)
    own = OwnRows(stored.filter(Q(ended_at=None) | Q(ended_at__gte=rows[0].started_at)))
    return History([(row, own.customers_of(row, accounts)) for row in rows], accounts.names)


class OwnRows:
    """The interruptions of single customers, whom their loads' rows leave out."""

    def __init__(self, rows: QuerySet[Interruption]) -> None:
        self._by_load: dict[int, list[tuple[int, datetime, datetime]]] = defaultdict(list)
        own = rows.filter(customer__isnull=False).values_list("load", "customer", "started_at", "ended_at")
        for load, customer, start, end in own:
            self._by_load[load].append((customer, start, end or LATEST))

    def customers_of(self, row: Any, accounts: Accounts) -> list[int]:
        """Return the accounts that an interruption stands for."""
        if row.customer:
            return [row.customer] if row.customer in accounts.names else []
        found = accounts.at(row.load, row.phases, row.started_at)
        own, ended_at = self._by_load.get(row.load, ()), row.ended_at or LATEST
        left_out = {pk for pk, start, end in own if start <= ended_at and row.started_at <= end}
        return [pk for pk in found if pk not in left_out] if left_out else found


def customers_named(account: str, network: Network | None = None) -> QuerySet[Customer]:
    """Return the customers, retired ones too, who have that account in any letter case."""
    found = Customer.with_retired.alias(key=Lower("account")).filter(key=Lower(Value(account.strip())))
    if network:
        found = found.filter(network=network)
    if not found.exists():
        raise InputError(f"there is no account {account!r}")
    return found


def who_is_off(outage: Outage) -> WhoIsOff:
    """Return whom the outage keeps off, has kept off or is to cut off, whatever other outages do to them."""
    rows: list[Any] = list(outage.affected_loads.order_by("started_at").values_list(*COLUMNS, named=True))
    if not rows:
        return WhoIsOff([], outage.customers, outage.customers_off)
    accounts = Accounts(outage.affected_loads.values("load"))
    found: list[AccountOff] = []
    latest: dict[int, int] = {}  # each customer's place in `found`
    unnamed: dict[int, int] = defaultdict(int)
    unnamed_off: dict[int, int] = defaultdict(int)
    for row in rows:
        customers = [row.customer] if row.customer else accounts.at(row.load, row.phases, row.started_at)
        unnamed[row.load] = max(unnamed[row.load], row.customers - len(customers))
        if row.ended_at is None and outage.is_open:
            unnamed_off[row.load] = max(unnamed_off[row.load], row.customers - len(customers))
        for pk in customers:
            if pk in latest and row.started_at <= ((before := found[latest[pk]]).end or LATEST):
                found[latest[pk]] = before._replace(
                    end=before.end and row.ended_at and max(before.end, row.ended_at)
                )
            else:
                latest[pk] = len(found)
                found.append(
                    AccountOff(pk, accounts.names[pk], outage.pk, row.load, row.started_at, row.ended_at)
                )
    return WhoIsOff(found, sum(unnamed.values()), sum(unnamed_off.values()))


def _local(day: date, clock: time) -> datetime:
    """Days are kept a little inside the calendar's ends, beyond which no zone can be converted."""
    day = min(max(day, date(1, 1, 3)), date(9999, 12, 29))
    return datetime.combine(day, clock.replace(fold=int(clock == time.max)), timezone.get_default_timezone())
