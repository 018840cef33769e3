"""Tables and settings that are refused, and those that get a word."""

import pandas as pd
import pytest

from feederplan import InputError, Measure, Plan, Study
from feederplan.config.load import config_text, load_config
from feederplan.files import write_csv
from outages.grids import four_load_points, keys_of, ring
from phases.feeders import keys_for, write

HEAD = "from_bus,to_bus,failures_per_year,repair_hours,protection,switch,remote\n"


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("sections", f"{HEAD}1,2,0.1,4\n2,9,0.1,4", r"row 3: no branch joins buses 2 and 9"),
        ("sections", f"{HEAD}1,77,0.1,4", r"row 2: the feeder has no bus 77"),
        ("sections", f"{HEAD}1,2,-0.1,4", r"row 2: failures_per_year should be 0 or more, not -0.1"),
        ("sections", f"{HEAD}1,2,0.1,-4", r"row 2: repair_hours should be 0 or more"),
        ("sections", f"{HEAD}1,2,0.1,0", r"row 2: a branch that fails needs repair_hours above 0"),
        ("sections", f"{HEAD}1,2,often,4", r"'often' in column 'failures_per_year' is not a number"),
        ("sections", f"{HEAD}1,2,0.1,4,relay", r"protection should be breaker, recloser, fuse or blank, not 'relay'"),
        ("sections", f"{HEAD}1,2,0.1,4,,,yes", r"row 2: remote is set, but the row has no switch"),
        ("sections", "from_bus,to_bus,rate\n1,2,0.1", r"no row has the columns from_bus, to_bus, failures_per_year"),
        ("customers", "bus,customers\n3,-5", r"row 2: customers should be 0 or more"),
        ("customers", "bus,customers\n3,2.5", r"row 2: customers should be a whole number"),
        ("customers", "bus,customers\n3,0", r"has no customer"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(tmp_path, key, text, message):
    keys = four_load_points(tmp_path)
    (tmp_path / f"{key}.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        Study(keys).outages()


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        ({"measures.allow": ["reclosers"]}, "allows reclosers, which only lost load can pay for"),
        ({"measures.allow": ["ties"], "outages.lost_load_price": 1}, "List the candidates in outages.ties"),
        (
            {"measures.allow": ["lines"], "outages.backfeed": "held", "operation.limits": "priced"},
            "set operation.limits",
        ),
        ({"outages.ties": [{"from_bus": 1, "to_bus": 2, "km": 1}]}, "these are joined already"),
        ({"outages.islands.a": {"kw": 1, "share": 0.5}}, "either as kw or as share"),
        ({"outages.islands": {"a": {"kw": 1}, "b": {"kw": 1, "bus": 4}}}, "a and b share buses"),
        ({"cases.planned": {"outages.rates.transformer": 1}}, "cases.planned.outages.rates: all cases share it"),
        ({"outages.enabled": False}, "This study has no outages"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, overlay, message):
    with pytest.raises(InputError, match=message):
        Study(four_load_points(tmp_path), overlay).outages()


def test_a_three_phase_feeder_is_refused_with_the_way_out(tmp_path):
    with pytest.raises(InputError, match=r"three-phase.*Set outages\.enabled to false"):
        Study(keys_for(write(tmp_path)), {"outages.enabled": True}).outages()


def test_switchgear_on_no_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="no line joins buses 3 and 5"):
        Study(four_load_points(tmp_path)).outages(plan=Plan(measures=[Measure("switch", 3, 5)]))


def test_what_a_table_leaves_out_or_adds_gets_a_word(tmp_path):
    keys = four_load_points(tmp_path, backfeed="held")
    (tmp_path / "sections.csv").write_text(
        "From bus;To bus;Failures per year;Repair hours;owner\n1;2;0,2;4;us\n2;3;;;us"
    )
    (tmp_path / "customers.csv").write_text("bus,customers\n3,10\n3,5")
    study = Study(keys)
    said = " ".join(study.warnings)
    for words in ("owner", "no row for the branches 2-4", "failures of 1 branch are assumed", "no row for bus 5, 7, 9"):
        assert words in said
    assert "The back-feed is only checked" in said and "A breaker is assumed at the start of the branches 1-2" in said
    assert study.outages().summary["customers"] == 15
    assert study.outages().summary["saifi"] == pytest.approx(0.2 + 0.065 * 1.001)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,2,0.2,4\n1,2,0.2,4", "row 3 repeats an earlier one"),
        ("1,2,20,4\n2,3,30,4", "row 2 has over 5 failures a year, as if for 100 km or 100 years. So do 1 more."),
        ("4,2,0.2,4,recloser", "row 2 has its protection at the end far from the source"),
    ],
)
def test_a_row_that_is_seldom_meant_gets_a_warning(tmp_path, rows, words):
    keys = four_load_points(tmp_path)
    (tmp_path / "sections.csv").write_text(HEAD + rows)
    assert words in " ".join(Study(keys).warnings)


def test_a_peak_that_scales_no_load_gets_a_warning(tmp_path):
    keys = keys_of(tmp_path, ring())
    by_bus = pd.read_csv(tmp_path / "days.csv")[["time"]].assign(**{f"{bus} (kW)": 100.0 for bus in range(2, 8)})
    by_bus.to_csv(tmp_path / "by_bus.csv", index=False)
    own = {"load": {"by_bus": str(tmp_path / "by_bus.csv"), "path": None}}
    assert "load.peak has no effect" in " ".join(Study(keys, own, {"load.peak": 2}).warnings)
    assert "load.peak has no effect" not in " ".join(Study(keys, {"load.peak": 2}).warnings)


def test_the_runs_own_table_can_be_given_back(tmp_path):
    keys = keys_of(tmp_path, ring())
    assumed = Study(keys)
    assert len(assumed._outputs["outage_sections.csv"]) == len(ring().line)
    write_csv(tmp_path / "edited.csv", assumed._outputs["outage_sections.csv"])
    given = Study(keys, {"outages.sections": str(tmp_path / "edited.csv")})
    assert given.outages().summary == assumed.outages().summary
    assert not any("assumed" in text or "origin" in text for text in given.warnings)


def test_any_key_switches_outages_on_and_a_saved_config_stays_as_it_was(tmp_path):
    assert load_config({"outages.backfeed": "checked"}).outages.is_studied()
    (tmp_path / "saved.yaml").write_text(config_text(load_config()))
    assert not load_config(tmp_path / "saved.yaml").outages.is_studied()
    assert load_config(tmp_path / "saved.yaml", {"outages.switching_hours": 2}).outages.is_studied()
