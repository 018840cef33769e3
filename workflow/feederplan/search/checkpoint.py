"""What a search has evaluated so far, kept on disk.

A search is deterministic. Run again with its evaluations at hand, it retraces its steps at almost no cost and goes on
from where it stopped, so no method needs to save a state of its own.
"""

import json
import weakref
from pathlib import Path

from feederplan.files import write_text

Scores = dict[str, tuple[float, int]]
"""For the digest of each plan: its objective, and the days on which `fast` fell back."""


class Checkpoint:
    """JSON lines: the fingerprint of the inputs, then one batch of scores a line."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self.path, self.header = path, json.dumps({"inputs": fingerprint})

    def resume(self) -> Scores:
        """The scores up to the first damaged line; none if the file is from other inputs."""
        lines = self.path.read_text(encoding="ascii", errors="replace").splitlines() if self.path.exists() else []
        scores: Scores = {}
        for line in lines[1:] if lines[:1] == [self.header] else []:
            try:
                scores |= {key: (float(objective), int(days)) for key, (objective, days) in json.loads(line).items()}
            except (ValueError, TypeError, AttributeError):
                break
        write_text(self.path, f"{self.header}\n{json.dumps(scores)}\n")
        # Held open: if another search takes over the name, what this one still adds cannot reach its file.
        self.file = self.path.open("a", encoding="ascii", buffering=1)
        weakref.finalize(self, self.file.close)
        return scores

    def add(self, scores: Scores) -> None:
        self.file.write(json.dumps(scores) + "\n")
