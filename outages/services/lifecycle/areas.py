"""Which loads an outage covers, on the network as it was switched when the outage began."""

from collections.abc import Iterable
from dataclasses import dataclass

from feeders.engine.elements import SECTION_ENDS
from feeders.engine.feeders import feeder_of
from feeders.engine.topology import NONE, Topology
from feeders.models import Device
from feeders.services.snapshots import Snapshot, snapshot
from foundation.errors import InputError
from outages.engine.netting import Sizes, sizes_of
from outages.models import Outage


@dataclass(frozen=True, slots=True)
class Area:
    loads: Sizes
    feeder: str
    substation: str
    device: str = ""


class Map:
    """One outage's view of its network."""

    def __init__(self, outage: Outage) -> None:
        if outage.network_id is None:
            raise InputError("the outage is on no network, so it has no devices, branches or loads")
        self.network: Snapshot = snapshot(outage.network_id)
        self.topology: Topology = self.network.topology(outage.open_devices)

    def device(self, name: str) -> str:
        """The name as the register has it."""
        if (device := self.topology.devices.get(name.strip().lower())) is None:
            raise InputError(f"there is no device named {name!r}")
        return device.name

    def below(self, top: int, device: str = "") -> Area:
        return self._area(self.topology, top, sizes_of(self.topology.loads_below(top)), device)

    def beyond(self, device_name: str) -> Area:
        name = self.device(device_name)
        topology, top = self._carrying(name)
        return self._area(topology, top, sizes_of(topology.loads_below(top)), name)

    def section(self, device_name: str) -> Sizes:
        """From the device to the next switches, with the fused laterals between them."""
        topology, top = self._carrying(self.device(device_name))
        inside = topology.contains(top, topology.load_buses)
        for device in topology.elements.devices:
            end = topology.beyond(device.name) if device.kind in SECTION_ENDS else NONE
            if end not in (NONE, top) and topology.contains(top, end):
                inside &= ~topology.contains(end, topology.load_buses)
        return sizes_of(load for load, is_in in zip(topology.elements.loads, inside, strict=True) if is_in)

    def of_loads(self, names: Iterable[str]) -> Area:
        known = self.topology.loads
        names = [name.strip() for name in names]
        if unknown := [name for name in names if name.lower() not in known]:
            raise InputError(f"there is no load named {unknown[0]!r}")
        loads = [known[name.lower()] for name in names]
        return self._area(self.topology, self.topology.bus(loads[0].bus), sizes_of(loads), "")

    def fed_with(self, open_devices: Iterable[str]) -> set[str]:
        topology = self.network.topology(open_devices)
        return {load.name for load in topology.elements.loads if topology.is_fed(topology.bus(load.bus))}

    def _carrying(self, name: str) -> tuple[Topology, int]:
        topology = self.topology
        if name.lower() in topology.open_devices and not topology.devices[name.lower()].normally_open:
            # Operators may have noted it as open before they came to the outage.
            topology = self.network.topology(topology.open_devices - {name.lower()})
        if (top := topology.beyond(name)) == NONE:
            raise InputError(f"{name} carried no supply when the outage began")
        return topology, top

    def _area(self, topology: Topology, vertex: int, loads: Sizes, device: str) -> Area:
        feeder = feeder_of(topology, vertex)  # none, if it was switched off already
        name = feeder.name if feeder else self.network.normal_feeder_names[vertex]
        return Area(loads, name, topology.source_of(vertex), device)


def place(outage: Outage, area: Area, source: str) -> None:
    """Set the outage's device, feeder and substation."""
    devices = Device.objects.filter(network=outage.network_id)
    outage.device = devices.named(area.device) if area.device else None
    if outage.device and outage.open_devices and not outage.device.normally_open:
        # Operators may have noted it first. It was closed when the fault came, which is sought beyond it.
        outage.open_devices = [name for name in outage.open_devices if name != outage.device.name.lower()]
    outage.device_source = source
    outage.is_device_predicted = bool(area.device) and source in Outage.PREDICTED
    outage.feeder = area.feeder or outage.feeder
    outage.substation = area.substation or outage.substation
    outage.switched_devices = None


def left_open(outage: Outage) -> set[str]:
    """The devices that are open now, as far as this outage knows."""
    if outage.switched_devices is not None:
        return set(outage.switched_devices)
    return {*(outage.open_devices or ()), *([outage.device.name.lower()] if outage.device else ())}
