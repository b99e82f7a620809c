"""The outages that a set of messages shows. Only their own times count, never the order of their arrival.

The surest word is taken first: staff, then devices, then relays' records, then last gasps, then calls.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta

from feeders.engine.topology import NONE, Topology
from outages.engine.messages import reclosing
from outages.engine.messages.records import Episode, RecordedFault, Report, Windows, episode_below
from outages.engine.messages.returns import Returns
from outages.engine.messages.roll_up import Group, roll_up

OF_DEVICES = ("trip", "reclose", "lockout")


def infer(
    topology_at: Callable[[datetime], Topology],
    reports: Iterable[Report],
    windows: Windows,
    faults: Iterable[RecordedFault] = (),
    held: Sequence[Episode] = (),
) -> list[Episode]:
    """`held` are the outages whose extent staff have decided. They gain only reports, and times of return."""
    return _Inference(topology_at, sorted(reports), windows, held).run(sorted(faults))


class _Inference:
    def __init__(
        self,
        topology_at: Callable[[datetime], Topology],
        reports: list[Report],
        windows: Windows,
        held: Sequence[Episode],
    ) -> None:
        self.topology_at, self.reports, self.windows, self.held = topology_at, reports, windows, held
        self.returns = Returns(reports, windows)
        self.episodes: list[Episode] = []
        self.episodes_of: dict[str, list[Episode]] = defaultdict(list)
        self.relay_fault_times: dict[Episode, list[datetime]] = {}  # for those that a record predicts

    def run(self, faults: list[RecordedFault]) -> list[Episode]:
        for episode in self.held:
            self._add(episode)
        self._follow_devices()
        unplaced = [(fault, self._open_for(fault)) for fault in faults if not self._joins_trip(fault)]
        times = defaultdict(list)
        for fault in faults:
            times[fault.relay_branch].append(fault.at)
        self.relay_fault_times = {own: times[fault.relay_branch] for fault, own in unplaced if own}
        self._roll_up("last_gasp", self.windows.same_event)
        self._roll_up("call", self.windows.roll_up)
        for fault, own in unplaced:
            self._place(fault, own)
        self._attach_returns()
        return sorted(self.episodes, key=lambda episode: episode.start)

    def _add(self, episode: Episode) -> Episode:
        self.returns.settle(episode)
        self.episodes.append(episode)
        for name in episode.loads:
            self.episodes_of[name].append(episode)
        return episode

    def _remove(self, episode: Episode) -> None:
        self.episodes.remove(episode)
        for name in episode.loads:
            self.episodes_of[name].remove(episode)

    def _follow_devices(self) -> None:
        by_device: dict[str, list[Report]] = defaultdict(list)
        for report in self.reports:
            if report.kind in OF_DEVICES:
                by_device[report.subject].append(report)
        for device, reports in sorted(by_device.items()):
            events = deque(reclosing.events(reports, self.windows))
            while events:
                if left := self._follow(device, events.popleft()):
                    left += [report for event in events for report in event.reports]
                    events = deque(reclosing.events(left, self.windows))

    def _follow(self, device: str, event: reclosing.Opening) -> list[Report]:
        """Returns what the device said after its meters were back: then its reclose was never reported."""
        topology = self._carrying(device, event.start)
        if (top := topology.beyond(device)) == NONE:
            return []
        episode = episode_below(topology, top, device, event.start, "trip")
        episode.reclosed_at, episode.settled_at = event.end, event.last_trip
        if event.operations:
            episode.settled_at += self.windows.same_event
        episode = next((each for each in self.held if self._is_same(each, episode)), None) or self._add(
            episode
        )
        episode.operations = max(episode.operations, event.operations)
        later = (report for report in event.reports if report.at > event.last_trip)
        left = [r for r in later if episode.loads and _is_over(episode, r.at - self.windows.same_event)]
        episode.reports += [report for report in event.reports if report not in left]
        return left

    def _carrying(self, device: str, at: datetime) -> Topology:
        """Operators may have noted the device as open just before its own clock says that it tripped."""
        topology = self.topology_at(at)
        is_open = device.lower() in topology.open_devices
        return self.topology_at(at - self.windows.same_event) if is_open else topology

    def _is_same(self, held: Episode, trip: Episode) -> bool:
        slack = self.windows.same_event
        if held.device != trip.device:
            is_unexplained = not any(report.kind in OF_DEVICES for report in held.reports)
            return is_unexplained and abs(held.start - trip.start) <= slack and trip.loads <= held.loads
        has_met = trip.reclosed_at is None or held.start <= trip.reclosed_at + slack
        is_still_off = any(held.is_off(name, trip.start) for name in held.loads)
        # A device that has closed since staff's outage began, and trips again, starts another.
        return has_met and is_still_off and not (held.reclosed_at and held.reclosed_at < trip.start - slack)

    def _is_momentary(self, episode: Episode) -> bool:
        end = episode.reclosed_at
        return episode.source == "trip" and end is not None and end - episode.start <= self.windows.momentary

    def _seen_by_relay(
        self, fault: RecordedFault, sources: tuple[str, ...], later: timedelta
    ) -> list[Episode]:
        topology = self.topology_at(fault.at)
        loads = {load.name for load in topology.loads_below(topology.branch(fault.relay_branch))}
        return [
            episode
            for episode in self.episodes
            if episode.source in sources
            and -self.windows.same_event <= episode.start - fault.at <= later
            and not loads.isdisjoint(episode.loads)
        ]

    def _joins_trip(self, fault: RecordedFault) -> bool:
        trips = self._seen_by_relay(fault, ("trip",), self.windows.same_event)
        lasting = [trip for trip in trips if not self._is_momentary(trip)]
        if lasting:
            nearest = min(lasting, key=lambda trip: (trip.device != fault.located_device, _gap(trip, fault)))
            nearest.outages.append(fault.outage)
        return bool(lasting)

    def _open_for(self, fault: RecordedFault) -> Episode | None:
        """Its own episode, unless a reclose has cleared it as far as anybody knows yet."""
        if self._seen_by_relay(fault, ("trip",), self.windows.same_event):
            return None
        topology = self.topology_at(fault.at)
        device = fault.located_device
        if device.lower() in topology.devices and (top := topology.beyond(device)) != NONE:
            episode = episode_below(topology, top, device, fault.at, "locator")
        else:
            episode = episode_below(topology, topology.branch(fault.relay_branch), "", fault.at, "")
        episode.outages.append(fault.outage)
        return self._add(episode)

    def _place(self, fault: RecordedFault, own: Episode | None) -> None:
        """Reports from elsewhere on the feeder outweigh a prediction that no report supports."""
        if own and (own.reports or own not in self.episodes):
            return
        at_once = self._seen_by_relay(fault, ("calls",), self.windows.same_event)
        later = self._seen_by_relay(fault, ("calls",), self.windows.roll_up) if own else []
        # Callers take their time. Last gasps do not, so later ones tell of another fault.
        raised = at_once or [each for each in later if all(r.kind != "last_gasp" for r in each.reports)]
        if raised:
            nearest = min(raised, key=lambda episode: _gap(episode, fault))
            nearest.start = min(nearest.start, fault.at)
            nearest.outages.append(fault.outage)
            if own:
                self._remove(own)
        elif own is None:
            trips = self._seen_by_relay(fault, ("trip",), self.windows.same_event)
            min(trips, key=lambda trip: _gap(trip, fault)).outages.append(fault.outage)

    def _roll_up(self, kind: str, window: timedelta) -> None:
        """The first report that nothing explains starts a wave. The rest of the wave joins what it shows."""
        waiting = [report for report in self.reports if report.kind == kind and not self._attach(report)]
        for position, first in enumerate(waiting):
            if self._attach(first):
                continue
            wave = [first]
            for report in waiting[position + 1 :]:
                if report.at > first.at + window:
                    break
                wave += [] if self._explanation(report) else [report]
            self._explain(wave)
            if not self._attach(first):  # a power-up has come between it and the start of its episode
                alone = Episode(self._feeding(first), first.at, frozenset({first.subject}), "calls")
                self._add(alone).reports = [first]

    def _explain(self, wave: list[Report]) -> None:
        """Guesses that are still fresh are weighed again with the wave, and may prove to be one outage."""
        start, window = (
            wave[0].at,
            self.windows.roll_up if wave[0].kind == "call" else self.windows.same_event,
        )
        running = [
            each for each in self.episodes if each.start <= start + window and not _is_over(each, start)
        ]
        fresh = [each for each in running if _is_guess(each, self.held) and each.start >= start - window]
        fresh = [each for each in fresh if not any(back.at <= start for back in each.back.values())]
        settled = (each for each in running if each not in fresh and each.start <= start)
        already_off = {name for each in settled for name in each.loads if each.is_off(name, start)}
        reporting = {report.subject for report in wave}
        dark = reporting.union(*(each.dark_loads() for each in fresh))
        topology = self._feeding(wave[0])
        for group in roll_up(topology, dark, already_off):
            if group.loads.isdisjoint(reporting):
                continue
            episode = _from(topology, group, next(each.at for each in wave if each.subject in group.loads))
            for earlier in [each for each in fresh if each.reports and each.loads <= episode.loads]:
                self._remove(earlier)
                fresh.remove(earlier)
                episode.start = min(episode.start, earlier.start)
                episode.reports += earlier.reports
                episode.outages += earlier.outages
            self._add(episode)

    def _feeding(self, report: Report) -> Topology:
        """Operators may have noted a device as open before those beyond it had reported."""
        topology = self.topology_at(report.at)
        is_fed = topology.is_fed(topology.bus(topology.loads[report.subject.lower()].bus))
        return topology if is_fed else self.topology_at(report.at - self.windows.roll_up)

    def _attach(self, report: Report) -> bool:
        if episode := self._explanation(report):
            episode.reports.append(report)
        return episode is not None

    def _explanation(self, report: Report) -> Episode | None:
        """Of several, one in which the load was off just then, and of those the smallest."""
        found = [each for each in self.episodes_of.get(report.subject, ()) if self._explains(each, report)]
        return min(
            found,
            key=lambda each: (not each.is_off(report.subject, report.at), len(each.loads), each.start),
            default=None,
        )

    def _explains(self, episode: Episode, report: Report) -> bool:
        windows = self.windows
        if report.at < episode.start - windows.same_event:
            return False
        if report.kind != "last_gasp":
            return episode.is_off(report.subject, report.at, max(windows.late_call, windows.same_event))
        if report.at > episode.start + windows.same_event:
            # A gasp at the time of a later fault is that fault's, and no support for an earlier prediction.
            times = self.relay_fault_times.get(episode, ())
            later = (at for at in times if at > episode.start + windows.same_event)
            is_anothers = any(abs(report.at - at) <= windows.same_event for at in later)
            if is_anothers or not episode.is_off(report.subject, report.at):
                return False
        if episode.reclosed_at and self._is_momentary(episode):
            # A meter that stays dark after a successful reclose is beyond a fuse that has blown.
            back_at = self.returns.power_up(report.subject, report.at)
            return back_at is not None and back_at <= episode.reclosed_at + windows.momentary
        return True

    def _attach_returns(self) -> None:
        for report in self.reports:
            if report.kind == "power_up":
                self._attach(report)
        for episode in self.episodes:
            if episode.reclosed_at and episode.source != "trip":
                closing = (episode.reclosed_at, "reclose", episode.device)
                episode.reports += [r for r in self.reports if r[:3] == closing and r not in episode.reports]


def _from(topology: Topology, group: Group, start: datetime) -> Episode:
    if group.top == NONE:
        return Episode(topology, start, group.loads, "calls")
    return episode_below(topology, group.top, group.device, start, "calls")


def _gap(episode: Episode, fault: RecordedFault) -> timedelta:
    return abs(episode.start - fault.at)


def _is_over(episode: Episode, at: datetime) -> bool:
    return len(episode.back) == len(episode.loads) and all(back.at < at for back in episode.back.values())


def _is_guess(episode: Episode, held: Sequence[Episode]) -> bool:
    return episode.source != "trip" and episode not in held
