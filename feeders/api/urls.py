from django.urls import path
from rest_framework.routers import SimpleRouter

from feeders.api import (
    assumptions,
    data_quality,
    elements,
    import_folders,
    maps,
    networks,
    readings,
    switching,
)
from feeders.models import MapSettings, Retention, StudySettings
from foundation.api.settings import settings_view

router = SimpleRouter()
router.register("networks", networks.NetworkViewSet)
router.register("networks", maps.NetworkMapViewSet, basename="network-map")
router.register("switchings", switching.SwitchingViewSet)
router.register("ieds", readings.IedViewSet)
router.register("import-folders", import_folders.ImportFolderViewSet)
router.register("damage-functions", assumptions.DamageFunctionViewSet)
for route, viewset in elements.VIEWSETS.items():
    router.register(route, viewset)

urlpatterns = [
    path("networks/<int:pk>/data-quality/", data_quality.DataQualityView.as_view(), name="data-quality"),
    path("readings/", readings.ReadingsView.as_view(), name="readings"),
    path("study-settings/", settings_view(StudySettings, "The default rates, times and costs of studies.")),
    path("retention/", settings_view(Retention, "How long readings are kept.")),
    path("map-settings/", settings_view(MapSettings, "The basemap under the networks.")),
    path("basemap/", maps.BasemapView.as_view(), name="basemap"),
    path("basemap/<int:zoom>/<int:x>/<int:y>/", maps.BasemapTileView.as_view(), name="basemap-tile"),
    *router.urls,
]
