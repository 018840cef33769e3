import pytest
from hypothesis import given
from hypothesis import strategies as st

from feederplan import InputError, Plan, read_plan
from feederplan.dispatch.annuity import annuity
from feederplan.dispatch.plan_file import read_plan_of

UNITS = st.tuples(st.sampled_from(["wind", "pv", "storage"]), st.integers(0, 10**6), st.floats(0, 1e6))


@given(st.lists(UNITS, max_size=6))
def test_a_written_plan_reads_back_to_the_last_bit(tmp_path_factory, units):
    path = tmp_path_factory.mktemp("plan") / "plan.csv"
    Plan(units).write(path)
    assert read_plan(path) == Plan(units)


def test_a_plan_reads_as_a_spreadsheet_saves_it(tmp_path):
    (tmp_path / "plan.csv").write_text(
        "My plan\n\nTechnology;Bus;Size;Unit;Duration (hours)\nWind;3;0,45;MW;\nSTORAGE;7;120,5;kWh;4\n", "utf-16"
    )
    assert read_plan(tmp_path / "plan.csv") == Plan([("wind", 3, 450), ("storage", 7, 120.5)], 4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("solar,3,100,kW,1", "row 3: the technology 'solar'"),
        ("pv,3.5,100,kW,1", "row 3: the bus"),
        ("pv,3,-1,kW,1", "row 3: the size"),
        ("pv,3,,kW,1", "row 3: the size"),
        ("storage,3,100,kW,1", "row 3: the size of storage is in kWh or MWh"),
        ("pv,3,100,kW,2", "format version 2"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    (tmp_path / "plan.csv").write_text(f"technology,bus,size,unit,format_version\nwind,2,100,kW,1\n{row}\n")
    with pytest.raises(InputError, match=message):
        read_plan_of(tmp_path / "plan.csv", ["wind", "pv", "storage"])


@pytest.mark.parametrize("durations", [4, {"flwo": 4}, {("flow", 4): 4}])
def test_a_duration_that_no_unit_would_take_is_refused(durations):
    with pytest.raises(InputError, match="duration_hours"):
        Plan([("flow", 3, 100)], durations)


def test_the_papers_plans_have_its_extra_storage():
    case3, case4 = (read_plan(f"resources/paper/case{number}.csv").total("storage") for number in (3, 4))
    assert case4 / case3 - 1 == pytest.approx(0.5272, abs=5e-5)


@given(st.floats(0, 1), st.integers(1, 40))
def test_the_annuity_repays_the_investment(rate, years):
    assert sum(annuity(rate, years) / (1 + rate) ** year for year in range(1, years + 1)) == pytest.approx(1)
