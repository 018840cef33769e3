"""The part of a config that a stage declares: as plain values, and as a config that has nothing else.

A stage that reads a key which it has not declared fails at once, so no result can depend on a key unnoticed.
"""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from feederplan.config.base import Section
from feederplan.config.case import Case
from feederplan.config.model import Config
from feederplan.config.technologies import KIND_OF, ControlConfig

Settings = dict[str, Any]
"""Dotted keys and their values."""
_OF_ONE_METHOD = {
    "planning.mipso": "mipso",
    "planning.plan": "fixed",
    "technology_names()": "fixed",
}


def select(config: Config, case: Case | None, keys: Sequence[str], without: Sequence[str] = ()) -> Settings:
    """The values of `keys`, less those that `case` has no use for. In `without`, a `*` stands for any name."""
    left_out = tuple(f"{key}." for key in (*without, *(_unused(case) if case else ())))
    patterns = [key for key in without if "*" in key]
    found: Settings = {}
    for key in keys:
        names = key.removesuffix("()").split(".")
        value: Any = case if case and hasattr(case, names[0]) else config
        for name in names:
            value = getattr(value, name)
        found |= {key: value()} if key.endswith("()") else leaves(value, key)
    return {
        key: value
        for key, value in found.items()
        if not f"{key}.".startswith(left_out) and not any(fnmatchcase(key, pattern) for pattern in patterns)
    }


def _unused(case: Case) -> Iterator[str]:
    """So that a storage price is nothing to a case without storage, nor the seed to one without a swarm."""
    planning = case.planning
    used = case.technologies_in_use()
    yield from (f"technologies.{name}" for name in case.technologies if name not in used)
    if used.isdisjoint(case.reservoirs()):
        yield "economics.storage_subsidy"
    if not planning.draws_at_random():
        yield "planning.seed"
    if not planning.draws_at_random() or planning.seed is not None:
        yield "seed"
    if not planning.build:
        yield from (f"planning.{key}" for key in (*type(planning).model_fields, "is_fixed()") if key != "build")
    yield from (key for key, method in _OF_ONE_METHOD.items() if not planning.searches_by(method))


def leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    """The dotted keys and the values in a section, or the one value."""
    if isinstance(value, Section):
        for name, item in vars(value).items():
            yield from leaves(item, f"{key}.{name}".lstrip("."))
    elif key == "technologies":
        for name, technology in value.items():
            yield from leaves(technology, f"{key}.{name}")
    else:
        yield key, value


def narrow_config(settings: Mapping[str, Any]) -> Config:
    """A config of these keys alone. They have been validated as part of a whole one."""
    config = _bare(Config)
    families = {
        key.split(".")[1]: value for key, value in settings.items() if fnmatchcase(key, "technologies.*.family")
    }
    vars(config)["technologies"] = {
        name: _bare(KIND_OF.get(family, ControlConfig)) for name, family in families.items()
    }
    for key, value in settings.items():
        *path, name = key.split(".")
        section = config
        for part in path:
            section = section[part] if isinstance(section, dict) else vars(section)[part]
        vars(section)[name.removesuffix("()")] = Answer(value) if name.endswith("()") else value
    return config


def _bare(model: Any) -> Any:
    """A section with its subsections, and not even the defaults of its keys."""
    section = model.model_construct()
    vars(section).clear()
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            vars(section)[name] = _bare(field.annotation)
    return section


class Answer:
    """Stands in for a method."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value

    def __repr__(self) -> str:
        return repr(self.value)
