"""A GIS and staff change one network at random, and a plain model of the merge checks each import."""

import random
from dataclasses import replace
from datetime import date
from itertools import count

import pytest
from django.db import connection, transaction
from django.db.models import ProtectedError, RestrictedError
from django.test.utils import CaptureQueriesContext

from assetmgmt.models import Asset, AssetClass
from feeders.engine import elements as parts
from feeders.engine import validation
from feeders.formats.reading import AssetRecord, CustomerRecord
from feeders.models import Branch, Bus, Customer, Device, Ied, Load, Network
from feeders.services import register
from feeders.services.operations import switch
from feeders.services.records import read_elements

MODELS = {
    "buses": Bus,
    "branches": Branch,
    "devices": Device,
    "loads": Load,
    "customers": Customer,
    "assets": Asset,
}
VALUES = {
    "buses": {"kv": [11.0, 12.47, None]},
    "branches": {"length_km": [0.5, 1.0, 2.0], "repair_hours": [None, 3.0, 5.0]},
    "devices": {"control": ["manual", "remote", "automatic"], "switch_minutes": [None, 20.0, 45.0]},
    "loads": {"kw": [10.0, 20.0, 30.0], "sector": ["", "farm", "shop"], "priority": [False, True]},
    "customers": {"phone": ["", "1", "2"], "address": ["", "Elm St", "Oak St"]},
    "assets": {
        "make": ["A", "B", "C"],
        "installed_on": [date(1970, 1, 1), date(1990, 5, 5), date(2001, 2, 3)],
    },
}
ON = {"from_bus": "buses", "to_bus": "buses", "bus": "buses", "branch": "branches", "load": "loads"}


class Gis:
    """Features by id, which refer to each other by id."""

    def __init__(self, rng, has_ids):
        self.rng, self.has_ids, self.numbers = rng, has_ids, count(1)
        self.tables, self.dropped = {table: {} for table in MODELS}, []
        self.root = self.add("buses")
        for _ in range(8):
            self.extend()

    def add(self, table, **place):
        key = f"g{next(self.numbers)}"
        values = {field: self.rng.choice(choices) for field, choices in VALUES[table].items()}
        self.tables[table][key] = {"name": key.upper(), **place, **values}
        return key

    def any(self, table):
        return self.rng.choice(list(self.tables[table]))

    def extend(self):
        start = self.any("buses")
        line = self.add("branches", from_bus=start, to_bus=(bus := self.add("buses")))
        self.add("devices", branch=line)
        self.add("assets", branch=line)
        load = self.add("loads", bus=bus)
        for _ in range(2):
            self.add("customers", load=load, meter=f"m{next(self.numbers)}")

    def edit(self):
        table = self.rng.choice([table for table, own in self.tables.items() if own])
        field, choices = self.rng.choice(list(VALUES[table].items()))
        self.tables[table][self.any(table)][field] = self.rng.choice(choices)

    def rename(self):
        table = self.rng.choice(["buses", "branches", "devices", "loads", "assets"])
        if self.has_ids and self.tables[table]:
            self.tables[table][self.any(table)]["name"] = f"N{next(self.numbers)}"

    def swap(self):
        table, field = self.rng.choice([("customers", "meter"), *[("branches", "name")] * self.has_ids])
        if self.tables[table]:
            one, other = (self.tables[table][self.any(table)] for _ in range(2))
            one[field], other[field] = other[field], one[field]

    def move(self):
        table, field = self.rng.choice([("customers", "load"), ("loads", "bus"), ("devices", "branch")])
        if self.tables[table] and self.tables[ON[field]]:
            self.tables[table][self.any(table)][field] = self.any(ON[field])

    def split(self):
        old, middle = self.any("branches"), self.add("buses")
        line = self.tables["branches"][old]
        last = self.add("branches", from_bus=middle, to_bus=line["to_bus"])
        line["to_bus"] = middle
        if self.rng.random() < 0.5:
            self.add("branches", from_bus=line["from_bus"], to_bus=middle)
            del self.tables["branches"][old]
            for each in (*self.tables["devices"].values(), *self.tables["assets"].values()):
                each["branch"] = last if each["branch"] == old else each["branch"]

    def drop(self):
        table = self.rng.choice(["buses", "devices", "loads", "customers", "assets"])
        starts = {line["from_bus"] for line in self.tables["branches"].values()}
        if self.tables[table] and len(self.tables["branches"]) > 2 and (key := self.any(table)) not in starts:
            self._drop(table, key)

    def _drop(self, table, key):
        record = self.tables[table].pop(key)
        for other, records in self.tables.items():
            for each in [each for each, values in records.items() if key in values.values()]:
                self._drop(other, each)
        self.dropped.append((table, key, record))

    def bring_back(self):
        if self.dropped:
            table, key, record = self.dropped.pop()
            if all(record[field] in self.tables[ON[field]] for field in ON.keys() & record.keys()):
                record["name"] = (
                    f"N{next(self.numbers)}" if self.has_ids and table != "customers" else record["name"]
                )
                self.tables[table][key] = record

    def export(self):
        def named(table):
            for key, record in self.tables[table].items():
                place = {
                    field: self.tables[ON[field]][record[field]]["name"]
                    for field in ON.keys() & record.keys()
                }
                yield record | place | ({"external_id": key} if self.has_ids and table != "customers" else {})

        kinds = {"buses": parts.Bus, "branches": parts.Branch, "devices": parts.Device, "loads": parts.Load}
        elements = parts.Elements(
            sources=(parts.Source(name="grid", bus=self.tables["buses"][self.root]["name"], kv=11),),
            **{table: tuple(kind(**each) for each in named(table)) for table, kind in kinds.items()},
        )
        return {
            "elements": elements,
            "customers": [CustomerRecord(each.pop("name"), **each) for each in named("customers")],
            "assets": [AssetRecord(asset_class="Pole", **each) for each in named("assets")],
        }


