"""The results of a pathway's slow steps. With a checkpoint, a killed search retraces them and goes on."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from feederplan.search.checkpoint import Checkpoint


class Memo:
    def __init__(self, checkpoint: Checkpoint | None = None) -> None:
        self._checkpoint = checkpoint
        self._results: dict[str, Any] = dict(checkpoint.earlier) if checkpoint else {}

    def recall(self, question: Any, find: Callable[[], Any]) -> Any:
        """The result of `find`, as JSON gives it back. `question` must hold all that it depends on."""
        key = hashlib.blake2b(json.dumps(question).encode(), digest_size=12).hexdigest()
        if key not in self._results:
            self._results[key] = json.loads(json.dumps(find()))
            if self._checkpoint:
                self._checkpoint.add({key: self._results[key]})
        return self._results[key]
