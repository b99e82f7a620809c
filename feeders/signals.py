"""What the app tells the apps above it, and what keeps the readings store in step with Django's tables."""

from typing import Any

from django.db import connection
from django.dispatch import Signal

from feeders.models import Ied, Network
from foundation.services import alembic_history

# Sent inside the transaction, with `network_id` and `operations`: the new rows and those that they supersede.
# A receiver may return sentences about closed records that it has changed.
operations_changed = Signal()
feeders_renamed = Signal()  # by an edit, with `network_id` and `names`: the new one for each old one
# An import sends these with its `run`: before it writes, and before it removes what has left the files.
merge_starting = Signal()
elements_merged = Signal()  # also with the files' `assets`, or None

# Sent with `network_id` for a live map. A receiver answers with an Overlay of the open outages' markers and
# the switch state with their predictions, or with None if it knows nothing beyond the log.
outages_asked = Signal()


def prepare_map(network: Network, **signal: Any) -> None:
    from feeders.services.maps import shapes  # loads SciPy

    shapes.prepare_soon(network)


def forget_map(instance: Network, **signal: Any) -> None:
    from feeders.services.maps import shapes

    shapes.forget(instance.pk)


def forget_readings(instance: Ied, **signal: Any) -> None:
    from feeders.services import readings  # loads SQLAlchemy

    readings.forget(instance.pk)


def migrate_readings(**signal: Any) -> None:
    from feeders.services import readings

    alembic_history.upgrade()
    # `flush` ends here too. It starts Django's ids again, so new IEDs would inherit old readings.
    if Ied._meta.db_table in connection.introspection.table_names() and not Ied.with_retired.exists():
        readings.forget(None)
