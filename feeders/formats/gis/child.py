"""The process that opens a GIS's files. It answers each pickled request with a result or an InputError."""

import os
import pickle
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from feeders.formats.gis.geojson import read_geojson
from feeders.formats.gis.layers import Cells, Contents, as_cells, shape_of
from foundation.errors import InputError, Origin
from foundation.intake import limits

DRIVERS = {".gdb": "OpenFileGDB", ".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".dbf": "ESRI Shapefile"}
_geojson: dict[Path, tuple[dict[str, Contents], str | None]] = {}  # kept from the survey


def survey(path: Path, name: str, encoding: str) -> list[tuple[Any, ...]]:
    """Return each layer's name, columns, count, shape and coordinate system."""
    if path.suffix == ".geojson":
        held, crs = _geojson[path] = read_geojson(path, name, encoding)
        return [
            (layer, list(each.columns), len(each.rows), shape_of(each.wkb), crs)
            for layer, each in held.items()
        ]
    import pyogrio

    layers = []
    for layer, geometry in pyogrio.list_layers(path):
        info = pyogrio.read_info(path, layer, force_feature_count=True)
        if info["driver"] != DRIVERS[path.suffix]:
            raise InputError(f"it is not what it seems to be, but {info['driver']}", Origin(name))
        shape = shape_of(read(path, name, encoding, layer, [], 100).wkb) if geometry else ""
        columns = [*info["fields"], *filter(None, [info["fid_column"]])]
        layers.append((layer, columns, info["features"], shape, info["crs"]))
    return layers


def read(
    path: Path, name: str, encoding: str, layer: str, columns: Sequence[str], max_rows: int | None
) -> Contents:
    if path.suffix == ".geojson":
        whole = _geojson[path][0][layer]
        wkb = None if whole.wkb is None else whole.wkb[:max_rows]
        return Contents(
            whole.rows[:max_rows], {each: whole.columns[each][:max_rows] for each in columns}, wkb
        )
    from pyogrio import raw

    options = {"columns": columns, "max_features": max_rows, "force_2d": True, "datetime_as_string": True}
    is_shapefile = path.suffix in (".shp", ".dbf")
    # Without a .cpg file, text is UTF-8 if it can be.
    for guess in ("utf-8", encoding) if is_shapefile and not path.with_suffix(".cpg").exists() else (None,):
        with suppress(UnicodeDecodeError):
            meta, fids, wkb, arrays = raw.read(path, layer, guess, return_fids=True, **options)
            found = {column: _cells(array) for column, array in zip(meta["fields"], arrays, strict=True)}
            return Contents(fids + is_shapefile, {each: found.get(each, fids) for each in columns}, wkb)
    raise InputError("its text is not in the encoding that it states; give --encoding", Origin(name))


def _cells(array: Cells) -> Cells:
    if array.dtype == np.float32:
        return array.astype(str).astype(float)  # 13.8 and not 13.800000190734863
    if array.dtype.kind in "iufb":
        return array.astype(int) if array.dtype.kind == "b" else array
    known: dict[Any, Any] = {None: ""}  # equal texts become one object, and are pickled once
    plain = (each if each is None or isinstance(each, str) else str(each) for each in array.tolist())
    return as_cells([known.setdefault(each, each) for each in plain])


def _limit_memory() -> None:
    with suppress(ImportError, ValueError):  # the system has no such limit, or a lower one is in force
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limits.GIS_MEMORY_BYTES, limits.GIS_MEMORY_BYTES))


def _answer(request: str, path: Path, name: str, *arguments: Any) -> object:
    try:
        return (survey if request == "survey" else read)(path, name, *arguments)
    except InputError as error:
        return error
    except MemoryError:
        megabytes = limits.GIS_MEMORY_BYTES // limits.MEGABYTE
        return InputError(f"reading it needs more than {megabytes:,} MB of memory", Origin(name))
    except (RuntimeError, ValueError, LookupError, OSError) as error:  # pyogrio's are RuntimeErrors
        detail = str(error).replace(str(path), name).replace(str(path.parent), "").partition("; It might")[0]
        return InputError(f"it is damaged or incomplete; export it again ({detail})", Origin(name))


def main() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # GDAL prints too
    warnings.simplefilter("ignore")
    sys.modules["pandas"] = None  # type: ignore[assignment]  # pyogrio would import it, and need not
    _limit_memory()
    with suppress(EOFError):
        while True:
            pickle.dump(_answer(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    main()
