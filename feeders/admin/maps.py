"""The page that is only a network's map, and the basemap's settings."""

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse

from feeders.admin import current_network
from feeders.models import MapSettings, Network
from foundation.admin.settings import SettingsAdmin

admin.site.register(MapSettings, SettingsAdmin)


def map_view(request: HttpRequest) -> HttpResponse:
    if not current_network.may(request, "view", Network):
        raise PermissionDenied
    networks = list(Network.objects.all())
    network = current_network.current(request) or next(iter(networks), None)
    context = admin.site.each_context(request) | current_network.page_context(network)
    context |= {"title": f"Map of {network}" if network else "Map", "network": network, "networks": networks}
    response = TemplateResponse(request, "feeders/map_page.html", context)
    if network:
        current_network.remember(response, network.pk)
    return response
