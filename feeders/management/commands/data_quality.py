from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from feeders.engine.findings import KINDS, counted
from feeders.models import Network
from feeders.services import quality_exports, quality_report
from foundation.management.base import ProductCommand

SHOWN_OF_A_KIND = 10


class Command(ProductCommand):
    help = "List what is amiss in a network's data: islands, loops, phase mismatches and the like."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--network", metavar="NAME", required=True)
        parser.add_argument(
            "--kind", choices=list(KINDS), default="", help="list all of this kind, and no other"
        )
        parser.add_argument("--feeder", metavar="NAME", default="")
        parser.add_argument("--export", metavar="FILE", type=Path, help=", ".join(quality_exports.ENDINGS))

    def run(self, **options: Any) -> None:
        network = Network.objects.named(options["network"])
        whole = quality_report.report(network)
        whole.check_feeder(options["feeder"])
        report = whole.narrowed(options["kind"], options["feeder"])
        if options["export"]:
            quality_exports.save(options["export"], report)
        if options["json"]:
            findings = list(map(quality_exports.as_json, report.entries))
            self.show_json({"network": network.name, **quality_exports.summary(report), "findings": findings})
        elif not report.entries:
            self.show("Nothing was found amiss.")
        else:
            self._show_as_text(report, None if options["kind"] else SHOWN_OF_A_KIND)

    def _show_as_text(self, report: quality_report.Report, limit: int | None) -> None:
        totals = report.totals
        self.show_table(
            ["Kind", "Findings", "Customers"], [(t.title, t.findings, t.customers) for t in totals]
        )
        for total in totals:
            self.show(f"\n{total.title}. {total.treatment}")
            entries = report.narrowed(total.kind).entries[:limit]
            for finding, degrees, xy, *_ in entries:
                place = (
                    f"{degrees[1]:.6f}, {degrees[0]:.6f}"
                    if degrees
                    else xy and f"x {xy[0]:.10g}, y {xy[1]:.10g}"
                )
                account = f"account {finding.name}" if finding.table == "customers" else ""
                where = "; ".join(filter(None, (account, str(finding.origin), place)))
                self.show(f"  {finding.reason}" + (f" ({where})" if where else ""))
            if hidden := total.findings - len(entries):
                self.show(f"  ... and {counted(hidden, 'other')}, which --kind {total.kind} lists")
