from django.apps import AppConfig


class OutagesConfig(AppConfig):
    name = "outages"
    verbose_name = "Outages"

    def ready(self) -> None:
        from feeders.signals import merge_starting, operations_changed, outages_asked
        from outages.signals import follow_operations, note_open_outages, show_outages

        operations_changed.connect(follow_operations)
        merge_starting.connect(note_open_outages)
        outages_asked.connect(show_outages)
