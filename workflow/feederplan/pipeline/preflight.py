"""Read every input before the first job, so that a bad one stops the run while the earlier results still stand.

What was read is kept under `.snakemake/`, named after all that went into it, so a later start reads only what has
changed. No job uses those files.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from feederplan.check.connections.places import nodes_of
from feederplan.clustering.clusters import Clusters, clusters_in, read_membership
from feederplan.config.buses import with_numbers
from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.config.narrow import narrow_config
from feederplan.dispatch.devices import devices_of
from feederplan.dispatch.problem import fleet_in
from feederplan.errors import FeederplanError, InputError
from feederplan.files import atomic_folder
from feederplan.home import STATE
from feederplan.network.model.feeder import Feeder, read_feeder
from feederplan.outages.islands import nodes_inside
from feederplan.own_code import load_function
from feederplan.pipeline.code import code_digest
from feederplan.pipeline.digests import DIGESTS, file_digest, reading
from feederplan.pipeline.inputs import files_in
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.runs import Runs, Task
from feederplan.pipeline.series_in_use import require_paths
from feederplan.search.given import given_plan
from feederplan.search.sites import require_ranges, space_of
from feederplan.stages.catalogue import OUTPUTS, STAGES
from feederplan.stages.disk import read_files, write_files
from feederplan.stages.stage import Job

READING = ("network", "profiles", "sections", "futures")
"""The stages that can refuse a user's files."""
Files = dict[str, Path]
"""By the outputs' names."""


def preflight(runs: Runs) -> Files:
    """Check the run and its variants. Returns the files of what the run itself read."""
    DIGESTS.clear()
    return check_sites(runs, check_files(runs))[runs.main]


def check_files(runs: Runs) -> dict[str, Files]:
    """By run: what was read."""
    done: dict[Task, Files] = {}
    found: dict[str, Files] = {}
    for run, config in runs.configs.items():
        with _naming(run):
            files: Files = {}
            for task in runs.tasks(run):
                if task not in done:
                    runs.digests(task)
                    done[task] = _try(task, files) if task.stage.name in READING else {}
                files |= done[task]
                if task.stage.name == "network" and config.profiles.without_path():
                    require_paths(config, read_feeder(files["feeder"]))
            found[run] = files
    return found


def check_sites(runs: Runs, read: dict[str, Files]) -> dict[str, Files]:
    """Adds the clusters to what was `read`. They take a minute on the largest feeders."""
    found: dict[str, Files] = {}
    for run, config in runs.configs.items():
        with _naming(run):
            files = read[run] | _try(runs.task(STAGES["cluster"], run), read[run])
            feeder = read_feeder(files["feeder"])
            check_cases(config, feeder, clusters_in(feeder, read_membership(files["clusters"])))
            nodes_of(feeder, config.connections)
            found[run] = files
    return found


def _try(task: Task, earlier: Files) -> Files:
    """The stage's files. None where a series is yet to be downloaded: that is first read by its own rule."""
    stage = task.stage
    users_files = list(files_in(task.settings).values())
    if not all(path.exists() for path in users_files) or not earlier.keys() >= task.inputs.keys():
        return {}
    inputs = {name: earlier[name] for name in task.inputs}
    contents = [file_digest(path) for path in (*users_files, *inputs.values())]
    key = hashlib.sha256(repr((task.settings, contents, code_digest(stage.name))).encode()).hexdigest()[:24]
    folder = STATE / f"{stage.name}-{key}"
    if not folder.exists():
        if stage.name == "network":
            import_pandapower()
        values = read_files({name: OUTPUTS[name].reader for name in stage.inputs}, inputs)
        with reading(users_files):
            result = stage(Job(narrow_config(task.settings)), **values)
        with atomic_folder(folder) as scratch:
            write_files(result, {name: scratch / output.file for name, output in stage.outputs.items()})
    return {name: folder / output.file for name, output in stage.outputs.items()}


@contextmanager
def _naming(run: str) -> Iterator[None]:
    try:
        yield
    except FeederplanError as error:
        if "/" not in run:
            raise
        *_, study, variant = run.split("/")
        raise InputError(f"studies.{study}, variant {variant}: {error}") from None


def check_cases(config: Config, feeder: Feeder, clusters: Clusters) -> None:
    """Each case's buses and functions exist, and its limits leave room for a plan."""
    for name in config.compare:
        try:
            case = with_numbers(case_of(config, name), feeder.bus_names.number_of)
            require_ranges(case)
            if feeder.circuit and "open_points" in case.measures.allow:
                raise InputError(
                    "open points cannot move on a network that is three-phase, or reduced for the search. "
                    "Take open_points out of measures.allow."
                )
            if case.outages.is_studied():
                nodes_inside(feeder, case.outages.islands)
            for key, reference in case.own_functions().items():
                load_function(reference, key)
            if case.planning.is_fixed():
                fleet_in(given_plan(case, feeder), feeder, devices_of(case), str(case.planning.plan))
            else:
                space_of(feeder, clusters, case)
        except InputError as error:
            raise InputError(f"Case {name}: {error}") from None
