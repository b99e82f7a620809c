"""The locator's model of a relay's feeder, kept until the network changes."""

from collections.abc import Collection

from feeders.engine.caching import network_cache
from feeders.engine.elements import Ied
from feeders.engine.topology import Topology
from feeders.services.snapshots import Snapshot
from outages.engine.location.feeder import FeederModel
from outages.engine.location.unknowns import ModelErrors
from outages.models import LocatorSettings

CACHED_FEEDERS = 8
MOST_STANDING_METERS = 50  # beyond it, a model has only the meters that reported


def feeder_model(
    network: Snapshot, relay: str, open_devices: Collection[str], reporting: Collection[str] | None = None
) -> FeederModel:
    """Raises an InputError if the feeder cannot be modelled."""
    meters = meters_beyond(network, relay, open_devices)
    if reporting is not None and len(meters) > MOST_STANDING_METERS:
        meters = [name for name in meters if name in reporting]
    head, *others = (network.ieds[name.lower()] for name in (relay, *meters))
    return _model(tree_of_relay(network, relay, open_devices), head, tuple(others))


def tree_of_relay(network: Snapshot, relay: str, open_devices: Collection[str]) -> Topology:
    topology = network.topology(open_devices)
    return topology.tree_of(topology.branch(network.ieds[relay.lower()].branch or ""))


def meters_beyond(network: Snapshot, relay: str, open_devices: Collection[str]) -> list[str]:
    tree, head = tree_of_relay(network, relay, open_devices), network.ieds[relay.lower()]
    root, top = tree.bus(head.bus), tree.branch(head.branch or "")
    meters = (
        (ied.name, tree.buses.get(ied.bus.lower())) for ied in network.ieds.values() if ied.kind == "meter"
    )
    return [name for name, bus in meters if bus is not None and (bus == root or tree.contains(top, bus))]


def model_errors(settings: LocatorSettings) -> ModelErrors:
    return ModelErrors(
        common_impedance=settings.common_impedance_error,
        line_impedance=settings.line_impedance_error,
        load=settings.load_error,
        load_exponent=settings.load_exponent_error,
    )


@network_cache(CACHED_FEEDERS)
def _model(tree: Topology, relay: Ied, meters: tuple[Ied, ...]) -> FeederModel:
    return FeederModel(tree, relay, meters)
