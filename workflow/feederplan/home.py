"""Where the workflow's own files are, in a checkout or an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
HOME = PACKAGE / "bundle" if (PACKAGE / "bundle" / "Snakefile").exists() else PACKAGE.parents[1]
SYNTHETIC_YEAR = "resources/north_china_synthetic.csv"


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def locate(source: str | Path) -> Path:
    """A path from the config: relative to the working directory, or else one of the shipped resources."""
    path = Path(source).expanduser()
    if not path.exists() and path.parts[:1] == ("resources",) and (HOME / path).exists():
        return HOME / path
    return path
