"""Importing the register. An empty cell leaves what is stored."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from django.utils import timezone

from assetmgmt.formats import columns
from assetmgmt.models import Asset, AssetClass
from assetmgmt.services import register, scoring
from feeders.models import Branch, Device, Ied, Network
from feeders.services.merging.lists import ListMerge
from feeders.services.network_import import PREFER, network_names, side_named
from foundation.errors import InputError, Origin
from foundation.intake import Field, Row, read
from foundation.services import imports
from foundation.services.imports import Counts, Importer, Intake, Parameter
from foundation.services.upserts import Upsert

PLAIN = (
    "status",
    "make",
    "model",
    "serial",
    "rating_kva",
    "length_km",
    "purchase_cost",
    "replacement_cost",
    "latitude",
    "longitude",
)
DATES = ("manufactured_on", "installed_on", "retired_on")
COLUMNS = (*PLAIN, *DATES, "asset_class_id", "branch_id", "device_id", "ied_id", "custom")
TOGETHER = (("status", "retired_on"), ("branch_id", "device_id"), ("latitude", "longitude"))
MERGED = COLUMNS[:-1]  # custom fields are as the last file gave them
NEW = dict.fromkeys(COLUMNS) | {"make": "", "model": "", "serial": "", "custom": {}}


def class_names() -> list[str]:
    return list(AssetClass.objects.values_list("name", flat=True))


def asset_ids() -> dict[str, int]:
    return {name.lower(): pk for name, pk in Asset.objects.values_list("name", "pk").iterator()}


def _read_custom(intake: Intake, *, custom: str | None, **others: Any) -> dict[str, str]:
    """Reads the named columns too. Returns their headers by field."""
    headers = {
        f"custom {at}": name.strip() for at, name in enumerate((custom or "").split(","), 1) if name.strip()
    }
    if headers:
        options = replace(intake.options, mapping={**intake.options.mapping, **headers})
        intake.reader = read(intake.paths, [*columns.ASSETS, *map(Field, headers)], options)
    return headers


class _Places:
    def __init__(self, network: str | None) -> None:
        self._network = Network.objects.named(network) if network else None
        self._ids = {
            noun: {
                name.lower(): pk
                for name, pk in model.objects.filter(network=self._network).values_list("name", "pk")
            }
            for noun, model in (("branch", Branch), ("device", Device), ("ied", Ied))
        }
        self._branch_of = dict(Device.objects.filter(network=self._network).values_list("pk", "branch_id"))

    def of(self, row: Row) -> dict[str, int | None]:
        found: dict[str, Any] = {f"{noun}_id": self._id(noun, row[noun]) for noun in self._ids if row[noun]}
        if "device_id" in found:
            branch_id = self._branch_of[found["device_id"]]
            if found.setdefault("branch_id", branch_id) != branch_id:
                raise InputError(f"device {row['device']} is not on branch {row['branch']}")
        return found

    def _id(self, noun: str, name: str) -> int:
        if self._network is None:
            raise InputError(f"it names {noun} {name}, so say which network with --network")
        known = self._ids[noun]
        if (pk := known.get(name.lower()) or known.get(name.lower().partition(".")[2])) is None:
            raise InputError(f"network {self._network} has no {noun} {name}")
        return pk


def _store(
    intake: Intake, *, network: str | None, asset_class: str | None, custom: str | None, prefer: str | None
) -> Counts:
    class_named = cache(AssetClass.objects.all().named)
    usual_class = class_named(asset_class).pk if asset_class else None
    places, assets = _Places(network), Upsert(intake, Asset, {}, "name", COLUMNS)
    merge = ListMerge(Asset, None, MERGED, side_named(prefer))
    replaced = {
        name.lower()
        for name in Asset.objects.filter(replaced_by__isnull=False).values_list("name", flat=True)
    }
    changed, successions = [], []
    left: list[Any] = []
    for row in intake.rows():
        stored = assets.stored(row["name"]) or NEW
        try:
            class_id = (
                class_named(row["class"]).pk if row["class"] else stored["asset_class_id"] or usual_class
            )
            values = (
                stored | _given(row, stored, intake.prepared) | places.of(row) | {"asset_class_id": class_id}
            )
            if row["name"].lower() in replaced and values["status"] not in Asset.GONE:
                intake.warn(f"{row['name']} has been replaced here, so it stays retired")
                values |= {name: stored[name] for name in ("status", "retired_on")}
            if values["branch_id"] != stored["branch_id"] and not row["device"]:
                values["device_id"] = None
            stated = {name: values[name] for name in _stated(row)}
            if (taken := merge.merged(row["name"], {} if stored is NEW else stored, stated)) is None:
                continue
            values |= _kept(stored, stated.keys() - taken.keys())
            _check(values)
        except InputError as error:
            intake.reject(f"{row['name']}: {error}", row.origin)
            merge.forget(row["name"])
            continue
        if assets.put(row["name"], values, row.origin):
            changed.append(row["name"].lower())
            left.append(stored["branch_id"])
        if row["replaces"]:
            successions.append((row["name"], row["replaces"], row.origin))
    counts, ids = assets.finish(), asset_ids()
    for succession in successions:
        _link(intake, *succession)
    scoring.after_import(intake, [ids[name] for name in changed], left)
    return merge.finish(intake, counts)


def _stated(row: Row) -> list[str]:
    """Return the columns of which the row says something."""
    cells = {name: row[name] for name in (*PLAIN, *DATES)}
    cells |= {f"{noun}_id": row[noun] for noun in ("branch", "device", "ied")} | {
        "asset_class_id": row["class"]
    }
    years = [f"{event}_on" for event in ("manufactured", "installed") if row[f"{event}_year"]]
    return [name for name, cell in cells.items() if name in years or cell not in (None, "")]


def _kept(stored: dict[str, Any], names: set[str]) -> dict[str, Any]:
    """Return staff's values of these columns, and of those that go with them."""
    together = (each for each in TOGETHER if names.intersection(each))
    return {name: stored[name] for name in names.union(*together)}


