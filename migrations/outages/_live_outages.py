"""Part of 0005: give the outages that staff are still working on their entries in the log, and their openings.

Tracking works an outage out from those. So where its switching does not explain a stored step, staff's word
makes up the difference: a held opening for a load that was off, and a resupply for one that was back.
"""

from datetime import UTC, datetime, timedelta
from functools import cache, partial
from typing import Any, NamedTuple

from django.db.models import Q

from ._supply import Supply

OPEN = ("reported", "confirmed", "assigned", "restoring")
NEVER = datetime(9999, 1, 1, tzinfo=UTC)
NOTED_FIRST = timedelta(minutes=30)  # operators may log a device as open this long before its outage's start
LEFT_OUT = "not part of this outage"
NOTE_LENGTH = 300


class Move(NamedTuple):
    """A device opened or closed for an outage."""

    at: datetime
    device: int
    is_open: bool
    source: str
    note: str = ""
    step: Any = None


class LiveOutages:
    def __init__(self, apps):
        self.apps = apps
        self.supply_of = cache(partial(Supply, apps))

    def carry_over(self):
        Outage, Step = (self.apps.get_model("outages", name) for name in ("Outage", "SwitchingStep"))
        ticked = Step.objects.filter(done_at__isnull=False).values("order__outage")
        outages = Outage.objects.filter(Q(status__in=OPEN) | Q(pk__in=ticked), network__isnull=False)
        for outage in outages.order_by("started_at", "pk"):
            _LiveOutage(self.apps, outage, self.supply_of(outage.network_id)).carry_over()
            for order in outage.switching_orders.all():
                _rewind(order)
        never_begun = self.apps.get_model("outages", "SwitchingOrder").objects.exclude(outage__in=ticked)
        never_begun.exclude(outage__status__in=OPEN).update(is_current=False)


def _rewind(order):
    """An order's switch states followed its ticks. Now they are those before the first."""
    state = set(order.open_devices)
    for step in order.steps.filter(done_at__isnull=False, action__in=["open", "close"]).order_by("-number"):
        (state.discard if step.action == "open" else state.add)(step.name.lower())
    order.open_devices = sorted(state)
    order.save(update_fields=["open_devices"])


