"""Reading a GIS, from its files to a network."""

import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from feeders.formats import foreign_files, tables
from feeders.formats.gis import guessing, loads
from feeders.formats.gis.branches import Impedances
from feeders.formats.gis.building import Builder
from feeders.formats.gis.connecting import Connector
from feeders.formats.gis.coordinates import common_plane
from feeders.formats.gis.datasets import find_datasets
from feeders.formats.gis.features import Feature, Features, read_features
from feeders.formats.gis.layers import Layer, table_layers
from feeders.formats.gis.plane import Plane
from feeders.formats.gis.profile import Profile, profile_from, profile_in, recognise
from feeders.formats.gis.report import NOUNS, Names, Report
from feeders.formats.gis.sandbox import open_layers
from feeders.formats.reading import NetworkReading
from foundation.errors import InputError
from foundation.intake import ReadOptions

DEFAULT_SNAP_M = 1.0
MAX_SNAP_M = 500.0
_AMERICAS = (-170, -30)  # longitudes, within which a network is taken to run at 60 Hz


@contextmanager
def layers_of(files: Sequence[Path], options: ReadOptions) -> Iterator[list[Layer]]:
    """Give the layers of the GIS files, and those of the tables beside them. A .txt file is a note."""
    datasets = find_datasets(files)
    foreign_files.refuse_other_layers(files, datasets)
    suffixes = set(tables.SUFFIXES) - {".txt"}
    sheets = [
        each for path in files if path.suffix.lower() in suffixes for each in table_layers(path, options)
    ]
    with open_layers(datasets, options.encoding) as layers:
        first_lines: dict[str, Layer] = {}
        for layer in (each for each in layers if each.shape == "line" and each.label.endswith("]")):
            if (first := first_lines.setdefault(layer.name.lower(), layer)) is not layer:
                raise InputError(
                    f"{first.label} and {layer.label} seem to be two versions of one GIS; give one"
                )
        yield [*layers, *sheets]


def stated_profile(files: Sequence[Path], options: ReadOptions) -> Profile | None:
    """Return the profile that the options give, else the one among the files."""
    if options.profile:
        return profile_from(options.profile)
    found = list(filter(foreign_files.is_profile, files))
    if len(found) > 1:
        raise InputError(f"there are several profiles: {', '.join(path.name for path in found)}; keep one")
    return profile_in(found[0]) if found else None


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Spare the garbage collector its walks over millions of live objects, and free the graph after."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
        gc.collect()


@_without_collecting()
def read_gis(files: Sequence[Path], options: ReadOptions) -> NetworkReading | None:
    """Read by the profile given, else by the built-in one that fits, else by a guess that is told.

    Return None for mere tables in which no network can be made out.
    """
    profile = stated_profile(files, options)
    with layers_of(files, options) as layers:
        if not layers:
            return None
        known = profile or recognise(layers)
        chosen = known or guessing.guess_profile(layers)
        if not (known or find_datasets(files) or "branches" in {each.role for each in chosen.sections}):
            return None
        chosen = guessing.with_mapping(chosen, options.mapping, layers)
        read = list(_read_layers(chosen, layers, options))
    snap_m = next(each for each in (options.snap_m, chosen.snap_m, DEFAULT_SNAP_M) if each is not None)
    if not 0 <= snap_m <= MAX_SNAP_M:
        raise InputError(f"the snapping distance is from 0 to {MAX_SNAP_M:g} m, not {snap_m:g}")
    if not any(layer.role == "branches" for layer in read):
        raise InputError(_why_no_lines(layers, is_guess=known is None))
    plane, warnings = common_plane(read, chosen)
    report = Report(plane)
    if known is None:
        report.warnings += guessing.describe_guess(chosen, layers)
    elif profile is None:
        report.warnings.append(f"Read as {known.title}.")
    report.warnings += warnings
    if options.progress:
        options.progress(0.3, "Connecting the network")
    return _build(read, plane, snap_m, chosen.hertz or _usual_hertz(plane), report)


def _read_layers(profile: Profile, layers: Sequence[Layer], options: ReadOptions) -> Iterator[Features]:
    for number, section in enumerate(profile.sections):
        if options.progress:
            options.progress(0.3 * number / len(profile.sections), f"Reading the {section.role}")
        yield from read_features(section, profile, layers, options)


