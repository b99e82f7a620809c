from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandParser

from feeders.models import ImportFolder, Network
from feeders.services import import_folders
from foundation.errors import InputError
from foundation.management.base import ProductCommand


class Command(ProductCommand):
    help = "Have a network imported again whenever the files in a folder change, or list the watched folders."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("path", nargs="?", metavar="FOLDER")
        parser.add_argument("--network", help="needed for all but the list")
        parser.add_argument("--pattern", help="read only the newest file of such a name, as in '*.zip'")
        parser.add_argument(
            "--max-removed-percent",
            type=int,
            help="an import that would remove more waits for staff (default: 10)",
        )
        either = parser.add_mutually_exclusive_group()
        either.add_argument("--now", action="store_true", help="read the folder at once")
        either.add_argument("--stop", action="store_true", help="watch it no longer")

    def run(self, **options: Any) -> None:
        settings = {
            name: options[name]
            for name in ("path", "pattern", "max_removed_percent")
            if options[name] is not None
        }
        folders = import_folders.with_outcomes()
        if options["network"]:
            network = Network.objects.named(options["network"])
            folders = folders.filter(network=network)
            folder = self._set(folders.first() or ImportFolder(network=network), settings)
            if options["stop"]:
                folder.delete()
            elif options["now"]:
                import_folders.check(folder, at_once=True)
                if (outcome := import_folders.outcome_of(folder)).state == "Failed":
                    raise InputError(folder.problem or _refusal(folder) or outcome.text)
        elif settings or options["now"] or options["stop"]:
            raise InputError("say which network with --network")
        self._show(list(folders), options["json"])

    def _set(self, folder: ImportFolder, settings: dict[str, Any]) -> ImportFolder:
        if "path" in settings:
            settings["path"] = str(Path(settings["path"]).resolve())
            if not Path(settings["path"]).is_dir():
                raise InputError(f"there is no folder {settings['path']}")
        elif folder.pk is None:
            raise InputError(f"network {folder.network} has no watched folder; give one")
        if settings:
            vars(folder).update(settings)
            try:
                folder.full_clean()
            except ValidationError as error:
                raise InputError(" ".join(error.messages)) from error
            folder.save()
        return folder

    def _show(self, folders: list[ImportFolder], as_json: bool) -> None:
        rows = [
            (
                each.network.name,
                each.path,
                each.pattern,
                *import_folders.outcome_of(each),
                each.last_import_id,
            )
            for each in folders
        ]
        if as_json:
            keys = ("network", "path", "pattern", "state", "result", "last_import")
            self.show_json({"folders": [dict(zip(keys, row, strict=True)) for row in rows]})
        elif rows:
            self.show_table(["Network", "Folder", "Pattern", "Status", "Last result", "Import"], rows)
        else:
            self.show("No folder is watched.")


def _refusal(folder: ImportFolder) -> str:
    record = folder.last_import
    rows = (
        (f"{each['file']}, row {each['row']}: {each['reason']}" for each in record.rejected[:20])
        if record
        else ()
    )
    return "\n".join([record.error if record else "", *rows])
