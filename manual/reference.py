"""The blocks that need no run: the config reference, the known formats, the rule graph and the benchmark's table."""

import ast
import inspect
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from urllib.parse import quote, urlsplit

import networkx as nx
from pydantic import BaseModel

from benchmarks.figure import Figure, table
from feederplan.config.flexible import CONFIG_OF_KIND, FlexibleLoadConfig
from feederplan.config.load import load_config, section_in
from feederplan.config.model import Config
from feederplan.config.technologies import KIND_OF
from feederplan.files import read_json
from feederplan.profiles.forms.known.table import KnownFormat, known_formats
from manual.blocks import markdown

_BOUNDS = {
    "minimum": "≥",
    "exclusiveMinimum": ">",
    "maximum": "≤",
    "exclusiveMaximum": "<",
    "ge": "≥",
    "gt": ">",
    "le": "≤",
    "lt": "<",
}


def _allowed(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        return "mapping"
    if "anyOf" in schema or "oneOf" in schema:
        return " or ".join(map(_allowed, schema.get("anyOf") or schema["oneOf"]))
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum", [schema.get("const")]))
    if schema["type"] == "array":
        length = f"{schema['maxItems']} values" if "maxItems" in schema else "list"
        return f"{length}: {_allowed(schema.get('items') or schema['prefixItems'][0])}"
    if "lt" in schema or "exclusiveMaximum" in schema:
        schema = {key: value for key, value in schema.items() if key not in ("le", "maximum")}
    name = {"string": "text", "object": "mapping"}.get(schema["type"], schema["type"])
    return f"{name} {' and '.join(f'{sign} {schema[key]}' for key, sign in _BOUNDS.items() if key in schema)}".strip()


def _meanings(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each key. pydantic can read these too, but would do so at the start of every job."""
    found = {}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        definition = ast.parse(inspect.getsource(base)).body[0]
        for statements in pairwise(ast.iter_child_nodes(definition)):
            match statements:
                case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[key] = inspect.cleandoc(text)
    return found


def _keys(model: type[BaseModel], defaults: dict[str, Any], prefix: str) -> Iterator[list[str]]:
    schema = model.model_json_schema()["properties"]
    meanings = _meanings(model)
    for name, field in model.model_fields.items():
        if field.exclude:
            continue
        if name == "technologies":
            yield from _technology_keys(defaults[name])
            continue
        if name == "flexible_loads":
            yield from _flexible_load_keys()
            continue
        section = section_in(field.annotation)
        if section is field.annotation and section is not None:
            yield from _keys(section, defaults[name], f"{prefix}{name}.")
            continue
        default = json.dumps(defaults[name]).replace('"', "")
        yield [
            f"{prefix}{name}",
            f"`{default}`" if len(default) < 50 else "see config.yaml",
            _allowed(schema[name]),
            " ".join(meanings.get(name, "").split()),
        ]
        if section is not None:
            entry = "<number>" if schema[name].get("type") == "array" else "<name>"
            yield from _keys(section, _defaults_of(section), f"{prefix}{name}.{entry}.")


def _defaults_of(section: type[BaseModel]) -> dict[str, Any]:
    fields = section.model_fields
    return {name: "needed" if field.is_required() else field.get_default() for name, field in fields.items()}


def _technology_keys(defaults: dict[str, Any]) -> Iterator[list[str]]:
    """Each key once, with the defaults of the built-in technologies that have it."""
    rows: dict[str, list[list[str]]] = {}
    for name, kind in KIND_OF.items():
        for key, *cells in _keys(kind, defaults[name], "technologies.<name>."):
            rows.setdefault(key, []).append([name, *cells])
    for key, found in rows.items():
        _, default, allowed, meaning = found[0]
        if len({row[1] for row in found}) > 1:
            default = "; ".join(f"{name} {value}" for name, value, *_ in found)
        if len(found) < len(KIND_OF):
            meaning = f"{'Reservoirs' if found[0][0] == 'storage' else 'Generators'} only. {meaning}"
        yield [key, default, allowed, meaning]


def _flexible_load_keys() -> Iterator[list[str]]:
    """Those that all kinds have, and then each kind's own."""
    shared = list(_keys(FlexibleLoadConfig, _defaults_of(FlexibleLoadConfig), "flexible_loads.<name>."))
    yield from shared
    for kind, section in CONFIG_OF_KIND.items():
        for row in _keys(section, _defaults_of(section), "flexible_loads.<name>."):
            if row not in shared:
                yield [*row[:-1], f"`{kind}`: {row[-1]}"]


def config_reference() -> str:
    sections: dict[str, list[list[str]]] = {"Top level": []}
    for key, *cells in _keys(Config, load_config().model_dump(mode="json"), ""):
        top, _, rest = key.partition(".")
        sections.setdefault(f"`{top}`" if rest else "Top level", []).append([f"`{rest or top}`", *cells])
    return "\n\n".join(
        f"### {title}\n\n{markdown(['Key', 'Default', 'Allowed', 'Meaning'], rows)}" for title, rows in sections.items()
    )


_ZONES = {"LST": "local standard time", "local": "local time", "solar": "the longitude's hour, unless it says UTC"}
_MARKS = {"start": "starts", "end": "ends", "instant": "instants"}


def _facts(row: KnownFormat) -> Iterator[str]:
    if row.converter:
        yield "its layout"
    if row.zone:
        yield f"stamps in {_ZONES.get(row.zone, row.zone)}"
    if row.marks:
        yield f"stamps mark {_MARKS[row.marks]}"
    if row.light_marks:
        yield f"for irradiance they mark {_MARKS[row.light_marks]}"
    if row.date_order:
        yield f"dates as `{row.date_order}`"
    if row.states or any("{" in pattern for pattern in row.above):
        yield "the settings above its header"
    if row.column:
        yield f"the column for {', '.join(row.column)}"
    if row.rows:
        yield f"the rows for {', '.join(row.rows)}"
    if row.units:
        yield ", ".join(dict.fromkeys(row.units.values()))
    if row.lists_units:
        yield "the units above its header"
    if row.may_accumulate:
        yield "sums since 00:00, where the values show them"
    if row.wind_height_m:
        yield f"wind at {row.wind_height_m:g} m"


def _link(address: str) -> str:
    if address.startswith("http"):
        return f"[{urlsplit(address).hostname}]({address})"
    repository, _, place = address.partition(": ")
    path, _, commit = place.partition(" at ")
    return f"[{repository}](https://github.com/{repository}/blob/{commit or 'HEAD'}/{quote(path)})"


def formats_table() -> str:
    rows = [
        [row.name, "; ".join(_facts(row)), ", ".join(map(_link, row.source)) + (" †" if row.second_hand else "")]
        for row in known_formats()
    ]
    return markdown(["Format", "Taken as known", "Source"], rows)


def rule_graph() -> str:
    """Without the edges that a longer path implies."""
    words = ["all", "studies", "--configfile", "config/studies.yaml", "config/hebei.yaml", "--forceall", "--rulegraph"]
    dot = subprocess.run([sys.executable, "-m", "snakemake", *words], capture_output=True, text=True, check=True).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    graph = nx.transitive_reduction(nx.DiGraph((names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)))
    return "\n".join(["```mermaid", "flowchart LR", *(f"    {a} --> {b}" for a, b in sorted(graph.edges)), "```"])


_AT_A_GLANCE = {
    "The paper's whole study": ("study", "The whole default run"),
    "Compiling the solver, once": ("compile", "Compiling the solver"),
    "A site on CIGRE MV, 15 buses": ("grids", "`create_cigre_network_mv`"),
    "A site on SimBench's MV-rural, 95 buses": ("grids", "`1-MV-rural--0-sw`"),
    "A utility on EPRI's ckt5, 3,000 buses in three phases": ("phases-study", "… its time"),
    "A pathway for LV-semiurb4: 20 years, 3 futures": ("pathways", "… its time"),
    "Five cases with 40 vehicles and 40 heat pumps": ("flexibility", "… its time"),
    "A connection request on MV-rural": ("connect", "… its time"),
    "Hosting capacity at every bus of MV-rural": ("hosting", "… our time"),
    "Every fault of MV-rural in every hour": ("outages", "… their time"),
}
"""The part of the benchmark, and how the name of its figure starts."""


def times_at_a_glance() -> str:
    parts = read_json("docs/benchmark.json")["parts"]
    rows = []
    for job, (part, start) in _AT_A_GLANCE.items():
        figure = next(each for each in parts[part] if each["name"].startswith(start))
        rows.append([job, f"{figure['value']:.2g}{figure['unit']}"])
    return markdown(["Job", "Time on two cores"], rows)


def performance() -> str:
    measured = read_json("docs/benchmark.json")
    figures = (Figure(**figure) for part in measured["parts"].values() for figure in part)
    return f"Machine: {measured['machine']}.\n\n{table(figures)}"
