"""The search for measures, against pandapower and against trying every set."""

import itertools
import random

import numpy as np
import pandapower as pp
import pytest

from feederplan import InputError, Measure, Plan, Study, load_feeder, read_plan
from feederplan.clustering.clusters import clusters_in
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.fast.flows import solve_flows
from feederplan.dispatch.problem import Problem
from feederplan.network.load import load_network
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.reinforce import reinforced
from feederplan.network.model.flow import regulated_flow
from feederplan.network.replay import replay
from feederplan.scenarios.real import real_days, scale_load
from feederplan.search.bound import relax_case
from feederplan.search.measures import descent
from feederplan.search.measures.choice import NONE
from feederplan.search.measures.groups import like_hours
from feederplan.search.measures.hours import HourSample
from feederplan.search.measures.options import Options
from feederplan.search.measures.steps import all_choices, steps_from
from measures.grids import EVERYTHING, small_study
from network.random_feeders import random_net

CABLE = "NA2XS2Y 1x240 RM/25 12/20 kV"


@pytest.mark.parametrize("seed", range(8))
def test_the_quick_flow_of_any_measures_is_pandapowers_on_the_changed_network(tmp_path, seed):
    pp.to_json(random_net(seed), path := str(tmp_path / "net.json"))
    config = load_config(
        {"network.source": path, "measures": EVERYTHING | {"capacitors": {"constant_power": seed % 2}}}
    )
    network, choose = load_network(config.network), random.Random(seed).choice
    options, choice = Options(Catalogue(network, config.measures), config, config.network), NONE
    for _ in range(12):
        steps = [(gone, new) for gone, new in steps_from(options, choice) if options.wires(choice - gone | new)]
        kind = choose(sorted({each.technology for _, new in steps for each in new}))
        gone, new = choose([step for step in steps if kind in {each.technology for each in step[1]}])
        choice = choice - gone | new
    changed, load = reinforced(options.catalogue, choice, config.network), np.array([0.2, 1.5])
    quick = solve_flows(options.wires(choice), *network.feeder.demand(load, load, load))
    ours = regulated_flow(changed.feeder, *changed.feeder.demand(load, load, load))
    theirs = replay(changed, load, load, load, *np.zeros((2, len(changed.feeder), 2)), taps=ours.taps)
    order = changed.feeder.nodes(network.feeder.buses, "")
    assert quick.voltage_pu == pytest.approx(theirs.voltage_pu[order], abs=1e-7)
    assert np.r_[quick.loss_mw, quick.import_mw] == pytest.approx(np.r_[theirs.loss_mw, theirs.import_mw], abs=1e-6)
    assert quick.overload_mva[1:] == pytest.approx(ours.overload_mva[order][1:], abs=1e-6)


def test_groups_of_hours_keep_the_loss_of_flows_that_cancel_at_the_station():
    feeder, swing = load_feeder("case33bw"), np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    mw, mvar = (np.repeat(load[:, None] / 5, 2000, axis=1) for load in (feeder.load_mw, feeder.load_mvar))
    mw[feeder.nodes([18, 22], "")] += swing
    mw[feeder.nodes([33, 25], "")] -= swing
    group = like_hours(feeder, mw, mvar)
    means = [np.array([np.bincount(group, row) / np.bincount(group) for row in rows]) for rows in (mw, mvar)]
    assert group.max() < 50
    assert regulated_flow(feeder, *means).loss_mw[group].sum() == pytest.approx(
        regulated_flow(feeder, mw, mvar).loss_mw.sum(), rel=0.03
    )


def every_set(lines, tie=()):
    """Written out here, apart from the search's own steps."""
    for some in itertools.product(*([(), (Measure("parallel_line", *ends),)] for ends in lines), [(), *tie]):
        yield [measure for part in some for measure in part]


TIES = [(Measure("close", 3, 5), Measure("open", *ends)) for ends in ((1, 2), (2, 3), (1, 4), (4, 5))]