def in_service(table):
    return Asset.objects.in_service() if table == "assets" else MODELS[table].objects.all()


def name_column(table):
    return "account" if table == "customers" else "name"


def register_now():
    """By table and id, the fields that the model of the merge follows."""
    return {
        (table, pk): dict(zip(("name", *fields), values, strict=True))
        for table, fields in VALUES.items()
        for pk, *values in in_service(table).values_list("pk", name_column(table), *fields)
    }


class Staff:
    def __init__(self, rng, network):
        self.rng, self.network, self.numbers = rng, network, count(1)
        self.added, self.deleted = set(), set()

    def any(self, table):
        return self.rng.choice(list(in_service(table)) or [None])

    def edit(self):
        table = self.rng.choice(list(MODELS))
        field, choices = self.rng.choice(
            [*VALUES[table].items(), (name_column(table), [f"Our {next(self.numbers)}"])]
        )
        if row := self.any(table):
            setattr(row, field, self.rng.choice(choices))
            row.save()

    def add(self):
        name, line, own = f"Our {next(self.numbers)}", self.any("branches"), {"network": self.network}
        table = self.rng.choice(["devices", "loads", "customers", "assets", "ieds"])
        if table == "ieds":
            Ied.objects.create(name=name, kind="relay", branch=line, bus=line.to_bus, **own)
            return
        values = {
            "devices": own | {"name": name, "branch": line, "end": self.rng.choice(["from", "to"])},
            "loads": own | {"name": name, "bus": line.to_bus},
            "customers": own | {"account": name, "load": self.any("loads")},
            "assets": {"name": name, "branch": line, "asset_class": AssetClass.objects.get(name="Pole")},
        }
        self.added.add((table, MODELS[table].objects.create(**values[table]).pk))

    def delete(self):
        table = self.rng.choice(["devices", "loads", "customers", "assets"])
        if row := self.any(table):
            self._delete(table, row)

    def _delete(self, table, row):
        key = table, row.pk
        try:
            with transaction.atomic():
                row.delete()
        except (ProtectedError, RestrictedError):
            return
        self.added.discard(key)
        self.deleted.add(key)

    def move(self):
        table, field = self.rng.choice([("customers", "load"), ("loads", "bus"), ("devices", "branch")])
        if (row := self.any(table)) and (place := self.any(ON[field])):
            setattr(row, field, place)
            row.save()

    def clear_line(self):
        line = self.any("branches")
        if Branch.objects.count() > 3 and not line.ieds.exists():
            for table, rows in (("assets", line.assets), ("devices", line.devices)):
                for row in rows.all():
                    self._delete(table, row)
            self._delete("branches", line)

    def operate(self):
        if device := self.any("devices"):
            switch(self.network, opened=[device.name], notify=False)
            switch(self.network, closed=[device.name], notify=False)


def writes(queries):
    return [
        each["sql"]
        for each in queries
        if any(word in each["sql"][:30] for word in ("INSERT", "UPDATE ", "DELETE", "COPY"))
    ]


def check_soundness(network):
    assert validation.check(read_elements(network)) == []
    assert not Customer.objects.exclude(load__retired_at=None).exists()
    assert not Asset.objects.in_service().exclude(branch=None).exclude(branch__retired_at=None).exists()
    for ied in Ied.objects.all():
        assert (ied.branch.retired_at, ied.bus.retired_at) == (None, None)
        assert ied.bus in (ied.branch.from_bus, ied.branch.to_bus)


