"""Expand the `studies` section into whole, validated configs."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from feederplan.config.load import lay_over, load_config
from feederplan.config.model import Config, StudyConfig
from feederplan.config.names import free_name
from feederplan.errors import InputError

LONGEST_NAME = 80
MAX_VARIANTS = 2000
REFERENCE = "reference"


@dataclass(frozen=True)
class Variant:
    name: str
    config: Config
    labels: dict[str, Any]
    """Its columns in the study's table."""


def variants_of(config: Config, name: str) -> list[Variant]:
    """The study's own reference first, then its named variants, sweeps and grid."""
    study = config.studies[name]
    assert study is not None
    plain = config.model_dump(exclude={"studies"})
    variants: dict[str, Variant] = {}
    for label, overlay, labels in _changes(study):
        if len(variants) == MAX_VARIANTS:
            raise InputError(f"studies.{name} has more than {MAX_VARIANTS} variants. Split it.")
        if fixed := {"run", "studies"} & set(lay_over(lay_over({}, study.base), overlay)):
            raise InputError(f"studies.{name} cannot change {fixed.pop()}.")
        folder = free_name(label, variants, LONGEST_NAME)
        try:
            changed = load_config(plain, study.base, overlay)
            _require_effect(load_config(plain, study.base), changed, overlay)
        except InputError as error:
            raise InputError(f"studies.{name}, variant {label}: {error}") from None
        variants[folder.casefold()] = Variant(
            folder, changed, {"variant": folder, "parameter": "", "value": ""} | labels
        )
    if len(variants) == 1:
        raise InputError(f"studies.{name} changes nothing. Give it variants, a sweep or a grid.")
    return list(variants.values())


def _changes(study: StudyConfig) -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    yield REFERENCE, {}, {"kind": REFERENCE}
    for name, overlay in study.variants.items():
        yield name, overlay, {"kind": "variant"}
    for key, values in study.sweep.items():
        for value in values:
            yield f"{key}={_text(value)}", {key: value}, {"kind": "sweep", "parameter": key, "value": _text(value)}
    for point in itertools.product(*study.grid.values()) if study.grid else ():
        overlay = dict(zip(study.grid, point, strict=True))
        texts = {key: _text(value) for key, value in overlay.items()}
        label = "+".join(f"{key.rsplit('.', 1)[-1]}={text}" for key, text in texts.items())
        yield (
            label,
            overlay,
            {"kind": "grid", "parameter": ", ".join(texts), "value": ", ".join(texts.values())} | texts,
        )


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _require_effect(reference: Config, changed: Config, overlay: dict[str, Any]) -> None:
    """A misspelt case name would add a case that nothing runs, and leave the variant equal to its reference."""
    for name in lay_over({}, overlay).get("cases") or {}:
        if name not in reference.cases and name not in changed.compare:
            raise InputError(f"cases.{name} is not among the cases that are compared ({', '.join(changed.compare)}).")
