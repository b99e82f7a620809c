"""The dry run's list of changes at every door, and the job that imports from a folder."""

import csv
import io
import os
import shutil

import pytest
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from feeders.models import Device, ImportFolder, Load, Network
from feeders.services import import_folders
from feeders.services.operations import switch
from foundation import changes
from foundation.models import Import, Job, Schedule
from foundation.services import clock, worker

LOADS = "name,bus,customers,kw\n" + "".join(f"L{n},3,10,30\n" for n in range(10))
TABLES = {
    "sources": "name,bus,kv\nSP,1,11\n",
    "branches": "name,from_bus,to_bus,length_km\nM1,1,2,2\nM2,2,3,0.5\n",
    "devices": "name,branch,kind\nCB,M1,breaker\nFU,M2,fuse\n",
    "loads": LOADS,
}
LATER = {
    "loads": LOADS.replace("L0,3,10,30", "L0,3,12,35").replace("L9,", "New,"),
    "branches": TABLES["branches"].replace("0.5", "0.75"),
}
CONFLICT = "Average load (kW): 40 here, 35 in the files. Staff's value stays."
CHANGES = {
    ("changed", "M2", "Length (km): was 0.5, now 0.75."),
    ("changed", "L0", "Customers: was 10, now 12."),
    ("added", "New", ""),
    ("removed", "L9", ""),
}


@pytest.fixture
def export(tmp_path, settings, monkeypatch):
    settings.MEDIA_ROOT = tmp_path / "media"
    monkeypatch.setattr(import_folders, "QUIET_SECONDS", 0)

    def write(**changed):
        (tmp_path / "export").mkdir(exist_ok=True)
        for name, text in (TABLES | changed).items():
            (tmp_path / "export" / f"{name}.csv").write_text(text)
        return tmp_path / "export"

    return write


@pytest.fixture
def north(command, export):
    command("import_network", export(), "--name", "North")
    Load.objects.filter(name="L0").update(kw=40)
    return Network.objects.get()


@pytest.fixture
def tick(north, command, export):
    """Lets the schedule come due. Gives its job."""
    command("watch_folder", export(), "--network", "north")

    def run():
        Schedule.objects.exclude(kind__contains="folder").delete()
        Job.objects.all().delete()
        Schedule.objects.update(next_due_at=Import.objects.last().started_at)
        clock.tick()
        assert worker.run_next(Job.Queue.PLANNING)
        return Job.objects.get(schedule__isnull=False)

    return run


def uploads(**changed):
    return [SimpleUploadedFile(f"{name}.csv", text.encode()) for name, text in (TABLES | changed).items()]


def check_lists(result):
    assert {(each["action"], each["name"], each["text"]) for each in result["changes"]} == CHANGES
    [conflict] = result["conflicts"]
    keys = ("table", "name", "field", "stored", "in_file", "text")
    assert [conflict[key] for key in keys] == ["loads", "L0", "kw", 40, 35, CONFLICT]


def test_the_command_names_each_change_and_settles_conflicts(north, command, export):
    arguments = ("import_network", export(**LATER), "--name", "north")
    check_lists(command(*arguments, "--dry-run", "--json"))
    text = command(*arguments, "--dry-run")
    assert all(words in text for words in (CONFLICT, "was 0.5, now 0.75", "1 added", "L9"))
    assert Load.objects.filter(name="L9").exists()
    with pytest.raises(CommandError, match="staff, file or overwrite, not 'gis'"):
        command(*arguments, "--prefer", "gis")
    command(*arguments, "--prefer", "file")
    assert Load.objects.get(name="L0").kw == 35


def test_the_api_names_each_change(north, api, run_jobs):
    form = {"importer": "network", "name": "North", "dry_run": True, "files": uploads(**LATER)}
    url = api.post("/api/v1/imports/", form, format="multipart")["Location"]
    run_jobs()
    check_lists(api.get(url).json())


def test_the_page_names_each_change_and_downloads_them(north, admin_client, run_jobs):
    form = {"parameter_name": "North", "upload": uploads(**LATER)}
    url = admin_client.post("/admin/foundation/import/add/network/", form)["Location"]
    admin_client.post(url, {"parameter_name": "North", "check": ""})
    run_jobs()
    page = admin_client.get(url).text
    assert all(words in page for words in ("Conflicts: 1", "40 here, 35", "Changes: 4", "L9"))
    sheet = admin_client.get(url.replace("change/", "changes.csv")).getvalue().decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(sheet)))
    assert (len(rows), rows[0]["Stored"], rows[0]["Details"]) == (5, "40", CONFLICT)


