"""What-if changes to a network. They make a new set of elements, and leave the old one as it is."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple

from feeders.engine.assumptions import FUSES, Assumptions
from feeders.engine.elements import Branch, Control, Device, DeviceKind, Elements, End
from feeders.engine.feeders import find_feeders
from feeders.engine.topology import Topology
from foundation.errors import InputError

Action = Literal[
    "underground", "add_device", "remove_device", "add_tie", "set_control", "add_indicator", "scale"
]


@dataclass(frozen=True, kw_only=True)
class Change:
    """`targets` are names, patterns such as `north_l*`, or `feeder:NAME`, with commas or lines between.

    Costs are for each km that goes underground, and otherwise for each target or tie.
    """

    action: Action
    targets: str
    kind: str = ""  # of a new device; for `scale`, only branches of this kind
    control: Control = "manual"
    switch_minutes: float | None = None
    rate_factor: float = 1.0
    repair_factor: float = 1.0
    capital_cost: float = 0.0
    running_cost: float = 0.0  # a year
    label: str = ""  # how a refusal names it


class Changed(NamedTuple):
    elements: Elements
    indicators: frozenset[str]  # the branches that have a new one
    capital_cost: float
    running_cost: float


def apply(normal: Topology, changes: Iterable[Change], assumptions: Assumptions) -> Changed:
    draft, capital, running = _Draft(normal, assumptions), 0.0, 0.0
    for number, change in enumerate(changes, 1):
        try:
            units = getattr(draft, change.action)(change)
        except InputError as error:
            raise InputError(f"{change.label or f'change {number}'}: {error}") from None
        capital, running = capital + units * change.capital_cost, running + units * change.running_cost
    branches, devices = tuple(draft.branches.values()), tuple(draft.devices.values())
    elements = replace(normal.elements, branches=branches, devices=devices)
    return Changed(elements, frozenset(draft.indicators), capital, running)


def select(normal: Topology, targets: str, branch_of: Mapping[str, str], what: str = "branch") -> list[str]:
    """Those of the lower-case names that the targets mean. `branch_of` has the branch of each."""
    chosen: dict[str, None] = {}
    for target in _split(targets, branch_of):
        if target in branch_of:
            found = [target]
        elif target.startswith("feeder:"):
            wanted = target.removeprefix("feeder:").strip()
            named = (feeder for feeder in find_feeders(normal) if feeder.name.lower() == wanted)
            places = {vertex for feeder in named for vertex in feeder.vertices.tolist()}
            found = [name for name, branch in branch_of.items() if normal.branches.get(branch) in places]
        else:
            found = [name for name in branch_of if fnmatchcase(name, target)]
        if not found:
            raise InputError(f"no {what} matches {target!r}")
        chosen |= dict.fromkeys(found)
    if not chosen:
        raise InputError(f"it names no {what}")
    return list(chosen)


def _split(targets: str, known: Container[str]) -> list[str]:
    """A name that has a comma in it can stand on a line of its own."""
    lines = [line.strip() for line in targets.lower().splitlines()]
    parts = (part for line in lines for part in ([line] if line in known else line.split(",")))
    return [name for part in parts if (name := part.strip())]


class _Draft:
    """A method for each action, which returns the number of units that cost money."""

    def __init__(self, normal: Topology, assumptions: Assumptions) -> None:
        self.normal, self.assumptions = normal, assumptions
        self.branches = {branch.name.lower(): branch for branch in normal.elements.branches}
        self.devices = dict(normal.devices)
        self.indicators: set[str] = set()

    def underground(self, change: Change) -> float:
        lines = self._branches(change, "line")
        for line in lines:
            if line.length_km is None:
                raise InputError(f"line {line.name} has no length")
            cable = replace(line, kind="cable", failure_rate=None, temporary_rate=None, repair_hours=None)
            self._store_scaled(cable, change)
        return sum(line.length_km or 0.0 for line in lines)

    def scale(self, change: Change) -> int:
        branches = self._branches(change, change.kind)
        for branch in branches:
            self._store_scaled(branch, change)
        return len(branches)

    def add_device(self, change: Change) -> int:
        """At the end from which the branch is fed."""
        kind: DeviceKind = change.kind or "switch"  # type: ignore[assignment]
        branches = self._branches(change)
        for branch in branches:
            vertex = self.normal.branches.get(branch.name.lower())
            end: End = "from" if vertex is None or self.normal.runs_forward(vertex) else "to"
            self._add(
                Device(name=f"new {kind} on {branch.name}", branch=branch.name, end=end, kind=kind), change
            )
        return len(branches)

    def remove_device(self, change: Change) -> int:
        devices = self._devices(change)
        for device in devices:
            if device.normally_open:
                raise InputError(f"{device.name} is normally open, so removing it would close a loop")
            del self.devices[device.name.lower()]
        return len(devices)

    def add_tie(self, change: Change) -> int:
        ends = _split(change.targets, self.normal.buses)
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError("a tie needs two different buses")
        if unknown := [bus for bus in ends if bus not in self.normal.buses]:
            raise InputError(f"there is no bus named {unknown[0]!r}")
        name = f"new tie {ends[0]} to {ends[1]}"
        self.branches[name] = Branch(name=name, from_bus=ends[0], to_bus=ends[1], kind="link")
        self._add(Device(name=name, branch=name, normally_open=True), change)
        return 1

    def set_control(self, change: Change) -> int:
        """Fuses among the targets stay as they are, and so does what has that control already."""
        switches = [device for device in self._devices(change) if device.kind not in FUSES]
        if not switches:
            raise InputError("a fuse cannot be controlled")
        is_retimed = change.switch_minutes is not None
        changed = [device for device in switches if is_retimed or device.control != change.control]
        for device in changed:
            self._store_controlled(device, change)
        return len(changed)

    def add_indicator(self, change: Change) -> int:
        """A target can also be a device, which stands for its branch."""
        branch_of = self._device_branches() | {name: name for name in self.branches}
        found = {branch_of[name] for name in select(self.normal, change.targets, branch_of)}
        new = (found & self.normal.branches.keys()) - self.indicators
        self.indicators |= new
        return len(new)

    def _branches(self, change: Change, kind: str = "") -> list[Branch]:
        names = select(self.normal, change.targets, {name: name for name in self.branches})
        if found := [self.branches[name] for name in names if kind in ("", self.branches[name].kind)]:
            return found
        raise InputError(f"none of its branches is a {kind}")

    def _devices(self, change: Change) -> list[Device]:
        names = select(self.normal, change.targets, self._device_branches(), "device")
        return [self.devices[name] for name in names]

    def _device_branches(self) -> dict[str, str]:
        return {name: device.branch.lower() for name, device in self.devices.items()}

    def _add(self, device: Device, change: Change) -> None:
        if device.name.lower() in self.devices:
            raise InputError(f"there is a {device.name} already")
        self._store_controlled(device, change)

    def _store_controlled(self, device: Device, change: Change) -> None:
        control = "manual" if device.kind in FUSES else change.control
        self.devices[device.name.lower()] = replace(
            device, control=control, switch_minutes=change.switch_minutes
        )

    def _store_scaled(self, branch: Branch, change: Change) -> None:
        self.branches[branch.name.lower()] = replace(
            branch,
            failure_rate=change.rate_factor * self.assumptions.failure_rate(branch),
            temporary_rate=change.rate_factor * self.assumptions.temporary_rate(branch),
            repair_hours=change.repair_factor * self.assumptions.repair_hours(branch),
        )
