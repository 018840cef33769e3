"""The report in headless Chromium, with no network."""

import json
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from feederplan.compare.results import read_results
from feederplan.files import read_csv, read_json
from feederplan.report.chart_data import chart_data, voltage_bands
from feederplan.report.page import write_report

FULL_LEGEND = """() => {
    const [shown] = GRID.cases;
    shown.measures = [["line", 0, 1], ["open", 1, 2]];
    shown.markers.push({ ...shown.markers[0], technology: "capacitor" });
    return drawGridAfter().then(() => {});
}"""
CHARTS_FIT = """() => [...document.querySelectorAll(".js-plotly-plot:not([hidden])")]
    .every((chart) => ["clientWidth", "clientHeight"].every(
        (side) => Math.abs(chart.querySelector(".main-svg")[side] - chart[side]) <= 1))"""


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    """Opens a run's report, and fails on any message in the console or any request for more than the file.

    All share one tab, which then compiles Plotly once.
    """
    path, faults = tmp_path_factory.mktemp("page") / "report.html", []
    page = browser.new_context(offline=True, viewport={"width": 1280, "height": 800}).new_page()
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    own = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))

    @contextmanager
    def open_report(results, width=1280):
        write_report(results, path)
        if page.viewport_size["width"] != width:
            page.goto("about:blank")  # or the last report would be drawn again
            page.set_viewport_size({"width": width, "height": 800})
        faults.clear()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-shown]")
        yield page
        assert faults == []

    return open_report


def switch(page, case, day):
    for name, value in (("#case", case), ("#day", str(day))):
        if page.input_value(name) != value:
            page.select_option(name, value)
    page.wait_for_selector(f'body[data-shown="{case} {day}"]')


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.wait_for_function(CHARTS_FIT, polling=100)


def with_few_charts(results):
    """Without those of the real hours and of money, which are the same for a feeder of any size."""
    return replace(results, cases=tuple(replace(case, year_hourly=None, cash_flow=None) for case in results.cases))


def traces(page, chart):
    script = "chart => chart.data.map(({name, meta, x, y, z, text}) => JSON.stringify({name, meta, x, y, z, text}))"
    return [json.loads(trace) for trace in page.eval_on_selector(f"#{chart}", script)]


def test_every_case_shows_the_numbers_of_its_files(opened, results, quick_run):
    comparison = read_csv(quick_run / "comparison.csv").set_index("case")
    with opened(results) as page:
        assert page.input_value("#case") == results.headline.name
        assert page.locator("#answer .tiles:visible").bounding_box()["y"] < 500
        for number, (name, row) in reversed(list(enumerate(comparison.iterrows()))):  # the last is drawn already
            folder, day = quick_run / "cases" / name, number % len(results.days)
            summary, year = (read_json(folder / f"{file}.json") for file in ("summary", "year"))
            switch(page, name, day)
            assert page.evaluate(CHARTS_FIT)

            answer = page.locator("#answer [data-case]:visible")
            expected = {
                "outlay": f"{row.outlay:,.0f}",
                "year_saving": f"{results.baseline.year['annual_cost'] - year['annual_cost']:,.0f}",
                "year_violation_hours": f"{year['violation_hours']:,}",
                "year_gap": f"{year['gap']:.2%}",
            }
            of_the_gap = year["bound_note"]
            if summary["operation_objective"] == "quality" and "storage" in summary["built"]:
                assert expected.pop("year_gap") not in page.inner_text("[data-table=gaps]")
                of_the_gap = "No gap is shown"
            assert {key: answer.locator(f"[data-key={key}]").inner_text() for key in expected} == expected
            text = answer.inner_text()
            assert all(said in text for said in (*results.warnings, year["warning"], of_the_gap) if said)
            assert ("Not feasible" in text) == (not summary["feasible"])
            cost = page.locator("[data-table=comparison] .selected [data-key=year_annual_cost]")
            assert cost.inner_text() == f"{year['annual_cost']:,.0f}"
            if summary["swarm_objective"]:
                swarm = page.locator("#search p:visible [data-key=swarm_objective]")
                assert swarm.inner_text() == f"{summary['swarm_objective']:,.0f}"
            assert page.is_visible("#convergence") == (summary["method"] != "fixed")
            for limit in read_csv(folder / "binding.csv")[:1].itertuples():
                assert limit.limit in text and f"is worth {limit.worth:,.0f}" in text
            hourly, after = read_csv(folder / "year_hourly.csv"), traces(page, "calendar")[-1]
            assert np.array(after["z"]).T.ravel() == pytest.approx(1000 * hourly.import_mw, abs=0.51)
            lowest = traces(page, "duration-voltage")[-1]["y"]
            assert lowest == sorted(lowest, reverse=True) and lowest[-1] == pytest.approx(
                year["min_voltage_pu"], abs=1e-5
            )

            flows, (_, cumulative, with_residual) = read_csv(folder / "cash_flow.csv"), traces(page, "cash")
            assert cumulative["y"] == pytest.approx(list((flows.net - flows.residual_value).cumsum()), abs=20)
            assert with_residual["y"] == pytest.approx([flows.net.sum()], abs=20)
            assert sum(traces(page, "bills")[-1]["y"]) == pytest.approx(
                year["costs"]["purchase"] - year["costs"]["sales"], abs=12
            )

            plan = read_csv(folder / "plan.csv")
            wind = plan[plan.technology == "wind"]
            listed = answer.locator("[data-key='wind:bus']").all_inner_texts()
            assert sorted(int(bus) for bus in listed if bus != "–") == list(wind.bus)
            mapped = next(trace for trace in traces(page, "map") if trace.get("meta") == "wind")
            assert list(map(float, mapped["text"])) == pytest.approx(list(wind["size"]), abs=0.5)

            voltages = read_csv(folder / "voltages.csv").query("scenario == @day")
            by_bus = voltages.pivot_table("voltage_pu", "bus", "hour")
            heat = traces(page, "voltage")[0]
            assert heat["y"] == list(map(str, by_bus.index))
            assert np.array(heat["z"]) == pytest.approx(by_bus.to_numpy(), abs=1e-4)
            bought = read_csv(folder / "hourly.csv").query("scenario == @day").import_mw
            grid = next(trace for trace in traces(page, "dispatch") if trace["name"] == "Grid")
            assert grid["y"] == pytest.approx(list(1000 * bought), abs=0.051)


