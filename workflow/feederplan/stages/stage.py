"""What a stage is, and how one is declared."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from feederplan.config.tariff import PRICE_KEYS
from feederplan.stages.naming import names_among, with_names

if TYPE_CHECKING:
    from feederplan.config.case import Case
    from feederplan.config.model import Config

Files = TypeVar("Files")

CASE = "cases/{case}/"
"""Starts the name of a file that each case has."""
FUTURE = "cases/{case}/futures/{future}/"
"""Likewise for each future of a case's pathway. A stage that has one job for all futures gets those by name."""
REINFORCED = {"feeder": "reinforced_feeder", "network": "reinforced_network"}
"""The output that takes the place of each, in a case that may have grid measures."""
OF_DISPATCH = (*PRICE_KEYS, "technologies", "economics", "operation")
"""Keys that it takes to dispatch a plan and to price it."""
OF_MEASURED_GRID = (
    "network.voltage_limits_pu",
    "network.unrated_branch_limit_mva",
    "network.export_limit_mw",
    "network.open_branches",
)
"""Keys that it takes to import a network again, with measures."""
CHANGES_NO_PLAN = (
    "economics.price_escalation",
    "economics.horizon_years",
    "technologies.*.degradation",
    "operation.forecast_replay",
)
"""Keys that change no plan."""
OF_A_PATHWAY = (
    *OF_DISPATCH,
    *OF_MEASURED_GRID,
    "pathway",
    "planning",
    "planning.is_fixed()",
    "measures",
    "limits_on_measures()",
    "backfeed_to_hold()",
    "load.factors()",
    "load.growth",
    "future_demand()",
    "loads_taken_up()",
    "plant_of_futures()",
)
"""Keys of the stages that plan or replay a pathway."""
CHANGES_NO_PATHWAY = (
    "economics.horizon_years",
    "technologies.*.degradation",
    "operation.forecast_replay",
    "measures.trials",
    "planning.method",
    "planning.plan",
    "planning.seed",
    "planning.mipso",
    "planning.days",
    "planning.polish_evaluations",
    "planning.relaxation.passes",
    "planning.relaxation.nodes",
)


@dataclass(frozen=True)
class Job:
    """What a stage's function gets besides its inputs."""

    config: Config
    """Only the declared keys: reading any other is an AttributeError. In a case's stage, with the case laid over."""
    threads: int = 1
    checkpoint: Path | None = None
    """Where long work may keep its progress."""
    code: str = ""
    """Identifies the program, for the checkpoint."""
    future: str = ""
    """Its name, in a stage that has a job for each."""


class Output(NamedTuple):
    file: str
    """Its path in the run's folder."""
    reader: str | None
    """`module:function`, for a value that has a `write` method. None for a plain table or JSON."""


def output(file: str, reader: str | None = None) -> Any:
    """Declare a field of a stage's result, and the file that holds it."""
    return field(metadata={"output": Output(file, reader)})


def outputs_of(files: Any) -> dict[str, Output]:
    """Of a stage's result or its class, by the fields' names."""
    return {item.name: item.metadata["output"] for item in fields(files)}


@dataclass(frozen=True, eq=False)
class Stage(Generic[Files]):
    function: Callable[..., Files]
    """It is named after the stage, and takes a `Job` and the inputs."""
    gives: type[Files]
    """A dataclass of `output` fields, whose names no other stage uses."""
    config: tuple[str, ...] = ()
    """Keys or whole sections. `section.method()` depends on the method's value, and not on the keys behind it."""
    without: tuple[str, ...] = ()
    """Keys of those sections that it does not read."""
    only_if: Mapping[str, Callable[[Any], bool]] = field(default_factory=dict)
    """Inputs that some configs, or in a case's stage some cases, do without. The function then gets None."""
    wanted: Callable[[Config, Case], bool] | None = None
    """Whether a whole run makes it, or makes it for a case, unless that is always so."""
    chooses_measures: bool = False
    """It starts from the grid as it stands, and not from the one that the case's measures leave."""

    def __call__(self, job: Job, **inputs: Any) -> Files:
        names = names_among(inputs)
        if names is None:
            return self.function(job, **inputs)
        if job.config is not None:
            from feederplan.config.buses import with_numbers  # A stage without keys needs no pydantic.

            job = replace(job, config=with_numbers(job.config, names.number_of))
        return with_names(self.function(job, **inputs), names)

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def inputs(self) -> list[str]:
        return [name for name in inspect.signature(self.function).parameters if name != "job"]

    @cached_property
    def outputs(self) -> dict[str, Output]:
        return outputs_of(self.gives)

    @cached_property
    def per_case(self) -> bool:
        return any(item.file.startswith(CASE) for item in self.outputs.values())

    @cached_property
    def per_future(self) -> bool:
        return any(item.file.startswith(FUTURE) for item in self.outputs.values())

    def sources(self, config: Config, keys: Case) -> dict[str, str]:
        """For each input that these keys need, the output that it is. A case works on the grid that measures leave."""
        needed = [name for name in self.inputs if name not in self.only_if or self.only_if[name](keys)]
        after_measures = self.per_case and not self.chooses_measures
        replaced = REINFORCED if after_measures and has_own_feeder(config, keys) else {}
        return {name: replaced.get(name, name) for name in needed}


def has_own_feeder(config: Config, case: Case) -> bool:
    """Grid measures make one, and so do the corrections of an equivalent's limits."""
    return case.may_change_the_grid() or config.network.surely_has_circuit()


def stage(gives: type[Files], **declaration: Any) -> Callable[[Callable[..., Files]], Stage[Files]]:
    return lambda function: Stage(function, gives, **declaration)
