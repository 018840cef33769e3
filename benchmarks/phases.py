"""Three-phase feeders: a year against the OpenDSS engine, and a whole study against a balanced one."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.figure import Figure
from benchmarks.grids import write_grid
from benchmarks.study import run_study
from feederplan import Study
from feederplan.command.init import init_study
from feederplan.dispatch.three_phase import ThreePhase
from feederplan.files import read_csv
from feederplan.network.formats.opendss.script import read_script
from feederplan.scenarios.days import blocks_of_days
from feederplan.scenarios.real import real_year

MODELS = "FEEDERPLAN_OPENDSS"
"""Names the folder `Version8/Distrib` of electricdss-tst."""
ROUNDS = 3
HOURS = 8760


def _master(name: str) -> Path:
    if MODELS not in os.environ:
        raise SystemExit(f"Set {MODELS} to Version8/Distrib of github.com/dss-extensions/electricdss-tst.")
    return Path(os.environ[MODELS], "EPRITestCircuits", name, f"Master_{name}.dss")


def year() -> Iterator[Figure]:
    for name in ("ckt5", "ckt7"):
        master = _master(name)
        study = Study({"network": {"source": str(master)}})
        # The two sides take turns, so that a change in the machine's speed falls on both.
        rounds = [(*_in_engine(master), *_ours(study)) for _ in range(ROUNDS)]
        engine_seconds, engine_mwh, seconds, mwh = np.median(rounds, axis=0)
        yield Figure(
            f"A year of EPRI's {name}: the engine's time over ours", engine_seconds / seconds, "x", at_least=15
        )
        yield Figure("… with the engine reading nothing back", _only_solving(master) / seconds, "x")
        yield Figure("… our time", seconds, " s")
        yield Figure("… our loss, from the engine's", 100 * abs(mwh / engine_mwh - 1), "%")


def _engine_with(master: Path) -> Any:
    """Its circuit, ready for the first hour of the year."""
    import dss

    engine = dss.DSS.NewContext()
    for command in read_script(master).commands:
        engine.Text.Command = command.text
    engine.Text.Command = "set mode=yearly number=1 maxiterations=100"
    return engine.ActiveCircuit


def _only_solving(master: Path) -> float:
    solution = _engine_with(master).Solution
    solution.Number = HOURS
    start = time.perf_counter()
    solution.Solve()
    return time.perf_counter() - start


def _in_engine(master: Path) -> tuple[float, float]:
    """Its seconds, and the MWh lost. Like us, it gives every voltage and loading in each hour."""
    circuit = _engine_with(master)
    loss_mwh = 0.0
    start = time.perf_counter()
    for _ in range(HOURS):
        circuit.Solution.Solve()
        _ = circuit.AllBusVmagPu, circuit.PDElements.AllPctNorm(False)
        loss_mwh += circuit.Losses[0] / 1e6
    return time.perf_counter() - start, loss_mwh


def _ours(study: Study) -> tuple[float, float]:
    feeder = study.feeder
    days = real_year(study._outputs["profiles.csv"], [1.0])
    start = time.perf_counter()
    three_phase = ThreePhase(feeder)
    loss_mwh = 0.0
    for block in blocks_of_days(days, len(three_phase.whole)):
        some = days.take(block)
        loss_mwh += three_phase.flows(some, np.zeros((2, len(feeder), some.load.size))).loss_mw.sum()
    return time.perf_counter() - start, loss_mwh


def whole_study() -> Iterator[Figure]:
    master = _master("ckt5")
    Study({"load.peak": 0.3}).plan("case1")  # compiles the solver
    Study({"load.peak": 0.3}).hosting()
    _ours(Study({"network": {"source": str(master)}}))
    with TemporaryDirectory() as name:
        rural_seconds, _ = _from_init(Path(name, "rural"), write_grid("1-MV-rural--0-sw", Path(name, "grid.json")))
        seconds, memory = _from_init(Path(name, "ckt5"), str(master))
        hours = read_csv(Path(name, "ckt5/results/default/comparison.csv")).year_violation_hours
    yield Figure("ckt5, from `init` to the report: time over MV-rural's", seconds / rural_seconds, "x", at_most=5)
    yield Figure("… its time", seconds / 60, " min")
    yield Figure("… its largest job", memory, " GB", at_most=4)
    yield Figure("… hours outside limits with nothing built", int(hours[0]))
    yield Figure("… and in `wires` and `recommended`", int(hours[1:].sum()), at_most=0)


def _from_init(folder: Path, source: str) -> tuple[float, float]:
    start = time.perf_counter()
    init_study(folder, source, None, None, False, owner="utility", currency="USD")
    _, memory = run_study(folder)
    return time.perf_counter() - start, memory
