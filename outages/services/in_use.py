"""What a network's open outages depend on, for an import to keep or to warn of."""

from feeders.services.merging.run import Run
from outages.models import AffectedLoad, Opening, Outage


def note_open_outages(run: Run) -> None:
    outages = Outage.objects.filter(network=run.network, status__in=Outage.OPEN)
    uses = (
        ("devices", Opening.objects.filter(outage__in=outages).values_list("device", "outage")),
        ("branches", Opening.objects.filter(outage__in=outages).values_list("branch", "outage")),
        ("branches", outages.values_list("failed_branch", "pk")),
        (
            "loads",
            AffectedLoad.objects.filter(outage__in=outages, ended_at=None).values_list("load", "outage"),
        ),
    )
    for table, pairs in uses:
        for pk, outage in pairs:
            if pk:
                run.in_use[table][pk] = (
                    f"It is in outage {outage}, which keeps its customers until it is closed."
                )
