"""The frame around each rule's script."""

import json
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from feederplan.errors import FeederplanError

FAILED = "Failed: "


@contextmanager
def job(snakemake: Any) -> Iterator[dict[str, Any]]:
    """Yield the rule's settings. An expected failure ends the job with its message, which the log keeps too."""
    log = Path(snakemake.log[0])
    name = " ".join([snakemake.rule, *snakemake.wildcards])
    log.write_text(f"Started: {name}\n", encoding="utf-8")
    try:
        yield json.loads(snakemake.params.get("settings", "{}"))
    except FeederplanError as error:
        log.write_text(f"{FAILED}{name}: {error}\n", encoding="utf-8")
        sys.exit(f"Error in {name}: {error}")
    except Exception as error:
        log.write_text(f"{FAILED}{name}: {error!r}\n\n{traceback.format_exc()}", encoding="utf-8")
        raise
    log.write_text(f"Finished: {name}\n", encoding="utf-8")
