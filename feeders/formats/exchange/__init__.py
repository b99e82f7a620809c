"""Networks as planning tools exchange them: CIM XML, CYME's ASCII export and pandapower's JSON.

Each format has a package that parses its files and hands what they hold to `branches` and `connections`.
Those add it to an `Assembly`, which completes it with `zones`, `places` and `feeder_names`.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from feeders.formats.reading import NetworkReading
from foundation.errors import InputError
from foundation.intake import limits

START_BYTES = 64_000
CIM, CYME, PANDAPOWER = "CIM XML", "CYME", "pandapower"
_SIGNS = {
    CIM: re.compile(r"(?si)\A\s*<(?=.*?\bRDF\b).*?(iec\.ch/|ucaiug\.org/|xmlns:cim)"),
    CYME: re.compile(r'(?mi)^[ \t"]*\[[A-Z ]+\][\s",;]*^[ \t"]*(FORMAT_\w+|DATE|CYME\w*VERSION) *='),
    PANDAPOWER: re.compile(r'(?s)\A\s*\{.*?"(pandapowerNet|pandas\.core\.frame)\\?"'),
}


def read_exchange(paths: Sequence[Path], encoding: str | None = None) -> NetworkReading | None:
    """Read those of the files that are in one of the formats, or return `None` if none is.

    `encoding` is that of CYME's files, where they are not Unicode or Windows-1252.
    """
    by_format: dict[str, list[Path]] = {}
    for path in paths:
        if found := format_of(path):
            limits.check_size(path.stat().st_size, limits.FILE_BYTES, path.name)
            by_format.setdefault(found, []).append(path)
    if len(by_format) > 1:
        listed = " and ".join(f"{name} ({files[0].name})" for name, files in by_format.items())
        raise InputError(f"the files are of several formats, {listed}; import one at a time")
    if not by_format:
        return None
    from feeders.formats.exchange import cim, cyme, pandapower  # these need parts of SciPy that load slowly

    if CYME in by_format:
        return cyme.read_cyme(by_format[CYME], encoding)
    return (
        cim.read_cim(by_format[CIM])
        if CIM in by_format
        else pandapower.read_pandapower(by_format[PANDAPOWER])
    )


def format_of(path: Path) -> str | None:
    """Tell the format from the start of the file, whatever its name."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    if start.startswith(b"PK"):  # a zip may hold its files uncompressed
        return None
    text = start.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")  # this reads UTF-16 too
    return next((name for name, sign in _SIGNS.items() if sign.search(text)), None)
