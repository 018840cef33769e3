"""`feederplan connect`: answer one request, after those that the study lists. No case is planned."""

from contextlib import chdir
from pathlib import Path

from feederplan.api import Study
from feederplan.check.connections.words import answer_in_words
from feederplan.config.load import load_config
from feederplan.profiles.source import counted


def connect_study(folder: Path, files: list[Path], bus: int | str, technology: str, kw: float) -> str:
    config = load_config(*files)
    with chdir(folder):
        study = Study(*files)
        answer = study.connect(bus, technology, kw)
        lines = list(map(study.feeder.bus_names.in_text, answer_in_words(answer, config.currency)))
        warnings = [f"Warning: {text}" for text in study.warnings]
    if config.connections:
        lines.insert(0, f"After the {counted(len(config.connections), 'request')} in the study's connections:")
    return "\n".join([*lines, *warnings])
