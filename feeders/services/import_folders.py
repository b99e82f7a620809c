"""Importing networks again from their watched folders, and saying what came of it."""

import hashlib
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from feeders.engine.findings import counted
from feeders.models import ImportFolder
from feeders.services.network_import import NETWORK
from feeders.services.network_storing import unsupplied_loads
from foundation.errors import InputError, Problem
from foundation.intake import limits
from foundation.models import Import
from foundation.services import imports, mappings
from foundation.services.jobs import Progress

QUIET_SECONDS = 30.0  # for which the files must stay as they are, since an export takes time to write
FEW = 3  # so many records may always be removed, or loads cut off
MOST_FILES = 20_000


class Outcome(NamedTuple):
    state: str
    text: str

    @property
    def needs_attention(self) -> bool:
        return self.state in ("Failed", "Waits for staff", "Conflicts")


class _File(NamedTuple):
    name: str  # within the folder
    size: int
    changed_at: float


def with_outcomes() -> QuerySet[ImportFolder]:
    folders = ImportFolder.objects.select_related("network", "last_import__job")
    return folders.defer("last_import__changes", "last_import__rejected")


def outcome_of(folder: ImportFolder) -> Outcome:
    """All who may see the folder read this, so it quotes nothing from the files."""
    record = folder.last_import
    if folder.problem:
        return Outcome("Failed", folder.problem)
    if record is None or record.status == Import.Status.UPLOADED:
        return Outcome("Not read yet", "")
    if record.is_running:
        return Outcome("Importing", "")
    if record.status == Import.Status.CHECKED:
        return Outcome("Waits for staff", record.error or "It has had its dry run.")
    if record.status != Import.Status.IMPORTED:
        return Outcome(
            "Failed", "The files were refused, and nothing has changed. The import's page says why."
        )
    counts = {"added": record.created, "changed": record.updated, "removed": record.details["removed"]}
    done = [f"{count:,} {action}" for action, count in counts.items() if count]
    conflicts = record.details.get("conflicts_found", 0)
    text = ", ".join(done) or "Nothing has changed"
    if conflicts:
        return Outcome("Conflicts", f"{text}; {counted(conflicts, 'conflict')}.")
    return Outcome("Imported", f"{text}.")


def check_all(progress: Progress, folder_id: int | None = None) -> dict[str, str]:
    """Return the news by network. A new failure fails the job, once the other folders have had their turn."""
    folders = with_outcomes().filter(pk=folder_id) if folder_id else with_outcomes()
    news = {
        each.network.name: outcome_of(each)
        for each in folders
        if check(each, progress, at_once=bool(folder_id))
    }
    if failed := [Problem(f"{name}: {each.text}") for name, each in news.items() if each.state == "Failed"]:
        raise InputError(failed)
    return {name: f"{each.state}. {each.text}" for name, each in news.items()}


