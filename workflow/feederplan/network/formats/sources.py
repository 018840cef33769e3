"""What `network.source` may be, and how large. Nothing here imports pandapower."""

import zipfile
from pathlib import Path

from feederplan.errors import InputError
from feederplan.home import is_opendss, is_url, locate

MAX_BUSES = 20_000
MAX_ELEMENTS = 200_000
MAX_BUS_NUMBER = 2**31 - 1
MAX_FILE_MB = 100
MAX_UNPACKED_MB = 500


def is_file(source: str) -> bool:
    """Whether `source` is a path, and not a name in `pandapower.networks`."""
    return bool(Path(source).suffix) or "/" in source or "\\" in source or Path(source[:200], "buses.csv").is_file()


def tables_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*.[cC][sS][vV]") if path.is_file())


def files_of(path: Path) -> list[Path]:
    """All that is read for this path: a folder's tables, the files that an OpenDSS script names, or itself."""
    if path.is_dir():
        return tables_in(path)
    if not (is_opendss(path) and path.is_file()):
        return [path]
    from feederplan.network.formats.opendss.script import read_script

    return list(read_script(path).files)


def find_file(source: str, key: str) -> Path:
    """The file that the config `key` names, if it exists and is within the limits."""
    if is_url(source):
        raise InputError(f"{key}: {source} is a URL. Download the network, and give the path of the file.")
    try:
        path = locate(source)
        if path.is_dir() and key == "network.source" and tables_in(path):
            return path
        if not path.is_file():
            raise InputError(f"{key}: there is no file {source}. Paths are relative to {Path.cwd()}.")
        size = path.stat().st_size
        with path.open("rb"):
            pass
    except (OSError, RuntimeError) as error:
        raise InputError(f"{key}: {source} cannot be opened ({error}). Check its path and permissions.") from error
    if size == 0:
        raise InputError(f"{key}: {path} is empty. Save the network again.")
    if size > MAX_FILE_MB * 1e6 or _unpacked_size(path) > MAX_UNPACKED_MB * 1e6:
        raise InputError(
            f"{key}: {path} is above the limit of {MAX_FILE_MB} MB ({MAX_UNPACKED_MB} MB unpacked). "
            "Save only the feeder to plan, without results or profiles."
        )
    return path


def _unpacked_size(path: Path) -> int:
    try:
        with zipfile.ZipFile(path) as archive:
            return sum(item.file_size for item in archive.infolist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return 0


def require_rows(count: int, table: str, where: object) -> None:
    limit, what = (MAX_BUSES, "buses") if table == "bus" else (MAX_ELEMENTS, f"rows of {table}")
    if count > limit:
        raise InputError(f"{where} has {count:,} {what}, and the limit is {limit:,}. Save only the feeder to plan.")