def _build(read: list[Features], plane: Plane, snap_m: float, hertz: float, report: Report) -> NetworkReading:
    for layer in read:
        report.note_unreadable(layer)
    customers = [layer for layer in read if layer.role == "customers"]
    problems = [problem for layer in read for problem in layer.problems]
    features = _named_features([layer for layer in read if layer.role != "customers"], report)
    read.clear()  # its memory is needed
    features["services"] = loads.direct_services(
        customers, bool(features["transformers"] or features["loads"])
    )
    builder = Builder(features, Connector(features, snap_m, report), plane, report)
    for layer in customers:
        builder.supplies.add_customers(layer)
    if customers and not loads.has_accounts(customers):
        report.warnings.append(
            "The customers have no account numbers, so are counted but cannot be looked up."
        )
    impedances = Impedances(features["conductors"], hertz)
    elements = builder.elements(impedances)
    report.warnings += impedances.warnings()
    if not all(source.kv for source in elements.sources):
        report.warnings.append("A source has no voltage, which fault location needs: set it on its page.")
    if not any(load.kw for load in elements.loads):
        report.warnings.append("The files give no demand, so energy not supplied and its cost will be zero.")
    assets = list(builder.assets())
    if undated := sum(each.installed_on is None and each.branch is not None for each in assets):
        report.warnings.append(
            f"Assets with no date, whose hazard enters failure rates at an assumed age: {undated:,}."
        )
    return NetworkReading(
        elements,
        problems,
        report.warnings,
        report.findings(),
        builder.supplies.accounts if loads.has_accounts(customers) else None,
        assets or None,
    )


def _named_features(layers: Sequence[Features], report: Report) -> dict[str, list[Feature]]:
    """Return the features of each role, under unique names. One that is there twice is read once."""
    features: dict[str, list[Feature]] = defaultdict(list)
    firsts: dict[tuple[str, str], Feature] = {}
    unnamed = []
    for feature in (each for layer in layers for each in layer):
        feature.name = feature.get("name") or feature.get("external_id", "")
        first = firsts.setdefault((feature.role, feature.name.lower()), feature)
        if (
            feature.name
            and first is not feature
            and (first.values, first.shape) == (feature.values, feature.shape)
        ):
            report.find(
                "duplicate", feature, f"{{}} is the same as that at {first.origin}, and is read once."
            )
            continue
        features[feature.role].append(feature)
        if first is not feature or not feature.name:
            unnamed.append(feature)
    for label in dict.fromkeys(each.origin.file for each in unnamed if not each.name and each.origin.row):
        report.warnings.append(
            f"Features of {label} have no id, so are named by their row. A later import may mistake them."
        )
    names: dict[str, Names] = defaultdict(Names)
    for role, name in firsts:
        names[role].take(name)
    for feature in unnamed:
        stated = feature.name
        feature.name = names[feature.role].take(stated or _name_by_place(feature))
        if stated:
            first = firsts[feature.role, stated.lower()]
            report.find("duplicate", feature, f"{{}} has the id {stated}, as has that at {first.origin}.")
    for group in features.values():
        external_ids = Names()
        for feature in group:
            if feature.get("external_id") or feature.get("name"):
                feature.values["external_id"] = external_ids.take(feature.get("external_id", feature.name))
    return features


def _name_by_place(feature: Feature) -> str:
    return f"{NOUNS[feature.role]}{feature.origin.row or ''}"


def _usual_hertz(plane: Plane) -> float:
    return 60.0 if not plane.is_on_earth or _AMERICAS[0] < plane.centre[0] < _AMERICAS[1] else 50.0


def _why_no_lines(layers: Sequence[Layer], *, is_guess: bool) -> str:
    listed = ", ".join(f"{each.name} ({each.count:,} {each.shape or 'row'}s)" for each in layers[:30])
    if not is_guess:
        return f"the profile finds no lines in these layers: {listed}"
    if any(each.shape == "line" and each.count for each in layers):
        return f"nothing shows which layer holds the network's lines: {listed}; name it with --profile"
    return f"this is GIS data with no lines: {listed}; give all of the network's layers, in one folder or zip"
