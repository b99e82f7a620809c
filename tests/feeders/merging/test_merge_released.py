"""The first re-import of a network that was stored with digests and no base."""

import hashlib
import json

import pytest
from auditlog.models import LogEntry

from feeders.models import Branch, Bus, Device, ImportBase, Load
from feeders.services import register
from feeders.services.merging import released
from feeders.services.records import TABLES
from tests.feeders.merging.cases import changed, conflicts, counts, edit, store
from tests.town import ELEMENTS

# The town's fuse F1, as the release wrote it before taking its digest.
F1 = (
    '{"name": "F1", "branch": "f1", "end": "from", "kind": "fuse", "control": "manual", '
    '"normally_open": false, "switch_minutes": null, "success_probability": null}'
)


@pytest.fixture
def old_town(db):
    network = register.store("Town", ELEMENTS).network
    ImportBase.objects.all().delete()
    for table in TABLES:
        for each in getattr(ELEMENTS, table.name):
            values = {column: getattr(each, column) for column in released.DIGESTED[table.name].split()}
            table.model.objects.filter(name=each.name).update(import_digest=released.digest(values))
    return network


def test_the_digest_is_the_releases():
    assert released.digest(json.loads(F1)) == hashlib.blake2b(F1.encode(), digest_size=16).hexdigest()
    assert released.DIGESTED["devices"].split() == list(json.loads(F1))


@pytest.mark.parametrize("is_logged", [True, False])
def test_edits_are_told_from_the_files_changes(old_town, is_logged):
    edit(Device, "F1", name="Elm St")
    edit(Bus, "a", name="Square")
    edit(Load, "la", customers=120, kvar=9, sector="hospital")
    edit(Branch, "l2", failure_rate=0.4)
    Load.objects.create(network=old_town, name="pump", bus=Bus.objects.get(name="e"))
    if not is_logged:
        LogEntry.objects.all().delete()
    files = changed(la={"kw": 350.0}, l2={"length_km": 2.5}, F2=None, lb={"phases": "A"})
    assert (counts(run := store(files)), conflicts(run)) == ((0, 3, 1), [])
    assert Load.objects.values_list("kw", "customers", "kvar", "bus__name").get(name="la") == (
        350,
        120,
        9,
        "Square",
    )
    assert Branch.objects.values_list("length_km", "failure_rate").get(name="l2") == (2.5, 0.4)
    assert (Device.objects.filter(name="Elm St").count(), Load.objects.count()) == (1, 8)
    assert counts(store(files)) == (0, 0, 0)


def test_the_change_log_shows_conflicts_and_deletions(old_town):
    edit(Load, "la", kw=1)
    edit(Device, "F1", name="Elm St")
    Device.objects.get(name="S").delete()
    run = store(changed(la={"kw": 2.0}, F1={"control": "remote"}))
    assert (counts(run), conflicts(run)) == ((0, 1, 0), [("kept", "la", "kw")])
    assert Device.objects.get(name="Elm St").control == "remote"


def test_a_network_that_was_built_by_hand_takes_the_files_beside_its_own(town):
    ImportBase.objects.all().delete()
    for table in TABLES:
        table.model.objects.update(import_digest="")
    assert counts(store(changed(F1=None, F2={"control": "remote"}))) == (0, 1, 0)
