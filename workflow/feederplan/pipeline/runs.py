"""The run and its study variants, and which of them computes each stage that several share."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.config.variants import Variant, variants_of
from feederplan.home import RESULTS, download_path, is_url
from feederplan.pipeline.digests import file_digest
from feederplan.pipeline.inputs import network_files, plan_files, series_files, series_sources
from feederplan.pipeline.stages import UPSTREAM, settings_of

CASE_STAGES = ("relax", "plan", "check", "bound", "year")
Wildcards = Any


class Runs:
    """A run is named by its folder under `results/`: `<run>`, or `<run>/studies/<study>/<variant>`.

    The methods that return functions give Snakemake a rule's inputs and params for a job's wildcards.
    """

    def __init__(self, config: Config) -> None:
        self.main = config.run
        self.studies: dict[str, dict[str, Variant]] = {
            study: {f"{config.run}/studies/{study}/{variant.name}": variant for variant in variants_of(config, study)}
            for study, content in config.studies.items()
            if content is not None
        }
        self.configs = {config.run: config} | {
            run: variant.config for runs in self.studies.values() for run, variant in runs.items()
        }
        sources = {source for config in self.configs.values() for source in series_sources(config).values()}
        self.urls = {download_path(source).parent.name: source for source in sources if is_url(source)}
        self._key = cache(self._key_of)
        self._owners: dict[tuple[str, str | None, str], str] = {}
        for run, config in self.configs.items():
            for stage in UPSTREAM:
                for case in config.compare if stage in CASE_STAGES else (None,):
                    self._owners.setdefault((stage, case, self._key(stage, run, case)), run)

    def _key_of(self, stage: str, run: str, case: str | None) -> str:
        above = [self._key(before, run, case if before in CASE_STAGES else None) for before in UPSTREAM[stage]]
        return json.dumps([settings_of(stage, self.configs[run], case), [hash(key) for key in above]], sort_keys=True)

    def owner(self, stage: str, run: str, case: str | None = None) -> str:
        """The first run that has the same settings for this stage and all before it."""
        case = case if stage in CASE_STAGES else None
        return self._owners.get((stage, case, self._key(stage, run, case)), run)

    def path(self, stage: str, name: str, run: str, case: str | None = None) -> str:
        folder = RESULTS / self.owner(stage, run, case)
        return (folder / "cases" / str(case) / name if stage in CASE_STAGES else folder / name).as_posix()

    def file(self, stage: str, name: str) -> Callable[[Wildcards], str]:
        return lambda wildcards: self.path(stage, name, wildcards.run, wildcards.get("case"))

    def case_files(self, stage: str, *names: str) -> Callable[[Wildcards], list[str]]:
        """The files of every compared case."""
        return lambda wildcards: [
            self.path(stage, name, wildcards.run, case) for case in self.cases(wildcards) for name in names
        ]

    def cases(self, wildcards: Wildcards) -> list[str]:
        return list(self.configs[wildcards.run].compare)

    def settings(self, stage: str) -> Callable[[Wildcards], str]:
        return lambda wildcards: json.dumps(settings_of(stage, self.configs[wildcards.run], wildcards.get("case")))

    def starting_point(self, wildcards: Wildcards) -> list[str]:
        """The relaxation, if the search starts from it. A swarm need not wait for it."""
        planning = case_of(self.configs[wildcards.run], wildcards.case).planning
        return (
            [self.file("relax", "relaxation.json")(wildcards)]
            if planning.method == "relaxation" and planning.build
            else []
        )

    def user_files(self, run: str, stage: str, case: str | None = None) -> dict[str, Path]:
        config = self.configs[run]
        return plan_files(config, case) if case else {"profiles": series_files, "network": network_files}[stage](config)

    def downloads(self, wildcards: Wildcards) -> list[str]:
        sources = series_sources(self.configs[wildcards.run]).values()
        return sorted({download_path(source).as_posix() for source in sources if is_url(source)})

    def contents(self, stage: str) -> Callable[[Wildcards], str]:
        """Digests of the user's own files that a stage reads. Their dates say nothing: a copy can be older."""

        def digests(wildcards: Wildcards) -> str:
            files = self.user_files(wildcards.run, stage, wildcards.get("case"))
            return " ".join(
                file_digest(path) for path in files.values() if path.as_posix() not in self.downloads(wildcards)
            )

        return digests

    def study_figures(self) -> list[str]:
        return [f"results/{self.main}/studies/{study}/figures" for study in self.studies]

    def variant_files(self, name: str, stage: str | None = None) -> Callable[[Wildcards], list[str]]:
        """A file of each variant of a study: its own, or that of a stage which it may share."""
        return lambda wildcards: [
            self.path(stage, name, run) if stage else f"results/{run}/{name}" for run in self.studies[wildcards.study]
        ]

    def variant_plans(self, wildcards: Wildcards) -> list[str]:
        return [self.path("plan", "plan.csv", run, case) for run, case in self._variant_cases(wildcards.study)]

    def study_settings(self, wildcards: Wildcards) -> str:
        variants = self.studies[wildcards.study]
        plans = [(variants[run].name, case) for run, case in self._variant_cases(wildcards.study)]
        return json.dumps({"variants": [variant.labels for variant in variants.values()], "plans": plans})

    def _variant_cases(self, study: str) -> list[tuple[str, str]]:
        return [(run, case) for run in self.studies[study] for case in self.configs[run].compare]
