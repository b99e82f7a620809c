from django.apps import AppConfig
from django.db.models.signals import post_delete, post_migrate


class FeedersConfig(AppConfig):
    name = "feeders"
    verbose_name = "Network"

    def ready(self) -> None:
        from feeders import signals
        from feeders.models.networks import network_changed

        post_migrate.connect(signals.migrate_readings, sender=self)
        post_delete.connect(signals.forget_readings, sender=self.get_model("Ied"))
        post_delete.connect(signals.forget_map, sender=self.get_model("Network"))
        network_changed.connect(signals.prepare_map)
