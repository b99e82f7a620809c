from pathlib import Path, PurePosixPath
from typing import Any

from django.core.management.base import CommandError, CommandParser

from feeders.models import Network
from foundation.errors import InputError, Origin
from foundation.management.base import ProductCommand
from outages.engine.waveforms.channels import RATIOS, ROLES
from outages.formats import comtrade
from outages.formats.comtrade.summary import headline, phasor_rows
from outages.formats.locations import why_no_outage
from outages.models import Location
from outages.services import events, identify, locating, recordings


class Command(ProductCommand):
    help = "Read a COMTRADE record and measure its fault. With --network or --ied, store and locate it too."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "file", type=Path, help="a .cfg or .dat with the other beside it, a .cff, or a .zip"
        )
        parser.add_argument("--record", metavar="NAME", help="which record, of a zip that holds several")
        parser.add_argument("--network", metavar="NAME", help="store the record in this network")
        parser.add_argument("--ied", metavar="NAME", help="its sender, if its station and device do not tell")
        parser.add_argument(
            "--channel",
            action="append",
            default=[],
            metavar="ROLE=NAME",
            help=f"correct the guess for one of {', '.join(ROLES)}; with no NAME it is absent",
        )
        parser.add_argument(
            "--open-outage", action="store_true", help="open its outage even if the record is old"
        )
        parser.add_argument("--reverse-current", action="store_true", help="the currents are wired backwards")
        for ratio in RATIOS.values():
            parser.add_argument(
                f"--{ratio.replace('_', '-')}", type=float, metavar="N", help="replaces the file's"
            )

    def handle(self, *args: Any, **options: Any) -> None:
        self.needs_database = bool(options["network"] or options["ied"])
        super().handle(*args, **options)

    def run(self, **options: Any) -> None:
        files = _chosen(options["file"], options["record"])
        correction = _correction(options)
        if self.needs_database:
            summary = _store(files, options["network"], options["ied"], correction, options["open_outage"])
        elif options["open_outage"]:
            raise InputError("only a stored record opens an outage; give --network or --ied")
        else:
            summary = recordings.describe(comtrade.read(files), correction)
        for note in summary["notes"]:
            self.warn(note)
        if options["json"]:
            self.show_json(summary)
        else:
            self._print(summary)

    def _print(self, summary: dict[str, Any]) -> None:
        self.show(
            f"{summary['station']}, {summary['device']} ({summary['revision']}, {summary['data_type']})"
        )
        self.show(
            f"{summary['samples']} samples over {summary['duration_s']:.3f} s from {summary['start']}\n\n"
        )
        columns = ("name", "unit", "role", "min", "max", "primary_factor")
        self.show_table(
            ["Channel", "Unit", "Used as", "Least", "Greatest", "To primary"],
            (
                [f"{each[key]:g}" if type(each[key]) is float else each[key] for key in columns]
                for each in summary["channels"]
            ),
        )
        self.show(f"\n{headline(summary)}")
        if summary["fault"]:
            self.show_table(["", "Before", "Angle", "During", "Angle"], phasor_rows(summary["fault"]))
        if "recording" in summary:
            self._print_stored(summary)

    def _print_stored(self, summary: dict[str, Any]) -> None:
        stored, location = summary["recording"], summary["location"]
        verb = "Stored" if stored["created"] else "Already stored"
        self.show(f"\n{verb} as record {stored['id']} of {stored['ied']}.")
        if stored["why_no_outage"]:
            self.show(f"{stored['why_no_outage']} To open one, repeat with --open-outage.")
        elif stored["outage"]:
            self.show(f"It belongs to outage {stored['outage']}.")
        if summary["fault"] and summary["reason"]:
            self.show(summary["reason"])
        elif summary["fault"] and not location:
            self.show("It waits for a relay's record of the same moment.")
        elif location and location["status"] != "located":
            self.show(f"Event {location['id']} was not located: {location['reason']}")
        elif location:
            self.show(f"Event {location['id']}, {location['fault_type']}:")
            self.show_table(
                ["Branch", "Along it", "Probability"],
                (
                    [c["branch"], f"{c['fraction']:.0%}", f"{c['probability']:.1%}"]
                    for c in location["candidates"][:5]
                ),
            )


def _chosen(path: Path, name: str | None) -> comtrade.RecordFiles:
    records = comtrade.files_at(path)
    chosen = [
        each
        for each in records
        if not name or name.lower() in (each.name.lower(), PurePosixPath(each.name).stem.lower())
    ]
    if len(chosen) != 1:
        names = ", ".join(each.name for each in records[:20])
        raise InputError(f"choose one of its records with --record: {names}", Origin(str(path)))
    return chosen[0]


def _correction(options: dict[str, Any]) -> dict[str, Any]:
    correction = {key: options[key] for key in RATIOS.values() if options[key] is not None}
    if options["reverse_current"]:
        correction["reverse_current"] = True
    for pair in options["channel"]:
        role, equals, name = pair.partition("=")
        if not equals or role.lower() not in ROLES:
            raise CommandError(f"--channel takes ROLE=NAME with a role of {', '.join(ROLES)}, not {pair!r}")
        correction[role.lower()] = name.strip() or None
    return correction


def _store(
    files: comtrade.RecordFiles,
    network_name: str | None,
    ied_name: str | None,
    correction: dict[str, Any],
    opens_outage: bool,
) -> dict[str, Any]:
    network = Network.objects.named(network_name) if network_name else None
    ied = identify.ied_named(ied_name, network) if ied_name else None
    [received] = recordings.receive([files], network=network, ied=ied, correction=correction)
    recording = received.recording
    recording.refresh_from_db()
    if opens_outage and recording.event and why_no_outage(recording.event):
        events.open_outage(recording.event)
    location = locating.locate_event(recording.event) if recording.event else None
    return recording.summary | {
        "reason": recording.reason or None,
        "recording": {
            "id": recording.pk,
            "created": received.is_new,
            "ied": recording.ied.name,
            "finding": recording.finding,
            "outage": recording.event and recording.event.outage_id,
            "why_no_outage": why_no_outage(recording.event),
        },
        "location": location and _located(location),
    }


def _located(location: Location) -> dict[str, Any]:
    fields = ("status", "reason", "fault_type", "resistance_ohm", "candidates", "dispatch")
    return {"id": str(location.event), **{field: getattr(location, field) for field in fields}}
