from django.urls import path
from rest_framework.routers import SimpleRouter

from feeders.api import assumptions, data_quality, elements, import_folders, networks, readings, switching
from feeders.models import Retention, StudySettings
from foundation.api.settings import settings_view

router = SimpleRouter()
router.register("networks", networks.NetworkViewSet)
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
    *router.urls,
]
