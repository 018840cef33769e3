"""Follow a script through its files, and write out in full those of its commands that build the model."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from feederplan.errors import InputError
from feederplan.network.formats.opendss import vocabulary as known
from feederplan.network.formats.opendss.paths import find_named, require_plain_file
from feederplan.network.formats.opendss.words import Parameter, parameters_in
from feederplan.network.formats.unread import Unread
from feederplan.tabular.text import decode

MOST_FILES_READ = 20_000
"""Counting each time: files that name each other twice over would else take for ever."""
DEEPEST_FILES = 50
_RATINGS = {"normamps", "normhkva", "ratings"}


class Command(NamedTuple):
    text: str
    place: str
    """The file and the line."""


@dataclass
class Script:
    commands: list[Command] = field(default_factory=list)
    files: dict[Path, None] = field(default_factory=dict)
    """All that it reads, in order."""
    rated: set[str] = field(default_factory=set)
    """The objects whose rating it states, as `class.name`."""


class _PlacedError(InputError):
    """It says its file and line already."""


def read_script(master: Path, unread: Unread | None = None) -> Script:
    master = Path(os.path.normpath(master.absolute()))
    reader = _Reader(master.parent, unread or Unread(master.name))
    reader.read(master)
    return reader.script


class _Reader:
    def __init__(self, folder: Path, unread: Unread) -> None:
        self.script = Script()
        self.unread = unread
        self.folder = folder
        self.vocabulary = known.vocabulary()
        self.variables: dict[str, Parameter] = {}
        self.active = ""
        """The object that `~` goes on with."""
        self.defined: list[str] = []
        self.open_files: list[Path] = []
        self.files_read = 0
        self.place = ""

    def read(self, path: Path) -> None:
        if path.resolve() in self.open_files:
            circle = [*self.open_files[self.open_files.index(path.resolve()) :], path]
            names = " to ".join(file.name for file in circle)
            raise InputError(f"the files redirect in a circle, from {names}. Take out one of those commands.")
        self.files_read += 1
        if self.files_read > MOST_FILES_READ or len(self.open_files) > DEEPEST_FILES:
            raise InputError("the files redirect too often or too deep. Save the circuit from OpenDSS, and use that.")
        require_plain_file(path)
        self.script.files[path] = None
        self.open_files.append(path.resolve())
        self.folder = path.parent
        for number, line in _lines_of(path):
            place = self.place = f"{path.name}, line {number}"
            try:
                self._take([self._substituted(each) for each in parameters_in(line)], line)
            except _PlacedError:
                raise
            except ValueError as error:
                raise _PlacedError(f"{place}: {error}") from None
        self.open_files.pop()

    def _substituted(self, parameter: Parameter) -> Parameter:
        variable = re.match(r"@[^.^]+", parameter.value)
        given = self.variables.get(variable[0].lower()) if variable else None
        if variable is None or given is None:
            return parameter
        return Parameter(parameter.name, given.value + parameter.value[variable.end() :], given.is_quoted)

    def _take(self, parameters: list[Parameter], line: str) -> None:
        if not parameters or not parameters[0].value:
            return
        first, *rest = parameters
        if first.name:  # Class.name.property=value, or a property of the active object
            target, _, name = first.name.rpartition(".")
            self._edit("edit", target or self.active, [first._replace(name=name), *rest])
            return
        command = self.vocabulary.commands.meant_by(first.value)
        if command is None:
            raise InputError(f"{line.strip()[:60]!r} is no command of OpenDSS. Correct it, or start it with a !.")
        if command in ("new", "edit", "batchedit", "select"):
            self._edit(command, rest[0].value if rest else "", rest[1:] if command != "select" else [])
        elif command in ("more", "m", "~"):
            self._edit("more", self.active, rest)
        elif command in ("set", "solve"):
            self._set(rest)
        elif command in ("redirect", "compile"):
            self._redirect(rest, keeps_folder=command == "compile")
        elif command in ("buscoords", "latlongcoords"):
            self._coordinates(command, rest)
        elif command == "cd":
            self._change_folder(rest[0].value if rest else "")
        elif command == "var":
            self.variables |= {each.name.lower(): each for each in rest if each.name.startswith("@")}
        elif command in (*known.PLAIN_COMMANDS, "clearall"):
            self._emit(command.replace("clearall", "clear"), rest)
            if command in ("open", "close") and rest:
                self.active = rest[0].value.lower()
        elif command in known.CHANGING_COMMANDS:
            raise InputError(f"{command} is not run here. Run the script in OpenDSS, save the circuit, and use that.")
        else:
            self.unread.add("command", [command.capitalize()])

    def _emit(self, start: str, parameters: list[Parameter]) -> None:
        words = [start]
        for parameter in parameters:
            if parameter.value.startswith("@"):
                raise InputError(f"the variable {parameter.value} has no value. Give it one with the command var.")
            if not re.fullmatch(r"[\w%\-]*", parameter.name):
                raise InputError(f"{parameter.name!r} is no name of a parameter. Correct it.")
            words.append(parameter.with_name())
        self.script.commands.append(Command(" ".join(words), self.place))

    def _edit(self, command: str, target: str, parameters: list[Parameter]) -> None:
        kind, dot, name = target.lower().partition(".")
        if not dot:  # The class is that of the last object.
            kind, name = self.active.partition(".")[0], kind
        is_circuit = kind == "circuit"
        described = self.vocabulary.classes.get("vsource" if is_circuit else kind)
        if described is None or not name:
            raise InputError(f"{target or 'this line'} is no object that the engine knows. Correct it.")
        self.active = "vsource.source" if is_circuit else f"{kind}.{name}"
        if kind in known.SKIPPED_CLASSES:
            if command == "new":
                self.unread.add(kind, [name], matters=kind in known.CHANGING_CLASSES)
            return
        if command == "new":
            self.defined.append(self.active)
        pattern = target[-len(name) :]  # In a pattern, letter case has a meaning.
        kept = list(self._properties(described, parameters))
        if any(each.name in _RATINGS or self._copies_rating(kind, each) for each in kept):
            self.script.rated |= self._matching(kind, pattern) if command == "batchedit" else {self.active}
        # The object is named each time, so that the engine and this reader cannot differ on its class.
        full_name = {"new": f"{kind}.{name}", "batchedit": f"{kind}.{pattern}"}.get(command, self.active)
        verb = command if command in ("new", "batchedit") else "edit"
        self._emit(verb, [Parameter("", full_name), *kept])

    def _matching(self, kind: str, pattern: str) -> set[str]:
        try:
            matches = re.compile(pattern, re.IGNORECASE).search
        except re.error as error:
            raise InputError(f"{pattern!r} is no pattern of names: {error}. Correct it.") from None
        return {each for each in self.defined if each.startswith(f"{kind}.") and matches(each.partition(".")[2])}

    def _copies_rating(self, kind: str, parameter: Parameter) -> bool:
        source = {"like": kind, "linecode": "linecode"}.get(parameter.name)
        return f"{source}.{parameter.value.lower()}" in self.script.rated

    def _properties(self, described: known.Class, parameters: list[Parameter]) -> Iterator[Parameter]:
        """Each under its full name. One without a name is the next after the last."""
        names = described.properties.in_order
        position = -1
        for parameter in parameters:
            if not parameter.value:  # The engine reads no further.
                return
            name = described.properties.meant_by(parameter.name) if parameter.name else None
            if not parameter.name and position + 1 < len(names):
                name = names[position + 1]
            if name is None:
                what = f"no property {parameter.name}" if parameter.name else f"no property left for {parameter.value}"
                raise InputError(f"{self.active} has {what}. Correct it.")
            position = names.index(name)
            normalises = name == "action" and self.active.startswith("loadshape.") and parameter.value[0] in "nN"
            if name in known.FILE_PROPERTIES:
                yield Parameter(name, str(self._data_file(parameter.value)), is_quoted=True)
            elif name in described.allowed or normalises:
                yield self._with_found_file(parameter._replace(name=name))
            elif name in known.LIBRARY_PROPERTIES:
                self.unread.add("library file", [parameter.value], within=self.active, matters=True)
            else:
                self.unread.add("setting", [name])

    def _with_found_file(self, parameter: Parameter) -> Parameter:
        """An array may be `(file=NAME, column=2)`."""
        if "=" not in parameter.value:
            return parameter
        first, *rest = parameters_in(parameter.value) or [Parameter("", "")]
        kind = known.Names(["file", "dblfile", "sngfile"]).meant_by(first.name)
        if kind is None:
            raise InputError(f"{parameter.value[:60]!r} should start with file=, dblfile= or sngfile=. Correct it.")
        file = Parameter(kind, str(self._data_file(first.value)), is_quoted=True)
        return parameter._replace(value=" ".join(each.with_name() for each in (file, *rest)), is_quoted=True)

    def _data_file(self, name: str) -> Path:
        path = self._found(name)
        require_plain_file(path)
        self.script.files[path] = None
        return path

    def _found(self, name: str, suffix: str = "") -> Path:
        path = find_named(name, self.folder, suffix) if name else None
        if path is None:
            raise InputError(f"there is no file {name!r}, in any letter case. Paths are taken from {self.folder}.")
        return path

    def _redirect(self, parameters: list[Parameter], keeps_folder: bool) -> None:
        before = self.folder
        path = self._found(parameters[0].value if parameters else "", ".dss")
        self.read(path)
        self.folder = path.parent if keeps_folder else before

    def _coordinates(self, command: str, parameters: list[Parameter]) -> None:
        """They change no result, so a model may lack them."""
        name = parameters[0].value if parameters else ""
        if name and find_named(name, self.folder):
            self._emit(command, [Parameter("", str(self._data_file(name)), is_quoted=True)])
        else:
            self.unread.add("missing file", [name])

    def _change_folder(self, name: str) -> None:
        folder = find_named(name, self.folder)
        if folder is not None and folder.is_dir():
            self.folder = folder
        else:
            self.unread.add("missing folder", [name])

    def _set(self, parameters: list[Parameter]) -> None:
        for parameter in parameters:
            option = self.vocabulary.options.meant_by(parameter.name)
            if option in known.OPTIONS:
                self._emit("set", [self._with_found_file(parameter._replace(name=option))])
            elif option == "datapath":
                self._change_folder(parameter.value)
            elif option in ("element", "object"):
                self._edit("select", parameter.value, [])
            else:
                name = option or parameter.name or parameter.value
                self.unread.add("option", [name], matters=option in known.CHANGING_OPTIONS)


def _lines_of(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered, and without block comments, which take whole lines."""
    data = path.read_bytes()
    if data.count(0) < len(data) / 8:  # Published files have stray ones. Many would be UTF-16.
        data = data.replace(b"\0", b" ")
    in_comment = False
    for number, line in enumerate(re.split(r"\r\n|\r|\n", decode(data, path.name) if data.strip() else ""), 1):
        in_comment = in_comment or line.startswith("/*")
        if not in_comment:
            yield number, re.sub(r"[\x00-\x08\x0b-\x1f\xa0]", " ", line)
        elif "*/" in line:
            in_comment = False
