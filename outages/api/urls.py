from django.urls import path
from rest_framework.routers import SimpleRouter

from outages.api.crews import CrewOrderViewSet, CrewViewSet, DispatchView
from outages.api.faults import EvidenceViewSet, FaultEventViewSet, OutageLocationView
from outages.api.interruptions import InterruptionsView, OutageCustomersView
from outages.api.messages import EventCodeViewSet, MessageViewSet
from outages.api.outages import CauseWordViewSet, OutageViewSet
from outages.api.placement import MeterPlacementView
from outages.api.recordings import EarlyWarningViewSet, RecordingViewSet, SagReportViewSet
from outages.api.restoration import RestorationPlanView, SwitchingOrderViewSet

router = SimpleRouter()
router.register("outages", OutageViewSet)
router.register("cause-words", CauseWordViewSet)
router.register("messages", MessageViewSet)
router.register("event-codes", EventCodeViewSet)
router.register("fault-events", FaultEventViewSet)
router.register("evidence", EvidenceViewSet)
router.register("crews", CrewViewSet)
router.register("crew-orders", CrewOrderViewSet)
router.register("switching-orders", SwitchingOrderViewSet)
router.register("recordings", RecordingViewSet)
router.register("sag-reports", SagReportViewSet)
router.register("early-warnings", EarlyWarningViewSet, "early-warning")

urlpatterns = [
    path("meter-placements/", MeterPlacementView.as_view(), name="meter-placement"),
    path("restoration-plans/", RestorationPlanView.as_view(), name="restoration-plan"),
    path("dispatch/", DispatchView.as_view(), name="dispatch"),
    path("outages/<int:id>/location/", OutageLocationView.as_view(), name="outage-location"),
    path("outages/<int:id>/customers/", OutageCustomersView.as_view(), name="outage-customers"),
    path("interruptions/", InterruptionsView.as_view(), name="interruptions"),
    *router.urls,
]