def test_users_text_stays_text_and_their_technologies_are_shown(opened, own_marked_up, markup):
    given, tried = own_marked_up.cases[1:]
    tried = replace(tried, summary=tried.summary | {"constraints": "/home/me/<u>.py:quiet"})
    with opened(replace(own_marked_up, cases=(own_marked_up.baseline, given, tried))) as page:
        switch(page, "tried", 0)
        assert "Your own method reaches" in page.inner_text("#search")
        assert "your own constraints, <u>.py:quiet" in page.inner_text("#search")
        assert page.text_content("#convergence .legendtext") == "_largest"
        assert "kWh of 2-hour constructor" in page.inner_text("h1:visible")

        switch(page, "given", 0)
        names = ["Wind", "PV", "Storage", "charge", "constructor", "NA"]
        for chart in ("map", "grid-after", "dispatch"):
            assert set(names) <= set(page.locator(f"#{chart} .legendtext").all_text_contents())
        hovered = page.eval_on_selector("#map", "map => map.data.slice(-3).map((trace) => trace.hovertext[0])")
        assert [text.split("<")[0] for text in hovered] == ["charge: 200 kW", "constructor: 70 kW", "NA: 800 kWh"]
        dispatch = {trace["name"]: np.array(trace["y"]) for trace in traces(page, "dispatch")}
        assert sum(dispatch[name] for name in (*names, "Grid")) == pytest.approx(dispatch["Load and loss"], abs=0.5)
        level = given.dispatch.query("technology == 'NA'").soc_kwh
        assert dispatch["NA: stored at the hour's end"] == pytest.approx(list(level), abs=0.051)
        profile = traces(page, "days-profile_charge")[-1]["y"]
        assert profile == pytest.approx(own_marked_up.days.profiles["charge"][0], abs=1e-4)
        listed = page.locator("[data-case=given] [data-table=units] [data-key=technology]").all_text_contents()
        assert list(dict.fromkeys(listed)) == names

        assert page.title() == f"Plan for {markup['feeder']}"
        assert page.locator("img, u, i, b").count() == 0
        note = markup["note"].replace("\x07", " ")
        assert note in page.inner_text(".warnings:visible")
        assert note in page.inner_text("#assumptions")
        assert markup["file"] in page.inner_text("[data-table=data_quality]")
        assert page.inner_text("mark") == "synthetic data"
        assert page.text_content("#costs .xtitle") == f"Cost ({markup['currency']}/year)"
        page.eval_on_selector(
            "#map",
            "map => Plotly.Fx.hover(map, [{curveNumber: map.data.findIndex(t => t.meta === 'buses'), pointNumber: 1}])",
        )
        assert markup["bus"] in page.text_content("#map .hovertext")


