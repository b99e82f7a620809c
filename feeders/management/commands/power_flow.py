from dataclasses import asdict
from typing import Any

from django.core.management.base import CommandParser

from feeders.models import Network
from feeders.services.operating_point import operating_point
from foundation.management.base import ProductCommand, moment

SHOWN_BRANCHES = 10


class Command(ProductCommand):
    help = "Give voltages and loadings, with the loads scaled to the relays' readings."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--network", metavar="NAME", required=True)
        when = parser.add_mutually_exclusive_group()
        when.add_argument(
            "--at", type=moment, metavar="TIME", help="the moment of the readings; default: now"
        )
        when.add_argument("--peak", action="store_true", help="every load at its peak, without readings")

    def run(self, **options: Any) -> None:
        point = operating_point(
            Network.objects.named(options["network"]), options["at"], peak=options["peak"]
        )
        for warning in point.warnings:
            self.warn(warning)
        if point.at and not point.load_scales:
            self.warn("No relay has a reading of load in that hour, so the loads are as modelled.")
        if options["json"]:
            self.show_json(asdict(point))
            return
        self.show_table(
            ["Feeder", "kW", "kvar", "Lowest pu", "At bus", "Highest pu"],
            (
                [
                    f.name,
                    round(f.kw),
                    round(f.kvar),
                    _as(f.lowest_pu, ".3f"),
                    f.lowest_bus,
                    _as(f.highest_pu, ".3f"),
                ]
                for f in point.feeders
            ),
        )
        self.show()
        self.show_table(
            ["Branch", "Kind", "Feeder", "kW", "Amperes", "Loading"],
            (
                [b.name, b.kind, b.feeder, round(b.kw), f"{b.amperes:.1f}", _as(b.loading, ".0%")]
                for b in point.branches[:SHOWN_BRANCHES]
            ),
        )


def _as(value: float | None, style: str) -> str | None:
    return None if value is None else format(value, style)
