from typing import Any

from django.core.management.base import CommandParser

from feeders.models import Network
from feeders.services import operations as switching
from feeders.services.snapshots import snapshot
from foundation.errors import InputError
from foundation.management.base import ProductCommand


class Command(ProductCommand):
    help = "Record devices as opened or closed by operators, and list those that are off normal."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--network", metavar="NAME", required=True)
        parser.add_argument("--open", metavar="DEVICE", nargs="+", action="extend", default=[])
        parser.add_argument("--close", metavar="DEVICE", nargs="+", action="extend", default=[])
        parser.add_argument("--normal", action="store_true", help="every device is back in its normal state")
        parser.add_argument("--note", default="")

    def run(self, **options: Any) -> None:
        network, note = Network.objects.named(options["network"]), options["note"]
        if not options["normal"]:
            done = switching.switch(network, opened=options["open"], closed=options["close"], note=note)
        elif options["open"] or options["close"]:
            raise InputError("--normal goes with neither --open nor --close")
        else:
            done = switching.back_to_normal(network, note=note)
        now = snapshot(network)
        switched = now.open_devices ^ now.normal.open_devices
        states = {now.normal.devices[n].name: "open" if n in now.open_devices else "closed" for n in switched}
        if options["json"]:
            self.show_json({"changed": [each.element_name for each in done.changed], "off_normal": states})
        elif states:
            self.show_table(["Off normal", "Now"], states.items())
        else:
            self.show("Every device is in its normal state.")
