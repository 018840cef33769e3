"""An earlier commit, to run beside this one."""

import os
import subprocess
from pathlib import Path

from feederplan.home import HOME


def unpack(commit: str, folder: Path) -> Path:
    """Returns its home."""
    archive = subprocess.run(["git", "archive", commit], cwd=HOME, check=True, capture_output=True).stdout
    home = folder / commit
    home.mkdir()
    subprocess.run(["tar", "-x"], cwd=home, check=True, input=archive)
    return home


def variables_for(home: Path) -> dict[str, str]:
    """Of the environment, under which Python imports the package of that home."""
    return os.environ | {"PYTHONPATH": str(home / "workflow")}
