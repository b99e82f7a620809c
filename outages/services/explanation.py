"""Why an outage's customers are off, in words: what is open, what the log says, and what is only a guess."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from django.db.models import Q
from django.utils import timezone

from feeders.engine.operations import Switch, SwitchState
from feeders.engine.phases import ALL
from feeders.models import Operation
from outages.engine.tracking.records import BY_METERS
from outages.models import AffectedLoad, Opening, Outage, OutageSettings
from outages.services import operated

Basis = Opening.Basis
ELEMENTS = ("device", "branch", "load", "operation__from_bus", "operation__to_bus")
NAMED_LOADS = 3
EVIDENCE = {"calls": "calls", "meters": "meters", "locator": "the fault record"}


@dataclass(frozen=True)
class OpenItem:
    """One opening, or all the loads that were off for the same time and reason."""

    what: str
    opening: Opening

    @property
    def basis(self) -> str:
        basis, source = self.opening.basis, self.opening.source
        if basis == Basis.LOGGED:
            return f"In the log: {label_of_source(source)}"
        if basis == Basis.PREDICTED:
            return f"Predicted from {EVIDENCE.get(source, source)}"
        if source in EVIDENCE:
            return f"Predicted from {EVIDENCE[source]}, and accepted by staff"
        return "Stated by staff"


class Explanation:
    def __init__(self, outage: Outage) -> None:
        self.outage = outage

    @cached_property
    def openings(self) -> list[Opening]:
        return list(self.outage.openings.select_related(*ELEMENTS)) if self.outage.network_id else []

    @cached_property
    def items(self) -> list[OpenItem]:
        alike = defaultdict(list)
        for each in self.openings:
            same = each.basis, each.source, each.phases, each.started_at, each.ended_at, each.is_end_inferred
            alike[same if each.load_id and not each.customer_id else each.pk].append(each)
        return [OpenItem(_wording(group), group[0]) for group in alike.values()]

    @property
    def headline(self) -> str:
        """Say in a few words who is off."""
        outage, openings = self.outage, self.openings
        if outage.device:
            phases = {each.phases for each in openings if each.device_id == outage.device_id}
            only = "" if "" in phases else "".join(sorted({*"".join(phases)}))
            return f"Beyond {outage.device}{_on_phases(only)}"
        if cut := next((each for each in openings if each.branch_id), None):
            return f"Beyond a cut in {cut.branch}{_on_phases(cut.phases)}"
        return _wording(openings) if openings else ""

    @property
    def is_of_one_customer(self) -> bool:
        return len({each.customer_id for each in self.openings}) == 1 and bool(self.openings[0].customer_id)

    @cached_property
    def entries(self) -> list[Operation]:
        """Return its live entries in the switching log, in the order of their times."""
        outage = self.outage
        if not self.openings or outage.merged_into_id:
            return []
        keys = {each.operation_id for each in self.openings}
        keys.update(outage.own_operations.values_list("operation", flat=True))
        keys.update(operated.supplying_keys(outage))
        keys.discard(None)
        own = Q(pk__in=keys) | Q(original__in=keys)
        for each in self.openings:
            if each.basis == Basis.LOGGED and (each.device_id or each.branch_id):
                until = Q(occurred_at__lte=each.ended_at) if each.ended_at else Q()
                own |= until & Q(
                    device=each.device_id, branch=each.branch_id, occurred_at__gte=each.started_at
                )
        return list(Operation.objects.live().filter(own).with_names().order_by("occurred_at", "pk"))

    @cached_property
    def returns_to_normal(self) -> list[str]:
        """Return what closing the outage would log, of the switching that is still in place."""
        own = {each.switch: each for each in self.entries}
        if not own:
            return []
        state = operated.known_state(operated.network_id_of(self.outage))
        still_open = {key for each in self.openings if not each.ended_at and (key := each.operation_id)}
        opened = {each.switch for each in self.entries if each.key in still_open}
        return [
            _way_back(entry)
            for switch, entry in own.items()
            # A device that it has closed again may since have opened in another outage.
            if switch in state and (switch in opened or not state[switch] or switch.kind == "jumper")
        ]

    @cached_property
    def guesses(self) -> list[str]:
        """Return a sentence for each inference on which its customers or minutes rest."""
        outage, found = self.outage, []
        if outage.status not in Outage.LIVE or not self.openings:
            return []
        first = self.openings[0]
        if first.basis != Basis.LOGGED and first.source in ("calls", "meters"):
            if larger := self._outlasted(first):
                found.append(
                    f"It is taken to have begun with outage {larger}, and to have stayed off unseen "
                    "when that one was restored."
                )
            elif first.source == "calls" and self._has_call_at(first.started_at):
                found.append("Its start is the time of the first call. Supply may have gone off earlier.")
        if self.is_of_one_customer and outage.is_open and first.basis == Basis.PREDICTED:
            found.append("Nothing tells of the neighbours yet, so it counts as one customer.")
        elif outage.is_device_predicted:
            found.append(f"Nobody has seen {outage.device} open. Who is off follows from that prediction.")
        if inferred := [each for each in self.openings if each.is_end_inferred and each.how == BY_METERS]:
            times = ", ".join(dict.fromkeys(_clock(each.ended_at) for each in inferred if each.ended_at))
            found.append(f"The return of supply at {times} is inferred from meters that powered up.")
        if repeat := self._repeated_opening():
            found.append(
                f"The log has {repeat.element_name} tripping again at {_clock(repeat.occurred_at)} with "
                "no closing before that, so it is taken to have stayed open. If it had closed, enter that."
            )
        return found

    def state_at_start(self) -> SwitchState:
        """Return the network as it was switched when the outage had just begun."""
        outage = self.outage
        state = operated.operated_state(operated.network_id_of(outage), outage.started_at)
        if outage.device and not outage.device.normally_open:  # it may have its loads only as a list
            name = outage.device.name.lower()
            if name in (network := operated.network_of(outage)).normal.devices:
                switch = operated.device_switch(network, name)
                state[switch] = state.get(switch) or ALL
        return state

    def _repeated_opening(self) -> Operation | None:
        """Return a trip of what the log has had open for longer than a momentary interruption."""
        longest = timedelta(minutes=OutageSettings.current().momentary_minutes)
        last: dict[tuple[Switch, str], Operation] = {}
        for entry in self.entries:
            former = last.get(key := (entry.switch, entry.phases))
            is_tripping_again = former and former.is_open and entry.source == Operation.Source.TRIP
            if former and is_tripping_again and entry.occurred_at - former.occurred_at > longest:
                return entry
            last[key] = entry
        return None

    def _has_call_at(self, moment: datetime) -> bool:
        second = timedelta(seconds=1)
        return self.outage.messages.filter(
            kind="call", occurred_at__range=(moment - second, moment + second)
        ).exists()

    def _outlasted(self, opening: Opening) -> int | None:
        """Return the number of an outage that put the same loads off at the same moment, and ended sooner."""
        slack = timedelta(seconds=OutageSettings.current().same_event_seconds)
        others = AffectedLoad.objects.filter(
            load__in=self.outage.affected_loads.values("load"),
            customer=None,
            started_at__range=(opening.started_at - slack, opening.started_at + slack),
            ended_at__lt=opening.ended_at or timezone.now(),
            outage__status__in=Outage.LIVE,
        )
        return others.exclude(outage=self.outage).values_list("outage", flat=True).first()


def element_of(opening: Opening) -> tuple[str, str]:
    """Return what kind of thing is open or off, and its name. One customer goes by the name of the load."""
    if opening.device or opening.branch:
        return ("device", opening.device.name) if opening.device else ("cut", str(opening.branch))
    if opening.load:
        return "customer" if opening.customer_id else "load", opening.load.name
    return "jumper", opening.operation.element_name if opening.operation else ""


def label_of_source(source: str) -> str:
    if source == Operation.Source.SCADA:
        return "SCADA"
    return str(dict(Operation.Source.choices).get(source, source)).lower()


def _wording(openings: list[Opening]) -> str:
    kind, name = element_of(first := openings[0])
    if kind in ("device", "cut", "jumper"):
        return {
            "device": f"{name} ({first.device.get_kind_display().lower()})" if first.device else name,
            "cut": f"Cut in {name}",
            "jumper": f"Jumper {name} removed",
        }[kind]
    loads = sorted({each.load.name for each in openings if each.load})
    listed = ", ".join(loads) if len(loads) <= NAMED_LOADS else ""
    where = f"load{'s' * (len(loads) > 1)} {listed}" if listed else f"{len(loads):,} loads"
    if None in (customers := {each.customer_id for each in openings}):
        return where[0].upper() + where[1:]
    return f"One customer at {where}" if len(customers) == 1 else f"{len(customers):,} customers at {where}"


def _way_back(entry: Operation) -> str:
    if entry.kind == "jumper":
        return f"remove the jumper {entry.element_name}"
    if entry.kind == "cut":
        return f"mend {entry.element_name}"
    return f"{'open' if entry.device and entry.device.normally_open else 'close'} {entry.element_name}"


def _on_phases(phases: str) -> str:
    return f", phase{'s' * (len(phases) > 1)} {phases}" if phases else ""


def _clock(moment: datetime) -> str:
    return f"{timezone.localtime(moment):%H:%M}"
