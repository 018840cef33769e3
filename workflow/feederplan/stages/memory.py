"""Run the stages in one process, each when its result is first asked for."""

from collections.abc import Iterable
from typing import Any

from feederplan.config.case import Case
from feederplan.config.model import Config
from feederplan.config.narrow import narrow_config, select
from feederplan.stages.catalogue import MAKER, NAME_OF_FILE
from feederplan.stages.stage import Files, Job, Stage


class Outputs:
    """The results of a run's stages. Those of a case come from `for_case`."""

    def __init__(
        self, config: Config, case: Case | None = None, threads: int = 1, series: Iterable[str] | None = None
    ) -> None:
        """`series` are the series of output to use, in place of those of the compared cases."""
        self.config = config
        self.case = case
        self.threads = threads
        self._series = None if series is None else tuple(sorted(series))
        self._shared = self
        self._results: dict[tuple[Stage[Any], str], Any] = {}

    def for_case(self, case: Case, threads: int = 1) -> "Outputs":
        outputs = Outputs(self.config, case, threads)
        outputs._shared = self
        return outputs

    def of(self, stage: Stage[Files], future: str = "") -> Files:
        owner = self if stage.per_case else self._shared
        if (stage, future) not in owner._results:
            owner._results[stage, future] = owner._run(stage, future)
        return owner._results[stage, future]

    def keep(self, stage: Stage[Files], result: Files) -> None:
        """Take this as the stage's result, in place of running it."""
        self._results[stage, ""] = result

    def __getitem__(self, file: str) -> Any:
        """The content of a result file."""
        return self._value(NAME_OF_FILE[file])

    def _value(self, name: str) -> Any:
        stage = MAKER[name]
        if stage.per_future:
            return {future: getattr(self.of(stage, future), name) for future in self.config.pathway.all_futures()}
        return getattr(self.of(stage), name)

    def _run(self, stage: Stage[Files], future: str) -> Files:
        settings = select(self.config, self.case, stage.config, stage.without)
        if self._series is not None and "series_in_use()" in settings:
            settings["series_in_use()"] = self._series
        config = narrow_config(settings)
        sources = stage.sources(self.config, self.case or self.config)
        inputs = {name: self._value(sources[name]) if name in sources else None for name in stage.inputs}
        return stage(Job(config, self.threads, future=future), **inputs)
