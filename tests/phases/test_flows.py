"""The three-phase flow, hour by hour, against the OpenDSS engine and pandapower."""

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feederplan import InputError, load_feeder
from feederplan.config.load import load_config
from feederplan.dispatch.fast.phases import CompiledSweep
from feederplan.network.load import load_network
from feederplan.network.model.feeder import read_feeder
from feederplan.network.phases.flow import PhaseSolver, Units, series_of
from phases.feeders import DAY, MEADOW, SUN, in_engine, write


def phase_solver(circuit):
    return PhaseSolver(circuit, CompiledSweep())


def day_of(path, units=None, hours=24):
    network = load_network(load_config({"network": {"source": str(path), "unrated_branch_limit_mva": None}}).network)
    own = network.series.filter(like="own_").to_numpy()[:hours].T.reshape(-1, hours)
    series = series_of(*np.ones((3, hours)), own)
    circuit = network.feeder.circuit
    return circuit, phase_solver(circuit).solve(series, units and units(circuit)), series


def assert_as_in_engine(path, units=None, commands=(), floating=("well",)):
    circuit, ours, _ = day_of(path, units)
    theirs = in_engine([path], range(24), commands, floating)
    names = list(circuit.buses.names)
    assert pytest.approx(theirs.lowest_pu[names].to_numpy(), abs=2e-5) == ours.lowest_pu.T
    assert pytest.approx(theirs.highest_pu[names].to_numpy(), abs=2e-5) == ours.highest_pu.T
    assert 1000 * ours.import_mw == pytest.approx(theirs.import_kw, abs=0.1)
    assert 1000 * ours.loss_mw == pytest.approx(theirs.loss_kw, rel=2e-4)
    return circuit, ours, theirs


def test_a_day_of_regulators_a_switched_bank_and_split_phase_and_floating_services(tmp_path):
    circuit, ours, theirs = assert_as_in_engine(write(tmp_path))
    positions = ours.measured.positions
    assert np.ptp(positions.taps, axis=1).min() > 0 and set(positions.stages[0]) == {0, 1}
    for bus, element in {"barn": "Line.d", "house": "Transformer.pole", "well": "Transformer.pump"}.items():
        loading = ours.loading[circuit.buses.names.index(bus)]
        assert 100 * loading == pytest.approx(theirs.loading_percent[element].to_numpy(), rel=1e-3)


def test_the_compiled_sweep_is_the_plain_one(tmp_path):
    circuit, compiled, series = day_of(write(tmp_path), hours=3)
    plain = PhaseSolver(circuit).solve(series)
    for name in ("lowest_pu", "highest_pu", "loading", "unbalance", "loss_mw"):
        assert getattr(compiled, name) == pytest.approx(getattr(plain, name), abs=1e-6)


def test_the_unbalance_is_the_negative_sequence_over_the_positive(tmp_path):
    circuit, flows, series = day_of(write(tmp_path))
    hill = circuit.buses.names.index("hill")
    volts = PhaseSolver(circuit, watch_all=True).solve(series[:, [18]]).measured.across(circuit.buses.pairs)
    _, one_way, other_way = np.abs(np.fft.fft(volts[circuit.buses.pairs_at(hill), 0]))
    assert flows.unbalance[hill, 18] == pytest.approx(min(one_way, other_way) / max(one_way, other_way), abs=1e-6)
    assert flows.unbalance[hill, 18] > 0.002 and not flows.unbalance[circuit.buses.names.index("barn")].any()


def in_each_range(keys):
    """Three loads, whose voltages lie above, within and below their ranges."""
    ranges = {"above": (0.8, 0.9), "within": (0.85, 1.15), "below": (1.1, 1.2)}
    return "\n".join(
        f"New Load.{name} bus1=weir kv=11 kw=200 pf=0.8 daily=day vminpu={low} vmaxpu={high} {keys}"
        for name, (low, high) in ranges.items()
    )


