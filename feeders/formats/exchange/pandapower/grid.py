"""The buses of a pandapower network, and the walk over a table that every kind of element shares."""

from collections.abc import Callable

from feeders.formats.exchange.assembly import Assembly
from feeders.formats.exchange.pandapower.tables import Net, Row, key_of
from foundation.errors import InputError


class Grid:
    def __init__(self, net: Net) -> None:
        self.net, self.assembly = net, Assembly(net.frequency_hz)
        self.kv: dict[str, float] = {}
        self.out_of_service: set[str] = set()
        self.names: dict[str, str] = {}  # by index
        self._geodata = net.indexed("bus_geodata")
        self.each("bus", self._read_bus)

    def each(self, table: str, read: Callable[[Row], object]) -> None:
        for row in self.net.rows(table):
            with self.assembly.reading(table, row.tag):
                read(row)

    def bus(self, row: Row, column: str = "bus") -> str:
        index = key_of(row.text(column))
        if index not in self.names:
            raise InputError(f"has {index or 'nothing'} for {column}, which is no valid row of the bus table")
        return self.names[index]

    def _read_bus(self, row: Row) -> None:
        kv = row.positive("vn_kv")
        name = self.names[row.index] = self.assembly.bus(row.tag, row.index)
        self.kv[name] = kv
        self.assembly.rate(name, kv)
        if not row.is_in_service:
            self.out_of_service.add(name)
        if points := row.points() or self._geodata.get(row.index, row).points():
            self.assembly.places.of_buses[name] = points[0]
