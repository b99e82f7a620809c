from django.apps import AppConfig


class OutagesConfig(AppConfig):
    name = "outages"
    verbose_name = "Outages"

    def ready(self) -> None:
        from feeders.signals import feeders_renamed, merge_starting, operations_changed, outages_asked
        from foundation.services.clock import ticked
        from outages.signals import (
            follow_operations,
            note_open_outages,
            rename_feeders,
            show_outages,
            take_in_inbox,
        )

        operations_changed.connect(follow_operations)
        feeders_renamed.connect(rename_feeders)
        merge_starting.connect(note_open_outages)
        outages_asked.connect(show_outages)
        ticked.connect(take_in_inbox)
