"""Outages through Snakemake, the console and the report."""

import pytest

from feederplan import Study
from feederplan.files import read_csv, read_json
from harness import jobs, snakemake, write_yaml
from outages.grids import EVENING, keys_of, ring
from report.conftest import browser  # noqa: F401

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("outages")]
PLANNED = {
    "planning": {"build": ["storage"]},
    "measures": {"allow": ["lines", "remote_control"]},
    "outages": {"backfeed": "held"},
}


def keys_in(folder):
    islands = {"clinic": {"bus": 6, "kw": 100, "hours": 4}}
    keys = keys_of(folder, ring(), shape=EVENING, lost_load_price=50_000, islands=islands)
    return keys | {"cases": keys["cases"] | {"case1": {"planning": {"build": []}}, "planned": PLANNED}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outages")
    return folder, snakemake(folder, "--configfile", write_yaml(folder / "study.yaml", keys_in(folder)))


def test_the_run_says_who_loses_supply_and_agrees_with_python(run):
    folder, printed = run
    assert "planned: The back-feed holds in every hour" in printed and "Warning: The failures of 7 branches" in printed
    assert "With the grid down, clinic (up to 100 kW) lasts 4.0 hours from the worst start" in printed
    found = Study(keys_in(folder)).outages("planned").summary
    results = folder / "results" / "default"
    assert read_json(results / "cases" / "planned" / "outages.json") == found
    cases = read_csv(results / "comparison.csv").set_index("case")
    assert cases.limited_backfeeds.tolist() == [4, 0]
    assert cases.year_cost_with_lost_load.planned == pytest.approx(
        cases.year_annual_cost.planned + found["lost_load_cost"]
    )


def test_a_key_of_the_check_alone_reruns_no_search(run):
    folder, _ = run
    keys = keys_in(folder)
    keys["outages"]["islands"]["shop"] = {"bus": 3, "kw": 10}
    again = jobs(snakemake(folder, "-n", "--configfile", write_yaml(folder / "other.yaml", keys)))
    assert again["outages"] == 2 and not {"measures", "plan", "year"} & again.keys()


@pytest.mark.parametrize("width", [1280, 390])
def test_the_report_has_a_map_of_outages_that_follows_the_case(run, browser, width):  # noqa: F811
    page = browser.new_page(viewport={"width": width, "height": 800})
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    results = run[0] / "results" / "default"
    page.goto((results / "report.html").as_uri())
    for case, limited in (("planned", 0), ("case1", 4)):
        page.select_option("#case", case)
        page.wait_for_selector(f'body[data-shown="{case} 0"]')
        traces = page.evaluate("document.getElementById('outage-map').data")
        by_name = {trace.get("name") or trace.get("meta"): trace for trace in traces}
        saidi = read_csv(results / "cases" / case / "outage_buses.csv").saidi[1:]
        assert by_name["buses"]["marker"]["color"][1:] == pytest.approx(saidi.tolist(), abs=1e-4)
        assert len(by_name.get("Back-feed limited", {"x": []})["x"]) == 3 * limited
    assert "Of 6 faults with a back-feed, 4 meet a limit" in page.inner_text("#outages")
    assert page.evaluate("document.documentElement.scrollWidth") <= width and not errors
    page.close()
