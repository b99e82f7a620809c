"""What a study is about: a network, perhaps changed by a scenario, perhaps under a scheme."""

import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from django.utils.text import capfirst

from feeders.engine.assumptions import Assumptions
from feeders.models import Network
from feeders.services import assumptions as stated
from feeders.services.quality_report import caveats
from feeders.services.wiring import wiring_of
from foundation.errors import InputError
from reliability.engine.prediction.assessment import Assessment, assess
from reliability.engine.prediction.event_trees import scheme_interruptions
from reliability.engine.prediction.grid import Records
from reliability.formats import predictions
from reliability.models import Scenario, Scheme
from reliability.services import scenarios
from reliability.services.prediction import Case, prepare


@dataclass(frozen=True)
class Subject:
    network: Network
    scenario: Scenario | None = None
    asked_scheme: Scheme | None = None  # a scenario's own wins
    tariff: float | None = None  # for every load, whatever the settings say

    @cached_property
    def assumptions(self) -> Assumptions:
        current = stated.current()
        return current if self.tariff is None else replace(current, damages={}, tariff_per_kwh=self.tariff)

    @cached_property
    def scheme(self) -> Scheme | None:
        chosen = [each.scheme for each in self.scenario.lineage() if each.scheme] if self.scenario else []
        return chosen[-1] if chosen else self.asked_scheme

    @cached_property
    def case(self) -> Case:
        return prepare(self.network, scenarios.changes_of(self.scenario), self.assumptions)

    @cached_property
    def assessment(self) -> Assessment:
        grid = self.case.grid
        return assess(grid, scheme_interruptions(grid, self.scheme.for_engine()) if self.scheme else None)

    def heading(self) -> predictions.Result:
        """The keys that every result begins with."""
        return {
            "network": self.network.name,
            "network_version": self.case.version,
            "simulated": self.network.is_simulated,
            "scenario": self.scenario and self.scenario.name,
            "scheme": self.scheme and self.scheme.name,
        }

    def notes(self) -> list[str]:
        found = predictions.notes(self.case.topology.elements, self.assumptions)
        found += [f"{capfirst(each)}." for each in caveats(wiring_of(self.network.pk), self.case.topology)]
        found += predictions.loop_notes(self.case.topology)
        named = self.scheme.for_engine().devices if self.scheme else ()
        if unknown := [name for name in named if name not in self.case.topology.devices]:
            found.append(f"The scheme names devices that this network lacks: {', '.join(unknown)}.")
        return found

    def inputs(self) -> dict[str, Any]:
        """What the result depends on besides the network, as it will read back from JSON."""
        inputs = {
            "assumptions": asdict(self.assumptions),
            "scheme": self.scheme and asdict(self.scheme.for_engine()),
            "changes": [asdict(change) for change in scenarios.changes_of(self.scenario)],
        }
        return json.loads(json.dumps(inputs))


def position_of(records: Records, name: str, what: str) -> int:
    for position, each in enumerate(records["name"]):
        if each.lower() == name.strip().lower():
            return position
    raise InputError(f"the network feeds no {what} named {name!r}")
