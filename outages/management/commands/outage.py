from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from dataclasses import asdict
from typing import Any

from django.core.management.base import CommandParser
from rest_framework import serializers

from foundation.errors import InputError, Problem
from foundation.management.base import ProductCommand
from outages.api.outage_actions import CHANGES, Arguments, Merge, Report
from outages.api.outage_schema import MergePreviewSerializer, OutageSerializer, OutageSummarySerializer
from outages.api.outages import OutageViewSet
from outages.models import Outage
from outages.services import dispatch, lifecycle, locating
from outages.services.lifecycle.editing import clock
from outages.services.overview import Overview

READINGS = {
    "list": "List the open and the scheduled outages.",
    "show": "Show an outage with what is open, its steps and its notes; with --json, its history too.",
    "candidates": "List the outages that it can be merged with.",
}
ACTIONS: dict[str, type[Arguments]] = {**dict.fromkeys(READINGS, Arguments), "report": Report, **CHANGES}
LISTED = ("id", "status", "started_at", "feeder", "device", "customers_off", "estimated_end_at")
COMPARED = {
    "status": "Status",
    "started_at": "Start",
    "ended_at": "End",
    "customers_off": "Customers off",
    "customers": "Customers",
    "customer_minutes": "Customer minutes",
}
MOVED = {
    "crews": "Crews that move",
    "moved_orders": "Switching orders that move",
    "withdrawn_orders": "Switching orders that are withdrawn",
}


class Command(ProductCommand):
    help = "List the open outages, show one, or take one through its life cycle."

    def add_arguments(self, parser: CommandParser) -> None:
        steps = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
        for name, kind in ACTIONS.items():
            text = READINGS.get(name, kind.__doc__)
            step = steps.add_parser(name, help=text, description=text)
            step.add_argument("--json", action="store_true", default=SUPPRESS, help="print only JSON")
            if name not in ("list", "report"):
                step.add_argument("number", type=int, help="the outage's number")
            if kind is Merge:
                step.add_argument(
                    "--dry-run", action="store_true", help="show what it would do, and change nothing"
                )
            _add_flags(step, kind)

    def run(self, **options: Any) -> None:
        action, as_json = options["action"], options["json"]
        if action == "list":
            outages = OutageViewSet.queryset.filter(status__in=[*Outage.OPEN, Outage.Status.SCHEDULED])
            self._list(
                (OutageSerializer if as_json else OutageSummarySerializer)(outages, many=True).data,
                as_json=as_json,
            )
        elif action == "candidates":
            others = lifecycle.merge_candidates(_numbered(options["number"]))
            self._list(OutageSummarySerializer(others, many=True).data, as_json=as_json)
        elif options.get("dry_run"):
            preview = _given(Merge, options).preview(_numbered(options["number"]))
            self._show_preview(MergePreviewSerializer(preview).data, as_json=as_json)
        else:
            self._show(Overview(_numbered(self._act(options).pk)), as_json=as_json)

    def _act(self, options: dict[str, Any]) -> Outage:
        if options["action"] == "show":
            return _numbered(options["number"])
        if options["action"] == "report":
            outage = _given(Report, options).perform()
            if outage.revision:
                self.warn(f"It is known already, as {outage}. The report was added to that.")
        else:
            outage = _given(CHANGES[options["action"]], options).perform(_numbered(options["number"]))
        if outage.is_open and outage.network_id and not outage.is_planned:  # there may be no worker
            locating.locate_outage(outage)
        dispatch.replan()
        return outage

    def _list(self, outages: Any, *, as_json: bool) -> None:
        if as_json:
            self.show_json({"outages": outages})
        else:
            headers = ["Outage", "Status", "Start", "Feeder", "Open device", "Customers off", "Expected back"]
            self.show_table(headers, ([outage[key] for key in LISTED] for outage in outages))

    def _show(self, overview: Overview, *, as_json: bool) -> None:
        shown = dict(OutageSerializer(overview.outage).data)
        if as_json:
            self.show_json(shown | {"history": [asdict(entry) for entry in overview.history]})
            return
        shown["last_action"] = shown["last_action"] and shown["last_action"]["name"]
        apart = ("id", "steps", "openings", "notes", "note_entries")
        self.show_table(
            ["Outage", str(shown["id"])],
            (item for item in shown.items() if item[0] not in apart and item[1] not in (None, "")),
        )
        self._show_part(
            ["Open", "Phases", "From", "To", "Known"],
            [
                [
                    item.what,
                    of.phases or "all",
                    clock(of.started_at),
                    of.ended_at and clock(of.ended_at),
                    item.basis,
                ]
                for item in overview.explanation.items
                for of in [item.opening]
            ],
        )
        self._show_part(
            ["Step", "Back", "Customers", "How"],
            [
                [n, step["ended_at"], step["customers"], step["how"]]
                for n, step in enumerate(shown["steps"], 1)
            ],
        )
        self._show_part(
            ["Written", "By", "Note"],
            [
                [clock(note.written_at), note.written_by, note.text]
                for note in overview.notes
                if not note.is_replaced
            ],
        )
        for guess in overview.explanation.guesses:
            self.show(f"A guess: {guess}")

    def _show_part(self, headers: list[str], rows: list[list[Any]]) -> None:
        if rows:
            self.show()
            self.show_table(headers, rows)

    def _show_preview(self, preview: Any, *, as_json: bool) -> None:
        if as_json:
            self.show_json(preview)
            return
        columns = [preview[key] for key in ("outage", "other", "merged")]
        self.show_table(
            ["", f"Outage {columns[0]['id']}", f"Outage {columns[1]['id']}", "Merged"],
            ([title, *(each[key] for each in columns)] for key, title in COMPARED.items()),
        )
        for key, title in MOVED.items():
            if preview[key]:
                self.show(f"{title}: {', '.join(map(str, preview[key]))}.")
        self.show("Nothing was changed.")


def _add_flags(parser: ArgumentParser, kind: type[Arguments]) -> None:
    for name, field in kind().fields.items():
        how: dict[str, Any] = {}
        if isinstance(field, serializers.ListField):
            how = {"nargs": "+", "action": "extend", "metavar": "NAME"}
        elif isinstance(field, serializers.BooleanField):
            how = {"action": BooleanOptionalAction}
        parser.add_argument(_flag(name), required=field.required, help=str(field.help_text), **how)


def _flag(name: str) -> str:
    return f"--{name.removeprefix('is_').replace('_', '-')}"


def _given(kind: type[Arguments], options: dict[str, Any]) -> Any:
    values = {name: options[name.removeprefix("is_")] for name in kind().get_fields()}
    given = kind(data={name: value for name, value in values.items() if value is not None})
    if not given.is_valid():
        raise InputError(Problem(f"{_flag(name)}: {errors[0]}") for name, errors in given.errors.items())
    return given


def _numbered(number: int) -> Outage:
    if (outage := Outage.objects.filter(pk=number).first()) is None:
        raise InputError(f"there is no outage {number}")
    return outage