def test_a_name_is_withheld_from_those_without_its_permission():
    listed = changes.Changes()
    listed.add(changes.Change("removed", "customers", "customer", "A-1", seen_with="personal"))
    listed.add(changes.Change("removed", "loads", "load", "L1"))
    for allowed, names in ((True, ["A-1", "L1"]), (False, ["(withheld)", "L1"])):
        assert [
            each["name"] for each in changes.as_seen(listed.as_json(), lambda _, yes=allowed: yes)[1]
        ] == names


def test_the_job_imports_what_has_changed_and_says_so(tick, export, admin_client, settings):
    assert tick().result == {"North": "Imported. Nothing has changed."}
    imports_so_far = Import.objects.count()
    assert (tick().result, Import.objects.count()) == ({}, imports_so_far)
    export(**LATER)
    said = "1 added, 2 changed, 1 removed; 1 conflict."
    assert tick().result == {"North": f"Conflicts. {said}"}
    assert Load.objects.values_list("customers", "kw").get(name="L0") == (12, 40)
    assert said in admin_client.get("/admin/").text
    assert said in admin_client.get("/admin/feeders/importfolder/").text
    page = admin_client.get(f"/admin/foundation/import/{Import.objects.first().pk}/change/").text
    assert "by a scheduled job" in page
    assert list((settings.MEDIA_ROOT / "imports").iterdir()) == []


def test_half_an_export_waits_for_an_administrator(tick, export, client, run_jobs):
    export(loads=LOADS[: LOADS.index("L5")])
    assert tick().result == {"North": "Waits for staff. It would remove 5 loads, which is more than 10%."}
    older = Import.objects.first()
    export(loads=LOADS[: LOADS.index("L4")])
    tick()
    assert Load.objects.count() == 10
    client.force_login(user := User.objects.create_user("chief", is_staff=True))
    user.groups.add(Group.objects.get(name__startswith="Administrator"))
    for record, loads in ((older, 10), (Import.objects.first(), 4)):
        client.post(f"/admin/foundation/import/{record.pk}/change/", {"confirm": "all"})
        run_jobs()
        assert Load.objects.count() == loads
    assert import_folders.outcome_of(ImportFolder.objects.get()) == ("Imported", "6 removed.")


def test_the_job_removes_nothing_that_the_control_room_is_using(tick, north, export):
    switch(north, opened=["FU"])
    export(devices="name,branch,kind\nCB,M1,breaker\n")
    assert "that the control room is working with" in tick().result["North"]
    assert Device.objects.count() == 2


def test_a_failure_is_told_once_and_ends_when_it_is_mended(tick, export):
    folder = export(loads=LOADS + "X,99,1,1\n")
    assert "North: The files were refused" in tick().error
    assert Import.objects.first().rejected[0]["reason"] == "load X is at unknown bus 99"
    assert tick().status == Job.Status.SUCCEEDED
    shutil.rmtree(folder)
    assert "No such file" in tick().error
    assert tick().status == Job.Status.SUCCEEDED
    export()
    assert tick().result == {"North": "Imported. Nothing has changed."}


def test_files_that_are_still_being_written_are_left_for_next_time(tick, export, monkeypatch):
    monkeypatch.setattr(import_folders.time, "sleep", lambda _: export(loads=LOADS + "X,3,1,1\n"))
    assert (tick().result, Load.objects.count()) == ({}, 10)


def test_the_newest_export_is_read_as_the_network_was(command, export, tmp_path, api, run_jobs):
    german = LOADS.replace("customers", "Kunden")
    command("import_network", export(loads=german), "--name", "North", "--map", "loads.customers=Kunden")
    (drop := tmp_path / "drop").mkdir()
    for day, name, count in ((2, "a", "17"), (1, "b", "15")):
        packed = shutil.make_archive(drop / name, "zip", export(loads=german.replace(",10,", f",{count},")))
        os.utime(packed, (day * 86400, day * 86400))
    (drop / "export.log").write_text("done")
    settings = {"network": "north", "path": str(drop), "pattern": "*.ZIP"}
    assert "full path" in api.post("/api/v1/import-folders/", settings | {"path": "drop"}).text
    url = f"/api/v1/import-folders/{api.post('/api/v1/import-folders/', settings).json()['id']}/"
    assert api.post(f"{url}import/").status_code == 202
    run_jobs()
    assert (api.get(url).json()["result"], Load.objects.first().customers) == ("10 changed.", 17)
    assert command("watch_folder", "--network", "north", "--stop", "--json") == {"folders": []}


def test_an_import_that_cuts_loads_off_waits(tick, export, admin_client):
    export(devices="name,branch,kind,normally_open\nCB,M1,breaker,no\nFU,M2,fuse,yes\n")
    reason = "It would leave 10 more loads with no supply."
    assert tick().result == {"North": f"Waits for staff. {reason}"}
    page = admin_client.get(f"/admin/foundation/import/{Import.objects.first().pk}/change/").text
    assert reason in page
    assert "Confirm the import" in page
