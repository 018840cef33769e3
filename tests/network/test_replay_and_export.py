import numpy as np
import pandapower as pp
import pytest

from feederplan.errors import InputError, SolverError
from feederplan.network import replay as replay_module
from feederplan.network.export import with_units
from feederplan.network.formats import named
from feederplan.network.model.flow import power_flow
from feederplan.network.network import read_network
from feederplan.network.replay import replay
from network.random_feeders import random_net
from network.reference import assert_same_flow, load, load_net, loss_mw


@pytest.fixture(scope="module", params=["case33bw", 1, 2])
def network(request, tmp_path_factory):
    if isinstance(request.param, str):
        return load(request.param)
    return load_net(random_net(request.param, 16), tmp_path_factory.mktemp("net"), existing_generation="weather")


def assert_replay_matches_the_sweep(network, hours):
    rng, feeder = np.random.default_rng(0), network.feeder
    series = rng.random((3, hours))
    units = rng.uniform(-0.2, 0.4, (2, len(feeder), hours)) * (np.arange(len(feeder)) % 5 == 0)[:, None]
    result = replay(network, *series, *units)
    flows = power_flow(feeder, *(np.array(feeder.demand(*series)) - units))
    for name in ("voltage_pu", "loss_mw", "import_mw"):
        np.testing.assert_allclose(getattr(result, name), getattr(flows, name), rtol=0, atol=1e-8)


def test_replay_in_several_calls_matches_the_sweep_and_changes_nothing(network, monkeypatch):
    monkeypatch.setattr(replay_module, "BUSES_A_CALL", 12 * len(network.net.bus))
    before = pp.to_json(network.net)
    assert_replay_matches_the_sweep(network, 25)
    assert pp.to_json(network.net) == before


def test_a_written_network_reads_back(network, tmp_path):
    network.feeder.write(tmp_path / "feeder.json")
    network.write(tmp_path / "network.json")
    again = read_network(tmp_path / "network.json")
    assert_replay_matches_the_sweep(again, 3)
    with_units(again, [("pv", again.feeder.buses[2], 0.0, 0.0, "pv")]).write(tmp_path / "plan.json")
    assert_same_flow(network.feeder, pp.from_json(tmp_path / "plan.json"))


def test_an_hour_without_a_solution_is_a_solver_error():
    none = np.zeros((33, 2))
    with pytest.raises(SolverError, match="case33bw has no solution"):
        replay(load("case33bw"), np.array([1.0, 50.0]), np.zeros(2), np.zeros(2), none, none)


def test_export_has_the_units_in_place_and_the_same_bytes_each_time(tmp_path):
    units = [("wind", 6, 2575.3, 2575.3, "wind"), ("pv", 18, 0.0, 100.0, "pv"), ("storage", 30, 600.0, 180.0, None)]
    for run in "ab":
        named._built.cache_clear()
        network = load("case33bw")
        network.feeder.write(tmp_path / run / "feeder.json")
        network.write(tmp_path / run / "network.json")
        with_units(network, units).write(tmp_path / run / "plan.json")
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()
    net = pp.from_json(tmp_path / "a" / "plan.json")
    assert loss_mw(net) * 1000 == pytest.approx(103.966, abs=1e-3)  # the known optimum for one unit
    assert net.sgen["name"].tolist() == ["planned wind at bus 6", "planned pv at bus 18"]
    assert net.storage[["bus", "max_e_mwh", "max_p_mw"]].to_numpy().tolist() == [[30, 0.6, 0.18]]
    assert network.net.sgen.empty
    with pytest.raises(InputError, match="no bus 34"):
        with_units(network, [("pv", 34, 1.0, 1.0, "pv")]).write(tmp_path / "a" / "plan.json")
