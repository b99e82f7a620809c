"""Rows that history refers to are retired and not deleted, and come back under the same id."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, ClassVar, Self, TypeVar

from django.db import DEFAULT_DB_ALIAS, models, transaction
from django.db.models.deletion import Collector, get_candidate_relations_to_delete
from django.db.models.functions import Lower
from django.utils import timezone

BATCH_ROWS = 500
IN_SERVICE = models.Q(retired_at=None)
Row = TypeVar("Row", bound=models.Model)
_HISTORY = (models.PROTECT, models.RESTRICT, models.SET_NULL)


class InServiceManager(models.Manager[Row]):
    """Hides retired rows. Foreign keys still reach them."""

    def get_queryset(self) -> models.QuerySet[Row]:
        return super().get_queryset().filter(IN_SERVICE)


class Retirable(models.Model):
    NAMED_BY: ClassVar[str] = "name"  # the column that is unique within a network
    IS_RETIRED_FOR_HISTORY: ClassVar[bool] = True

    network_id: int
    retired_at = models.DateTimeField("retired", null=True, blank=True, editable=False)

    objects = InServiceManager[Self]()
    with_retired = models.Manager[Self]()

    class Meta:
        abstract = True

    def save(self, **options: Any) -> None:
        if self.take_retired_id():
            options["force_insert"] = False
        super().save(**options)

    def delete(self, *args: Any, **options: Any) -> tuple[int, dict[str, int]]:
        remove(type(self), [self.pk])
        return 1, {self._meta.label: 1}

    def validate_constraints(self, exclude: Any = None) -> None:
        """No form has `retired_at`, and Django would skip every constraint that mentions it."""
        super().validate_constraints(set(exclude or ()) - {"retired_at"})

    def take_retired_id(self) -> bool:
        """Become the row of this name that was retired last, if this one is new and there is one."""
        if self.pk is not None:
            return False
        model: Any = type(self)
        rows = model.with_retired.filter(~IN_SERVICE, network=self.network_id)
        name = Lower(models.Value(getattr(self, self.NAMED_BY)))
        same = rows.alias(key=Lower(self.NAMED_BY)).filter(key=name).order_by("retired_at")
        self.pk = same.values_list("pk", flat=True).last()
        self._state.adding = self.pk is None
        return self.pk is not None


@transaction.atomic
def remove(model: Any, ids: Sequence[int], keeping: Collection[int] = ()) -> None:
    """Retire those that history refers to and those to keep, and delete the others.

    What is still in service on one of them raises RestrictedError or ProtectedError either way.
    """
    for start in range(0, len(ids), BATCH_ROWS):
        batch = ids[start : start + BATCH_ROWS]
        if retiring := sorted({*with_history(model, batch), *(pk for pk in batch if pk in keeping)}):
            dependants_of(model, retiring).delete()
            model.objects.filter(pk__in=retiring).update(retired_at=timezone.now())
        model.objects.filter(pk__in=batch).delete()


def with_history(model: Any, ids: Sequence[int]) -> list[int]:
    """Return those of the ids that a record of the past, or a retired row, refers to."""
    found: set[int] = set()
    for field, on_delete, rows in _references(model, ids) if model.IS_RETIRED_FOR_HISTORY else ():
        if on_delete in _HISTORY:
            past = rows.exclude(IN_SERVICE) if issubclass(rows.model, Retirable) else rows
            found.update(past.order_by().values_list(field.attname, flat=True).distinct())
    return sorted(found)


def dependants_of(model: Any, ids: Sequence[int]) -> Collector:
    """Collect what goes when those rows retire, as it would if they were deleted. History stays."""
    collector = Collector(DEFAULT_DB_ALIAS)
    for field, on_delete, rows in _references(model, ids):
        if issubclass(rows.model, Retirable):
            if working := set(rows.filter(IN_SERVICE)):
                raise models.RestrictedError("Elements or accounts in service refer to it.", working)
        elif on_delete not in _HISTORY and rows.model._meta.app_label != model._meta.app_label and rows:
            on_delete(collector, field, rows, DEFAULT_DB_ALIAS)
    return collector


def _references(model: Any, ids: Sequence[int]) -> Iterator[tuple[Any, Any, models.QuerySet[Any]]]:
    relations: Any = get_candidate_relations_to_delete(model._meta)
    for relation in relations:
        rows = relation.related_model._base_manager.filter(**{f"{relation.field.name}__in": ids})
        yield relation.field, relation.on_delete, rows
