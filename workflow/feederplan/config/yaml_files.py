"""Read YAML strictly, and within limits that no real config comes near."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from feederplan.errors import InputError
from feederplan.files import StrPath

MAX_DEPTH = 40
MAX_VALUES = 1_000_000


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, which YAML would let replace the first without a word."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: StrPath) -> dict[str, Any]:
    try:
        content = parse_yaml(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"Cannot read the config file {path}: {error.strerror}.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} should hold keys and values, such as `seed: 1`.")
    return content or {}


def parse_yaml(text: str | bytes, where: str, as_text: bool = False) -> Any:
    """`as_text` reads as Snakemake does on the command line: single values stay text, and so does broken YAML."""
    try:
        content = yaml.load(text, yaml.BaseLoader if as_text else _Loader)
    except RecursionError:
        raise _too_deep(where) from None
    except (yaml.YAMLError, ValueError) as error:
        if as_text:
            return text
        if isinstance(error, yaml.MarkedYAMLError):
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise InputError(f"{where}{line}: {error.problem}.") from None
        raise InputError(f"{where} is not YAML in UTF-8 or UTF-16: {str(error).splitlines()[0]}.") from None
    require_modest(content, where)
    return content


def require_modest(content: Any, where: str) -> None:
    """Aliases can make a few lines endless, or huge. Each dot in a key is a level too."""
    pending, count = [(content, 0)], 0
    while pending:
        value, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise _too_deep(where)
        if isinstance(value, Mapping):
            pending += [(item, depth + 1 + str(key).count(".")) for key, item in value.items()]
        elif isinstance(value, list | tuple):
            pending += [(item, depth + 1) for item in value]
        if (count := count + 1) + len(pending) > MAX_VALUES:
            raise InputError(f"{where} holds over {MAX_VALUES:,} values. Check its aliases (*name).")


def _too_deep(where: str) -> InputError:
    return InputError(f"{where} is nested more than {MAX_DEPTH} levels deep. Check its brackets and aliases (*name).")