@pytest.mark.slow
def test_a_run_with_next_to_nothing_in_it_but_a_long_figure_on_a_phone_and_a_tablet(opened, bare):
    case = replace(bare.headline, compared=bare.headline.compared | {"outlay": 888_888_888_888.0})
    with opened(replace(bare, comparison=pd.DataFrame([case.compared]), cases=(case,)), width=360) as page:
        assert page.inner_text("h1") == "Build nothing."
        assert "There is no bound." in page.inner_text("#answer")
        assert not {"nan", "NaN", "None", "undefined"} & set(page.inner_text("main").replace("%", " ").split())
        outlay = page.locator(".tiles [data-key=outlay]")
        assert outlay.inner_text() == "888,888,888,888"
        for width in (360, 800):
            resize(page, width)
            assert outlay.evaluate("figure => figure.getClientRects().length") == 1
            assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.slow
def test_a_large_feeder_keeps_the_page_small_and_its_one_violation_in_sight(opened, large):
    assert len(json.dumps(chart_data(large), separators=(",", ":"))) < 2.5e6
    band = next(row for row, nodes in enumerate(voltage_bands(large)) if 1234 in nodes)
    with opened(with_few_charts(large)) as page:
        switch(page, large.headline.name, 3)
        heat, crosses = traces(page, "voltage")
        assert (crosses["x"], crosses["y"]) == ([5], [heat["y"][band]])
        assert len(heat["y"]) < len(large.feeder)


def test_the_same_bytes_and_no_path(quick_run, tmp_path):
    for name in "ab":
        write_report(read_results(quick_run), tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert str(quick_run) not in (tmp_path / "a").read_text(encoding="utf-8")


def crowded(results, coordinates):
    """300 buses, crowded around the substation as real ones are."""
    count, random, case = 300, np.random.default_rng(0), results.headline
    node = np.arange(count)
    parent = np.where(random.random(count) < 0.8, node - 1, (random.random(count) * node).astype(int))
    places = [[11.4], [53.6]] + 0.1 * random.normal(size=(2, count)) ** 3 / 20 if coordinates else None
    feeder = replace(results.feeder, buses=node, parent=parent, load_mw=0.0 * node, joined=(), places=places)
    hosting = pd.DataFrame({"bus": node[1:], "technology": "pv", "capacity_kw": 10.0 * node[1:]})
    case = replace(case, voltage_pu=np.ones((len(results.days), 24, count)), year_buses=None, hosting=hosting)
    comparison = pd.DataFrame([case.compared])
    return replace(results, feeder=feeder, cluster=np.minimum(node, 1), comparison=comparison, cases=(case,))


@pytest.mark.slow
def test_no_marker_of_a_large_map_hides_another(opened, results):
    """The two runs differ in their map alone, so one page shows both."""
    runs = [crowded(results, coordinates) for coordinates in (False, True)]
    maps = [json.dumps(chart_data(run)["map"]) for run in runs]
    with opened(with_few_charts(runs[0])) as page:
        page.select_option("#colour", "hosting_pv_kw")
        for width, shown in product((1280, 390), maps):
            resize(page, width)
            page.evaluate(
                "map => { Object.assign(GRID, JSON.parse(map)); return drawGridAfter().then(() => {}); }", shown
            )
            assert page.eval_on_selector("#grid-after", "chart => chart.data[3].marker.color[7]") == 70
            script = "all => all.map(one => one.getBoundingClientRect()).map(b => [b.left, b.top, b.right, b.bottom])"
            boxes = np.array(page.eval_on_selector_all("#grid-after .scatterlayer .point", script))
            middle, radius = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]).min(axis=1) / 2
            apart = np.linalg.norm(middle[:, None] - middle, axis=2) + 99 * np.eye(len(boxes))
            assert len(boxes) == 300 + len(results.headline.plan) and radius.min() > 1
            assert (apart >= 0.95 * (radius[:, None] + radius)).all()
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            page.evaluate(FULL_LEGEND)
            legend, chart = (page.locator(f"#grid-after{part}").bounding_box() for part in (" .legend", ""))
            assert page.locator("#grid-after .legend .traces").count() == 6 and legend["y"] >= chart["y"]
