"""Which device or load of the register a message is from."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from django.db import connection, transaction
from django.db.models import Value
from django.db.models.functions import Lower

from feeders.models import Customer, Device, Load, Network
from feeders.services.snapshots import snapshot
from outages.formats.messages import CUSTOMER_KEYS, Incoming
from outages.models import Message

PHONE_DIGITS = (7, 9)  # the fewest that can be told apart, and the most that survive any national prefix


class Sender(NamedTuple):
    network_id: int
    subject: str
    place: str  # the branch of a device, or the bus of a load
    account: str
    element_id: int  # of the device or the load
    customer_id: int | None = None


class Match(NamedTuple):
    """A message's fields of the same names."""

    state: str
    reason: str = ""
    network_id: int | None = None
    feeder: str = ""
    subject: str = ""
    account: str = ""
    device_id: int | None = None
    load_id: int | None = None
    customer_id: int | None = None


def match(messages: Sequence[Incoming | Message]) -> list[Match]:
    """With a few queries for them all."""
    networks = {name.lower(): pk for name, pk in Network.objects.values_list("name", "pk")}
    known = {
        key: _find(key, {message.sender[key] for message in messages if key in message.sender})
        for key in ("device", *CUSTOMER_KEYS)
    }
    network_of = cache(snapshot)

    def matched(message: Incoming | Message) -> Match:
        if isinstance(found := _sender(message.sender, known, networks), str):
            return Match(Message.State.UNMATCHED, reason=found)
        network = network_of(found.network_id)
        vertex_of = network.normal.branch if message.kind in Message.OF_DEVICES else network.normal.bus
        feeder = network.normal_feeder_names[vertex_of(found.place)]
        match = Match(Message.State.WAITING, "", found.network_id, feeder, found.subject, found.account)
        if message.kind in Message.OF_DEVICES:
            return match._replace(device_id=found.element_id)
        return match._replace(load_id=found.element_id, customer_id=found.customer_id)

    return [matched(message) for message in messages]


def _sender(
    given: dict[str, str], known: dict[str, dict[str, list[Sender]]], networks: dict[str, int]
) -> Sender | str:
    """Or why there is none."""
    network = given.get("network", "")
    if network and network.lower() not in networks:
        return f"there is no network named {network!r}"
    reasons = []
    for key in (key for key in known if key in given):
        value = given[key]
        found = known[key].get(value.lower(), [])
        found = [each for each in found if not network or each.network_id == networks[network.lower()]]
        if len({(each.network_id, each.subject) for each in found}) == 1:
            return found[0]
        reasons.append(f"{key} {value!r} is {'known in several places' if found else 'not in the register'}")
    return "; ".join(reasons)


def _find(key: str, values: set[str]) -> dict[str, list[Sender]]:
    """By lower-case value."""
    if key == "phone":
        return {value.lower(): _by_phone(value) for value in values}
    if not values:
        return {}
    # SQLite lowers only ASCII letters, so any other value is lowered by the database, as the column is.
    lowered = [value.lower() if value.isascii() else Lower(Value(value)) for value in values]
    found = defaultdict(list)
    for given, *sender in _elements(key, lowered) if key in ("device", "load") else _customers(key, lowered):
        found[given.lower()].append(Sender(*sender))
    return found


def _elements(key: str, names: list[Any]) -> Iterable[Any]:
    rows: Any = (Device if key == "device" else Load).objects.annotate(given=Lower("name"))
    place = "branch__name" if key == "device" else "bus__name"
    return rows.filter(given__in=names).values_list("given", "network", "name", place, Value(""), "pk")


def _customers(key: str, values: list[Any]) -> Iterable[Any]:
    rows = Customer.objects.annotate(given=Lower(key)).filter(given__in=values).order_by()
    if key == "meter":
        rows = rows.exclude(meter="")  # as its index does
    with _by_index():
        found = list(rows.values_list("given", "network", "load", "account", "pk"))
    loads = Load.objects.filter(pk__in={row[2] for row in found}).values_list("pk", "name", "bus__name")
    place_of = {pk: place for pk, *place in loads}
    return [
        (given, network, *place_of[load], account, load, pk) for given, network, load, account, pk in found
    ]


@contextmanager
def _by_index() -> Iterator[None]:
    """With no statistics for a partial index, PostgreSQL would read every customer."""
    if connection.vendor != "postgresql":
        yield
        return
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.execute("SET LOCAL enable_seqscan = off")
        yield
        cursor.execute("SET LOCAL enable_seqscan TO DEFAULT")


def _by_phone(phone: str) -> list[Sender]:
    """By its last digits, however it is punctuated."""
    digits = re.sub(r"\D", "", phone, flags=re.ASCII)[-PHONE_DIGITS[1] :]
    if len(digits) < PHONE_DIGITS[0]:
        return []
    customers = Customer.objects.filter(phone__regex=r"\D*".join(digits) + r"\D*$")
    return [
        Sender(*row)
        for row in customers.values_list("network", "load__name", "load__bus__name", "account", "load", "pk")
    ]
