import json
import subprocess
import sys
from pathlib import Path

import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
import simbench
from pandapower.io_utils import to_dict_of_dfs
from pandapower.topology import connected_component, create_nxgraph

from feederplan.errors import InputError
from feederplan.network.formats import named, sources
from network.random_feeders import random_net
from network.reference import assert_same_flow, chain, load, load_net, loss_mw, nominal_flow


def test_case33bw_is_numbered_from_one():
    network = load("case33bw")
    assert network.feeder.buses.tolist() == network.net.bus.index.tolist() == list(range(1, 34))
    flows = nominal_flow(network.feeder)
    assert flows.loss_mw[0] * 1000 == pytest.approx(202.677, abs=5e-4)
    assert flows.voltage_pu[network.feeder.node_of[18], 0] == pytest.approx(0.91309, abs=5e-6)
    assert (network.feeder.limit_mva[1:] == 3).all()


def report(name, feeder, expected_mw):
    loss = nominal_flow(feeder).loss_mw[0]
    print(f"\n{name}: {loss * 1000:.3f} kW, relative mismatch {abs(loss / expected_mw - 1):.0e}")
    assert loss == pytest.approx(expected_mw, rel=1e-7)


def test_agreement_on_cigre_mv():
    feeder, net = load("create_cigre_network_mv").feeder, pandapower.networks.create_cigre_network_mv()
    report("CIGRE MV", feeder, loss_mw(net))
    assert_same_flow(feeder, net)


@pytest.fixture(scope="module")
def oberrhein(tmp_path_factory):
    """Its file, and the solved network. pandapower's builder would compile a power flow of its own."""
    path = Path(pandapower.networks.__file__).parent / "mv_oberrhein.json"
    net = pp.from_json(str(path))
    net.load["scaling"] = 0.6
    net.sgen["scaling"] = 0.0
    net.trafo["tap_pos"] = [-2, -3]
    path = tmp_path_factory.mktemp("oberrhein") / "net.json"
    pp.to_json(net, str(path))
    loss_mw(net)
    return path, net


@pytest.mark.parametrize("slack", [58, 318])
def test_agreement_on_a_part_of_mv_oberrhein(oberrhein, slack):
    path, net = oberrhein
    feeder = load(path, slack_bus=slack).feeder
    part = list(connected_component(create_nxgraph(net), slack))
    assert set(feeder.node_of) == set(part)
    report(f"mv_oberrhein from {slack}", feeder, -net.res_bus.p_mw[part].sum())


@pytest.mark.slow
def test_agreement_on_simbench_mv(tmp_path):
    net = simbench.get_simbench_net("1-MV-rural--1-sw")
    net.profiles = {name: table.head(4) for name, table in net.profiles.items()}
    feeder = load_net(net, tmp_path).feeder
    assert "own series are not used for its loads" in " ".join(feeder.notes)
    net.storage["p_mw"] = 0.0
    report("SimBench 1-MV-rural--1-sw", feeder, loss_mw(net))
    assert_same_flow(feeder, net)


@pytest.mark.parametrize(
    "name, message",
    [("case33wb", "Did you mean case33bw"), ("cigre", "create_cigre_network_mv"), ("runpp", "no network 'runpp'")],
)
def test_other_names_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        load(name)


def test_a_network_that_is_drawn_at_random_is_the_same_each_time():
    first = load("create_kerber_landnetz_kabel_1").feeder
    named._built.cache_clear()
    assert load("create_kerber_landnetz_kabel_1").feeder.r_pu.tolist() == first.r_pu.tolist()


def test_a_change_to_a_named_network_does_not_reach_the_next_reader():
    named.read_named("case33bw").load.loc[0, "p_mw"] = 9.0
    assert named.read_named("case33bw").load.p_mw[0] == 0.1


def test_files_are_told_from_names_without_pandapower():
    code = (
        "import sys; from feederplan.network.formats.sources import is_file;"
        "print([is_file(s) for s in ('case33bw', 'a.m', 'nets/a')], 'pandapower' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[False, True, True] False"


def test_pandapower_excel(tmp_path):
    net = random_net(3)
    with pd.ExcelWriter(tmp_path / "net.xlsx", engine="openpyxl") as writer:  # pp.to_excel, without xlsxwriter
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)
    assert_same_flow(load(tmp_path / "net.xlsx").feeder, net)


def test_a_file_from_pandapower_2_keeps_its_taps(tmp_path):
    net = random_net(3)
    assert (net.trafo.tap_pos != net.trafo.tap_neutral).any()
    old = random_net(3)
    old.version = old.format_version = "2.14.0"
    old.trafo = old.trafo.drop(columns=["tap_changer_type", "tap_dependency_table"]).assign(tap_phase_shifter=False)
    old.load = old.load.filter(regex="^(?!const)").assign(const_z_percent=0.0, const_i_percent=0.0)
    assert_same_flow(load_net(old, tmp_path).feeder, net)


def test_objects_that_a_file_names_are_neither_built_nor_passed_on(tmp_path, monkeypatch):
    (tmp_path / "own_controller.py").write_text("class Control: ...")
    monkeypatch.syspath_prepend(tmp_path)
    marker = {"_module": "own_controller", "_class": "Control", "_object": "{}"}
    net = chain()
    net.load["extra"] = [marker] * 3
    content = json.loads(pp.to_json(net))
    content["_object"] |= {"extra": marker, "user_pf_options": marker}
    content["_object"]["std_types"]["line"]["own"] = marker
    (tmp_path / "pv_module.json").write_text(json.dumps(content), encoding="utf-16")
    network = load(tmp_path / "pv_module.json")
    network.write(tmp_path / "out.json")
    assert_same_flow(network.feeder, pp.from_json(tmp_path / "out.json"))
    assert "own_controller" not in sys.modules


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("a.json", None, "there is no file"),
        ("a.json", b"", "is empty"),
        ("a.json", b'{"bus": ', "not valid JSON"),
        ("a.json", b"[1]", "not a pandapower network"),
        ("a.json", b'{"bus": 3}', "bus table is damaged"),
        ("a.json", b'{"bus": {"name": {"0": "a"}}}', "no column"),
        ("a.xlsx", b"PK\x03\x04 cut short", "a.xlsx"),
        ("a.mat", b"not MATLAB's", "cannot be read"),
        ("a.p", b"anything", "is a pickle"),
        ("a.raw", b"anything", "no known kind"),
        ("a.csv", b"bus,kV\n1,11", "Set network.branches"),
    ],
)
def test_files_that_hold_no_network(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / name)


def test_limits(tmp_path):
    with (tmp_path / "big.json").open("wb") as file:
        file.truncate(sources.MAX_FILE_MB * 10**6 + 1)
    with pytest.raises(InputError, match="above the limit of 100 MB"):
        load(tmp_path / "big.json")
    net = chain()
    pp.create_buses(net, sources.MAX_BUSES, 10.0)
    with pytest.raises(InputError, match="20,004 buses, and the limit is 20,000"):
        load_net(net, tmp_path)
