"""Importing a network's customers from a table."""

from functools import cache
from typing import Any

from django.db.models import F
from django.utils import timezone

from feeders import personal_data
from feeders.engine.customers_off import phases_objection
from feeders.engine.findings import in_brief
from feeders.formats.columns import NAME_LENGTH, name_field
from feeders.formats.phases import PHASES
from feeders.formats.reading import CustomerRecord
from feeders.models import Customer, FormerConnection, Load, Network
from feeders.models.connections import changing_accounts
from feeders.services import import_findings, network_checking
from feeders.services.merging.customers import CustomerMerge
from feeders.services.merging.lists import ListMerge
from feeders.services.network_import import OF_NETWORK, PREFER, side_named
from feeders.services.wiring import wiring_of
from foundation.intake import Field
from foundation.services import imports
from foundation.services.imports import Counts, Importer, Intake
from foundation.services.upserts import BATCH_ROWS, Upsert

FIELDS = (
    name_field(
        "account",
        aliases=(
            "account number",
            "account id",
            "acct",
            "acct number",
            "customer id",
            "customer number",
            "id",
        ),
    ),
    name_field(
        "load", default="", aliases=("load name", "load id", "load point", "transformer", "transformer id")
    ),
    Field(
        "meter",
        max_length=NAME_LENGTH,
        aliases=("meter id", "meter number", "meter serial", "meter serial number"),
    ),
    Field("name", max_length=NAME_LENGTH, aliases=("customer name", "account name", "full name")),
    Field("phone", max_length=50, aliases=("phone number", "telephone", "tel", "mobile")),
    Field("address", max_length=300, aliases=("service address", "street address", "premise address")),
    PHASES,
)
_DETAILS = ("meter", "name", "phone", "address", "phases")


def _store(intake: Intake, *, network: str, prefer: str | None) -> Counts:
    owner = Network.objects.select_for_update().named(network)
    with changing_accounts(owner):
        merge = ListMerge(Customer, owner, ["load_id", *_DETAILS], side_named(prefer), CustomerMerge.PERSONAL)
        return merge.finish(intake, _write(intake, owner, merge))


def _write(intake: Intake, owner: Network, merge: ListMerge) -> Counts:
    loads = {name.lower(): pk for name, pk in Load.objects.filter(network=owner).values_list("name", "pk")}
    rows = Customer.with_retired.order_by(F("retired_at").asc(nulls_last=True))
    columns = ["load_id", "retired_at", *_DETAILS]
    customers = Upsert(intake, Customer, {"network": owner}, "account", columns, rows)
    metered = Customer.objects.filter(network=owner).exclude(meter="").values_list("meter", "account")
    holders = {meter.lower(): account for meter, account in metered.iterator()}
    given = {table.grid.name: table.match.columns for table in intake.reader.tables}
    registered, moved = cache(lambda: wiring_of(owner.pk).registered), {}
    findings, read = [], set()
    for row in intake.rows():
        account, load, stored = row["account"], row["load"].lower(), customers.stored(row["account"])
        # A column that the file lacks keeps what is stored, whereas an empty cell clears it.
        stated = {name: row[name] or "" for name in _DETAILS if name in given[row.origin.file]}
        record = CustomerRecord(account, row["load"], origin=row.origin)
        read.add(account.lower())
        if load not in loads:
            findings.append(network_checking.without_transformer(record))
            at = f"is at unknown load {row['load']}" if load else "names no load"
            intake.reject(f"account {account} {at}", row.origin)
            continue
        phases = stated.get("phases", stored.get("phases"))
        if phases and (why := phases_objection(phases, registered().loads[load], registered())):
            findings.append(network_checking.on_absent_phase(record, why))
            intake.warn(f"{row.origin}: account {account} takes the phases of its load, since {why}")
            stated["phases"] = ""
        in_service = {} if stored.get("retired_at") else stored
        if (taken := merge.merged(account, in_service, {"load_id": loads[load], **stated})) is None:
            continue
        values: dict[str, Any] = dict.fromkeys(_DETAILS, "") | stored | taken | {"retired_at": None}
        meter = values["meter"]
        if (holder := holders.get(meter.lower(), account)).lower() != account.lower():
            intake.reject(f"meter {meter} belongs to account {holder}; free it there first", row.origin)
            merge.forget(account)
        elif customers.put(account, values, row.origin):
            if in_service:
                holders.pop(stored["meter"].lower(), None)
            if meter:
                holders[meter.lower()] = account
            if stored and (stored["load_id"], stored["phases"]) != (values["load_id"], values["phases"]):
                moved[account.lower()] = stored["load_id"], stored["phases"]
    counts = customers.finish()
    _keep_former_connections(owner, moved)
    import_findings.keep_for_customers(owner, findings, files=given, read=read)
    intake.warnings[:0] = in_brief(findings)
    return counts


def _keep_former_connections(owner: Network, moved: dict[str, tuple[int, str]]) -> None:
    accounts = Customer.objects.filter(network=owner).values_list("account", "pk") if moved else ()
    now = timezone.now()
    rows = (
        FormerConnection(customer_id=pk, load_id=former[0], phases=former[1], until=now)
        for account, pk in accounts
        if (former := moved.get(account.lower()))
    )
    FormerConnection.objects.bulk_create(rows, BATCH_ROWS)


CUSTOMERS = imports.register(
    Importer(
        name="customers",
        title="Customers",
        description="Accounts, with the load that supplies each, so that calls and meters can be placed.",
        permission=("feeders.add_customer", "feeders.change_customer"),
        seen_with=personal_data.PERMISSION,
        fields=FIELDS,
        parameters=(OF_NETWORK, PREFER),
        store=_store,
    )
)
