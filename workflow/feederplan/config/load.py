"""Lay the user's keys over the defaults, validate them, and say plainly what is wrong."""

import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from feederplan.config.case import MOST_DURATION_CHOICES, Case
from feederplan.config.connections import LOAD, ConnectionConfig
from feederplan.config.controls import with_controls
from feederplan.config.finance import GRID
from feederplan.config.flexible import OF_THE_NETWORK, HomesConfig, InterruptibleConfig
from feederplan.config.like import KIND_BY_TAG, require_free_name
from feederplan.config.model import CASE_SECTIONS, Config
from feederplan.config.outage_checks import require_shared_grid, require_workable
from feederplan.config.pathway import ENERGY, KIND_OF_MEASURE, ROOFTOP_PV
from feederplan.config.series import SERIES_OF_FAMILY
from feederplan.config.yaml_files import read_yaml, require_modest
from feederplan.errors import InputError
from feederplan.files import StrPath
from feederplan.home import HOME

Model = TypeVar("Model", bound=BaseModel)
Overlay = Mapping[Any, Any]
_NAMED = (
    "cases",
    "studies",
    "variants",
    "conductors",
    "futures",
    "islands",
)  # their keys are names, in which a dot is just a dot
_VERBATIM = ("sweep", "grid", "rows", "columns", "units", "size_by_bus")  # their keys stay dotted


def load_config(*overlays: Overlay | StrPath) -> Config:
    """The default config with each overlay, a mapping or a YAML file, laid over it in turn."""
    merged = _defaults()
    for overlay in overlays:
        if isinstance(overlay, Mapping):
            require_modest(overlay, "The config")
        merged = lay_over(merged, overlay if isinstance(overlay, Mapping) else read_yaml(overlay))
    config = _validate(Config, merged)
    _check_flexible_loads(config, config)
    _check_uptake(config)
    _check_build(config, "")
    for name, keys in config.technology_profiles().items():
        _validate(SERIES_OF_FAMILY[config.technologies[name].family], keys, f"technologies.{name}.profile.")
    _check_cases(config)
    _check_finance(config)
    _check_connections(config)
    _check_pathway(config)
    if config.feeders and any(config.studies.values()):
        raise InputError("feeders and studies cannot go together. Run the study on one feeder, with feeders: null.")
    if (seasons := len(config.tariff.seasons())) > config.scenarios.days:
        raise InputError(
            f"scenarios.days is {config.scenarios.days}, but tariff.monthly_factors gives {seasons} different "
            f"tariffs, and each needs a typical day. Set scenarios.days to {seasons} or more."
        )
    return config


def case_of(config: Config, name: str | None) -> Case:
    """The settings of a case, with its own keys laid over the config's; with no name, the config's alone."""
    if name is not None and name not in config.cases:
        raise InputError(f"There is no case {name!r}{_suggest(name, config.cases)}. Add it under cases.")
    overlay = (None if name is None else config.cases[name]) or {}
    if others := [str(key) for key in overlay if key not in CASE_SECTIONS]:
        raise InputError(f"cases.{name}.{others[0]}: a case can only set {', '.join(CASE_SECTIONS)}.")
    case = _validate(Case, lay_over(config.model_dump(include=set(Case.model_fields)), overlay), f"cases.{name}.")
    _check_flexible_loads(case, config)
    case = with_controls(case, config.all_flexible_loads())
    return case.with_reserve_battery() if case.may_have_a_reserve() else case


def usable_case(config: Config, name: str | None) -> Case:
    """Likewise, for a case that is about to be run, whether or not `compare` lists it."""
    case = case_of(config, name)
    who = "The config" if name is None else f"Case {name}"
    _check_search(case, who)
    require_workable(case, who)
    return case


def outlooks_of(config: Config) -> list[tuple[int, float]]:
    """For each compared case: the horizon, and its escalation of prices."""
    return [(config.horizon(), case_of(config, name).economics.price_escalation) for name in config.compare]


def config_text(config: Config) -> str:
    """The whole config as YAML, which `load_config` reads back unchanged."""
    content = config.model_dump(mode="json")
    content["tariff"]["monthly_factors"] = {month: list(row) for month, row in config.tariff.monthly_factors.items()}
    ordered = {key: content[key] for key in [*_defaults(), *content]}
    return yaml.safe_dump(ordered, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110)


def lay_over(base: Overlay, overlay: Overlay, under: str = "") -> dict[Any, Any]:
    """Merge mappings key by key; any other value replaces the old one. `a.b: 1` is short for `a: {b: 1}`."""
    merged = dict(base)
    for key, value in overlay.items():
        key = str(key)
        if "." in key and under not in _NAMED + _VERBATIM:
            key, rest = key.split(".", 1)
            value = {rest: value} if key not in _NAMED else lay_over({}, {rest: value})
        if under == "monthly_factors":
            merged = {str(month): factors for month, factors in merged.items()}
        if isinstance(value, Mapping):
            old = merged.get(key)
            value = lay_over(old if isinstance(old, Mapping) else {}, value, "" if under in _NAMED else key)
        merged[key] = value
    return merged