def _given(row: Row, stored: dict[str, Any], custom: dict[str, str]) -> dict[str, Any]:
    given = {name: row[name] for name in (*PLAIN, *DATES) if row[name] is not None}
    for event in ("manufactured", "installed"):
        year, known = row[f"{event}_year"], stored[f"{event}_on"]
        if year and not (known and known.year == year):
            today = timezone.localdate()
            given.setdefault(
                f"{event}_on", min(date(year, 7, 1), today) if year == today.year else date(year, 7, 1)
            )
    if row["status"] is None:
        is_newly_retired = row["retired_on"] and stored["status"] not in Asset.GONE
        given["status"] = (
            Asset.Status.RETIRED if is_newly_retired else stored["status"] or Asset.Status.IN_SERVICE
        )
    elif row["status"] not in Asset.GONE:
        given["retired_on"] = row["retired_on"]
    given["custom"] = stored["custom"] | {header: row[name] for name, header in custom.items() if row[name]}
    return given


def _check(values: dict[str, Any]) -> None:
    status, installed_on, retired_on = values["status"], values["installed_on"], values["retired_on"]
    if values["asset_class_id"] is None:
        raise InputError("it has no class; give a column of classes, or --asset-class")
    if (status in Asset.GONE) != bool(retired_on):
        raise InputError(
            f"it is {status.replace('_', ' ')}, yet has {'a' if retired_on else 'no'} date of retirement"
        )
    if installed_on and retired_on and retired_on < installed_on:
        raise InputError(f"it was retired on {retired_on}, before it was installed on {installed_on}")
    if status != Asset.Status.SPARE and (last := retired_on or installed_on) and last > timezone.localdate():
        raise InputError(f"{last} is in the future")


def _link(intake: Intake, name: str, former_name: str, origin: Origin) -> None:
    try:
        asset, former = Asset.objects.named(name), Asset.objects.named(former_name)
        if asset.replaces_id == former.pk:
            return
        if former.status not in Asset.GONE or former in register.lineage(asset):
            raise InputError(f"{name} cannot replace {former_name}, which was not retired before it")
        if other := Asset.objects.filter(replaces=former).first():
            raise InputError(f"{former_name} was replaced by {other}, not {name}")
    except InputError as error:
        intake.reject(str(error), origin)
    else:
        Asset.objects.filter(pk=asset.pk).update(replaces=former)


ASSETS = imports.register(
    Importer(
        name="assets",
        title="Assets",
        description="Transformers, breakers, poles, lines and cables. Assets are known by name.",
        permission=("assetmgmt.add_asset", "assetmgmt.change_asset"),
        fields=columns.ASSETS,
        parameters=(
            Parameter("network", "the network of their branches and devices", choices=network_names),
            Parameter("asset_class", "the class of new assets whose row gives none", choices=class_names),
            Parameter("custom", "headers to keep as custom fields, with commas between"),
            PREFER,
        ),
        prepare=_read_custom,
        store=_store,
    )
)