def check(folder: ImportFolder, progress: Progress | None = None, *, at_once: bool = False) -> bool:
    """Import the folder's files if they have changed. Return whether there is any news.

    `at_once` is for somebody who asks: the files are read even if they are the same, and without waiting.
    """
    known = folder.problem
    try:
        copied = _copy_if_changed(folder, at_once)
    except (InputError, OSError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        _note(folder, problem=f"The folder cannot be read: {reason}.")
        return folder.problem != known
    if copied is None:
        _note(folder, problem="")
        return False
    record, fingerprint = copied
    try:
        _import(folder, record, progress)
    except InputError as error:
        rejected = imports.as_json(error.problems) if isinstance(error, imports.RowsRejected) else []
        record.error = "Some rows were rejected." if rejected else str(error)
        record.status, record.rejected, record.rejected_count = Import.Status.REFUSED, rejected, len(rejected)
        record.created = record.updated = record.unchanged = 0
        record.details, record.changes = {}, []
        record.save()
    finally:
        if record.status == Import.Status.IMPORTED or record.pk is None:
            shutil.rmtree(record.folder, ignore_errors=True)
    _supersede(folder.last_import)
    _note(folder, problem="", fingerprint=fingerprint, last_import=record)
    return True


def _note(folder: ImportFolder, **values: object) -> None:
    values["checked_at"] = timezone.now()
    ImportFolder.objects.filter(pk=folder.pk).update(**values)
    for name, value in values.items():
        setattr(folder, name, value)


def _copy_if_changed(folder: ImportFolder, at_once: bool) -> tuple[Import, str] | None:
    """The import reads a copy, like an upload, so that what staff confirm is what had the dry run."""
    files = _export(folder)
    fingerprint = hashlib.blake2b(repr(files).encode(), digest_size=16).hexdigest()
    if not at_once:
        if fingerprint == folder.fingerprint:
            return None
        age = time.time() - max(each.changed_at for each in files)
        time.sleep(min(max(QUIET_SECONDS - age, 0), QUIET_SECONDS))
        if _export(folder) != files:
            return None
    source, tops = Path(folder.path), {Path(each.name).parts[0] for each in files}
    record = Import(
        importer=NETWORK.name, is_scheduled=True, files=[min(tops) if len(tops) == 1 else source.name]
    )
    target = record.folder if len(tops) == 1 else record.paths[0]
    try:
        for each in files:
            limits.check_size(each.size, limits.FILE_BYTES, each.name)
            (target / each.name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / each.name, target / each.name)
        if _export(folder) == files:
            return record, fingerprint
    except (InputError, OSError):
        shutil.rmtree(record.folder, ignore_errors=True)
        raise
    shutil.rmtree(record.folder, ignore_errors=True)
    return None


def _export(folder: ImportFolder) -> list[_File]:
    """Return the files of the newest export. An export may itself be a folder, as a geodatabase is."""
    root, exports, count = Path(folder.path), [], 0
    for entry in _entries(root):
        if fnmatchcase(entry.name.lower(), folder.pattern.lower() or "*"):
            exports.append(own := list[_File]())
            for path in _files_in(entry):
                if (count := count + 1) > MOST_FILES:
                    raise InputError(f"it holds more than {MOST_FILES:,} files")
                status = path.stat()
                own.append(_File(path.relative_to(root).as_posix(), status.st_size, status.st_mtime))
    if not any(exports):
        raise InputError(f"nothing in it is named {folder.pattern}" if folder.pattern else "it is empty")
    if folder.pattern:
        return max(filter(None, exports), key=lambda own: max((each.changed_at, each.name) for each in own))
    return [each for own in exports for each in own]


def _entries(directory: Path) -> list[Path]:
    """Hidden files and the locks of Excel and ArcGIS come and go. A link could lead anywhere."""
    paths = (path for path in directory.iterdir() if not path.is_symlink() and path.suffix != ".lock")
    return sorted(path for path in paths if not path.name.startswith((".", "~$")))


def _files_in(path: Path) -> Iterator[Path]:
    if path.is_dir():
        for entry in _entries(path):
            yield from _files_in(entry)
    elif path.is_file():
        yield path


def _import(folder: ImportFolder, record: Import, progress: Progress | None) -> None:
    """Read the files as the network's were last time. Conflicts are never settled unseen."""
    of_network = Q(details__network=folder.network.name) | Q(pk=folder.last_import_id)
    earlier = Import.objects.filter(of_network, importer=NETWORK.name, status=Import.Status.IMPORTED)
    parameters, record.options = earlier.values_list("parameters", "options").first() or ({}, {})
    parameters |= {"name": folder.network.name, "prefer": None}
    options = mappings.read_options(record.options, progress)
    imports.run(NETWORK, record.paths, parameters, options, dry_run=True, record=record)
    if reason := _why_hold(folder, record):
        record.status, record.error = Import.Status.CHECKED, reason
        record.save()
    else:
        imports.run(NETWORK, record.paths, parameters, options, record=record)


def _why_hold(folder: ImportFolder, record: Import) -> str:
    """Half an export looks like a network of which much has gone."""
    if in_use := record.details.get("removed_in_use"):
        return f"It would remove {counted(in_use, 'element')} that the control room is working with."
    unsupplied = record.details.get("loads_with_no_supply", 0)
    if unsupplied > FEW and (cut_off := unsupplied - len(unsupplied_loads(folder.network))) > FEW:
        return f"It would leave {cut_off:,} more loads with no supply."
    listed = Counter(each["table"] for each in record.changes if each["action"] == "removed")
    for table, count in listed.items():
        if count > FEW and count * 100 > folder.max_removed_percent * (count + record.details.get(table, 0)):
            return f"It would remove {count:,} {table}, which is more than {folder.max_removed_percent}%."
    if listed.total() < record.details["removed"] and folder.max_removed_percent < 100:
        return "It would remove more than can be listed."
    return ""


def _supersede(record: Import | None) -> None:
    """Older files must not be confirmed over newer ones."""
    if record is None:
        return
    waiting = Import.objects.filter(pk=record.pk, status=Import.Status.CHECKED)
    waiting.update(status=Import.Status.REFUSED, error="The folder has been read again since.")
    record.refresh_from_db(fields=["status", "job"])
    if not record.is_running:
        shutil.rmtree(record.folder, ignore_errors=True)
