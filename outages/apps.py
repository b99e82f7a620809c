from django.apps import AppConfig


class OutagesConfig(AppConfig):
    name = "outages"
    verbose_name = "Outages"

    def ready(self) -> None:
        from feeders.signals import operations_changed
        from outages.signals import follow_operations

        operations_changed.connect(follow_operations)
