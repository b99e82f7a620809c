"""Registers this app's importers and job handlers."""

from feeders.models import Network
from feeders.models.imports import FOLDER_JOB
from feeders.models.retention import PRUNE_JOB, Retention
from feeders.services import customer_import, ied_import, import_folders, network_import, reading_import
from feeders.services.maps import shapes
from foundation.services.jobs import Progress, handles

__all__ = ["customer_import", "ied_import", "network_import", "reading_import"]


@handles(PRUNE_JOB, schedulable=True)
def prune_readings(progress: Progress) -> dict[str, int]:
    from feeders.services.readings.pruning import prune  # loads SQLAlchemy

    days = Retention.current().readings_days
    return {"deleted": prune(days)[1] if days else 0}


@handles(FOLDER_JOB, schedulable=True, takes_turns=True)
def import_from_watched_folders(progress: Progress, folder_id: int | None = None) -> dict[str, str]:
    return import_folders.check_all(progress, folder_id)


@handles(shapes.PREPARE_JOB)
def prepare_map(progress: Progress, network_id: int) -> dict[str, int]:
    network = Network.objects.filter(pk=network_id).first()
    return {"bytes": len(shapes.packed(network)) if network else 0}
