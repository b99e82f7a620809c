"""Reads the JSON of pandapower's `to_json`, without pandapower."""

from collections.abc import Sequence
from pathlib import Path

from feeders.formats.exchange.pandapower.branches import BranchReader
from feeders.formats.exchange.pandapower.connections import ConnectionReader
from feeders.formats.exchange.pandapower.grid import Grid
from feeders.formats.exchange.pandapower.tables import Net, key_of
from feeders.formats.reading import NetworkReading
from foundation.errors import InputError

UNREAD_TABLES = ("dcline", "svc", "ssc", "tcsc", "vsc", "line_dc")


def read_pandapower(paths: Sequence[Path]) -> NetworkReading:
    if len(paths) > 1:
        names = ", ".join(path.name for path in paths)
        raise InputError(f"each of these is a whole pandapower network: {names}; import one at a time")
    grid = Grid(Net(paths[0]))
    BranchReader(grid).read()
    ConnectionReader(grid).read()
    grid.assembly.require_source("add an ext_grid that is in service, or make a gen the slack")
    for table in UNREAD_TABLES:
        for row in grid.net.rows(table):
            grid.assembly.not_read(table, row.tag, grid.names.get(key_of(row.text("bus", "from_bus")), ""))
    if grid.net.rows("controller"):
        grid.assembly.warn("Controllers are not run: taps and outputs stay as they are in the file")
    return grid.assembly.finish()
