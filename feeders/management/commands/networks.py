from dataclasses import asdict
from typing import Any

from django.core.management.base import CommandParser

from feeders.models import Network
from feeders.services import summaries, supply
from feeders.services.snapshots import snapshot
from foundation.management.base import ProductCommand


class Command(ProductCommand):
    help = "List the networks and their feeders, as now switched."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--network", metavar="NAME", help="default: all")

    def run(self, **options: Any) -> None:
        networks = (
            [Network.objects.named(options["network"])] if options["network"] else Network.objects.all()
        )
        feeders = {network.name: summaries.feeders(network) for network in networks}
        for network in networks:
            for warning in supply.loop_warnings(snapshot(network)):
                self.warn(f"{network}: {warning}. Its feeders are listed as if it were open.")
        for name, own in feeders.items():
            for feeder in (each for each in own if not each.is_energized):
                self.warn(f"{name}: feeder {feeder.name} is open at its head.")
        if options["json"]:
            listed = [{"name": name, "feeders": list(map(asdict, own))} for name, own in feeders.items()]
            self.show_json({"networks": listed})
            return
        self.show_table(
            ["Network", "Feeder", "Substation", "km", "Customers", "kW"],
            (
                [name, each.name, each.substation, f"{each.length_km:.1f}", each.customers, f"{each.kw:.0f}"]
                for name, own in feeders.items()
                for each in own
            ),
        )
