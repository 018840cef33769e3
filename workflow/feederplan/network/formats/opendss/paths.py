"""The files that a script names, as Windows would find them."""

import os
import re
from pathlib import Path

from feederplan.errors import InputError, listing
from feederplan.network.formats.sources import MAX_FILE_MB


def find_named(name: str, folder: Path, suffix: str = "") -> Path | None:
    """In any letter case, and with either slash. A path from another machine is tried by its last parts."""
    parts = [part for part in re.split(r"[\\/]", name.strip()) if part]
    is_absolute = bool(re.match(r"[\\/]|[A-Za-z]:", name.strip()))
    if is_absolute:
        # A study has its own copy of the files, so one beside the script comes before one that is elsewhere.
        tries = [(folder, parts[first:]) for first in range(1, len(parts))]
        tries.append((Path(folder.anchor), parts))
    else:
        tries = [(folder, parts)]
    for start, some in tries:
        found = _follow(start, some)
        if found is None and suffix and some and "." not in some[-1]:
            found = _follow(start, [*some[:-1], some[-1] + suffix])
        if found is not None:
            return Path(os.path.normpath(found))
    return None


def _follow(path: Path, parts: list[str]) -> Path | None:
    try:
        for part in parts:
            if (path / part).exists():
                path = path / part
                continue
            alike = sorted(entry for entry in path.iterdir() if entry.name.lower() == part.lower())
            if len(alike) > 1:
                raise InputError(f"{part} could be {listing(entry.name for entry in alike)}. Keep one of them.")
            if not alike:
                return None
            path = alike[0]
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        return None
    return path


def require_plain_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} is not a file. Correct the name.")
    if path.stat().st_size > MAX_FILE_MB * 1e6:
        raise InputError(f"{path} is above the limit of {MAX_FILE_MB} MB. Save only the feeder to plan.")
