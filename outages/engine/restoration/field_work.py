"""Steps on the switches that stand for cuts and jumpers, as a crew would do them."""

from collections.abc import Collection
from dataclasses import replace

from feeders.engine.as_operated import device_names
from feeders.engine.operations import Switch
from feeders.engine.switch_states import name_of
from feeders.engine.topology import Topology
from outages.engine.restoration.order import Step

WORDS = {
    ("cut", "close"): "Mend the cut in",
    ("cut", "open"): "Cut",
    ("jumper", "close"): "Place the jumper",
    ("jumper", "open"): "Remove the jumper",
}


def with_field_work(steps: list[Step], switches: Collection[Switch], topology: Topology) -> list[Step]:
    """Return the steps with one for each cut or jumper. A cut is mended when its second end is closed."""
    standing_for = {name: switch for switch in switches for name in device_names(switch)}
    own = [standing_for.get(step.name.lower()) for step in steps]
    found = []
    for position, (step, switch) in enumerate(zip(steps, own, strict=True)):
        if switch is None:
            found.append(step)
        elif switch.kind == "jumper" or switch not in own[position + 1 :]:
            found.append(replace(step, text=f"{WORDS[switch.kind, step.action]} {name_of(switch, topology)}"))
    return found
