"""Follows a script through its files, and keeps the commands that build the circuit."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from feeders.formats.opendss import language
from feeders.formats.opendss.coordinates import GLOBE, PLANE, place, read_coordinates
from feeders.formats.opendss.folder import ModelFolder, read_bytes, read_text
from feeders.formats.opendss.model import SOLVE, Command, Findings, Model
from feeders.formats.opendss.objects import MAIN_SOURCE, SKIPPED, Objects, named, vetted
from feeders.formats.opendss.syntax import Parameter, statements
from foundation.errors import NOWHERE, InputError, Origin

MAX_NESTING = 50
_VARIABLE = re.compile(r"(?<![\w.])@\w+")
_NOT_THE_NETWORK = re.compile(r"(shape|profile|monitor|plot|coord)[^/\\]*$", re.IGNORECASE)
_BUS_XY = language.Vocabulary("a parameter of SetBusXY", ("bus", "x", "y"))


def read_script(master: Path, folder: ModelFolder, scratch: Path, findings: Findings) -> Model:
    """Data files that the commands need are copied into `scratch`, and named without a folder."""
    script = _Script(folder, scratch, findings)
    script.follow(master)
    if MAIN_SOURCE not in script.model.definitions:
        raise InputError(
            "there is no New Circuit here: is this the master file?", Origin(folder.label(master))
        )
    return script.model


class _Script:
    def __init__(self, folder: ModelFolder, scratch: Path, findings: Findings) -> None:
        self._folder = folder
        self._scratch = scratch
        self._findings = findings
        self._directory = folder.root
        self._open_files: list[Path] = []
        self._variables: dict[str, Parameter] = {}
        self._copies: dict[tuple[Path, bool], str] = {}
        self.model = Model()
        self._objects = Objects(self.model, findings, self._copy_file)

    def follow(self, path: Path) -> None:
        if path in self._open_files or len(self._open_files) == MAX_NESTING:
            raise InputError(f"{path.name} redirects to itself, directly or through other files")
        self._open_files.append(path)
        self._directory = path.parent
        label = self._folder.label(path)
        for row, parameters in statements(read_text(path)):
            origin = Origin(label, row)
            try:
                self._obey([self._with_variables(each) for each in parameters], origin)
            except InputError as error:
                if error.problems[0].origin == NOWHERE:
                    raise InputError(error.problems[0].reason, origin) from error
                raise
            except ValueError as error:
                raise InputError(f"this line cannot be read: {error}", origin) from error
        self._open_files.pop()

    def _obey(self, parameters: list[Parameter], origin: Origin) -> None:
        if parameters[0].name:
            self._objects.assign(parameters, origin)
            return
        verb, rest = language.commands().expand(parameters[0].value), parameters[1:]
        match verb:
            case "new":
                self._objects.new(_subject(verb, rest), rest[1:], origin)
            case "edit":
                self._objects.edit(_subject(verb, rest), rest[1:], origin)
            case "batchedit":
                self._objects.batch_edit(_subject(verb, rest), rest[1:], origin)
            case "more" | "m" | "~":
                self._objects.more(rest, origin)
            case "select":
                self._objects.select(_subject(verb, rest))
            case "redirect" | "compile":
                self._include(verb, rest)
            case "cd":
                self._change_directory(_subject(verb, rest))
            case "set":
                self._set(rest, origin)
            case "solve" | "solveall":
                self._set(rest, origin)
                self.model.commands.append(Command(SOLVE, origin))
            case "clear" | "clearall":
                self._clear()
            case "var":
                self._variables |= {each.name: each for each in rest}
            case "buscoords" | "latlongcoords":
                self._load_coordinates(verb, rest, origin)
            case "setbusxy":
                given = {each.name: each.value for each in named(rest, _BUS_XY)}
                at = place([given.get("x", "0"), given.get("y", "0")], PLANE)
                self.model.coordinates.setdefault(given.get("bus", "").lower(), {}).update(at)
            case "estimate":
                self._pass("allocateloads", [], origin)
            case _ if verb in language.PASSED_COMMANDS:
                self._pass(verb, rest, origin)
            case _ if verb in language.SKIPPED_COMMANDS:
                self._findings.warn(SKIPPED, verb)
            case _:
                raise InputError(f"the command {verb} is not allowed in a model that is imported")

    def _with_variables(self, parameter: Parameter) -> Parameter:
        if "@" not in parameter.value:
            return parameter
        if whole := self._variables.get(parameter.value.lower()):
            return replace(whole, name=parameter.name)
        values = {name: variable.value for name, variable in self._variables.items()}
        return replace(
            parameter, value=_VARIABLE.sub(lambda m: values.get(m[0].lower(), m[0]), parameter.value)
        )

    def _pass(self, verb: str, parameters: list[Parameter], origin: Origin) -> None:
        for each in parameters:
            if each.name and not each.name.isalnum():
                raise InputError(f"{each.name!r} is not a parameter of {verb}")
            if each.name.startswith("e") and verb == "reconductor":
                raise InputError("Reconductor's EditString is not supported: edit the lines instead")
        if verb in ("open", "close", "enable", "disable"):
            target = _subject(verb, parameters)
            if target.lower().startswith("fault."):
                return
            if verb in ("enable", "disable") and not target.endswith(".*") and self._objects.lacks(target):
                return
            if not target.endswith(".*"):
                self._objects.select(target)
        words = [verb, *(str(vetted(each, self._copy_file)) for each in parameters)]
        self.model.commands.append(Command(" ".join(words), origin))

    def _set(self, parameters: list[Parameter], origin: Origin) -> None:
        for option in named(parameters, language.options()):
            if option.name in language.PASSED_OPTIONS:
                self._pass("set", [option], origin)
            elif option.name == "datapath":
                self._change_directory(option.value)
            elif option.name in ("object", "element"):
                self._objects.select(option.value)
            elif option.name == "allowduplicates":
                self._objects.allows_duplicates = option.value.lower().startswith(("y", "t"))
            elif option.name not in ("maxiterations", "maxcontroliter"):
                self._findings.warn(SKIPPED, f"set {option.name}")

    def _clear(self) -> None:
        lasting = [each for each in self.model.commands if each.text.startswith("set defaultbasefrequency=")]
        self.model = Model(lasting)
        self._objects = Objects(self.model, self._findings, self._copy_file)

    def _include(self, verb: str, parameters: list[Parameter]) -> None:
        before = self._directory
        try:
            path = self._find_file(verb, parameters)
        except InputError as error:
            if not _NOT_THE_NETWORK.search(_subject(verb, parameters)):
                raise
            self._findings.warn("Files of shapes, monitors or plots that were not read", str(error))
            return
        self.follow(path)
        self._directory = path.parent if verb == "compile" else before

    def _find_file(self, verb: str, parameters: list[Parameter]) -> Path:
        """People leave out the quotes around a name with spaces, and the .dss at its end."""
        name = _subject(verb, parameters)
        for spelling in (" ".join(each.value for each in parameters), name, f"{name}.dss"):
            with suppress(InputError):
                if (path := self._folder.find(spelling, self._directory)).is_file():
                    return path
        return self._folder.find(name, self._directory)

    def _change_directory(self, name: str) -> None:
        try:
            self._directory = self._folder.find(name, self._directory)
        except InputError:
            self._findings.warn("Stayed in the model's folder instead of changing to", name)

    def _load_coordinates(self, verb: str, parameters: list[Parameter], origin: Origin) -> None:
        try:
            path = self._find_file(verb, parameters)
            places, bad_rows = read_coordinates(path, PLANE if verb == "buscoords" else GLOBE)
        except InputError as error:
            self._findings.warn("Coordinates were not read", f"{error} ({origin})")
            return
        for bus, at in places.items():
            self.model.coordinates.setdefault(bus, {}).update(at)
        for row in bad_rows:
            self._findings.warn(f"Rows of {self._folder.label(path)} that hold no coordinates", str(row))

    def _copy_file(self, name: str, is_binary: bool) -> str:
        path = self._folder.find(name, self._directory)
        if (path, is_binary) not in self._copies:
            copy = self._scratch / f"data{len(self._copies)}"
            copy.write_bytes(read_bytes(path) if is_binary else read_text(path).encode())
            self._copies[path, is_binary] = copy.name
        return self._copies[path, is_binary]


def _subject(verb: str, parameters: list[Parameter]) -> str:
    if not parameters:
        raise InputError(f"{verb} must be followed by a name")
    return parameters[0].value
