"""Importing a network's customers from a table."""

from feeders import personal_data
from feeders.formats.columns import NAME_LENGTH, name_field
from feeders.formats.phases import PHASES
from feeders.models import Customer, Load, Network
from feeders.models.connections import changing_accounts
from feeders.services.network_import import OF_NETWORK
from foundation.intake import Field
from foundation.services import imports
from foundation.services.imports import Counts, Importer, Intake
from foundation.services.upserts import Upsert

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
    name_field("load", aliases=("load name", "load id", "load point", "transformer", "transformer id")),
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


def _store(intake: Intake, *, network: str) -> Counts:
    owner = Network.objects.select_for_update().named(network)
    with changing_accounts(owner):
        return _write(intake, owner)


def _write(intake: Intake, owner: Network) -> Counts:
    loads = {name.lower(): pk for name, pk in Load.objects.filter(network=owner).values_list("name", "pk")}
    customers = Upsert(intake, Customer, {"network": owner}, "account", ["load_id", *_DETAILS])
    metered = Customer.objects.filter(network=owner).exclude(meter="").values_list("meter", "account")
    holders = {meter.lower(): account for meter, account in metered.iterator()}
    given = {table.grid.name: table.match.columns for table in intake.reader.tables}
    for row in intake.rows():
        account, meter, stored = row["account"], row["meter"] or "", customers.stored(row["account"])
        holder = holders.get(meter.lower(), account)
        if (load_id := loads.get(row["load"].lower())) is None:
            intake.reject(f"account {account} is at unknown load {row['load']}", row.origin)
        elif holder.lower() != account.lower():
            intake.reject(f"meter {meter} belongs to account {holder}; free it there first", row.origin)
        else:
            # A column that the file lacks keeps what is stored, whereas an empty cell clears it.
            columns = given[row.origin.file]
            values = {name: row[name] or "" if name in columns else stored.get(name, "") for name in _DETAILS}
            if customers.put(account, {"load_id": load_id, **values}, row.origin):
                holders.pop(stored.get("meter", "").lower(), None)
                if values["meter"]:
                    holders[values["meter"].lower()] = account
    return customers.finish()


CUSTOMERS = imports.register(
    Importer(
        name="customers",
        title="Customers",
        description="Accounts, with the load that supplies each, so that calls and meters can be placed.",
        permission=("feeders.add_customer", "feeders.change_customer"),
        seen_with=personal_data.PERMISSION,
        fields=FIELDS,
        parameters=(OF_NETWORK,),
        store=_store,
    )
)
