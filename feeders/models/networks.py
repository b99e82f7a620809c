"""A network, and what all of its elements share."""

from typing import Any, ClassVar, Self, TypeVar
from uuid import uuid4

from auditlog.registry import auditlog
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models.functions import Lower
from django.dispatch import Signal
from django.utils import timezone

from feeders.models.retirement import IN_SERVICE, InServiceManager, Retirable
from foundation.errors import InputError

NAME_LENGTH = 200
Row = TypeVar("Row", bound=models.Model)

network_changed = Signal()  # sent with `network`, once a change to its elements is committed


class NamedQuerySet(models.QuerySet[Row]):
    def named(self, name: str) -> Row:
        """The row of that name in any letter case, or a refusal that says what is missing."""
        found = self.alias(key=Lower("name")).filter(key=Lower(models.Value(name))).first()
        if found is None:
            raise InputError(f"there is no {self.model._meta.verbose_name} named {name!r}")
        return found


NamedInServiceManager = InServiceManager.from_queryset(NamedQuerySet)


class Named(models.Model):
    """A row that commands and the API find by its name."""

    objects = NamedQuerySet[Self].as_manager()

    class Meta:
        abstract = True


class Network(models.Model):
    name = models.CharField(max_length=NAME_LENGTH)
    is_simulated = models.BooleanField(
        "simulated", default=False, help_text="Made-up data, labelled so on every page."
    )
    version = models.PositiveIntegerField(
        default=0, editable=False, help_text="Rises with every change to an element."
    )
    changed_at = models.DateTimeField("changed", default=timezone.now, editable=False)
    # Random and not counted, so that the stamp of a change that was rolled back is never seen again.
    operations_stamp = models.UUIDField(default=uuid4, editable=False)
    accounts_stamp = models.UUIDField(default=uuid4, editable=False)

    objects = NamedQuerySet["Network"].as_manager()

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                Lower("name"),
                name="network_name_unique",
                violation_error_message="A network has this name already.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, **options: Any) -> None:
        if not self._state.adding:  # never write back a version that has moved on since it was read
            options.setdefault("update_fields", ["name", "is_simulated"])
        super().save(**options)

    def mark_changed(self) -> None:
        """Call it after a bulk write to any element, so that no cached snapshot outlives the change."""
        Network.objects.filter(pk=self.pk).update(version=models.F("version") + 1, changed_at=timezone.now())
        self.refresh_from_db(fields=["version", "changed_at"])
        transaction.on_commit(lambda: network_changed.send(Network, network=self), robust=True)

    def mark_operated(self) -> None:
        """Renew the cached switch state. The wiring is not read again, and studies stay current."""
        Network.objects.filter(pk=self.pk).update(operations_stamp=uuid4())

    def mark_accounts_changed(self) -> None:
        """Renew the cached counts of accounts."""
        Network.objects.filter(pk=self.pk).update(accounts_stamp=uuid4())


class Element(Retirable):
    network = models.ForeignKey(Network, models.CASCADE)
    name = models.CharField(max_length=NAME_LENGTH)
    external_id = models.CharField(
        "id in its source",
        max_length=NAME_LENGTH,
        blank=True,
        help_text="Its GIS id or mRID, by which an import knows it under another name.",
    )
    import_digest = models.CharField(
        max_length=32,
        blank=True,
        editable=False,
        help_text="Of its record when last imported; empty if added by hand.",
    )

    objects = NamedInServiceManager()  # type: ignore[misc]

    class Meta:
        abstract = True
        ordering = ["id"]
        constraints: ClassVar[list[models.BaseConstraint]] = [
            models.UniqueConstraint(
                "network",
                Lower("name"),
                name="%(class)s_name_unique",
                condition=IN_SERVICE,
                violation_error_message="The network has one of this name already.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @transaction.atomic
    def save(self, **options: Any) -> None:
        super().save(**options)
        self.network.mark_changed()

    @transaction.atomic
    def delete(self, *args: Any, **options: Any) -> tuple[int, dict[str, int]]:
        self.network.mark_changed()
        return super().delete(*args, **options)

    def clean(self) -> None:
        errors = {
            field.name: "It belongs to another network."
            for field in self._meta.fields
            if isinstance(other := field.is_relation and getattr(self, field.name, None), Element)
            and other.network_id != self.network_id
        }
        if errors:
            raise ValidationError(errors)


def optional_number(label: str, help_text: str = "") -> "models.FloatField[float | None, float | None]":
    return models.FloatField(label, null=True, blank=True, help_text=help_text)


def rule(name: str, message: str, *conditions: models.Q, **lookups: Any) -> models.CheckConstraint:
    condition = models.Q(*conditions, **lookups)
    return models.CheckConstraint(name=name, condition=condition, violation_error_message=message)


def not_negative(table: str, *columns: str) -> list[models.CheckConstraint]:
    return [
        rule(f"{table}_{column}_not_negative", f"{column} cannot be negative.", **{f"{column}__gte": 0})
        for column in columns
    ]


auditlog.register(Network, exclude_fields=["version", "changed_at", "operations_stamp", "accounts_stamp"])