def change_at_random(rng, steps, most):
    for _ in range(rng.randrange(most)):
        rng.choice(steps)()


def gis_steps(gis):
    return [*[gis.edit] * 8, gis.extend, gis.rename, gis.swap, gis.move, gis.split, gis.drop, gis.bring_back]


@pytest.mark.parametrize("seed", range(9))
def test_each_field_comes_from_the_side_that_changed_it(db, seed):
    rng = random.Random(seed)
    gis = Gis(rng, has_ids=seed % 3 > 0)
    network = register.store("N", **gis.export()).network
    staff, ids, base, seen = Staff(rng, network), {}, {}, set()

    def learn_new_rows():
        by_name = {(table, row["name"]): pk for (table, pk), row in register_now().items()}
        for table, records in gis.tables.items():
            for key, record in records.items():
                if key not in ids and (pk := by_name.get((table, record["name"]))):
                    # One that took another's place has that one's base, so it is not followed.
                    ids[key], base[key] = (table, None if (table, pk) in seen else pk), dict(record)
        seen.update(register_now())

    for _ in range(5):
        learn_new_rows()
        steps = [*[staff.edit] * 6, staff.add, staff.add, staff.move, staff.delete, staff.clear_line]
        change_at_random(rng, [*steps, staff.operate], 25)
        change_at_random(rng, gis_steps(gis), 25)
        prefer, files = rng.choice([None, None, "staff", "file"]), gis.export()
        ours, operations, assets = register_now(), network.operations.count(), Asset.objects.count()
        with transaction.atomic():
            dry_run = register.store("N", prefer=prefer, **files)
            transaction.set_rollback(True)
        run = register.store("N", prefer=prefer, **files)
        assert dry_run.changes == run.changes
        now, listed = register_now(), run.changes.as_json()

        expected_conflicts, followed = set(), set()
        for key, (table, pk) in list(ids.items()):
            theirs, row = gis.tables[table].get(key), ours.get((table, pk))
            if theirs is None or row is None:
                if theirs is None or prefer == "file":
                    staff.deleted.discard(ids[key])
                    ids[key] = table, None
                continue
            followed.add((table, row["name"]))
            for field, value in row.items():
                is_filed, is_edited = theirs[field] != base[key][field], value != base[key][field]
                is_conflict = is_filed and is_edited and value != theirs[field]
                is_taken = is_filed and (not is_edited or prefer == "file")
                assert now[table, pk][field] == (theirs[field] if is_taken else value), (key, field)
                if is_conflict:
                    expected_conflicts.add((table, row["name"], field))
                if prefer or not is_conflict or field == "name":
                    base[key][field] = theirs[field]
        assert expected_conflicts == {
            (each.table, each.name, each.field)
            for each in run.changes.conflicts
            if (each.table, each.name) in followed and each.field in ("name", *VALUES[each.table])
        }
        named = {(each["table"], each["name"]) for each in listed}
        for key in ours.keys() | now.keys():
            assert ours.get(key) == now.get(key) or (key[0], (now.get(key) or ours[key])["name"]) in named
        assert all(now[key] == ours[key] for key in staff.added)
        assert not staff.deleted & now.keys()
        assert (network.operations.count(), Asset.objects.count() >= assets) == (operations, True)
        check_soundness(network)

        with CaptureQueriesContext(connection) as queries:
            again = register.store("N", **files)
        assert (again.created, again.updated, again.removed, writes(queries)) == (0, 0, 0, [])


@pytest.mark.parametrize("seed", range(3))
def test_without_staff_a_merge_gives_what_a_first_import_would(db, seed):
    def contents(network):
        elements = read_elements(network)
        customers = Customer.objects.filter(network=network)
        assets = Asset.objects.in_service().filter(source_network=network)
        return (
            {
                table: set(getattr(elements, table))
                for table in ("buses", "branches", "devices", "loads", "sources")
            },
            set(customers.values_list("account", "load__name", "meter", "phone", "address")),
            set(assets.values_list("external_id", "branch__name", "make", "installed_on")),
        )

    rng = random.Random(seed)
    gis = Gis(rng, has_ids=seed % 3 > 0)
    for _ in range(6):
        change_at_random(rng, gis_steps(gis)[6:], 25)
        run = register.store("Merged", **gis.export())
        assert run.changes.conflicts == []
    files = gis.export()
    files["elements"] = replace(files["elements"], branches=files["elements"].branches[::-1])
    register.store("Fresh", **files)
    assert contents(Network.objects.named("Merged")) == contents(Network.objects.named("Fresh"))
