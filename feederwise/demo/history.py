"""Five simulated years of outages, and this one so far, with customers served and targets."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone

from feeders.engine.elements import Branch, Load
from feeders.models import Network
from feeders.services.snapshots import snapshot
from foundation.services import bulk
from outages.engine.tracking.area import load_kva
from outages.engine.tracking.interruptions import Off, interruptions
from outages.models import AffectedLoad, Interruption, Note, Opening, Outage, OutageSettings
from outages.services.causes import classifier
from reliability.engine.periods import Period
from reliability.models import CustomersServed, Target
from reliability.services import daily, indices
from reliability.services.selection import Selection

YEARS = 5
NOTE = "Simulated history."
QUIET = timedelta(days=2)  # the last days are left to the demo's live outages
LINE_CAUSES = {
    "Tree on line": 34,
    "Equipment failure": 22,
    "Lightning": 12,
    "Vehicle hit pole": 10,
    "High wind": 9,
    "Squirrel": 6,
    "No cause found": 7,
}
CABLE_CAUSES = {"Cable failure": 70, "Dig-in": 30}
SERVICE_CAUSES = {"Squirrel": 35, "Transformer failure": 25, "Tree on service wire": 20, "No cause found": 20}
STORM_CAUSES = {"Tree on line": 50, "High wind": 35, "Lightning": 15}
# How many a year.
SERVICE_FAULTS, PLANNED_JOBS, STORMS, SUPPLY_FAILURES = 70, 25, 1.2, 0.4
FAULTS_A_STORM = 14
SWITCHING_MINUTES = 45
TARGET_MARGIN = 1.1

Steps = list[tuple[list[Load], float]]  # loads, and their minutes without supply


@transaction.atomic
def load(network: Network, rng: np.random.Generator) -> None:
    if network.outages.filter(note_entries__text=NOTE).exists():
        return
    this_year, until = timezone.localdate().year, timezone.now() - QUIET
    years = range(this_year - YEARS, this_year + 1)
    simulation = _Simulation(network, rng)
    events = [event for year in years for event in simulation.year(year) if event[0].started_at < until]
    _store(network, sorted(events, key=lambda event: event[0].started_at))
    daily.refresh()
    _state_yearly(network, years)


class _Simulation:
    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.network, self.rng, self.classify = network, rng, classifier()
        self.snapshot = snapshot(network)
        self.topology = topology = self.snapshot.normal
        self.device_ids = dict(network.device_set.values_list("name", "pk"))
        self.branch_ids = dict(network.branch_set.values_list("name", "pk"))
        self.lines = [
            branch
            for branch in topology.elements.branches
            if branch.failure_rate and topology.protection_of(topology.branch(branch.name))
        ]

    def year(self, year: int) -> Iterator[tuple[Outage, Steps]]:
        start, end = Period.of_year(year).instants(timezone.get_default_timezone())

        def times(mean_count: float) -> list[datetime]:
            shares = self.rng.random(self.rng.poisson(mean_count))
            return [(start + (end - start) * share).replace(microsecond=0) for share in shares]

        for line in self.lines:
            for at in times(line.failure_rate or 0):
                yield self._fault(line, at, CABLE_CAUSES if line.kind == "cable" else LINE_CAUSES)
            for at in times(line.temporary_rate or 0):
                yield self._blink(line, at)
        overhead = [line for line in self.lines if line.kind == "line"]
        for storm in times(STORMS):
            for number in self.rng.integers(len(overhead), size=self.rng.poisson(FAULTS_A_STORM)):
                at = storm + timedelta(minutes=int(self.rng.integers(180)))
                yield self._fault(overhead[number], at, STORM_CAUSES, delay=3)
        for at in times(SERVICE_FAULTS):
            yield self._at_one_load(at, self._one_of(SERVICE_CAUSES), 80)
        for at in times(PLANNED_JOBS):
            yield self._at_one_load(timezone.localtime(at).replace(hour=9), "Planned maintenance", 150)
        for at in times(SUPPLY_FAILURES):
            sources = self.topology.elements.sources
            top = self.topology.bus(sources[self.rng.integers(len(sources))].bus)
            minutes = self._minutes(35)
            for feeder in self.snapshot.feeders:
                if self.topology.contains(top, feeder.top):
                    yield (
                        self._outage(feeder.top, at, "Transmission outage"),
                        [(self._below(feeder.top), minutes)],
                    )

    def _fault(
        self, line: Branch, at: datetime, causes: dict[str, int], delay: float = 1
    ) -> tuple[Outage, Steps]:
        """Those above the nearest switch are back once it is open; the others wait for the repair."""
        vertex = self.topology.branch(line.name)
        cleared_by = self.topology.protection_of(vertex)
        assert cleared_by is not None
        off = self._below(self.topology.beyond(cleared_by.name))
        waiting = self._below(self.topology.beyond(next(self.topology.devices_above(vertex)).name))
        switching = self._minutes(SWITCHING_MINUTES * delay)
        repair = switching + self._minutes(40 * (line.repair_hours or 3) * delay)
        outage = self._outage(
            vertex,
            at,
            self._one_of(causes),
            device_id=self.device_ids[cleared_by.name],
            device_source=Outage.DeviceSource.STAFF,
            failed_branch_id=self.branch_ids[line.name],
        )
        switched = [load for load in off if load not in waiting]
        return outage, [(switched, switching), (waiting, repair)] if switched else [(waiting, repair)]

    def _blink(self, line: Branch, at: datetime) -> tuple[Outage, Steps]:
        vertex = self.topology.branch(line.name)
        above = list(self.topology.devices_above(vertex))
        recloser = next((device for device in above if device.kind in ("recloser", "breaker")), above[-1])
        off = self._below(self.topology.beyond(recloser.name))
        outage = self._outage(
            vertex,
            at,
            "No cause found",
            device_id=self.device_ids[recloser.name],
            device_source=Outage.DeviceSource.TRIP,
            momentary_operations=int(self.rng.integers(1, 3)),
            momentary_customers=sum(load.customers for load in off),
        )
        return outage, [(off, 0.25)]

    def _at_one_load(self, at: datetime, words: str, usual_minutes: float) -> tuple[Outage, Steps]:
        loads = self.topology.elements.loads
        load = loads[self.rng.integers(len(loads))]
        return self._outage(self.topology.bus(load.bus), at, words), [([load], self._minutes(usual_minutes))]

    def _outage(self, vertex: int, at: datetime, words: str, **fields: Any) -> Outage:
        feeder, cause = self.snapshot.feeder_of(vertex), self.classify(words)
        return Outage(
            network=self.network,
            status=Outage.Status.CLOSED,
            started_at=at,
            feeder=feeder.name if feeder else "",
            substation=self.topology.source_of(vertex),
            cause=cause,
            cause_text=words,
            is_planned=cause == Outage.Cause.PLANNED,
            **fields,
        )

    def _below(self, top: int) -> list[Load]:
        return self.topology.loads_below(top)

    def _minutes(self, median: float) -> int:
        return max(round(median * self.rng.lognormal(0, 0.4)), 10)

    def _one_of(self, percentages: dict[str, int]) -> str:
        return str(self.rng.choice(list(percentages), p=np.array(list(percentages.values())) / 100))


def _store(network: Network, events: list[tuple[Outage, Steps]]) -> None:
    """Write in bulk what tracking would make of outages that staff have entered by their loads."""
    wiring, momentary_s = snapshot(network).wiring, 60 * OutageSettings.current().momentary_minutes
    loads, number_of = wiring.elements.loads, {load.name: n for n, load in enumerate(wiring.elements.loads)}
    spans = [
        Off(start, start + 60 * minutes, number, number_of[load.name])
        for number, (outage, steps) in enumerate(events)
        for start in [outage.started_at.timestamp()]
        for own, minutes in steps
        for load in own
    ]
    netted, sustained = interruptions(spans, momentary_s), defaultdict(list)
    for each in (each for each in netted if each.end - each.start > momentary_s):
        sustained[each.outage].append((loads[each.point], (each.end - each.start) / 60))
    for number, (outage, steps) in enumerate(events):
        own = sustained[number]
        outage.ended_at = outage.started_at + timedelta(minutes=steps[-1][1])
        outage.customers, outage.kva = (
            sum(load.customers for load, _ in own),
            sum(load_kva(load) for load, _ in own),
        )
        outage.customer_minutes = math.fsum(load.customers * minutes for load, minutes in own)
        outage.kva_minutes = math.fsum(load_kva(load) * minutes for load, minutes in own)
        outage.energy_kwh = math.fsum(load.kw * minutes for load, minutes in own) / 60
    outages = Outage.objects.bulk_create(outage for outage, _ in events)
    Note.objects.bulk_create(
        Note(outage=outage, text=NOTE, written_at=outage.started_at) for outage in outages
    )

    moments = {
        at: bulk.moment(datetime.fromtimestamp(at, UTC)) for at in {at for off in spans for at in off[:2]}
    }
    load_ids = [wiring.load_ids[load.name.lower()] for load in loads]
    load_sizes = [(load.customers, load.kw, round(load_kva(load), 6)) for load in loads]

    def when(off: Off) -> tuple[Any, ...]:
        return outages[off.outage].pk, load_ids[off.point], "", moments[off.start], moments[off.end]

    def size(off: Off) -> tuple[Any, ...]:
        return load_sizes[off.point]

    times, sizes = ("outage_id", "load_id", "phases", "started_at", "ended_at"), ("customers", "kw", "kva")
    stated = ("how", "basis", "source", "is_end_inferred", "momentary_operations")
    bulk.insert_new(
        Opening, (*times, *stated), ((*when(off), "", "held", "staff", False, 0) for off in spans)
    )
    bulk.insert_new(AffectedLoad, (*times, *sizes, "how"), ((*when(off), *size(off), "") for off in spans))
    bulk.insert_new(Interruption, (*times, *sizes), ((*when(off), *size(off)) for off in netted))


def _state_yearly(network: Network, years: range) -> None:
    """The targets are a little above the past years' average, without major event days."""
    loads = snapshot(network).elements.loads
    for year in years:
        figures = {
            "customers": sum(load.customers for load in loads),
            "kva": round(sum(map(load_kva, loads))),
        }
        CustomersServed.objects.get_or_create(
            year=year, feeder="", substation="", is_simulated=True, defaults=figures
        )
    judged = years[1:-1]  # the first has no T_MED, and the last is not over
    past = Period(Period.of_year(judged[0]).first, Period.of_year(judged[-1]).last)
    usual = indices.report(Selection(past, simulated=True), trace=False)["excluding_major_events"]
    targets = {
        "saidi_minutes": math.ceil(TARGET_MARGIN * usual["saidi_minutes"] / len(judged)),
        "saifi": round(TARGET_MARGIN * usual["saifi"] / len(judged), 2),
        "caidi_minutes": math.ceil(TARGET_MARGIN * usual["caidi_minutes"]),
    }
    for year in years[1:]:
        Target.objects.get_or_create(year=year, is_simulated=True, defaults=targets)
