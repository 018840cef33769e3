"""`technologies.NAME.like`: lay a technology's own keys over those of the one that it names."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Discriminator, Tag

from feederplan.config.base import Section
from feederplan.config.flexible import CONFIG_OF_KIND, OF_THE_NETWORK
from feederplan.config.pathway import KIND_OF_MEASURE
from feederplan.config.technologies import (
    CURTAILED_PLANT,
    KIND_OF,
    GeneratorConfig,
    ReservoirConfig,
    Technology,
    technology_order,
)

KIND_BY_TAG: dict[str, type[Section]] = {
    "[generator]": GeneratorConfig,
    "[reservoir]": ReservoirConfig,
    **{f"[{kind}]": section for kind, section in CONFIG_OF_KIND.items()},
}
"""What pydantic adds to the path of an error."""
TAKEN_NAMES = (
    "existing_storage",
    *CURTAILED_PLANT,
    *OF_THE_NETWORK,
    *KIND_OF_MEASURE,
    *("load", "grid", "existing", "demand", "curtailed", "stored", "control"),
)
"""They stand beside the technologies in plans, tables and charts."""
_NAME = re.compile(r"[^\W\d_][\w-]{0,39}")
_SET_HERE = ("family", "own_keys")


def _resolved(given: Any) -> Any:
    """A technology of null is removed, so that a variant can do without one."""
    if not isinstance(given, Mapping):
        return given
    given = {name: keys for name, keys in given.items() if keys is not None or name in KIND_OF}
    for name, keys in given.items():
        _require_usable(name, keys, given)
    return {name: _laid_over(name, given, ()) for name in sorted(given, key=technology_order)}


def _require_usable(name: str, keys: Any, given: Mapping[str, Any]) -> None:
    if not isinstance(keys, Mapping):
        raise ValueError(f"{name} should hold keys and values, not {keys!r}")
    for key in _SET_HERE:
        if key in keys:
            raise ValueError(f"{name}.{key} is an unknown key")
    if name in KIND_OF:
        if keys.get("like") is not None:
            raise ValueError(f"{name} is built in, and is like no other. Remove {name}.like, or choose another name")
        return
    require_free_name(name, [other for other in given if other != name])
    like = keys.get("like")
    if not isinstance(like, str) or like not in given:
        others = ", ".join(other for other in given if other != name)
        fault = f"{name} is not built in, so it needs {name}.like" if like is None else f"{name}.like is {like!r}"
        raise ValueError(f"{fault}. Name the technology that it starts from: one of {others}")


def require_free_name(name: str, others: Iterable[str]) -> None:
    if not _NAME.fullmatch(name):
        raise ValueError(f"the name {name!r} should start with a letter, and have up to 40 letters, digits, _ and -")
    if name.casefold() in (*TAKEN_NAMES, *(other.casefold() for other in others)):
        raise ValueError(f"the name {name} is taken, whatever its letter case. Choose another")


def _laid_over(name: str, given: Mapping[str, Any], followers: tuple[str, ...]) -> dict[str, Any]:
    own = dict(given[name])
    if name in KIND_OF:
        return own | {"family": name}
    if name in followers:
        raise ValueError(f"{' is like '.join([*followers, name])}. Let one of them be like wind, pv or storage")
    inherited = _laid_over(own["like"], given, (*followers, name))
    if "power_ratio" in own:  # inherited durations would overrule it
        inherited.pop("durations", None)
    return inherited | own | {"own_keys": tuple(sorted(own))}


def _tag_of(technology: Any) -> str:
    family = technology["family"] if isinstance(technology, Mapping) else technology.family
    return "[reservoir]" if KIND_OF[family] is ReservoirConfig else "[generator]"


_OfEitherKind = Annotated[
    Annotated[GeneratorConfig, Tag("[generator]")] | Annotated[ReservoirConfig, Tag("[reservoir]")],
    Discriminator(_tag_of),
]
if TYPE_CHECKING:
    Technologies = dict[str, Technology]  # A case gets its controls after it is validated.
else:
    Technologies = Annotated[dict[str, _OfEitherKind], BeforeValidator(_resolved)]
