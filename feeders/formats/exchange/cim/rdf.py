"""CIM's RDF/XML as linked objects, whatever its namespace and however it is split into files.

Versions of CIM move attributes between classes and state an association from either end. So a value is known
by its last name alone, and an object is linked to every object that it names or that names it.
"""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from xml.parsers import expat

from feeders.formats.exchange.values import Record, Tag
from foundation.errors import NOWHERE, InputError, Origin

UNKNOWN = "Description"  # RDF's word for an object whose class is stated elsewhere, or nowhere
# A profile that only adds to an object may call it by one of these, the most general first.
_GENERAL_CLASSES = (UNKNOWN, "IdentifiedObject", "Equipment", "ConductingEquipment", "ACDCTerminal", "Switch")
_FORMER_CLASSES = {
    "DistributionLineSegment": "ACLineSegment",
    "TransformerWinding": "PowerTransformerEnd",
    "ShuntCompensator": "LinearShuntCompensator",
    "GmlPosition": "PositionPoint",
    "GeoLocation": "Location",
}


class Resource(Record):
    __slots__ = ("id", "kind", "links", "origin", "references", "values")

    def __init__(self, resource_id: str) -> None:
        self.id, self.kind, self.origin = resource_id, UNKNOWN, NOWHERE
        self.values: dict[str, str] = {}
        self.references: list[tuple[str, Resource]] = []
        self.links: dict[str, list[Resource]] = {}  # by class

    def raw(self, name: str) -> str | None:
        return self.values.get(name)

    @property
    def tag(self) -> Tag:
        mrid = self.text("mRID") or self.id
        return Tag(self.text("name", "localName", "aliasName") or mrid, mrid, self.origin)

    def all(self, *kinds: str) -> list["Resource"]:
        return list(dict.fromkeys(each for kind in kinds for each in self.links.get(kind, ())))

    def in_order(self, *kinds: str) -> list["Resource"]:
        return sorted(self.all(*kinds), key=lambda each: each.number("sequenceNumber", "endNumber"))

    def one(self, *kinds: str) -> "Resource":
        """Return a linked object of the first of these classes that has one, or else `NOTHING`."""
        return next((self.links[kind][0] for kind in kinds if kind in self.links), NOTHING)

    def named(self, *associations: str) -> "Resource":
        """Return what this object names under one of these associations, or else `NOTHING`."""
        wanted = (name.lower() for name in associations)
        return next((to for name in wanted for own, to in self.references if own == name), NOTHING)

    def datasheet(self, *kinds: str) -> "Resource":
        """Return its catalogue entry, which earlier versions reach through an Asset."""
        return next(filter(None, (each.one(*kinds) for each in (self, *self.all("Asset")))), NOTHING)

    def __bool__(self) -> bool:
        return self is not NOTHING


NOTHING = Resource("")


class Model:
    def __init__(self, paths: Iterable[Path]) -> None:
        self._by_id: dict[str, Resource] = {}
        self.by_kind: dict[str, list[Resource]] = {}
        for path in sorted(paths):
            _Parser(self, path.name).parse(path)
        for resource in self._by_id.values():
            self.by_kind.setdefault(resource.kind, []).append(resource)
            for _, other in resource.references:
                resource.links.setdefault(other.kind, []).append(other)
                other.links.setdefault(resource.kind, []).append(resource)

    def all(self, *kinds: str) -> list[Resource]:
        return [each for kind in kinds for each in self.by_kind.get(kind, ())]

    def resource(self, reference: str) -> Resource:
        """One object may be written as `_1A`, `#_1A`, `urn:uuid:1a` or `file.xml#_1A`."""
        plain = reference.rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")
        if (key := plain.lower()) not in self._by_id:
            self._by_id[key] = Resource(plain)
        return self._by_id[key]


class _Parser:
    """Below the root, elements alternate: an object, its properties, and objects written within those."""

    def __init__(self, model: Model, file: str) -> None:
        self._model, self._file = model, file
        self._objects: list[Resource] = []
        self._properties: list[str] = []
        self._text: list[str] = []
        self._expat = expat.ParserCreate(namespace_separator=" ")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start_root
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text.append
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype

    def parse(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                self._expat.ParseFile(file)
        except expat.ExpatError as error:
            reason = f"the XML is damaged or cut short ({expat.ErrorString(error.code)}); export it again"
            raise InputError(reason, Origin(self._file, error.lineno)) from error
        except (LookupError, ValueError) as error:
            raise InputError("the XML's encoding cannot be read; save it as UTF-8", self._origin()) from error

    def _origin(self) -> Origin:
        return Origin(self._file, self._expat.CurrentLineNumber)

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError("CIM XML has no DOCTYPE, and one is not followed; remove it", self._origin())

    def _start_root(self, name: str, attributes: dict[str, str]) -> None:
        self._expat.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        given = (
            {key.rpartition(" ")[2]: value for key, value in attributes.items()} if attributes else attributes
        )
        if len(self._objects) == len(self._properties):
            self._start_object(name.rpartition(" ")[2], given.get("ID") or given.get("about"))
            return
        self._properties.append(_last_name(name))
        if reference := given.get("resource"):
            start, _, end = reference.rpartition("#")
            if start.startswith("http") and "." in end:  # a value of an enumeration
                self._text.append(end.rpartition(".")[2])
            else:
                self._objects[-1].references.append((self._properties[-1], self._model.resource(reference)))

    def _start_object(self, kind: str, reference: str | None) -> None:
        if kind == "DifferenceModel":
            raise InputError("this holds changes to a model; export the full model", self._origin())
        resource = self._model.resource(reference or f"{self._file}:{self._expat.CurrentByteIndex}")
        if resource.origin is NOWHERE or _generality(kind) < _generality(resource.kind):
            resource.kind, resource.origin = _FORMER_CLASSES.get(kind, kind), self._origin()
        if self._properties:
            self._objects[-1].references.append((self._properties[-1], resource))
        self._objects.append(resource)

    def _end(self, name: str) -> None:
        if len(self._objects) > len(self._properties):
            self._objects.pop()
        elif self._properties:
            key = self._properties.pop()
            if text := "".join(self._text).strip():
                self._objects[-1].values.setdefault(key, text)
        self._text.clear()


@lru_cache(maxsize=4096)
def _last_name(name: str) -> str:
    return name.rpartition(" ")[2].rpartition(".")[2].lower()


def _generality(kind: str) -> int:
    return len(_GENERAL_CLASSES) - _GENERAL_CLASSES.index(kind) if kind in _GENERAL_CLASSES else 0
