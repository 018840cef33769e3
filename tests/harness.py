"""Run the workflow as a user does."""

import os
import re
import subprocess
import sys
import traceback
from collections import Counter
from pathlib import Path
from tempfile import TemporaryFile

import yaml

ROOT = Path(__file__).parents[1]
QUICK = ROOT / "config" / "quick.yaml"


def command(*words, root=ROOT, cores=2):
    return [sys.executable, "-m", "snakemake", *map(str, words), "-s", str(root / "Snakefile"), "--cores", str(cores)]


def snakemake(folder, *words, root=ROOT, cores=2, succeeds=True, fresh=False):
    """Everything that Snakemake prints when run in `folder`. A `fresh` one starts from a new interpreter."""
    words = command(*words, root=root, cores=cores)
    with TemporaryFile("w+", encoding="utf-8") as printed:
        if fresh or sys.platform != "linux":
            status = subprocess.run(words, cwd=folder, stdout=printed, stderr=printed).returncode
        else:
            status = _forked(words[2:], folder, printed)
        printed.seek(0)
        output = printed.read()
    assert (status == 0) == succeeds, output
    return output


def _forked(words, folder, printed):
    """Importing Snakemake takes twice as long as a dry run, so it is done once."""
    from snakemake.cli import main

    if child := os.fork():
        return os.waitpid(child, 0)[1]
    status = 1
    try:
        for stream in (1, 2):
            os.dup2(printed.fileno(), stream)
        sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, encoding="utf-8")
        sys.argv = words
        os.chdir(folder)
        main()
    except SystemExit as leaving:
        status = int(bool(leaving.code))
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(status)


def jobs(output):
    """The number of jobs of each rule, from the table of a dry run or the lines of a real one."""
    if "Job stats:" not in output:
        return dict(Counter(re.findall(r"^ *\d+/\d+ (\w+)", output, re.MULTILINE)))
    table = output.partition("Job stats:")[2].partition("total")[0]
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)}


def write_yaml(path, content):
    path.write_text(yaml.safe_dump(content), encoding="utf-8")
    return path


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def differences(first, second):
    """The files that are not the same in two folders."""
    first, second = contents(first), contents(second)
    assert first
    return sorted(name for name in first.keys() | second.keys() if first.get(name) != second.get(name))
