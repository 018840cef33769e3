"""Run the workflow as a user does."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[1]
QUICK = ROOT / "config" / "quick.yaml"


def command(*words, root=ROOT, cores=2):
    return [sys.executable, "-m", "snakemake", *map(str, words), "-s", str(root / "Snakefile"), "--cores", str(cores)]


def snakemake(folder, *words, root=ROOT, cores=2, succeeds=True):
    """Everything that Snakemake prints when run in `folder`."""
    done = subprocess.run(command(*words, root=root, cores=cores), cwd=folder, capture_output=True, text=True)
    output = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, output
    return output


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
