"""Whatever a user hands over as a network, loose, in a folder or zipped, and which reader it is for."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from feeders.engine.findings import first_few
from feeders.formats import foreign_files, tables
from feeders.formats.exchange import format_of, read_exchange
from feeders.formats.gis.datasets import SIDECARS, find_datasets
from feeders.formats.opendss import read_opendss
from feeders.formats.opendss.masters import find_master, has_circuit
from feeders.formats.reading import NetworkReading
from foundation.errors import InputError, Origin
from foundation.intake import ReadOptions, archives, limits
from foundation.intake.tables import open_grids

MAX_FOLDER_DEPTH = 3
_WORKBOOKS = (".xlsx", ".xlsm", ".xls")


def read_network(
    paths: Sequence[Path], options: ReadOptions, *, master: str | None = None, is_upload: bool = False
) -> NetworkReading:
    """`master` names the script to run, where there are several. An upload reads only its own folder."""
    with network_files(paths) as (files, unpacked_in):
        root = unpacked_in or (paths[0].parent if is_upload else None)
        if len(paths) == 1 and files == [paths[0]] and _is_script(files[0]):
            return read_opendss(files[0], root)
        if master or (is_opendss(files) and not options.profile):
            return _read_model(files, master, paths[0], root)
        if is_exchange(files) and not options.profile and (reading := read_exchange(files, options.encoding)):
            return reading
        if may_be_gis(files, options):
            from feeders.formats.gis.reading import read_gis

            if reading := read_gis(files, options):
                return reading
        foreign_files.refuse_unless_tables(files, paths)
        table_files = [path for path in files if path.suffix.lower() in tables.SUFFIXES]
        return tables.read_tables(table_files or files, options)


@contextmanager
def network_files(paths: Sequence[Path]) -> Iterator[tuple[list[Path], Path | None]]:
    """Give the files that were named or are in those folders and zips, and where any were unpacked."""
    for path in paths:
        if not path.exists():
            raise InputError("there is no such file or folder", Origin(str(path)))
    try:
        with TemporaryDirectory(prefix="feederwise-network-") as scratch:
            named = _visible([file for path in paths for file in _files_at(path)])
            is_plain = is_opendss(named) or _holds_tables(named)
            files = named if is_plain else _unpacked(named, Path(scratch))
            is_unpacked = files != named
            if not (is_opendss(files) or _holds_tables(files)):  # a zip of zips, as portals hand layers out
                files = _unpacked(files, Path(scratch))
            yield files, Path(scratch) if is_unpacked else None
    except OSError as error:
        raise InputError(
            f"it cannot be read: {error.strerror}", Origin(error.filename or paths[0].name)
        ) from error


def is_opendss(files: Sequence[Path]) -> bool:
    return any(map(_is_script, files)) and not _holds_tables(files)


def is_exchange(files: Sequence[Path]) -> bool:
    return any(map(format_of, files)) and not _holds_tables(files)


def may_be_gis(files: Sequence[Path], options: ReadOptions) -> bool:
    """Return whether the files are a GIS's, or tables that are not in the product's own layout."""
    if options.profile or any(map(foreign_files.is_profile, files)):
        return True
    named = {tables.table_named(path.stem) for path in tables.table_files(files)}
    if {"sources", "branches"} <= named or is_exchange(files):
        return False
    if find_datasets(files):
        return True
    sheets = (
        grid.sheet
        for path in files
        if path.suffix.lower() in _WORKBOOKS
        for grid in open_grids(path, options)
    )
    has_tables = any(path.suffix.lower() in tables.SUFFIXES for path in files)
    return has_tables and "branches" not in named and "branches" not in map(tables.table_named, sheets)


def _files_at(path: Path) -> list[Path]:
    if path.suffix.lower() in (".shp", *SIDECARS) and path.is_file():
        family = (each for each in sorted(path.parent.iterdir()) if each.stem.lower() == path.stem.lower())
        return [each for each in family if each.suffix.lower() in (".shp", *SIDECARS)]
    if not path.is_dir():
        return [path]
    own = sorted(each for each in path.iterdir() if each.is_file())
    if is_opendss(own) or _holds_tables(own) or any(map(format_of, own)):
        return own
    # A GIS keeps its layers in folders of their own, and a geodatabase is one.
    depths = ("/".join("*" * depth) for depth in range(2, MAX_FOLDER_DEPTH + 2))
    found = (each for depth in depths for each in path.glob(depth) if each.is_file())
    below = list(islice(found, limits.ARCHIVE_MEMBERS))
    has_layers = bool(find_datasets(own))
    datasets = find_datasets(
        sorted(each for each in below if not has_layers or each.parent.suffix.lower() == ".gdb")
    )
    if not (datasets or has_layers or any(map(format_of, own))):  # as a model beside its load shapes
        own += sorted(each for each in below if each.suffix.lower() == ".dss")
    return own + [file for dataset in datasets for file in dataset.files]


def _visible(files: Sequence[Path]) -> list[Path]:
    """Return them once each, without hidden files and Excel's locks."""
    return [path for path in dict.fromkeys(files) if len(files) == 1 or not path.name.startswith((".", "~$"))]


def _unpacked(files: Sequence[Path], scratch: Path) -> list[Path]:
    """Return the files with each zip's contents in its place. The limits hold for all of them together."""
    found = []
    for path in files:
        if not archives.is_archive(path):
            found.append(path)
            continue
        folder = Path(mkdtemp(dir=scratch), path.stem)  # a geodatabase may be zipped without its folder
        folder.mkdir()
        found += archives.unpack(path, folder)
        sizes = [each.stat().st_size for each in scratch.rglob("*") if each.is_file()]
        limits.check_size(sum(sizes), limits.UNPACKED_BYTES, path.name, "the unpacked size")
        if len(sizes) > limits.ARCHIVE_MEMBERS:
            raise InputError(f"the zips hold more than {limits.ARCHIVE_MEMBERS:,} files", Origin(path.name))
    return _visible(found)


def _holds_tables(files: Sequence[Path]) -> bool:
    return any(tables.table_named(path.stem) == "branches" for path in tables.table_files(files))


def _is_script(path: Path) -> bool:
    if path.suffix.lower() == ".txt" and not tables.table_named(path.stem):
        return has_circuit(path)
    return path.suffix.lower() == ".dss"


def _read_model(files: Sequence[Path], master: str | None, given: Path, root: Path | None) -> NetworkReading:
    """A master in a folder within the one given may read all of that."""
    script, others = find_master(list(filter(_is_script, files)), master)
    reading = read_opendss(script, root or (given if given in script.parent.parents else None))
    if others:
        reading.warnings.append(
            f"{script.name} was read. Its folders hold other masters: {first_few(others)}"
        )
    return reading
