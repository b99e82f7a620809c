from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, get_args

from django.core.management.base import CommandParser
from django.db import transaction

from feeders.models import Network
from foundation.errors import InputError
from foundation.management.base import ProductCommand
from outages.engine.location.locator import Method
from outages.formats.locations import event_json
from outages.models import Location
from outages.services import dispatch, locating, replay, tracking


class Command(ProductCommand):
    help = "Store fault events, open their outages, locate them and plan the dispatch of each alone."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("events", type=Path, help="a file with one JSON event on each line")
        parser.add_argument("--network", required=True)
        parser.add_argument("--crews", type=int, help="plan for this many (default: those registered, or 4)")
        parser.add_argument(
            "--method",
            choices=get_args(Method),
            default="probabilistic",
            help="`paper` ranks buses by their weighted sag deviation alone, as a baseline",
        )
        parser.add_argument("--dry-run", action="store_true", help="locate, but store nothing")
        parser.add_argument(
            "--skip-invalid", action="store_true", help="go on without the lines that are refused"
        )

    def run(self, **options: Any) -> None:
        if options["crews"] is not None and not 0 <= options["crews"] <= dispatch.MOST_CREWS:
            raise InputError(f"--crews must be from 0 to {dispatch.MOST_CREWS}")
        with transaction.atomic() if options["dry_run"] else nullcontext():
            results = self._locate(options)
            if options["json"]:
                for result in results:
                    self.show_json(result)
            else:
                self._show(list(results))
            if options["dry_run"]:
                transaction.set_rollback(True)
            else:
                dispatch.replan()

    def _locate(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        network = Network.objects.named(options["network"])
        stored, skipped = replay.store_file(options["events"], network, skip_invalid=options["skip_invalid"])
        for problem in skipped:
            self.warn(f"Skipped {problem}")
        ignored: set[str] = set()
        locations = []
        try:
            for event in stored:
                given = {"method": options["method"], "crews": options["crews"]}
                locations.append(locating.locate_event(event, **given, replan=False, track=False))
        finally:
            tracking.track_events(stored)
        for event, location in zip(stored, locations, strict=True):
            for meter in location.meters:
                if meter["state"] == "ignored" and meter["name"] not in ignored:
                    ignored.add(meter["name"])
                    self.warn(f"Event {event}: ignored {meter['name']}, which is no meter on that feeder.")
            yield event_json(event, location)

    def _show(self, results: list[dict[str, Any]]) -> None:
        headers = [
            "Event",
            "Outage",
            "Status",
            "Type",
            "Branch",
            "Along it",
            "From source",
            "Chance",
            "Rejected",
        ]
        self.show_table(headers, map(_row, results))
        for result in results:
            if result["status"] == Location.Status.NOT_APPLICABLE:
                self.show(f"{result['id']}: {result['reason']}")


def _row(result: dict[str, Any]) -> list[Any]:
    place: list[str | None] = [None] * 4
    for first in result["candidates"][:1]:
        place = [
            first["branch"],
            f"{first['fraction']:.0%}",
            f"{first['distance_km']:.3f} km",
            f"{first['probability']:.1%}",
        ]
    rejected = ", ".join(result["rejected_ieds"]) or None
    return [result["id"], result["outage"], result["status"], result["fault_type"], *place, rejected]
