from dataclasses import asdict
from typing import Any

from django.core.management.base import CommandParser

from feeders.models import Network
from feeders.services.snapshots import snapshot
from feeders.services.traces import trace
from foundation.management.base import ProductCommand

KINDS = ("device", "branch", "bus", "load")


class Command(ProductCommand):
    help = "List what lies downstream or upstream of an element, as the network is switched now."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--network", metavar="NAME", required=True)
        start = parser.add_mutually_exclusive_group(required=True)
        for kind in KINDS:
            start.add_argument(f"--{kind}", metavar="NAME", help=f"start at this {kind}")
        parser.add_argument("--upstream", action="store_true", help="towards the source")

    def run(self, **options: Any) -> None:
        kind = next(kind for kind in KINDS if options[kind] is not None)
        current = snapshot(Network.objects.named(options["network"]))
        found = trace(current, kind, options[kind], "upstream" if options["upstream"] else "downstream")
        for note in found.notes:
            self.warn(note)
        if options["json"]:
            self.show_json(asdict(found))
            return
        totals = {
            "Source": found.source or None,
            "Branches": len(found.branches),
            "km": f"{found.length_km:.2f}",
        }
        if not options["upstream"]:
            totals |= {"Loads": len(found.loads), "Customers": found.customers, "kW": round(found.kw)}
        self.show_table(list(totals), [list(totals.values())])
        self.show(f"\nDevices: {', '.join(found.devices) or 'none'}")
