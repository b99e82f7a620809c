"""Lists that a search or a filter has cut down to a few rows."""

from typing import TypeVar

from django.db.models import Model, QuerySet

FEW = 2000

Row = TypeVar("Row", bound=Model)


def by_id_if_few(rows: QuerySet[Row]) -> QuerySet[Row]:
    """To find a few takes a pass over the whole table. Counting and sorting them must not take more."""
    ids = list(rows.order_by().values_list("pk", flat=True)[: FEW + 1])
    return rows.filter(pk__in=ids) if len(ids) <= FEW else rows
