"""Imports from the admin and the API: the files are kept, and jobs check and import them."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from foundation.errors import Conflict, InputError, Origin
from foundation.exports import Sheet
from foundation.intake import limits
from foundation.intake.grids import as_text
from foundation.intake.tables import open_table
from foundation.models import Import
from foundation.services import imports, jobs, mappings
from foundation.services.imports import IMPORTERS, Importer

KEPT_FOR = timedelta(days=7)
_NO_RESULT: dict[str, Any] = {
    **dict.fromkeys(["created", "updated", "unchanged", "rejected_count"], 0),
    **{"rejected": [], "warnings": [], "details": {}, "changes": [], "error": ""},
}
# On SQLite an import's transaction keeps the job's row from being updated, but the job runs in this process.
_progress_here: dict[int, tuple[float, str]] = {}


def permitted(user: Any) -> list[Importer]:
    return sorted(
        (each for each in IMPORTERS.values() if each.allows(user)), key=lambda each: each.title.lower()
    )


def visible_to(user: Any) -> QuerySet[Import]:
    everything = Import.objects.select_related("job", "user")
    if not user.has_perm("foundation.view_import"):
        return everything.filter(user=user)
    hidden = [
        name for name, each in IMPORTERS.items() if each.seen_with and not user.has_perm(each.seen_with)
    ]
    return everything.filter(Q(user=user) | ~Q(importer__in=hidden))


def may_continue(user: Any, record: Import) -> bool:
    """The files may hold personal data, so only whoever uploaded them previews, imports or downloads them."""
    is_theirs = record.user_id == user.pk or user.is_superuser
    is_theirs = is_theirs or (record.is_scheduled and user.has_perm("foundation.view_import"))
    return is_theirs and record.importer in IMPORTERS and IMPORTERS[record.importer].allows(user)


def receive(
    importer: Importer,
    files: Sequence[UploadedFile],
    parameters: Mapping[str, Any],
    options: dict[str, Any],
    user: Any,
) -> Import:
    names = [Path(file.name or "").name for file in files]
    for name, file in zip(names, files, strict=True):
        limits.check_size(file.size or 0, limits.FILE_BYTES, name)
        if names.count(name) > 1:
            raise InputError("two files have this name", Origin(name))
    mappings.read_options(options)
    record = Import(
        importer=importer.name, files=names, parameters=dict(parameters), options=options, user=user
    )
    _remove_old_files(record.folder.parent)
    try:
        record.folder.mkdir(parents=True)
        for path, file in zip(record.paths, files, strict=True):
            with path.open("wb") as kept:
                kept.writelines(file.chunks())
    except OSError as error:
        shutil.rmtree(record.folder, ignore_errors=True)
        raise InputError(f"the upload cannot be kept: {error.strerror}") from error
    record.save()
    return record


@transaction.atomic
def revise(record: Import, parameters: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    """Change how the files are read. An earlier dry run then no longer counts."""
    _lock_idle(record)
    _update(record, **_NO_RESULT, status=Import.Status.UPLOADED, parameters=parameters, options=options)


@transaction.atomic
def start(record: Import, *, dry_run: bool, skip_invalid: bool) -> None:
    _lock_idle(record)
    status = Import.Status.CHECKING if dry_run else Import.Status.IMPORTING
    job = jobs.enqueue("import", import_id=record.pk)
    _update(record, **_NO_RESULT, status=status, skip_invalid=skip_invalid, job=job)


@jobs.handles("import")
def _work(progress: jobs.Progress, import_id: int) -> dict[str, Any]:
    record = Import.objects.get(pk=import_id)
    if record.status in (Import.Status.CHECKING, Import.Status.IMPORTING):  # else an earlier attempt finished
        try:
            _run(record, progress)
        except InputError as error:
            rejected = imports.as_json(error.problems) if isinstance(error, imports.RowsRejected) else []
            reason = "Some rows were rejected." if rejected else str(error)
            _update(
                record,
                status=Import.Status.REFUSED,
                error=reason,
                rejected=rejected,
                rejected_count=len(rejected),
            )
            # All staff see a job's error, and a reason may quote personal data.
            raise InputError(f"import {import_id} was refused; its page says why") from error
        finally:
            _progress_here.pop(import_id, None)
    return {"import": import_id, "status": record.status}


def _run(record: Import, progress: jobs.Progress) -> None:
    def report(fraction: float, message: str = "") -> None:
        _progress_here[record.pk] = fraction, message
        progress(fraction, message)

    if record.importer not in IMPORTERS:
        raise InputError(f"this version cannot import {record.importer}")
    dry_run = record.status == Import.Status.CHECKING
    imports.run(
        IMPORTERS[record.importer],
        record.paths,
        record.parameters,
        mappings.read_options(record.options, report),
        dry_run=dry_run,
        skip_invalid=record.skip_invalid,
        record=record,
    )
    if dry_run:
        _update(record, status=Import.Status.CHECKED, **{name: getattr(record, name) for name in _NO_RESULT})


def progress_of(record: Import) -> tuple[float, str]:
    stored = (record.job.progress, record.job.message) if record.job else (0.0, "")
    return _progress_here.get(record.pk, stored)


def template(importer: Importer) -> list[Sheet]:
    tables = importer.sheets or {importer.name: importer.fields}
    return [Sheet(name, [each.name for each in fields], []) for name, fields in tables.items() if fields]


def rejected_rows(record: Import) -> Sheet:
    """Each reason beside the row as it was written, so that the download can be mended and imported."""
    cells: dict[tuple[str, int], dict[str, Any]] = {}
    with suppress(InputError):  # the files may be gone
        cells.update(_rows_as_written(record))
    headers = list(dict.fromkeys(header for row in cells.values() for header in row))
    rows = (
        [
            each["file"],
            each["row"],
            each["reason"],
            *map(cells.get((each["file"], each["row"]), {}).get, headers),
        ]
        for each in record.rejected
    )
    return Sheet("Rejected rows", ["Rejected from", "Rejected row", "Rejected because", *headers], rows)


def _rows_as_written(record: Import) -> Iterator[tuple[tuple[str, int], dict[str, Any]]]:
    fields = IMPORTERS[record.importer].fields
    wanted = {(each["file"], each["row"]) for each in record.rejected}
    for path in record.paths if fields else ():
        table = open_table(path, fields, mappings.read_options(record.options))
        for number, cells in (line for batch in table.batches() for line in batch):
            if (table.grid.name, number) in wanted:
                named = zip(table.match.headers, cells, strict=False)
                row = {
                    name: cell if isinstance(cell, int | float) else as_text(cell)
                    for name, cell in named
                    if name
                }
                yield (table.grid.name, number), row


def _lock_idle(record: Import) -> None:
    # A running import has not touched its own row yet, so this does not wait for it.
    record.refresh_from_db(from_queryset=Import.objects.select_for_update())
    if record.is_running or record.status == Import.Status.IMPORTED:
        raise Conflict(f"this upload is already {record.status}")
    if not record.folder.is_dir():
        raise Conflict(f"uploaded files are kept for {KEPT_FOR.days} days; upload these again")


def _update(record: Import, **values: Any) -> None:
    for name, value in values.items():
        setattr(record, name, value)
    record.save(update_fields=list(values))


def _remove_old_files(parent: Path) -> None:
    oldest = (timezone.now() - KEPT_FOR).timestamp()
    for folder in parent.glob("*/"):
        with suppress(OSError):
            if folder.stat().st_mtime < oldest:
                shutil.rmtree(folder)
