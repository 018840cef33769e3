"""The feeders of a portfolio, as Snakemake's rules see them. No network is read here: that is each feeder's job."""

import json
from functools import cache

from feederplan.config.load import config_text
from feederplan.config.model import Config
from feederplan.errors import FeederplanError
from feederplan.home import HOME, RESULTS
from feederplan.pipeline.code import sources_digest
from feederplan.pipeline.feeders_table import read_feeders
from feederplan.pipeline.runs import Runs, Wildcards


class Portfolio:
    def __init__(self, config: Config) -> None:
        """Empty unless the config has `feeders`."""
        self.config = config
        self.rows = read_feeders(config) if config.feeders else {}
        self._settings: dict[str, str] = {}

    def outcomes(self, _: Wildcards) -> list[str]:
        return [(RESULTS / self.config.run / "feeders" / f"{name}.json").as_posix() for name in self.rows]

    def settings(self, wildcards: Wildcards) -> str:
        """All that a feeder's job depends on: its config and the content of its files, or why it has none."""
        name = wildcards.feeder
        if name not in self._settings:
            try:
                config = self.rows[name].config_under(self.config)
                runs = Runs(config)
                contents = sorted({pair for task in runs.tasks(config.run) for pair in runs.digests(task).items()})
                found = {"config": config_text(config), "contents": contents}
            except FeederplanError as error:
                found = {"error": str(error)}
            self._settings[name] = json.dumps(found)
        return self._settings[name]


@cache
def digest_of_all_rules() -> str:
    return sources_digest(*(HOME / "workflow" / "scripts").glob("*.py"))
