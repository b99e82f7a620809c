"""What is connected to buses: sources, loads with their customers, generators and capacitors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from auditlog.registry import auditlog
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models.functions import Greatest, Lower
from django.utils import timezone

from feeders.engine.elements import THREE_PHASE_WYE
from feeders.engine.phases import legs_on, mask_of, nodes_of
from feeders.formats.phases import PHASINGS
from feeders.models.networks import (
    NAME_LENGTH,
    Element,
    NamedQuerySet,
    Network,
    not_negative,
    optional_number,
    rule,
)
from feeders.models.phases import phases_field
from feeders.models.retirement import IN_SERVICE, InServiceManager, Retirable
from feeders.models.wires import Bus


def three_phase_wye() -> list[list[int]]:
    return [list(leg) for leg in THREE_PHASE_WYE]


def _is_leg(leg: object) -> bool:
    is_nodes = isinstance(leg, list) and all(type(node) is int and node >= 0 for node in leg)
    return is_nodes and isinstance(leg, list) and len(leg) == len(set(leg)) == 2


class AtBus(Element):
    bus = models.ForeignKey(Bus, models.RESTRICT)

    class Meta(Element.Meta):
        abstract = True


class WithLegs(AtBus):
    legs = models.JSONField(
        default=three_phase_wye,
        help_text="The node pairs it is connected across: 1, 2, 3 are phases, 0 is ground.",
    )
    leg_kv = optional_number("rated voltage of a leg (kV)", "If empty, the bus's.")

    class Meta(AtBus.Meta):
        abstract = True

    def clean(self) -> None:
        super().clean()
        if not isinstance(self.legs, list) or not self.legs or not all(map(_is_leg, self.legs)):
            raise ValidationError({"legs": "List pairs of different nodes, such as [[1, 0]] or [[2, 3]]."})


class Source(AtBus):
    kv = optional_number("rated voltage (kV)")
    voltage_pu = models.FloatField("voltage (pu)", default=1.0)
    angle_deg = models.FloatField("angle (°)", default=0.0)
    primitive = models.JSONField(null=True, blank=True, editable=False)

    class Meta(AtBus.Meta):
        constraints = [*Element.Meta.constraints, *not_negative("source", "kv", "voltage_pu")]

    def clean(self) -> None:
        super().clean()
        if self.bus_id and Source.objects.filter(bus=self.bus_id).exclude(pk=self.pk).exists():
            raise ValidationError({"bus": "That bus has a source already."})


class Shunt(AtBus):
    primitive = models.JSONField(editable=False)
    is_on = models.BooleanField("on", default=True)
    is_switched = models.BooleanField("has its own control", default=False)

    class Meta(AtBus.Meta):
        verbose_name = "capacitor or reactor"
        verbose_name_plural = "capacitors and reactors"


class LoadQuerySet(NamedQuerySet["Load"]):
    def with_served(self) -> Any:
        """Add `served`, the load's customers: the number given, or its accounts if they are more."""
        count = models.Count("accounts", filter=models.Q(accounts__retired_at=None))
        return self.annotate(served=Greatest("customers", count, output_field=models.IntegerField()))

    def beyond_given(self) -> dict[int, int]:
        """Return, by id, the customers of each load that has more accounts than its number says."""
        return dict(self.with_served().filter(served__gt=models.F("customers")).values_list("pk", "served"))


LoadManager = InServiceManager.from_queryset(LoadQuerySet)


class Load(WithLegs):
    phases = phases_field("Letters, such as B or AC. If empty, those of its legs.")
    customers = models.PositiveIntegerField(default=0, help_text="If it has more accounts, those count.")
    kw = models.FloatField("average load (kW)", default=0.0)
    peak_kw = optional_number("peak load (kW)")
    is_modelled_at_peak = models.BooleanField(
        "modelled at its peak",
        default=False,
        help_text="As in a planning model: with no readings, the power flow takes the peak, not the average.",
    )
    kvar = optional_number("reactive load (kvar)")
    sector = models.CharField(max_length=NAME_LENGTH, blank=True)
    priority = models.BooleanField(default=False, help_text="A hospital, water works or the like.")
    p_exponent = models.FloatField("voltage exponent of kW", default=0.0)
    q_exponent = models.FloatField("voltage exponent of kvar", default=0.0)
    vlow_pu = models.FloatField("an impedance below (pu)", default=0.5)
    vmin_pu = models.FloatField("exponents hold from (pu)", default=0.85)
    vmax_pu = models.FloatField("exponents hold up to (pu)", default=1.15)
    rated_at_limits = models.BooleanField("draws its rating at those limits", default=False)

    objects = LoadManager()  # type: ignore[misc, assignment]

    def clean(self) -> None:
        super().clean()
        if self.phases in PHASINGS:
            reached = {node for leg in legs_on(self.legs, self.phases) for node in leg}
            if not reached.issuperset(nodes_of(mask_of(self.phases))):
                raise ValidationError({"phases": "Its legs are not on these phases. Change the legs too."})


