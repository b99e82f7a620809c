"""Which phases a customer depends on, and how many customers a switch state leaves without supply."""

from collections.abc import Mapping

from feeders.engine import phases
from feeders.engine.elements import Load
from feeders.engine.operations import Switch
from feeders.engine.topology import Topology
from feeders.engine.tracing import Tracer

Accounts = dict[str, dict[str, tuple[int, int]]]  # by load, then by phases: accounts, and those with a meter


def service_primary(load: Load, normal: Topology) -> int:
    """Return the primary phases of the single-phase transformer that supplies the load, or 0."""
    for vertex in normal.path_up(normal.bus(load.bus)):
        if vertex >= normal.first_branch and (branch := normal.branch_at(vertex)).kind == "transformer":
            is_forward = normal.runs_forward(vertex)
            if phases.branch_phases(branch, "from" if is_forward else "to") == phases.ALL:
                return 0
            return phases.transfers(phases.couplings(branch))[not is_forward].needs[phases.load_phases(load)]
    return 0


def phases_objection(letters: str, load: Load, normal: Topology) -> str | None:
    """Say why a customer of the load cannot be on those phases.

    Utilities list the customers of a centre-tapped service under the primary phase, so that is allowed too.
    """
    wanted, own = phases.mask_of(letters), phases.load_phases(load)
    if not letters or not wanted & ~own or not wanted & ~(primary := service_primary(load, normal)):
        return None
    supplied = f" and supplied from {phases.letters_of(primary)}" if primary & ~own else ""
    return f"load {load.name} is on {phases.letters_of(own)}{supplied}, not on {letters}"


def lost_phases(tracer: Tracer, state: Mapping[Switch, int]) -> dict[int, int]:
    """Return, for each vertex that has any, the phases that are normally energized and now are not."""
    normal, now = tracer.energized({}), tracer.energized(state)
    return {vertex: lost for vertex, usual in normal.items() if (lost := usual & ~now[vertex])}


def customers_off(tracer: Tracer, state: Mapping[Switch, int], accounts: Accounts) -> int:
    """Count those with any de-energized phase. A customer with no phases of its own has its load's."""
    lost_at, topology, count = lost_phases(tracer, state), tracer.topology, 0
    for load, bus in zip(topology.elements.loads, topology.load_buses.tolist(), strict=True):
        own = phases.load_phases(load)
        if lost := own & lost_at.get(bus, 0):
            groups = accounts.get(load.name.lower(), {}).items()
            still_on = (n for letters, (n, _) in groups if not phases.mask_of(letters) & ~(own & ~lost))
            count += load.customers - sum(still_on)
    return count
