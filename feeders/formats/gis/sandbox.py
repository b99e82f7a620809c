"""Opens a GIS in a child process, so that no file can hang, exhaust or crash the caller, or reach others."""

import codecs
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from feeders.formats.gis.datasets import Dataset
from feeders.formats.gis.layers import Layer
from foundation.errors import InputError, Origin
from foundation.intake import limits
from foundation.intake.delimited import FALLBACK_ENCODING

_PACKAGES = Path(__file__).resolve().parents[3]
# Those that read other files or the network. GDAL also gets no file but of a known signature.
_SKIPPED_DRIVERS = (
    "OGR_VRT,VRT,GDALG,GTI,HTTP,WFS,OAPIF,OGCAPI,CSW,EEDA,PLSCENES,Carto,AmigoCloud,Elasticsearch,NGW,ADBC,"
    "GPSBabel,GML,KML,LIBKML,GeoJSON,GeoJSONSeq,ESRIJSON,TopoJSON,JSONFG,MVT,PMTiles,MBTiles,PDF,PDS4,VICAR,"
    "PCIDSK,SQLite,CSV,OSM,GTFS,VDV,AIVector"
)


@contextmanager
def open_layers(datasets: Sequence[Dataset], legacy_encoding: str | None) -> Iterator[list[Layer]]:
    """Give the layers of all the datasets, which can be read until the block ends."""
    if not datasets:
        yield []
        return
    try:
        encoding = codecs.lookup(legacy_encoding or FALLBACK_ENCODING).name
    except LookupError as error:
        raise InputError(f"there is no encoding called {legacy_encoding!r}; one example is cp1250") from error
    with TemporaryDirectory(prefix="feederwise-gis-") as scratch:
        staged = [each.stage(Path(scratch, str(number))) for number, each in enumerate(datasets)]
        with _start(scratch) as child:
            try:
                pairs = zip(datasets, staged, strict=True)
                yield [layer for each, path in pairs for layer in _layers(child, each, path, encoding)]
            finally:
                child.kill()
                with suppress(OSError):  # a request that it did not live to read
                    child.communicate()


def _layers(child: subprocess.Popen[bytes], dataset: Dataset, path: Path, encoding: str) -> Iterator[Layer]:
    name = dataset.path.name
    if dataset.format == "gdb" and not name.lower().endswith(".gdb"):
        name = "geodatabase"  # its files came loose
    for layer, columns, count, shape, crs in _ask(child, "survey", path, name, encoding):
        is_one_layer = dataset.format == "shp" or not layer
        label = name if is_one_layer else f"{name} [{layer}]"
        if count > limits.ROWS:
            raise InputError(f"it has more than {limits.ROWS:,} features; split it", Origin(label))
        read = partial(_ask, child, "read", path, label, encoding, layer)
        yield Layer(dataset.path.stem if is_one_layer else layer, label, columns, count, shape, crs, read)


def _start(scratch: str) -> subprocess.Popen[bytes]:
    """Start it with none of the caller's secrets, and with one thread, since each more reserves memory."""
    inherited = ("LD_LIBRARY_PATH", "PYTHONHOME", "SYSTEMROOT")
    search_path = [str(_PACKAGES), *(os.path.realpath(folder) for folder in sys.path if folder)]
    environment = {name: os.environ[name] for name in inherited if name in os.environ} | {
        "HOME": scratch,
        "LC_ALL": "C.UTF-8",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(search_path),
        "GDAL_SKIP": _SKIPPED_DRIVERS,
        "GDAL_DRIVER_PATH": "disable",
        "GDAL_PYTHON_DRIVER_PATH": "disable",
        "GDAL_PAM_ENABLED": "NO",
        "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
        "PROJ_NETWORK": "OFF",
    }
    command = [sys.executable, "-m", "feeders.formats.gis.child"]
    pipes: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
    }
    return subprocess.Popen(command, cwd=scratch, env=environment, **pipes)


def _ask(child: subprocess.Popen[bytes], request: str, path: Path, name: str, *arguments: Any) -> Any:
    assert child.stdin
    assert child.stdout
    megabytes = limits.GIS_MEMORY_BYTES // limits.MEGABYTE
    reason = f"it is damaged, or reading it takes more than {limits.GIS_SECONDS} s or {megabytes:,} MB"
    answer = InputError(reason, Origin(name))
    watchdog = threading.Timer(limits.GIS_SECONDS, child.kill)
    watchdog.start()
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            child.stdin.write(pickle.dumps((request, path, name, *arguments)))
            child.stdin.flush()
            answer = pickle.load(child.stdout)
    finally:
        watchdog.cancel()
    if isinstance(answer, InputError):
        raise answer
    return answer
