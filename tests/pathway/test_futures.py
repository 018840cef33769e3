"""What each year of a future holds, and the keys that are refused."""

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feederplan import InputError, Study
from feederplan.config.load import config_text, load_config
from feederplan.config.yaml_files import read_yaml
from feederplan.pathway.futures.years import Futures
from feederplan.pathway.tree import When
from feederplan.stages.futures import futures as futures_stage
from pathway.chain import SHAPE, chain_study

LOADS_MW = np.array([0.5, 1.0, 0.25])


def study_with(folder, future, **more):
    pathway = {"years": [2026, 2030], "last_year": 2036, "futures": {"a": future, "b": {}}}
    return Study(chain_study(folder, [1, 1, 1], LOADS_MW), {"pathway": pathway}, more)


def futures_of(study):
    read = study._outputs.of(futures_stage)
    return Futures(study._config, study.feeder, read.futures, read.future_profiles), read.futures["warnings"]


def demand_mw(futures, future, year):
    return futures.feeder.demand(*futures.days(When(future, year)).drivers())[0][1:, :24]


def test_growth_connections_and_rooftop_pv_add_up(tmp_path):
    requests = [{"bus": 3, "technology": "load", "kw": 200}, {"bus": 1, "technology": "wind", "kw": 100}]
    future = {"load_growth": 0.02, "uptake": {2036: {"rooftop_pv_kw": 350}}, "connections": {2031: requests}}
    futures, _ = futures_of(study_with(tmp_path, future))
    today = np.outer(LOADS_MW, SHAPE)
    sun = np.outer(LOADS_MW / LOADS_MW.sum(), futures.today.pv[0])
    assert demand_mw(futures, "a", 2026) == pytest.approx(today)
    assert demand_mw(futures, "a", 2030) == pytest.approx(1.02**4 * today - 0.14 * sun)
    assert demand_mw(futures, "a", 2031) == pytest.approx(1.02**5 * today - 0.175 * sun + [[-0.04], [0], [0.2]])
    assert demand_mw(futures, "b", 2036) == pytest.approx(today)


@pytest.mark.parametrize("kind", ["vehicles", "heat_pumps"])
def test_devices_that_are_taken_up_are_those_of_a_study_that_has_them_today(tmp_path, kind):
    def loads(count):
        return {"flexible_loads.homes": {"kind": kind, "count": count, "buses": [2]}}

    futures, _ = futures_of(study_with(tmp_path, {"uptake": {2030: {kind: 8}}}, **loads(1)))
    for year, count in ((2026, 1), (2027, 3), (2036, 9)):
        today, _ = futures_of(study_with(tmp_path, {}, **loads(count)))
        assert demand_mw(futures, "a", year) == pytest.approx(demand_mw(today, "b", 2026), abs=1e-7)
        assert [pool.devices for pool in futures.feeder_in([When("a", year)]).pools] == [count]


@pytest.fixture(scope="module")
def uptake(tmp_path_factory):
    futures, _ = futures_of(study_with(tmp_path_factory.mktemp("uptake"), {"uptake": {2030: {"heat_pumps": 1}}}))
    return futures._uptakes["heat_pumps"]


@given(count=st.integers(1, 150))
def test_a_further_device_adds_its_energy_and_moves_no_other(uptake, count):
    before, after = ({pool.bus: pool.devices for pool in uptake.pools(each)} for each in (count, count + 1))
    assert sorted(after[bus] - before.get(bus, 0) for bus in after) == [0] * (len(after) - 1) + [1]
    assert max(after.values()) <= (count + 1) / 3 + 2.5

    def energy_kwh(devices):
        return sum(uptake.series(pool, slice(1), slice(None)).sum() for pool in uptake.pools(devices))

    assert energy_kwh(count) == pytest.approx(count * energy_kwh(1), rel=1e-4)


def test_a_later_network_is_matched_by_name_and_gives_only_its_loads(tmp_path):
    chain_study(tmp_path, [1, 1, 1], LOADS_MW)
    net = pp.from_json(str(tmp_path / "chain.json"))
    net.bus["name"] = list("sxyz")
    pp.to_json(net, str(tmp_path / "today.json"))
    net.load["p_mw"] *= 2
    net.line.loc[0, "max_i_ka"] = 1.0
    new = pp.create_bus(net, 20, name="new")
    pp.create_line_from_parameters(net, 2, new, 1, 0.1, 0.1, 0, 1)
    pp.create_sgen(net, new, 0.3)
    pp.toolbox.reindex_buses(net, {0: 14, 1: 13, 2: 12, 3: 11, 4: 10})
    pp.to_json(net, str(tmp_path / "later.json"))
    future = {"networks": {2030: str(tmp_path / "later.json")}, "load_growth": 0.1}
    futures, warnings = futures_of(study_with(tmp_path, future, **{"network.source": str(tmp_path / "today.json")}))
    today = np.outer(LOADS_MW, SHAPE)
    assert demand_mw(futures, "a", 2029) == pytest.approx(1.1**3 * today)
    assert demand_mw(futures, "a", 2031) == pytest.approx(1.1 * 2 * today - [[0], [0.3], [0]])
    assert "has no bus 10" in warnings[0] and "branches into bus 1 differ" in warnings[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"years": []}, "has no years"),
        ({"years": [2030, 2026]}, "should rise"),
        ({"last_year": 2028}, "before the last of years"),
        ({"last_year": 2000}, "before the last of years"),
        ({"budget": {2031: 5}}, "2031, which starts no period"),
        ({"lead_years": {"line": 2}}, "did you mean lines"),
        ({"futures": {"a": {"probability": 0.5}, "b": {"probability": 0.3}}}, "add up to 0.8"),
        ({"futures": {"a": {"probability": 1}}}, "leave none"),
        ({"futures": {"a": {"load_growth": 3}}}, "load_growth"),
        ({"futures": {"a/b": {}}}, "names a folder"),
        ({"futures": {"a": {"uptake": {2030: {"vehicle": 3}}}}}, "did you mean vehicles"),
        ({"futures": {"a": {"uptake": {"vehicles": {2030: 3}}}}}, "by year first"),
        ({"futures": {"a": {"uptake": {2020: {"vehicles": 3}}}}}, "before the first of years"),
        ({"futures": {"a": {"prices": {2030: {"battery": 0.5}}}}}, "unknown key 'battery'"),
        ({"futures": {"a": {"networks": {2050: "x.json"}}}}, "after last_year"),
        ({"futures": {"a": {"networks": {2031: "missing.json"}}}}, "networks.2031"),
        ({"futures": {"a": {"networks": {2030: "case33bw"}}}}, "a later year of the same grid"),
        ({"futures": {"a": {"connections": {2030: [{"bus": 9, "technology": "pv", "kw": 1}]}}}}, "no bus 9"),
        ({"futures": {"a": {"connections": {2030: [{"bus": 1, "technology": "storage", "kw": 1}]}}}}, "or a generator"),
    ],
)
def test_bad_keys_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        futures_of(study_with(tmp_path, {}, pathway=keys))


def test_a_study_with_no_pathway_says_so(tmp_path):
    with pytest.raises(InputError, match="has no pathway"):
        Study(chain_study(tmp_path, [1], [1])).pathway()


def test_a_saved_config_gives_the_same_pathway(tmp_path):
    config = study_with(tmp_path, {"uptake": {2030: {"vehicles": 2}}}, **{"pathway.budget": {2030: 1000}})._config
    (tmp_path / "saved.yaml").write_text(config_text(config))
    assert load_config(read_yaml(tmp_path / "saved.yaml")).pathway == config.pathway
