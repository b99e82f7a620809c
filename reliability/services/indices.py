"""The indices of a selection of outages, whole and by group, with and without major event days."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from django.db.models import Count, Q, Sum
from django.utils import timezone

from outages.models import Outage
from reliability.engine import customers
from reliability.engine.indices import Span, Tally, combined, indices, per_customer
from reliability.engine.periods import Period, runs
from reliability.formats.figures import WITHOUT, Result
from reliability.services import major_events, notes, tallies
from reliability.services.cohorts import Cohorts
from reliability.services.selection import (
    NAMED_COLUMNS,
    NOT_RECORDED,
    Records,
    Selection,
    began_in,
    is_brief,
)
from reliability.services.served import SYSTEM, Denominators, Part, part_named, part_of

GROUPINGS = (*NAMED_COLUMNS, "month", "year")


class _Piece(NamedTuple):
    span: Period
    is_major: bool
    cell: tallies.Cell


def report(selection: Selection, by: str | None = None, *, trace: bool = True) -> Result:
    """Without `trace`, only what the outages' totals give: quicker, where few figures are shown."""
    return _Calculation(selection, by, trace).result()


class _Calculation:
    def __init__(self, selection: Selection, by: str | None, trace: bool) -> None:
        self.selection, self.by, self.trace = selection, by, trace
        self.records = Records(selection.simulated)
        self.denominators = Denominators(self.records.is_simulated, selection.customers_served)
        self.major = major_events.find(selection.period, self.records, self.denominators)
        self.spans = list(selection.period.months() if by == "month" else selection.period.years())
        self.minutes = {span: span.minutes(timezone.get_default_timezone()) for span in self.spans}
        self.part = part_of(selection.feeder, selection.substation)
        settings = self.records.settings
        self.limits = customers.Limits(
            settings.cemi_n, settings.celid_single_hours, settings.celid_total_hours
        )
        self.pieces = self._add_up()
        self.records_momentary = self._records_momentary()

    def result(self) -> Result:
        period, major = self.selection.period, self.major
        years = [span.first.year for span in period.years()]
        everything = [piece for pieces in self.pieces.values() for piece in pieces]
        result = {
            "from": period.first.isoformat(),
            "to": period.last.isoformat(),
            "time_zone": timezone.get_default_timezone_name(),
            "selection": str(self.selection),
            "excluded": sorted(self.selection.excluded),
            "simulated": self.records.is_simulated,
            "momentary_minutes": self.records.momentary_minutes,
            "cemi_n": self.limits.interruptions,
            "celid_s_hours": self.limits.single_hours,
            "celid_t_hours": self.limits.total_hours,
            **self._with_and_without(everything, self.spans, self.part),
            "t_med": major.t_med(years[-1]),
            "t_med_by_year": {str(year): major.t_med(year) for year in years},
            "major_event_days": [day.isoformat() for day in major.days],
            "major_events": [
                {"day": day.isoformat(), "saidi_minutes": major.daily_saidi.get(day), **total._asdict()}
                for day, total in major.days.items()
            ],
            "open_outages": self.records.outages(self.selection, Outage.OPEN).aggregate(
                outages=Count("pk"), customers=Sum("customers", default=0)
            ),
            "by": self.by,
            "groups": self._groups(everything),
        }
        return result | {"notes": notes.about(result, years, self.records, major)}

    def _add_up(self) -> dict[str, list[_Piece]]:
        column = self.by if self.by in NAMED_COLUMNS else None
        cohorts = Cohorts(self.records.outages(self.selection)) if self.trace else None
        pieces = defaultdict(list)
        for span in self.spans:
            outages = self.records.outages(replace(self.selection, period=span))
            major = began_in(runs(day for day in self.major.days if day in span))
            cells = tallies.add_up(outages, column, major, self.records.momentary_minutes, cohorts)
            for (name, is_major), cell in cells.items():
                pieces[name].append(_Piece(span, is_major, cell))
        return pieces

    def _records_momentary(self) -> bool:
        """Whether the system has any in the period: only then does a group with none have a MAIFI of 0."""
        cells = (piece.cell for pieces in self.pieces.values() for piece in pieces)
        if any(tally.momentary_customer_interruptions for cell in cells for tally in cell.tallies):
            return True
        if not (self.selection.excluded or any(getattr(self.selection, name) for name in NAMED_COLUMNS)):
            return False
        system = self.records.outages(Selection(self.selection.period))
        momentary = Q(brief=True, customers__gt=0) | Q(momentary_customers__gt=0)
        return system.alias(brief=is_brief(self.records.momentary_minutes)).filter(momentary).exists()

    def _groups(self, everything: list[_Piece]) -> dict[str, Result]:
        if self.by in ("month", "year"):
            in_span = defaultdict(list)
            for piece in everything:
                in_span[piece.span].append(piece)
            length = len("2024-01" if self.by == "month" else "2024")
            return {
                span.first.isoformat()[:length]: self._with_and_without(in_span[span], [span], self.part)
                for span in self.spans
            }
        spellings = defaultdict(list)
        for name in sorted(self.pieces if self.by else ()):
            spellings[name.casefold()].append(name)
        return {
            names[0] or NOT_RECORDED: self._with_and_without(
                [piece for name in names for piece in self.pieces[name]], self.spans, self._part_of(names[0])
            )
            for _, names in sorted(spellings.items())
        }

    def _part_of(self, name: str) -> Part:
        """A feeder or substation is divided by its own customers; a cause, by those of the whole."""
        is_narrower = self.by == "feeder" or (self.by == "substation" and not self.selection.feeder)
        return part_named(self.by, name) if self.by and is_narrower else self.part

    def _with_and_without(self, pieces: list[_Piece], spans: Sequence[Period], part: Part) -> Result:
        whole = self._figures(pieces, spans, part)
        ordinary = [piece for piece in pieces if not piece.is_major]
        without = dict(whole) if len(ordinary) == len(pieces) else self._figures(ordinary, spans, part)
        if not any(span.first.year in self.major.thresholds for span in spans):
            without = dict.fromkeys(whole)  # nothing says which days to leave out
        sources = dict.fromkeys(self.denominators.of(span.first.year, part).source for span in spans)
        source = ", ".join(filter(None, sources)) or None
        return {**whole, "customers_served_source": source, WITHOUT: without}

    def _figures(self, pieces: list[_Piece], spans: Sequence[Period], part: Part) -> Result:
        found: dict[Period, list[Tally]] = defaultdict(list)
        for piece in pieces:
            found[piece.span] += piece.cell.tallies
        totals = {span: combined(found[span]) for span in spans}

        def over(served_by: Part) -> list[Span]:
            return [
                Span(tally, self.denominators.of(span.first.year, served_by).served, self.minutes[span])
                for span, tally in totals.items()
            ]

        figures = indices(over(part), records_momentary=self.records_momentary)
        in_system = over(SYSTEM)
        figures["saifi_contribution"] = per_customer(in_system, lambda tally: tally.customer_interruptions)
        figures["saidi_contribution_minutes"] = per_customer(in_system, lambda tally: tally.customer_minutes)
        figures |= dict.fromkeys(customers.NAMES)
        if self.trace and not any(piece.cell.untraced > 0 for piece in pieces):
            experiences = (each for piece in pieces for each in piece.cell.experiences)
            figures |= customers.customer_indices(experiences, figures["customers_served"], self.limits)
            if not self.records_momentary:
                figures["cemsmi"] = None
        return figures
