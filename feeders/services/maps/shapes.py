"""All that the map draws of a network in its normal state, as one file of arrays.

The file is kept in the data folder, so a map opens without the network being read. It is gzip of: the length
of a JSON header, the header, and the little-endian arrays that it lists. The map's shapes.js reads it.
An array with a stride holds each value's difference from the one that far before it, which packs far smaller.
"""

import gzip
import json
import struct
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from django.conf import settings
from numpy.typing import NDArray

from feeders.engine import feeders
from feeders.engine.caching import network_cache
from feeders.engine.geometry import Geometry, geometry_of
from feeders.engine.layout import Layout, Points, branch_ends
from feeders.engine.phases import branch_phases
from feeders.engine.topology import NONE, Topology
from feeders.models import Branch, Generator, Ied, Network, Source
from feeders.services.snapshots import CACHED_NETWORKS, Snapshot, snapshot
from foundation.services import jobs

PREPARE_JOB = "feeders.prepare_map"
FORMAT = 2  # raise it with any change to the file, which browsers and the data folder keep
QUICK_BRANCHES = 5000  # the file of a network up to this size is made while the page waits
UNIT = 2.0**-31  # of the world's width, in which places are counted from the origin: under 2 cm
BRANCH_KINDS = list(Branch.Kind.values)

_building = threading.Lock()


class Equipment(NamedTuple):
    """An element that is drawn as a symbol."""

    kind: str
    variety: str
    pk: int
    name: str
    branch: int  # the position of the one whose colour and supply it shares, or NONE
    is_open: bool = False


@network_cache(CACHED_NETWORKS)
def geometry(normal: Topology) -> Geometry:
    return geometry_of(normal)


def layout_of(of: Snapshot) -> Layout:
    """Return the buses' positions, which are the same however the network is switched."""
    return geometry(of.normal).layout


def feeder_numbers(of: Snapshot) -> list[int]:
    """For each branch, the position in `of.feeders` of the one that now feeds it, or NONE."""
    return feeders.feeder_numbers(of.radial)[of.normal.first_branch : len(of.normal.parent)].tolist()


def edition(network: Network) -> str:
    """Return a text that changes whenever the network's shapes may."""
    return f"{FORMAT}-{network.version}-{network.changed_at:%Y%m%d%H%M%S%f}"


def packed(network: Network) -> bytes:
    """Return the file, which is made first if the network has changed."""
    path = settings.HOME / "maps" / f"{network.pk}-{edition(network)}.gz"
    with suppress(OSError):
        return path.read_bytes()
    with _building:
        with suppress(OSError):
            return path.read_bytes()
        content = _pack(snapshot(network).as_planned, network)
        with suppress(OSError):  # a full disk only makes the next map slow
            _keep(path, content, instead_of=f"{network.pk}-*.gz")
        return content


def prepare_soon(network: Network) -> None:
    """Have a worker make the file of a large network, so that nobody waits for it."""
    if network.branch_set.all()[QUICK_BRANCHES:].exists():
        jobs.enqueue_once(PREPARE_JOB, network_id=network.pk)


def forget(network_id: int) -> None:
    for path in (settings.HOME / "maps").glob(f"{network_id}-*.gz"):
        path.unlink(missing_ok=True)


def _keep(path: Path, content: bytes, instead_of: str) -> None:
    path.parent.mkdir(exist_ok=True)
    for older in path.parent.glob(instead_of):
        older.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        (draft := Path(folder) / path.name).write_bytes(content)
        draft.replace(path)


