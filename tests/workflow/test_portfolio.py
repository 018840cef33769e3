"""Many feeders in one run."""

import shutil
from contextlib import chdir
from types import SimpleNamespace

import pandapower as pp
import pytest

from feederplan import InputError, Study
from feederplan.command.check import check_study
from feederplan.command.init import init_study
from feederplan.command.init_feeders import init_feeders
from feederplan.compare.portfolio import portfolio_table, read_portfolio
from feederplan.config.load import load_config
from feederplan.files import read_csv
from feederplan.pipeline import preflight
from feederplan.pipeline.feeders_table import read_feeders
from feederplan.pipeline.portfolio import Portfolio
from feederplan.report.portfolio import write_portfolio_page
from harness import jobs, snakemake, write_yaml
from outages.grids import EVENING, keys_of, net_of, ring


def two_stations():
    net = net_of([(1, 2), (3, 4), (4, 5)], {2: 1.0, 4: 0.2, 5: 0.3})
    pp.create_ext_grid(net, 3)
    return net


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("portfolio")
    (networks := folder / "given").mkdir()
    pp.to_json(ring(), str(networks / "a ring.json"))
    pp.to_json(two_stations(), str(networks / "town.json"))
    (networks / "torn.json").write_text("{")
    (networks / "notes.docx").write_text("")
    return folder, init_feeders(folder / "study", str(networks), "utility", "EUR", None)


def test_init_lists_each_network_and_each_station_and_names_the_rest(made):
    folder, printed = made
    assert read_csv(folder / "study" / "feeders.csv").name.tolist() == [
        "a-ring",
        "torn",
        "town.slack-1",
        "town.slack-3",
    ]
    assert "torn will fail" in printed and "Not taken for networks: notes.docx" in printed
    said = check_study(folder / "study", [folder / "study" / "config.yaml"])
    assert "town.slack-3: 3 buses, 0.5 MW" in said and "torn would fail" in said and "3 of 4 feeders can" in said


def test_each_feeder_has_the_study_that_init_writes_for_it_alone(made):
    folder, _ = made
    init_study(folder / "alone", str(folder / "given" / "town.json"), None, 3, False, owner="utility", currency="EUR")
    with chdir(folder / "study"):
        shared = load_config("config.yaml")
        own = read_feeders(shared)["town.slack-3"].config_under(shared)
    place = {"run": "default.town.slack-3", "network.source": "networks/town/town.json"}
    assert own == load_config(folder / "alone" / "config.yaml", place)
    assert own.measures.capacitors.step_kvar != shared.measures.capacitors.step_kvar


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,source\na,x.json\nA,y.json", "row 3: the name A is taken"),
        ("name,source\n../a,x.json", "row 2: '../a' names a folder"),
        ("name,source,district\na,x.json,north", "the column 'district' should be a config key"),
        ("name,source,run\na,x.json,b", "run cannot be a column"),
        ("name,source\n", "has no feeder"),
    ],
)
def test_a_fault_of_the_whole_table_stops_the_run(tmp_path, text, message):
    (tmp_path / "feeders.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_feeders(load_config({"feeders": str(tmp_path / "feeders.csv")}))


def test_a_job_depends_on_its_own_row_and_files_and_no_network_is_read_for_it(tmp_path, monkeypatch):
    monkeypatch.setattr(preflight, "_try", None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "b.json").write_text("never read")

    def settings(text):
        (tmp_path / "feeders.csv").write_text(f"name,source,load.peak\n{text}")
        portfolio = Portfolio(load_config({"feeders": "feeders.csv"}))
        return {name: portfolio.settings(SimpleNamespace(feeder=name)) for name in portfolio.rows}

    before = settings("a,case33bw,\nb,b.json,0.5")
    after = settings("c,gone.json,\nb,b.json,0.6\na,case33bw,\nd,case33bw,many")
    assert after["a"] == before["a"] and after["b"] != before["b"]
    assert "gone.json does not exist" in after["c"] and "load.peak" in after["d"] and "error" not in after["b"][:9]
    with pytest.raises(InputError, match="feeders lists many networks"):
        Study({"feeders": "feeders.csv"})


def test_the_page_ranks_by_need_and_by_saving_and_keeps_text_as_text(tmp_path):
    def row(name, hours, cost, saving):
        figures = {"violation_hours_before": hours, "violation_cost_before": cost, "year_saving": saving}
        rest = {"load_kw": 1, "outlay": 2, "year_violation_hours": 0, "currency": "EUR", "warnings": 0}
        return {"name": name, "status": "ok", "report": f"../default.{name}/report.html", **figures, **rest}

    table = portfolio_table([row("a", 0, 0, 9), row("b", 5, 1, -3), {"name": "x", "status": "<b>"}, row("c", 5, 7, 4)])
    assert table.need_rank.fillna(0).tolist() == [3, 2, 0, 1] and table.saving_rank.fillna(0).tolist() == [1, 3, 0, 2]
    write_portfolio_page(table, "default", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "3 of 4 feeders planned, and 1 failed." in page and "&lt;b&gt;" in page and "<b>" not in page
    assert page.index("default.c/report") < page.index("default.b/report") < page.index("default.a/report")


@pytest.mark.parametrize("folder", ["/home/ann/secret grids/", "C:\\Users\\ann\\"])
def test_the_page_names_a_file_without_its_folders(tmp_path, folder):
    table = portfolio_table([{"name": "east", "status": f"{folder}east.m, row 3: kW/kvar are missing."}])
    write_portfolio_page(table, "default", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert ": east.m, row 3: kW/kvar are missing." in page and "ann\\" not in page and "ann/" not in page


def test_a_picture_of_a_portfolio_is_refused(tmp_path):
    config = write_yaml(tmp_path / "config.yaml", {"feeders": "feeders.csv"})
    with pytest.raises(InputError, match="--plot draws the series of one feeder"):
        check_study(tmp_path, [config], tmp_path / "series.png")


@pytest.mark.slow
def test_a_bad_feeder_fails_alone_and_a_new_one_reruns_no_other(tmp_path):
    keys = keys_of(tmp_path, ring(), shape=EVENING) | {"outages": {}, "feeders": "feeders.csv"}
    keys["measures"]["allow"] = ["lines"]
    config = write_yaml(tmp_path / "study.yaml", keys)
    (tmp_path / "torn.json").write_text("{")
    table = "name,source,load.peak\nheavy,net.json,1.6\ntorn,torn.json,\n"
    (tmp_path / "feeders.csv").write_text(table)
    printed = snakemake(tmp_path, "--configfile", config)
    assert "1 of 2 feeders planned, and 1 failed." in printed and "Failed: torn: " in printed
    results = tmp_path / "results" / "default"
    heavy, torn = read_portfolio(results / "portfolio.csv").itertuples()
    alone = Study(keys, {"feeders": None, "load.peak": 1.6})
    assert heavy.violation_hours_before == alone.plan("case1").year["violation_hours"] > 0 == heavy.year_violation_hours
    assert (results / heavy.report).is_file() and "torn.json" in torn.status

    (tmp_path / "feeders.csv").write_text(f"{table}new,net.json,\n")
    assert jobs(snakemake(tmp_path, "-n", "--configfile", config)) == {"feeder": 1, "portfolio": 1, "all": 1}
    (tmp_path / "feeders.csv").write_text(table)
    shutil.copy(tmp_path / "net.json", tmp_path / "torn.json")
    assert jobs(snakemake(tmp_path, "--configfile", config)) == {"feeder": 1, "portfolio": 1}
    assert read_portfolio(results / "portfolio.csv").status.tolist() == ["ok", "ok"]
