"""Commands that read tables.

An import's command only names its importer (see foundation.services.imports):

    class Command(ImportCommand):
        help = "Import customers."
        importer = CUSTOMERS

A command that reads a table without storing it extends `TableCommand`, and passes
`self.read_options(options)` to `foundation.intake.read`.
"""

import time
from typing import Any, ClassVar

from django.core.management.base import CommandParser
from django.db import transaction

from foundation import changes
from foundation.errors import InputError
from foundation.intake import ReadOptions
from foundation.management.base import ProductCommand
from foundation.models import Import
from foundation.services import imports, mappings

PROGRESS_SECONDS = 2.0
SHOWN_REJECTED = 50
SHOWN_CHANGES = 50  # a dry run shows all


class TableCommand(ProductCommand):
    def add_arguments(self, parser: CommandParser) -> None:
        group = parser.add_argument_group("reading tables")
        group.add_argument("--sheet", help="the sheet of a workbook (default: the one whose headers fit)")
        group.add_argument(
            "--map",
            action="append",
            metavar="FIELD=HEADER",
            help="name a field's column, or with no header leave the field out; repeatable",
        )
        for name, yes, no in (
            ("day_first", ("--day-first", "03/04/2024 is in April"), ("--month-first", "it is in March")),
            ("decimal_comma", ("--decimal-comma", "1.500 is 1500"), ("--decimal-point", "1,500 is 1500")),
        ):
            either = group.add_mutually_exclusive_group()
            for (flag, meaning), value in ((yes, True), (no, False)):
                either.add_argument(flag, dest=name, action="store_const", const=value, help=meaning)
        group.add_argument("--encoding", help="of text that is not Unicode (default: cp1252)")
        group.add_argument("--time-zone", help="of times without an offset (default: the utility's)")

    def read_options(self, options: dict[str, Any]) -> ReadOptions:
        return mappings.read_options(mappings.combine("", None, self._given(options)), self._progress)

    def _given(self, options: dict[str, Any]) -> dict[str, Any]:
        self._reported_at = time.monotonic()
        return {**options, "mapping": mappings.parse_pairs(options["map"] or ())}

    def _progress(self, fraction: float, message: str = "") -> None:
        if time.monotonic() - self._reported_at >= PROGRESS_SECONDS:
            self._reported_at = time.monotonic()
            self.stderr.write(f"{fraction:4.0%} {message}", style_func=str)


class ImportCommand(TableCommand):
    importer: ClassVar[imports.Importer]
    files_help = "CSV, TSV, XLSX or XLS"

    def add_arguments(self, parser: CommandParser) -> None:
        if names := ", ".join(each.name for each in self.importer.fields):
            parser.epilog = f"Fields: {names}."
        parser.add_argument("files", nargs="+", metavar="FILE", help=self.files_help)
        for each in self.importer.parameters:
            kind: dict[str, Any] = {"action": "store_true"} if each.type is bool else {"type": each.type}
            flag = f"--{each.name.replace('_', '-')}"
            parser.add_argument(flag, required=each.required, default=each.default, help=each.help, **kind)
        parser.add_argument("--dry-run", action="store_true", help="report what would happen; store nothing")
        parser.add_argument("--skip-invalid", action="store_true", help="import the rows that are valid")
        parser.add_argument("--mapping", metavar="NAME", help="read the files as saved under this name")
        parser.add_argument("--save-mapping", metavar="NAME", help="save how the files were read")
        super().add_arguments(parser)

    def run(self, **options: Any) -> None:
        importer = self.importer
        reading = mappings.combine(importer.name, options["mapping"], self._given(options))
        if options["save_mapping"] is not None:
            with transaction.atomic():  # a name that cannot be saved must not come to light after the import
                mappings.save(importer.name, options["save_mapping"], reading)
                transaction.set_rollback(True)
        try:
            record = imports.run(
                importer,
                options["files"],
                {each.name: options[each.name] for each in importer.parameters},
                mappings.read_options(reading, self._progress),
                dry_run=options["dry_run"],
                skip_invalid=options["skip_invalid"],
                record=Import(importer=importer.name, options=reading),
            )
        except imports.RowsRejected as error:
            if options["json"]:
                self._show_as_json(Import(rejected=imports.as_json(error.problems)), options["dry_run"])
            advice = (
                "" if options["skip_invalid"] else " Mend these, or give --skip-invalid to leave them out."
            )
            raise InputError(f"{error}\nNothing was imported.{advice}") from error
        if options["save_mapping"]:
            mappings.save(importer.name, options["save_mapping"], reading)
        for warning in record.warnings:
            self.warn(warning)
        (self._show_as_json if options["json"] else self._show_as_text)(record, options["dry_run"])

    def _show_as_json(self, record: Import, dry_run: bool) -> None:
        result = {name: getattr(record, name) for name in ("created", "updated", "unchanged", "rejected")}
        result["conflicts"], result["changes"] = changes.as_seen(record.changes)
        self.show_json({**result, "warnings": record.warnings, "dry_run": dry_run, **record.details})

    def _show_as_text(self, record: Import, dry_run: bool) -> None:
        counts = [record.created, record.updated, record.unchanged, record.rejected_count]
        self.show_table(["Created", "Updated", "Unchanged", "Rejected"], [counts])
        if record.details:
            self.show()
            self.show(", ".join(f"{name}: {value}" for name, value in record.details_in_words.items()))
        for title, listed in zip(("Conflicts", "Changes"), changes.as_seen(record.changes), strict=True):
            self._show_changes(title, listed, None if dry_run else SHOWN_CHANGES)
        if shown := record.rejected[:SHOWN_REJECTED]:
            self.show()
            self.show_table(
                ["File", "Row", "Reason"], [(at["file"], at["row"], at["reason"]) for at in shown]
            )
            if hidden := record.rejected_count - len(shown):
                self.show(f"... and {hidden} more, which --json lists")
        if dry_run:
            self.show("\nDry run: nothing was stored.")

    def _show_changes(self, title: str, listed: list[changes.Listed], most: int | None) -> None:
        if not listed:
            return
        self.show(f"\n{title}. {changes.summary(listed)}")
        rows = [[each[key] for key in ("action", "kind", "name", "text")] for each in listed[:most]]
        self.show_table(["Result", "Kind", "Name", "Details"], rows)
        if hidden := len(listed) - len(rows):
            self.show(f"... and {hidden:,} more, which the import's page lists")
