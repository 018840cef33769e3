"""Read the table that `feeders` names."""

from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from feederplan.config.base import Name
from feederplan.config.load import load_config
from feederplan.config.model import Config
from feederplan.config.yaml_files import parse_yaml
from feederplan.errors import InputError
from feederplan.files import unguarded
from feederplan.home import locate, run_of_feeder
from feederplan.tabular import Table, read_table
from feederplan.tabular.table import listed, quoted

OF_ALL_FEEDERS = ("run", "feeders", "studies")
_FOLDER = TypeAdapter(Name)


class FeederRow(NamedTuple):
    name: str
    where: str
    source: str
    cells: dict[str, str]
    """By config key: the YAML of each that is not blank."""

    def config_under(self, shared: Config) -> Config:
        if not self.source:
            raise InputError(f"{self.where}: the source is blank. Name its network.")
        own: dict[str, Any] = {key: parse_yaml(text, f"{self.where}, {key}") for key, text in self.cells.items()}
        fixed = {"run": run_of_feeder(shared.run, self.name), "feeders": None, "network.source": self.source}
        return load_config(shared.model_dump(), own, fixed)


def read_feeders(config: Config) -> dict[str, FeederRow]:
    """A fault of the whole table is raised here. One in a feeder's cells is that feeder's alone."""
    path = locate(str(config.feeders))
    if not path.is_file():
        raise InputError(f"feeders: there is no file {config.feeders}. Write one with: feederplan init DIR --feeders")
    table = read_table(path, is_header=lambda cells: {"name", "source"} <= set(cells), expected="name and source")
    if not len(table):
        raise InputError(f"{table.name} has no feeder below its header.")
    cells = {key: list(map(unguarded, table.texts(key))) for key in _keys_in(table)}
    names = list(map(unguarded, table.texts("name")))
    sources = list(map(unguarded, table.texts("source")))
    rows: dict[str, FeederRow] = {}
    for row, name in enumerate(names):
        _require_name(name, config.run, table.where(row))
        if name.casefold() in rows:
            raise InputError(f"{table.where(row)}: the name {name} is taken, whatever its letter case. Choose another.")
        own = {key: column[row] for key, column in cells.items() if column[row]}
        rows[name.casefold()] = FeederRow(name, table.where(row), sources[row], own)
    return {row.name: row for row in rows.values()}


def _keys_in(table: Table) -> list[str]:
    if unread := [*table.titles, *(sheet for sheet in table.sheets if sheet != table.sheet)]:
        raise InputError(f"{table.name} also holds {listed(unread)}. Keep only the table of feeders.")
    keys = [
        header.strip()
        for header, column in zip(table.header, table.columns, strict=True)
        if column not in ("name", "source", "")
    ]
    for key in keys:
        section = key.partition(".")[0]
        if section in OF_ALL_FEEDERS or key == "network.source":
            raise InputError(f"{table.name}: {key} cannot be a column. Remove it.")
        if section not in Config.model_fields:
            raise InputError(f"{table.name}: the column {quoted(key)} should be a config key, such as load.peak.")
    return keys


def _require_name(name: str, run: str, where: str) -> None:
    try:
        for folder in (name, run_of_feeder(run, name)):
            _FOLDER.validate_python(folder)
    except ValidationError:
        raise InputError(
            f"{where}: {quoted(name)} names a folder. Use up to {59 - len(run)} letters, digits and - _ . +, and start "
            "with a letter or digit."
        ) from None
