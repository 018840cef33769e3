"""What must keep working from one release to the next, and the direction of the imports."""

import re
from pathlib import Path

import pytest

import feederplan
from feederplan.config.load import load_config
from feederplan.config.yaml_files import read_yaml
from feederplan.files import FORMAT_VERSION, read_json
from feederplan.home import PACKAGE

STORED = Path(__file__).parent / "stored"
LAYERS = [
    "errors arrays version home progress",
    "files",
    "config tabular",
    "profiles network",
    "scenarios clustering",
    "dispatch",
    "search",
    "check",
    "compare",
    "figures",
    "report",
    "stages",
    "pipeline",
    "api command",
]


def leaves(content, path=()):
    if not isinstance(content, dict) or not content:
        return {path: content}
    return {key: leaf for name, value in content.items() for key, leaf in leaves(value, (*path, name)).items()}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_what_each_format_stored_opens_whole_and_is_still_written(version, quick_run):
    folder = STORED / str(version)
    config = load_config(folder / "config.yaml").model_dump(mode="json")
    assert leaves(read_yaml(folder / "config.yaml")).items() <= leaves(config).items()
    summary = read_json(folder / "summary.json")
    assert feederplan.read_plan(folder / "plan.csv").total("storage") == pytest.approx(
        summary["built"]["storage"]["size"]
    )
    for name in ("summary.json", "bound.json", "year.json"):
        assert (
            leaves(read_json(folder / name)).keys()
            <= leaves(read_json(quick_run / "cases" / "recommended" / name)).keys()
        )
    stored, new = (set((place / "comparison.csv").read_text().split()[0].split(",")) for place in (folder, quick_run))
    assert stored <= new


def test_the_public_names_are_there():
    names = ["FeederplanError", "InputError", "Plan", "Result", "Study", "Unit", "load_feeder", "read_plan"]
    assert [getattr(feederplan, name).__name__ for name in names] == feederplan.__all__


def test_imports_run_one_way_along_the_stages():
    level = {name: index for index, names in enumerate(LAYERS) for name in names.split()}
    backward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for other in re.findall(r"from feederplan\.(\w+)", path.read_text(encoding="utf-8")):
            if not own.startswith("__") and other != own and level[other] >= level[own]:
                backward.append(f"{path.name} imports {other}")
    assert backward == []
