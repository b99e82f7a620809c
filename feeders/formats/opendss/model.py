"""What a script says, once its files are followed and its words vetted."""

from collections import defaultdict
from dataclasses import dataclass, field

from feeders.engine.findings import Finding, FindingKind, first_few
from feeders.formats.opendss.coordinates import Coordinates
from foundation.errors import NOWHERE, Origin, Problem

SOLVE = "solve"
UNREAD_SHAPES = "Load shapes that were not read, which the network does without"


@dataclass(frozen=True, slots=True)
class Command:
    text: str
    origin: Origin
    shape: str = ""  # the one that it defines; the network can do without it


@dataclass(slots=True)
class Definition:
    """An object, and the properties that the model states for it: OpenDSS cannot tell them from defaults."""

    origin: Origin = NOWHERE
    stated: dict[str, str] = field(default_factory=dict)


@dataclass(slots=True)
class Model:
    commands: list[Command] = field(default_factory=list)
    definitions: dict[str, Definition] = field(default_factory=dict)  # by "class.name"
    coordinates: Coordinates = field(default_factory=dict)
    unread_shapes: set[str] = field(default_factory=set)  # by "class.name"

    def definition(self, full_name: str) -> Definition:
        return self.definitions.get(full_name) or Definition()


class Findings:
    """Problems, and warnings gathered so that a thousand alike make one line."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self._subjects: dict[str, dict[str, None]] = defaultdict(dict)
        self._kinds: dict[str, FindingKind] = {}

    def warn(self, message: str, subject: str = "") -> None:
        self._subjects[message][subject] = None

    def estimate(self, message: str, subject: str) -> None:
        """Warn of a guess that changes reported figures, and keep it for the data-quality report."""
        self.warn(message, subject)
        self._kinds[message] = "estimated"

    def leave_out(self, message: str, subject: str) -> None:
        """Warn of equipment that is not imported, and keep it for the data-quality report."""
        self.warn(message, subject)
        self._kinds[message] = "not_read"

    def warnings(self) -> list[str]:
        return [self._line(message) for message in self._subjects]

    def for_the_report(self) -> list[Finding]:
        return [Finding(kind=kind, reason=f"{self._line(message)}.") for message, kind in self._kinds.items()]

    def _line(self, message: str) -> str:
        named = first_few(list(self._subjects[message]))
        return f"{message}: {named}" if named else message