@cache
def _defaults() -> dict[str, Any]:
    return read_yaml(HOME / "config" / "config.yaml")


@cache
def default_case() -> Case:
    return _validate(Case, {key: value for key, value in _defaults().items() if key in Case.model_fields})


def _check_cases(config: Config) -> None:
    for name in config.cases:
        case = case_of(config, name)
        _check_build(case, f"cases.{name}.")
        _check_profiles(case, config, name)
        require_shared_grid(case, config, name)
        if case.economics.horizon_years != config.economics.horizon_years:
            raise InputError(
                f"cases.{name}.economics.horizon_years: all cases share one horizon. Set it outside cases."
            )
        if case.economics.owner != config.economics.owner:
            raise InputError(
                f"cases.{name}.economics.owner: the costs of different owners cannot be compared. Set it outside "
                "cases, and give the other owner a run of its own."
            )
    for name in config.compare:
        if name not in config.cases:
            raise InputError(f"compare: there is no case {name!r}{_suggest(name, config.cases)}.")
        if config.compare.count(name) > 1:
            raise InputError(f"compare lists {name} twice.")
        case = usable_case(config, name)
        planning = case.planning
        _check_money(case, name)
        _check_operation(case, name)
        if planning.method == "fixed" and planning.plan is None and planning.build:
            raise InputError(f"Case {name} has planning.method: fixed, so set planning.plan to a plan.csv.")


def _check_flexible_loads(case: Case, config: Config) -> None:
    for name, load in config.flexible_loads.items():
        if name in case.planning.build and name not in case.technologies:
            raise InputError(
                f"planning.build lists the flexible load {name}. Take it out: under operation.flexibility: managed, "
                "the search chooses its control wherever that has a fee."
            )
        if name == load.kind and name in OF_THE_NETWORK:
            continue
        try:
            require_free_name(name, [*case.technologies, *(other for other in config.flexible_loads if other != name)])
        except ValueError as error:
            raise InputError(f"flexible_loads: {error}.") from None


def _check_finance(config: Config) -> None:
    for key, name in config.finance.named_technologies().items():
        of_cases = [own for case in config.cases for own in case_of(config, case).technologies]
        known = dict.fromkeys([*config.technologies, *of_cases, GRID])
        if name not in known:
            raise InputError(f"{key}: there is no technology {name!r}{_suggest(name, known)}.")


def with_request(config: Config, request: Overlay) -> Config:
    """With one more at the end of `connections`."""
    connections = (*config.connections, _validate(ConnectionConfig, request))
    longer = config.model_copy(update={"connections": connections})
    _check_connections(longer)
    return longer


def _check_connections(config: Config) -> None:
    known = [*config.technologies, LOAD]
    for request in config.connections:
        if request.technology not in known:
            raise InputError(
                f"connections: there is no technology {request.technology!r}{_suggest(request.technology, known)}."
            )


def _check_uptake(config: Config) -> None:
    homes = {name: load.kind for name, load in config.flexible_loads.items() if isinstance(load, HomesConfig)}
    kinds = [kind for kind in ("vehicles", "heat_pumps") if kind not in config.flexible_loads]
    known = dict.fromkeys([*kinds, ROOFTOP_PV, *homes])
    for key in config.pathway.uptake_keys():
        if key not in known:
            raise InputError(f"pathway.futures: an uptake has the unknown key {key!r}{_suggest(key, known)}.")
        of_kind = [name for name, kind in homes.items() if kind == key]
        if key not in homes and len(of_kind) > 1:
            raise InputError(f"pathway.futures: an uptake of {key} could be {' or '.join(of_kind)}. Name one of those.")


def _check_pathway(config: Config) -> None:
    pathway = config.pathway
    if not pathway.years:
        return
    cases = {name: case_of(config, name) for name in config.compare}
    built = [name for case in cases.values() for name in case.technologies if name not in case.controls()]
    known = dict.fromkeys([*built, *KIND_OF_MEASURE.values()])
    for key in pathway.lead_years:
        if key not in known:
            raise InputError(f"pathway.lead_years: unknown key {key!r}{_suggest(key, known)}.")
    for name, future in pathway.futures.items():
        for key in (key for factors in future.prices.values() for key in factors):
            if key not in (ENERGY, *known):
                raise InputError(
                    f"pathway.futures.{name}.prices: unknown key {key!r}{_suggest(key, [ENERGY, *known])}."
                )
    connected = [LOAD, *(name for name in config.technologies if name not in config.reservoirs())]
    for request in pathway.requests():
        if request.technology not in connected:
            raise InputError(
                f"pathway.futures: a connection should be a load or a generator, not {request.technology!r}"
                f"{_suggest(request.technology, connected)}."
            )
    for name, load in config.flexible_loads.items():
        if isinstance(load, InterruptibleConfig) and pathway.network_files():
            raise InputError(
                f"flexible_loads.{name} interrupts a load of today's network, which a future's networks replace. "
                "Remove it, or describe that future by load_growth and uptake."
            )
    for name, case in cases.items():
        if len(case.duration_choices()) > 1:
            raise InputError(
                f"Case {name}: a pathway cannot choose among durations. List one, and for each other add a "
                "technology with like."
            )


