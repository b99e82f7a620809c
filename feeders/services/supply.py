"""What a switch state means: what is off normal, who is off, and which loops are closed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from feeders.engine.customers_off import customers_off
from feeders.engine.operations import Switch
from feeders.engine.phases import ALL, letters_of
from feeders.engine.switch_states import carried_phases, in_words, name_of, off_normal_phases
from feeders.services.snapshots import Snapshot


@dataclass(frozen=True)
class OffNormal:
    switch: Switch
    name: str
    phases: str  # those that are off normal; empty for all that it carries
    how: str

    @property
    def wording(self) -> str:
        return f"{self.name} {self.how}"


def off_normal(of: Snapshot) -> list[OffNormal]:
    """Return the devices, then the cuts, then the jumpers."""
    normal, found = of.normal, []
    for switch in sorted(of.state, key=lambda each: (each.kind != "device", each)):
        phases = off_normal_phases(switch, of.state[switch], normal)
        how = in_words(switch, of.state[switch], normal)
        found.append(OffNormal(switch, name_of(switch, normal), phases, how))
    return found


def count_off(of: Snapshot) -> int:
    """Count the customers whom the log leaves de-energized. Outages that are only predicted add none."""
    return customers_off(of.tracer, of.state, of.wiring.accounts) if of.state else 0


def loop_warnings(of: Snapshot) -> list[str]:
    return [
        f"{tie_name(switch, of)} closes a loop; open a device on it to make the network radial again"
        for switch in of.loops
    ]


def tie_name(switch: Switch, of: Snapshot) -> str:
    return f"{'jumper' if switch.kind == 'jumper' else 'tie'} {name_of(switch, of.normal)}"


def as_json(of: Snapshot, warnings: Sequence[str] = ()) -> dict[str, Any]:
    """Describe the state for the command and the API, after the warnings of the step that led to it."""
    normal = of.normal
    found: dict[str, Any] = {"off_normal": {}, "open_phases": {}, "cuts": [], "jumpers": []}
    for each in off_normal(of):
        switch, carried = each.switch, carried_phases(each.switch, normal)
        phases = each.phases or letters_of(carried)
        if switch.kind == "cut":
            found["cuts"].append({"branch": each.name, "phases": phases})
        elif switch.kind == "jumper":
            buses = [normal.elements.buses[normal.bus(name)].name for name in (switch.name, switch.other)]
            found["jumpers"].append({"buses": buses, "phases": phases})
        else:
            found["off_normal"][each.name] = "closed" if switch.name in normal.open_devices else "open"
            if of.state[switch] not in (0, ALL):
                found["open_phases"][each.name] = letters_of(of.state[switch])
    return found | {
        "customers_off": count_off(of),
        "warnings": list(dict.fromkeys([*warnings, *loop_warnings(of)])),
    }
