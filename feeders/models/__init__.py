from feeders.models.assumptions import DamageFunction, StudySettings
from feeders.models.connections import Customer, FormerConnection, Generator, Load, Shunt, Source
from feeders.models.findings import ImportFinding
from feeders.models.ieds import Ied
from feeders.models.imports import ImportBase, ImportFolder
from feeders.models.maps import MapSettings
from feeders.models.networks import Network
from feeders.models.operations import Operation, Switching
from feeders.models.retention import Retention
from feeders.models.wires import Branch, Bus, Device, Regulator

__all__ = [
    "Branch",
    "Bus",
    "Customer",
    "DamageFunction",
    "Device",
    "FormerConnection",
    "Generator",
    "Ied",
    "ImportBase",
    "ImportFinding",
    "ImportFolder",
    "Load",
    "MapSettings",
    "Network",
    "Operation",
    "Regulator",
    "Retention",
    "Shunt",
    "Source",
    "StudySettings",
    "Switching",
]
