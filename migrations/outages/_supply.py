"""Part of 0005: which loads a sequence of switching kept off, traced by whole devices as the old records were."""

from collections import defaultdict
from itertools import groupby


class Supply:
    def __init__(self, apps, network):
        def rows(model, *columns):
            return (
                apps.get_model("feeders", model)
                .objects.filter(network=network, retired_at=None)
                .values_list(*columns)
            )

        devices = list(rows("Device", "pk", "name", "branch", "normally_open"))
        self.device_ids = {name.lower(): pk for pk, name, _, _ in devices}
        self.ties = {pk for pk, _, _, normally_open in devices if normally_open}
        self.sizes = {pk: (customers, kw) for pk, customers, kw in rows("Load", "pk", "customers", "kw")}
        self._branch_of = {pk: branch for pk, _, branch, _ in devices}
        self._sources, self._loads = (
            {bus for (bus,) in rows("Source", "bus")},
            dict(rows("Load", "pk", "bus")),
        )
        self._neighbours = defaultdict(list)
        for branch, one, other in rows("Branch", "pk", "from_bus", "to_bus"):
            self._neighbours[one].append((branch, other))
            self._neighbours[other].append((branch, one))

    def ids_of(self, names):
        return {self.device_ids[name.lower()] for name in names if name.lower() in self.device_ids}

    def energized(self, open_devices):
        """Return the loads that have supply."""
        broken = {self._branch_of[pk] for pk in open_devices}
        reached, waiting = set(self._sources), list(self._sources)
        while waiting:
            for branch, bus in self._neighbours[waiting.pop()]:
                if branch not in broken and bus not in reached:
                    reached.add(bus)
                    waiting.append(bus)
        return {load for load, bus in self._loads.items() if bus in reached}

    def times_off(self, open_before, moves):
        """Return by load and start the end of each time off, or None if it lasts. Moves come in order."""
        state, found, since = set(open_before), {}, {}
        served = self.energized(state)
        for at, together in groupby(moves, lambda move: move.at):
            for move in together:
                (state.add if move.is_open else state.discard)(move.device)
            off = served - self.energized(state)
            found |= {(load, start): at for load, start in since.items() if load not in off}
            since = {load: since.get(load, at) for load in off}
        return found | dict.fromkeys(since.items())
