from typing import Any

from django import template
from django.urls import NoReverseMatch, reverse

from feeders.models import Network
from feeders.services.maps import Overlay, drawing

register = template.Library()


@register.inclusion_tag("feeders/map.html", takes_context=True)
def network_map(
    context: template.Context, network: Network, overlay: Overlay | None = None, *, as_planned: bool = False
) -> dict[str, Any]:
    """The map, with links to the pages that the viewer may open."""
    user = getattr(context.get("request"), "user", None)

    def link(model: str, route: str, pk: object) -> str | None:
        try:
            return reverse(route, args=[pk]) if user and user.has_perm(f"feeders.view_{model}") else None
        except NoReverseMatch:
            return None

    pages = {
        model: link(model, f"admin:feeders_{model}_change", "ID")
        for model in ("branch", "device", "source", "ied")
    }
    return {
        "network": network,
        "drawing": {**drawing(network, overlay or None, as_planned=as_planned), "pages": pages},
        "geojson_url": link("network", "api:network-geojson", network.pk),
    }
