"""Carry outages over from lists of names to rows with keys. No outage's totals change."""

from collections import defaultdict
from datetime import timedelta
from itertools import groupby, islice

from django.db import migrations
from django.db.models import Exists, F, OuterRef, Subquery
from django.db.models.functions import Lower
from django.utils import timezone

from ._live_outages import NEVER, OPEN, LiveOutages

BATCH_ROWS = 2000
COUNTED = ("restored", "closed")
OF_DEVICES = ("trip", "reclose", "lockout")
MIN_SUPPLY = timedelta(seconds=5)


def carry_over(apps, schema_editor):
    link_messages(apps)
    link_fault_events(apps)
    copy_notes(apps)
    loads = Loads(apps)
    copy_steps(apps, loads)
    copy_interruptions(apps, loads)
    LiveOutages(apps).carry_over()
    hold_the_others(apps, schema_editor)
    net_open_outages(apps)
    count_customers_off(apps)


def insert(model, rows):
    rows = iter(rows)
    while batch := list(islice(rows, BATCH_ROWS)):
        model.objects.bulk_create(batch)


def key_of(model, column, name):
    """Return the id of the row of the outer one's network that has that name."""
    rows = model.objects.filter(network=OuterRef("network"), retired_at=None)
    return Subquery(
        rows.alias(key=Lower(column)).filter(key=Lower(OuterRef(name))).order_by().values("pk")[:1]
    )


def link_messages(apps):
    Device, Load, Customer = (apps.get_model("feeders", name) for name in ("Device", "Load", "Customer"))
    matched = apps.get_model("outages", "Message").objects.filter(network__isnull=False)
    matched.filter(kind__in=OF_DEVICES).update(device=key_of(Device, "name", "subject"))
    of_loads = matched.exclude(kind__in=OF_DEVICES)
    of_loads.update(load=key_of(Load, "name", "subject"))
    of_loads.exclude(account="").update(customer=key_of(Customer, "account", "account"))
    # Weighed again by today's rules, they could rewrite history.
    matched.filter(state="processed").exclude(outage__status__in=OPEN).update(is_pinned=True)


def link_fault_events(apps):
    Device = apps.get_model("feeders", "Device")
    events = apps.get_model("outages", "FaultEvent").objects.filter(outage__isnull=False)
    events.update(role="fixed")
    weighed = events.filter(outage__status__in=OPEN, outage__follows_messages=True)
    for pk, network, name in list(weighed.values_list("pk", "network", "outage__located_device")):
        device = Device.objects.filter(network=network, name__iexact=name).first()
        events.filter(pk=pk).update(role="opens", predicted_device=device)


def copy_notes(apps):
    Note, Outage = apps.get_model("outages", "Note"), apps.get_model("outages", "Outage")
    noted = Outage.objects.exclude(notes="").values_list("pk", "notes", "changed_at")
    insert(Note, (Note(outage_id=pk, text=text, written_at=at) for pk, text, at in noted.iterator()))


class Loads:
    """Loads by name. One that has been deleted or renamed comes back as a retired load, on a retired bus."""

    def __init__(self, apps):
        self.Load, self.Bus = apps.get_model("feeders", "Load"), apps.get_model("feeders", "Bus")
        rows = self.Load.objects.values_list("network", "name", "pk")
        self.ids = {(network, name.lower()): pk for network, name, pk in rows}
        self.buses, self.now = {}, timezone.now()

    def columns(self, network, loads):
        """Yield the columns of a row for each load of a stored list."""
        for name, (customers, kw, kva) in loads.items():
            if (network, name.lower()) not in self.ids:
                self.ids[network, name.lower()] = self._retired(network, name, customers, kw)
            yield {
                "load_id": self.ids[network, name.lower()],
                "customers": int(customers),
                "kw": kw,
                "kva": kva,
            }

    def _retired(self, network, name, customers, kw):
        retired = {"network_id": network, "retired_at": self.now}
        if network not in self.buses:
            self.buses[network] = self.Bus.objects.create(name="(not known)", **retired)
        return self.Load.objects.create(
            name=name, bus=self.buses[network], customers=customers, kw=kw, **retired
        ).pk


def copy_steps(apps, loads):
    AffectedLoad = apps.get_model("outages", "AffectedLoad")
    steps = apps.get_model("outages", "Step").objects.annotate(network=F("outage__network")).order_by("pk")
    insert(
        AffectedLoad,
        (
            AffectedLoad(
                outage_id=step.outage_id,
                started_at=step.started_at,
                ended_at=step.ended_at,
                how=step.how,
                **columns,
            )
            for step in steps.iterator(100)
            for columns in loads.columns(step.network, step.loads)
        ),
    )


