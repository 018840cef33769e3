"""What a search has evaluated so far, kept on disk.

A search is deterministic. Run again with its evaluations at hand, it retraces its steps at little cost and goes on from
where it stopped, so no method needs to save a state of its own.
"""

import hashlib
import json
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from feederplan.config.narrow import leaves
from feederplan.dispatch.problem import Problem
from feederplan.files import write_text
from feederplan.own_code import file_in


def digest_of(*arrays: Any) -> str:
    return hashlib.blake2b(b"".join(np.asarray(part).tobytes() for part in arrays), digest_size=12).hexdigest()


class Checkpoint:
    """JSON lines: the fingerprint of the inputs, then one batch of evaluations a line, each under a key."""

    def __init__(self, path: Path, problem: Problem, code: str) -> None:
        """`code` identifies the program, so that a checkpoint from another version is ignored too."""
        feeder, case, days = problem
        series = digest_of(*days.arrays(), *days.market.values(), *days.profiles.values())
        constraints = case.operation.constraints
        own_code = file_in(constraints).read_bytes() if constraints else b""
        inputs = repr((feeder.content(), series, dict(leaves(case, "")), code, own_code))
        header = json.dumps({"inputs": hashlib.sha256(inputs.encode()).hexdigest()})
        self.earlier = _read(path, header)
        write_text(path, f"{header}\n{json.dumps(self.earlier)}\n")
        # Held open: if another search takes over the name, what this one still adds cannot reach its file.
        self.file = path.open("a", encoding="ascii", buffering=1)
        weakref.finalize(self, self.file.close)

    def add(self, evaluations: dict[str, Any]) -> None:
        self.file.write(json.dumps(evaluations) + "\n")


def _read(path: Path, header: str) -> dict[str, Any]:
    """Up to the first damaged line; nothing if the file is from other inputs."""
    lines = path.read_text(encoding="ascii", errors="replace").splitlines() if path.exists() else []
    found: dict[str, Any] = {}
    for line in lines[1:] if lines[:1] == [header] else []:
        try:
            found |= json.loads(line).items()
        except (ValueError, AttributeError):
            break
    return found