AT_THE_STATION = "New RegControl.main transformer=station winding=2 vreg=123 ptratio=52.92"
FEEDS_BACK = "New Generator.farm bus1=hill kv=11 kw=2600 pf=1 daily=sun yearly=sun\n"
CURVES = """New XYcurve.efficiency npts=3 xarray=[0.1 0.4 1] yarray=[0.88 0.95 0.97]
New XYcurve.heat npts=2 xarray=[25 75] yarray=[1 0.8]
New TShape.warm npts=4 interval=1 temp=[20 35 50 30]
"""
VARIANTS = {
    **{f"load model {model}": in_each_range(f"model={model}") for model in (1, 2, 3, 5, 6, 7)},
    "exponential load": in_each_range("model=4 cvrwatts=0.7 cvrvars=2.6"),
    "ZIP load": in_each_range("model=8 zipv=[0.3 0.3 0.4 0.5 0.2 0.3 0.6]"),
    "fixed load": "Edit Load.hill status=fixed",
    "load multiplier": "Set loadmult=1.2",
    "shape in kW": f"New Loadshape.kw npts=24 useactual=yes mult={[700 * x for x in DAY]}\nEdit Load.hill yearly=kw",
    "shape of kvar": f"Edit Loadshape.day qmult={DAY[::-1]}",
    "shape at given hours": "New Loadshape.odd npts=3 interval=0 hour=[1 9 24] mult=[0.2 1 0.4]\nLoad.hill.yearly=odd",
    "PV system": f"{CURVES}New PVSystem.roof bus1=barn.3 phases=1 kv=6.351 pmpp=300 kva=260 yearly=sun "
    "effcurve=efficiency p-tcurve=heat tyearly=warm %cutin=10 %cutout=10",
    "PV at a power factor": "New PVSystem.field bus1=hill kv=11 pmpp=900 kva=900 pf=-0.9 yearly=sun",
    "PV at fixed kvar": "New PVSystem.field bus1=hill kv=11 pmpp=700 kva=900 kvar=-150 yearly=sun",
    "PV that the file has in the dark": f"New Loadshape.much npts=24 mult={[10 * x for x in SUN]}\n"
    "New PVSystem.field bus1=hill kv=11 pmpp=500 kva=600 irradiance=0.1 yearly=much",
    "plant with kW only in its shape": f"New Loadshape.kw npts=24 useactual=yes mult={[500 * x for x in SUN]}\n"
    "New Generator.g bus1=hill kv=11 yearly=kw kw=0 pf=1",
    "a pattern in capitals": r"Batchedit Load.^\D{4}$ kw=100",
    "more after a switch": "Close Line.d 1\n~ length=1",
    "cogeneration mode": f"{FEEDS_BACK}Batchedit RegControl..* cogen=yes revvreg=118 revband=2 revthreshold=30",
    "neutral in reverse": f"{FEEDS_BACK}Batchedit RegControl..* reversible=yes revneutral=yes revthreshold=30",
    "far bus": "Edit RegControl.c1 bus=hill.1\nEdit RegControl.c3 bus=barn.3",
    "voltage limit": "Batchedit RegControl..* band=12 vlimit=118",
    "drop by impedance": "Batchedit RegControl..* ldc_z=3",
    "ganged and quicker": f"{AT_THE_STATION} delay=5 ptphase=min",
    "tap on the other winding": f"{AT_THE_STATION} tapwinding=1",
    "bank by voltage": "Edit CapControl.switch element=line.a terminal=2 type=voltage ptratio=52.92 on=118 off=119.9",
    "bank by current": "Edit CapControl.switch type=current ctratio=1 on=75 off=50 ctphase=max",
    "bank by the clock": "Edit CapControl.switch type=time on=7.5 off=20.5",
    "bank by power factor": "Edit CapControl.switch type=pf on=0.9 off=0.9995",
    "bank in stages": "Edit Capacitor.bank numsteps=3 kvar=[150 150 150]\nEdit CapControl.switch on=120 off=-60",
    "no controls": "Set controlmode=off",
    "a loop": "New Line.ring bus1=hill bus2=sluice linecode=three length=9 units=km",
    "an open tie": "New Line.tie bus1=hill bus2=head linecode=three length=9 units=km\nOpen Line.tie 2",
    "a series reactor": "Edit Line.c bus1=coil\nNew Reactor.coil bus1=green bus2=coil r=0.1 x=2",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_kind_of_load_plant_and_control(tmp_path, variant):
    keeps_mode = ["set mode=yearly controlmode=off"] if variant == "no controls" else []
    assert_as_in_engine(write(tmp_path, more=VARIANTS[variant]), commands=keeps_mode)


@pytest.mark.parametrize(
    ("bus", "terminal"),
    [("hill", "hill kv=11"), ("barn", "barn.3 phases=1 kv=6.351"), ("well", "well conn=delta kv=0.48")],
)
def test_a_unit_takes_the_phases_of_its_bus(tmp_path, bus, terminal):
    def units(circuit):
        return Units(np.array([circuit.buses.names.index(bus)]), np.full((1, 24), -0.2), np.full((1, 24), 0.05))

    generator = f"New Generator.new bus1={terminal} kw=200 kvar=-50 vminpu=0.5 vmaxpu=1.5"
    assert_as_in_engine(write(tmp_path), units, [generator])


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_random_trees_of_one_two_and_three_phases(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    phases = {"head": [1, 2, 3]}
    lines = []
    for number in range(12):
        parent = str(random.choice(list(phases)))
        own = phases[f"b{number}"] = sorted(random.permutation(phases[parent])[: random.integers(1, 5)].tolist())
        nodes = "".join(f".{phase}" for phase in own)
        ends = random.permutation([parent + nodes, f"b{number}{nodes}"])
        lines.append(
            f"New Line.l{number} bus1={ends[0]} bus2={ends[1]} phases={len(own)} r1=0.4 x1=0.4 r0=0.8 x0=1.3 "
            f"length={random.uniform(0.2, 2):.2f} units=km\n"
            f"New Load.l{number} bus1=b{number}.{random.choice(own)} phases=1 kv=6.351 kw={random.integers(10, 200)} "
            f"pf=0.9 model={random.choice([1, 2, 4, 5])} vminpu=0.7 daily=day\n"
        )
    assert_as_in_engine(write(tmp_path_factory.mktemp("tree"), "".join(lines)))


def test_an_open_delta_regulator_on_a_feeder_without_ground(tmp_path):
    body = """
    Edit Transformer.station conns=[delta delta]
    New Transformer.r1 phases=1 buses=[head.1.2 out.1.2] conns=[delta delta] kvs=[11 11] kvas=[2000 2000] xhl=0.5
    New Transformer.r2 like=r1 buses=[head.3.2 out.3.2]
    New RegControl.c1 transformer=r1 winding=2 vreg=123 band=2 ptratio=91.67 ctprim=100 r=1 x=2
    New RegControl.c2 like=c1 transformer=r2
    New Line.jumper phases=1 bus1=head.2 bus2=out.2 r1=1e-3 r0=1e-3 x1=0 x0=0 c1=0 c0=0
    New Line.a bus1=out bus2=far linecode=three length=5 units=km
    New Load.far bus1=far.1.2 phases=1 conn=delta kv=11 kw=700 pf=0.9 daily=day
    New Load.all bus1=far conn=delta kv=11 kw=900 pf=0.9 daily=day
    """
    assert_as_in_engine(write(tmp_path, body), floating=("head", "out", "far"))


def test_a_circuit_is_stored_with_its_feeder(tmp_path):
    path = write(tmp_path, MEADOW)
    _, before, series = day_of(path)
    load_feeder(path, unrated_branch_limit_mva=None).write(tmp_path / "feeder.json")
    after = phase_solver(read_feeder(tmp_path / "feeder.json").circuit).solve(series)
    assert (after.lowest_pu == before.lowest_pu).all() and (after.loading == before.loading).all()


def street(group="Dyn"):
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv) for kv in (10, 0.4, 0.4, 0.4)]
    pp.create_ext_grid(net, buses[0], 1.02, s_sc_max_mva=100, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    zero = {"vk0_percent": 4, "vkr0_percent": 1, "mag0_percent": 100, "mag0_rx": 0, "si0_hv_partial": 0.9}
    shift = 0 if group == "YNyn" else 150
    pp.create_transformer_from_parameters(net, 0, 1, 0.4, 10, 0.4, 1, 4, 0.6, 0.2, shift, vector_group=group, **zero)
    zero = {"r0_ohm_per_km": 0.8, "x0_ohm_per_km": 0.3, "c0_nf_per_km": 100}
    for start in (1, 2):
        pp.create_line_from_parameters(net, start, start + 1, 0.15, 0.21, 0.08, 260, 0.27, **zero)
    pp.create_load(net, 2, 0.03, 0.01)
    pp.create_asymmetric_load(net, 3, p_a_mw=0.025, q_a_mvar=0.005, p_b_mw=0.004)
    pp.create_asymmetric_sgen(net, 2, p_c_mw=0.012)
    return net


@pytest.mark.parametrize(
    "make",
    [
        street,
        lambda: street("YNyn"),
        lambda: street("Yzn"),
        pytest.param(pn.ieee_european_lv_asymmetric, marks=pytest.mark.slow),
    ],
)
def test_one_phase_loads_of_pandapower_flow_as_in_its_own_three_phase_solver(tmp_path, make):
    net = make()
    pp.to_json(net, str(tmp_path / "net.json"))
    feeder = load_feeder(tmp_path / "net.json")
    ours = phase_solver(feeder.circuit).solve(series_of(*np.ones((3, 1)), np.zeros((0, 1))))
    pp.runpp_3ph(net, numba=False)
    theirs = net.res_bus_3ph.loc[feeder.buses, ["vm_a_pu", "vm_b_pu", "vm_c_pu"]]
    assert ours.lowest_pu[:, 0] == pytest.approx(theirs.min(axis=1).to_numpy(), abs=1e-5)
    assert 100 * ours.unbalance[:, 0] == pytest.approx(
        net.res_bus_3ph.unbalance_percent[feeder.buses].to_numpy(), abs=1e-3
    )
    assert 100 * ours.loading[2:].max() == pytest.approx(net.res_line_3ph.loading_percent.max(), rel=1e-3)
    assert not any("r0_ohm" in note or "balanced" in note for note in feeder.notes)


def test_without_the_zero_sequence_a_pandapower_network_stays_balanced_and_says_why(tmp_path):
    net = street()
    net.line["x0_ohm_per_km"] = np.nan
    pp.to_json(net, str(tmp_path / "net.json"))
    feeder = load_feeder(tmp_path / "net.json")
    assert feeder.circuit is None
    assert any("taken as balanced, since the line table lacks x0_ohm_per_km" in note for note in feeder.notes)
    with pytest.raises(InputError, match="no three-phase flow, since the line table lacks x0_ohm_per_km"):
        load_feeder(tmp_path / "net.json", three_phase=True)
