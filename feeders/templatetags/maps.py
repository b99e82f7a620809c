from typing import Any

from django import template

from feeders.models import Network
from feeders.services.maps import Overlay, drawing

register = template.Library()


@register.inclusion_tag("feeders/map.html")
def network_map(
    network: Network, overlay: Overlay | None = None, *, as_planned: bool = False
) -> dict[str, Any]:
    """The map. Unless it is `as_planned`, or the overlay has a switch state, it follows the present state."""
    overlay = overlay or Overlay()
    is_live = not as_planned and overlay.state is None and overlay.open_devices is None
    is_bare = is_live and overlay == Overlay()  # then the page does not wait for the network to be read
    return {
        "network": network,
        "is_live": is_live,
        "drawing": {} if is_bare else drawing(network, overlay, as_planned=as_planned),
    }
