"""Which of a folder's scripts builds the whole model."""

import re
from collections.abc import Sequence
from pathlib import Path

from feeders.formats.opendss.folder import read_text
from foundation.errors import InputError

_FLAGS = re.IGNORECASE | re.MULTILINE
_NEW_CIRCUIT = re.compile(r"""^\s*new\s+(?:object\s*=\s*)?["']?circuit\.""", _FLAGS)
_LAST_STEP = re.compile(r"^\s*(?:calcv|solve\b)", _FLAGS)
_INCLUDE = re.compile(r"""^\s*(?:redirect|compile)\s+["'(\[]?([^"')\]!\r\n]+)""", _FLAGS)


def has_circuit(script: Path) -> bool:
    return bool(_NEW_CIRCUIT.search(read_text(script)))


def find_master(scripts: Sequence[Path], wanted: str | None) -> tuple[Path, list[str]]:
    """Return the one named, the only one, or the one whose folder holds all others; and those others."""
    if wanted:
        ending = "/" + wanted.replace("\\", "/").lower()
        found = [path for path in scripts if path.absolute().as_posix().lower().endswith(ending)]
    else:
        found = _masters(scripts)
    if not found:
        raise InputError(
            f"there is no script {wanted!r}" if wanted else "no .dss file has a `New Circuit` line"
        )
    is_clear = len({path.name for path in found}) == len(found)
    names = {path: path.name if is_clear else f"{path.parent.name}/{path.name}" for path in found}
    top = min(found, key=lambda path: len(path.parts))
    if not all(path == top or top.parent in path.parent.parents for path in found):
        listed = ", ".join(names.values())
        raise InputError(f"several scripts could be the master file: {listed}; choose one with --master")
    return top, [name for path, name in names.items() if path != top]


def _masters(scripts: Sequence[Path]) -> list[Path]:
    """`New Circuit` often stands in the substation's file, and then the master is what includes that."""
    found, includes, is_whole = [], {}, {}
    for path in scripts:
        text = read_text(path)
        includes[path] = {_stem(name) for name in _INCLUDE.findall(text)}
        is_whole[path] = "master" in path.name.lower() or bool(_LAST_STEP.search(text))
        found += [path] * bool(_NEW_CIRCUIT.search(text))
    parts = set()
    for path in found:
        near = (each for each in scripts if each != path and path.is_relative_to(each.parent))
        if not is_whole[path] and (
            including := [each for each in near if _stem(path.name) in includes[each]]
        ):
            parts.add(path)
            found += [each for each in including if each not in found]
    return [path for path in found if path not in parts]


def _stem(name: str) -> str:
    return re.split(r"[/\\]", name.partition("//")[0].strip().lower())[-1].removesuffix(".dss")