class Generator(WithLegs):
    class FaultResponse(models.TextChoices):
        IMPEDANCE = "impedance", "Current falls with the voltage"
        INVERTER = "inverter", "Inverter: limited current"
        MACHINE = "machine", "Machine: feeds the fault"

    kw_min = optional_number("least output (kW)")
    kw_max = optional_number("greatest output (kW)")
    kvar_min = optional_number("least reactive output (kvar)")
    kvar_max = optional_number("greatest reactive output (kvar)")
    grid_forming = models.BooleanField(default=False)
    kw = models.FloatField("usual output (kW)", default=0.0)
    kvar = models.FloatField("usual reactive output (kvar)", default=0.0)
    rating_kva = optional_number("rating (kVA)")
    vmin_pu = models.FloatField("holds its output from (pu)", default=0.9)
    vmax_pu = models.FloatField("holds its output up to (pu)", default=1.1)
    fault_response = models.CharField(max_length=20, choices=FaultResponse, default=FaultResponse.INVERTER)
    subtransient_pu = models.FloatField("subtransient reactance (pu)", default=0.2)

    class Meta(WithLegs.Meta):
        constraints = [
            *Element.Meta.constraints,
            rule("generator_reactance_positive", "The reactance is above zero.", subtransient_pu__gt=0),
        ]


class Customer(Retirable):
    """An account. It places calls and meters' messages, and counts as one of its load's customers."""

    NAMED_BY = "account"

    network = models.ForeignKey(Network, models.CASCADE)
    account = models.CharField(max_length=NAME_LENGTH)
    load = models.ForeignKey(Load, models.RESTRICT, related_name="accounts")
    phases = phases_field("Letters, such as B or AC. If empty, those of its load.")
    meter = models.CharField(
        max_length=NAME_LENGTH, blank=True, help_text="The id that its meter reports under."
    )
    name = models.CharField(max_length=NAME_LENGTH, blank=True)
    phone = models.CharField(max_length=50, blank=True)
    address = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["id"]
        permissions = [("view_personal_data", "Can see customers' personal data")]
        constraints = [
            models.UniqueConstraint(
                Lower("account"),
                "network",
                name="customer_account_unique",
                condition=IN_SERVICE,
                violation_error_message="The network has this account already.",
            ),
            models.UniqueConstraint(
                Lower("meter"),
                "network",
                name="customer_meter_unique",
                condition=IN_SERVICE & ~models.Q(meter=""),
                violation_error_message="Another account has this meter.",
            ),
        ]

    def __str__(self) -> str:
        return f"Customer {self.pk}"  # this text reaches logs and other pages, so it says nothing personal

    def save(self, **options: Any) -> None:
        if self.take_retired_id():
            options["force_insert"] = False
        stored = Customer.with_retired.filter(pk=self.pk).values_list("load", "phases")
        load_id, phases = stored.first() or (self.load_id, None)
        with changing_accounts(self.network, pk__in=[self.load_id, load_id]):
            super().save(**options)
            if phases is not None and stored.get() != (load_id, phases):
                self.former_connections.create(load_id=load_id, phases=phases, until=timezone.now())

    def delete(self, *args: Any, **options: Any) -> tuple[int, dict[str, int]]:
        with changing_accounts(self.network, pk=self.load_id):
            return super().delete(*args, **options)


class FormerConnection(models.Model):
    """Where a customer was connected until a time, so that earlier outages stay in its history."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="former_connections")
    load = models.ForeignKey(Load, models.RESTRICT, related_name="former_connections")
    phases = phases_field("If empty, those of the load.")
    until = models.DateTimeField()

    class Meta:
        ordering = ["until", "id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Customer {self.customer_id} at {self.load} until {self.until:%Y-%m-%d}"


@contextmanager
def changing_accounts(network: Network, **loads: Any) -> Iterator[None]:
    """Wrap writes to customers, at the loads that match or at any.

    Snapshots are renewed. The network's version rises only if a load's count of customers has changed.
    """
    concerned = Load.objects.filter(network=network, **loads)
    with transaction.atomic():
        before = concerned.beyond_given()
        yield
        network.mark_accounts_changed()
        if concerned.beyond_given() != before:
            network.mark_changed()


for model in (Source, Shunt, Load, Generator):
    auditlog.register(model, exclude_fields=["primitive", "import_digest"])
auditlog.register(Customer, mask_fields=["account", "meter", "name", "phone", "address"])