def _pack(planned: Snapshot, network: Network) -> bytes:
    normal, drawn, branches = planned.normal, geometry(planned.normal), planned.elements.branches
    equipment, places = _equipment(planned, network)
    paths, places = drawn.on_web_map(drawn.xy), drawn.on_web_map(places)
    origin = places[0] if len(places) else np.full(2, 0.5)
    varieties = {variety: n for n, variety in enumerate(dict.fromkeys(each[:2] for each in equipment))}
    arrays: dict[str, NDArray[Any]] = {
        "lineStarts": drawn.starts.astype("<i4"),
        "lineXy": np.rint((paths - origin) / UNIT).astype("<i4"),
        "lineIds": np.array([planned.wiring.branch_ids[each.name.lower()] for each in branches], "<f8"),
        "lineKinds": np.array([BRANCH_KINDS.index(each.kind) for each in branches], "u1"),
        "linePhases": np.array([branch_phases(each) for each in planned.wiring.as_given.branches], "u1"),
        "lineFeeders": np.array(feeder_numbers(planned), "<i4"),
        "lineEnergized": (normal.enter[normal.first_branch :] != NONE).astype("u1"),
        "pointXy": np.rint((places - origin) / UNIT).astype("<i4"),
        "pointIds": np.array([each.pk for each in equipment], "<f8"),
        "pointVarieties": np.array([varieties[each[:2]] for each in equipment], "u1"),
        "pointLines": np.array([each.branch for each in equipment], "<i4"),
        "pointOpen": np.array([each.is_open for each in equipment], "u1"),
        **_texts("line", (each.name for each in branches)),
        **_texts("point", (each.name for each in equipment)),
    }
    strides = {"lineXy": 2, "pointXy": 2} | dict.fromkeys(
        ["lineStarts", "lineIds", "pointIds", "pointLines"], 1
    )
    for name in strides:
        arrays[name][1:] = np.diff(arrays[name], axis=0)
    header = {
        "edition": edition(network),
        "basis": drawn.layout.basis,
        "origin": origin.tolist(),
        "unit": UNIT,
        "feeders": [feeder.name for feeder in planned.feeders],
        "branchKinds": BRANCH_KINDS,
        "varieties": list(varieties),
        "arrays": [
            [name, array.dtype.name, array.size, strides.get(name, 0)] for name, array in arrays.items()
        ],
    }
    text = json.dumps(header).encode()
    parts = [struct.pack("<Q", len(text)), text, *(array.tobytes() for array in arrays.values())]
    return gzip.compress(b"".join(part + bytes(-len(part) % 8) for part in parts), compresslevel=3)


def _equipment(planned: Snapshot, network: Network) -> tuple[list[Equipment], Points]:
    wiring, normal, elements = planned.wiring, planned.normal, planned.elements
    drawn, first = geometry(normal), normal.first_branch
    branch_at_bus = _supplying_branches(normal)

    def ids_of(model: Any) -> dict[str, int]:
        return {
            name.lower(): pk for name, pk in model.objects.filter(network=network).values_list("name", "pk")
        }

    def at_buses(kind: str, records: Iterable[Any], ids: dict[str, int]) -> Iterator[tuple[Equipment, int]]:
        for each in records:
            bus = normal.bus(getattr(each, "bus", each.name))
            pk = ids.get(each.name.lower(), 0)
            yield Equipment(kind, getattr(each, "kind", ""), pk, each.name, branch_at_bus[bus]), bus

    standing = [
        *at_buses("bus", elements.buses, wiring.bus_ids),
        *at_buses("load", elements.loads, wiring.load_ids),
        *at_buses("generator", elements.generators, ids_of(Generator)),
        *at_buses("ied", wiring.ieds.values(), ids_of(Ied)),
        *at_buses("source", elements.sources, ids_of(Source)),
    ]
    transformers = [
        Equipment("branch", each.kind, wiring.branch_ids[each.name.lower()], each.name, number)
        for number, each in enumerate(elements.branches)
        if each.kind == "transformer"
    ]
    devices = [
        Equipment(
            "device",
            each.kind,
            wiring.device_ids[each.name.lower()],
            each.name,
            normal.branch(each.branch) - first,
            each.normally_open,
        )
        for each in elements.devices
    ]
    places = [
        drawn.layout.xy[[bus for _, bus in standing]],
        drawn.along([each.branch for each in transformers], 0.5),
        drawn.device_places(elements.devices),
    ]
    return [*(each for each, _ in standing), *transformers, *devices], np.concatenate(places)


def _supplying_branches(normal: Topology) -> list[int]:
    """Return, for each bus, the position of the branch that feeds it, else of any at it, else NONE."""
    first, ends = normal.first_branch, branch_ends(normal)
    any_branch = np.full(first, NONE)
    any_branch[ends.ravel()] = np.arange(ends.size) // 2
    return np.where(normal.parent[:first] == NONE, any_branch, normal.parent[:first] - first).tolist()


def _texts(prefix: str, names: Iterable[str]) -> dict[str, NDArray[Any]]:
    encoded = [name.encode() for name in names]
    return {
        f"{prefix}Names": np.frombuffer(b"".join(encoded), "u1"),
        f"{prefix}NameLengths": np.array([len(each) for each in encoded], "<u2"),
    }
