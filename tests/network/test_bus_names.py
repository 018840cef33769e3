"""A name does wherever a bus is asked for, and stands beside it in every table."""

import pytest

from feederplan import InputError, Plan, Study, load_feeder, read_plan
from feederplan.config.load import load_config
from feederplan.network.model.names import BusNames

ROWS = ["Station,Mill,0.3,0.2,800,200", "Mill,Far End,1,1,400,90", "Mill,=Quay,1,1,300,90"]


@pytest.fixture
def keys(tmp_path):
    (tmp_path / "feeder.csv").write_text("\n".join(["from,to,r (ohm),x (ohm),p (kW),q (kvar)", *ROWS]))
    return {
        "network": {"source": str(tmp_path / "feeder.csv"), "nominal_kv": 10},
        "clusters": {"count": 1},
        "scenarios": {"samples": 50, "days": 2},
    }


def test_a_config_by_names_gives_the_plan_of_one_by_numbers(keys, tmp_path):
    feeder = Study(keys).feeder
    number = dict(zip(feeder.names, feeder.buses.tolist(), strict=True))

    def planned(bus):
        (tmp_path / "stays.csv").write_text(f"bus,arrive,depart,energy_kwh,max_kw\n{bus('Mill')},18:00,06:00,40,11\n")
        loads = {
            "depot": {"kind": "charging", "bus": bus("=Quay"), "max_kw": 44, "energy_kwh": 200, "hours": [18, 6]},
            "cars": {"kind": "vehicles", "count": 3, "buses": [bus("Far End")]},
            "vans": {"kind": "stays", "path": str(tmp_path / "stays.csv")},
        }
        named = {
            "network": {"slack_bus": bus("Station")},
            "clusters": {"members": [[bus("Mill"), bus("Far End"), bus("=Quay")]]},
            "planning": {"build": ["pv"], "method": "relaxation", "barred_buses": [bus("Mill")]},
            "technologies": {"pv": {"buses": [bus("Far End"), bus("Mill")], "size_by_bus": {bus("Far End"): 120}}},
            "flexible_loads": loads,
        }
        return Study(keys, named).plan()

    by_name, by_number = planned(str.lower), planned(number.get)
    assert by_name.plan == by_number.plan and by_name.plan.units[0].bus == number["Far End"]
    assert by_name.summary["objective"] == by_number.summary["objective"]
    assert set(by_name.year_dispatch.bus_name) == {"Far End", "=Quay", "Mill"}


def test_a_plan_takes_names_and_keeps_them_in_its_file(keys, tmp_path):
    study = Study(keys)
    plan = study.evaluate(Plan([("pv", "=quay", 100)], measures=[("parallel_line", "Station", "Mill", 1)])).plan
    plan.write(tmp_path / "plan.csv")
    assert read_plan(tmp_path / "plan.csv") == plan
    assert set(read_plan(tmp_path / "plan.csv").bus_names.values()) == {"=Quay", "Station", "Mill"}
    (tmp_path / "mine.csv").write_text("technology,bus,size,to_bus\npv,=Quay,100,\nparallel_line,station,1,mill\n")
    assert study.evaluate(read_plan(tmp_path / "mine.csv")).plan == plan


def test_a_stored_plan_is_refused_once_its_number_means_another_bus(keys, tmp_path):
    Study(keys).evaluate(Plan([("pv", "Far End", 100)])).plan.write(tmp_path / "plan.csv")
    (tmp_path / "feeder.csv").write_text("\n".join(["from,to,r (ohm),x (ohm),p (kW),q (kvar)", *ROWS[::2], ROWS[1]]))
    with pytest.raises(InputError, match="is named =Quay in this network, and Far End in the plan"):
        Study(keys).evaluate(read_plan(tmp_path / "plan.csv"))


def test_an_unknown_name_is_refused_with_its_key_and_a_near_one(keys):
    with pytest.raises(InputError, match="planning.barred_buses: no bus is named 'Mil'. Did you mean Mill"):
        Study(keys, {"planning": {"barred_buses": ["Mil"]}}).plan()


def test_two_sizes_for_one_bus_are_refused(keys):
    with pytest.raises(InputError, match="technologies.pv.size_by_bus: two of Mill, mill are the same bus"):
        Study(keys, {"technologies": {"pv": {"size_by_bus": {"Mill": 1, "mill": 2}}}}).plan()


def test_digits_are_a_number_unless_they_are_marked_as_a_name():
    names = BusNames([1, 2, 3, 4], ["2", "7", "twin", "Twin"])
    barred = load_config({"planning": {"barred_buses": ["2", "name 2"]}}).planning.barred_buses
    assert names.numbers_of(barred, "") == [2, 1]
    assert load_config({"planning": {"barred_buses": ["1_2", "12-3"]}}).planning.barred_buses == ("1_2", "12-3")
    with pytest.raises(InputError, match="buses 3, 4 are all named"):
        names.number_of("twin", "")


def test_a_line_is_opened_by_the_names_of_its_buses():
    by_name = load_feeder("create_cigre_network_mv", open_branches=[["Bus 14", "bus 8"]])
    assert by_name.parent.tolist() == load_feeder("create_cigre_network_mv", open_branches=[[14, 8]]).parent.tolist()


def test_sentences_name_buses_only_where_the_numbers_are_our_own():
    text = "0.94 p.u. at bus 2 (line 1-2); lowest voltage at bus 1, 2 and 3 more; bus 1.5"
    assert BusNames([1, 2], ["a", "b"]).in_text(text) == text
    named = "0.94 p.u. at bus b (line a-b); lowest voltage at bus a, b and 3 more; bus 1.5"
    assert BusNames([1, 2], ["a", "b"], numbered_here=True).in_text(text) == named
