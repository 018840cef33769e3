"""Read every input before the first job, so that a bad one stops the run while the earlier results still stand."""

import hashlib
import json
from pathlib import Path

from feederplan.clustering.clusters import Clusters, read_clusters
from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.errors import FeederplanError, InputError
from feederplan.files import write_text
from feederplan.network.feeder import Feeder, read_feeder
from feederplan.pipeline.digests import code_digest, file_digest
from feederplan.pipeline.inputs import network_files, plan_files, series_files
from feederplan.pipeline.runs import Runs
from feederplan.pipeline.stages import settings_of
from feederplan.search.given import given_fleet
from feederplan.search.space import space_of

CHECKED = Path(".snakemake") / "feederplan"
"""What has been read once is noted here, and pandapower is not imported for it again."""


def preflight(config: Config) -> None:
    """A series that is yet to be downloaded is first read by its own rule."""
    series, network = series_files(config), network_files(config)
    if all(path.exists() for path in series.values()) and not (note := _note("profiles", config, series)).exists():
        from feederplan.profiles.configured import read_configured

        read_configured(config.profiles, config.load)
        write_text(note, "")
    if not (note := _note("network", config, network)).exists():
        from feederplan.network.load import load_network

        load_network(config.network).feeder.write(note)
    feeder = read_feeder(note)
    if not (note := _note("cluster", config, network)).exists():
        from feederplan.clustering.partition import find_clusters

        find_clusters(feeder, config.clusters)[0].write(feeder, note)
    check_cases(config, feeder, read_clusters(feeder, note))


def preflight_variants(runs: Runs) -> None:
    for study, variants in runs.studies.items():
        for variant in variants.values():
            try:
                preflight(variant.config)
            except FeederplanError as error:
                raise InputError(f"studies.{study}, variant {variant.name}: {error}") from None


def check_cases(config: Config, feeder: Feeder, clusters: Clusters) -> None:
    """Each case's buses exist, and its limits leave room for a plan."""
    for name in config.compare:
        case = case_of(config, name)
        plan_files(config, name)
        try:
            given_fleet(feeder, case) if case.planning.method == "fixed" else space_of(feeder, clusters, case)
        except InputError as error:
            raise InputError(f"Case {name}: {error}") from None


def _note(stage: str, config: Config, files: dict[str, Path]) -> Path:
    content = [
        settings_of(stage, config),
        [file_digest(path) for path in files.values()],
        code_digest(stage),
        code_digest("network"),
    ]
    return CHECKED / f"{stage}-{hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]}"
