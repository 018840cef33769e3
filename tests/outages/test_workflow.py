"""Outages through Snakemake, the console and the report."""

import pytest

from feederplan import Study
from feederplan.files import read_csv, read_json
from harness import jobs, snakemake, write_yaml
from report.studies import with_outages

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("outages")]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outages")
    return folder, snakemake(folder, "--configfile", write_yaml(folder / "study.yaml", with_outages(folder)))


def test_the_run_says_who_loses_supply_and_agrees_with_python(run):
    folder, printed = run
    assert "planned: The back-feed holds in every hour" in printed and "Warning: The failures of 7 branches" in printed
    assert "With the grid down, clinic (up to 100 kW) lasts 4.0 hours from the worst start" in printed
    assert "grid and reserve outlay" in printed
    found = Study(with_outages(folder)).outages("planned").summary
    results = folder / "results" / "default"
    assert read_json(results / "cases" / "planned" / "outages.json") == found
    cases = read_csv(results / "comparison.csv").set_index("case")
    assert cases.limited_backfeeds.tolist() == [4, 0]
    assert cases.year_cost_with_lost_load.planned == pytest.approx(
        cases.year_annual_cost.planned + found["lost_load_cost"]
    )


def test_a_key_of_the_check_alone_reruns_no_search(run):
    folder, _ = run
    keys = with_outages(folder)
    keys["outages"]["islands"]["shop"] = {"bus": 3, "kw": 10}
    again = jobs(snakemake(folder, "-n", "--configfile", write_yaml(folder / "other.yaml", keys)))
    assert again["outages"] == 2 and not {"measures", "plan", "year"} & again.keys()
