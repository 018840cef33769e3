"""Write a run's config and provenance."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from feederplan.files import StrPath, write_json, write_text
from feederplan.pipeline.digests import file_digest


def write_record(settings: Mapping[str, Any], config: StrPath, provenance: StrPath) -> None:
    for item in settings["provenance"]["inputs"].values():
        if "download" in item:
            item["sha256"] = file_digest(Path(item["download"]))
    write_text(config, settings["config"])
    write_json(provenance, settings["provenance"])
