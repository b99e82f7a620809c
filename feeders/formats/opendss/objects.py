"""New, Edit and their kin, rewritten so that each names its object and its properties in full.

Nothing is left for OpenDSS to interpret differently: no abbreviation, no position, no active object.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

from feeders.formats.opendss import language
from feeders.formats.opendss.model import UNREAD_SHAPES, Command, Definition, Findings, Model
from feeders.formats.opendss.syntax import Parameter, split
from foundation.errors import InputError, Origin

SKIPPED = "Skipped what only shows, plots, exports or runs another study"
MAIN_SOURCE = "vsource.source"
_ZERO = re.compile(r"0*\.?0+\.?")
ARRAY_FILE_KINDS = language.Vocabulary("a kind of array file", ("file", "dblfile", "sngfile"))

# Takes a file's name as the script gives it, and whether it is binary. Returns the name of its copy.
CopyFile = Callable[[str, bool], str]


def named(parameters: list[Parameter], vocabulary: language.Vocabulary) -> Iterator[Parameter]:
    name = None
    for parameter in parameters:
        name = vocabulary.expand(parameter.name) if parameter.name else vocabulary.after(name)
        yield replace(parameter, name=name)


def vetted(parameter: Parameter, copy_file: CopyFile) -> Parameter:
    """In lower case, with any file that it names replaced by a copy."""
    name, value = parameter.name, parameter.value
    if name in language.LIBRARY_PROPERTIES and value.lower() != "none":
        raise InputError(f"{name} would load a program library, which a model may not do")
    if name in language.FILE_PROPERTIES:
        return Parameter(name, copy_file(value, "csv" not in name))
    if "," in value and not parameter.is_quoted:
        raise InputError(f"{name}={value} has a decimal comma; write a point, or a space between two values")
    if name.endswith("units") and value.lower().startswith(("meter", "metre")):
        return Parameter(name, "m")  # OpenDSS would silently take the word for no unit at all
    if "=" in value:  # any array may be given as (file=NAME column=2 header=yes)
        file, *layout = split(value) or [Parameter("", "")]
        if not file.name or not all(each.value.isalnum() and each.name.isalpha() for each in layout):
            raise InputError(f"{name} has a value that cannot be read, or an unclosed bracket: {value[:60]}")
        kind = ARRAY_FILE_KINDS.expand(file.name)
        value = " ".join([f"{kind}={copy_file(file.value, kind != 'file')}", *map(str, layout)])
    return replace(parameter, value=value.lower())


class Objects:
    def __init__(self, model: Model, findings: Findings, copy_file: CopyFile) -> None:
        self._model = model
        self._findings = findings
        self._copy_file = copy_file
        self._active = ""
        self.allows_duplicates = False

    def new(self, target: str, parameters: list[Parameter], origin: Origin) -> None:
        target = self._full_name(target)
        if self.allows_duplicates and target in self._model.definitions:
            numbered = (f"{target}_{number}" for number in count(2))
            target = next(name for name in numbered if name not in self._model.definitions)
            self._findings.warn("Given a number, since another has the same name", target)
        self._active = MAIN_SOURCE if target.startswith("circuit.") else target
        if self._active not in self._model.definitions:
            self._model.definitions[self._active] = Definition(origin)
            self._write("new", target, parameters, origin)
        elif target.startswith("circuit."):
            raise InputError("a second circuit begins here, with no Clear before it")
        else:
            self._findings.warn("Defined twice, so the later line edits the first", f"{target} ({origin})")
            self.more(parameters, origin)

    def edit(self, target: str, parameters: list[Parameter], origin: Origin) -> None:
        if self.lacks(target):
            self._active = self._full_name(target)  # so that the lines that continue it are passed over too
        else:
            self.select(target)
            self.more(parameters, origin)

    def lacks(self, target: str) -> bool:
        """Warn if there is no such object. OpenDSS passes over a change to one."""
        target = self._full_name(target)
        if not target.startswith("circuit."):
            language.properties(target.partition(".")[0])
        if is_lacking := not self._has(target):
            self._findings.warn("Changes to what is not defined were passed over", target)
        return is_lacking

    def select(self, target: str) -> None:
        target = self._full_name(target)
        self._active = MAIN_SOURCE if target.startswith("circuit.") else target
        self._require(self._active)

    def _require(self, target: str) -> None:
        if not self._has(target):
            raise InputError(f"{target} is not defined")

    def _has(self, target: str) -> bool:
        return target in self._model.definitions or language.is_built_in(target)

    def more(self, parameters: list[Parameter], origin: Origin) -> None:
        if not self._active:
            raise InputError("this line continues an object, but none comes before it")
        self._write("edit", self._active, parameters, origin)

    def assign(self, parameters: list[Parameter], origin: Origin) -> None:
        """`Class.name.property=value`, where the class, or class and name, may be left out."""
        target, _, name = parameters[0].name.rpartition(".")
        self.edit(target or self._active, [replace(parameters[0], name=name), *parameters[1:]], origin)

    def batch_edit(self, selector: str, parameters: list[Parameter], origin: Origin) -> None:
        dss_class, _, pattern = selector.partition(".")
        language.properties(dss_class.lower())
        try:
            matches = re.compile(pattern.removeprefix("*"), re.IGNORECASE).search
        except re.error as error:
            raise InputError(f"{pattern} is not a regular expression: {error}") from error
        for target in self._model.definitions:
            its_class, _, name = target.partition(".")
            if its_class == dss_class.lower() and matches(name):
                self.edit(target, parameters, origin)

    def _full_name(self, target: str) -> str:
        dss_class, dot, name = target.lower().partition(".")
        if not dot:
            dss_class, name = self._active.partition(".")[0], dss_class
        if not (dss_class and name):
            raise InputError(f"expected an object such as Line.name, not {target!r}")
        return f"{language.FORMER_NAMES.get(dss_class, dss_class)}.{name}"

    def _write(self, verb: str, target: str, parameters: list[Parameter], origin: Origin) -> None:
        dss_class = self._active.partition(".")[0]
        if dss_class == "fault":
            self._findings.warn("Faults are left out of the network", target)
            return
        if dss_class == "monitor" or target in self._model.unread_shapes or not self._has(self._active):
            return
        stated = self._model.definition(self._active).stated
        words = [verb, str(Parameter("", target))]
        for parameter in named(parameters, language.properties(dss_class)):
            name = parameter.name
            if name in language.SKIPPED_PROPERTIES or language.writes_a_file(dss_class, parameter):
                self._findings.warn(SKIPPED, name)
                continue
            if self._names_no_shape(parameter):
                continue
            try:
                parameter = vetted(parameter, self._copy_file)
            except InputError as error:
                if dss_class not in language.SHAPE_CLASSES:
                    raise
                self._findings.warn(UNREAD_SHAPES, f"{target} ({error})")
                self._model.unread_shapes.add(target)
                return
            if name in ("monitoredobj", "switchedobj") and "." in parameter.value:
                self._require(parameter.value)
            if dss_class == "line" and name == "length" and _ZERO.fullmatch(parameter.value):
                self._findings.warn("Lines of no length, given a thousandth of their unit", target)
                parameter = Parameter(name, "0.001")
            if name == "like":
                stated |= self._model.definition(f"{dss_class}.{parameter.value}").stated
            stated.pop(name, None)  # so that they stand in the order in which they were last given
            stated[name] = parameter.value
            words.append(str(parameter))
        shape = target if dss_class in language.SHAPE_CLASSES else ""
        self._model.commands.append(Command(" ".join(words), origin, shape))

    def _names_no_shape(self, parameter: Parameter) -> bool:
        """Whether it refers to a shape that the model lacks. Models are often passed on without them."""
        if not (dss_class := language.SHAPE_PROPERTIES.get(parameter.name)):
            return False
        shape = f"{dss_class}.{parameter.value.lower()}"
        if not self._has(shape):
            self._findings.warn(UNREAD_SHAPES, f"{shape} (it is not defined)")
            return True
        return shape in self._model.unread_shapes
