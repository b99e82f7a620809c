from django.apps import AppConfig
from django.db.models.signals import post_migrate, post_save


class AssetManagementConfig(AppConfig):
    name = "assetmgmt"
    verbose_name = "Assets"

    def ready(self) -> None:
        from assetmgmt import signals
        from feeders.signals import elements_merged, merge_starting

        post_migrate.connect(signals.install, sender=self)
        post_save.connect(signals.follow_outage, sender="outages.Outage")
        post_save.connect(signals.follow_branch, sender="feeders.Branch")
        post_save.connect(signals.follow_device, sender="feeders.Device")
        merge_starting.connect(signals.before_merge)
        elements_merged.connect(signals.merge_assets)
