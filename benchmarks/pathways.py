"""Pathways on SimBench's grids, and against PyPSA's staged plan."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from benchmarks.figure import Figure
from benchmarks.grids import write_grid
from benchmarks.study import CORES, run_study
from benchmarks.year import OPEN_CAPS
from feederplan import Plan, Study
from feederplan.command.init import init_study
from feederplan.config.load import case_of
from feederplan.config.narrow import narrow_config, select
from feederplan.files import read_json, write_text
from feederplan.pathway.answer import pathway_summary
from feederplan.pathway.assets import PlanState, state_from
from feederplan.pathway.blocks import Blocks, blocks_of
from feederplan.pathway.check import check_future
from feederplan.pathway.planner import as_given
from feederplan.pathway.setting import setting_of
from feederplan.pathway.tree import Block
from feederplan.stages.catalogue import STAGES
from manual.runs import config_of

CASE = "recommended"
PERIODS = {"years": [2026, 2030, 2035, 2040], "last_year": 2045, "known_from": 2035}
WAYS = {"all_now": "building for the last period now", "as_needed": "mending period by period"}


def _uptake(year: int, vehicles: int, heat_pumps: int, pv_kw: int) -> dict[str, Any]:
    return {"uptake": {year: {"vehicles": vehicles, "heat_pumps": heat_pumps, "rooftop_pv_kw": pv_kw}}}


FUTURES = {
    "LV-semiurb4": {
        "slow": {"probability": 0.25, "load_growth": 0.0} | _uptake(2045, 20, 15, 100),
        "middle": {"probability": 0.5, "load_growth": 0.01} | _uptake(2045, 60, 50, 300),
        "fast": {"probability": 0.25, "load_growth": 0.03} | _uptake(2040, 120, 90, 600),
    },
    "MV-rural": {
        "slow": {"probability": 0.25, "load_growth": 0.005} | _uptake(2045, 1000, 500, 3000),
        "middle": {"probability": 0.5, "networks": {2030: "scenario-1.json", 2040: "scenario-2.json"}},
        "fast": {"probability": 0.25, "load_growth": 0.03} | _uptake(2040, 4000, 2500, 15_000),
    },
}
"""All are assumed, but for SimBench's own scenarios."""
OF_UNITS = {
    "technologies": {name: {"optional": True, "life_years": 20} for name in ("wind", "pv", "storage")},
    "pathway": {
        "years": [2026, 2031, 2036],
        "last_year": 2040,
        "futures": {"one": {"load_growth": 0.01, "prices": {2036: {"wind": 0.85, "pv": 0.7, "storage": 0.5}}}},
    },
}


def on_simbench() -> Iterator[Figure]:
    Study({"load.peak": 0.3}).plan("case1")  # compiles the solver
    Study({"load.peak": 0.3}).hosting()
    for grid, futures in FUTURES.items():
        with TemporaryDirectory() as name:
            folder = Path(name, "study")
            source = write_grid(f"1-{grid}--0-sw", Path(name, "grid.json"))
            init_study(folder, source, None, None, False, owner="utility", currency="EUR")
            one_year_seconds, _ = run_study(shutil.copytree(folder, Path(name, "one-year")))
            for scenario in (1, 2):
                write_grid(f"1-{grid}--{scenario}-sw", folder / f"scenario-{scenario}.json")
            write_text(folder / "futures.yaml", yaml.safe_dump({"pathway": PERIODS | {"futures": futures}}))
            seconds, memory = run_study(folder, "--configfile", "futures.yaml")
            label = f"{grid}, 4 periods and 3 futures: time over the one-year study"
            yield Figure(label, seconds / one_year_seconds, "x", at_most=4)
            yield Figure("… its time", seconds / 60, " min")
            yield Figure("… its largest job", memory, " GB", at_most=4)
            with chdir(folder):
                yield from _against_simpler_ways(
                    Study("config.yaml", "futures.yaml"), Path("results/default/cases", CASE)
                )


def _against_simpler_ways(study: Study, results: Path) -> Iterator[Figure]:
    """Those are replayed on every real hour here, as the pathway was."""
    ours = read_json(results / "pathway.json")
    yield Figure("… hours outside limits, in all years of all futures", ours["violation_hours"], at_most=0)
    confirmed = sum(future["hours_replayed_in_pandapower"] for future in ours["futures"].values())
    yield Figure("… worst hours that pandapower confirms", confirmed)
    blocks = blocks_of_case(study, CASE)
    for way, by_future in read_json(results / "pathway_search.json")["states_of_simpler_ways"].items():
        states = {block: state_from(by_future[block.future][block.period]) for block in blocks.setting.tree.blocks}
        dearer = _replayed(study, blocks, states)["expected_cost"] / ours["expected_cost"] - 1
        yield Figure(f"… the expected cost of {WAYS[way]}, above ours", 100 * round(dearer, 6), "%", at_least=0)


def against_pypsa() -> Iterator[Figure]:
    from benchmarks.staged_peer import pathway_in_pypsa

    study = Study(config_of("inner-mongolia") or {}, OPEN_CAPS, OF_UNITS)
    pathway = study.pathway(CASE, threads=CORES)
    ours = pathway.summary
    blocks = blocks_of_case(study, CASE)
    places = zip(pathway.steps.technology, pathway.steps.bus, strict=True)
    theirs = _replayed(study, blocks, pathway_in_pypsa(blocks, places))
    dearer = _with_violations(theirs) / _with_violations(ours) - 1
    label = "PyPSA's staged plan for the same units: its present cost with that of violations, above ours"
    yield Figure(label, 100 * dearer, "%", at_least=-0.1)
    yield Figure("… without that of violations", 100 * (theirs["expected_cost"] / ours["expected_cost"] - 1), "%")
    yield Figure("… its hours outside limits", theirs["violation_hours"])
    yield Figure("… ours", ours["violation_hours"])
    yield Figure("… our gap", 100 * ours["gap"], "%")


def blocks_of_case(study: Study, case: str | None) -> Blocks:
    outputs = study._of(case, threads=1)
    stage = STAGES["pathway_check"]
    config = narrow_config(select(study._config, case_of(study._config, case), stage.config, stage.without))
    network, facts, profiles = (outputs[file] for file in ("network.json", "futures.json", "future_profiles.csv"))
    return blocks_of(setting_of(config, network, facts, profiles, Plan(), threads=1))


def _replayed(study: Study, blocks: Blocks, states: Mapping[Block, PlanState]) -> dict[str, Any]:
    """As in `pathway.json`."""
    tree = blocks.setting.tree
    given = as_given(blocks.setting, states)
    clusters = study._outputs["clusters.csv"]
    checked = {future: check_future(blocks, clusters, given, future).facts for future in tree.probability}
    return pathway_summary(tree, given, checked, plans_units=False, warnings=[])


def _with_violations(summary: Mapping[str, Any]) -> float:
    (future,) = summary["futures"].values()
    discount = 1 / (1 + summary["discount_rate"])
    violations = (year["violation_cost"] * discount**count for count, year in enumerate(future["years"], 1))
    return future["present_cost"] + sum(violations)
