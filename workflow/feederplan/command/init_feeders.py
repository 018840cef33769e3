"""`feederplan init --feeders`: a portfolio, in which each feeder has the study that `init` would write for it."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from feederplan.command.init import Draft, copy_files, draft_study, next_steps, require_no_study
from feederplan.config.case import Owner
from feederplan.config.load import load_config
from feederplan.config.names import free_name
from feederplan.config.price_sets import PriceSet, price_set
from feederplan.config.yaml_files import parse_yaml
from feederplan.errors import FeederplanError, InputError, causes_of, listing
from feederplan.files import write_csv, write_text
from feederplan.home import STUDY_FILE, is_opendss
from feederplan.network.formats.sources import tables_in
from feederplan.network.reduction.part import SeveralSlacksError
from feederplan.profiles.source import counted

TABLE = "feeders.csv"
NETWORKS = "networks"
SUFFIXES = (".json", ".m", ".mat", ".dss", ".csv", ".xlsx", ".xls", ".ods", ".gz", ".zip")
LONGEST_NAME = 40  # with the run's, it must still name a folder
_HEAD = """# A portfolio of the feeders in {table}; see docs/portfolio.md. That table's columns replace
# the keys below, whose values and comments are those of {first}.
feeders: {table}

"""


class _Found(NamedTuple):
    name: str
    source: str
    draft: Draft | None
    error: str = ""
    slack_bus: int | None = None


def init_feeders(folder: Path, where: str, owner: Owner, currency: str, per_euro: float | None, **keys: Any) -> str:
    """`where` is a folder of networks, or one with several slacks. `keys` are of `network`, for all of them."""
    require_no_study(folder)
    if (folder / TABLE).exists():
        raise InputError(f"{folder / TABLE} exists already. Choose another folder.")
    prices = price_set(currency, owner, per_euro)
    sources, skipped = _networks_in(where)
    found = [each for name, source in sources.items() for each in _stations(folder, name, source, keys, owner, prices)]
    drafts = {each.name: each.draft for each in found if each.draft}
    if not drafts:
        raise InputError(f"No network of {where} can be read. {found[0].name}: {found[0].error}")
    configs = {name: load_config(parse_yaml(draft.text, name)) for name, draft in drafts.items()}
    settings = {name: dict(_leaves(config.model_dump(mode="json"))) for name, config in configs.items()}
    first = next(iter(drafts))
    rows = [_row(each, settings.get(each.name), settings[first]) for each in found]
    for draft in drafts.values():
        copy_files(draft.copies)
    write_csv(folder / TABLE, pd.DataFrame(rows))
    write_text(folder / STUDY_FILE, _HEAD.format(table=TABLE, first=first) + drafts[first].text)
    return "\n".join(
        [
            f"{counted(len(found), 'feeder')} in {folder / TABLE}",
            *(f"  Warning: {each.name} will fail until this is mended: {each.error}" for each in found if each.error),
            *([f"  Warning: Not taken for networks: {listing(skipped)}."] if skipped else []),
            *next_steps(folder, owner, prices),
        ]
    )


def _networks_in(where: str) -> tuple[dict[str, str], list[str]]:
    """The source of each, by its name; and what else the folder holds."""
    if not Path(where).is_dir():
        return {_feeder_name(Path(where).stem, {}): where}, []
    sources: dict[str, str] = {}
    skipped = []
    for entry in sorted(Path(where).glob("[!.]*")):
        source = _network_of_folder(entry) if entry.is_dir() else entry
        if source is None or not (entry.is_dir() or entry.suffix.lower() in SUFFIXES):
            skipped.append(entry.name)
        else:
            sources[_feeder_name(entry.name if entry.is_dir() else entry.stem, sources)] = str(source)
    if not sources:
        raise InputError(f"{where} holds no network. Give a folder with a file, or a folder, for each feeder.")
    return sources, skipped


def _network_of_folder(folder: Path) -> Path | None:
    """Its one master script, or else itself if it has tables."""
    masters = [file for file in folder.iterdir() if is_opendss(file) and "master" in file.stem.casefold()]
    if len(masters) == 1:
        return masters[0]
    return folder if not masters and tables_in(folder) else None


def _feeder_name(text: str, taken: Mapping[str, str]) -> str:
    """It starts with a letter or a digit."""
    return free_name(re.sub(r"^[\W_]+", "", text) or "feeder", taken, LONGEST_NAME)


def _stations(
    folder: Path, name: str, source: str, keys: dict[str, Any], owner: Owner, prices: PriceSet
) -> list[_Found]:
    """One feeder, or one for each of several slacks."""

    def attempt(own_name: str, **more: Any) -> _Found:
        draft = draft_study(folder, {"source": source} | keys | more, owner, prices, within=f"{NETWORKS}/{name}/")
        return _Found(own_name, source, draft)

    try:
        return [attempt(name)]
    except FeederplanError as error:
        several = next((cause for cause in causes_of(error) if isinstance(cause, SeveralSlacksError)), None)
        if several is None:
            return [_Found(name, source, None, str(error))]
    found = []
    for bus in several.buses:
        try:
            found.append(attempt(f"{name}.slack-{bus}", slack_bus=bus))
        except FeederplanError as error:
            found.append(_Found(f"{name}.slack-{bus}", source, None, str(error), bus))
    return found


def _leaves(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, Mapping) and value and key not in ("columns", "units"):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _row(found: _Found, own: dict[str, Any] | None, shared: dict[str, Any]) -> dict[str, str]:
    """A network that cannot be read stays where it is, so that mending it there is enough."""
    if own is None:
        return {
            "name": found.name,
            "source": str(Path(found.source).absolute()),
            "network.slack_bus": json.dumps(found.slack_bus),
        }
    differing = {key: json.dumps(value) for key, value in own.items() if value != shared.get(key)}
    differing.pop("network.source", None)
    return {"name": found.name, "source": own["network.source"], **differing}