class _LiveOutage:
    def __init__(self, apps, outage, supply):
        self.outage, self.supply = outage, supply
        self.Operation = apps.get_model("feeders", "Operation")
        self.Opening, self.Resupply, self.Link, self.SwitchingStep = (
            apps.get_model("outages", name)
            for name in ("Opening", "Resupply", "OutageOperation", "SwitchingStep")
        )
        self.log = self.Operation.objects.filter(network=outage.network_id, undone_by=None).exclude(state="")
        noted = Q(note=f"Outage {outage.pk}") | Q(note__startswith=f"Outage {outage.pk}, order ")
        self.entries = list(self.log.filter(noted, source="migrated").order_by("occurred_at", "pk"))
        self.steps = list(outage.steps.order_by("ended_at", "pk"))
        self.affected = list(outage.affected_loads.all())
        self.before = supply.ties if outage.open_devices is None else supply.ids_of(outage.open_devices)
        self.before = self.before - ({outage.device_id} - supply.ties)

    def carry_over(self):
        outage, ticks = self.outage, self._ticks()
        if not self.steps:
            return
        first = self._first_move()
        moves = sorted([*first, *ticks, *self._by_hand(first, ticks)], key=lambda move: move.at)
        traced = self.supply.times_off(self.before, moves)
        if outage.status not in OPEN and not self._awaits_return(traced):
            for move in reversed(ticks):
                self._tick(move, self._take_entry(move))
            return
        self._follow_renames(traced)
        is_predicted = outage.device_source in ("calls", "locator") and moves == first
        if first and is_predicted:
            self._unlogged(device_id=outage.device_id, started_at=outage.started_at).save()
        else:
            self._log(moves)
        self._make_up_difference(traced)

    def _awaits_return(self, traced):
        """Return whether all are back by an order that has steps left, which need to know what it switched."""
        left = self.SwitchingStep.objects.filter(
            order__outage=self.outage, order__is_current=True, done_at=None
        )
        stored = {(row.load_id, row.started_at): row.ended_at for row in self.affected}
        return self.outage.status in ("restored", "closed") and traced == stored and left.exists()

    def _follow_renames(self, traced):
        """Take a listed load that is gone for an unlisted one of its size that the same switching cut off."""
        unlisted = traced.keys() - {(row.load_id, row.started_at) for row in self.affected}
        for row in (each for each in self.affected if each.load_id not in self.supply.sizes):
            alike = (
                key
                for key in sorted(unlisted)
                if (key[1], self.supply.sizes[key[0]]) == (row.started_at, (row.customers, row.kw))
            )
            if found := next(alike, None):
                unlisted.remove(found)
                row.load_id = found[0]
                row.save(update_fields=["load"])

    def _first_move(self):
        """Return the opening of its device, unless that would run into another time for which it was open."""
        outage = self.outage
        if outage.device_id is None or outage.device_id in self.before:
            return []
        others = self.log.filter(device=outage.device_id).exclude(pk__in=[each.pk for each in self.entries])
        if others.filter(state="closed", occurred_at__gt=outage.started_at).exists():
            return []
        last = others.filter(occurred_at__lte=outage.started_at).order_by("occurred_at", "pk").last()
        if last and last.state == "open":
            if (
                self.Link.objects.filter(operation=last).exists()
                or outage.started_at - last.occurred_at > NOTED_FIRST
            ):
                return []
            self.entries.insert(0, last)
        # An entry by staff would say only that they saw it open then, and earlier calls could move the start.
        source = "trip" if outage.device_source == "trip" else "migrated"
        return [Move(outage.started_at, outage.device_id, True, source)]

    def _ticks(self):
        done = self.SwitchingStep.objects.filter(
            order__outage=self.outage, done_at__isnull=False, action__in=["open", "close"]
        )
        return [
            Move(step.done_at, device, step.action == "open", "order", step.text, step)
            for step in done.order_by("done_at", "order_id", "number")
            for device in self.supply.ids_of([step.name])
        ]

    def _by_hand(self, first, ticks):
        """Return the switching that staff entered as steps of restoration, which only their wording has kept."""
        if self.outage.switched_devices is None:
            return []
        moves = []
        for at, how in dict.fromkeys(
            (step.ended_at, step.how) for step in self.steps if step.ended_at and not step.is_from_message
        ):
            for verb, _, name in (part.partition(" ") for part in how.split(", ")):
                if verb in ("opened", "closed"):
                    moves += [
                        Move(at, pk, verb == "opened", "staff", how)
                        for pk in self.supply.ids_of([name.strip()])
                    ]
        known = sorted([*first, *ticks, *moves], key=lambda move: move.at)
        state = set(self.before)
        for move in known:
            (state.add if move.is_open else state.discard)(move.device)
        left_open = self.supply.ids_of(self.outage.switched_devices)
        last = max([self.outage.started_at, *(move.at for move in known)])
        unexplained = (state ^ left_open) - (set() if first else {self.outage.device_id})
        return moves + [Move(last, pk, pk in left_open, "staff") for pk in sorted(unexplained)]

    def _take_entry(self, move):
        """Return the last of its entries that the move can have made."""
        state = "open" if move.is_open else "closed"
        entry = next(
            (each for each in reversed(self.entries) if (each.device_id, each.state) == (move.device, state)),
            None,
        )
        if entry:
            self.entries.remove(entry)
        return entry

    def _tick(self, move, entry):
        if move.step and entry:
            self.SwitchingStep.objects.filter(pk=move.step.pk).update(operation=entry)

    def _log(self, moves):
        """The old log timed a step by its tick, which stays as the time at which it was recorded."""
        outage, running = self.outage, {}
        taken = [self._take_entry(move) for move in reversed(moves)]
        for move, entry in zip(moves, reversed(taken), strict=True):
            entry = entry or self.Operation(
                network_id=outage.network_id,
                device_id=move.device,
                state="open" if move.is_open else "closed",
            )
            entry.occurred_at, entry.source, entry.note = (
                move.at,
                move.source,
                move.note[:NOTE_LENGTH] or entry.note,
            )
            entry.save()
            self.Link.objects.create(outage=outage, operation=entry)
            self._tick(move, entry)
            kinds = ["trip", "reclose", "lockout"] if move.is_open else []  # its shots are one entry
            outage.messages.filter(
                device=move.device, state="processed", kind__in=kinds, operation=None
            ).update(operation=entry)
            if move.is_open and move.device not in running:
                running[move.device] = self.Opening.objects.create(
                    outage=outage,
                    basis="logged",
                    source=move.source,
                    operation=entry,
                    device_id=move.device,
                    started_at=move.at,
                )
            elif not move.is_open:
                outage.affected_loads.filter(ended_at=move.at).update(ended_by=entry)
                if opening := running.pop(move.device, None):
                    opening.ended_at, opening.how = move.at, entry.note[:200]
                    opening.save()
        # What is left are ticks that were taken back, each with its reverse. Out of order, they would count.
        moved = {move.device for move in moves}
        self.Operation.objects.bulk_create(
            self.Operation(
                network_id=each.network_id,
                device_id=each.device_id,
                occurred_at=each.occurred_at,
                source="migrated",
                note="The step was unticked.",
                undoes=each,
                original=each,
            )
            for each in self.entries
            if each.device_id in moved
        )

    def _unlogged(self, **columns):
        outage = self.outage
        source = outage.device_source if outage.device_source in ("calls", "locator") else "staff"
        is_predicted = outage.follows_messages and outage.device_source != "trip"
        if is_predicted and source == "staff":  # all that a relay feeds, until its record is located
            source = "locator"
        return self.Opening(
            outage=outage, basis="predicted" if is_predicted else "held", source=source, **columns
        )

    def _make_up_difference(self, traced):
        outage, openings, resupplies = self.outage, [], []
        by_message = {(step.ended_at, step.how) for step in self.steps if step.is_from_message}
        # A load that is gone cannot be traced. Its time off ends with the outage.
        for row in (each for each in self.affected if each.load_id in self.supply.sizes):
            end = row.ended_at or NEVER
            traced_end = traced.pop((row.load_id, row.started_at), row.started_at) or NEVER
            if end > traced_end:
                times = {"started_at": row.started_at, "ended_at": row.ended_at, "how": row.how}
                is_inferred = outage.follows_messages and (row.ended_at, row.how) in by_message
                openings.append(self._unlogged(load_id=row.load_id, is_end_inferred=is_inferred, **times))
            elif end < traced_end:
                resupplies.append(
                    self.Resupply(outage=outage, load_id=row.load_id, occurred_at=end, how=row.how)
                )
        for load, start in traced:
            if not any(
                each.load_id == load and each.started_at <= start < (each.ended_at or NEVER)
                for each in openings
            ):
                resupplies.append(self.Resupply(outage=outage, load_id=load, occurred_at=start, how=LEFT_OUT))
        self.Opening.objects.bulk_create(openings, 500)
        self.Resupply.objects.bulk_create(resupplies, 500)
