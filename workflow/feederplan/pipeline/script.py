"""What a stage's script needs of Snakemake's object: the inputs, the `Job`, and where the result goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from feederplan.pipeline import submitter
from feederplan.pipeline.digests import require_unchanged
from feederplan.pipeline.inputs import files_in
from feederplan.stages.disk import read_files, write_files
from feederplan.stages.stage import Job


def read_inputs(snakemake: Any) -> dict[str, Any]:
    """The content of the rule's named inputs. One that this job does without is None."""
    return read_files(snakemake.params.readers, dict(snakemake.input.items()))


def stage_job(snakemake: Any, checkpoint: Path | None = None) -> Job:
    config: Any = None
    if snakemake.params.config:  # pydantic takes longer to import than a stage without keys takes to run
        from feederplan.config.narrow import narrow_config

        config = narrow_config(snakemake.params.config)
    return Job(config, snakemake.threads, checkpoint, snakemake.params.code, snakemake.wildcards.get("future", ""))


def write_outputs(snakemake: Any, result: Any) -> None:
    """Each field of a stage's result, to the rule's output of the same name."""
    require_unchanged(files_in(snakemake.params.config).values())
    write_files(result, dict(snakemake.output.items()))


@contextmanager
def checkpoint_beside(output: str) -> Iterator[Path]:
    """The file stays if the block fails or is killed, for the next job to go on from."""
    checkpoint = Path(output).with_name("checkpoint.jsonl")
    yield checkpoint
    submitter.leave_if_orphaned()
    checkpoint.unlink(missing_ok=True)
