"""Declare an import once, and it has a command, admin pages and an API route.

    def store(intake: Intake, *, network: str) -> Counts:
        counts = Counts()
        for rows in intake.batches(5000):  # or intake.rows(); unreadable rows are already set aside
            for row in rows:
                if row["load"] not in known:
                    intake.reject(f"there is no load {row['load']!r}", row.origin)
            ...  # write, and add to counts.created, .updated and .unchanged
        return counts

    CUSTOMERS = imports.register(
        Importer(name="customers", title="Customers", permission="feeders.add_customer", store=store,
                 fields=FIELDS, parameters=[Parameter("network", required=True, choices=network_names)])
    )

Import that module from the app's `tasks.py`. The command is then

    class Command(ImportCommand):  # foundation.management.importing
        importer = CUSTOMERS

`store` simply writes. It runs in one transaction, which is rolled back for a dry run, for an InputError,
and for any rejected row unless invalid rows are to be skipped. The change log gets one entry for it all.
From code or a test: `imports.run(CUSTOMERS, [path], {"network": "north"})`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from auditlog.context import disable_auditlog
from auditlog.models import LogEntry
from django.db import DataError, IntegrityError, transaction
from django.utils import timezone

from foundation.changes import Changes
from foundation.errors import NOWHERE, InputError, Origin, Problem
from foundation.intake import Field, Reader, ReadOptions, Row, read
from foundation.models import Import

MOST_REJECTED = 1000  # an import that is bound to be refused stops here
MOST_SKIPPED = 100_000
MOST_WARNINGS = 200


@dataclass(frozen=True)
class Parameter:
    """What an importer needs besides files: `--NAME` on the command line, a form field elsewhere."""

    name: str
    help: str = ""
    required: bool = False
    type: "type[str | int | float | bool]" = str
    default: Any = None
    choices: Callable[[], Sequence[str]] | None = None  # what the admin offers; `store` still checks it
    is_asked_later: bool = False  # the admin asks for it beside the dry run, and not with the upload


@dataclass
class Counts:
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    details: dict[str, Any] = field(default_factory=dict)  # further keys of the result, as JSON
    changes: Changes | None = None  # from an importer that names each


@dataclass(frozen=True, kw_only=True)
class Importer:
    name: str
    title: str
    permission: str | Sequence[str]
    store: Callable[..., Counts]  # store(intake, **parameters)
    description: str = ""
    seen_with: str = ""  # a further permission, to see other people's imports: their reasons quote the rows
    fields: Sequence[Field] = ()  # with none, the files are not one table: it opens `intake.paths` itself
    parameters: Sequence[Parameter] = ()
    # prepare(intake, **parameters) does slow work before the transaction; its result is `intake.prepared`.
    prepare: Callable[..., Any] | None = None
    sheets: Mapping[str, Sequence[Field]] = field(default_factory=dict)  # the template, if not `fields`

    def allows(self, user: Any) -> bool:
        return user.has_perms([self.permission] if isinstance(self.permission, str) else self.permission)


class RowsRejected(InputError):
    """The import was refused whole, because of these rows."""


class Intake:
    """One run of an importer: its files, and what has been rejected so far."""

    def __init__(
        self, importer: Importer, paths: Sequence[Path], options: ReadOptions, skip_invalid: bool
    ) -> None:
        self.paths = paths
        self.options = options
        self.skip_invalid = skip_invalid
        self.prepared: Any = None
        self.rejected: list[Problem] = []
        self.warnings: list[str] = []
        self._fields = importer.fields

    @cached_property
    def reader(self) -> Reader:
        """`reader.given` names the fields that have a column."""
        return read(self.paths, self._fields, self.options)

    def rows(self) -> Iterator[Row]:
        for row in self.reader:
            if isinstance(row, Row):
                yield row
            else:
                self.reject(row.reason, row.origin)

    def batches(self, size: int = 5000) -> Iterator[list[Row]]:
        rows = self.rows()
        while batch := list(islice(rows, size)):
            yield batch

    def reject(self, reason: str, origin: Origin = NOWHERE) -> None:
        self.rejected.append(Problem(reason, origin))
        if len(self.rejected) >= (MOST_SKIPPED if self.skip_invalid else MOST_REJECTED):
            stop = Problem(f"reading stopped after {len(self.rejected):,} rejected rows")
            raise RowsRejected([*_in_order(self.rejected), stop])

    def warn(self, text: str) -> None:
        if len(self.warnings) >= MOST_WARNINGS:
            text = "further warnings are not shown"
        if text not in self.warnings:
            self.warnings.append(text)

    def progress(self, fraction: float, message: str = "") -> None:
        """Reading rows reports by itself."""
        if self.options.progress:
            self.options.progress(fraction, message)


IMPORTERS: dict[str, Importer] = {}


def register(importer: Importer) -> Importer:
    IMPORTERS[importer.name] = importer
    return importer


def run(
    importer: Importer,
    paths: Sequence[Path | str],
    parameters: Mapping[str, Any] | None = None,
    options: ReadOptions | None = None,
    *,
    dry_run: bool = False,
    skip_invalid: bool = False,
    record: Import | None = None,
) -> Import:
    """Returns the import's record with its counts. It is saved with the rows, so not on a dry run."""
    arguments = {each.name: each.default for each in importer.parameters} | dict(parameters or {})
    options = options or ReadOptions(time_zone=timezone.get_default_timezone())
    intake = Intake(importer, [Path(path) for path in paths], options, skip_invalid)
    record = record or Import(importer=importer.name)
    record.files, record.parameters = [path.absolute().name for path in intake.paths], arguments
    if importer.fields:
        intake.reader  # noqa: B018 - opened first, since on SQLite the transaction holds up every other writer
    if importer.prepare:
        intake.prepared = importer.prepare(intake, **arguments)
    with transaction.atomic():
        try:
            with disable_auditlog():
                counts = importer.store(intake, **arguments)
        except (DataError, IntegrityError) as error:
            raise InputError(f"the database refused the rows, so nothing was imported: {error}") from error
        if intake.rejected and not skip_invalid:
            raise RowsRejected(_in_order(intake.rejected))
        record.created, record.updated, record.unchanged = counts.created, counts.updated, counts.unchanged
        record.details, record.changes = counts.details, counts.changes.as_json() if counts.changes else []
        record.warnings = [*(intake.reader.warnings if importer.fields else []), *intake.warnings]
        rejected = _in_order(intake.rejected)
        record.rejected, record.rejected_count = as_json(rejected[:MOST_SKIPPED]), len(rejected)
        if dry_run:
            transaction.set_rollback(True)
        else:
            record.status, record.skip_invalid = Import.Status.IMPORTED, skip_invalid
            record.save()
            _log(record)
    return record


def as_json(problems: Sequence[Problem]) -> list[dict[str, Any]]:
    return [{"row": each.origin.row, "reason": each.reason, "file": each.origin.file} for each in problems]


def _in_order(problems: Sequence[Problem]) -> list[Problem]:
    return sorted(problems, key=lambda problem: (problem.origin.file, problem.origin.row or 0))


def _log(record: Import) -> None:
    names = ("files", "parameters", "created", "updated", "unchanged", "rejected_count")
    changes = {name: ["None", str(getattr(record, name))] for name in names}
    LogEntry.objects.log_create(record, action=LogEntry.Action.CREATE, changes=changes, actor=record.user)