def copy_interruptions(apps, loads):
    """Those of open outages were not netted, so they are worked out afresh."""
    Interruption = apps.get_model("outages", "Interruption")
    listed = Interruption.objects.filter(load=None)
    counted = listed.filter(outage__status__in=COUNTED).annotate(network=F("outage__network")).order_by("pk")
    insert(
        Interruption,
        (
            Interruption(outage_id=old.outage_id, started_at=old.started_at, ended_at=old.ended_at, **columns)
            for old in counted.iterator(100)
            for columns in loads.columns(old.network, old.loads)
        ),
    )
    listed._raw_delete(listed.db)


def hold_the_others(apps, schema_editor):
    """Make each outage that has no openings yet staff's word that its loads were off at the stored times."""
    Opening, Outage = apps.get_model("outages", "Opening"), apps.get_model("outages", "Outage")
    scheduled = Outage.objects.filter(status="scheduled", device__isnull=False)
    insert(
        Opening,
        (
            Opening(outage_id=pk, basis="held", source="staff", device_id=device, started_at=start)
            for pk, device, start in scheduled.values_list("pk", "device", "started_at")
        ),
    )
    # Tracking keeps a time off that is too short for the clock only if it has an operation.
    schema_editor.execute(
        """
        INSERT INTO outages_opening
            (outage_id, basis, source, load_id, phases, started_at, ended_at, how, is_end_inferred, momentary_operations)
        SELECT a.outage_id, 'held', 'staff', a.load_id, '', a.started_at, a.ended_at, a.how, false,
            CASE WHEN a.ended_at = a.started_at THEN o.momentary_operations ELSE 0 END
        FROM outages_affectedload a JOIN outages_outage o ON o.id = a.outage_id
        WHERE o.status <> 'merged' AND NOT EXISTS (SELECT 1 FROM outages_opening e WHERE e.outage_id = o.id)
        ORDER BY a.id
        """
    )


def net_open_outages(apps):
    """Give them the time off that no counted outage has, with no load off twice."""
    Interruption = apps.get_model("outages", "Interruption")
    settings = apps.get_model("outages", "OutageSettings").objects.first()
    momentary = timedelta(minutes=settings.momentary_minutes if settings else 5)
    spans = apps.get_model("outages", "AffectedLoad").objects.filter(outage__status__in=OPEN)
    overlapping = spans.filter(load=OuterRef("load"), started_at__lt=OuterRef("ended_at"))
    counted = defaultdict(list)
    for row in Interruption.objects.filter(Exists(overlapping), load__in=spans.values("load")).order_by(
        "started_at"
    ):
        counted[row.load_id].append(row)
    rows = []
    for load, own in groupby(spans.order_by("load_id", "started_at", "outage_id"), lambda span: span.load_id):
        for run, end in unbroken(own):
            owner = next(
                (each for each in run if (each.ended_at or NEVER) - each.started_at > momentary), run[0]
            )
            size = {"customers": owner.customers, "kw": owner.kw, "kva": owner.kva}
            rows += [
                Interruption(
                    outage_id=owner.outage_id,
                    load_id=load,
                    started_at=off,
                    ended_at=None if back == NEVER else back,
                    **size,
                )
                for off, back in without(run[0].started_at, end, counted[load])
            ]
    insert(Interruption, rows)


def unbroken(spans):
    """Yield each run of spans that touch, with its end."""
    run, end = [], None
    for span in spans:
        if run and span.started_at - MIN_SUPPLY > end:
            yield run, end
            run = []
        end = max(end, span.ended_at or NEVER) if run else span.ended_at or NEVER
        run.append(span)
    yield run, end


def without(start, end, taken):
    """Yield the parts of a time that none of those rows covers."""
    for row in (each for each in taken if each.started_at < end):
        if start < row.started_at:
            yield start, row.started_at
        start = max(start, row.ended_at)
    if start < end:
        yield start, end


def count_customers_off(apps):
    Outage = apps.get_model("outages", "Outage")
    still_open = Outage.objects.filter(status__in=OPEN)
    still_open.update(customers_off=F("customers"))
    off = defaultdict(dict)
    rows = apps.get_model("outages", "AffectedLoad").objects.filter(outage__status__in=OPEN, ended_at=None)
    for outage, load, customers in rows.values_list("outage", "load", "customers"):
        off[outage][load] = customers
    for pk, by_load in off.items():
        still_open.filter(pk=pk).update(customers_off=sum(by_load.values()))


class Migration(migrations.Migration):
    dependencies = [("outages", "0004_operated_network")]

    operations = [migrations.RunPython(carry_over)]
