from outages.models.causes import CauseWord
from outages.models.crews import Crew, CrewOrder, DispatchPlan, DispatchSettings
from outages.models.faults import Evidence, FaultEvent, Location, LocatorSettings
from outages.models.interruptions import AffectedLoad, Interruption
from outages.models.messages import EventCode, Message
from outages.models.openings import Opening, OutageOperation, Resupply
from outages.models.outages import Note, Outage, OutageSettings, StaffAction
from outages.models.recordings import Recording, RecordingSettings, SagReport
from outages.models.restoration import RestorationSettings, SwitchingOrder, SwitchingStep

__all__ = [
    "AffectedLoad",
    "CauseWord",
    "Crew",
    "CrewOrder",
    "DispatchPlan",
    "DispatchSettings",
    "EventCode",
    "Evidence",
    "FaultEvent",
    "Interruption",
    "Location",
    "LocatorSettings",
    "Message",
    "Note",
    "Opening",
    "Outage",
    "OutageOperation",
    "OutageSettings",
    "Recording",
    "RecordingSettings",
    "RestorationSettings",
    "Resupply",
    "SagReport",
    "StaffAction",
    "SwitchingOrder",
    "SwitchingStep",
]
