"""The files that a config names."""

from pathlib import Path

from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.errors import InputError
from feederplan.home import RESULTS, download_path, is_url, locate
from feederplan.network.sources import is_file


def series_sources(config: Config) -> dict[str, str]:
    """The configured path or URL of `wind`, `pv` and, if it has one, `load`."""
    sources = {"wind": config.profiles.wind.path, "pv": config.profiles.pv.path, "load": config.load.path}
    return {name: source for name, source in sources.items() if source is not None}


def series_files(config: Config) -> dict[str, Path]:
    """Where each series is on disk, or will be once it is downloaded."""
    return {
        name: download_path(source)
        if is_url(source)
        else _existing(config, source, "load.path" if name == "load" else f"profiles.{name}.path")
        for name, source in series_sources(config).items()
    }


def network_files(config: Config) -> dict[str, Path]:
    network = config.network
    sources = {"source": network.source if is_file(network.source) else None, "branches": network.branches}
    return {key: _existing(config, source, f"network.{key}") for key, source in sources.items() if source is not None}


def plan_files(config: Config, case: str) -> dict[str, Path]:
    planning = case_of(config, case).planning
    given = planning.method == "fixed" and planning.build and planning.plan is not None
    return {"given": _existing(config, str(planning.plan), f"planning.plan of {case}")} if given else {}


def _existing(config: Config, source: str, key: str) -> Path:
    path = locate(source)
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{key}: {source} {problem}. A path is taken from the working directory, {Path.cwd()}.")
    if path.resolve().is_relative_to((RESULTS / config.run).resolve()):
        raise InputError(f"{key}: this run would overwrite {source}. Copy it elsewhere, or give the run another name.")
    return path
