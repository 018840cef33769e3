"""The Python interface: the workflow's stages in one process, with no files."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from feederplan.check.gap import certify
from feederplan.check.typical import check_plan
from feederplan.check.year import replay_year
from feederplan.clustering.clusters import Clusters
from feederplan.clustering.partition import find_clusters
from feederplan.config.case import Case
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.plan import Plan
from feederplan.files import StrPath
from feederplan.network.feeder import Feeder
from feederplan.network.load import load_network
from feederplan.network.network import Network
from feederplan.pipeline.stages import settings_of
from feederplan.profiles.configured import read_configured
from feederplan.scenarios.days import Days
from feederplan.scenarios.real import load_factors, real_days, scale_load
from feederplan.scenarios.sampling import sample_days
from feederplan.scenarios.typical import typical_days
from feederplan.search.bound import relax_case
from feederplan.search.planner import evaluate_plan, search_case
from feederplan.search.result import Search


@dataclass(frozen=True, eq=False)
class Result:
    """A plan, checked by AC power flow. The other fields are the content of the result files of the same name."""

    plan: Plan
    summary: dict[str, Any]
    dispatch: pd.DataFrame
    year: dict[str, Any]
    bound: dict[str, Any] | None
    """None from `Study.evaluate`."""


class Study:
    """The default config with overlays (mappings or YAML files) laid over it. Each stage runs when first needed."""

    def __init__(self, *overlays: Mapping[str, Any] | StrPath) -> None:
        self._config = load_config(*overlays)

    @property
    def feeder(self) -> Feeder:
        return self._network.feeder

    def evaluate(self, plan: Plan, case: str | None = None) -> Result:
        """Operate a given plan, under the settings of a named case or else of the config itself."""
        settings = case_of(self._config, case)
        return self._result(settings, evaluate_plan(self.feeder, settings, self._days, plan), None)

    def plan(self, case: str | None = None, threads: int = 1) -> Result:
        """Find a plan with the configured method, and bound how much better any plan could be."""
        settings = case_of(self._config, case)
        problem = (self.feeder, self._clusters, settings, self._days)
        relaxed = relax_case(*problem)
        search = search_case(*problem, self._config.seed, relaxed, threads=threads)
        return self._result(settings, search, vars(relaxed))

    def _result(self, case: Case, search: Search, relaxed: dict[str, Any] | None) -> Result:
        plan, facts = search.plan, search.facts
        checked = check_plan(self._network, case, self._days, plan, facts, search.dispatch)
        year = replay_year(self._network, case, self._scaled(self._year), plan, checked.summary)
        return Result(
            plan, checked.summary, checked.dispatch, year.summary, relaxed and certify(relaxed, facts, checked.summary)
        )

    def _scaled(self, days: Days) -> Days:
        return scale_load(days, load_factors(self._config.load))

    @cached_property
    def _network(self) -> Network:
        return load_network(self._config.network)

    @cached_property
    def _clusters(self) -> Clusters:
        return find_clusters(self.feeder, self._config.clusters)[0]

    @cached_property
    def _year(self) -> Days:
        return real_days(read_configured(self._config.profiles, self._config.load).table)

    @cached_property
    def _days(self) -> Days:
        samples = sample_days(self._year, **settings_of("sample", self._config))
        return typical_days(
            self._scaled(samples), self._scaled(self._year), **settings_of("typical_days", self._config)["days"]
        )


def load_feeder(source: StrPath, **keys: Any) -> Feeder:
    """Read a network as `network.source` would; further keys of the `network` section may follow."""
    return Study({"network": {"source": str(source), **keys}}).feeder
