"""What the outages add to a network's live map."""

from django.urls import reverse

from feeders.models import Operation
from feeders.services.maps import Marker, Overlay
from outages.models import Opening, Outage
from outages.services.operated import operated_state


def overlay(network_id: int) -> Overlay | None:
    """Return the state with its predicted openings, and a marker where each open outage starts."""
    running = Opening.objects.filter(
        outage__network=network_id, outage__status__in=Outage.OPEN, ended_at=None
    )
    rows = running.values_list(
        "outage", "outage__customers_off", "device__name", "branch__name", "load__name"
    )
    markers = {
        outage: Marker(
            style="outage",
            label=f"Outage {outage}\nCustomers off: {customers:,}",
            url=reverse("admin:outages_outage_change", args=[outage]),
            device=device,
            branch=branch,
            load=load,
        )
        for outage, customers, device, branch, load in rows.reverse()  # its first opening wins
    }
    if not markers and not Operation.objects.filter(network=network_id).exists():
        return None
    return Overlay(state=operated_state(network_id), markers=list(markers.values()))
