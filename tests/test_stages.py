"""The stages' declarations: what each may read, and that `Study` and the workflow follow the same ones."""

from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

from feederplan import Plan, Study, read_plan
from feederplan.config.base import Section
from feederplan.config.load import case_of, load_config
from feederplan.config.narrow import leaves, narrow_config, select
from feederplan.files import read_csv, read_json
from feederplan.stages import memory
from feederplan.stages.catalogue import MAKER, NAME_OF_FILE, STAGES
from flexibility.small import keys_of
from harness import QUICK
from measures.grids import EVERYTHING, small_grid
from pathway.chain import chain_study

CHOOSE_THE_JOBS = {"run", "feeders", "studies", "hosting.always", "finance.technology_returns"}
SETTLED_ON_LOADING = (".like", ".family", ".own_keys", ".curtail_existing_price", ".enabled")


def sections(section, path=""):
    yield path, section
    for name, value in vars(section).items():
        if isinstance(value, Section):
            yield from sections(value, f"{path}{name}.")
    for name, technology in vars(section).get("technologies", {}).items():
        yield f"technologies.{name}.", technology


def keys_read(monkeypatch, work):
    """The keys whose values the stages' functions, and the methods that they declare, really ask for."""
    paths, alive, read = {}, [], set()

    def watched(config):
        alive.append(config)
        paths.update({id(section): path for path, section in sections(config)})
        return config

    def watched_select(config, case, keys, without):
        for key in (key for key in keys if key.endswith("()")):
            attrgetter(key.removesuffix("()"))(watched(config.model_copy(deep=True)))()
        return select(config, case, keys, without)

    def watched_copy(self, **options):
        copy = BaseModel.model_copy(self, **options)
        if id(self) in paths:
            alive.append(copy)
            paths[id(copy)] = paths[id(self)]
        return copy

    def getattribute(self, name):
        if id(self) in paths:
            read.add(paths[id(self)] + name)
        return object.__getattribute__(self, name)

    monkeypatch.setattr(memory, "select", watched_select)
    monkeypatch.setattr(memory, "narrow_config", lambda settings: watched(narrow_config(settings)))
    monkeypatch.setattr(Section, "model_copy", watched_copy)
    monkeypatch.setattr(Section, "__getattribute__", getattribute)
    work()
    return read


def test_every_config_key_is_read_by_a_stage(monkeypatch, tmp_path):
    random, hours = np.random.default_rng(0), pd.date_range("2021-01-13", periods=72, freq="h")
    series = pd.DataFrame(random.uniform(0.5, 1, (72, 3)), hours.strftime("%d/%m/%Y %H:%M"), ["wind", "pv", "load"])
    series.to_csv(file := tmp_path / "series.csv", index_label="time")
    Plan([("pv", 18, 100)]).write(tmp_path / "plan.csv")
    source = {"path": str(file)}
    weather = series.assign(wind=10 * series.wind, pv=500 * series.pv).rename(columns={"wind": "speed", "pv": "GHI"})
    weather.to_csv(tmp_path / "weather.csv", index_label="time")
    from_weather = {"path": str(tmp_path / "weather.csv")}
    (tmp_path / "feeder.csv").write_text("from,to,r,x,p,q\n1,2,0.1,0.1,50,20\n")
    table = {"source": str(tmp_path / "feeder.csv"), "nominal_kv": 0.4, "units": {"impedance": "ohm", "power": "kW"}}
    series.load.rename("5").to_csv(tmp_path / "by_bus.csv", index_label="time")
    overlay = {
        "profiles": {"wind": source, "pv": source},
        "tariff": dict.fromkeys(("path", "sell_path", "emissions_path"), str(file))
        | dict.fromkeys(("column", "sell_column", "emissions_column"), "wind"),
        "economics": {"horizon_years": 2},
        "finance": {"tax_rate": 0.2},
        "load": source | {"growth": 0.01, "by_bus": str(tmp_path / "by_bus.csv")},
        "scenarios": {"samples": 5, "days": 1},
        "clusters": {"count": 1},
        "operation": {"reactive_support": True},
        "planning": {"mipso": {"particles": 2, "iterations": 2}, "polish_evaluations": 1},
        "planning.relaxation": {"nodes": 0, "passes": 4},
        "cases": {"given": {"planning": {"method": "fixed", "plan": str(tmp_path / "plan.csv")}}},
    }
    study = Study(overlay)

    def work():
        for case in ("case4", "recommended", "given"):
            study.plan(case)
        study._cases["given"].of(STAGES["returns"])
        others = {"profiles": {"wind": from_weather, "pv": from_weather | {"site": [48, 11]}}, "network": table}
        wires = Study(
            overlay,
            {"network.source": small_grid(tmp_path), "load.by_bus": None, "measures": EVERYTHING | {"trials": 2}},
        )
        wires.plan("case2")
        wires.hosting("case2")
        wires.connect(2, "pv", 1)
        Study(others, {"clusters.count": 1, "measures.allow": ["lines"]}).hosting()
        controlled = {"operation": {"flexibility": "managed", "curtail_existing": 0.03}}
        heating = {"flexible_loads.heating": {"kind": "heat_pumps", "count": 1}}
        Study(keys_of(tmp_path, days=1), controlled, heating).plan()
        Study(chain_study(tmp_path, [1], [1]), {"pathway": {"years": [1, 2], "criterion": "regret"}}).pathway()
        of_outages = {"outages": {"lost_load_price": 1, "islands": {"a": {"kw": 1}}}, "measures.allow": ["reclosers"]}
        Study(chain_study(tmp_path, [1, 2], [1, 1]), of_outages).outages(None)
        assert Study({"network.source": "create_cigre_network_mv"}, of_outages).warnings  # of cables and transformers

    every = {key for key, _ in leaves(load_config(), "")}
    unread = {key for key in every - keys_read(monkeypatch, work) if not key.endswith(SETTLED_ON_LOADING)}
    assert unread == CHOOSE_THE_JOBS


def test_a_key_that_is_not_declared_cannot_be_read():
    config, stage = load_config(), STAGES["relax"]
    narrow = narrow_config(select(config, case_of(config, "case2"), stage.config, stage.without))
    assert (narrow.technologies["wind"].size, narrow.planning.is_fixed()) == ((100, 500), False)
    assert "storage" not in narrow.technologies
    for section, key in ((narrow, "seed"), (narrow.planning, "polish_evaluations"), (narrow.load, "peak")):
        with pytest.raises(AttributeError, match=key):
            getattr(section, key)


def test_a_stage_builds_only_on_earlier_ones():
    order = list(STAGES.values())
    for place, stage in enumerate(order):
        assert all(MAKER[name] in order[:place] for name in stage.inputs)
        assert set(stage.only_if) <= set(stage.inputs)
    assert len(MAKER) == len(NAME_OF_FILE) == sum(len(stage.outputs) for stage in order)


def test_study_gives_the_figures_of_the_workflow(quick_run):
    study = Study(QUICK)
    for name in ("case1", "case4", "recommended"):
        result, folder = study.plan(name), quick_run / "cases" / name
        assert result.plan == read_plan(folder / "plan.csv")
        for part in ("summary", "year", "bound"):
            assert getattr(result, part) == read_json(folder / f"{part}.json")
        assert result.dispatch.to_dict("list") == read_csv(folder / "dispatch.csv").to_dict("list")
        assert result.year_dispatch.to_dict("list") == read_csv(folder / "year_dispatch.csv").to_dict("list")
