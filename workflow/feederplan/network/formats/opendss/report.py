"""What the engine says of a model, and reading its values."""

import pickle
import re
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from feederplan.arrays import Floats
from feederplan.errors import InputError
from feederplan.home import this_python
from feederplan.network.formats.opendss.script import Script

SECONDS = 600
Report = dict[str, Any]
"""As `engine.report_on` gives it."""


def ask_engine(script: Script) -> Report:
    command = [this_python(), "-P", str(Path(__file__).with_name("engine.py"))]
    given = pickle.dumps([each.text for each in script.commands])
    try:
        done = subprocess.run(command, input=given, capture_output=True, check=True, timeout=SECONDS)
    except subprocess.SubprocessError:
        raise InputError("the OpenDSS engine crashed or hung on this model. Check that it solves in OpenDSS.") from None
    report = pickle.loads(done.stdout)
    if "error" in report:
        number, words = report["error"]
        place = f"{script.commands[number].place}: " if number >= 0 else ""
        raise InputError(f"{place}OpenDSS says: {' '.join(words.split())}")
    return report


def class_of(name: str) -> str:
    return name.partition(".")[0]


def is_set(value: str) -> bool:
    return value[:1].lower() in ("y", "t")


def is_delta(connection: str) -> bool:
    return connection.lower().startswith(("d", "ll"))


def numbers_in(value: str) -> Floats:
    return np.array(re.findall(r"[^\s,\[\]()]+", value), float)
