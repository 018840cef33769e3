"""Fetch a published series, whole or not at all."""

import time
from pathlib import Path
from urllib.parse import urlsplit

import requests
import urllib3

from feederplan.errors import InputError
from feederplan.files import StrPath, atomic
from feederplan.home import download_path, is_url, locate
from feederplan.tabular.limits import MAX_BYTES

_PASSING_STATUS = (408, 425, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 1 << 16


class _PassingError(Exception):
    """A failure that another attempt may not meet."""


class _LastingError(Exception):
    """A failure that another attempt would meet again."""


def local_file(configured: str) -> Path:
    """The file of a configured path or URL. A URL is downloaded unless it has been."""
    if not is_url(configured):
        return locate(configured)
    path = download_path(configured)
    if not path.exists():
        download(configured, path)
    return path


def download(
    url: str,
    path: StrPath,
    *,
    attempts: int = 4,
    pause_s: float = 1.0,
    timeout_s: float = 30.0,
    deadline_s: float = 900.0,
    max_bytes: int = MAX_BYTES,
) -> None:
    """Save `url` as `path`. `timeout_s` bounds a silence and `deadline_s` an attempt; each pause doubles."""
    shown = _without_secrets(url)
    way_out = "Check the address, or download the file yourself and give its path."
    for attempt in range(1, attempts + 1):
        try:
            with atomic(path) as scratch:
                _fetch(url, scratch, timeout_s, deadline_s, max_bytes)
            return
        except _PassingError as error:
            if attempt == attempts:
                raise InputError(f"Cannot download {shown} in {attempts} attempts: {error}. {way_out}") from error
            time.sleep(pause_s * 2 ** (attempt - 1))
        except _LastingError as error:
            raise InputError(f"Cannot download {shown}: {error}. {way_out}") from error
        except OSError as error:
            raise InputError(f"Cannot save {shown} as {path}: {error.strerror}. Check the folder.") from error


def _without_secrets(url: str) -> str:
    """The address for messages and logs: with no password or query."""
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = None
    if parts is None or not is_url(url) or not parts.hostname:
        raise InputError("The address to download is not a valid http or https URL. Correct it.")
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _fetch(url: str, target: Path, timeout_s: float, deadline_s: float, max_bytes: int) -> None:
    try:
        with requests.get(url, stream=True, timeout=timeout_s) as response:
            if response.status_code != 200:
                kind = _PassingError if response.status_code in _PASSING_STATUS else _LastingError
                raise kind(f"the server answered {response.status_code} {response.reason}")
            _save(response, target, time.monotonic() + deadline_s, max_bytes)
    except (requests.Timeout, urllib3.exceptions.TimeoutError) as error:
        raise _PassingError(f"the server was silent for {timeout_s:g} s") from error
    except requests.exceptions.SSLError as error:
        raise _LastingError("the secure connection or the server's certificate failed") from error
    except requests.ConnectionError as error:
        raise _PassingError("the connection failed") from error
    except requests.TooManyRedirects as error:
        raise _LastingError("the server redirects without end") from error
    except (requests.RequestException, ValueError) as error:
        raise _LastingError("the address, or one that it redirects to, is not valid") from error
    except urllib3.exceptions.HTTPError as error:
        raise _PassingError("the response was cut short or damaged") from error
    with target.open("rb") as file:
        start = file.read(1024).removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not start:
        raise _LastingError("the response is empty")
    if start.startswith(b"<"):
        raise _LastingError("the response is a web page, not the raw file")


def _save(response: requests.Response, target: Path, deadline: float, max_bytes: int) -> None:
    too_large = _LastingError(f"the file is larger than {max_bytes:,} bytes")
    promised = response.headers.get("Content-Length", "")
    if promised.isdecimal() and int(promised) > max_bytes:
        raise too_large
    with target.open("wb") as file:
        # read1 returns whatever has arrived, so that a trickle cannot outlast the deadline.
        while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
            file.write(chunk)
            if file.tell() > max_bytes:
                raise too_large
            if time.monotonic() > deadline:
                raise _LastingError("the transfer is too slow")
    if promised.isdecimal() and response.raw.tell() < int(promised):
        raise _PassingError("the response was cut short or damaged")