def _check_money(case: Case, name: str) -> None:
    tariff = case.tariff
    if tariff.path and tariff.weekend_factors:
        raise InputError("tariff.path gives every day's prices, so remove tariff.weekend_factors.")
    if tariff.emissions_path and tariff.emission_factor is not None:
        raise InputError("tariff.emissions_path gives the factor, so remove tariff.emission_factor.")
    if case.economics.carbon_price and not tariff.emissions_path and tariff.emission_factor is None:
        raise InputError(f"Case {name} has a carbon price, so set tariff.emission_factor or tariff.emissions_path.")


def _check_build(case: Case, prefix: str) -> None:
    for name in case.planning.build:
        if name not in case.technologies:
            raise InputError(
                f"{prefix}planning.build: there is no technology {name!r}{_suggest(name, case.technologies)}. "
                f"For one of your own, set technologies.{name}.like."
            )


def _check_profiles(case: Case, config: Config, case_name: str) -> None:
    """The series are read once for all cases, under the names that their technologies have outside any case."""
    for name, technology in case.technologies.items():
        outside = config.technologies.get(name)
        if getattr(technology, "profile", None) != getattr(outside, "profile", None):
            raise InputError(
                f"cases.{case_name}.technologies.{name}: all cases share their series. Give the technology and its "
                "profile outside cases, and list it in this case's planning.build."
            )


def _check_operation(case: Case, name: str) -> None:
    if case.reservoirs()["storage"].durations and case.operation.existing_storage == "dispatched":
        raise InputError(
            f"Case {name}: existing batteries run like new ones, and cannot change their duration. "
            "Remove technologies.storage.durations, or set operation.existing_storage: idle."
        )


def _check_search(case: Case, where: str) -> None:
    choices = math.prod(
        len(set(each.durations)) or 1 for key, each in case.reservoirs().items() if key in case.planning.build
    )
    if choices > MOST_DURATION_CHOICES:
        raise InputError(
            f"{where}: the technologies' durations can be combined in {choices} ways, and each is a search of its "
            f"own. List fewer, for at most {MOST_DURATION_CHOICES}."
        )
    if case.operation.constraints and case.operation.solver == "fast":
        raise InputError(f"{where}: the solver fast cannot take operation.constraints. Set operation.solver: cvxpy.")


def _validate(model: type[Model], content: Overlay, prefix: str = "") -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        for key, problem in _problems(model, error):
            problems.setdefault(prefix + key, []).append(problem)
        lines = [f"{key}: {', or '.join(dict.fromkeys(found))}." for key, found in problems.items()]
        raise InputError("\n".join(lines)) from None


def _problems(model: type[BaseModel], error: ValidationError) -> Iterator[tuple[str, str]]:
    found = error.errors()
    for item in found:
        path, value = item["loc"], item["input"]
        if any(len(other["loc"]) > len(path) and other["loc"][: len(path)] == path for other in found):
            continue  # a list is "too short" only because an entry of it is wrong
        # A union adds the name of each of its members to the path.
        key = ".".join(str(part) for part in path if not any(mark in str(part) for mark in ("[", "constrained-")))
        if item["type"] == "extra_forbidden":
            yield key, f"unknown key{_suggest(str(path[-1]), _keys_at(model, path[:-1]))}"
        elif item["type"] == "missing":
            yield key, "is missing"
        elif item["type"] in ("model_type", "dict_type"):
            yield key, f"should hold keys and values, not {value!r}"
        else:
            text = item["msg"].removeprefix("Value error, ").removeprefix("Input ").removeprefix("Tuple ")
            text = text.replace(" after validation", "").replace("valid tuple", "list")
            yield key, text if isinstance(value, dict) or "length" in str(item.get("ctx")) else f"{value!r} {text}"


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds, directly or inside a mapping or union."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _keys_at(model: type[BaseModel], path: tuple[Any, ...]) -> list[str]:
    for part in path:
        if part in KIND_BY_TAG:
            model = KIND_BY_TAG[part]
        elif part in model.model_fields:
            model = section_in(model.model_fields[part].annotation) or model
    return [name for name, field in model.model_fields.items() if not field.exclude]


def _suggest(word: str, choices: Any) -> str:
    close = get_close_matches(word, list(choices), 1)
    return f" (did you mean {close[0]}?)" if close else f" (choose from {', '.join(choices)})"
