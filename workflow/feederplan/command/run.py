"""`feederplan run`: Snakemake on the packaged workflow, or on a Snakefile that includes it."""

import os
import subprocess
import sys
from pathlib import Path

from feederplan.errors import InputError
from feederplan.home import DOWNLOADS, HOME, LOGS, RESULTS, snakefile
from feederplan.pipeline.arguments import config_arguments, require_readable, undotted

_CORES = ("-c", "--cores", "-j", "--jobs", "--profile", "--executor")


def _require_target(word: str) -> None:
    """A misspelt study folder would be taken for a file to make."""
    path = Path(word)
    if word.startswith("-") or path.is_absolute() or any(map(path.is_relative_to, (RESULTS, LOGS, DOWNLOADS))):
        return
    files = [HOME / "Snakefile", *(HOME / "workflow" / "rules").glob("*.smk")]
    if not any(f"rule {word}:" in file.read_text(encoding="utf-8") for file in files):
        raise InputError(
            f"{word} is no study folder, no rule and no file under {RESULTS}/. To start a study: feederplan init {word}"
        )


def run_workflow(folder: Path, files: list[Path], words: list[str]) -> int:
    for file in files:
        require_readable(file)
    entries, _, words = config_arguments(words)
    has_own_snakefile = any(word.startswith(("-s", "--snakefile")) for word in words)
    if words and not has_own_snakefile:
        _require_target(words[0])
    words = [
        str(HOME / "profiles" / "slurm") if (before, word) == ("--profile", "slurm") else word
        for before, word in zip(["", *words], words, strict=False)
    ]
    command = [sys.executable, "-m", "feederplan.command.launch", *words, "--directory", str(folder)]
    if not has_own_snakefile:
        command += ["--snakefile", snakefile()]
    elif not any(word.startswith("--workflow-profile") for word in words):  # Snakemake would look beside theirs
        command += ["--workflow-profile", str(HOME / "profiles" / "default")]
    if not any(word.startswith(_CORES) for word in words):
        command += ["--cores", "all"]
    if entries:
        command += ["--config", *map(undotted, entries)]
    if files:
        command += ["--configfile", *map(str, files)]
    if os.name == "posix":  # become Snakemake, so that a signal reaches it
        os.execv(command[0], command)
    return subprocess.call(command)
