from datetime import date, datetime
from functools import cache
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from feeders.models import Network
from foundation.management.base import ProductCommand
from outages.services import customer_history

SHOWN = 50


def day(text: str) -> date:
    """An argument's type, whose name the parser's refusal gives."""
    return date.fromisoformat(text)


class Command(ProductCommand):
    help = "List each account's sustained interruptions, the earliest first."

    def add_arguments(self, parser: CommandParser) -> None:
        for flag, name in (("--from", "first"), ("--to", "last")):
            meaning = f"the {name} day on which they began, such as 2026-01-31; default: any"
            parser.add_argument(flag, dest=name, type=day, metavar="DATE", help=meaning)
        parser.add_argument("--account", help="default: all")
        parser.add_argument("--network", metavar="NAME", help="default: all")

    def run(self, **options: Any) -> None:
        network = Network.objects.named(options["network"]) if options["network"] else None
        account = options["account"]
        customers = None if account is None else customer_history.customers_named(account, network)
        found = customer_history.interruptions(
            options["first"], options["last"], customers=customers, network=network
        )
        if options["json"]:
            iso = cache(_iso)  # a load's accounts share their times
            rows = [
                {
                    "account": each.account,
                    "outage": each.outage,
                    "start": iso(each.start),
                    "end": iso(each.end),
                }
                for each in found
            ]
            self.show_json({"interruptions": rows})
            return
        self.show_table(
            ["Account", "Outage", "Off", "Back", "Minutes"],
            (
                [
                    each.account,
                    each.outage,
                    f"{timezone.localtime(each.start):%Y-%m-%d %H:%M}",
                    f"{timezone.localtime(each.end):%Y-%m-%d %H:%M}" if each.end else "still off",
                    each.end and f"{(each.end - each.start).total_seconds() / 60:,.0f}",
                ]
                for each in found[:SHOWN]
            ),
        )
        if (hidden := len(found) - SHOWN) > 0:
            self.show(f"... and {hidden:,} more, which --json gives")


def _iso(moment: datetime | None) -> str | None:
    """Return the local time with its offset. Django's encoder would cut it to milliseconds."""
    return timezone.localtime(moment).isoformat() if moment else None