@pytest.mark.parametrize("seed", range(4))
def test_local_search_finds_the_best_of_all_sets(tmp_path, monkeypatch, seed):
    keys = {
        "lines": {"most_circuits": 1, "conductors": {}},
        "transformers": {"sizes_kva": [10_000], "setpoints_pu": [1.0, 1.03]},
        "capacitors": {"step_kvar": 900, "most_steps": 2, "most_banks": 1},
    }
    study = Study(small_study(tmp_path, seed), {"measures": EVERYTHING | keys})
    config, outputs = study._config, study._outputs
    case = case_of(config, "case1")
    year = scale_load(real_days(outputs["profiles.csv"]), config.load.factors())
    options = Options(Catalogue(outputs["network.json"], case.measures), case, config.network)
    search = descent.Descent(options, HourSample(Problem(study.feeder, case, year)), 3000)
    monkeypatch.setattr(descent, "MOST_ENUMERATED", 0)
    found, tried = search.estimate(search.best()), search.tried
    every = all_choices(options, 20_000)
    best = min(cost.money for cost in map(search.estimate, every) if not cost.violation)
    assert len(every) == 2**5 * 3 * 3 * 11 * 5 > 5 * tried and search.estimate(NONE).violation
    assert found == (pytest.approx(best, rel=1e-3), 0)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_measures_and_units_together_are_the_best_of_all(tmp_path, seed):
    """Each set's own lower bound, from a search for units on that grid, is the judge."""
    base = small_study(tmp_path, seed) | {"planning": {"days": "all", "max_penetration": None, "build": ["wind", "pv"]}}
    lines = {"most_circuits": 1, "conductors": {}, "cost_per_km": 100_000 * (1 + seed)}
    study = Study(base, {"measures": {"allow": ["lines", "open_points"][: 1 + seed % 2], "lines": lines}})
    found, outputs = study.plan("recommended"), study._outputs
    case, year = (
        case_of(study._config, "recommended"),
        scale_load(real_days(outputs["profiles.csv"]), study._config.load.factors()),
    )
    catalogue, best = Catalogue(outputs["network.json"], case.measures), np.inf
    for measures in every_set([(1, 2), (2, 3), (1, 4), (4, 5), *[(3, 5)] * (seed % 2)], TIES * (seed % 2)):
        feeder = reinforced(catalogue, measures, study._config.network).feeder
        relaxed = relax_case(
            Problem(
                feeder, case.model_copy(update={"planning": case.planning.model_copy(update={"days": "typical"})}), year
            ),
            clusters_in(feeder, outputs["clusters.csv"]),
        )
        best = min(best, relaxed.value)
    assert found.year["objective"] <= best + 1e-3 * abs(best)
    assert (
        found.bound["scope"] == "sites_on_this_grid" and "other grid measures may cost less" in found.year["bound_note"]
    )


def test_a_given_plan_holds_measures_and_pays_for_them(tmp_path):
    measures = [("conductor", 1, 2, 1, CABLE), ("transformer", 1, 0, 40_000), ("capacitor", 3, None, 300), *TIES[3]]
    plan = Plan([("pv", 5, 500)], measures=measures)
    plan.write(tmp_path / "plan.csv")
    assert read_plan(tmp_path / "plan.csv") == plan
    study = Study(
        small_study(tmp_path), {"cases.mine.planning": {"method": "fixed", "plan": str(tmp_path / "plan.csv")}}
    )
    km = pp.from_json(str(tmp_path / "grid.json")).line.length_km[0]
    outlays = np.array([640_000 * km + 8e6 + 2 * 5000, 20_000 + 100 * 300, 500 * 6500])
    yearly = outlays @ (0.06 / (1 - 1.06 ** -np.array([40.0, 15, 20])))
    for result in (study.evaluate(plan), study.plan("mine")):
        assert result.plan == plan and result.year["costs"]["investment"] == pytest.approx(yearly)


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ([("close", 3, 5)], "close a loop"),
        ([("open", 2, 3)], "cut off bus 3"),
        ([("parallel_line", 0, 1)], "no line joins buses 0 and 1"),
        ([("conductor", 1, 2, 1, "thick")], "'thick' is no standard type"),
        ([("parallel_line", 1, 2), ("conductor", 2, 1, 1, CABLE)], "several such measures"),
        ([("tap_changer", 0, 1, 20)], "set point"),
    ],
)
def test_measures_that_cannot_be(tmp_path, measures, message):
    with pytest.raises(InputError, match=message):
        Study(small_study(tmp_path)).evaluate(Plan(measures=measures))


def test_the_budget_covers_measures_and_units(tmp_path):
    found = Study(small_study(tmp_path), {"measures": EVERYTHING | {"trials": 3}, "planning.budget": 6e6}).plan(
        "recommended"
    )
    assert found.plan.measures and found.plan.units
    assert 5.9e6 < sum(item["outlay"] for item in found.summary["built"].values()) <= 6e6 + 1
