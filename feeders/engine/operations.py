"""The log of operations as plain records, and the switch states that follow from it."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby
from typing import Literal, NamedTuple

from feeders.engine.phases import ALL
from feeders.engine.topology import Topology


class Switch(NamedTuple):
    """A place where the network can be opened or closed. Names are in lower case.

    A cut names its branch, and a jumper its two buses in alphabetical order.
    """

    kind: Literal["device", "cut", "jumper"]
    name: str
    other: str = ""


class Entry(NamedTuple):
    """One operation. `key` stays the same when it is corrected."""

    at: datetime
    key: int
    switch: Switch
    phases: int
    is_open: bool
    source: str


SwitchState = dict[Switch, int]  # the open phases; a switch that is not listed is in its normal state


def normally_open(switch: Switch, topology: Topology) -> int:
    """Return the phases that are open in the switch's normal state. A jumper is normally absent."""
    if switch.kind == "device":
        device = topology.devices.get(switch.name)
        return ALL if device and device.normally_open else 0
    return ALL if switch.kind == "jumper" else 0


def applied(entry: Entry, open_phases: int) -> int:
    """Return the phases that are open after the entry."""
    return open_phases | entry.phases if entry.is_open else open_phases & ~entry.phases


def in_order(entries: Iterable[Entry], normal: Topology) -> Iterator[Entry]:
    """Yield the entries as they happened, whatever the order of their arrival.

    A clock that counts whole seconds can give a reclose and a trip the same time. Of those, the one that
    changes the state comes first, and a lockout last.
    """
    state: SwitchState = {}
    for (_, switch), group in groupby(sorted(entries, key=_moment), lambda entry: _moment(entry)[:2]):
        instant, now = list(group), state.get(switch, normally_open(switch, normal))
        while instant:
            changing = (e for e in instant if e.source != "lockout" and applied(e, now) != now)
            instant.remove(entry := next(changing, instant[0]))
            now = state[switch] = applied(entry, now)
            yield entry


def state_after(entries: Iterable[Entry], topology: Topology) -> SwitchState:
    """Return the open phases of each switch that the entries leave off normal."""
    state: SwitchState = {}
    for entry in in_order(entries, topology):
        state[entry.switch] = applied(entry, state.get(entry.switch, normally_open(entry.switch, topology)))
    return {switch: phases for switch, phases in state.items() if phases != normally_open(switch, topology)}


def _moment(entry: Entry) -> tuple[datetime, Switch, bool, int]:
    return entry.at, entry.switch, entry.source == "lockout", entry.key
