"""A stage's inputs from files, and its result to files. Both go by name."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from feederplan.files import StrPath, read_csv, read_json, write_csv, write_json
from feederplan.stages.stage import outputs_of


def read_files(readers: Mapping[str, str | None], paths: Mapping[str, Any]) -> dict[str, Any]:
    """`readers` has each input's `Output.reader`. An input without a path is None.

    One with a list of paths, a file in the folder of each future, is a mapping by those folders' names.
    """
    found: dict[str, Any] = dict.fromkeys(readers)
    for name, reader in readers.items():
        given = paths.get(name)
        if given and isinstance(given, list):
            found[name] = {Path(path).parent.name: _read(Path(path), reader) for path in given}
        elif given:
            found[name] = _read(Path(given), reader)
    return found


def _read(path: Path, reader: str | None) -> Any:
    if reader is None:
        return read_json(path) if path.suffix == ".json" else read_csv(path)
    module, function = reader.split(":")
    return getattr(import_module(f"feederplan.{module}"), function)(path)


def write_files(result: Any, paths: Mapping[str, StrPath]) -> None:
    for name, output in outputs_of(result).items():
        value = getattr(result, name)
        if output.reader is not None:
            value.write(paths[name])
        elif output.file.endswith(".json"):
            write_json(paths[name], value)
        else:
            write_csv(paths[name], value)
