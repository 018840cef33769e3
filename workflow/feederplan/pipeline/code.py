"""Digests of the program behind each rule: its script, our modules that it imports, and the libraries."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

from feederplan.home import HOME, PACKAGE
from feederplan.pipeline.digests import file_digest
from feederplan.stages.catalogue import OUTPUTS, STAGES

LIBRARIES = (
    "clarabel",
    "cvxpy",
    "jinja2",
    "matplotlib",
    "numba",
    "numpy",
    "openpyxl",
    "pandapower",
    "pandas",
    "plotly",
    "pvlib",
    "python-calamine",
    "scikit-learn",
    "scipy",
    "windpowerlib",
)


@cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in LIBRARIES}


@cache
def code_digest(rule: str) -> str:
    """Of a rule's script, every module of the package that it imports, and the libraries' versions."""
    inputs = STAGES[rule].inputs if rule in STAGES else []
    readers = filter(None, (OUTPUTS[name].reader for name in inputs))
    modules = [reader.partition(":")[0] for reader in readers]
    files = [PACKAGE.joinpath(*module.split(".")).with_suffix(".py") for module in modules]
    return sources_digest(HOME / "workflow" / "scripts" / f"{rule}.py", *files)


def sources_digest(*starts: Path) -> str:
    parts = sorted(file_digest(path) for path in set().union(*map(sources_of, starts)))
    return hashlib.sha256(repr((parts, library_versions())).encode()).hexdigest()[:16]


def sources_of(start: Path) -> set[Path]:
    """A file and all that it imports from the package, with the `templates` folder beside any of those."""
    found, pending = {start}, [start]
    while pending:
        new = set(_imports(pending.pop())) - found
        found |= new
        pending += new
    return found | {path for folder in {path.parent for path in found} for path in folder.glob("templates/*")}


@cache
def _imports(path: Path) -> list[Path]:
    files = []
    for name in _imported_names(ast.parse(path.read_bytes())):
        top, *parts = name.split(".")
        for depth in range(len(parts) + 1 if top == PACKAGE.name else 0):
            place = PACKAGE.joinpath(*parts[:depth])
            files += [file for file in (place / "__init__.py", place.with_suffix(".py")) if file.is_file()]
    return files


def _imported_names(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Import(names=names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module=module, names=names):
            yield from (f"{module}.{alias.name}" for alias in names)
        case ast.If(test=ast.Name(id="TYPE_CHECKING")) | ast.expr():
            return
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _imported_names(child)
