"""Where the workflow's own files are, in a checkout or an installed package, and where the user's are."""

import hashlib
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

PACKAGE = Path(__file__).resolve().parent
HOME = PACKAGE / "bundle" if (PACKAGE / "bundle" / "Snakefile").exists() else PACKAGE.parents[1]
RESULTS = Path("results")
LOGS = Path("logs")
DOWNLOADS = Path("downloads")
STATE = Path(".snakemake") / "feederplan"
STUDY_FILE = "config.yaml"
SYNTHETIC_YEAR = "resources/north_china_synthetic.csv"
SYNTHETIC = "Synthetic data"
"""Starts the warning of a run that rests on that year."""


def snakefile() -> str:
    """The path of the workflow, for `include:` in a Snakefile of one's own."""
    return str(HOME / "Snakefile")


def run_of_feeder(run: str, feeder: str) -> str:
    """Each feeder of a portfolio is a run of its own."""
    return f"{run}.{feeder}"


def is_synthetic(warnings: Iterable[str]) -> bool:
    return any(warning.startswith(SYNTHETIC) for warning in warnings)


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def locate(source: str | Path) -> Path:
    """A path from the config: relative to the working directory, or else one of the shipped resources."""
    path = Path(source).expanduser()
    if not path.exists() and path.parts[:1] == ("resources",) and (HOME / path).exists():
        return HOME / path
    return path


def download_path(url: str) -> Path:
    """Where the content of a URL is kept, under the working directory."""
    name = re.sub(r"[^\w.-]", "_", PurePosixPath(urlsplit(url).path).name).lstrip(".")[-80:] or "series"
    return DOWNLOADS / hashlib.sha256(url.encode()).hexdigest()[:12] / name


def this_python() -> str:
    """For a process of our own. For Snakemake, `sys.executable` may have been quoted."""
    return sys.executable if Path(sys.executable).exists() else shlex.split(sys.executable)[0]


def is_opendss(source: str | Path) -> bool:
    return Path(source).suffix.lower() == ".dss"
