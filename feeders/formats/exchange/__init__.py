"""Networks as planning tools exchange them: CIM XML, CYME's ASCII export and pandapower's JSON.

Each format has a package that parses its files and tells an `Assembly` what they hold.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from feeders.formats.exchange.cim import read_cim
from feeders.formats.exchange.cyme import read_cyme
from feeders.formats.exchange.pandapower import read_pandapower
from feeders.formats.reading import NetworkReading
from foundation.errors import InputError
from foundation.intake import archives, limits

__all__ = ["format_of", "read_exchange"]

START_BYTES = 64_000
_SIGNS = {
    "CIM XML": re.compile(
        r"\A[^\w{\[]*<(?=.*\bRDF\b).*(iec\.ch/|ucaiug\.org/|xmlns:cim)", re.DOTALL | re.IGNORECASE
    ),
    "CYME": re.compile(
        r'^[^\w\n]*\[[A-Z ]+\]\W*^[ \t"]*(FORMAT_\w+|DATE|CYME\w*VERSION) *=', re.MULTILINE | re.IGNORECASE
    ),
    "pandapower": re.compile(r'\A[^\w<]*\{.*"(pandapowerNet|pandas\.core\.frame)\\?"', re.DOTALL),
}
_READERS = {"CIM XML": read_cim, "CYME": read_cyme, "pandapower": read_pandapower}


def read_exchange(paths: Sequence[Path]) -> NetworkReading | None:
    """Read those of the files that are in one of the formats, or return `None` if none is."""
    with TemporaryDirectory(prefix="feederwise-exchange-") as folder:
        by_format: dict[str, list[Path]] = {}
        for path in _with_profiles_unpacked(paths, Path(folder)):
            if found := format_of(path):
                limits.check_size(path.stat().st_size, limits.FILE_BYTES, path.name)
                by_format.setdefault(found, []).append(path)
        if len(by_format) > 1:
            listed = " and ".join(f"{name} ({files[0].name})" for name, files in by_format.items())
            raise InputError(f"the files are of several formats, {listed}; import one at a time")
        return next((_READERS[name](files) for name, files in by_format.items()), None)


def format_of(path: Path) -> str | None:
    """Tell the format from the start of the file, whatever its name."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    if start.startswith(archives.ZIP_SIGNATURES):
        return None
    text = start.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")  # also reads UTF-16
    return next((name for name, sign in _SIGNS.items() if sign.search(text)), None)


def _with_profiles_unpacked(paths: Sequence[Path], folder: Path) -> list[Path]:
    """CGMES puts each profile in a zip of its own."""
    files, unpacked_bytes = [], 0
    for number, path in enumerate(paths):
        if path.suffix.lower() != ".zip" or not _holds_only_xml(path):
            files.append(path)
            continue
        members = archives.unpack(path, folder / str(number))
        unpacked_bytes += sum(member.stat().st_size for member in members)
        limits.check_size(unpacked_bytes, limits.UNPACKED_BYTES, path.name, "the unpacked size of the zips")
        files += members
    return files


def _holds_only_xml(path: Path) -> bool:
    if not archives.is_archive(path):
        return False
    with archives.open_zip(path) as archive:
        return all(name.lower().endswith((".xml", ".rdf", "/")) for name in archive.namelist())
